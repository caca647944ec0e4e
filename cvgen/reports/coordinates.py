"""The names and values that identify a figure, and the selectors that pick figures by them."""

import contextlib
import json
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from cvgen.display.markup import spell
from cvgen.engine.replications.run import Run
from cvgen.model.errors import ExperimentError, unknown_name
from cvgen.model.process import SHAPE

Coordinates = Mapping[str, Any]

OF_FIGURES = ("output", "measure", "probability", "level")
RESULTS = (
    "value",
    "standard_error",
    "replications",
    "failures",
    "critical_value",
    "published",
    "z",
    "flag",
    "note",
)
_RESERVED = ("statistic", "process", "table", *OF_FIGURES, *RESULTS)
_SHAPE = {parameter.name for parameter in SHAPE}


def cell_coordinates(run: Run) -> list[Coordinates]:
    """Each cell's labels and parameters. A name means the same in every cell."""
    labels = {name for tags in run.labels for name in tags}
    if clash := sorted(labels.intersection(_RESERVED)):
        raise ExperimentError(f"A report uses the name {clash[0]!r} itself: rename that label.")
    taken = labels.union(_RESERVED)
    taken_for_process = taken.union(*(cell.params for cell in run.cells))
    places: list[Coordinates] = []
    for cell, tags in zip(run.cells, run.labels, strict=True):
        place = {**tags, "statistic": cell.statistic.name}
        for name, value in cell.params.items():
            place[f"statistic.{name}" if name in taken else name] = value
        if cell.process is not None:
            place["process"] = cell.process.name
        for name, value in cell.process_params.items():
            if name in _SHAPE:
                place.setdefault(name, value)
            else:
                place[f"process.{name}" if name in taken_for_process else name] = value
        places.append(place)
    return places


@dataclass(frozen=True)
class Vocabulary:
    """The names that a layout of a run may use.

    Attributes
    ----------
    words
        The values that are text, such as the names of outputs.
    implied
        The optional settings that no cell uses. Notes and records leave them out.
    """

    coordinates: tuple[str, ...]
    words: tuple[str, ...]
    implied: frozenset[str]


def vocabulary(run: Run, more_words: Iterable[str]) -> Vocabulary:
    """The run's coordinates and words, with those that its measures add."""
    places = cell_coordinates(run)
    words = [value for place in places for value in place.values() if isinstance(value, str)]
    words += [output for cell in run.cells for output in cell.outputs]
    idle = {
        (cell.process.name, name)
        for cell in run.cells
        if cell.process is not None
        for name in cell.process.idle(cell.process_params)
    }
    used: set[str] = set()
    for cell, place in zip(run.cells, places, strict=True):
        unused = {
            "statistic": cell.params.keys() - cell.stated.keys(),
            "process": cell.process_params.keys() - cell.process_stated.keys(),
        }
        # A parameter that is idle in some cells would mislead at its default in all of them.
        if cell.process is not None:
            unused["process"] |= {
                p.name
                for p in cell.process.parameters
                if (cell.process.name, p.name) in idle and cell.process_params[p.name] == p.default
            }
        used |= place.keys() - {
            f"{owner}.{name}" if f"{owner}.{name}" in place else name
            for owner, names in unused.items()
            for name in names
        }
    names = names_of(places)
    return Vocabulary(
        (*names, *OF_FIGURES), tuple(dict.fromkeys([*words, *more_words])), frozenset(names) - used
    )


class Verbatim(str):
    """A name that stays as it is spelled, although it reads as the same number as another."""


def canonical(value: Any) -> Hashable:
    """One form for all spellings of a value: 4, 4.0, "4" and [4] are equal."""
    if isinstance(value, Verbatim):
        return str(value)
    if value is None or isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return canonical(value[0]) if len(value) == 1 else tuple(map(canonical, value))
    if isinstance(value, str) and value.lower() in ("true", "false", "none", "nan"):
        return value.lower()
    with contextlib.suppress(TypeError, ValueError, OverflowError, RecursionError):
        if isinstance(value, str) and value.startswith("["):
            return canonical(json.loads(value))
        return float(f"{float(value):.12g}")
    return str(value)


