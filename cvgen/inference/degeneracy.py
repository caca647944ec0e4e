"""Refuses data in which nothing random is left to test."""

import numpy as np

from cvgen.data.containers import row_name
from cvgen.data.sample import Sample
from cvgen.families.least_squares import r_factor
from cvgen.model.errors import DataError

# Variation counts as none below this share of a series' range, plus the rounding of its level.
_NEGLIGIBLE = 1e-7
_ROUNDING = 256 * np.finfo(float).eps
_COLLINEAR = 1e-6
# A run of one value is named if it has this length, a whole year and this share of the sample.
_LEAST_FLAT, _FLAT_SHARE = 8, 0.1


def require_randomness(sample: Sample) -> None:
    """Raise a `DataError` for a deterministic series, or for one that others determine."""
    for name, series in zip(sample.names, sample.scaled.T, strict=True):
        if pattern := _pattern(series, sample.period):
            raise DataError(f"Nothing random is left in {name!r}: it is {pattern}.")
    if sample.nseries > 1:
        _require_independence(sample)


def flat_part(sample: Sample, share: float = _FLAT_SHARE) -> str:
    """Names the first series' longest run of one value, if it exceeds that share of the sample."""
    series = sample.values[:, 0]
    edges = np.r_[0, np.flatnonzero(series[1:] != series[:-1]) + 1, len(series)]
    longest = int(np.diff(edges).argmax())
    start, stop = edges[longest : longest + 2]
    if stop - start < max(_LEAST_FLAT, sample.period or 1) or stop - start <= share * len(series):
        return ""
    first, last = (
        row_name(sample.labels, sample.rows[row] if sample.labels is None else row)
        for row in (start, stop - 1)
    )
    side = "after" if start == 0 else "before" if stop == len(series) else "before or after"
    return (
        f"The series stays at {series[start]:.10g} for {stop - start} of its {len(series)} "
        f"observations, from {first} to {last}. Use only the part {side} that."
    )


def require_movement(sample: Sample) -> None:
    """Raise a `DataError` for a series that stands still for most of its length."""
    if flat := flat_part(sample, share=0.5):
        raise DataError(flat)


def _pattern(series: np.ndarray, period: int | None) -> str | None:
    """The deterministic pattern that the series follows, in words."""
    tolerance = _NEGLIGIBLE * np.ptp(series) + _ROUNDING * np.abs(series).max()

    def vanishes(differences: np.ndarray) -> bool:
        return bool(np.sqrt(np.mean(differences**2)) <= tolerance)

    if vanishes(series - series[0]):
        return "constant"
    steps = np.diff(series)
    # A test that takes no period must notice a repeating pattern too, so every length is tried.
    recurs = np.abs(steps[1 : len(steps) // 3 + 1] - steps[0]) <= 8 * tolerance
    for length in np.flatnonzero(recurs)[:1000] + 1:
        if vanishes(steps[length:] - steps[:-length]):
            if length == 1:
                return "a straight line"
            return f"a pattern that repeats every {length} observations, apart from any trend"
    if period and len(series) >= 3 * period + 4:
        annual = series[period:] - series[:-period]
        if vanishes(annual[period:] - annual[:-period]):
            return "a straight line in each season"
    return None


def _require_independence(sample: Sample) -> None:
    # Differencing also exposes columns that differ only by a trend or a fixed seasonal pattern.
    roomy = sample.period and sample.nobs > sample.period + 2 * sample.nseries + 2
    lag = sample.period if sample.period and roomy else 1
    scaled = sample.scaled
    changes = scaled[lag:] - scaled[:-lag]
    if len(changes) <= sample.nseries:
        return
    changes -= changes.mean(axis=0)
    lengths = np.linalg.norm(changes, axis=0)
    r = r_factor(changes / np.where(lengths > 0, lengths, 1))
    dependent = np.flatnonzero(np.abs(np.diag(r)) < _COLLINEAR)
    if not len(dependent):
        return
    column = dependent[0]
    weights = np.linalg.solve(r[:column, :column], r[:column, column])
    others = [repr(sample.names[j]) for j in np.flatnonzero(np.abs(weights) > 10 * _COLLINEAR)]
    if not others:
        raise DataError(f"Nothing random is left in {sample.names[column]!r}.")
    relation = "repeats" if len(others) == 1 else "is a combination of"
    raise DataError(
        f"The series are collinear: {sample.names[column]!r} {relation} {' and '.join(others)}, "
        "up to scale and deterministic terms. Leave one of them out."
    )
