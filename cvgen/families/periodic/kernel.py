"""The tests that fit a periodic autoregression, across lanes."""

import math
from functools import partial

import numpy as np

from cvgen.families.periodic.definition import (
    SEASON_STARTS,
    break_dates,
    break_outputs,
    f_break_outputs,
    f_outputs,
    lr_outputs,
    orders,
    seasonal_terms,
)
from cvgen.families.periodic.moments import (
    PRODUCTS,
    PeriodicModel,
    accumulate,
    season_moments,
    select_order,
    sweep,
)
from cvgen.families.periodic.newton import descend, least_rise, rise_at, scratch_for, take_extreme
from cvgen.lanes.arrays import LaneArray, clear, flat, lanes, zeros
from cvgen.lanes.compile import inlined, kernel, routine
from cvgen.lanes.elementary import log
from cvgen.lanes.layout import allocate
from cvgen.lanes.moments import dot
from cvgen.lanes.values import Lanes, Mask, any_lane, maximum, spread, where
from cvgen.model.parameter import Params
from cvgen.model.statistic import Kernel, cell_by_cell

_NO_BREAK = 0
_STEPS_FOR_A_BOUND = 2
_MOST_KEPT = 2**13  # entries of the fits that a search keeps, at 128 bytes each


def _model(params: Params) -> PeriodicModel:
    candidates, bic = orders(params), params["order"] == "bic"
    shape = params["nobs"], params["period"], seasonal_terms(params)
    return PeriodicModel(*shape, candidates[0], candidates[-1], bic, "nseries" in params)


def _dates(params: Params) -> np.ndarray:
    return np.array(break_dates(params) if "trim" in params else [_NO_BREAK], dtype=np.int64)


def _prepare_f(params: Params) -> Kernel:
    model, dates, search = _model(params), _dates(params), _prepare_lr(params)

    def run(samples: np.ndarray, out: np.ndarray) -> None:
        found = out[2] if "trim" in params else allocate(len(samples))
        found[:] = dates[0]
        if len(dates) > 1:
            search(samples, out)
        _periodicity(samples, model, dates, found, out)

    return run


def _prepare_lr(params: Params, against_ones: bool = False) -> Kernel:
    model, dates = _model(params), _dates(params)
    earlier = np.subtract.outer(range(model.period), range(model.highest + 1)) % model.period
    options = dates, earlier, min(model.period, SEASON_STARTS), against_ones
    return lambda samples, out: _likelihood_ratio(samples, model, *options, out)


periodicity = cell_by_cell(_prepare_f, f_outputs)
periodicity_break = cell_by_cell(_prepare_f, f_break_outputs)
periodic_unit_coefficients = cell_by_cell(partial(_prepare_lr, against_ones=True), lr_outputs)
boswijk_franses = periodic_cointegration = cell_by_cell(_prepare_lr, lr_outputs)
periodic_break = cell_by_cell(_prepare_lr, break_outputs)


@kernel
def _periodicity(
    samples: np.ndarray, model: PeriodicModel, dates: np.ndarray, found: np.ndarray, out: np.ndarray
) -> None:
    """F and the order, at the one of the `dates` that was `found` in each lane."""
    batches, results, width = lanes(samples), lanes(out), model.highest + 1
    y, sums = zeros(model.nobs), zeros((model.nobs + model.period, PRODUCTS + width))
    moments, pooled, misfit = zeros((width + 2, width)), zeros((width + 2, width)), zeros(width)
    for batch in range(len(batches)):
        for t in range(model.nobs):
            y[t] = batches[batch, t, 0]
        accumulate(y, model, sums)
        f, used = spread(math.nan), spread(math.nan)
        for date in dates:
            dated = lanes(found)[batch] == float(date)
            if not any_lane(dated):
                continue
            chosen = select_order(sums, model, date, moments, misfit)
            for order in range(model.lowest, width):
                here = dated & (chosen == float(order))
                if any_lane(here):
                    f = where(here, _f_ratio(sums, model, order, date, moments, pooled), f)
                    used = where(here, chosen, used)
        results[0, batch], results[1, batch] = f, used


@routine
def _f_ratio(
    sums: LaneArray,
    model: PeriodicModel,
    order: int,
    date: int,
    moments: LaneArray,
    pooled: LaneArray,
) -> Lanes:
    rss, dof = spread(0.0), 0
    clear(pooled)
    for season in range(model.period):
        dof += season_moments(sums, model, season, order, date, moments) - order - model.terms
        for i in range(order + 1):
            for j in range(order + 1):
                pooled[i, j] += moments[i, j]
        rss += _regress(moments, order)
    ratio = (_regress(pooled, order) / rss - 1.0) * (dof / ((model.period - 1) * order))
    return maximum(ratio, spread(0.0))


