"""``cvgen.functional``: a user's expression in Brownian motions as a limit law."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from cvgen.custom.decorators import (
    Constant,
    Decorated,
    Function,
    Tail,
    declared_outputs,
    declared_parameters,
    own_name_of,
    title_of,
)
from cvgen.custom.functional_scope import FunctionalScope
from cvgen.custom.portable import Portable
from cvgen.families.registry import RESERVED_STATISTICS
from cvgen.functionals.graph import Node, needed
from cvgen.functionals.grid import choose_grid, is_rough
from cvgen.functionals.plain import Grid, evaluate
from cvgen.functionals.tracing import blaming, first_not_finite, sentence, trace
from cvgen.lanes.layout import LANES, allocate
from cvgen.model.errors import ParameterError, SimulationError
from cvgen.model.grids import FINER, Grids
from cvgen.model.parameter import Parameter, Params, describe
from cvgen.model.statistic import LimitKernel, Statistic

if TYPE_CHECKING:
    from cvgen.functionals.program import MachineCode

_REFINE = Parameter("refine", float, minimum=1 / 64, maximum=256)


@dataclass(frozen=True)
class Functional(Decorated):
    """A user's limit law. Calling it calls the user's function, so one can be part of another."""

    @property
    def __wrapped__(self) -> Function:
        assert isinstance(self.limit, _Limit)
        return self.limit.code.function


def functional(
    *,
    tail: Tail | Mapping[str, Tail | None],
    parameters: Iterable[Parameter] = (),
    name: str | None = None,
    refine: float = 1.0,
) -> Callable[[Function], Functional]:
    """Make a limit law of a function ``function(draw, **parameters)`` of Brownian motions.

    The result is a statistic without ``nobs``. It stands wherever the name ``"cvm"`` does.

    Parameters
    ----------
    tail : {"lower", "upper"} or mapping
        The side on which the test rejects. For several outputs, a mapping from each name to its
        tail, or to None for a by-product; the function then returns a tuple or a mapping.
    parameters : list of Parameter, optional
        The kinds and ranges of the function's arguments. One that is left out takes its kind
        from its annotation or its default.
    name : str, optional
        Its name in stores and tables. The default is the function's.
    refine : float, optional
        Multiplies the number of steps of time. Raise it if cvgen warns of a bias from the grid.

    Notes
    -----
    The function is written for one replication, with ``draw.motion(n)``, ``draw.normal(n)``,
    ``draw.time``, the words of `cvgen.brownian`, and NumPy's arithmetic and linear algebra. It is
    not called for each replication: it runs on symbols, and compiled code does the work. So it may
    branch on its parameters, but not on a random value; `cvgen.where` takes the place of that.

    Examples
    --------
    >>> from cvgen import brownian as bm
    >>> @cvgen.functional(tail="upper")
    ... def sup_wald(draw, p=1, trim=0.15):
    ...     W, r = draw.motion(p), draw.time
    ...     B = W - r * W(1)
    ...     return bm.sup((B * B).sum() / (r * (1 - r)), between=(trim, 1 - trim))
    >>> value = cvgen.distribution(sup_wald, p=2).critical_value(0.05)
    """
    outputs = declared_outputs(tail)
    refine = _REFINE.clean(refine)

    def build(function: Function) -> Functional:
        own_name = own_name_of(name, function, RESERVED_STATISTICS)
        own = declared_parameters(function, "draw, the source of its motions", parameters, {})
        if "nobs" in own:
            raise ParameterError(
                f"{own_name} is a limit law, so it has no nobs. Rename that argument, or use "
                "cvgen.statistic for a function of a sample."
            )
        limit = _Limit(Portable(function), own_name, tuple(o.name for o in outputs), refine)
        law = Functional(
            own_name,
            title_of(function, own_name),
            tuple(own.values()),
            outputs=Constant(outputs),
            check=limit.check,
            limit=limit,
            fingerprint=limit.fingerprint,
            may_tie=True,
            general_surface=True,
        )
        return replace(law, finer=partial(limit.finer, law))

    return build


@dataclass(frozen=True)
class _Limit:
    """Prepares the kernel of a functional for some cells.

    If it is `paired`, the kernel writes each output on a finer grid and then on its own.
    """

    code: Portable
    name: str
    outputs: tuple[str, ...]
    refine: float
    paired: bool = False

    def __call__(self, cells: Sequence[Params]) -> LimitKernel:
        kernels = [self.kernel(params) for params in cells]

        def run(key: np.ndarray, first: int, out: np.ndarray) -> None:
            for kernel, rows in zip(kernels, np.split(out, len(kernels)), strict=True):
                (kernel.run_paired if self.paired else kernel)(key, first, rows)

        return run

    def check(self, params: Params) -> None:
        """Find the user's mistakes before anything is sent to a worker or stored."""
        self.kernel(params)

    def kernel(self, params: Params) -> "_Kernel":
        return _traced(self, self.fingerprint(), tuple(params.items()))

    def fingerprint(self) -> str:
        return f"{self.code.fingerprint()}:{self.refine:g}"

    def finer(self, law: Statistic, params: Params) -> Statistic | None:
        """The same `law` on a finer grid beside its own, unless its own is known to be enough."""
        kernel = self.kernel(params)
        if not is_rough(needed(kernel.results)):
            return None
        steps = [len(grid.times) - 1 for grid in (kernel.grid.divided(FINER), kernel.grid)]
        grids = Grids(tuple(steps), powers=())
        return replace(law, limit=replace(self, paired=True), grids=Constant(grids))


