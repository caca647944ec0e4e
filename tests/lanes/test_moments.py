import numpy as np

from cvgen.engine.design.cell import stream_key
from cvgen.lanes.arrays import lanes, zeros
from cvgen.lanes.brownian import brownian_moments
from cvgen.lanes.compile import kernel
from cvgen.lanes.layout import LANES, allocate, from_lanes
from cvgen.lanes.moments import seasonal_sums
from cvgen.lanes.random import open_stream


@kernel
def sum_by_season(x, first, sums):
    seasonal_sums(lanes(x), first, len(sums), lanes(sums))


@kernel
def motions(key, terms, out):
    batches, z, w = lanes(out), zeros((2, terms)), zeros((2, terms))
    for batch in range(len(batches)):
        brownian_moments(open_stream(key, batch, 0), z, w, batches[batch, 0], batches[batch, 1])


def test_seasonal_sums_match_their_definition():
    x, sums = np.random.default_rng(0).normal(size=(30, LANES)), allocate(4)
    sum_by_season(x, 5, sums)
    for season in range(4):
        expected = sum(x[t] for t in range(5, 30) if t % 4 == season)
        np.testing.assert_allclose(sums[season], expected, atol=1e-12)


def test_brownian_moments_have_their_exact_means_even_with_few_terms():
    out = allocate(20_000, 2, 2, 2)
    motions(stream_key(1, "motions"), 4, out)
    squares, ito = np.moveaxis(from_lanes(out), 0, -1)
    exact = [(squares[0, 0], 1 / 2), (ito[0, 0] ** 2, 1 / 2), (ito[0, 1] ** 2, 1 / 2)]
    exact += [(ito[1, 0] ** 2, 1 / 2), (ito[0, 1] * ito[1, 0], 0), (squares[0, 1], 0)]
    for draws, mean in exact:
        assert abs(draws.mean() - mean) < 4 * draws.std() / np.sqrt(draws.size)