@kernel
def _likelihood_ratio(
    samples: np.ndarray,
    model: PeriodicModel,
    dates: np.ndarray,
    earlier: np.ndarray,
    starts: int,
    against_ones: bool,
    out: np.ndarray,
) -> None:
    """The largest LR over the dates. With `against_ones` it is that of φ = 1 within that model.

    Any loadings bound a date's LR from above. A few steps from the date before give a close bound,
    so the fit from all starts is needed only while some bound exceeds the best LR so far. It
    starts from the unrestricted fit, which is kept from the first pass if there is room.
    """
    batches, results, width = lanes(samples), lanes(out), model.highest + 1
    y, sums = zeros(model.nobs), zeros((model.nobs + model.period, PRODUCTS + width))
    moments, misfit = zeros((width + 2, width)), zeros(width)
    fits, work = zeros((model.period, width, width)), scratch_for(earlier)
    columns = zeros((batches.shape[2], model.nobs // model.period + 1))
    bounds, everywhere = zeros(len(dates)), spread(0.0) == 0.0
    searched = len(dates) if len(dates) > 1 else 0
    kept = searched if searched * len(flat(fits)) <= _MOST_KEPT else 0
    kept_fits, kept_orders = zeros((kept, model.period, width, width)), zeros(searched)
    for batch in range(len(batches)):
        _response(batches[batch], model.period, columns, y)
        accumulate(y, model, sums)
        bounds[0] = math.inf
        for s in range(model.period):
            work.a[s] = 1.0
        for i in range(searched):
            own = kept_fits[i] if kept else fits
            order = kept_orders[i] = _estimate(
                sums, model, dates[i], everywhere, moments, misfit, own
            )
            rss, steps = _pooled_rss(own), _STEPS_FOR_A_BOUND * (1 if i else 4)
            rise = descend(own, _highest(order), rss, steps, work)[0]
            bound = _ratio(rise, rss, order, model)
            bounds[i] = where(bound < math.inf, bound, math.inf)
        best, best_order, best_date = spread(-1.0), spread(math.nan), spread(math.nan)
        while True:
            position, bound = take_extreme(bounds, 1.0)
            unsettled = bound > best
            if not any_lane(unsettled):
                break
            order, date = spread(1.0), spread(0.0)
            for i in range(len(dates)):
                here = unsettled & (position == float(i))
                if not any_lane(here):
                    continue
                if kept:
                    chosen = kept_orders[i]
                    _copy_lanes(here, flat(kept_fits[i]), flat(fits))
                else:
                    chosen = _estimate(sums, model, dates[i], here, moments, misfit, fits)
                order, date = where(here, chosen, order), where(here, float(dates[i]), date)
            rss = where(unsettled, _pooled_rss(fits), math.inf)  # the others converge at once
            ratio = _ratio(least_rise(fits, _highest(order), rss, starts, work), rss, order, model)
            better = unsettled & ~(ratio <= best)  # a failed fit at a date that matters is kept
            best = where(better, ratio, best)
            best_order, best_date = where(better, order, best_order), where(better, date, best_date)
        if against_ones:
            for s in range(model.period):
                work.a[s] = 1.0
            rise = rise_at(fits, _highest(best_order), earlier, work.a)
            best = maximum(_ratio(rise, _pooled_rss(fits), best_order, model) - best, spread(0.0))
        results[0, batch], results[1, batch] = best, best_order
        if dates[0] != _NO_BREAK:
            results[2, batch] = best_date


@routine
def _response(sample: LaneArray, period: int, columns: LaneArray, y: LaneArray) -> None:
    """The series; of several, the first's residuals on a constant and the rest, by season."""
    nobs, last = len(sample), sample.shape[1] - 1
    if not last:
        for t in range(nobs):
            y[t] = sample[t, 0]
        return
    for season in range(period):
        years = (nobs - season + period - 1) // period
        for i in range(last + 1):
            column, total = columns[i, :years], spread(0.0)
            for year in range(years):
                column[year] = sample[season + year * period, last - i]
                total += column[year]
            mean = total * (1.0 / years)
            for year in range(years):
                column[year] -= mean
        for i in range(last):
            regressor = columns[i, :years]
            scale = 1.0 / dot(regressor, regressor)
            for j in range(i + 1, last + 1):
                column = columns[j, :years]
                slope = dot(regressor, column) * scale
                for year in range(years):
                    column[year] -= slope * regressor[year]
        for year in range(years):
            y[season + year * period] = columns[last, year]


@routine
def _regress(moments: LaneArray, order: int) -> Lanes:
    for k in range(1, order + 1):
        sweep(moments, order, k)
    return moments[0, 0]


@routine
def _estimate(
    sums: LaneArray,
    model: PeriodicModel,
    date: int,
    wanted: Mask,
    moments: LaneArray,
    misfit: LaneArray,
    fits: LaneArray,
) -> Lanes:
    """Fill the wanted lanes of `fits`, each at its own order and with zeros beyond it."""
    chosen = select_order(sums, model, date, moments, misfit)
    for order in range(model.lowest, model.highest + 1):
        here = wanted & (chosen == float(order))
        for season in range(model.period if any_lane(here) else 0):
            rows = season_moments(sums, model, season, order, date, moments)
            rss = _regress(moments, order)
            if model.seasonal_variances:
                moments[0, 0], variance = float(rows - order), rss * (1.0 / (rows - order))
                for i in range(1, order + 1):
                    for j in range(1, order + 1):
                        moments[i, j] *= variance
            _copy_lanes(here, flat(moments), flat(fits[season]))
    return chosen


@inlined
def _copy_lanes(wanted: Mask, source: LaneArray, target: LaneArray) -> None:
    """Fill the wanted lanes of the target from the start of the source."""
    for i in range(len(target)):
        target[i] = where(wanted, source[i], target[i])


@inlined
def _pooled_rss(fits: LaneArray) -> Lanes:
    total = spread(0.0)
    for season in range(len(fits)):
        total += fits[season, 0, 0]
    return total


@inlined
def _highest(order: Lanes) -> int:
    highest = 1
    while any_lane(order > float(highest)):
        highest += 1
    return highest


@inlined
def _ratio(rise: Lanes, rss: Lanes, order: Lanes, model: PeriodicModel) -> Lanes:
    return (float(model.nobs) - order) * log(1.0 + rise / rss)
