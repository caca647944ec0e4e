"""``cvgen.sample``: draws from a process."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from cvgen.engine.replications.evaluate import draw
from cvgen.model.errors import ParameterError
from cvgen.model.parameter import Parameter, valid_seed
from cvgen.model.process import Process
from cvgen.processes.registry import find_process

_MOST_VALUES = 250_000_000

_COUNT = Parameter("replications", int, None, minimum=1)
_NUMBER = Parameter("replication", int, minimum=0, maximum=2**53)


def sample(
    process: str | Process | Mapping[str, Any],
    *,
    seed: int = 0,
    replication: int = 0,
    replications: int | None = None,
    stream: str | None = None,
    **params: Any,
) -> np.ndarray:
    """Draw samples from a process: the very ones that a simulation with this seed sees.

    Parameters
    ----------
    process : str, Process or mapping
        A built-in name, a user's process, or a mapping with ``name`` and parameters.
    seed : int, optional
        The experiment's seed.
    replication : int, optional
        The number of the sample, or of the first of several, counted from 0.
    replications : int, optional
        How many to draw. It adds a first axis to the result.
    stream : str, optional
        Only for a run with ``share_draws = false``, whose error messages give it.
    **params
        ``nobs``; ``period`` and ``nseries`` where they matter; and the process's own parameters.

    Returns
    -------
    numpy.ndarray
        ``[time]``, or ``[time, series]`` if ``nseries`` is given or is above one.

    Examples
    --------
    >>> cvgen.sample("seasonal_random_walk", nobs=40, period=4, replications=3).shape
    (3, 40)
    """
    if isinstance(process, Mapping):
        params = {**process, **params}
        process = params.pop("name", None)
    found = find_process(process)
    complete = found.complete(params)
    start, count = _NUMBER.clean(replication), _COUNT.clean(replications)
    seed = valid_seed(seed, any_size=True)
    if (size := (count or 1) * complete["nobs"] * complete["nseries"]) > _MOST_VALUES:
        raise ParameterError(
            f"That is {size:,} values, and one call draws at most {_MOST_VALUES:,}. "
            "Draw them in parts, with replication= as the start of each."
        )
    samples = draw(found, complete, seed, start, start + (count or 1), stream)
    if "nseries" not in params and complete["nseries"] == 1:
        samples = samples[:, :, 0]
    return np.array(samples if count else samples[0], order="C")
