"""``cvgen.statistic`` and ``cvgen.process``: a user's function as a statistic or a process."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

from cvgen.custom.limit import with_limit
from cvgen.custom.null_fit import OwnNullFit, require_null_model
from cvgen.custom.own_code import OwnKernel, OwnSampler
from cvgen.custom.portable import Portable
from cvgen.custom.recording.kernel import LaneKernel
from cvgen.families.registry import RESERVED_STATISTICS
from cvgen.model.errors import ParameterError, warn
from cvgen.model.lazy import Lazy
from cvgen.model.parameter import PERIOD, REQUIRED, Parameter, Params
from cvgen.model.process import SHAPE, Process
from cvgen.model.statistic import Output, Statistic, apply_test
from cvgen.processes.registry import RESERVED_PROCESSES, find_process

Function = Callable[..., Any]
Tail = Literal["lower", "upper"]

# Keywords of simulate, distribution and sample, and keys of an experiment's grid. It never grows.
RESERVED_PARAMETERS = (
    *("statistic", "process", "output", "outputs", "name", "labels", "skip_invalid"),
    *("seed", "stream", "replication", "replications", "store", "workers", "client"),
)

# Tables stand above this package, so this is found only when it is called.
_INVERT = Lazy("cvgen.tables.interval", "invert")

# The cost of compiled code that takes one sample at a time, as a multiple of that across lanes
_ONE_AT_A_TIME = 8

_KINDS = {kind.__name__: kind for kind in (bool, int, float, str)}


@dataclass(frozen=True)
class Decorated(Statistic):
    """What a user's statistic and a user's functional share. A call goes to the user's function."""

    @property
    def __wrapped__(self) -> Function:
        raise NotImplementedError

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        return self.__wrapped__(*arguments, **options)

    def interval(
        self, data: Any, table: Any, /, level: float = 0.95, *, output: Any = None, **options: Any
    ) -> Any:
        """The same as a table's ``interval``, for a table that was saved to a file."""
        return _INVERT(table, self, data, level, output, options)


@dataclass(frozen=True)
class OwnStatistic(Decorated):
    """A user's statistic. Calling it calls the user's function."""

    @property
    def __wrapped__(self) -> Function:
        assert isinstance(self.kernel, OwnKernel)
        return self.kernel.code.function

    def test(self, data: Any, table: Any = None, /, **options: Any) -> Any:
        """Test a series, and return a `cvgen.Result`. The options are the function's.

        The p-values come from `table`, which is a table or its file. Without one, the null
        distribution is simulated for this length, and cached.
        """
        return apply_test(self, table, data, options)


@dataclass(frozen=True)
class OwnProcess(Process):
    """A user's process. Calling it calls the user's function."""

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        assert isinstance(self.sampler, OwnSampler)
        return self.sampler.code.function(*arguments, **options)


