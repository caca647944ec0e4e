"""Estimates the seasonal error-correction model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from cvgen.families.cointegration.coefficients import coefficients, polynomial_form, with_level
from cvgen.families.cointegration.definition import DRIFT, SEASONAL_VECM, check_model
from cvgen.families.cointegration.specification import (
    frequencies,
    hypothesis,
    rank_statistics,
    ranks_by_harmonic,
)
from cvgen.families.cointegration.system import choose_order, concentrate, estimate, terms
from cvgen.inference.cointegration import seasonal_rank, warn_of_cap
from cvgen.inference.select_rank import select_rank
from cvgen.inference.trial import prepare
from cvgen.inference.vecm_result import SeasonalVecm
from cvgen.model.parameter import LEVEL

# Estimation takes any ranks, where a simulation studies a single relation.
_MODEL = replace(SEASONAL_VECM, check=check_model)
_SHARED = ("order", "max_order", "trend", "seasonal", "max_iterations")


def seasonal_vecm(
    data: Any,
    *,
    period: int | None = None,
    rank: int | Sequence[int] | None = None,
    method: str = "garr",
    order: int | str | None = None,
    max_order: int | None = None,
    trend: str = "c",
    seasonal: bool | str = True,
    drift: bool | str = False,
    level: float = 0.05,
    max_iterations: int = 1000,
    harmonic: int = 0,
    vector: Sequence[float] | None = None,
    vector_imag: Sequence[float] | None = None,
) -> SeasonalVecm:
    """Estimate the seasonal error-correction model of Cubadda and Omtzigt (2003).

    Parameters
    ----------
    data : array_like, DataFrame, DataArray or Dataset
        The series in levels, a column each, not seasonally adjusted.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    rank : int or sequence of int, optional
        The number of relations at every frequency, or at each harmonic from 0 to ``period // 2``.
        By default `seasonal_rank` selects them: by the trace tests and Q3, or Q1 for ``"rr"``.
    method : {"garr", "arr", "rr"}
        ``"rr"`` estimates each frequency by one reduced-rank regression. ``"arr"`` then imposes
        that conjugate frequencies have conjugate vectors. ``"garr"`` maximises the likelihood
        over all frequencies together.
    order, max_order, trend, seasonal
        As in `seasonal_rank`.
    drift, level
        Where ranks are selected: what the laws assume, and the level of each test.
    max_iterations : int
        The cap on the rounds of switching. If it is hit, the result and a warning say so.
    harmonic, vector, vector_imag : optional
        Also test that ``vector + 1j * vector_imag`` is a cointegrating vector at that harmonic.
        The result's ``test_vector`` does the same afterwards.

    Returns
    -------
    SeasonalVecm
        With ``ranks``, ``vectors``, ``loadings``, their real ``polynomial`` form, ``residuals``,
        ``loglikelihood``, ``test_vector()``, ``summary()`` and ``to_dict()``.

    Notes
    -----
    ARR and GARR start from RR and never lower their likelihood. ARR's is that of the model in
    which the other frequencies are unrestricted. ``loglikelihood`` is always that of the model
    with all the ranks imposed, so only GARR is sure to raise it.

    References
    ----------
    Cubadda, G. and Omtzigt, P. (2003). Small-sample improvements in the statistical analysis of
    seasonally cointegrated systems. UvA Econometrics Discussion Paper 2003/07.

    Examples
    --------
    >>> model = cvgen.seasonal_vecm(cvgen.dataset("UKconinc"), rank=1)
    >>> round(model.test_vector([1, -1], harmonic=0).statistics["LR"], 1)
    11.2
    """
    trial = prepare(
        _MODEL,
        data,
        period,
        rank=rank,
        method=method,
        order=order,
        max_order=max_order,
        trend=trend,
        seasonal=seasonal,
        max_iterations=max_iterations,
        harmonic=harmonic,
        vector=vector,
        vector_imag=vector_imag,
    )
    sample, params, selection = trial.sample, dict(trial.params), None
    period, notes = params["period"], list(sample.notes)
    shared = {name: params[name] for name in _SHARED}
    # These two serve the selection of ranks alone, but a mistake in them is one in any case.
    LEVEL.clean(level)
    DRIFT.clean(drift)
    used = choose_order(trial.values, params)
    columns = terms(trial.values, params, used, sample.first_season)
    system = concentrate(columns)
    if params["rank"] is None:
        selection = select_rank(
            seasonal_rank, data, level=level, period=period, drift=drift, **shared
        )
        names = [
            rank_statistics(h, period)[0 if method == "rr" else -1] for h in frequencies(period)
        ]
        params["rank"] = tuple(selection.ranks[name] for name in names)
        notes += selection.results[0].notes
    ranks = ranks_by_harmonic(params)
    fitted = estimate(system, ranks, method, params["max_iterations"])
    if not fitted.converged:
        notes.append(warn_of_cap(method.upper(), params["max_iterations"]))
    model = coefficients(columns, fitted.vectors, params, trial.scale, sample.first_season)
    model = with_level(model, trial.level, params)
    labels = pd.RangeIndex(sample.nobs) if sample.labels is None else sample.labels
    result = SeasonalVecm(
        method=method,
        ranks=dict(enumerate(ranks)),
        vectors=model.vectors,
        loadings=model.loadings,
        short_run=model.short_run,
        intercepts=pd.DataFrame(
            model.intercepts, pd.Index(sample.seasons, name="season"), list(sample.names)
        ),
        slope=model.slope,
        polynomial=polynomial_form(model, period),
        residuals=pd.DataFrame(model.residuals, labels[used:], list(sample.names)),
        covariance=model.residuals.T @ model.residuals / system.rows,
        loglikelihood=model.loglikelihood,
        converged=fitted.converged,
        order=used,
        columns=sample.names,
        nobs=sample.nobs,
        period=period,
        selection=selection,
        test=None,
        notes=tuple(dict.fromkeys(notes)),
        _trial=replace(trial, statistic=SEASONAL_VECM),  # which can be pickled
        _params=params,
        _system=system,
        _estimate=fitted,
    )
    if params["vector"] is None:
        return result
    return replace(result, test=result.test_vector(hypothesis(params), harmonic=harmonic))
