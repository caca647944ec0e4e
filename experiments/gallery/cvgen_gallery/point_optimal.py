"""The point-optimal test of a unit root of Elliott, Rothenberg and Stock (1996)."""

import cvgen
from cvgen import brownian as bm


@cvgen.functional(tail="lower")
def point_optimal(draw, cbar=-7.0, c=0.0):
    """The best test against the root 1 + cbar / T, with no trend, when the root is 1 + c / T."""
    J = bm.ou(draw.motion(), c)
    return cbar**2 * bm.integral(J * J) - cbar * J(1) ** 2
