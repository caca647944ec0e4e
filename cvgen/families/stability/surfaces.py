"""The forms of the stability tests' response surfaces."""

from bisect import bisect_left
from dataclasses import replace
from functools import partial

from cvgen.families.seasons import broken_year, lopsided_year
from cvgen.families.stability.design import automatic_bandwidth, pilot_lags
from cvgen.model.parameter import Params
from cvgen.model.statistic import is_limit
from cvgen.model.surface_form import (
    Cycle,
    Linear,
    Steps,
    SurfaceForm,
    Variables,
    inverse_powers,
    products,
)

# A surface over bandwidths starts at the shortest sample that suits its widest. These end one each.
_WIDEST = (10, 16, 32)
# In shorter samples Hobijn, Franses and Ooms's rule often takes every lag, which makes KPSS exactly
# one half. Quantiles leave that value abruptly, so each of those lengths is tabulated as it is.
_SMOOTH = 64
_SMOOTH_MONTHS = 96  # likewise for the joint law of Canova and Hansen at a fixed bandwidth


def bartlett_surface(params: Params) -> SurfaceForm:
    """Powers of 1 / nobs, and of the automatic bandwidth."""
    if params["bandwidth"] != "auto":
        return inverse_powers()
    variables: Variables = {"n": Linear("nobs"), "m": Steps(automatic_bandwidth)}
    terms = products(m=[0, 1], n=[-1]) + products(m=[-1, 1, 2], n=[-2]) + products(m=[3], n=[-3])
    if (period := params["period"]) > 1:
        variables["broken"] = broken_year(period)
        terms.append({"broken": 1, "n": -2})
    return SurfaceForm(variables, terms)


def nyblom_harvey_surface(params: Params) -> SurfaceForm:
    """With a fixed bandwidth, mostly a polynomial in its share of the sample."""
    if params["bandwidth"] == "hobijn":
        return _hobijn_surface(params)
    if params["bandwidth"] == "auto":
        return bartlett_surface(params)
    variables: Variables = {"n": Linear("nobs"), "m": Linear("bandwidth", shift=1)}
    terms: list[dict[str, float]] = [{"m": power, "n": -power} for power in range(1, 8)]
    if not (piece := bisect_left(_WIDEST, params["bandwidth"])):
        terms += products(m=[0, -1], n=[-1]) + products(m=[0, 1], n=[-2]) + [{"m": 2, "n": -3}]
    # With a trend, the upper tail turns sharply once the window covers a sixth of the sample.
    degree = 12 if params["trend"] == "ct" else 8
    finer: list[dict[str, float]] = [{"m": power, "n": -power} for power in range(8, degree + 1)]
    for power in range(degree // 2):
        finer += products(m=[power], n=[-power - 1])
    finer = [term for term in finer if term not in terms]
    return SurfaceForm(variables, terms, piece=piece, finer_terms=finer)


def _hobijn_surface(params: Params) -> SurfaceForm:
    """The law jumps with the pilot lag."""
    if params["nobs"] < _SMOOTH:
        return SurfaceForm()
    if not is_limit(params) and pilot_lags(params["nobs"]) < 3:
        return replace(inverse_powers(), anchored=False)
    variables: Variables = {"n": Linear("nobs"), "p": Steps(pilot_lags)}
    return SurfaceForm(variables, products(n=[-1, -2]) + products(p=[1], n=[-1]))


def canova_hansen_surface(params: Params) -> SurfaceForm:
    """In the dummy form each season has a form of its own."""
    form = bartlett_surface(params)
    if params["bandwidth"] != "auto":
        variables = {**form.variables, "broken": broken_year(params["period"])}
        terms = [*form.terms, {"broken": 1, "n": -2}]
        # A window shortens the far tail even of a long sample, more abruptly than a cubic allows.
        form = SurfaceForm(variables, terms, finer_terms=products(n=[-4, -5]))
    if params["form"] != "dummy":
        return replace(form, by_output={"joint": _joint_surface(params, form)})
    seasons = {f"s{s + 1}": _season_surface(params, s) for s in range(params["period"])}
    return replace(form, by_output=seasons)


def _joint_surface(params: Params, form: SurfaceForm) -> SurfaceForm:
    """The law of many frequencies together moves faster in short samples than each one's."""
    period = params["period"]
    automatic, variables = params["bandwidth"] == "auto", dict(form.variables)
    if period <= (12 if automatic else 4):
        return form
    if automatic:  # the first few dates of a broken year count most
        return replace(form, terms=[*form.terms, *products(broken=[0.25, 2], n=[-2])])
    if period == 12 and params["nobs"] < _SMOOTH_MONTHS:
        return SurfaceForm()
    # A wide window sees how far the last year is from a whole one, and on which side.
    variables["lopsided"] = lopsided_year(period)
    terms = [*form.terms, *products(n=[-4, -5, -6]), {"broken": 1, "n": -4}]
    terms.append({"lopsided": 1, "n": -2})
    if period >= 12:
        variables["missing"] = _missing_seasons(period)
        terms += [{"lopsided": 1, "n": -4}, {"missing": 1, "n": -2}]
    return SurfaceForm(variables, terms)


def _missing_seasons(period: int) -> Cycle:
    """A regressor for how many observations would complete the last year."""
    return Cycle(tuple(-extra % period for extra in range(period)))


def _season_surface(params: Params, season: int) -> SurfaceForm:
    """A season's statistic grows with its share of the rows, and sees only lags of whole years."""
    period, first = params["period"], int(params["lagged"])
    rows = (range(first, period + extra) for extra in range(period))
    excess = Cycle(tuple(period * sum(t % period == season for t in r) - len(r) for r in rows))
    variables: Variables = {"n": Linear("nobs"), "excess": excess}
    terms = products(n=[-1, -2]) + products(excess=[1], n=[-1, -2])
    if params["bandwidth"] == "auto":
        variables["years"] = Steps(partial(_yearly_weight, period))
        terms += products(years=[1], n=[-1])
    return SurfaceForm(variables, terms)


def _yearly_weight(period: int, nobs: int) -> int:
    """The sum of Bartlett's weights at lags of whole years, in thousandths."""
    width = automatic_bandwidth(nobs) + 1
    return round(1000 * sum(1 - lag / width for lag in range(period, width, period)))


def parametric_surface(params: Params) -> SurfaceForm:
    return inverse_powers()
