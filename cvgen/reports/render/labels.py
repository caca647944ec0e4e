"""What tables and plots call each coordinate and each value."""

import math
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cvgen.display.formula import Formula
from cvgen.display.markup import spell
from cvgen.display.phrase import Phrase, joined, marked
from cvgen.model.errors import ExperimentError, unknown_name
from cvgen.reports.coordinates import Coordinates, Vocabulary, canonical, names_of

# The values of these speak for themselves, so a heading leaves the name out.
_BARE = ("statistic", "process", "output", "measure", "level")
_MOST_DECIMALS = 4


@dataclass(frozen=True)
class Labels:
    """A user's labels. Whatever has none goes by its name in the code.

    Attributes
    ----------
    values
        By coordinate and value. The coordinate is None in a label for a word wherever it occurs.
    decimals
        For a coordinate whose values are fractions, the decimals that show all of them.
    """

    names: Mapping[str, Phrase] = field(default_factory=dict)
    values: Mapping[tuple[str | None, Hashable], Phrase] = field(default_factory=dict)
    decimals: Mapping[str, int] = field(default_factory=dict)

    def name(self, name: str) -> Phrase:
        return self.names.get(name, (name,))

    def value(self, name: str, value: Any) -> Phrase:
        if (own := self.own(name, value)) is not None:
            return own
        number = canonical(value)
        if value is None or isinstance(value, str) or not isinstance(number, float):
            return (spell(value),) if spell(value) else ()
        if number == math.inf:
            return (Formula.read(r"\infty"),)
        if name == "level":
            return (f"{spell(100 * number)}%",)
        return (f"{number:z.{self.decimals[name]}f}" if name in self.decimals else spell(value),)

    def own(self, name: str, value: Any) -> Phrase | None:
        """The user's label for a value, if there is one."""
        value = canonical(value)
        return self.values.get((name, value), self.values.get((None, value)))

    def speaks(self, name: str, value: Any) -> bool:
        """Whether a value needs no name before it."""
        return name in _BARE or not self.name(name) or self.own(name, value) is not None

    def heading(self, place: Coordinates, names: Iterable[str]) -> Phrase:
        """Some coordinates of a place, over a panel or a column or in a legend."""
        shown = ((name, place[name]) for name in names if place.get(name) is not None)
        return joined(
            self.value(*pair) if self.speaks(*pair) else self._equation(*pair) for pair in shown
        )

    def settings(self, place: Coordinates) -> Phrase:
        """The coordinates of a place in a note, where nothing may be left blank."""
        return joined(self.own(*pair) or self._equation(*pair) for pair in place.items())

    def _equation(self, name: str, value: Any) -> Phrase:
        if self.names.get(name):
            return (*self.names[name], " = ", *(self.value(name, value) or (spell(value),)))
        return (f"{name}={spell(value)}",)


def read_labels(
    given: Mapping[str, str], known: Vocabulary, places: Sequence[Coordinates]
) -> Labels:
    """A table's labels. A key is a coordinate, ``NAME=VALUE``, or a word that is a value."""
    coordinates, words = known.coordinates, known.words
    names, values = {}, dict[tuple[str | None, Hashable], Phrase]()
    for key, text in given.items():
        name, sign, value = (part.strip() for part in key.partition("="))
        if key in coordinates:
            names[key] = marked(text)
        elif f"{name}.{value}" in coordinates:  # TOML reads process.rho as a table of its own
            names[f"{name}.{value}"] = marked(text)
        elif sign and name in coordinates:
            values[name, canonical(value)] = marked(text)
        elif key in words:
            values[None, canonical(key)] = marked(text)
        else:
            choices = coordinates if sign else [*coordinates, *words]
            raise ExperimentError(f"labels: {unknown_name('coordinate or value', name, choices)}")
    return Labels(names, values, _decimals(places))


def _decimals(places: Sequence[Coordinates]) -> dict[str, int]:
    found = {}
    for name in names_of(places):
        values = {canonical(place.get(name)) for place in places}
        digits = [f"{v:.12f}".rstrip("0").partition(".")[2] for v in values if isinstance(v, float)]
        if 0 < (most := max(map(len, digits), default=0)) <= _MOST_DECIMALS:
            found[name] = most
    return found
