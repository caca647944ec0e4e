"""A cell: one statistic with fixed parameters, on the samples of one process."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cvgen.model.errors import ParameterError
from cvgen.model.grids import Grids
from cvgen.model.parameter import Params, describe, without
from cvgen.model.process import SHAPE, Process
from cvgen.model.statistic import Statistic, is_limit


@dataclass(frozen=True)
class Cell:
    """What is simulated for one entry of a table. A limit law has no process.

    Attributes
    ----------
    outputs
        The names of the outputs that are kept.
    shared
        Whether it draws the same numbers as other cells with its process, or with its limit law.
    grids
        The coupled grids of a limit law that is extrapolated.
    """

    statistic: Statistic
    params: Params
    process: Process | None
    process_params: Params
    outputs: tuple[str, ...]
    shared: bool = True
    grids: Grids | None = None

    def __str__(self) -> str:
        text = f"{self.statistic.name}({describe(self.stated)})"
        if self.process is None:
            return text
        own = {p.name: self.process_params[p.name] for p in self.process.parameters}
        return f"{text} on {self.process.name}({describe(without(own, self.process.implied))})"

    @property
    def stated(self) -> Params:
        """The parameters that name the cell in streams and stores, the same in every release."""
        return without(self.params, self.statistic.implied)

    @property
    def process_stated(self) -> Params:
        """The same for its process."""
        return without(self.process_params, self.process.implied if self.process else {})

    @property
    def depth(self) -> int:
        """How many values a replication gives for each output: one, or one on each grid."""
        return len(self.grids.steps) if self.grids else 1

    @property
    def compiled(self) -> bool:
        """Whether both its statistic and its process are compiled."""
        return self.statistic.compiled and (self.process is None or self.process.compiled)

    @property
    def cost(self) -> int:
        """Its rough cost for each observation, as a multiple of a built-in cell's."""
        if not self.compiled:
            return 256
        return max(self.statistic.cost, self.process.cost if self.process else 1)

    @property
    def has_fingerprint(self) -> bool:
        """Whether its statistic or its process is code that can change while cvgen does not."""
        return any(owner and owner.fingerprint for owner in (self.statistic, self.process))

    @property
    def draws(self) -> str:
        """Names the random numbers that it uses. Cells with equal `draws` share them."""
        source: list[Any] = [self.statistic.name]
        if self.process is not None:
            source = [self.process.name, self.process_stated]
        if not self.shared:
            source += [self.statistic.name, self.stated]
        return draws_name(*source)


def draws_name(*contents: Any) -> str:
    """One spelling of the contents that key a stream."""
    return json.dumps(contents, sort_keys=True)


def stream_key(seed: int, draws: str) -> np.ndarray:
    """The two 64-bit words that select a stream."""
    digest = hashlib.sha256(f"{seed}:{draws}".encode()).digest()
    return np.frombuffer(digest[:16], dtype="<u8").astype(np.uint64)


def make_cell(
    statistic: Statistic,
    given: Params,
    process: Process | None = None,
    process_given: Params | None = None,
    outputs: Sequence[str] | None = None,
    shared: bool = True,
) -> Cell:
    """A validated cell. Without a process it is simulated under the statistic's null."""
    params = statistic.complete(given)
    if outputs is None:
        outputs = [output.name for output in statistic.outputs(params)]
    kept = tuple(statistic.output(params, name).name for name in outputs)
    if is_limit(params):
        if statistic.limit is None:
            raise ParameterError(f"{statistic.name} has no limit to simulate: give a finite nobs.")
        if process is not None:
            raise ParameterError(
                f"A limit law takes no process: give {statistic.name} a finite nobs, "
                f"or leave out {process.name}."
            )
        grids = statistic.grids(params) if statistic.grids else None
        return Cell(statistic, params, None, {}, kept, shared, grids)
    if process is None:
        if statistic.null is None:
            raise ParameterError(f"{statistic.name} has no null process: name a process.")
        process, process_given = statistic.null(params)
    settings = dict(process_given or {})
    for name in (parameter.name for parameter in SHAPE if parameter.name in params):
        if settings.setdefault(name, params[name]) != params[name]:
            raise ParameterError(
                f"{process.name} has {name}={settings[name]!r} but {statistic.name} has "
                f"{name}={params[name]!r}. Set it on the statistic alone."
            )
    process_params = process.complete(settings)
    if "nseries" not in params and process_params["nseries"] != 1:
        raise ParameterError(f"{statistic.name} tests one series; {process.name} draws several.")
    return Cell(statistic, params, process, process_params, kept, shared)
