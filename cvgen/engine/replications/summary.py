"""A summary of any number of draws, in a fixed size, that merges exactly.

It is a histogram on the leading bits of each single-precision value. It drops the fewest bits
that leave at most `BINS` bins occupied, as UDDSketch does (Epicoco et al. 2020). So it adapts to
any scale, holds a discrete law exactly, and depends on neither the order nor the grouping of the
draws.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

BINS = 4096
HEADER = ("shift", "bins", "lowest", "highest", "failures", "first_failure")
WIDTH = len(HEADER) + 2 * BINS

_SIGN = np.uint32(1 << 31)
_MOST_COUNTED = 8 * BINS  # up to this many bins, empty ones included, counting beats sorting


@dataclass(frozen=True)
class Summary:
    """Counts of finite values by bin.

    Attributes
    ----------
    shift
        How many trailing bits of a value's key are dropped.
    bins, counts
        The occupied bins in ascending order, as shifted keys, and the values in each.
    lowest, highest
        The keys of the extreme values.
    """

    shift: int
    bins: np.ndarray
    counts: np.ndarray
    lowest: int = 2**32 - 1
    highest: int = 0

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the arrays as short bytes. Dask would send each array as a frame of its own."""
        narrow = np.min_scalar_type(self.counts.max(initial=0)).newbyteorder("<")
        arrays = self.bins.astype("<u4").tobytes(), self.counts.astype(narrow).tobytes()
        return _unpickled, (self.shift, *arrays, narrow.str, self.lowest, self.highest)

    @cached_property
    def size(self) -> int:
        """The number of values."""
        return int(self.counts.sum())

    def order_statistics(self, ranks: np.ndarray) -> np.ndarray:
        """The values with these ranks, counted from 0, interpolated within their bins."""
        lower, upper, before, tilt = self._shape
        i = np.searchsorted(before, ranks, side="right") - 1
        share, a = (ranks - before[i] + 0.5) / self.counts[i], tilt[i]
        position = 2 * share / (1 - a + np.sqrt((1 - a) ** 2 + 4 * a * share))
        position = np.where(ranks == 0, 0, np.where(ranks == self.size - 1, 1, position))
        return np.asarray(lower[i] + position * (upper[i] - lower[i]))

    def count_up_to(self, x: np.ndarray) -> np.ndarray:
        """How many values are at most x, interpolated within its bin."""
        lower, upper, before, tilt = self._shape
        i = np.maximum(np.searchsorted(lower, x, side="right") - 1, 0)
        with np.errstate(divide="ignore", invalid="ignore"):
            u = np.where(x >= upper[i], 1, np.clip((x - lower[i]) / (upper[i] - lower[i]), 0, 1))
        return np.asarray(before[i] + self.counts[i] * (u + tilt[i] * u * (u - 1)))

    @cached_property
    def _shape(self) -> tuple[np.ndarray, ...]:
        """Each bin's ends, the count before it, and the tilt of a linear density within it."""
        first = self.bins << self.shift
        lower = _values(np.maximum(first, self.lowest))
        upper = _values(np.minimum(first | (1 << self.shift) - 1, self.highest))
        tilt = np.zeros(len(lower))
        if self.shift:
            with np.errstate(divide="ignore", invalid="ignore"):
                density = self.counts / (upper - lower)
                slopes = np.diff(density) / np.diff((lower + upper) / 2)
                left, right = slopes[:-1], slopes[1:]
                # Van Leer's limiter: no tilt at a peak, and little beside a jump.
                slope = np.where(left * right > 0, 2 * left * right / (left + right), 0)
                tilt[1:-1] = slope * ((upper - lower) / (2 * density))[1:-1]
        tilt = np.clip(np.nan_to_num(tilt), -1, 1)
        return lower, upper, np.cumsum(self.counts) - self.counts, tilt


EMPTY = Summary(0, np.empty(0, np.uint32), np.empty(0, np.int64))


def _unpickled(shift: int, bins: bytes, counts: bytes, kind: str, *extremes: int) -> Summary:
    wide = np.frombuffer(counts, kind).astype(np.int64)
    return Summary(shift, np.frombuffer(bins, "<u4"), wide, *extremes)


def summarise(values: np.ndarray, earlier: Summary = EMPTY) -> Summary:
    """The summary of single-precision values, and of any earlier ones. NaN is left out."""
    return _by_counting(values, earlier) or _merge_two(earlier, _by_sorting(values))


