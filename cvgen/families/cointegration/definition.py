"""Parameters, outputs and laws of the seasonal cointegration statistics.

Johansen's tests have a folder of their own. They are named here, where the registry looks.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from cvgen.families.chi_square import ChiSquare
from cvgen.families.cointegration.johansen.definition import JOHANSEN as JOHANSEN
from cvgen.families.cointegration.specification import (
    CASES,
    MAX_ORDER,
    RANK,
    frequencies,
    hypothesis,
    is_complex,
    limit_case,
    orders,
    rank_statistics,
    ranks_by_harmonic,
    regressor_count,
    relations,
    require_state,
    stand_in_note,
    width,
)
from cvgen.families.seasons import TREND, fits_constant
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
from cvgen.processes.error_correction.definition import SEASONAL_ECM
from cvgen.processes.walks.definition import SEASONAL_RANDOM_WALK

_PLAIN, _KERNEL, _LIMIT = (f"{__package__}.{name}" for name in ("plain", "kernel", "limit"))

_MAX_ITERATIONS = Parameter(
    "max_iterations", int, 1000, minimum=1, maximum=100_000, doc="cap on the rounds of switching"
)
_VAR = (
    Parameter(
        "order",
        int,
        None,
        minimum=1,
        maximum=MAX_LAGS,
        choices=("aic", "bic"),
        doc="order of the VAR in levels; by default, the period",
    ),
    MAX_ORDER,
    TREND,
    Parameter(
        "seasonal",
        bool,
        True,
        choices=("restricted",),
        doc="seasonal dummies: free, none, or inside the cointegrating relations",
    ),
)
DRIFT = Parameter(
    "drift", bool, False, choices=("seasonal",), doc="the series trend, or each season does"
)
_BY_PRODUCTS = (Output("order", None), Output("converged", None))

# In standard deviations a year. The law hardly moves once the drift swamps the errors.
_DOMINANT_DRIFT = 10.0

# The quarterly model that stands for each case of the limit, at frequency 0 and at π/2 alike
_LIMIT_MODELS: dict[str, dict[str, Any]] = {
    "plain": {"trend": "n", "seasonal": False, "drift": False},
    "demeaned": {"trend": "c", "seasonal": True, "drift": False},
    "detrended": {"trend": "ct", "seasonal": True, "drift": False},
    "restricted": {"trend": "n", "seasonal": "restricted", "drift": False},
    "drift": {"trend": "c", "seasonal": True, "drift": "seasonal"},
}


def _check_var(name: str, params: Params) -> None:
    period, n = params["period"], params["nseries"]
    for option in ("order", "max_order"):
        if isinstance(params[option], int) and params[option] < period:
            raise ParameterError(
                f"{option} counts the lags of the VAR in levels, so it must be at least "
                f"period={period}; got {params[option]}."
            )
    if is_limit(params):
        return
    order = orders(params)[-1]
    require_state(name, n, order)
    option = "max_order" if isinstance(params["order"], str) else "order"
    least = order + regressor_count(params, order) + n + 2
    require_nobs(name, {**params, option: order}, least, "period", "nseries", option, "trend")


def rank_outputs(params: Params) -> tuple[Output, ...]:
    period = params["period"]
    tests = (Output(n, "upper", h) for h in frequencies(period) for n in rank_statistics(h, period))
    return (*tests, *_BY_PRODUCTS)


def _check_drift(params: Params) -> None:
    """Refuse a drift that the model has no term for."""
    if params["drift"] == "seasonal" and params["seasonal"] is not True:
        raise ParameterError("drift='seasonal' needs unrestricted dummies: set seasonal=True.")
    if params["drift"] and params["trend"] == "n" and params["seasonal"] is not True:
        raise ParameterError("drift=True needs an unrestricted constant: set trend='c'.")


def _check_rank(params: Params) -> None:
    require_rank(params)
    _check_drift(params)
    _check_var("seasonal_rank", params)


def _stationary_series(params: Params, ranks: tuple[int, ...]) -> dict[str, Any]:
    """The process in which the first series have no unit root, as many as each rank says."""
    unit = np.eye(params["nseries"])
    beta = np.vstack([unit[:rank] for rank in ranks])
    harmonics = [h for h, rank in enumerate(ranks) for _ in range(rank)]
    return {"harmonics": harmonics, "alpha": -beta / params["period"], "beta": beta}


def _rank_null(params: Params) -> tuple[Process, Params]:
    period, rank, drift = params["period"], params["rank"], params["drift"]
    if not rank and not drift:
        return SEASONAL_RANDOM_WALK, {}
    settings = _stationary_series(params, (rank,) * len(frequencies(period))) if rank else {}
    if drift:
        intercepts = np.zeros((period, params["nseries"]))
        if drift == "seasonal":  # an impulse in one season has every frequency in it
            intercepts[0, -1] = period * _DOMINANT_DRIFT
        else:
            intercepts[:, -1] = _DOMINANT_DRIFT
        settings["intercepts"] = intercepts
    return SEASONAL_ECM, settings


def _rank_note(params: Params) -> str:
    zero, seasonal = (
        f"the {c} case ({CASES[c]})" for c in map(partial(limit_case, params), (0, 1))
    )
    if zero == seasonal:
        note = f"The law assumes {zero} at every frequency."
    else:
        note = f"The law assumes {zero} at frequency 0, and {seasonal} at the others."
    if is_limit(params):
        return note
    if not params["seasonal"]:
        note += " Without seasonal dummies it also assumes that the series start from zero."
    if params["rank"]:
        note += f" {stand_in_note(params)}"
    return note


def _rank_law(params: Params, output: str) -> Law:
    period, note = params["period"], _rank_note(params)
    harmonic = next(o.harmonic or 0 for o in rank_outputs(params) if o.name == output)
    law = {**params, "nseries": params["nseries"] - params["rank"], "rank": 0}
    law.update(max_iterations=_MAX_ITERATIONS.default, max_order=None)
    if is_limit(params):
        law.update(_LIMIT_MODELS[limit_case(params, harmonic)], period=4, order=4)
        return Law(law, "Q1_h1" if is_complex(harmonic, period) else "trace_0", note)
    candidates = orders(params)
    law.update({"max_order": candidates[-1]} if len(candidates) > 1 else {"order": candidates[0]})
    if law["trend"] == "n" and law["seasonal"] is True:
        law["trend"] = "c"
    if law["trend"] == "ct" and law["drift"] is True:
        law["drift"] = False
    # Changing the sign of every second observation swaps 0 and π, and keeps this model.
    if output == "trace_pi" and {limit_case(law, h) for h in (0, 1)} == {"demeaned"}:
        output = "trace_0"
    return Law(law, output.replace("Q2", "Q3"), note)  # they are equal at rank 0


def _rank_inversion(params: Params, output: str) -> Cdf | None:
    """With one series, the limit at a real frequency is the square of Dickey and Fuller's t."""
    if not is_limit(params) or params["nseries"] > 1 or not output.startswith("trace"):
        return None
    case = limit_case(params, 0 if output == "trace_0" else params["period"] // 2)
    terms = {"plain": "n", "demeaned": "c", "detrended": "ct"}.get(case)
    squared_t = Lazy("cvgen.families.dickey_fuller_limit", "squared_cdf")
    return partial(squared_t, terms) if terms else None


def _rank_hypotheses(params: Params) -> Wording:
    if not (rank := params["rank"]):
        return {"*": ("no cointegration at {frequency}", "cointegration at {frequency}")}
    return {
        "*": (f"at most {relations(rank)} at {{frequency}}", f"more than {rank} at {{frequency}}")
    }


def _surface(params: Params) -> SurfaceForm:
    """Quadratics in the inverses of the rows and of the residual degrees of freedom."""
    if is_limit(params):
        return SurfaceForm()
    order = params["max_order"] if isinstance(params["order"], str) else orders(params)[0]
    if not order:  # the largest order grows with the sample
        return inverse_powers(degree=4)
    spent = order + regressor_count(params, order)
    variables = {"rows": Linear("nobs", shift=-order), "dof": Linear("nobs", shift=-spent)}
    return SurfaceForm(variables, [*products(rows=[-1, -2]), *products(dof=[-1, -2])])


SEASONAL_RANK = Statistic(
    name="seasonal_rank",
    title="Tests of the cointegration rank at each seasonal frequency",
    parameters=(
        NOBS,
        PERIOD,
        NSERIES,
        RANK,
        *_VAR,
        DRIFT,
        _MAX_ITERATIONS,
    ),
    outputs=rank_outputs,
    check=_check_rank,
    null=_rank_null,
    plain=Lazy(_PLAIN, "seasonal_rank"),
    null_fit=Lazy(f"{__package__}.null", "seasonal_rank"),
    kernel=Lazy(_KERNEL, "seasonal_rank"),
    limit=Lazy(_LIMIT, "seasonal_rank"),
    law=_rank_law,
    inversion=_rank_inversion,
    surface=_surface,
    hypotheses=_rank_hypotheses,
    scale_free=True,
    level_free=fits_constant,
)


def vecm_outputs(params: Params) -> tuple[Output, ...]:
    harmonic = params["harmonic"]
    parts = ("", "_imag") if is_complex(harmonic, params["period"]) else ("",)
    entries = range(2, width(params, harmonic) + 1)
    estimates = [Output(f"b{i}{part}", None, harmonic) for i in entries for part in parts]
    test = [] if params["vector"] is None else [Output("LR", "upper", harmonic)]
    return (*estimates, *test, *_BY_PRODUCTS)


def check_model(params: Params) -> None:
    """Refuse ranks, an order or a length with which the model cannot be estimated."""
    period, harmonic = params["period"], params["harmonic"]
    count = len(frequencies(period))
    if params["rank"] is not None and len(params["rank"]) not in (1, count):
        raise ParameterError(
            f"rank must be one number, or {count} numbers: one for each harmonic from 0 to "
            f"{count - 1}. Got {list(params['rank'])}."
        )
    if max(params["rank"] or [0]) > params["nseries"]:
        raise ParameterError(
            f"rank must be at most nseries={params['nseries']}; got {max(params['rank'])}."
        )
    if harmonic >= count:
        raise ParameterError(f"harmonic must be at most {count - 1} for period={period}.")
    if (imaginary := params["vector_imag"]) is not None:
        if len(imaginary) != len(params["vector"] or ()):
            raise ParameterError("vector_imag needs a vector with as many entries.")
        if any(imaginary) and not is_complex(harmonic, period):
            raise ParameterError("vector_imag must be zero at the real frequencies 0 and π.")
    _check_var("seasonal_vecm", params)


def _check_vecm(params: Params) -> None:
    check_model(params)
    harmonic = params["harmonic"]
    if not params["rank"] or ranks_by_harmonic(params)[harmonic] != 1 or params["nseries"] < 2:
        raise ParameterError(
            "A simulation of seasonal_vecm studies one relation among two or more series: "
            f"set nseries to 2 or more, and give a rank that is 1 at harmonic={harmonic}."
        )
    size = width(params, harmonic)
    if params["vector"] is not None and (
        len(params["vector"]) != size or not any(hypothesis(params))
    ):
        raise ParameterError(f"vector must have {size} entries, not all zero.")


_VECTOR_NOTE = (
    "This is the chi-square limit. The finite-sample law depends on the loadings, "
    "and in short samples the test rejects too often. On data, result.bootstrap() mends that."
)


def _vecm_exact(params: Params, output: str) -> ChiSquare | None:
    harmonic = params["harmonic"]
    parts = 1 + is_complex(harmonic, params["period"])
    return ChiSquare(parts * (width(params, harmonic) - 1)) if output == "LR" else None


SEASONAL_VECM = Statistic(
    name="seasonal_vecm",
    title="Estimates of a seasonal cointegrating vector, and the test of a given one",
    parameters=(
        NOBS,
        PERIOD,
        NSERIES,
        Parameter("rank", int, None, minimum=0, ndim=1, doc="for all harmonics, or for each"),
        Parameter("method", str, "garr", choices=("rr", "arr", "garr"), doc="the estimator"),
        *_VAR,
        _MAX_ITERATIONS,
        Parameter("harmonic", int, 0, minimum=0, doc="where the vector is studied"),
        Parameter("vector", float, None, ndim=1, doc="the cointegrating vector under H0"),
        Parameter("vector_imag", float, None, ndim=1, doc="its imaginary part"),
    ),
    outputs=vecm_outputs,
    check=_check_vecm,
    plain=Lazy(_PLAIN, "seasonal_vecm"),
    null_fit=Lazy(f"{__package__}.null", "seasonal_vecm"),
    kernel=Lazy(_KERNEL, "seasonal_vecm"),
    law=lambda params, output: Law(
        {**params, "nobs": math.inf}, output, "" if is_limit(params) else _VECTOR_NOTE
    ),
    exact=_vecm_exact,
    scale_free=True,
    level_free=fits_constant,
)
