"""Parameters, outputs and laws of Johansen's tests."""

from dataclasses import replace
from functools import partial

from cvgen.families.chi_square import ChiSquare
from cvgen.families.cointegration.johansen.specification import CASES, orders, spent
from cvgen.families.cointegration.specification import (
    MAX_ORDER,
    RANK,
    relations,
    require_state,
    stand_in_note,
)
from cvgen.model.errors import ParameterError
from cvgen.model.lazy import Lazy
from cvgen.model.limits import MAX_LAGS
from cvgen.model.parameter import (
    NOBS,
    NSERIES,
    PERIOD,
    Parameter,
    Params,
    require_nobs,
    require_rank,
)
from cvgen.model.process import Process
from cvgen.model.statistic import Cdf, Law, Output, Statistic, Wording, is_limit
from cvgen.model.surface_form import Linear, SurfaceForm, inverse_powers, products
from cvgen.processes.walks.definition import RANDOM_WALK

_SPARE = 4  # residual degrees of freedom beyond the number of series
_ASSUMED = {
    "n": "It assumes that the series start from zero.",
    "c": "It assumes that the series drift; for series that do not, choose trend='rc'.",
    "ct": "It assumes a quadratic trend in the series; for linear trends, choose trend='rt'.",
}


def outputs(params: Params) -> tuple[Output, ...]:
    """The two statistics and, where a criterion chooses it, the order."""
    tests = Output("trace", "upper"), Output("max_eigen", "upper")
    chosen = isinstance(params["order"], str) and not is_limit(params)
    return (*tests, Output("order", None)) if chosen else tests


def _hypotheses(params: Params) -> Wording:
    rank = params["rank"]
    null = f"at most {relations(rank)}" if rank else "no cointegration"
    return {
        "trace": (null, f"at least {relations(rank + 1)}"),
        "max_eigen": (null, relations(rank + 1)),
    }


def _check(params: Params) -> None:
    require_rank(params)
    if params["seasonal"] and params["period"] == 1:
        raise ParameterError(
            "seasonal=True needs the period: period=4 for quarterly data, period=12 for monthly."
        )
    if not is_limit(params):
        require_state("johansen", params["nseries"], orders(params)[-1])
        order = "max_order" if isinstance(params["order"], str) else "order"
        options = ("nseries", order, "trend", *(["period"] if params["seasonal"] else []))
        least = spent(params) + params["nseries"] + _SPARE
        require_nobs("johansen", {**params, order: orders(params)[-1]}, least, *options)


def _null(params: Params) -> tuple[Process, Params]:
    """Random walks, of which the last has the trend that the case assumes.

    That trend varies some 200 times as much as its walk at any length. A larger one would leave
    the law as it is, and cost digits.
    """
    if params["rank"]:
        raise ParameterError(
            "Above rank 0 the null of johansen depends on the loadings: name a process, such as "
            "seasonal_ecm with period=1, or simulate rank 0 for nseries - rank series."
        )
    nobs = params["nobs"]
    drifts = {"c": [300 / nobs**0.5], "ct": [0.0, 2000 / nobs**1.5]}
    return RANDOM_WALK, {"drift": drifts.get(params["trend"], [])}


def _law(params: Params, output: str) -> Law:
    trend, trends = params["trend"], params["nseries"] - params["rank"]
    law = {**params, "nseries": trends, "rank": 0, "max_order": None}
    notes = [f"The law is that of {CASES[trend].words}.", _ASSUMED.get(trend)]
    if is_limit(params):
        law.update(order=1, seasonal=False)
    else:
        candidates = orders(params)
        law.update(
            {"max_order": candidates[-1]} if len(candidates) > 1 else {"order": candidates[0]}
        )
        if params["rank"]:
            notes.append(stand_in_note(params))
    if not law["seasonal"]:
        law["period"] = 1
    return Law(law, "trace" if trends == 1 else output, " ".join(filter(None, notes)))


def _exact(params: Params, output: str) -> ChiSquare | None:
    one = params["nseries"] - params["rank"] == 1
    return ChiSquare(1) if is_limit(params) and one and CASES[params["trend"]].drifts else None


def _inversion(params: Params, output: str) -> Cdf | None:
    """With one series and no terms, the limit is the square of Dickey and Fuller's t."""
    if is_limit(params) and params["nseries"] == 1 and params["trend"] == "n":
        return partial(Lazy("cvgen.families.dickey_fuller_limit", "squared_cdf"), "n")
    return None


def _surface(params: Params) -> SurfaceForm:
    if is_limit(params):
        return SurfaceForm()
    if isinstance(params["order"], str) and params["max_order"] is None:
        return inverse_powers(degree=4)  # the largest order grows with the sample
    return SurfaceForm({"dof": Linear("nobs", shift=-spent(params))}, products(dof=[-1, -2, -3]))


JOHANSEN = Statistic(
    name="johansen",
    title="Johansen's tests of the cointegration rank",
    parameters=(
        NOBS,
        replace(PERIOD, default=1, minimum=1),
        NSERIES,
        RANK,
        Parameter(
            "order",
            int,
            2,
            minimum=1,
            maximum=MAX_LAGS,
            choices=("aic", "bic"),
            doc="order of the VAR in levels",
        ),
        Parameter("trend", str, "c", choices=tuple(CASES), doc="the deterministic case"),
        Parameter("seasonal", bool, False, doc="centred seasonal dummies"),
        MAX_ORDER,
    ),
    outputs=outputs,
    check=_check,
    null=_null,
    plain=Lazy(f"{__package__}.plain", "johansen"),
    null_fit=Lazy(f"{__package__}.null", "johansen"),
    kernel=Lazy(f"{__package__}.kernel", "johansen"),
    limit=Lazy(f"{__package__}.limit", "johansen"),
    law=_law,
    exact=_exact,
    inversion=_inversion,
    surface=_surface,
    added=("max_order",),
    hypotheses=_hypotheses,
    scale_free=True,
    level_free=lambda params: params["trend"] != "n",  # its dummies are centred
)