@dataclass(frozen=True)
class _Kernel:
    """The kernel of a functional with fixed parameters."""

    label: str
    function: Function
    results: list[Node]
    grid: Grid

    @cached_property
    def program(self) -> "MachineCode":
        return self._assembled(self.grid)

    @cached_property
    def pair(self) -> tuple["MachineCode", "MachineCode"]:
        """The programs for a finer grid and for its own, which follow the same motions."""
        finer = self.grid.divided(FINER)
        return self._assembled(finer), self._assembled(self.grid, finer)

    def _assembled(self, grid: Grid, finer: Grid | None = None) -> "MachineCode":
        from cvgen.functionals.program import assemble  # which imports Numba

        with blaming(self.label, self.function):
            return assemble(self.results, grid, finer)

    def run_paired(self, key: np.ndarray, first: int, out: np.ndarray) -> None:
        """Write each output twice, from the two programs of `pair`."""
        values = allocate(len(self.results), out.shape[1])
        for position, program in enumerate(self.pair):
            program.run(key, first, values)
            out[position::2] = values

    def __call__(self, key: np.ndarray, first: int, out: np.ndarray) -> None:
        self.program.run(key, first, out)
        if not np.isfinite(out).all():
            batch, lane, row = np.argwhere(~np.isfinite(np.moveaxis(out, 0, -1)))[0]
            replication = int((first + batch) * LANES + lane)
            values = self.plain(key, replication)
            line, problem = first_not_finite(self.results[row], values, self.grid)
            raise SimulationError(
                sentence(self.label, line, f"in replication {replication}, {problem}")
            )

    def plain(self, key: np.ndarray, replication: int) -> dict[Node, np.ndarray]:
        """Every node of one replication, computed in NumPy from the same draws."""
        from cvgen.functionals.program import drawn

        return evaluate(
            needed(self.results), self.grid, lambda node: drawn(node, self.grid, key, replication)
        )


@lru_cache(maxsize=512)
def _traced(limit: _Limit, fingerprint: str, settings: tuple[tuple[str, Any], ...]) -> _Kernel:
    """Each block of a run asks for the same kernel. A new fingerprint makes it out of date."""
    function, params = limit.code.function, dict(settings)
    label = f"{limit.name}({describe(params)})"
    try:
        results = trace(function, params, limit.outputs, label)
    except ParameterError:
        # Only a function that needs the stand-ins gets them, since their arrays hold objects.
        results = trace(FunctionalScope(function).function, params, limit.outputs, label)
    with blaming(label, function):
        return _Kernel(label, function, results, choose_grid(needed(results), limit.refine))
