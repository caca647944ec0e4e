"""How much weight the likelihood gives to each pair of orders of differencing, (d, D)."""

import numpy as np

from cvgen.inference.likelihood.candidates import FIXED, SHORT_RUN
from cvgen.inference.likelihood.fit import LikelihoodFit

# The prior weights, which were chosen for their forecasts of real series. A fixed pattern and one
# that strays and returns both have D = 0.
_FIXED, _STRAYING, _CHANGING = 1 / 2, 1 / 6, 1 / 3
# [d, D]. Two differences are rare, and three are ruled out.
_PRIOR = np.array([[1.0, 1.0], [1.0, 1.0], [0.1, 0.0]])
# A line that explains more than this share of the variance is safer differenced than extrapolated.
_STEEP = 0.5


def order_weights(fit: LikelihoodFit) -> np.ndarray:
    """Posterior probabilities ``[d, D]``, from the mean likelihood in each class of candidates."""
    likelihoods = np.exp(fit.log_likelihoods)
    by_d = np.array([likelihoods[SHORT_RUN.d == d].mean(axis=0) for d in range(3)])
    if by_d.shape[1] == 1:  # there are no seasons
        without, with_seasonal = by_d[:, 0], np.zeros(3)
    else:
        without = _FIXED * by_d[:, FIXED] + _STRAYING * by_d[:, FIXED + 1 :].mean(axis=1)
        with_seasonal = _CHANGING * by_d[:, :FIXED].mean(axis=1)
    weights = _PRIOR * np.column_stack([without, with_seasonal])
    # Rounded, so that the kernel and its plain twin give the same weights.
    return np.round(weights / weights.sum(), 6)


def likeliest_orders(weights: np.ndarray, max_d: int = 2) -> tuple[int, int]:
    """The heavier D, and the heaviest d for that D, cut down to `max_d`."""
    seasonal = int(weights[:, 1].sum() > 0.5)
    return min(int(weights[:, seasonal].argmax()), max_d), seasonal


def has_steep_trend(y: np.ndarray, period: int) -> bool:
    """Whether a line explains most of the variance of the series less its seasonal pattern."""
    dates = np.arange(len(y))
    seasons = dates % period
    detrended = y - y[0] - np.mean(y[period:] - y[:-period]) / period * dates
    pattern = np.bincount(seasons, detrended) / np.bincount(seasons)
    return bool(np.corrcoef(y - y[0] - pattern[seasons], dates)[0, 1] ** 2 > _STEEP)
