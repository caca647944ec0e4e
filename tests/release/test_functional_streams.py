"""A seed gives a functional the values that it always gave, so a stored run can be extended.

Any change in the choice of the grid changes them.
"""

import numpy as np

import cvgen
from cvgen import brownian as bm

PINNED = {
    "ito": [0.4053469, 1.070694, 0.6022782],
    "integral": [0.0003485176, 0.0001690355, 5.043844e-05],
    "sup": [11.70285, 8.343098, 12.56897],
}


@cvgen.functional(tail=dict.fromkeys(PINNED, "upper"))
def pinned(draw):
    W, r = draw.motion(2), draw.time
    V = bm.residual(bm.ou(W, -12), 1, r >= 1 / 3)
    return {
        "ito": bm.ito(V[0], W[1]) + draw.normal(),
        "integral": bm.integral(bm.cumulate(V[0]) ** 2, between=(0.2, 1)),
        "sup": bm.sup(W @ W / r, between=(0.05, 0.9)),
    }


def test_a_functional_gives_its_released_values():
    runs = cvgen.simulate(pinned, replications=18, seed=7, workers=1)
    for output, expected in PINNED.items():
        np.testing.assert_allclose(runs[output][[0, 15, 17]], expected, rtol=1e-5, err_msg=output)
