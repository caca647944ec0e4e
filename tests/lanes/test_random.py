import math

import numpy as np
import pytest
from scipy import stats

from cvgen.engine.design.cell import stream_key
from cvgen.lanes.arrays import bit_zeros, lanes, zeros
from cvgen.lanes.compile import kernel
from cvgen.lanes.layout import LANES, allocate, from_lanes
from cvgen.lanes.random import fill_normals, next_bits, normal_pair, open_stream, uniform
from cvgen.lanes.values import from_bits, to_bits

KEY = stream_key(1, "test")


@kernel
def raw_words(state, out):
    stream, start, words = bit_zeros(4), lanes(state), lanes(out)
    for i in range(4):
        stream[i] = to_bits(start[i])
    for i in range(len(words)):
        words[i] = from_bits(next_bits(stream))


@kernel
def fill(key, first, substream, out):
    batches = lanes(out)
    for batch in range(len(batches)):
        fill_normals(open_stream(key, first + batch, substream), batches[batch])


@kernel
def one_at_a_time(key, out):
    values = lanes(out)
    stream = open_stream(key, 0, 0)
    values[0], values[1] = from_bits(next_bits(stream)), uniform(open_stream(key, 0, 0))
    values[2], values[3] = normal_pair(open_stream(key, 0, 0))
    row = zeros(3)
    fill_normals(open_stream(key, 0, 0), row)
    values[4], values[5] = row[0], row[1]


def normals(replications, length, key=KEY, first=0, substream=0):
    out = allocate(replications // LANES, length)
    fill(key, first, substream, out)
    return from_lanes(out)


def test_xoshiro_gives_the_reference_sequence():
    state = np.repeat(np.array([[1], [2], [3], [4]], dtype=np.uint64), LANES, axis=1)
    out = allocate(6)
    raw_words(state.view(float), out)
    # The output of Blackman and Vigna's C code from the state (1, 2, 3, 4)
    known = [
        41943041,
        58720359,
        3588806011781223,
        3591011842654386,
        9228616714210784205,
        9973669472204895162,
    ]
    assert (out.view(np.uint64) == np.array(known, dtype=np.uint64)[:, None]).all()


def test_normals_are_the_box_muller_transform_of_the_bits():
    out = allocate(6)
    one_at_a_time(KEY, out)
    for word, (u, x, y, filled_x, filled_y) in zip(out[0].view(np.uint64), out[1:].T, strict=True):
        high, low = int(word) >> 24, int(word) % 2**22
        assert u == 1 - (int(word) >> 12) / 2**52
        radius = math.sqrt(-2 * math.log(1 - high / 2**40))
        angle = math.pi / 2 * ((low + 0.5) / 2**22 - 0.5)
        expected = radius * abs(math.sin(angle)), radius * math.cos(angle)
        assert sorted([abs(x), abs(y)]) == pytest.approx(expected, rel=1e-13)
        assert (filled_x, filled_y) == (x, y)


def test_moments_tails_and_shape_are_normal():
    z = normals(40_000, 101).ravel()
    for power, mean, variance in [(1, 0, 1), (2, 1, 2), (3, 0, 15), (4, 3, 96)]:
        assert abs(np.mean(z**power) - mean) < 4 * math.sqrt(variance / z.size)
    for tail in (z > 3, z < -3, z > 4, z < -4):
        expected = z.size * stats.norm.sf(np.abs(z[tail]).min().round())
        assert abs(tail.sum() - expected) < 4 * math.sqrt(expected)
    assert stats.kstest(z[:500_000], "norm").pvalue > 1e-3


@pytest.mark.parametrize(
    "neighbour",
    [
        lambda z: np.roll(z, 1, axis=0),
        lambda z: np.roll(z, 1, axis=1),
        lambda z: normals(*z.shape, first=1),
        lambda z: normals(*z.shape, substream=1),
        lambda z: normals(*z.shape, key=stream_key(2, "test")),
        lambda z: normals(*z.shape, key=stream_key(1, "another cell")),
    ],
    ids=["lane", "time", "batch", "substream", "seed", "cell"],
)
def test_neighbours_are_independent(neighbour):
    z = normals(160_000, 4)  # the first draws, where poor seeding would show
    other = neighbour(z)
    for a, b in [(z, other), (z**2 - 1, other**2 - 1)]:
        correlation = (a * b).mean(axis=0) / (a.std() * b.std())
        assert np.abs(correlation).max() < 4 / math.sqrt(len(z))


def test_a_replication_depends_only_on_its_number():
    assert np.array_equal(normals(64, 7)[32:], normals(32, 7, first=32 // LANES))
