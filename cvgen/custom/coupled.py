"""Computes a user's statistic on coupled samples of several lengths, for its limit law."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from cvgen.custom.limit import null_at
from cvgen.lanes.arrays import lanes
from cvgen.lanes.compile import kernel
from cvgen.lanes.layout import LANES, allocate
from cvgen.model.errors import SampleError
from cvgen.model.grids import Grids
from cvgen.model.parameter import Params, params_key
from cvgen.model.statistic import Kernel, LimitKernel, Statistic
from cvgen.processes.walks.definition import WHITE_NOISE

# Samples are drawn in pieces that stay in the second-level cache.
_PIECE_BYTES = 2**19

Draw = Callable[[np.ndarray, int, int], list[np.ndarray]]  # (key, first batch, batches) to samples


def coupled_kernel(
    statistic: Statistic, cells: Sequence[Params], grids: Sequence[Grids]
) -> LimitKernel:
    """The limit kernel of these cells. Those with the same null and grids share their samples."""
    assert statistic.kernel is not None
    groups: dict[object, list[int]] = {}
    kernels = []
    for i, (params, own) in enumerate(zip(cells, grids, strict=True)):
        null = null_at(statistic, params, own.steps[0])[1]
        groups.setdefault((own, params_key(null)), []).append(i)
        kernels.append([statistic.kernel([{**params, "nobs": nobs}]) for nobs in own.steps])
    draws = [_draw(statistic, cells[group[0]], grids[group[0]]) for group in groups.values()]

    def compute(key: np.ndarray, first: int, out: np.ndarray) -> None:
        rows = out.reshape(len(cells), -1, len(grids[0].steps), *out.shape[1:])
        for group, draw in zip(groups.values(), draws, strict=True):
            size = grids[group[0]].steps[0] * cells[group[0]].get("nseries", 1)
            step = max(1, _PIECE_BYTES // (8 * LANES * size))
            for start in range(0, out.shape[1], step):
                count = min(step, out.shape[1] - start)
                samples = draw(key, first + start, count)
                for i in group:
                    try:
                        _fill(kernels[i], samples, rows[i, :, :, start : start + count])
                    except SampleError as error:
                        position = error.position + start * LANES
                        raise SampleError(position, i, error.problem) from error.__cause__

    return compute


def _fill(kernels: Sequence[Kernel], samples: Sequence[np.ndarray], out: np.ndarray) -> None:
    """Fill ``out[output, grid, batch, lane]`` for one cell."""
    values = allocate(len(out), out.shape[2])
    for grid, (compute, sample) in enumerate(zip(kernels[:-1], samples, strict=False)):
        try:
            compute(sample, values)
        except SampleError as error:
            problem = (
                f"on a sample of {sample.shape[1]:,} observations, from which its limit is "
                f"extrapolated, {error.problem}. If it needs longer samples, declare that with "
                "parameters=[cvgen.Parameter('nobs', int, minimum=...)]"
            )
            raise SampleError(error.position, 0, problem) from error.__cause__
        out[:, grid] = values
    # The last grid only checks convergence, and may be too short for the function. It goes batch
    # by batch, so that what fails there does not depend on the size of a piece.
    values = allocate(len(out), 1)
    for batch in range(out.shape[2]):
        try:
            with np.errstate(all="ignore"):
                kernels[-1](samples[-1][batch : batch + 1], values)
        except SampleError:
            values[...] = np.nan
        out[:, -1, batch] = values[:, 0]


def _draw(statistic: Statistic, params: Params, grids: Grids) -> Draw:
    """Draws a sample of the null on each grid.

    Where the null is a recursion in Gaussian innovations, those of each grid are sums of the next
    finer grid's, so that all follow one path. Other nulls are drawn apart, which is as right but
    less precise.
    """
    nulls = [null_at(statistic, params, nobs) for nobs in grids.steps]
    process, finest = nulls[0]
    recursions = [process.recursion(settings) for _, settings in nulls]
    coupled = None not in recursions
    samplers = [WHITE_NOISE.sampler(finest)] if coupled else [p.sampler(s) for p, s in nulls]

    def draw(key: np.ndarray, first: int, count: int) -> list[np.ndarray]:
        samples = [allocate(count, nobs, finest["nseries"]) for nobs in grids.steps]
        for sampler, sample in zip(samplers, samples, strict=False):
            sampler(key, first, sample)
        if coupled:
            for fine, coarse in pairwise(samples):
                _sum_within_seasons(fine, coarse, finest["period"])
            for sample, recursion in zip(samples, recursions, strict=True):
                if recursion and recursion[1]:
                    _recur(sample, *recursion)
        return samples

    return draw


@kernel
def _sum_within_seasons(fine: np.ndarray, coarse: np.ndarray, period: int) -> None:
    """Each coarse innovation is the scaled sum of its season's fine ones, over successive years."""
    sources, targets = lanes(fine), lanes(coarse)
    ratio = sources.shape[1] // targets.shape[1]
    scale = ratio**-0.5
    for batch in range(len(targets)):
        source, target = sources[batch], targets[batch]
        for year in range(target.shape[0] // period):
            for season in range(period):
                start = ratio * year * period + season
                for series in range(target.shape[1]):
                    total = source[start, series]
                    for later in range(1, ratio):
                        total += source[start + later * period, series]
                    target[year * period + season, series] = total * scale


@kernel
def _recur(samples: np.ndarray, lag: int, coefficient: float) -> None:
    """Turn innovations e into y_t = coefficient * y_(t-lag) + e_t, from zeros."""
    batches = lanes(samples)
    for batch in range(len(batches)):
        sample = batches[batch]
        for t in range(lag, sample.shape[0]):
            for series in range(sample.shape[1]):
                sample[t, series] += coefficient * sample[t - lag, series]
