"""Moments of Brownian motion on [0, 1], from its expansion in Legendre polynomials.

In the orthonormal basis P₀ = 1, P₁ = √3 (2r - 1), ... the coordinates z of dW are independent
normals, and those of W are wₖ = bₖ zₖ₋₁ - bₖ₊₁ zₖ₊₁ with bₖ = 1 / (2 √(4k² - 1)), except
w₀ = z₀ / 2 - b₁ z₁. No time step is taken, so there is no discretisation bias. The terms left out
are replaced by their mean, and in the Lévy areas by a normal with their variance.
"""

import math

from cvgen.lanes.arrays import LaneArray
from cvgen.lanes.compile import inlined, routine
from cvgen.lanes.moments import dot
from cvgen.lanes.random import Stream, fill_normals, normal_pair


@inlined
def _coupling(k: int) -> float:
    return 0.5 / math.sqrt(4.0 * k * k - 1.0)


@routine
def brownian_moments(
    stream: Stream, z: LaneArray, w: LaneArray, squares: LaneArray, ito: LaneArray
) -> None:
    """Draw independent motions, and fill ``squares`` = ∫ W W' dr and ``ito`` = ∫ W dW'.

    ``z`` and ``w``, both ``[motion, term]``, receive the coordinates. So ``z[i, 0]`` is Wᵢ(1) and
    ``w[i, 0]`` is ∫ Wᵢ.
    """
    count, terms = z.shape
    fill_normals(stream, z)
    for i in range(count):
        w[i, 0] = 0.5 * z[i, 0]
    for k in range(1, terms):
        b = _coupling(k)
        for i in range(count):
            w[i, k - 1] -= b * z[i, k]
            w[i, k] = b * z[i, k - 1]
    left_out = 1.0 / (8.0 * (2 * terms - 1))  # Σ bₖ² over k ≥ terms
    for i in range(count):
        squares[i, i] = dot(w[i], w[i]) + 2.0 * left_out
        ito[i, i] = 0.5 * (z[i, 0] * z[i, 0] - 1.0)
        for j in range(i):
            squares[i, j] = squares[j, i] = dot(w[i], w[j])
            ito[i, j] = dot(w[i], z[j]) + math.sqrt(2.0 * left_out) * normal_pair(stream)[0]
            ito[j, i] = z[i, 0] * z[j, 0] - ito[i, j]


@routine
def remove_polynomials(
    z: LaneArray, w: LaneArray, start: int, stop: int, squares: LaneArray, ito: LaneArray
) -> None:
    """Project the motions of `brownian_moments` off the polynomials of a range of degrees.

    The degrees from 0 up to 1 demean them, and those from 0 up to 2 detrend them.
    """
    for degree in range(start, stop):
        for i in range(len(z)):
            for j in range(len(z)):
                squares[i, j] -= w[i, degree] * w[j, degree]
                ito[i, j] -= w[i, degree] * z[j, degree]
