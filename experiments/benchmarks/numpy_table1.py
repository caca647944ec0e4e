"""Busetti's (2003) Table 1 by the paper's method, in batched NumPy: the benchmark's yardstick.

Each Brownian motion is a walk of 1,000 steps. As in cvgen, all 63 cells share their draws.
"""

import numpy as np

_STEPS, _SERIES, _BATCH = 1000, 6, 4
_PAIRS = 5  # monthly data have five complex frequencies and one real one


def table1(replications: int, rng: np.random.Generator) -> np.ndarray:
    """``[replication, one frequency or quarterly or monthly, nseries - 1, rank]``."""
    return np.concatenate([_batch(rng) for _ in range(-(-replications // _BATCH))])


def _batch(rng: np.random.Generator) -> np.ndarray:
    walks = rng.standard_normal((_BATCH, 2 * _PAIRS + 1, _SERIES, _STEPS)).cumsum(axis=-1)
    bridges = walks - walks[..., -1:] * (np.arange(1, _STEPS + 1) / _STEPS)
    walks = walks[:, :, :-1]
    integrals = (walks - walks.mean(axis=-1, keepdims=True)).cumsum(axis=-1)
    paths = np.concatenate([integrals, bridges], axis=2)
    moments = paths @ paths.swapaxes(-1, -2) / _STEPS**2
    moments = np.concatenate([moments[:, :1], moments[:, 1::2] + moments[:, 2::2]], axis=1)
    lags = _SERIES - 1
    factor = np.linalg.cholesky(moments[..., :lags, :lags])
    explained = np.linalg.solve(factor, moments[..., :lags, lags:]) ** 2
    left = np.einsum("...ii->...i", moments)[..., None, lags:].repeat(_SERIES, axis=-2)
    left[..., 1:, :] -= explained.cumsum(axis=-2)
    terms = np.triu(left).cumsum(axis=-1).swapaxes(-1, -2)
    return np.stack([terms[:, 1], terms[:, :2].sum(axis=1), terms.sum(axis=1)], axis=1)
