"""Parameters of statistics and processes, and their validation."""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum
from numbers import Real
from typing import Any

import numpy as np

from cvgen.model.errors import ParameterError, unknown_name
from cvgen.model.limits import MAX_NOBS, MAX_PERIOD, MAX_SERIES

Params = Mapping[str, Any]


class _Default(Enum):
    REQUIRED = "required"


REQUIRED = _Default.REQUIRED


@dataclass(frozen=True)
class Parameter:
    """A named setting of a statistic or a process, with the values that it may take.

    Parameters
    ----------
    name : str
        Its name in Python, in TOML and on the command line.
    kind : type
        ``int``, ``float``, ``bool`` or ``str``.
    default : optional
        Without one the parameter is required. A default of ``None`` also makes ``None`` valid.
    minimum, maximum : float, optional
        The range of a number, ends included.
    choices : tuple of str, optional
        The values of a ``str``, or words that a number accepts too, such as ``"aic"``.
    infinite : bool, optional
        Whether ``math.inf`` is valid.
    ndim : int, optional
        1 for a vector and 2 for a matrix. They are held as nested tuples.
    doc : str, optional
        What it means, in a phrase.

    Examples
    --------
    >>> lag = cvgen.Parameter("lag", int, 1, minimum=1)
    >>> @cvgen.statistic(tail="upper", null="white_noise", parameters=[lag])
    ... def autocorrelation(y, lag=1):
    ...     return y[lag:] @ y[:-lag] / (y @ y)
    """

    name: str
    kind: type
    default: Any = REQUIRED
    minimum: float = -math.inf
    maximum: float = math.inf
    choices: tuple[str, ...] = ()
    infinite: bool = False
    ndim: int = 0
    doc: str = ""

    def clean(self, value: Any) -> Any:
        """The value as plain, hashable Python, or a `ParameterError` that says what is valid."""
        if value is None and self.default is None:
            return None
        try:
            return self._nested(value, self.ndim)
        except (TypeError, OverflowError):
            raise ParameterError(f"{self.name} must be {self.valid()}; got {value!r}.") from None

    def valid(self) -> str:
        """The valid values, in words."""
        options = [repr(choice) for choice in self.choices]
        if self.kind is bool:
            options = ["true", "false", *options]
        elif self.kind is not str:
            noun = "a whole number" if self.kind is int else "a number"
            options.insert(0, noun + self._bounds())
        if self.infinite:
            options.append("inf")
        shape = ("", "a list, each entry ", "a matrix, each entry ")[self.ndim]
        return shape + (" or ".join(options) or "text")

    def _bounds(self) -> str:
        if self.maximum < math.inf:
            return f" from {self.minimum:g} to {self.maximum:g}"
        return f" of at least {self.minimum:g}" if self.minimum > -math.inf else ""

    def _nested(self, value: Any, ndim: int) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            value = value.tolist()
        if ndim == 0:
            return self._scalar(value)
        entries = value if isinstance(value, list | tuple) else [value]
        rows = tuple(self._nested(entry, ndim - 1) for entry in entries)
        if ndim == 2 and len({len(row) for row in rows}) > 1:
            raise TypeError
        return rows

    def _scalar(self, value: Any) -> Any:
        if isinstance(value, str):
            if value in self.choices or (self.kind is str and not self.choices):
                return value
        elif isinstance(value, bool):
            if self.kind is bool:
                return value
        elif isinstance(value, Real) and self.kind in (int, float):
            number = float(value)
            if number == math.inf and self.infinite:
                return math.inf
            in_range = math.isfinite(number) and self.minimum <= number <= self.maximum
            if in_range and (self.kind is float or number.is_integer()):
                return self.kind(number) + 0  # adding zero turns -0.0 into 0.0
        raise TypeError


def complete(owner: str, parameters: Iterable[Parameter], given: Params) -> dict[str, Any]:
    """Every parameter of `owner`, validated, with defaults where `given` is silent."""
    known = {parameter.name: parameter for parameter in parameters}
    for name in given:
        if name not in known:
            raise ParameterError(unknown_name(f"{owner} parameter", name, known))
    values = {}
    for name, parameter in known.items():
        value = given.get(name, parameter.default)
        if value is REQUIRED:
            raise ParameterError(f"{owner} needs {name}: {parameter.valid()}.")
        values[name] = parameter.clean(value)
    return values


def defaults(parameters: Iterable[Parameter], names: Collection[str]) -> dict[str, Any]:
    """The defaults of the named parameters."""
    return {p.name: p.clean(p.default) for p in parameters if p.name in names}


def without(params: Params, usual: Params) -> dict[str, Any]:
    """The parameters, but for those that have their `usual` value."""
    return {k: v for k, v in params.items() if k not in usual or v != usual[k]}


def describe(params: Params, *names: str) -> str:
    """Parameters as a user would type them: the named ones, else all that are set."""
    shown = names or [name for name, value in params.items() if value is not None]
    return ", ".join(f"{name}={_shown(params[name])}" for name in shown)


def _shown(value: Any) -> str:
    """Data, such as regressors, are too long to spell out."""
    rows = isinstance(value, tuple) and len(value) > MAX_SERIES and isinstance(value[0], tuple)
    return f"<{len(value)} rows>" if rows else repr(value)


def params_key(params: Params) -> frozenset[tuple[str, Any]]:
    """Equal for parameters that differ by no more than rounding error."""
    return frozenset(
        (name, float(f"{value:.12g}") if isinstance(value, float) else value)
        for name, value in params.items()
    )


def require_nobs(owner: str, params: Params, least: int, *names: str) -> None:
    """Refuse a sample shorter than `least`, naming the options that set that length."""
    if params["nobs"] < least:
        options = f" for {describe(params, *names)}" if names else ""
        raise ParameterError(
            f"{owner} needs at least {least} observations{options}; "
            f"this series has {params['nobs']}."
        )


NOBS = Parameter("nobs", int, minimum=1, maximum=MAX_NOBS, infinite=True, doc="series length")
PERIOD = Parameter("period", int, 4, minimum=2, maximum=MAX_PERIOD, doc="number of seasons")
LEVEL = Parameter("level", float, 0.05, minimum=0.001, maximum=0.5, doc="the level of each test")
NSERIES = Parameter("nseries", int, 1, minimum=1, maximum=MAX_SERIES, doc="number of series")


def require_rank(params: Params) -> None:
    """Refuse a rank that leaves nothing to test."""
    if params.get("rank", 0) >= params.get("nseries", 1):
        raise ParameterError(
            f"rank must be below nseries={params['nseries']}; got rank={params['rank']}."
        )


def valid_seed(value: Any, any_size: bool = False) -> int:
    """The seed as a plain integer. A `Parameter` would round one above 2**53.

    A seed that may be stored must fit in 64 bits. `any_size` lifts that limit.
    """
    whole = isinstance(value, int | np.integer) and not isinstance(value, bool)
    if not whole or value < 0 or (value >= 2**64 and not any_size):
        allowed = "of at least 0" if any_size else "from 0 to 2**64 - 1"
        raise ParameterError(f"seed must be a whole number {allowed}; got {value!r}.")
    return int(value)
