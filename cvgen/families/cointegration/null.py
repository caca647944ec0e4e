"""The cointegration tests' models under their null hypotheses.

Above rank 0 the model is the error-correction model as it is estimated with that rank imposed
(Cavaliere, Rahbek and Taylor 2012). AIC chooses its order, whatever the method.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cvgen.families.cointegration.reduced_rank import Block, real_columns
from cvgen.families.cointegration.specification import (
    frequencies,
    hypothesis,
    orders,
    ranks_by_harmonic,
    regressor_count,
)
from cvgen.families.cointegration.system import (
    System,
    choose_order,
    estimate,
    fit_under_null,
    terms,
)
from cvgen.families.least_squares import lagged, residuals
from cvgen.families.seasons import deterministic, intercepts
from cvgen.model.parameter import Params
from cvgen.null_models.fit import (
    FIT_A_TREND,
    Found,
    Method,
    NullFit,
    Remedy,
    Trend,
    differenced,
    higher_order,
    less_seasonal_means,
)
from cvgen.null_models.model import Errors, NullModel
from cvgen.null_models.sieve import LARGEST_ROOT, highest_order, move_roots

_EXPLOSIVE = 1 + 1e-6


def seasonal_rank(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    """The rank is imposed at every frequency, as each limit law is the same whatever the others."""
    period, rank, drift = params["period"], params["rank"], params["drift"]
    if rank:
        model = _error_correction(sample, params, [rank] * len(frequencies(period)))
    else:
        free = intercepts(period, params["trend"], params["seasonal"])
        model = differenced(sample, period, method, period if drift == "seasonal" else 1, free)
    if drift:
        changes = sample[period:] - sample[:-period]
        means = changes - less_seasonal_means(changes, period if drift == "seasonal" else 1)
        model = drifting(model, np.resize(means[:period], sample.shape) / period)
    allowed = rank or drift or params["trend"] == "ct"
    trend = None if allowed else Trend("drift", (FIT_A_TREND, Remedy.option("drift", True)))
    own = _residuals(sample, params, found)
    return NullFit(model, own, trend=trend, more_dynamics=higher_order(params, orders(params)[-1]))


def seasonal_vecm(
    sample: np.ndarray,
    params: Params,
    found: Found,
    method: Method,
    known: np.ndarray | None = None,
) -> NullFit:
    """The columns of `known`, or else the given vector, cointegrate at the harmonic."""
    known = hypothesis(params)[:, None] if known is None else known
    model = _error_correction(sample, params, ranks_by_harmonic(params), known)
    own = _residuals(sample, params, found)
    return NullFit(model, own, more_dynamics=higher_order(params, orders(params)[-1]))


def _residuals(sample: np.ndarray, params: Params, found: Found) -> np.ndarray:
    """Those of the unrestricted VAR."""
    columns = terms(sample, params, int(found["order"]))
    regressors = [columns.free, columns.lags, *map(real_columns, columns.levels)]
    return residuals(columns.differences, np.hstack(regressors))


def _error_correction(
    sample: np.ndarray, params: Params, ranks: Sequence[int], known: np.ndarray | None = None
) -> NullModel:
    period, order = params["period"], aic_order(sample, params)
    errors = _restricted_residuals(sample, params, order, ranks, known)
    fixed = deterministic(np.arange(len(sample)), period, params["trend"], params["seasonal"])
    count = intercepts(period, params["trend"], params["seasonal"])
    return in_levels(sample, errors, fixed, count, period)


def in_levels(
    sample: np.ndarray, errors: np.ndarray, fixed: np.ndarray, seasons: int, period: int
) -> NullModel:
    """The VAR in levels that leaves these residuals beside the `fixed` terms.

    The draws have no such terms. So they start from values without the means of so many `seasons`.
    """
    k, order = sample.shape[1], len(sample) - len(errors)
    # The fitted values are linear in the lagged levels and the terms, so this fit is exact.
    past = lagged(sample, range(1, order + 1), order).reshape(len(errors), -1)
    weights = np.linalg.lstsq(np.hstack([past, fixed[order:]]), sample[order:] - errors)[0]
    ar = move_roots(weights[: order * k].reshape(order, k, k).mT, _not_explosive)
    none, start = np.zeros(k), sample[:order]
    return NullModel(
        f"the error of the restricted error-correction model of order {order}",
        Errors(np.zeros((0, k, k)), errors - errors.mean(axis=0), none, none, none),
        period,
        {lag + 1: matrix[None] for lag, matrix in enumerate(ar)},
        less_seasonal_means(start, seasons) if seasons else start,
    )


def aic_order(sample: np.ndarray, params: Params) -> int:
    """By AIC, among the orders whose coefficients take at most a third of the rows."""
    period, (nobs, k) = params["period"], sample.shape
    candidates = range(period, period + highest_order(nobs, k, period) + 1)
    roomy = (order for order in candidates if 3 * regressor_count(params, order) <= nobs - order)
    return choose_order(sample, {**params, "order": "aic", "max_order": max(roomy, default=period)})


def _restricted_residuals(
    sample: np.ndarray, params: Params, order: int, ranks: Sequence[int], known: np.ndarray | None
) -> np.ndarray:
    columns = terms(sample, params, order)
    given = np.hstack([columns.free, columns.lags])
    differences, *levels = (residuals(x, given) for x in (columns.differences, *columns.levels))
    vectors = estimate(System(len(given), tuple(levels), differences), ranks, "rr", 1).vectors
    blocks = [Block(w, v, np.iscomplexobj(w)) for w, v in zip(levels, vectors, strict=True)]
    if known is not None:
        tested = blocks.pop(params["harmonic"])
        blocks = list(
            fit_under_null(differences, tested, blocks, known, params["max_iterations"]).blocks
        )
    return residuals(differences, np.hstack([block.regressors for block in blocks]))


def _not_explosive(roots: np.ndarray) -> np.ndarray:
    sizes = np.maximum(np.abs(roots), 1)
    return np.where(sizes > _EXPLOSIVE, roots * (LARGEST_ROOT / sizes), roots)


def drifting(model: NullModel, slopes: np.ndarray) -> NullModel:
    """The model with the intercepts that make the series rise by `slopes` at each date."""
    times = np.arange(len(slopes))
    parts = (
        lag * slopes[np.maximum(times - lag, 0)] @ matrix[0].T
        for lag, matrix in model.feedback.items()
    )
    return replace(model, drift=sum(parts))
