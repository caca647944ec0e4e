"""Random numbers, with a generator for each lane.

The generator is xoshiro256++ (Blackman and Vigna 2021). Its state is hashed from a key, the
replication's number and a substream's number, so a replication is the same wherever it runs.
"""

from typing import Any, TypeAlias

import numpy as np

from cvgen.lanes.arrays import LaneArray, bit_zeros, flat
from cvgen.lanes.compile import inlined, routine
from cvgen.lanes.elementary import log_positive, quarter_turn
from cvgen.lanes.layout import LANES
from cvgen.lanes.values import Bits, Lanes, from_bits, lane_numbers, sqrt, to_bits, top_bit, where

Stream: TypeAlias = Any  # the four words of state in each lane

# SplitMix64 (Steele, Lea and Flood 2014), which the authors of xoshiro advise for seeding
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIX_1 = np.uint64(0xBF58476D1CE4E5B9)
_MIX_2 = np.uint64(0x94D049BB133111EB)

_ONE = 0x3FF0000000000000


@inlined
def _mix(z: Bits) -> Bits:
    z = (z ^ (z >> 30)) * _MIX_1
    z = (z ^ (z >> 27)) * _MIX_2
    return z ^ (z >> 31)


@routine
def open_stream(key: np.ndarray, batch: int, substream: int) -> Stream:
    """The generators of one batch of replications.

    Substreams are independent. Give one to each series or frequency, so that its draws do not
    depend on how many others there are.
    """
    # Every step is a bijection, so no two states under one key are equal.
    first = _mix(lane_numbers() * _GOLDEN + np.uint64(batch * LANES) * _GOLDEN + key[0])
    second = _mix((first ^ key[1]) + np.uint64(substream + 1) * _GOLDEN)
    stream = bit_zeros(4)
    stream[0] = _mix(second + _GOLDEN)
    stream[1] = _mix(first + stream[0])
    stream[2] = second
    stream[3] = _mix(stream[1] + _GOLDEN)
    return stream


@inlined
def next_bits(stream: Stream) -> Bits:
    """The next 64 random bits."""
    a, b, c, d = stream[0], stream[1], stream[2], stream[3]
    total = a + d
    c ^= a
    d ^= b
    stream[0], stream[1], stream[2], stream[3] = a ^ d, b ^ c, c ^ (b << 17), (d << 45) | (d >> 19)
    return ((total << 23) | (total >> 41)) + a


@inlined
def _uniform(bits: Bits) -> Lanes:
    return 2.0 - from_bits((bits >> 12) | _ONE)


@inlined
def _radius(bits: Bits) -> Lanes:
    return sqrt(-2.0 * log_positive(_uniform(bits)))


@inlined
def _on_circle(radius: Lanes, bits: Bits) -> tuple[Lanes, Lanes]:
    """52 bits place the point in a quadrant, and two others choose the quadrant."""
    cosine, sine = quarter_turn(from_bits((bits >> 12) | _ONE) - 1.5)
    signed = where(top_bit(bits << 52), -radius, radius)
    x, y, swap = signed * cosine, signed * sine, top_bit(bits << 53)
    return where(swap, y, x), where(swap, x, y)


@routine
def uniform(stream: Stream) -> Lanes:
    """A uniform draw on (0, 1]."""
    return _uniform(next_bits(stream))


@routine
def on_circle(stream: Stream, radius: Lanes) -> tuple[Lanes, Lanes]:
    """A uniform point on the circle of that radius."""
    return _on_circle(radius, next_bits(stream))


@routine
def normal_pair(stream: Stream) -> tuple[Lanes, Lanes]:
    """Two independent standard normals (Box and Muller 1958). None exceeds 8.5 in size."""
    return on_circle(stream, _radius(next_bits(stream)))


@routine
def fill_normals(stream: Stream, out: LaneArray) -> None:
    """Fill a contiguous array with the draws of `normal_pair`, in the order of its memory."""
    _fill_row(stream, flat(out))


@routine
def _fill_row(stream: Stream, row: LaneArray) -> None:
    # Three short loops keep their values in registers, where one long loop would not.
    pairs = len(row) >> 1
    for i in range(2 * pairs):
        row[i] = from_bits(next_bits(stream))
    for i in range(pairs):
        row[2 * i] = _radius(to_bits(row[2 * i]))
    for i in range(pairs):
        row[2 * i], row[2 * i + 1] = _on_circle(row[2 * i], to_bits(row[2 * i + 1]))
    if len(row) & 1:
        row[len(row) - 1] = normal_pair(stream)[0]
