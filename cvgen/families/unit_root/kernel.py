"""The unit-root statistics across lanes. One kernel serves all four, on a transformed series."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from cvgen.families.least_squares import SINGULAR
from cvgen.families.seasons import complex_harmonics, waves
from cvgen.families.unit_root.definition import (
    LAG_RULES,
    chooses_on_residuals,
    intercepts_of,
    is_gls,
    most_lags,
    outputs,
    period_of,
    single_output,
    trends_of,
)
from cvgen.families.unit_root.factor import (
    choose_lags,
    drop_lags,
    hegy_statistics,
    maic_terms,
    ocsb_statistic,
)
from cvgen.families.unit_root.moments import column_moments, lag_moments, lengthen
from cvgen.families.unit_root.plain import Projection, projection
from cvgen.lanes.algebra import cholesky
from cvgen.lanes.arrays import flat, lanes
from cvgen.lanes.compile import kernel
from cvgen.lanes.layout import allocate
from cvgen.lanes.moments import dot
from cvgen.lanes.values import any_lane, spread
from cvgen.model.parameter import Params
from cvgen.model.statistic import Kernel, cell_by_cell


def _prepare(params: Params) -> Kernel:
    gls = projection(params, gls=True) if is_gls(params) else None
    ols = projection(params) if chooses_on_residuals(params) else None
    test = _tester(params, *((0, 0) if gls else (intercepts_of(params), trends_of(params))))

    def run(samples: np.ndarray, out: np.ndarray) -> None:
        tested = _residuals(samples, gls) if gls else samples
        test(tested, _residuals(samples, ols) if ols else tested, out)

    return run


def _prepare_engle_granger(params: Params) -> Kernel:
    terms, test = projection(params), _tester(params, 0, 0)

    def run(samples: np.ndarray, out: np.ndarray) -> None:
        errors = _residuals(samples, terms)
        test(errors, errors, out)

    return run


def _prepare_ocsb(params: Params) -> Kernel:
    test = _tester(params, 0, 0, ocsb=True)

    def run(samples: np.ndarray, out: np.ndarray) -> None:
        steps = allocate(len(samples), params["nobs"] - 1, 1)
        np.subtract(samples[:, 1:], samples[:, :-1], out=steps)
        test(steps, steps, out)

    return run


unit_roots = cell_by_cell(_prepare, outputs)
engle_granger = cell_by_cell(_prepare_engle_granger, single_output)
ocsb = cell_by_cell(_prepare_ocsb, single_output)


def _residuals(samples: np.ndarray, terms: Projection) -> np.ndarray:
    batches, nobs, count, _ = samples.shape
    out = allocate(batches, nobs, 1)
    _regress(samples, *terms, allocate(count + 1, nobs), out)
    return out


def _tester(params: Params, groups: int, trends: int, ocsb: bool = False) -> Callable[..., None]:
    """The test of some series with these terms, given the series that a lag rule sees.

    Where those are other series, the rule fits no terms.
    """
    period, lags, rule = period_of(params), most_lags(params), params["lags"]
    rows = params["nobs"] - ocsb - period - lags
    size = trends + period + lags + 3

    # The columns, as pairs of the variables of `moments`
    zero = 1 + trends
    terms = [(k, 0) for k in range(1, zero)]
    levels = [(size - 1, 0), *((zero + lag, 0) for lag in range(period, 1, -1))]
    response, *past = ((zero + lag, zero + lag + period) for lag in range(lags + 1))
    final = np.array([*past[::-1], *terms, *levels, response])
    always = levels[:2] if ocsb else levels if chooses_on_residuals(params) else terms + levels
    nested = np.array([*always, *past, response]) if rule in LAG_RULES else final[:0]

    penalty = {"aic": 2.0, "maic": 2.0, "bic": math.log(rows)}.get(rule, 0.0) / rows
    dof = rows - groups - trends - (2 if ocsb else period)
    weights, filters = _waves(period)
    # Numba compiles no branch that asks for an argument which is None.
    modes = filters if rule == "maic" else None, None if ocsb else weights, ocsb or None
    room = [allocate(count, size) for count in (groups, 4, size, size)]
    for array in room:
        array.fill(0.0)
    settings: tuple[Any, ...] = period, trends, nested, final, penalty, dof, *modes, *room
    return lambda tested, guide, out: _test(tested, guide, guide is tested, out, *settings)


def _waves(period: int) -> tuple[np.ndarray, np.ndarray]:
    """Two arrays ``[frequency, cosine or sine, level]``, in the order of the outputs.

    The first turns the levels' coefficients into those of the filtered levels. The second turns
    the levels into the filtered levels.
    """
    order = [0, *([period // 2] if period % 2 == 0 else []), *complex_harmonics(period)]
    weights, filters = np.zeros((2, len(order), 2, period))
    for row, harmonic in enumerate(order):
        for part, wave in enumerate(waves(np.arange(1, period + 1), period, harmonic).T):
            weights[row, part] = np.r_[wave.sum(), wave[:0:-1]] / (wave @ wave)
            filters[row, part] = np.r_[wave[0], wave[:0:-1] - wave[0]]
    return weights, filters


@kernel
def _test(
    tested: np.ndarray,
    guide: np.ndarray,
    same: bool,
    out: np.ndarray,
    period: int,
    trends: int,
    nested: np.ndarray,
    final: np.ndarray,
    penalty: float,
    dof: int,
    maic: np.ndarray | None,
    weights: Any,
    ocsb: bool | None,
    group_room: np.ndarray,
    vector_room: np.ndarray,
    raw_room: np.ndarray,
    factor_room: np.ndarray,
) -> None:
    series, guides, results = lanes(tested), lanes(guide), lanes(out)
    means, work = lanes(group_room), lanes(vector_room)
    raw, factor = lanes(raw_room), lanes(factor_room)
    most = len(final) - trends - period - 1
    first, values, extra = period + most, work[2], work[3][: most + 1]
    for batch in range(len(series)):
        y, chosen, lags = flat(series[batch]), spread(most), most
        if len(nested):
            u, size = flat(guides[batch]), len(nested)
            lag_moments(u, first, trends, means if same else means[:0], work, raw)
            column_moments(raw, trends, period, nested, factor)
            squares = factor[size - 1, size - 1]
            cholesky(factor, size)
            if maic is not None:
                maic_terms(factor, most, weights, maic, work, extra)
            least = SINGULAR * dot(u, u)
            chosen = choose_lags(factor, size, trends * same, squares, least, dof, penalty, extra)
            while lags and not any_lane(chosen == lags):
                lags -= 1
        if not (len(nested) and same):
            lag_moments(y, first, trends, means, work, raw)
        lengthen(y, first, trends, chosen + period, period + lags, means, work[0], raw)
        size, left = len(final) - most + lags, (dof + most) - 2.0 * chosen
        column_moments(raw, trends, period, final[most - lags :], factor)
        drop_lags(factor, size, lags, chosen)
        cholesky(factor, size)
        if weights is not None:
            hegy_statistics(factor, size, weights, left, work, values)
        if ocsb is not None:
            values[0] = ocsb_statistic(factor, size, period, left, work)
        values[len(results) - 1] = chosen
        for i in range(len(results)):
            results[i, batch] = values[i]


@kernel
def _regress(
    samples: np.ndarray, terms: np.ndarray, weights: np.ndarray, room: np.ndarray, out: np.ndarray
) -> None:
    """What is left of the first series after the terms of a `Projection` and the other series."""
    batches, results, others = lanes(samples), lanes(out), lanes(room)
    nobs, count = batches.shape[1:]
    coordinates, scales = others[0], others[count]
    for batch in range(len(batches)):
        sample = batches[batch]
        for a in range(count - 1, -1, -1):
            y = others[a] if a else flat(results[batch])
            for t in range(nobs):
                y[t] = sample[t, a]
            for k in range(len(terms)):
                coordinates[k] = dot(y, weights[k])
            for t in range(nobs):
                left = y[t]
                for k in range(len(terms)):
                    left -= terms[k, t] * coordinates[k]
                y[t] = left
            for b in range(count - 1, a, -1):
                x = others[b]
                slope = dot(y, x) * scales[b]
                for t in range(nobs):
                    y[t] -= slope * x[t]
            if a:
                scales[a] = 1.0 / dot(y, y)
