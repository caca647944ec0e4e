"""Functions for a user's statistic to call. They mean the same in Python and across lanes."""

from typing import Any

import numpy as np


def where(condition: Any, a: Any, b: Any) -> Any:
    """Choose `a` if the condition holds, and `b` if it does not.

    It takes the place of a branch on the data in code that runs many replications at once. Both
    `a` and `b` are computed, whichever is chosen.

    Parameters
    ----------
    condition : bool or array
        Join several conditions with ``&`` and ``|``.
    a, b : float or array
        Arrays are chosen entry by entry, as by `numpy.where`.

    Examples
    --------
    >>> cvgen.where(2.0 > 1.0, 10.0, 20.0)
    10.0
    """
    if isinstance(condition, bool | np.bool_) and np.isscalar(a) and np.isscalar(b):
        return a if condition else b
    return np.where(condition, a, b)
