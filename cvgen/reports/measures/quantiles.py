"""Measures that are quantiles, or differences of them."""

import math
from collections.abc import Iterator

from cvgen.reports.figure import Figure
from cvgen.reports.measures.target import Target
from cvgen.reports.spec import Measure


def quantile(measure: Measure, target: Target) -> Iterator[Figure]:
    values, errors = target.quantiles(measure.probabilities)
    for probability, value, error in zip(measure.probabilities, values, errors, strict=True):
        bias = _bias(target, probability, value)
        yield _figure(target, value, error, bias, probability=probability)


def critical_value(measure: Measure, target: Target) -> Iterator[Figure]:
    values, errors = target.critical_values(measure.levels)
    for level, value, error in zip(measure.levels, values, errors, strict=True):
        bias = _bias(target, 1 - level if target.upper else level, value)
        yield _figure(target, value, error, bias, level=level)


def median(measure: Measure, target: Target) -> Iterator[Figure]:
    (value,), (error,) = target.quantiles([0.5])
    yield _figure(target, value, error, _bias(target, 0.5, value))


def iqr(measure: Measure, target: Target) -> Iterator[Figure]:
    (lower, upper), (a, b) = target.quantiles([0.25, 0.75])
    # Sample quartiles have correlation 1/3, whatever the law.
    error = math.sqrt(a * a + b * b - 2 * a * b / 3)
    bias = _bias(target, 0.25, lower) + _bias(target, 0.75, upper)
    yield _figure(target, upper - lower, error, bias)


def _bias(target: Target, probability: float, value: float) -> float:
    """The most by which the truncation of a limit law moves its quantile at this probability."""
    share = target.cell.statistic.limit_bias
    if share is None or target.cell.process is not None:
        return 0.0
    return share(target.cell.params, probability) * abs(float(value))


def _figure(target: Target, value: float, error: float, bias: float, **at: float) -> Figure:
    return target.figure(value, at, noise=float(error), noise_draws=target.successes, bias=bias)
