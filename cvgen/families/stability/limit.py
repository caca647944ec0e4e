"""The limit laws of the stability tests, from the bridges' eigenfunction series.

In that basis a bridge has coordinates √λₖ zₖ and an integrated, demeaned Wiener process λₖ zₖ.
Equation (16) of Busetti (2003) is then the residual sum of squares of bridges on integrated
processes, with one row for each term. There is no time step, and so no bias from one. The terms
left out add their mean to the regressors' sums of squares, and to each bridge's a normal with their
mean and variance.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cvgen.families.cramer_von_mises import bridge_moments, bridge_weights
from cvgen.families.seasons import harmonics
from cvgen.families.stability.definition import TIER, canova_hansen_outputs, single_output
from cvgen.lanes.arrays import LaneArray, lanes, zeros
from cvgen.lanes.compile import kernel, routine
from cvgen.lanes.layout import allocate
from cvgen.lanes.moments import dot
from cvgen.lanes.random import fill_normals, open_stream
from cvgen.lanes.values import spread, sqrt
from cvgen.model.parameter import Params
from cvgen.model.statistic import LimitKernel, cell_by_cell

_ROWS_FOR_A_TIER = 22  # complex regressors get twice as many; ``definition.py`` bounds the bias
_CVM_TERMS = 30


@dataclass(frozen=True)
class _Frequency:
    """One independent term of a law. Cells that have it in common compute it once."""

    substream: int  # 0 for a real frequency, else the harmonic
    level: int
    rows: int
    hermitian: bool


def _frequency(params: Params, substream: int, level: int) -> _Frequency:
    hermitian = bool(substream and params.get("rank") and params.get("form") == "hermitian")
    tier = -(-params.get("nseries", 1) // TIER)
    return _Frequency(substream, level, tier * _ROWS_FOR_A_TIER * (1 + hermitian), hermitian)


def _seasonal(params: Params) -> list[_Frequency]:
    period, level = params["period"], 1 + params.get("seasonal_slopes", 0)
    return [_frequency(params, h if 2 * h < period else 0, level) for h in harmonics(period)]


def busetti(cells: Sequence[Params]) -> LimitKernel:
    return _prepare(cells, [_seasonal(params) for params in cells], joint=True)


busetti_parametric = busetti


def nyblom_harvey(cells: Sequence[Params]) -> LimitKernel:
    return _prepare(cells, [[_frequency(p, 0, len(p["trend"]))] for p in cells], joint=False)


def _prepare(cells: Sequence[Params], terms: list[list[_Frequency]], joint: bool) -> LimitKernel:
    """Fill one table ``[frequency, nseries, rank]``, from which every cell picks its outputs."""
    widest: dict[_Frequency, int] = {}
    for params, frequencies in zip(cells, terms, strict=True):
        for frequency in frequencies:
            widest[frequency] = max(widest.get(frequency, 0), params.get("nseries", 1))
    starts = dict(zip(widest, np.cumsum([0, *(n * n for n in widest.values())]), strict=False))
    picks = []
    for params, frequencies in zip(cells, terms, strict=True):
        nseries, rank = params.get("nseries", 1), params.get("rank", 0)
        picks += [starts[f] + (nseries - 1) * widest[f] + rank for f in frequencies] + [-1] * joint
    series = {f: _series(f.level, f.rows, 1 + bool(f.substream)) for f in widest}
    rows, size = np.array(picks), sum(n * n for n in widest.values())

    def run(key: np.ndarray, first: int, out: np.ndarray) -> None:
        table = allocate(size, out.shape[1])
        for f, n in widest.items():
            _residual_squares(
                key, first, f.substream, n, f.hermitian, *series[f], table[starts[f] :]
            )
        _pick(table, rows, out)

    return run


def _series(level: int, rows: int, copies: int) -> tuple[np.ndarray, float, float]:
    """√λₖ for each row, and the mean and standard deviation of the terms left out."""
    weights = bridge_weights(rows // copies, level)
    total, squares = bridge_moments(level)
    mean, variance = total - weights.sum(), 2 * (squares - weights @ weights)
    return np.tile(np.sqrt(weights), copies), copies * mean, math.sqrt(copies * variance)


@kernel
def _pick(table: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    """Copy the table's rows. -1 asks for the sum of those copied since the last such sum."""
    source, results = lanes(table), lanes(out)
    for batch in range(source.shape[1]):
        total = 0.0
        for i in range(len(rows)):
            results[i, batch] = source[rows[i], batch] if rows[i] >= 0 else total
            total = total + results[i, batch] if rows[i] >= 0 else 0.0


