"""Draws many samples of a user's Numba process in one compiled call.

Handing a NumPy generator to compiled code costs more than most samples do, so it is done once.
"""

from typing import Any

import numba
import numpy as np

from cvgen.custom.own_code import Key, restart


@numba.njit
def fill(
    function: Any,
    generator: np.random.Generator,
    key: Key,
    first: int,
    samples: np.ndarray,
    options: tuple[Any, ...],
) -> bool:
    """Fill ``samples[replication, time, series]``, and say whether each had the right shape."""
    for position in range(len(samples)):
        with numba.objmode():
            restart(generator, key, first + position)
        sample = function(generator, *options)
        target = samples[position]
        if sample.ndim > 2 or len(sample) != len(target) or sample.size != target.size:
            return False
        # Assigning to a slice would take seconds to compile.
        values = target.reshape(-1)
        for i, value in enumerate(sample.flat):
            values[i] = value
    return True
