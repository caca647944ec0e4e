"""Sums and cross products of real series, one series in each lane."""

from cvgen.lanes.arrays import LaneArray
from cvgen.lanes.compile import inlined, routine
from cvgen.lanes.values import Lanes, spread


@inlined
def dot(x: LaneArray, y: LaneArray) -> Lanes:
    """Σ x[t] y[t] over the length of x. Either may be an array of plain numbers."""
    even, odd = spread(0.0), spread(0.0)  # two sums keep both multiply-add units busy
    for half in range(len(x) >> 1):
        even += x[2 * half] * y[2 * half]
        odd += x[2 * half + 1] * y[2 * half + 1]
    if len(x) & 1:
        even += x[len(x) - 1] * y[len(x) - 1]
    return even + odd


@routine
def seasonal_sums(x: LaneArray, first: int, period: int, out: LaneArray) -> None:
    """``out[s]`` = Σ x[t] over the t from `first` on with ``t % period == s``."""
    for start in range(first, first + period):
        total = spread(0.0)
        for t in range(start, len(x), period):
            total += x[t]
        out[start % period] = total
