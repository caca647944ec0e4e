"""What `cvgen.tabulate` is asked to cover: a range of lengths, and values of the other options."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from cvgen.model.errors import ParameterError, unknown_name
from cvgen.model.parameter import Parameter, Params
from cvgen.model.statistic import Statistic

MOST_COMBINATIONS = 1000

# A range of real numbers is represented by this many of them.
_LEVELS = 13


@dataclass(frozen=True)
class Request:
    """The options of a table.

    Attributes
    ----------
    lengths
        The shortest and the longest sample. Either may be infinite.
    values, ranges
        The values of each option that is listed, and the ends of each that spans a range.
    """

    statistic: Statistic
    lengths: tuple[float, float]
    values: Mapping[str, tuple[Any, ...]]
    ranges: Mapping[str, tuple[float, float]]

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        """The statistic's parameters. An option that is given one value has it as its default."""
        return tuple(map(self._as_tabulated, self.statistic.parameters))

    @property
    def shortest(self) -> dict[str, float]:
        """The ``nobs`` of the shortest sample, unless the statistic is a limit law with none."""
        return {p.name: self.lengths[0] for p in self.statistic.parameters if p.name == "nobs"}

    def combinations(self) -> Iterator[dict[str, Any]]:
        """Each combination of the listed values."""
        for chosen in product(*self.values.values()):
            yield dict(zip(self.values, chosen, strict=True))

    def levels(self) -> list[dict[str, Any]]:
        """Each combination of values that stand for the ranges."""
        chosen = product(*(self.values_in(name) for name in self.ranges))
        return [dict(zip(self.ranges, one, strict=True)) for one in chosen]

    def values_in(self, name: str) -> list[Any]:
        """Every whole number of a range, or Chebyshev's points, which suit a polynomial."""
        low, high = self.ranges[name]
        if isinstance(low, int):
            return list(range(low, int(high) + 1))
        shares = (1 - np.cos(np.linspace(0, np.pi, _LEVELS)[1:-1])) / 2
        digits = 3 - math.floor(math.log10(high - low))
        return [low, *np.round(low + (high - low) * shares, digits).tolist(), high]

    def words(self) -> list[str]:
        """The request as it is typed on the command line."""
        low, high = self.lengths
        words = [f"nobs={low}" if low == high else f"nobs={low}..{high}"] if self.shortest else []
        words += [f"{name}={low}..{high}" for name, (low, high) in self.ranges.items()]
        return words + [f"{name}={_typed(values)}" for name, values in self.values.items()]

    def arguments(self) -> list[str]:
        """The same in Python."""
        given: dict[str, Any] = {"nobs": self.lengths, **self.ranges}
        given |= {name: v[0] if len(v) == 1 else list(v) for name, v in self.values.items()}
        return [f"{name}={value!r}".replace("inf)", "math.inf)") for name, value in given.items()]

    def _as_tabulated(self, parameter: Parameter) -> Parameter:
        if parameter.name == "nobs" and self.lengths[1] == math.inf:
            return replace(parameter, infinite=True)
        values = self.values.get(parameter.name, ())
        return replace(parameter, default=values[0]) if len(values) == 1 else parameter


def read_request(statistic: Statistic, nobs: Any, options: Params) -> Request:
    """The request, with each value checked. A pair of numbers is a range, and a list is not."""
    parameters = {parameter.name: parameter for parameter in statistic.parameters}
    lengths = _lengths(statistic.name, parameters.get("nobs"), nobs)
    values, ranges = {}, {}
    for name, given in options.items():
        if name not in parameters:
            raise ParameterError(unknown_name(f"{statistic.name} parameter", name, parameters))
        parameter = parameters[name]
        if _is_range(parameter, given):
            low, high = _ends(replace(parameter, infinite=False), given)
            if low < high:
                ranges[name] = low, high
                continue
        several = isinstance(given, list | tuple | range | np.ndarray) and not parameter.ndim
        if several and not 0 < len(given) <= MOST_COMBINATIONS:
            raise ParameterError(f"Give {name} from 1 to {MOST_COMBINATIONS:,} values.")
        values[name] = tuple(dict.fromkeys(map(parameter.clean, given if several else [given])))
    sizes = [high - low + 1 if isinstance(low, int) else _LEVELS for low, high in ranges.values()]
    if (count := math.prod([*sizes, *map(len, values.values())])) > MOST_COMBINATIONS:
        raise ParameterError(
            f"These options make {count:,} combinations, and the limit for one table is "
            f"{MOST_COMBINATIONS:,}. Ask for fewer values, or make several tables."
        )
    return Request(statistic, lengths, values, ranges)


def _lengths(name: str, parameter: Parameter | None, nobs: Any) -> tuple[float, float]:
    if parameter is None:
        if nobs is not None:
            raise ParameterError(f"{name} is a limit law, so leave out nobs.")
        return math.inf, math.inf
    if nobs is None:
        raise ParameterError(
            "Give the range of sample sizes: nobs=(50, 500) in Python, and nobs=50..500 on the "
            "command line. Its upper end may be inf."
        )
    ends = nobs if isinstance(nobs, list | tuple | np.ndarray) else (nobs, nobs)
    return _ends(replace(parameter, infinite=True), ends)


def _is_range(parameter: Parameter, given: Any) -> bool:
    numeric = parameter.kind in (int, float) and not parameter.ndim
    pair = isinstance(given, tuple) and len(given) == 2
    return numeric and pair and all(isinstance(end, Real) for end in given)


def _ends(parameter: Parameter, given: Any) -> tuple[float, float]:
    if len(given) != 2:
        raise ParameterError(
            f"{parameter.name} must be the two ends of a range, such as (50, 500); got {given!r}."
        )
    low, high = map(parameter.clean, given)
    if low > high:
        raise ParameterError(
            f"The range of {parameter.name} runs backwards, from {low} to {high}. "
            "Give its lower end first."
        )
    return low, high


def _typed(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(_typed, value))
    return str(value).lower() if isinstance(value, bool | None) else str(value)
