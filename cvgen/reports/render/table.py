"""A table of figures, arranged in rows and columns."""

import math
import statistics
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

from cvgen.display.markup import spell
from cvgen.engine.replications.evaluate import group_by
from cvgen.model.errors import ExperimentError
from cvgen.reports.coordinates import (
    Coordinates,
    canonical,
    describe,
    distinguishing,
    heading,
    key,
    names_of,
    require_known,
    varying,
)
from cvgen.reports.figure import Figure
from cvgen.reports.spec import TableSpec

# With more columns than this, published values and z-scores go below ours and not beside them.
_MOST_SIDE_BY_SIDE = 3


@dataclass(frozen=True)
class Table:
    """Figures with a layout. Rows and columns together tell all of them apart."""

    name: str
    title: str
    figures: tuple[Figure, ...]
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    x: str | None = None
    published: str | None = None

    @property
    def places(self) -> list[Coordinates]:
        return [figure.place for figure in self.figures]

    def label(self, figure: Figure) -> str:
        """Where a figure stands, in words."""
        return describe(figure.place, self.rows + self.columns) or figure.place["measure"]

    def grouped(self, names: Sequence[str]) -> list[list[Figure]]:
        """The figures that share these coordinates, nested in order of first appearance."""
        order: dict[tuple[str, Hashable], int] = {}
        for place in self.places:
            for name in names:
                order.setdefault((name, canonical(place.get(name))), len(order))
        groups = group_by(self.figures, lambda figure: key(figure.place, names))
        return sorted(
            groups, key=lambda group: [order[n, canonical(group[0].place.get(n))] for n in names]
        )

    def grid(self) -> tuple[list[Coordinates], list[tuple[Coordinates, list[Figure | None]]]]:
        """A place for each column; and a place for each row, with its figure in each column."""
        heads = [group[0].place for group in self.grouped(self.columns)]
        lines = []
        for group in self.grouped(self.rows):
            by_column = {key(figure.place, self.columns): figure for figure in group}
            lines.append((group[0].place, [by_column.get(key(h, self.columns)) for h in heads]))
        return heads, lines


def arrange(name: str, figures: Sequence[Figure], spec: TableSpec, known: Sequence[str]) -> Table:
    """The table with the chosen rows and columns, completed so that no two figures collide."""
    places = [figure.place for figure in figures]
    changing = varying(places)
    rows, columns = spec.rows, spec.columns
    if columns is None:
        usual: list[str] = ["probability", "level", "measure", "output"]
        columns = [n for n in usual if n in changing and n not in (rows or ())][:1]
    if rows is None:
        scalar = [n for n in changing if not any(_is_matrix(p.get(n)) for p in places)]
        rows = [n for n in scalar if n not in columns]
    chosen = [*rows, *columns]
    require_known([*chosen, *([spec.x] if spec.x else [])], known)
    if len(set(chosen)) < len(chosen):
        raise ExperimentError(f"Rows and columns name a coordinate twice: {', '.join(chosen)}.")
    present = names_of(places)
    rows = [*distinguishing(places, chosen), *(n for n in rows if n in present)]
    columns = [n for n in columns if n in present]
    title = spec.title or _title(places)
    return Table(name, title, tuple(figures), tuple(rows), tuple(columns), spec.x, spec.published)


def entries(table: Table) -> tuple[list[str], list[list[str]]]:
    """The header and the body of the table, as text."""
    heads, lines = table.grid()
    titles = [heading(head, table.columns) or "value" for head in heads]
    places = decimals(table.figures)
    compared = any(figure.printed for figure in table.figures)
    stacked = compared and len(heads) > _MOST_SIDE_BY_SIDE
    body = []
    for place, figures in lines:
        stub = [spell(place.get(name)) for name in table.rows]
        triples = [_entry(figure, places) for figure in figures]
        if stacked:
            for part, label in enumerate(("cvgen", "published", "z")):
                if any(texts := [triple[part] for triple in triples]):
                    body.append([*([""] * len(stub) if part else stub), label, *texts])
        else:
            body.append(stub + [text for t in triples for text in t[: 3 if compared else 1]])
    if stacked:
        titles = ["", *titles]
    elif compared:
        titles = [text for title in titles for text in (title, "published", "z")]
    return [*table.rows, *titles], body


def decimals(figures: Sequence[Figure]) -> dict[str, int]:
    """For each measure, the decimals that show a typical standard error and all printed digits."""
    places = {}
    for group in group_by(figures, lambda figure: figure.place["measure"]):
        errors = [f.standard_error for f in group if 0 < f.standard_error < math.inf]
        steps = [statistics.median(errors) / 3 if errors else 0.001]
        steps += [figure.printed.last_digit for figure in group if figure.printed]
        places[group[0].place["measure"]] = min(max(math.ceil(-math.log10(min(steps))), 0), 12)
    return places


def with_error(figure: Figure, places: dict[str, int]) -> str:
    """``value (standard error)``."""
    digits = places[figure.place["measure"]]
    return f"{figure.value:.{digits}f} ({figure.standard_error:.{digits}f})"


def _title(places: Sequence[Coordinates]) -> str:
    def listed(name: str) -> str:
        return ", ".join(dict.fromkeys(place[name] for place in places if name in place))

    processes = listed("process")
    return f"{listed('statistic')}{processes and ' on '}{processes}: {listed('measure')}"


def _entry(figure: Figure | None, places: dict[str, int]) -> tuple[str, str, str]:
    if figure is None:
        return "", "", ""
    if figure.printed is None:
        return with_error(figure, places), "", ""
    z = f"{figure.z:.1f}"
    return with_error(figure, places), figure.printed.text, f"[{z}]" if figure.flag else z


def _is_matrix(value: object) -> bool:
    return isinstance(value, tuple | list) and any(isinstance(v, tuple | list) for v in value)
