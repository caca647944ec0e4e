"""What a data-generating process is."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cvgen.model.errors import ParameterError
from cvgen.model.limits import MAX_PANEL_SERIES, MAX_SAMPLE_VALUES
from cvgen.model.parameter import NOBS, NSERIES, PERIOD, Parameter, Params, complete, defaults

# sampler(key, first, samples) fills samples[batch, time, series, lane] with the batches
# first, first + 1, ... of the stream that the two 64-bit words of key name.
Sampler = Callable[[np.ndarray, int, np.ndarray], None]

# Every process has these. In an experiment it takes them from the statistic.
SHAPE = (
    replace(NOBS, infinite=False),
    replace(NSERIES, maximum=MAX_PANEL_SERIES),
    replace(PERIOD, default=1, minimum=1),
)


def _none_idle(params: Params) -> tuple[str, ...]:
    return ()


def _no_recursion(params: Params) -> None:
    return None


@dataclass(frozen=True)
class Process:
    """A named way to draw samples.

    Attributes
    ----------
    parameters
        Its own, beside ``nobs``, ``nseries`` and ``period``.
    sampler
        Prepares the compiled sampler for complete parameters.
    check
        Raises `ParameterError` where valid parameters do not fit together.
    added
        The parameters that came after its first release. Their defaults must give the released
        values, because streams, stores, tables and cached laws do not name them there.
    fingerprint, compiled, cost, package
        As for a `Statistic`.
    idle
        The parameters that have no effect, given the values of the others. Reports leave them out.
    recursion
        (lag, a), where the samples are y_t = a y_(t-lag) + e_t from zeros, with standard normal
        white noise e. Otherwise None. It lets one path give samples of several lengths.
    """

    name: str
    title: str
    parameters: tuple[Parameter, ...]
    sampler: Callable[[Params], Sampler]
    check: Callable[[Params], None] | None = None
    added: tuple[str, ...] = ()
    fingerprint: Callable[[], str] | None = None
    compiled: bool = True
    cost: int = 1
    package: str | None = None
    idle: Callable[[Params], tuple[str, ...]] = _none_idle
    recursion: Callable[[Params], tuple[int, float] | None] = _no_recursion

    @property
    def implied(self) -> dict[str, Any]:
        """The values that the `added` parameters have wherever they are not named."""
        return defaults(self.parameters, self.added)

    def complete(self, given: Params) -> dict[str, Any]:
        """All the parameters, validated, with defaults filled in."""
        params = complete(self.name, SHAPE + self.parameters, given)
        if params["nobs"] * params["nseries"] > MAX_SAMPLE_VALUES:
            raise ParameterError(
                f"A sample holds at most {MAX_SAMPLE_VALUES:,} values; got nobs={params['nobs']} "
                f"and nseries={params['nseries']}."
            )
        if self.check:
            self.check(params)
        return params
