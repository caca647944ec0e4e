"""Measures that sum up the replications of one output: its quantiles and its moments."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from cvgen.model.errors import ExperimentError
from cvgen.reports.coordinates import value_by_cell
from cvgen.reports.figure import Figure
from cvgen.reports.measures.target import Target
from cvgen.reports.spec import Measure


@dataclass(frozen=True)
class _Average:
    count: int
    mean: complex
    error: float


def quantile(measure: Measure, target: Target) -> Iterator[Figure]:
    values, errors = target.quantiles(measure.probabilities)
    for probability, value, error in zip(measure.probabilities, values, errors, strict=True):
        truncation = _truncation(target, probability, value)
        yield _quantile_figure(target, value, error, truncation, probability=probability)


def critical_value(measure: Measure, target: Target) -> Iterator[Figure]:
    values, errors = target.critical_values(measure.levels)
    for level, value, error in zip(measure.levels, values, errors, strict=True):
        truncation = _truncation(target, 1 - level if target.upper else level, value)
        yield _quantile_figure(target, value, error, truncation, level=level)


def median(measure: Measure, target: Target) -> Iterator[Figure]:
    (value,), (error,) = target.quantiles([0.5])
    yield _quantile_figure(target, value, error, _truncation(target, 0.5, value))


def iqr(measure: Measure, target: Target) -> Iterator[Figure]:
    (lower, upper), (a, b) = target.quantiles([0.25, 0.75])
    # Sample quartiles have correlation 1/3, whatever the law.
    error = math.sqrt(a * a + b * b - 2 * a * b / 3)
    truncation = _truncation(target, 0.25, lower) + _truncation(target, 0.75, upper)
    yield _quantile_figure(target, upper - lower, error, truncation)


def _truncation(target: Target, probability: float, value: float) -> float:
    """The most by which the truncation of a limit law moves its quantile at this probability."""
    share = target.cell.statistic.limit_bias
    if share is None or target.cell.process is not None:
        return 0.0
    return share(target.cell.params, probability) * abs(float(value))


def _quantile_figure(
    target: Target, value: float, error: float, bias: float, **at: float
) -> Figure:
    return target.figure(value, at, noise=float(error), noise_draws=target.successes, bias=bias)


def mean(measure: Measure, target: Target) -> Iterator[Figure]:
    average = _average(target, lambda x: x)
    yield _moment_figure(target, average.mean.real, average.error, average.count)


def bias(measure: Measure, target: Target) -> Iterator[Figure]:
    average = _average(target, lambda x: x)
    gap = average.mean - _truth(measure, target)
    # The error of a modulus is at most that of the complex mean, and near zero it is about that.
    value = abs(gap) if len(target.outputs) == 2 else gap.real
    yield _moment_figure(target, value, average.error, average.count)


def sd(measure: Measure, target: Target) -> Iterator[Figure]:
    yield _root_mean_square(target, _average(target, lambda x: x).mean)


def rmse(measure: Measure, target: Target) -> Iterator[Figure]:
    yield _root_mean_square(target, _truth(measure, target))


def hit(measure: Measure, target: Target) -> Iterator[Figure]:
    truth = _truth(measure, target).real
    # A run holds single precision, in which a fraction such as 0.3 is not exact.
    reach = measure.within + abs(truth) * float(np.finfo(np.float32).eps)
    average = _average(target, lambda x: (np.abs(x - truth) <= reach).astype(float))
    rate, inflation = float(np.clip(average.mean.real, 0, 1)), 1.0
    if target.cell.grids and 0 < rate < 1:
        inflation = average.count * average.error**2 / (rate * (1 - rate))
    yield target.figure(rate * measure.unit, unit=measure.unit, inflation=inflation)


def _truth(measure: Measure, target: Target) -> complex:
    truth = value_by_cell("truth", measure.truth, target.place)
    if truth.imag and len(target.outputs) == 1:
        raise ExperimentError(f"{target.output} is real, but its truth is {truth}.")
    return truth


def _root_mean_square(target: Target, centre: complex) -> Figure:
    squares = _average(target, lambda x: np.abs(x - centre) ** 2)
    root = math.sqrt(max(squares.mean.real, 0))
    return _moment_figure(target, root, squares.error / (2 * root) if root else 0.0, squares.count)


def _average(target: Target, term: Callable[[np.ndarray], np.ndarray]) -> _Average:
    """The mean of a term and its standard error, merged block by block (Chan et al. 1979)."""
    count, centre, squares = 0, 0j, 0.0
    for block in target.blocks():
        terms = term(block[:, ~np.isnan(block[0])])
        terms = terms[0] if len(terms) == 1 else target.weights @ terms
        if not len(terms):
            continue
        own = complex(terms.mean())
        share = len(terms) / (count + len(terms))
        squares += np.sum(np.abs(terms - own) ** 2) + np.abs(own - centre) ** 2 * count * share
        centre += (own - centre) * share
        count += len(terms)
    if count == 0:
        return _Average(0, complex(math.nan), math.nan)
    return _Average(count, centre, math.sqrt(squares) / count)


def _moment_figure(target: Target, value: float, error: float, count: int) -> Figure:
    failures = target.run.replications(target.index) - count
    return target.figure(value, failures=failures, noise=error, noise_draws=count)
