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
_SIGN = np.uint64(2**63)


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
def _advance(a: Bits, b: Bits, c: Bits, d: Bits) -> tuple[Bits, Bits, Bits, Bits, Bits]:
    """One step of xoshiro256++: its output, and the new state."""
    total = a + d
    c ^= a
    d ^= b
    output = ((total << 23) | (total >> 41)) + a
    return output, a ^ d, b ^ c, c ^ (b << 17), (d << 45) | (d >> 19)


@routine
def next_bits(stream: Stream) -> Bits:
    """The next 64 random bits."""
    bits, a, b, c, d = _advance(stream[0], stream[1], stream[2], stream[3])
    stream[0], stream[1], stream[2], stream[3] = a, b, c, d
    return bits


@inlined
def _squared_radius(bits: Bits) -> Lanes:
    """A chi-square with two degrees of freedom, from the high 40 bits."""
    return -2.0 * log_positive(2.0 - from_bits((bits >> 24 << 12) | _ONE))


@inlined
def _on_circle(radius: Lanes, bits: Bits) -> tuple[Lanes, Lanes]:
    """The low 22 bits place the point in a quadrant, and the next two choose the quadrant."""
    cosine, sine = quarter_turn(from_bits(((bits & (2**22 - 1)) << 30) | _ONE) - (1.5 - 2.0**-23))
    signed = from_bits(to_bits(radius) ^ ((bits << 40) & _SIGN))
    x, y, swap = signed * cosine, signed * sine, top_bit(bits << 41)
    return where(swap, y, x), where(swap, x, y)


@routine
def uniform(stream: Stream) -> Lanes:
    """A uniform draw on (0, 1]."""
    return 2.0 - from_bits((next_bits(stream) >> 12) | _ONE)


@routine
def on_circle(stream: Stream, radius: Lanes) -> tuple[Lanes, Lanes]:
    """A uniform point on the circle of that radius."""
    return _on_circle(radius, next_bits(stream))


@routine
def normal_pair(stream: Stream) -> tuple[Lanes, Lanes]:
    """Two independent standard normals (Box and Muller 1958), from one word.

    The radius stops at 7.45, which a true pair passes once in 10¹² draws.
    """
    bits = next_bits(stream)
    return _on_circle(sqrt(_squared_radius(bits)), bits)


@routine
def fill_normals(stream: Stream, out: LaneArray) -> None:
    """Fill a contiguous array with the draws of `normal_pair`, in the order of its memory."""
    _fill_row(stream, flat(out))


@routine
def _fill_row(stream: Stream, row: LaneArray) -> None:
    # Three short loops keep their values in registers, where one long loop would not.
    pairs = len(row) >> 1
    a, b, c, d = stream[0], stream[1], stream[2], stream[3]
    for i in range(pairs):
        bits, a, b, c, d = _advance(a, b, c, d)
        row[2 * i + 1] = from_bits(bits)
    stream[0], stream[1], stream[2], stream[3] = a, b, c, d
    for i in range(pairs):
        row[2 * i] = _squared_radius(to_bits(row[2 * i + 1]))
    for i in range(pairs):
        row[2 * i], row[2 * i + 1] = _on_circle(sqrt(row[2 * i]), to_bits(row[2 * i + 1]))
    if len(row) & 1:
        row[len(row) - 1] = normal_pair(stream)[0]
