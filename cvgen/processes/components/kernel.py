"""Draws the unobserved-components model across lanes."""

import numpy as np

from cvgen.lanes.arrays import LaneArray, lanes, zeros
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.random import fill_normals, open_stream
from cvgen.lanes.values import spread
from cvgen.model.parameter import Params
from cvgen.model.process import Sampler


def unobserved_components(params: Params) -> Sampler:
    nseries, period = params["nseries"], params["period"]
    noise = np.array(params["covariance"] or np.eye(nseries))
    # Each component is a sum of scalar walks, each with a loading on every season and series.
    loadings = [np.empty((0, period, nseries))]
    for harmonic in range(period // 2 + 1):
        q, covariance = params["q_other" if harmonic else "q_level"], noise
        if harmonic and params["harmonic"] in (None, harmonic):
            q, covariance = params["q"], np.array(params["seasonal_covariance"] or noise)
        if q:
            loadings.append(q * _loadings(covariance, harmonic, period, nseries))
    root, walks = _lower_root(noise), np.ascontiguousarray(np.concatenate(loadings))
    return lambda key, first, samples: _draw(key, first, samples, root, walks)


def _loadings(covariance: np.ndarray, harmonic: int, period: int, nseries: int) -> np.ndarray:
    """``[walk, season, series]`` for one frequency. The first observation is t = 1."""
    angles = 2 * np.pi * harmonic * np.arange(1, period + 1) / period
    waves = np.array([np.cos(angles), np.sin(angles)][: 2 if 2 * harmonic % period else 1])
    if len(covariance) == nseries:
        covariance = np.kron(np.eye(2), covariance)
    size = len(waves) * nseries
    root = _lower_root(covariance[:size, :size])
    columns = root.T[root.any(axis=0)].reshape(-1, len(waves), nseries)
    return np.einsum("wkn,ks->wsn", columns, waves)


def _lower_root(covariance: np.ndarray) -> np.ndarray:
    """A Cholesky factor, with a column of zeros wherever the matrix is singular."""
    rest, root = covariance.astype(float), np.zeros(covariance.shape)
    for j in range(len(rest)):
        if rest[j, j] > 1e-12 * covariance[j, j]:
            root[j:, j] = rest[j:, j] / np.sqrt(rest[j, j])
            rest -= np.outer(root[:, j], root[:, j])
    return root


@routine
def _correlate(sample: LaneArray, root: np.ndarray) -> None:
    for t in range(len(sample)):
        for series in range(len(root) - 1, -1, -1):
            total = spread(0.0)
            for other in range(series + 1):
                total += root[series, other] * sample[t, other]
            sample[t, series] = total


@routine
def _add_walk(sample: LaneArray, steps: LaneArray, loading: np.ndarray) -> None:
    walk, season = spread(0.0), 0
    for t in range(len(sample)):
        walk += steps[t]
        for series in range(sample.shape[1]):
            sample[t, series] += loading[season, series] * walk
        season = season + 1 if season + 1 < len(loading) else 0


@kernel
def _draw(
    key: np.ndarray, first: int, samples: np.ndarray, root: np.ndarray, loadings: np.ndarray
) -> None:
    batches = lanes(samples)
    steps = zeros(batches.shape[1])
    for batch in range(len(batches)):
        sample, stream = batches[batch], open_stream(key, first + batch, 0)
        fill_normals(stream, sample)
        _correlate(sample, root)
        for walk in range(len(loadings)):
            fill_normals(stream, steps)
            _add_walk(sample, steps, loadings[walk])
