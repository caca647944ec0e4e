"""Measures that are quantiles, or differences of them."""

import math
from collections.abc import Iterator

from cvgen.reports.figure import Figure
from cvgen.reports.measures.target import Target
from cvgen.reports.spec import Measure


def quantile(measure: Measure, target: Target) -> Iterator[Figure]:
    values, errors = target.quantiles(measure.probabilities)
    for probability, value, error in zip(measure.probabilities, values, errors, strict=True):
        yield _figure(target, value, error, probability=probability)


def critical_value(measure: Measure, target: Target) -> Iterator[Figure]:
    values, errors = target.critical_values(measure.levels)
    for level, value, error in zip(measure.levels, values, errors, strict=True):
        yield _figure(target, value, error, level=level)


def median(measure: Measure, target: Target) -> Iterator[Figure]:
    (value,), (error,) = target.quantiles([0.5])
    yield _figure(target, value, error)


def iqr(measure: Measure, target: Target) -> Iterator[Figure]:
    (lower, upper), (a, b) = target.quantiles([0.25, 0.75])
    # Sample quartiles have correlation 1/3, whatever the law.
    yield _figure(target, upper - lower, math.sqrt(a * a + b * b - 2 * a * b / 3))


def _figure(target: Target, value: float, error: float, **at: float) -> Figure:
    cell, bias = target.cell, 0.0
    if cell.process is None and cell.statistic.limit_bias:
        bias = cell.statistic.limit_bias(cell.params, target.output) * abs(float(value))
    return target.figure(value, at, noise=float(error), noise_draws=target.successes, bias=bias)
