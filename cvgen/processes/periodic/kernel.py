"""Draws periodic autoregressions across lanes."""

import numpy as np

from cvgen.lanes.arrays import lanes
from cvgen.lanes.compile import kernel
from cvgen.lanes.values import spread
from cvgen.model.parameter import Params
from cvgen.model.process import Sampler
from cvgen.processes.autoregressive.definition import ARMA
from cvgen.processes.periodic.definition import coefficients


def periodic_ar(params: Params) -> Sampler:
    nobs, draw_errors = params["nobs"], ARMA.sampler(params)
    phi = np.resize(coefficients(params), nobs)
    after = np.arange(nobs) >= round(params["break_fraction"] * nobs)
    means = params["mean"] + after * np.resize(params["shift"], nobs)

    def sample(key: np.ndarray, first: int, samples: np.ndarray) -> None:
        draw_errors(key, first, samples)
        _accumulate(samples, phi, means)

    return sample


@kernel
def _accumulate(samples: np.ndarray, phi: np.ndarray, means: np.ndarray) -> None:
    batches = lanes(samples)
    for batch in range(len(batches)):
        sample = batches[batch]
        for series in range(sample.shape[1]):
            level = spread(0.0)
            for t in range(len(sample)):
                level = phi[t] * level + sample[t, series]
                sample[t, series] = level + means[t]
