"""Draws the seasonal error-correction model across lanes, as a VAR in levels."""

import numpy as np

from cvgen.lanes.arrays import copy_into, flat, lanes, zeros
from cvgen.lanes.compile import kernel
from cvgen.lanes.random import fill_normals, open_stream
from cvgen.model.parameter import Params
from cvgen.model.process import Sampler
from cvgen.processes.error_correction.definition import autoregression, error_covariance

_ROUNDING = 1e-15  # what is left of a coefficient whose terms cancel


def seasonal_ecm(params: Params) -> Sampler:
    n, burn_in = params["nseries"], params["burn_in"]
    matrices = autoregression(params)
    # Most coefficients are zero, so each equation lists the others and how far back they reach.
    equation, lag, series = np.nonzero(np.abs(matrices).swapaxes(0, 1) > _ROUNDING)
    weights, back = matrices[lag, equation, series], (lag + 1) * n - series
    ends = np.searchsorted(equation, np.arange(n + 1))
    root = np.linalg.cholesky(error_covariance(params))
    by_season = np.array(params["intercepts"] or np.zeros((1, n)))
    intercepts = by_season[np.arange(-burn_in, params["nobs"]) % len(by_season)]
    return lambda key, first, samples: _draw(
        key, first, samples, len(matrices), ends, back, weights, root, intercepts
    )


@kernel
def _draw(
    key: np.ndarray,
    first: int,
    samples: np.ndarray,
    order: int,
    ends: np.ndarray,
    back: np.ndarray,
    weights: np.ndarray,
    root: np.ndarray,
    intercepts: np.ndarray,
) -> None:
    batches = lanes(samples)
    length, n = intercepts.shape
    errors, values = zeros((length, n)), zeros((order + length) * n)
    kept = values[len(values) - batches.shape[1] * n :]
    for batch in range(len(batches)):
        fill_normals(open_stream(key, first + batch, 0), errors)
        for t in range(length):
            now = (order + t) * n
            for i in range(n):
                total = intercepts[t, i] + root[i, i] * errors[t, i]
                for j in range(i):
                    total += root[i, j] * errors[t, j]
                for k in range(ends[i], ends[i + 1]):
                    total += weights[k] * values[now - back[k]]
                values[now + i] = total
        copy_into(flat(batches[batch]), kept)
