"""Draws a seasonal autoregression across lanes, and adds the broken mean path."""

import numpy as np
from scipy.signal import lfilter

from cvgen.model.parameter import Params
from cvgen.model.process import Sampler
from cvgen.processes.autoregressive.kernel import seasonal_ar


def seasonal_break(params: Params) -> Sampler:
    stochastic, path = seasonal_ar(params), _mean_path(params)[:, None, None]

    def draw(key: np.ndarray, first: int, samples: np.ndarray) -> None:
        stochastic(key, first, samples)
        samples += path

    return draw


def _mean_path(params: Params) -> np.ndarray:
    """Equation (4). The break passes through the filter of the errors, which makes it gradual."""
    nobs = params["nobs"]
    times = np.arange(1, nobs + 1)
    since = np.maximum(times - round(params["break_fraction"] * nobs), 0)
    shifts = params["shift"] * np.resize(params["pattern"], nobs)
    abrupt = shifts * (since > 0) + params["slope_shift"] * since
    gradual = lfilter([1.0, *params["ma"]], [1.0, *(-a for a in params["ar"])], abrupt)
    path: np.ndarray = np.resize(params["means"], nobs) + params["slope"] * times + gradual
    return path
