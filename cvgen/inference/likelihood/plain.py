"""The exact Gaussian likelihood of every candidate, in NumPy.

The Chandrasekhar recursions (Morf, Sidhu and Kailath 1974) update the Kalman filter's gain without
its covariance matrix, so that a date costs time in proportion to the period. The state holds the
forecasts of the next period + 2 values.
"""

import numpy as np

from cvgen.inference.likelihood.candidates import RIDGE, autocovariances, autoregressions


def log_likelihoods(w: np.ndarray, period: int) -> np.ndarray:
    """-(n log w'V⁻¹w + log |V|) / 2 as ``[short run, seasonal]``. V is w's covariance."""
    covariances = np.moveaxis(autocovariances(period), -1, 0)
    ar, seasonal_ar = np.moveaxis(autoregressions(period), -1, 0)

    def advanced(state: np.ndarray) -> np.ndarray:
        furthest = ar * state[-1] + seasonal_ar * (state[2] - ar * state[1])
        return np.concatenate([state[1:], furthest[None]])

    variance = covariances[0] * (1 + RIDGE * len(w))
    gain, change = covariances[1:].copy(), covariances[1:].copy()
    forecasts = np.zeros_like(gain)
    squares, log_determinant = np.zeros_like(variance), np.zeros_like(variance)
    for value in w:
        error = value - forecasts[0]
        squares += error**2 / variance
        log_determinant += np.log(variance)
        forecasts = advanced(forecasts) + gain * (error / variance)
        reflection, ahead = change[0] / variance, advanced(change)
        variance = variance - reflection * change[0]
        gain, change = gain - reflection * ahead, ahead - reflection * gain
    return np.asarray(-0.5 * (len(w) * np.log(squares) + log_determinant))