@kernel
def _residual_squares(
    key: np.ndarray,
    first: int,
    substream: int,
    n: int,
    hermitian: bool,
    roots: np.ndarray,
    tail_mean: float,
    tail_sd: float,
    out: np.ndarray,
) -> None:
    """Row ``(nseries - 1) n + rank`` of `out`, for every number of series up to n and every rank.

    Each series serves as a bridge in the ranks up to its own number, and as a regressor above.
    """
    results, rows = lanes(out), len(roots)
    step = 2 if hermitian else 1  # a complex regressor is two real ones, x and ix
    normals, bridge, regressors = zeros((n, rows + 2)), zeros(rows), zeros((step * n, rows))
    factor, coordinates, left = zeros((step * n, step * n)), zeros(step * n), zeros(n)
    for batch in range(results.shape[1]):
        fill_normals(open_stream(key, first + batch, substream), normals)
        for i in range(n):
            draws, own = normals[i], regressors[step * i]
            for k in range(rows):
                bridge[k] = roots[k] * draws[k]
                own[k] = roots[k] * bridge[k]
            _coordinates(regressors, factor, bridge, step * i, coordinates)
            squares = dot(bridge, bridge) + (tail_mean + tail_sd * draws[rows])
            left[i] = 0.0
            for rank in range(i + 1):
                left[rank] += squares
                results[i * n + rank, batch] = left[rank]
                for k in range(step * rank, step * (rank + 1)):
                    squares -= coordinates[k] * coordinates[k]
            if i < n - 1:
                if hermitian:
                    _times_i(own, regressors[2 * i + 1])
                for j in range(step * i, step * (i + 1)):
                    _extend_factor(regressors, factor, j, 0.5 * tail_sd**2)


@routine
def _coordinates(
    regressors: LaneArray, factor: LaneArray, vector: LaneArray, count: int, out: LaneArray
) -> None:
    """A vector's coordinates on the first regressors, once they are made orthonormal."""
    for j in range(count):
        total = dot(regressors[j], vector)
        for k in range(j):
            total -= factor[j, k] * out[k]
        out[j] = total * factor[j, j]


@routine
def _extend_factor(regressors: LaneArray, factor: LaneArray, j: int, tail: float) -> None:
    """Add row j to the regressors' Cholesky factor, whose diagonal is kept as reciprocals."""
    row = factor[j]
    _coordinates(regressors, factor, regressors[j], j, row)
    row[j] = 1.0 / sqrt(dot(regressors[j], regressors[j]) + tail - dot(row[:j], row))


@routine
def _times_i(vector: LaneArray, out: LaneArray) -> None:
    """Multiply by i a complex vector whose real parts come before its imaginary parts."""
    half = len(vector) // 2
    for k in range(half):
        out[k], out[half + k] = -vector[half + k], vector[k]


def _prepare_canova_hansen(params: Params) -> LimitKernel:
    if params["form"] != "dummy":
        return busetti([params])
    roots, mean, sd = _series(1, _CVM_TERMS, 1)
    areas = math.sqrt(8) * roots**2 * (np.arange(1, _CVM_TERMS + 1) % 2)
    trend = params["trend"] == "ct"
    return lambda key, first, out: _seasons(key, first, trend, roots**2, areas, mean, sd, out)


canova_hansen = cell_by_cell(_prepare_canova_hansen, canova_hansen_outputs)


@kernel
def _seasons(
    key: np.ndarray,
    first: int,
    trend: bool,
    weights: np.ndarray,
    areas: np.ndarray,
    tail_mean: float,
    tail_sd: float,
    out: np.ndarray,
) -> None:
    """∫ B² for each season's bridge, and their sum.

    A common trend takes 6 r (1 - r) times the seasons' mean of ∫ B from each bridge. The integral
    of that parabola times a bridge has the coordinates 12 λₖ times those of ∫ B.
    """
    results, period, terms = lanes(out), len(out) - 1, len(weights)
    draws, bends = zeros(terms + 2), zeros(period)
    for batch in range(results.shape[1]):
        stream, area, total = open_stream(key, first + batch, 0), spread(0.0), spread(0.0)
        for s in range(period):
            fill_normals(stream, draws)
            squares, bend = tail_mean + tail_sd * draws[terms], spread(0.0)
            for k in range(terms):
                squares += weights[k] * draws[k] * draws[k]
                bend += 12.0 * weights[k] * areas[k] * draws[k]
                area += areas[k] * draws[k] * (trend / period)
            results[s, batch], bends[s] = squares, bend
        for s in range(period):
            results[s, batch] += area * (1.2 * area - 2.0 * bends[s])
            total += results[s, batch]
        results[period, batch] = total


def _prepare_cvm(df: int, level: int) -> LimitKernel:
    roots, mean, sd = _series(level, _CVM_TERMS, 1)
    return lambda key, first, out: _cvm(key, first, df, roots**2, mean, sd, out)


cvm = cell_by_cell(lambda params: _prepare_cvm(params["df"], 1), single_output)
cvm2 = cell_by_cell(lambda params: _prepare_cvm(params["df"], 2), single_output)


@kernel
def _cvm(
    key: np.ndarray,
    first: int,
    df: int,
    weights: np.ndarray,
    tail_mean: float,
    tail_sd: float,
    out: np.ndarray,
) -> None:
    results, draws = lanes(out), zeros(len(weights) + 2)
    for batch in range(results.shape[1]):
        stream, total = open_stream(key, first + batch, 0), df * tail_mean
        for _ in range(df):
            fill_normals(stream, draws)
            total += tail_sd * draws[len(weights)]
            for k in range(len(weights)):
                total += weights[k] * draws[k] * draws[k]
        results[0, batch] = total
