"""What `cvgen.tabulate` is asked to cover: a range of lengths, and values of the other options."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from numbers import Real
from typing import Any

import numpy as np

from cvgen.engine.design.cell import make_cell
from cvgen.engine.design.grid import nesting
from cvgen.engine.replications.evaluate import evaluate
from cvgen.model.errors import ParameterError, SimulationError, unknown_name
from cvgen.model.parameter import Parameter, Params
from cvgen.model.statistic import Statistic
from cvgen.tables.shipped import has_limit
from cvgen.tables.surfaces.forms import MOST_RANGES, valid_powers

MOST_COMBINATIONS = 1000
MOST_LENGTHS = 300

# A range of real numbers is represented by this many of them.
_LEVELS = 13
# Fewer listed sizes than this cannot show the form of a surface.
_FEWEST_SIZES = 5


@dataclass(frozen=True)
class Request:
    """The options of a table.

    Attributes
    ----------
    lengths
        The shortest and the longest sample. Either may be infinite.
    values, ranges
        The values of each option that is listed, and the ends of each that spans a range.
    sizes
        The lengths to simulate, in ascending order, if the user lists them.
    powers
        The powers of ``1 / nobs`` to fit, if the user gives them.
    """

    statistic: Statistic
    lengths: tuple[float, float]
    values: Mapping[str, tuple[Any, ...]]
    ranges: Mapping[str, tuple[float, float]]
    sizes: tuple[float, ...] = ()
    powers: tuple[float, ...] | None = None

    @cached_property
    def extrapolates(self) -> bool:
        """Whether it reaches a limit that only the surfaces' own cells can give."""
        low, high = self.lengths
        if high < math.inf or not has_limit(self.statistic):
            return high == math.inf
        if low == math.inf or not self.statistic.general_surface:
            return False
        ends = self.levels()[0], self.levels()[-1]
        limits = ({**options, **end} for options in self.combinations() for end in ends)
        return not all(_has_limit_at(self.statistic, options) for options in limits)

    @property
    def size_by_size(self) -> bool:
        """Whether the listed sizes are too few for a surface, and so tabulated one by one."""
        return self.powers is None and 0 < len(self.sizes) < _FEWEST_SIZES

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
        lengths = _typed(self.sizes) or (f"{low}" if low == high else f"{low}..{high}")
        words = [f"nobs={lengths}"] if self.shortest else []
        words += [f"{name}={low}..{high}" for name, (low, high) in self.ranges.items()]
        return words + [f"{name}={_typed(values)}" for name, values in self.values.items()]

    def arguments(self) -> list[str]:
        """The same in Python."""
        given: dict[str, Any] = {"nobs": list(self.sizes) or self.lengths} if self.shortest else {}
        given |= self.ranges
        given |= {name: v[0] if len(v) == 1 else list(v) for name, v in self.values.items()}
        if self.powers is not None:
            given["powers"] = list(self.powers)
        return [re.sub(r"(?<=[=(\[ ])inf\b", "math.inf", f"{k}={v!r}") for k, v in given.items()]

    @property
    def typeable(self) -> bool:
        """Whether `words` can say it. The command line has no list of vectors."""
        return not any(len(values) > 1 and nesting(values) > 1 for values in self.values.values())

    def _as_tabulated(self, parameter: Parameter) -> Parameter:
        if parameter.name == "nobs" and self.lengths[1] == math.inf:
            return replace(parameter, infinite=True)
        values = self.values.get(parameter.name, ())
        return replace(parameter, default=values[0]) if len(values) == 1 else parameter


def read_request(statistic: Statistic, nobs: Any, options: Params, powers: Any = None) -> Request:
    """The request, with each value checked. A pair of numbers is a range, and a list is not."""
    parameters = {parameter.name: parameter for parameter in statistic.parameters}
    lengths, sizes = _lengths(statistic.name, parameters.get("nobs"), nobs)
    if powers is not None:
        if "nobs" not in parameters:
            raise ParameterError(f"{statistic.name} has no sample size, so leave out the powers.")
        powers = valid_powers(powers)
        _require_enough(len(sizes) or lengths[1] - lengths[0] + 1, powers)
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
        several = nesting(given) > parameter.ndim
        if several and not 0 < len(given) <= MOST_COMBINATIONS:
            raise ParameterError(f"Give {name} from 1 to {MOST_COMBINATIONS:,} values.")
        values[name] = tuple(dict.fromkeys(map(parameter.clean, given if several else [given])))
    if len(real := [k for k, (low, _) in ranges.items() if isinstance(low, float)]) > MOST_RANGES:
        raise ParameterError(
            f"Only {MOST_RANGES} of {', '.join(real)} can be ranges. Give the others as lists."
        )
    counts = [high - low + 1 if isinstance(low, int) else _LEVELS for low, high in ranges.values()]
    if (count := math.prod([*counts, *map(len, values.values())])) > MOST_COMBINATIONS:
        raise ParameterError(
            f"These options make {count:,} combinations, and the limit for one table is "
            f"{MOST_COMBINATIONS:,}. Ask for fewer values, or make several tables."
        )
    return Request(statistic, lengths, values, ranges, sizes, powers)


def _require_enough(lengths: float, powers: Sequence[float]) -> None:
    """A surface needs a length for the constant, one for each power, and one to test its fit."""
    if not powers or not lengths >= len(powers) + 2:  # the limit alone gives inf - inf
        raise ParameterError(
            f"powers={list(powers)} needs one or more powers, and nobs with at least "
            f"{max(len(powers), 1) + 2} sample sizes."
        )


def _has_limit_at(statistic: Statistic, options: Params) -> bool:
    """Whether a user's statistic accepts the limit, and works on the samples that would give it."""
    try:
        cell = make_cell(statistic, {**options, "nobs": math.inf})
        (values,) = evaluate([cell], 0, 0, 16)
    except (ParameterError, SimulationError):
        return False
    tested = [statistic.output(cell.params, name).tail is not None for name in cell.outputs]
    return bool(np.isfinite(values[:: cell.depth][tested]).any(axis=1).all())


def _lengths(
    name: str, parameter: Parameter | None, nobs: Any
) -> tuple[tuple[float, float], tuple[float, ...]]:
    """The ends of the range, and the sizes to simulate if three or more are listed."""
    if parameter is None:
        if nobs is not None:
            raise ParameterError(f"{name} is a limit law, so leave out nobs.")
        return (math.inf, math.inf), ()
    if nobs is None:
        raise ParameterError(
            "Give the range of sample sizes: nobs=(50, 500) in Python, and nobs=50..500 on the "
            "command line. Its upper end may be inf."
        )
    parameter, given = replace(parameter, infinite=True), nobs if nesting(nobs) else [nobs]
    if len(given) == 2:
        return _ends(parameter, given), ()
    if not 0 < len(given) <= MOST_LENGTHS:
        raise ParameterError(f"Give nobs from 1 to {MOST_LENGTHS} sample sizes, or a range.")
    sizes = tuple(sorted(set(map(parameter.clean, given))))
    return (sizes[0], sizes[-1]), sizes if len(sizes) > 1 else ()


def _is_range(parameter: Parameter, given: Any) -> bool:
    numeric = parameter.kind in (int, float) and not parameter.ndim
    pair = isinstance(given, tuple) and len(given) == 2
    return numeric and pair and all(isinstance(end, Real) for end in given)


def _ends(parameter: Parameter, given: Any) -> tuple[float, float]:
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
