"""Lets any Numba function call `cvgen.where` and `cvgen.least_squares`.

Numba loads this module through an entry point, in every program that uses it, so keep it light.
"""

import numpy as np
from numba.core import types
from numba.extending import overload, register_jitable

from cvgen.custom import supplied

REAL = (types.Float, types.Integer, types.Boolean)


def init() -> None:
    """The entry point that Numba calls. Importing this module has done the work."""


@overload(supplied.where)
def _where(condition, a, b):  # type: ignore[no-untyped-def]
    if all(isinstance(kind, REAL) for kind in (condition, a, b)):
        return lambda condition, a, b: a if condition else b
    return lambda condition, a, b: np.where(condition, a, b)


@overload(supplied.inner, jit_options={"fastmath": {"reassoc"}})
def _inner(a, b):  # type: ignore[no-untyped-def]
    def without_a_temporary(a, b):  # type: ignore[no-untyped-def]
        total = 0.0
        for i in range(len(a)):
            total += a[i] * b[i]
        return total

    return without_a_temporary


@overload(supplied.subtract_multiple)
def _subtract_multiple(a, weight, b):  # type: ignore[no-untyped-def]
    def without_a_temporary(a, weight, b):  # type: ignore[no-untyped-def]
        for i in range(len(a)):
            a[i] -= weight * b[i]

    return without_a_temporary


for _function in (
    supplied.least_squares,
    supplied.regression_work,
    supplied.regress,
    supplied.orthogonalise,
    supplied.project,
):
    register_jitable(error_model="numpy")(_function)
