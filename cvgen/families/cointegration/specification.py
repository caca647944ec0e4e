"""What the options mean: the frequencies, the terms of the regression and the limit's case."""

import math

import numpy as np

from cvgen.families.seasons import deterministic, intercepts
from cvgen.model.errors import ParameterError, counted
from cvgen.model.limits import MAX_LAGS
from cvgen.model.parameter import Parameter, Params
from cvgen.processes.error_correction.definition import MAX_STATE

RANK = Parameter("rank", int, 0, minimum=0, doc="number of cointegrating relations under H0")
MAX_ORDER = Parameter(
    "max_order", int, None, minimum=1, maximum=MAX_LAGS, doc="the largest order tried"
)

# A step is taken while it promises to lower the log determinant of the errors by more than this.
TOLERANCE = 1e-10
HALVINGS = 12

CASES = {
    "plain": "no deterministic term",
    "demeaned": "a free intercept, and no drift in the data",
    "detrended": "a free trend, and no quadratic trend in the data",
    "restricted": "an intercept in the relations only",
    "drift": "a free intercept, and a drift in the data",
}


def frequencies(period: int) -> range:
    """The harmonics from frequency 0 up to π."""
    return range(period // 2 + 1)


def is_complex(harmonic: int, period: int) -> bool:
    """Whether the frequency lies strictly between 0 and π."""
    return 2 * harmonic % period != 0


def frequency_name(harmonic: int, period: int) -> str:
    """``0``, ``pi``, or ``h1``, ``h2``, ... between them."""
    return f"h{harmonic}" if is_complex(harmonic, period) else "pi" if harmonic else "0"


def rank_statistics(harmonic: int, period: int) -> list[str]:
    """The names of the rank statistics at a frequency, the likelihood ratio last."""
    kinds = ("Q1", "Q2", "Q3") if is_complex(harmonic, period) else ("trace",)
    return [f"{kind}_{frequency_name(harmonic, period)}" for kind in kinds]


def turns(times: np.ndarray, harmonic: int, period: int) -> np.ndarray:
    """exp(-2πi harmonic t / period), as real numbers at 0 and π."""
    values = np.exp(-2j * np.pi * (harmonic * times % period) / period)
    return values if is_complex(harmonic, period) else values.real


def is_restricted(params: Params, harmonic: int) -> bool:
    """Whether the frequency's intercept enters through its cointegrating relations alone."""
    return bool(params["seasonal"] == "restricted" and (harmonic or params["trend"] == "n"))


def width(params: Params, harmonic: int) -> int:
    """The length of a cointegrating vector."""
    return int(params["nseries"]) + is_restricted(params, harmonic)


def free_terms(times: np.ndarray, params: Params) -> np.ndarray:
    """The unrestricted intercepts, and then the trend if there is one, as columns."""
    return deterministic(times, params["period"], params["trend"], params["seasonal"] is True)


def regressor_count(params: Params, order: int) -> int:
    """The number of coefficients in an equation of the unrestricted VAR."""
    trend = params["trend"]
    terms = intercepts(params["period"], trend, bool(params["seasonal"])) + (trend == "ct")
    return int(terms + order * params["nseries"])


def orders(params: Params) -> range:
    """The VAR orders to choose from: just one, unless a criterion chooses."""
    period, order, largest = params["period"], params["order"], params["max_order"]
    if not isinstance(order, str):
        return range(order or period, (order or period) + 1)
    if largest is None:
        roomy = (
            candidate
            for candidate in range(period, 2 * period + 1)
            if 2 * regressor_count(params, candidate) <= params["nobs"] - candidate
        )
        largest = max(roomy, default=period)
    return range(period, largest + 1)


def order_penalty(params: Params, largest: int) -> float:
    """What one more lag adds to the criterion, beside the log determinant of the errors."""
    rows = params["nobs"] - largest
    return float(
        params["nseries"] ** 2 * (2 if params["order"] == "aic" else math.log(rows)) / rows
    )


def ranks_by_harmonic(params: Params) -> tuple[int, ...]:
    """The rank at each of the `frequencies`, where one number may stand for all."""
    ranks: tuple[int, ...] = params["rank"]
    return ranks * len(frequencies(params["period"])) if len(ranks) == 1 else ranks


def hypothesis(params: Params) -> np.ndarray:
    """The cointegrating vector that ``seasonal_vecm`` tests."""
    vector = np.array(params["vector"]) + 1j * np.array(params["vector_imag"] or 0.0)
    return vector if is_complex(params["harmonic"], params["period"]) else vector.real


def limit_case(params: Params, harmonic: int) -> str:
    """Which of the `CASES` holds. A deterministic term matters at its own frequency only."""
    if is_restricted(params, harmonic):
        return "restricted"
    if harmonic:
        if not params["seasonal"]:
            return "plain"
        return "drift" if params["drift"] == "seasonal" else "demeaned"
    if params["trend"] == "ct":
        return "detrended"
    if params["trend"] == "n" and not params["seasonal"]:
        return "plain"
    return "drift" if params["drift"] else "demeaned"


def require_state(name: str, nseries: int, order: int) -> None:
    """Refuse a VAR with too many coefficients."""
    if nseries * order > MAX_STATE:
        raise ParameterError(
            f"{name} takes at most {MAX_STATE} lagged values in an equation; "
            f"{nseries} series at order {order} have {nseries * order}."
        )


def stand_in_note(params: Params) -> str:
    """What a user should know of a finite-sample law above rank 0."""
    return (
        "Above rank 0 the finite-sample law depends on the loadings, so this is the law of "
        f"rank 0 for {params['nseries'] - params['rank']} series of the same length."
    )


def relations(count: int) -> str:
    """A number of cointegrating relations, in words."""
    return counted(count, "cointegrating relation")
