"""The largest eigenvalue of a real symmetric matrix in each lane.

Householder reflections make the matrix tridiagonal, and Laguerre's method then descends to the
largest root of its characteristic polynomial. That takes far less work than Jacobi rotations.
"""

import numpy as np

from cvgen.lanes.arrays import LaneArray
from cvgen.lanes.compile import routine
from cvgen.lanes.moments import dot
from cvgen.lanes.values import Lanes, any_lane, maximum, spread, sqrt, where

_MAX_STEPS = 50
_SETTLED = 1e-13


@routine
def top_eigenvalue(a: LaneArray, n: int, q: LaneArray) -> Lanes:
    """Of the matrix with this lower triangle, which is destroyed. `q` is room for a vector."""
    below, bound = spread(0.0), spread(-np.inf)  # Gershgorin's
    for k in range(n - 1, 0, -1):
        u = a[k][:k]
        length = sqrt(dot(u, u))
        bound, below = maximum(bound, a[k, k] + length + below), length
        signed = where(u[k - 1] < 0.0, -length, length)
        u[k - 1] += signed
        scale = 1.0 / (signed * u[k - 1])
        for i in range(k):
            line, entry = a[i], u[i]
            total = line[i] * entry
            for j in range(i):
                total += line[j] * u[j]
                q[j] += line[j] * entry
            q[i] = total
        shift = 0.5 * scale * dot(u, q)
        for i in range(k):
            q[i] = scale * (q[i] - shift * u[i])
            line, along, across = a[i], u[i], q[i]
            for j in range(i + 1):
                line[j] = line[j] - along * q[j] - across * u[j]
        u[0] = length * length
    x = maximum(bound, a[0, 0] + below)
    for _ in range(_MAX_STEPS):
        # The characteristic polynomial and its two derivatives, of each leading block in turn
        p, slope, curve = x - a[0, 0], spread(1.0), spread(0.0)
        p_before, slope_before, curve_before = spread(1.0), spread(0.0), spread(0.0)
        for k in range(1, n):
            gap, link = x - a[k, k], a[k, 0]
            curve, curve_before = gap * curve + 2.0 * slope - link * curve_before, curve
            slope, slope_before = gap * slope + p - link * slope_before, slope
            p, p_before = gap * p - link * p_before, p
        radicand = (n - 1) * ((n - 1) * slope * slope - n * p * curve)
        step = n * p / (slope + sqrt(abs(radicand)))
        moving = step > _SETTLED * abs(x)
        if not any_lane(moving):
            break
        x = where(moving, x - step, x)
    return x
