"""Draws white noise and random walks across lanes."""

import numpy as np

from cvgen.lanes.arrays import LaneArray, flat, lanes, zeros
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.random import fill_normals, open_stream
from cvgen.model.parameter import Params
from cvgen.model.process import Sampler


def white_noise(params: Params) -> Sampler:
    return _walks_at_lag(0)


def random_walk(params: Params) -> Sampler:
    walks = _walks_at_lag(1)
    if not params["drift"]:
        return walks
    path = np.polyval(params["drift"][::-1], np.arange(1.0, params["nobs"] + 1)).cumsum()

    def drifting(key: np.ndarray, first: int, samples: np.ndarray) -> None:
        walks(key, first, samples)
        samples[:, :, -1] += path[:, None]

    return drifting


def seasonal_random_walk(params: Params) -> Sampler:
    return _walks_at_lag(params["period"])


def common_trends(params: Params) -> Sampler:
    # (1 + L + ... + L^(period - 1)) x = e has a unit root at every seasonal frequency.
    weights = -np.ones(params["period"] - 1) if params["seasonal"] else np.ones(1)
    rank, integrated = params["rank"], params["integrated"]
    return lambda key, first, samples: _common_trends(
        key, first, samples, rank, weights, integrated
    )


def _walks_at_lag(lag: int) -> Sampler:
    return lambda key, first, samples: _walks(key, first, samples, lag)


@routine
def _cumulate(sample: LaneArray, lag: int) -> None:
    values, step = flat(sample), lag * sample.shape[1]
    if step == 1:  # a sum in a register does not wait for its own store
        total = values[0]
        for t in range(1, len(values)):
            total += values[t]
            values[t] = total
        return
    earlier, later = values, values[step:]
    for i in range(len(later)):
        later[i] += earlier[i]


@kernel
def _walks(key: np.ndarray, first: int, samples: np.ndarray, lag: int) -> None:
    batches = lanes(samples)
    for batch in range(len(batches)):
        fill_normals(open_stream(key, first + batch, 0), batches[batch])
        if lag:
            _cumulate(batches[batch], lag)


@kernel
def _common_trends(
    key: np.ndarray,
    first: int,
    samples: np.ndarray,
    rank: int,
    weights: np.ndarray,
    integrated: bool,
) -> None:
    batches = lanes(samples)
    walk = zeros(batches.shape[1])
    for batch in range(len(batches)):
        sample, stream = batches[batch], open_stream(key, first + batch, 0)
        fill_normals(stream, sample)
        for series in range(rank):
            fill_normals(stream, walk)
            for t in range(len(walk)):
                for lag in range(min(t, len(weights))):
                    walk[t] += weights[lag] * walk[t - 1 - lag]
                sample[t, series] += walk[t]
        if integrated:
            _cumulate(sample, 1)
