"""What a statistic is."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Protocol

import numpy as np

from cvgen.model.errors import ParameterError, unknown_name
from cvgen.model.grids import Grids
from cvgen.model.lazy import Lazy
from cvgen.model.limits import MAX_PANEL_SERIES, MAX_SERIES
from cvgen.model.parameter import Parameter, Params, complete, defaults
from cvgen.model.process import Process
from cvgen.model.surface_form import SurfaceForm, inverse_powers

# Both fill out[output, batch, lane] with every output of each cell, cell after cell.
# A cell's values never depend, by a single bit, on the cells that run beside it.
Kernel = Callable[[np.ndarray, np.ndarray], None]  # (samples[batch, time, series, lane], out)
LimitKernel = Callable[[np.ndarray, int, np.ndarray], None]  # (key, first batch, out)

# The null and the alternative, in words, for the outputs that match each pattern, such as "F_h*".
# The first match counts. In a result "{frequency}" becomes the output's own, as in "frequency π/2",
# "{season}" the season of an output "s1", "s2", ..., and "{first}" the name of the first series.
Wording = Mapping[str, tuple[str, str]]

# The probability of a value of at most x.
Cdf = Callable[[float], float]

# Tests of data stand above statistics and tables, whose `test` methods reach them through this.
apply_test = Lazy("cvgen.inference.catalogue", "apply_test")


@dataclass(frozen=True)
class Output:
    """One number that a statistic gives for each sample.

    Attributes
    ----------
    tail
        The side on which the test rejects. ``None`` marks a by-product with no null law,
        such as a selected lag order, a date or an estimate.
    harmonic
        h, where the output belongs to the one frequency 2πh/period.
    """

    name: str
    tail: Literal["lower", "upper"] | None
    harmonic: int | None = None


class Interval(NamedTuple):
    """A confidence interval for a parameter, with an estimate between its ends."""

    low: float
    estimate: float
    high: float


class ExactLaw(Protocol):
    """A distribution known without simulation. SciPy's frozen distributions qualify.

    One that is computed numerically has a ``resolution``: the least probability that it can tell.
    """

    def cdf(self, x: Any) -> Any: ...
    def sf(self, x: Any) -> Any: ...
    def ppf(self, q: Any) -> Any: ...


@dataclass(frozen=True)
class Law:
    """The cell and output whose null distribution serves a request.

    Attributes
    ----------
    note
        What a user should know about it, such as that it is the limit law or a conservative one.
    """

    params: Params
    output: str
    note: str = ""


def _no_exact_law(params: Params, output: str) -> None:
    return None


def _never(params: Params) -> bool:
    return False


def _usual_surface(params: Params) -> SurfaceForm:
    return inverse_powers() if "nobs" in params else SurfaceForm()


@dataclass(frozen=True)
class Statistic:
    """A named statistic: all that the engine, the tables and the test functions know of it.

    Every callable takes complete parameters. A statistic without ``nobs`` is a limit law only.

    Attributes
    ----------
    outputs
        Its outputs, in the order in which the kernels write them.
    check
        Raises `ParameterError` where valid parameters do not fit together.
    null
        The process under the null hypothesis, with that process's own parameters.
    plain
        The outputs for one sample ``[time, series]``, in NumPy.
    null_fit
        Fits a model of one sample with the null hypothesis imposed, for the checks of its residuals
        and for the bootstrap.
    kernel, limit
        Prepare the compiled code for some cells: in finite samples, which those cells share,
        and at ``nobs=inf``.
    law
        Maps a request to the one that stands for it: an equal law under one spelling, or a
        substitute where the true law depends on nuisance parameters.
    exact
        The exact law of an output, where one is known.
    inversion
        The law of an output by a numerical inversion that is too slow for a lookup, where one is
        known. Tables can be fitted to it, and are tested against it.
    surface
        The form of the response surface through a cell.
    limit_bias
        Where `limit` only approximates the limit law: the largest relative bias of the quantile
        at a probability.
    added
        The parameters that came after its first release. Their defaults must give the released
        values, because streams, stores, tables and cached laws do not name them there.
    added_in_place
        Those of them whose columns in a CSV export were released among the other parameters. The
        column of any other added parameter comes last, so that no released column moves.
    fingerprint
        Gives a digest of code that can change while cvgen does not, such as a user's. Such code is
        probed before a store is extended, keys its cached laws, and is checked for stray random
        numbers. It is a function because the code's helpers may be defined or changed later.
    compiled
        Whether the kernels are fast and release the GIL, so that threads and large blocks pay.
    cost
        Where they are compiled: their rough cost as a multiple of a built-in kernel's.
    package
        For a plug-in that was found by its name: the name and the version of its package.
    may_tie
        Whether an output may take some values with positive probability. Tables are then made from
        the draws, since a summary blurs ties.
    general_surface
        Whether the form of its response surface is unknown. Tables then try general forms, and
        extrapolate to a limit that cannot be simulated.
    grids
        The coupled grids from which a cell's limit law is extrapolated, if it is. The kernel of
        `limit` then writes each output on every grid, finest first, before the next output.
    hypotheses
        What its outputs test, in words. Without it, a result names the `null` process.
    scale_free
        Whether the outputs stay the same when each series is multiplied by a positive number.
        A test then computes on rescaled series, so that no units can overflow.
    level_free
        Whether, for these parameters, the outputs stay the same when a constant is added to each
        series. A test then takes out a level that is large enough to cost digits.
    forget
        Where the kernel is recorded from `plain`, and compared with it on the first samples that it
        sees: drops the recordings. Each run calls it, so that each run makes that comparison.
    finer
        Where a grid may bias a cell's limit law: the same statistic on coupled `grids` that begin
        with a finer one. Without that first grid, they give the law that the cell gives.
    """

    name: str
    title: str
    parameters: tuple[Parameter, ...]
    outputs: Callable[[Params], tuple[Output, ...]]
    check: Callable[[Params], None] | None = None
    null: Callable[[Params], tuple[Process, Params]] | None = None
    plain: Callable[[np.ndarray, Params], Mapping[str, float]] | None = None
    null_fit: Callable[..., Any] | None = None
    kernel: Callable[[Sequence[Params]], Kernel] | None = None
    limit: Callable[[Sequence[Params]], LimitKernel] | None = None
    law: Callable[[Params, str], Law] = Law
    exact: Callable[[Params, str], ExactLaw | None] = _no_exact_law
    inversion: Callable[[Params, str], Cdf | None] = _no_exact_law
    surface: Callable[[Params], SurfaceForm] = _usual_surface
    limit_bias: Callable[[Params, float], float] | None = None
    added: tuple[str, ...] = ()
    added_in_place: tuple[str, ...] = ()
    fingerprint: Callable[[], str] | None = None
    compiled: bool = True
    may_tie: bool = False
    general_surface: bool = False
    grids: Callable[[Params], Grids | None] | None = None
    hypotheses: Callable[[Params], Wording] | None = None
    scale_free: bool = False
    level_free: Callable[[Params], bool] = _never
    forget: Callable[[], None] | None = None
    cost: int = 1
    package: str | None = None
    finer: Callable[[Params], "Statistic | None"] | None = None

    @property
    def implied(self) -> dict[str, Any]:
        """The values that the `added` parameters have wherever they are not named."""
        return defaults(self.parameters, self.added)

    @property
    def most_series(self) -> int:
        """The most columns of data that are read for it."""
        declared = [p.maximum for p in self.parameters if p.name == "nseries"]
        return int(min(max([MAX_SERIES, *declared]), MAX_PANEL_SERIES))

    def complete(self, given: Params) -> dict[str, Any]:
        """All the parameters, validated, with defaults filled in."""
        params = complete(self.name, self.parameters, given)
        if self.check:
            self.check(params)
        return params

    def output(self, params: Params, name: str | None = None) -> Output:
        """The output of that name. The name is optional where only one has a null law."""
        outputs = {output.name: output for output in self.outputs(params)}
        if name in outputs:
            return outputs[name]
        if name is not None:
            raise ParameterError(unknown_name(f"{self.name} output", name, outputs))
        tests = [output.name for output in outputs.values() if output.tail]
        if len(tests) != 1:
            raise ParameterError(f"Name one of {self.name}'s outputs: {', '.join(tests)}.")
        return outputs[tests[0]]


def is_limit(params: Params) -> bool:
    """Whether the parameters ask for a limit law."""
    return bool(params.get("nobs", math.inf) == math.inf)


def cell_by_cell(
    prepare: Callable[[Params], Callable[..., None]],
    outputs: Callable[[Params], tuple[Output, ...]],
) -> Callable[[Sequence[Params]], Callable[..., None]]:
    """A kernel or a limit for many cells, from one that is prepared for a single cell."""

    def prepare_all(cells: Sequence[Params]) -> Callable[..., None]:
        ends = np.cumsum([0, *(len(outputs(params)) for params in cells)]).tolist()
        parts = [(prepare(p), slice(ends[i], ends[i + 1])) for i, p in enumerate(cells)]

        def run(*arguments: Any) -> None:
            *inputs, out = arguments
            for kernel, rows in parts:
                kernel(*inputs, out[rows])

        return run

    return prepare_all