def statistic(
    *,
    tail: Tail | Mapping[str, Tail | None],
    null: str | Process | Mapping[str, Any] = "white_noise",
    parameters: Iterable[Parameter] = (),
    name: str | None = None,
    limit: Any = None,
    lanes: bool = False,
    bootstrap: bool = False,
) -> Callable[[Function], OwnStatistic]:
    """Make a statistic of a Python or Numba function ``function(sample, **parameters)``.

    The result stands wherever the name of a built-in statistic does, and can still be called.

    Parameters
    ----------
    tail : {"lower", "upper"} or mapping
        The side on which the test rejects. For several outputs, a mapping from each name to its
        tail, or to None for a by-product; the function then returns a tuple or a mapping.
    null : str, Process or mapping, optional
        The process under the null hypothesis; a mapping holds its ``name`` and parameters.
        It is handed every other parameter that both it and the function declare.
    parameters : list of Parameter, optional
        The kinds and ranges of the function's arguments. One that is left out takes its kind
        from its annotation or its default.
    name : str, optional
        Its name in stores and tables. The default is the function's.
    limit : functional, frozen SciPy distribution or mapping, optional
        The law at ``nobs=math.inf``. A functional is handed the parameters that both declare, and
        a mapping gives a distribution for each output. Without it the limit is extrapolated from
        long coupled samples, which needs a built-in Gaussian null.
    lanes : bool, optional
        Run many replications at once, about as fast as a built-in statistic. The function is plain
        Python or NumPy that neither branches nor indexes on the data: see `cvgen.where`.
    bootstrap : bool, optional
        Whether its results check their residuals and have `Result.bootstrap`. The null must be
        ``"random_walk"``, ``"seasonal_random_walk"`` or ``"white_noise"``. The draws leave out the
        data's mean and drift, so ask for it only if the statistic does not test those.

    Notes
    -----
    The sample is a vector of ``nobs`` values; it is ``[time, series]`` if the function has an
    argument ``nseries``. Arguments ``nobs``, ``nseries`` and ``period`` go to the process too.
    NaN or infinity marks a failed replication. An exception or a result of the wrong shape stops
    the run, with the cell and the replication.

    Examples
    --------
    >>> @cvgen.statistic(tail="upper", null="white_noise")
    ... def autocorrelation(y, lag=1):
    ...     return y[lag:] @ y[:-lag] / (y @ y)
    """
    outputs = declared_outputs(tail)
    settings: dict[str, Any] = dict(null) if isinstance(null, Mapping) else {"name": null}
    under_null = find_process(settings.pop("name", None))
    Parameter("lanes", bool).clean(lanes)
    if Parameter("bootstrap", bool).clean(bootstrap):
        require_null_model(under_null, settings)

    def build(function: Function) -> OwnStatistic:
        own_name = own_name_of(name, function, RESERVED_STATISTICS)
        shape = {parameter.name: parameter for parameter in SHAPE} | {"period": PERIOD}
        own = declared_parameters(function, "the sample", parameters, shape)
        parts = Portable(function), tuple(own), tuple(output.name for output in outputs)
        kernel = LaneKernel(*parts, own_name) if lanes else OwnKernel(*parts)
        finite = OwnStatistic(
            own_name,
            title_of(function, own_name),
            tuple({"nobs": shape["nobs"], **own}.values()),
            outputs=Constant(outputs),
            null=_Null(under_null, settings, _shared(own_name, own, under_null, settings)),
            plain=kernel.plain,
            kernel=kernel,
            fingerprint=kernel.code.fingerprint,
            compiled=kernel.compiled,
            cost=1 if lanes else _ONE_AT_A_TIME,
            may_tie=True,
            general_surface=True,
            forget=kernel.forget if isinstance(kernel, LaneKernel) else None,
        )
        if bootstrap:
            assert finite.null is not None
            tested = tuple(output.name for output in outputs if output.tail)
            finite = replace(finite, null_fit=OwnNullFit(finite.null, kernel.plain, tested))
        return with_limit(finite, limit)

    return build


def process(
    *, parameters: Iterable[Parameter] = (), name: str | None = None
) -> Callable[[Function], OwnProcess]:
    """Make a process of a Python or Numba function ``function(generator, nobs, **parameters)``.

    The function returns ``nobs`` values, or ``[time, series]`` if it has an argument ``nseries``.
    The result stands wherever the name of a built-in process does, and can still be called.

    Parameters
    ----------
    parameters : list of Parameter, optional
        The kinds and ranges of the function's arguments. One that is left out takes its kind
        from its annotation or its default.
    name : str, optional
        Its name in stores. The default is the function's.

    Notes
    -----
    ``generator`` is a `numpy.random.Generator` keyed by the seed, the parameters and the
    replication. Draw from it alone, and a run is the same for any number of workers.

    Examples
    --------
    >>> @cvgen.process()
    ... def skewed(generator, nobs, df=3.0):
    ...     return generator.chisquare(df, nobs) - df
    """

    def build(function: Function) -> OwnProcess:
        own_name = own_name_of(name, function, RESERVED_PROCESSES)
        shape = {parameter.name: parameter for parameter in SHAPE}
        own = declared_parameters(function, "a random generator", parameters, shape)
        if "nobs" not in own:
            raise ParameterError(f"{own_name} needs an argument nobs, the length of the sample.")
        sampler = OwnSampler(Portable(function), tuple(own))
        return OwnProcess(
            own_name,
            title_of(function, own_name),
            tuple(parameter for key, parameter in own.items() if parameter != shape.get(key)),
            sampler,
            fingerprint=sampler.code.fingerprint,
            compiled=sampler.compiled,
            cost=_ONE_AT_A_TIME,
        )

    return build


@dataclass(frozen=True)
class Constant:
    """The same answer for any parameters."""

    value: Any

    def __call__(self, params: Params) -> Any:
        return self.value


