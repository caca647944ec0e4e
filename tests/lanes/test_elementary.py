import math

import numpy as np

from cvgen.lanes.arrays import lanes
from cvgen.lanes.compile import kernel
from cvgen.lanes.elementary import exp, log, quarter_turn
from cvgen.lanes.layout import LANES, allocate


@kernel
def all_four(arguments, out):
    x, values = lanes(arguments), lanes(out)
    for i in range(len(x)):
        values[0, i], values[1, i] = log(x[i]), exp(x[i])
        values[2, i], values[3, i] = quarter_turn(x[i])


def apply(x):
    out = allocate(4, len(x) // LANES)
    all_four(x.reshape(-1, LANES), out)
    return out.reshape(4, -1)


def test_log_matches_the_math_library():
    x = np.concatenate([np.geomspace(1e-300, 1e300, 8000), np.linspace(0.5, 2, 8000)])
    np.testing.assert_allclose(apply(x)[0], [math.log(v) for v in x], rtol=1e-15)


def test_log_is_nan_off_its_domain():
    assert np.isnan(apply(np.tile([0.0, -1.0, np.inf, np.nan], 4))[0]).all()


def test_exp_matches_the_math_library():
    x = np.linspace(-700, 700, 8000)
    np.testing.assert_allclose(apply(x)[1], [math.exp(v) for v in x], rtol=1e-13)
    edges = apply(np.tile([-800.0, 800.0, np.nan, 0.0], 4))[1, :4]
    np.testing.assert_array_equal(edges, [0, np.inf, np.nan, 1])


def test_cosine_and_sine_match_the_math_library():
    x = np.linspace(-0.5, 0.5, 8000)
    expected = [[f(math.pi / 2 * v) for v in x] for f in (math.cos, math.sin)]
    np.testing.assert_allclose(apply(x)[2:], expected, rtol=1e-15)