def _by_counting(values: np.ndarray, earlier: Summary) -> Summary | None:
    """The same as sorting and merging, at a fraction of the cost, for many positive values."""
    if len(values) <= BINS or not (least := values.min()) > 0:
        return None
    bits, sign = values.view(np.uint32), int(_SIGN)
    lowest = min(int(least.view(np.uint32)) | sign, earlier.lowest)
    highest = max(int(bits.max()) | sign, earlier.highest)
    shift = max(((highest - lowest) // _MOST_COUNTED).bit_length(), earlier.shift)
    first = lowest >> shift
    places = bits | _SIGN
    places >>= shift
    places -= first
    counts = np.zeros((highest >> shift) - first + 1, np.int64)
    np.add.at(counts, places.astype(np.intp), 1)  # this is quicker than bincount
    whole = _from_counts(counts, shift, lowest, highest, [earlier])
    finer_might_fit = whole.shift == shift > earlier.shift
    return None if finer_might_fit else whole


def _from_counts(
    counts: np.ndarray, shift: int, lowest: int, highest: int, others: Iterable[Summary]
) -> Summary:
    """The summary of a count for every bin from the lowest key's on, with others' added to it."""
    first = lowest >> shift
    for other in others:
        places = (other.bins >> shift - other.shift).astype(np.intp) - first
        np.add.at(counts, places, other.counts)
    occupied = np.flatnonzero(counts > 0)
    bins = (occupied + first).astype(np.uint32)
    if len(bins) > BINS:
        return _coarsened(shift, bins, counts[occupied], lowest, highest)
    return Summary(shift, bins, counts[occupied], lowest, highest)


def _by_sorting(values: np.ndarray) -> Summary:
    ordered = sort_finite(values)
    if not len(ordered):
        return EMPTY
    ordered += np.float32(0)  # -0.0 becomes 0.0
    bits = ordered.view(np.uint32)
    shift, starts = _bin_starts(bits)
    lowest, highest = _keys(bits[[0, -1]]).tolist()
    counts = np.diff(starts, append=len(bits))
    return Summary(shift, _keys(bits[starts]) >> shift, counts, lowest, highest)


def merge(summaries: Iterable[Summary]) -> Summary:
    """The summary of all their values together."""
    return reduce(_merge_two, summaries, EMPTY)


def sort_finite(values: np.ndarray) -> np.ndarray:
    """The values that are not NaN, in ascending order."""
    ordered = np.sort(values)
    return ordered[: np.searchsorted(ordered, np.float32(np.nan))]


def pack(summary: Summary, failures: int, first_failure: int) -> np.ndarray:
    """One block's summary and failures as `WIDTH` unsigned 32-bit words."""
    row, size = np.zeros(WIDTH, "<u4"), len(summary.bins)
    row[: len(HEADER)] = (
        summary.shift,
        size,
        summary.lowest,
        summary.highest,
        failures,
        first_failure,
    )
    row[len(HEADER) :].reshape(2, BINS)[:, :size] = summary.bins, summary.counts
    return row


def unpack(row: np.ndarray) -> Summary:
    """The summary that `pack` wrote."""
    shift, size, lowest, highest = row[:4].tolist()
    bins, counts = row[len(HEADER) :].reshape(2, BINS)[:, :size]
    return Summary(shift, bins.copy(), counts.astype(np.int64), lowest, highest)


def unpack_failures(row: np.ndarray) -> tuple[int, int]:
    """The number of failures in the block, and the position of the first."""
    return int(row[HEADER.index("failures")]), int(row[HEADER.index("first_failure")])


def _merge_two(a: Summary, b: Summary) -> Summary:
    if not (len(a.bins) and len(b.bins)):
        return a if len(a.bins) else b
    shift, extremes = max(a.shift, b.shift), (min(a.lowest, b.lowest), max(a.highest, b.highest))
    spanned = (extremes[1] >> shift) - (extremes[0] >> shift) + 1
    if spanned <= _MOST_COUNTED:
        return _from_counts(np.zeros(spanned, np.int64), shift, *extremes, [a, b])
    bins = np.concatenate([a.bins >> shift - a.shift, b.bins >> shift - b.shift])
    order = np.argsort(bins, kind="stable")
    counts = np.concatenate([a.counts, b.counts])
    return _coarsened(shift, bins[order], counts[order], *extremes)


def _coarsened(shift: int, bins: np.ndarray, counts: np.ndarray, *extremes: int) -> Summary:
    """The summary of ascending bins, which may repeat and may be too many."""
    more, starts = _bin_starts(bins)
    return Summary(shift + more, bins[starts] >> more, np.add.reduceat(counts, starts), *extremes)


def _bin_starts(bits: np.ndarray) -> tuple[int, np.ndarray]:
    """The least shift that leaves at most `BINS` runs of equal words, and where they start."""
    changes = bits[1:] ^ bits[:-1]
    low, high = 0, 20  # 2**(32 - 20) is BINS
    while low < high:
        middle = (low + high) // 2
        if np.count_nonzero(changes >= 1 << middle) < BINS:
            high = middle
        else:
            low = middle + 1
    return low, np.concatenate([[0], np.flatnonzero(changes >= 1 << low) + 1])


def _keys(bits: np.ndarray) -> np.ndarray:
    """Unsigned words that sort as the floats with these bits do."""
    return np.where(bits & _SIGN, ~bits, bits | _SIGN)


def _values(keys: np.ndarray) -> np.ndarray:
    return np.where(keys & _SIGN, keys ^ _SIGN, ~keys).view(np.float32).astype(float)
