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
    ranks_by_harmonic,
    regressor_count,
)
from cvgen.families.cointegration.system import (
    System,
    _under_null,
    choose_order,
    estimate,
    terms,
)
from cvgen.families.least_squares import lagged, residuals
from cvgen.families.null_fit import Found, Method, NullFit, Trend, differenced, less_seasonal_means
from cvgen.families.seasons import deterministic, intercepts
from cvgen.families.sieve import LARGEST_ROOT, highest_order, move_roots
from cvgen.model.parameter import Params
from cvgen.processes.error_correction.definition import MAX_STATE
from cvgen.processes.resampled.definition import Errors, NullModel

_EXPLOSIVE = 1 + 1e-6


def seasonal_rank(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    """The rank is imposed at every frequency, as each limit law is the same whatever the others."""
    period, rank, drift = params["period"], params["rank"], params["drift"]
    if rank:
        model = _error_correction(sample, params, [rank] * len(frequencies(period)))
    else:
        model = differenced(sample, period, method, seasonal_drifts=drift == "seasonal")
    if drift:
        changes = sample[period:] - sample[:-period]
        means = changes - less_seasonal_means(changes, period if drift == "seasonal" else 1)
        model = _drifting(model, np.resize(means[:period], sample.shape) / period)
    trend = Trend("drift", 'trend="ct" or drift=True')
    own = _residuals(sample, params, found)
    return NullFit(model, own, trend=None if drift or params["trend"] == "ct" else trend)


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
    return NullFit(model, _residuals(sample, params, found))


def _residuals(sample: np.ndarray, params: Params, found: Found) -> np.ndarray:
    """Those of the unrestricted VAR."""
    columns = terms(sample, params, int(found["order"]))
    regressors = [columns.free, columns.lags, *map(real_columns, columns.levels)]
    return residuals(columns.differences, np.hstack(regressors))


def _error_correction(
    sample: np.ndarray, params: Params, ranks: Sequence[int], known: np.ndarray | None = None
) -> NullModel:
    period, k = params["period"], sample.shape[1]
    order = _order(sample, params)
    errors = _restricted_residuals(sample, params, order, ranks, known)
    # The fitted values are linear in the lagged levels and the terms, so this fit is exact.
    fixed = deterministic(
        np.arange(order, len(sample)), period, params["trend"], params["seasonal"]
    )
    past = lagged(sample, range(1, order + 1), order).reshape(len(errors), -1)
    weights = np.linalg.lstsq(np.hstack([past, fixed]), sample[order:] - errors)[0]
    ar = move_roots(weights[: order * k].reshape(order, k, k).mT, _not_explosive)
    # The draws have no intercepts, so they start from values that have none.
    count, start = intercepts(period, params["trend"], params["seasonal"]), sample[:order]
    drift = (sample[period:] - sample[:-period]).mean(axis=0)
    return NullModel(
        f"the error of the restricted error-correction model of order {order}",
        Errors(np.zeros((0, k, k)), errors - errors.mean(axis=0), np.zeros(k), np.zeros(k), drift),
        period,
        {lag + 1: matrix[None] for lag, matrix in enumerate(ar)},
        less_seasonal_means(start, count) if count else start,
    )


def _order(sample: np.ndarray, params: Params) -> int:
    period, (nobs, k) = params["period"], sample.shape
    candidates = range(period, period + highest_order(nobs, k, period) + 1)
    roomy = (
        order
        for order in candidates
        if 3 * regressor_count(params, order) <= nobs - order and k * order <= MAX_STATE
    )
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
            _under_null(differences, tested, blocks, known, params["max_iterations"]).blocks
        )
    return residuals(differences, np.hstack([block.regressors for block in blocks]))


def _not_explosive(roots: np.ndarray) -> np.ndarray:
    sizes = np.maximum(np.abs(roots), 1)
    return np.where(sizes > _EXPLOSIVE, roots * (LARGEST_ROOT / sizes), roots)


def _drifting(model: NullModel, slopes: np.ndarray) -> NullModel:
    """The model with the intercepts that make the series rise by `slopes` at each date."""
    times = np.arange(len(slopes))
    parts = (
        lag * slopes[np.maximum(times - lag, 0)] @ matrix[0].T
        for lag, matrix in model.feedback.items()
    )
    return replace(model, drift=sum(parts))