@dataclass(frozen=True)
class _Null:
    """The null process, with its fixed settings and the parameters that it is handed."""

    process: Process
    fixed: Params
    shared: tuple[str, ...]

    def __call__(self, params: Params) -> tuple[Process, Params]:
        nullable = {p.name for p in self.process.parameters if p.default is None}
        handed = [name for name in self.shared if params[name] is not None or name in nullable]
        return self.process, {**{name: params[name] for name in handed}, **self.fixed}


def _shared(name: str, own: dict[str, Parameter], null: Process, fixed: Params) -> tuple[str, ...]:
    """The parameters that a statistic and its null both declare, and that `null=` leaves open."""
    shared = []
    for theirs in null.parameters:
        ours = own.get(theirs.name)
        if ours is None or ours.name in fixed:
            continue
        same_kind = ours.kind is theirs.kind or {ours.kind, theirs.kind} == {int, float}
        if same_kind and ours.ndim <= theirs.ndim:
            shared.append(ours.name)
        else:
            warn(
                f"{name} does not hand {ours.name} to its null, {null.name}, where it must be "
                f"{theirs.valid()}. Rename the argument, or fix the null's own with "
                f"null={{'name': ..., {ours.name!r}: ...}}."
            )
    return tuple(shared)


def declared_outputs(tail: Tail | Mapping[str, Tail | None]) -> tuple[Output, ...]:
    """The outputs that a decorator's `tail` names."""
    tails = dict(tail) if isinstance(tail, Mapping) else {"statistic": tail}
    if not tails or any(side not in ("lower", "upper", None) for side in tails.values()):
        raise ParameterError(
            "tail must be 'lower' or 'upper', or a mapping from outputs to those or None; "
            f"got {tail!r}."
        )
    return tuple(Output(_valid_name("An output", key), side) for key, side in tails.items())


def declared_parameters(
    function: Function, first: str, declared: Iterable[Parameter], shape: dict[str, Parameter]
) -> dict[str, Parameter]:
    """A parameter for each argument after the first."""
    arguments = list(inspect.signature(function).parameters.values())
    if not arguments or arguments[0].kind == inspect.Parameter.KEYWORD_ONLY:
        raise ParameterError(f"The function's first argument must be {first}.")
    named = [a for a in arguments[1:] if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)]
    given = {}
    for parameter in declared:
        if not isinstance(parameter, Parameter):
            raise ParameterError(f"parameters must list cvgen.Parameter; got {parameter!r}.")
        given[parameter.name] = parameter
    takes_any = arguments[-1].kind == inspect.Parameter.VAR_KEYWORD
    if not takes_any and (extra := set(given) - {argument.name for argument in named}):
        raise ParameterError(f"The function has no argument {min(extra)}, which is declared.")
    found = {}
    for argument in named:
        parameter = given.get(argument.name) or shape.get(argument.name) or _inferred(argument)
        open_default = parameter.default is REQUIRED or argument.name not in given
        if argument.default is not argument.empty and open_default:
            parameter = replace(parameter, default=argument.default)
        found[argument.name] = parameter
    found = given | found
    if taken := [name for name in found if name in RESERVED_PARAMETERS]:
        raise ParameterError(f"cvgen uses the name {taken[0]} itself: rename that argument.")
    return found


def _inferred(argument: inspect.Parameter) -> Parameter:
    annotation = getattr(argument.annotation, "__name__", str(argument.annotation))
    kind = _KINDS.get(annotation) or _KINDS.get(type(argument.default).__name__)
    if kind is None:
        raise ParameterError(
            f"Give {argument.name} a default or an annotation that is an int, float, bool or str, "
            f"or declare it: parameters=[cvgen.Parameter({argument.name!r}, float)]."
        )
    return Parameter(argument.name, kind)


def own_name_of(name: str | None, function: Function, reserved: Collection[str]) -> str:
    if not callable(function):
        raise ParameterError(f"Expected a function; got {function!r}.")
    name = _valid_name("The name", name or getattr(function, "__name__", None))
    if name in reserved:
        raise ParameterError(f"{name} is built in. Give yours another name, with name=.")
    return name


def _valid_name(what: str, name: object) -> str:
    if not (isinstance(name, str) and name.isidentifier() and name.isascii()):
        raise ParameterError(f"{what} must be letters, digits and underscores; got {name!r}.")
    return name


def title_of(function: Function, name: str) -> str:
    return (inspect.getdoc(function) or name).splitlines()[0].rstrip(".")