def key(place: Coordinates, names: Iterable[str]) -> tuple[Hashable, ...]:
    """The canonical values of some coordinates."""
    return tuple(canonical(place.get(name)) for name in names)


def describe(place: Coordinates, names: Iterable[str]) -> str:
    """Some coordinates as ``name=value, ...``."""
    return ", ".join(f"{n}={spell(place[n])}" for n in names if place.get(n) is not None)


def names_of(places: Iterable[Coordinates]) -> list[str]:
    """Every coordinate that occurs: those of cells, then those of figures."""
    names = dict.fromkeys(name for place in places for name in place)
    return sorted(names, key=lambda name: OF_FIGURES.index(name) if name in OF_FIGURES else -1)


def require_known(names: Iterable[str], known: Collection[str]) -> None:
    """Refuse a name that is no coordinate."""
    for name in names:
        if name not in known:
            raise ExperimentError(unknown_name("coordinate", name, known))


def conditions(selector: Mapping[str, Any]) -> dict[str, Any]:
    """A selector with TOML's dotted keys, such as ``process.rank``, as plain names."""

    def flatten() -> Iterator[tuple[str, Any]]:
        for name, wanted in selector.items():
            if isinstance(wanted, Mapping):
                yield from ((f"{name}.{inner}", value) for inner, value in wanted.items())
            else:
                yield name, wanted

    return dict(flatten())


def matches(place: Coordinates, selector: Mapping[str, Any]) -> bool:
    """Whether each coordinate has the selector's value, or one of its list."""
    for name, wanted in conditions(selector).items():
        options = [wanted, *wanted] if isinstance(wanted, list | tuple) else [wanted]
        if canonical(place.get(name)) not in map(canonical, options):
            return False
    return True


def select(places: Sequence[Coordinates], selector: Mapping[str, Any]) -> list[int]:
    """The positions of the places that match. There must be some."""
    wanted = conditions(selector)
    require_known(wanted, names_of(places))
    found = [i for i, place in enumerate(places) if matches(place, wanted)]
    if not found:
        raise ExperimentError(f"Nothing in this run has {describe(wanted, wanted)}.")
    return found


def value_by_cell(setting: str, given: Any, place: Coordinates) -> complex:
    """A setting for one figure: a number, a pair, a coordinate, or the first matching rule."""
    if isinstance(given, list):
        rules = (r for r in given if matches(place, {k: v for k, v in r.items() if k != "value"}))
        given = next((rule.get("value") for rule in rules), None)
        if given is None:
            raise ExperimentError(
                f"No entry of {setting} gives a value for {describe(place, place)}."
            )
    if isinstance(given, str):
        require_known([given], place)
        given = place[given]
    parts = given if isinstance(given, list | tuple) else [given]
    if not 1 <= len(parts) <= 2 or not all(isinstance(part, int | float) for part in parts):
        raise ExperimentError(f"{setting} must be a number; got {given!r}.")
    return complex(*parts)


def varying(places: Sequence[Coordinates]) -> list[str]:
    """The coordinates that take more than one value where they are present."""
    return [
        name
        for name in names_of(places)
        if len({canonical(place[name]) for place in places if name in place}) > 1
    ]


def distinguishing(places: Sequence[Coordinates], given: Sequence[str] = ()) -> list[str]:
    """The coordinates that are needed, beside the `given` ones, to tell the places apart."""
    needed = [name for name in names_of(places) if name not in given]
    values = {name: [canonical(p.get(name)) for p in places] for name in (*given, *needed)}

    def count(names: Sequence[str]) -> int:
        return len(set(zip(*(values[name] for name in (*given, *names)), strict=True))) or 1

    def keep_first(name: str) -> tuple[bool, bool]:
        return name not in varying_names, name not in ("statistic", "output", "measure")

    varying_names, distinct = varying(places), count(needed)
    for name in sorted(needed, key=keep_first)[::-1]:
        rest = [other for other in needed if other != name]
        if count(rest) == distinct:
            needed = rest
    return needed
