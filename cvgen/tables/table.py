"""A table: the surfaces of one statistic, and where they came from."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from cvgen.model.errors import counted
from cvgen.model.parameter import Parameter, Params, params_key
from cvgen.model.statistic import Output, Statistic
from cvgen.tables.surfaces.surface import Surface


@dataclass(frozen=True)
class Provenance:
    """How a table was made.

    Attributes
    ----------
    replications
        The total over its cells.
    processes
        The names of the processes that drew its samples.
    versions
        Of cvgen, its random streams and the libraries that computed it.
    command
        Remakes it.
    findings
        Sentences on its true size and on an extrapolated limit, if `cvgen.tabulate` made it.
    """

    experiment: str
    seed: int
    cells: int
    replications: int
    processes: tuple[str, ...]
    versions: dict[str, str]
    command: str
    findings: tuple[str, ...] = ()

    def __str__(self) -> str:
        versions = ", ".join(f"{name} {version}" for name, version in self.versions.items())
        found = "".join(f"{sentence} " for sentence in self.findings)
        return (
            f"Experiment {self.experiment}: {self.replications:,} replications in {self.cells:,} "
            f"cells, seed {self.seed} ({versions}). {found}Remade by: {self.command}"
        )


@dataclass(frozen=True, repr=False)
class Table:
    """The fitted surfaces of one statistic. It holds all that a lookup needs, as data.

    Attributes
    ----------
    built_in
        Whether the statistic is cvgen's. A user's own may have the same name.
    """

    statistic: str
    title: str
    parameters: tuple[Parameter, ...]
    provenance: Provenance
    surfaces: tuple[Surface, ...]
    built_in: bool = field(default=False, kw_only=True)

    def __repr__(self) -> str:
        return f"<Table of {self.statistic}: {counted(len(self.surfaces), 'surface')}>"

    def find(self, params: Params, output: str) -> Surface | None:
        """The surface that holds for these complete parameters, if there is one."""
        return next((s for s in self.with_fixed(params, output) if s.region.spans(params)), None)

    def with_fixed(self, params: Params, output: str) -> Iterator[Surface]:
        """The surfaces whose fixed parameters are these, whatever their ranges."""
        for spanned, surfaces in self._index.items():
            fixed = {name: value for name, value in params.items() if name not in spanned}
            yield from surfaces.get((output, params_key(fixed)), ())

    @property
    def stand_in(self) -> Statistic:
        """The statistic as far as the table knows it, for when its code is not at hand."""
        outputs = tuple(dict.fromkeys(Output(s.output, s.tail) for s in self.surfaces))
        return Statistic(self.statistic, self.title, self.parameters, lambda params: outputs)

    @cached_property
    def _index(self) -> dict[frozenset[str], dict[Hashable, list[Surface]]]:
        index: dict[frozenset[str], dict[Hashable, list[Surface]]] = {}
        for surface in self.surfaces:
            by_key = index.setdefault(frozenset(surface.region.ranges), {})
            by_key.setdefault((surface.output, params_key(surface.region.fixed)), []).append(
                surface
            )
        return index
