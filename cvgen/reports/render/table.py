"""A table of figures, arranged in panels, rows and columns."""

from collections.abc import Sequence
from dataclasses import dataclass

from cvgen.display.phrase import Phrase, in_text, marked
from cvgen.engine.replications.evaluate import group_by
from cvgen.model.errors import ExperimentError
from cvgen.reports.coordinates import (
    Coordinates,
    Vocabulary,
    canonical,
    conditions,
    distinguishing,
    key,
    matches,
    names_of,
    require_known,
    varying,
)
from cvgen.reports.figure import Figure
from cvgen.reports.render.labels import Labels, read_labels
from cvgen.reports.spec import TableSpec


@dataclass(frozen=True)
class ReportTable:
    """Figures with a layout. Rows and columns together tell all of them apart.

    Attributes
    ----------
    panels
        The first of `rows`, whose values head panels.
    implied
        The optional settings that no cell uses, which notes and records leave out.
    outputs
        The order of the outputs, where it is not that in which they first appear.
    """

    name: str
    title: str
    figures: tuple[Figure, ...]
    panels: tuple[str, ...]
    rows: tuple[str, ...]
    columns: tuple[str, ...]
    spec: TableSpec
    labels: Labels
    implied: frozenset[str]
    outputs: tuple[str, ...] = ()

    @property
    def places(self) -> list[Coordinates]:
        return [figure.place for figure in self.figures]

    @property
    def caption(self) -> Phrase:
        return marked(self.spec.caption) if self.spec.caption else (self.title,)

    def label(self, figure: Figure, names: Sequence[str]) -> str:
        """Some coordinates of a figure, under the labels that the table prints."""
        place = {name: figure.place[name] for name in names if figure.place.get(name) is not None}
        return in_text(self.labels.settings(place))

    def is_size(self, figure: Figure) -> bool:
        """Whether a figure is a rejection rate that is to be compared with its nominal level."""
        sizes = self.spec.mark_sizes
        chosen = sizes if isinstance(sizes, bool) else matches(figure.place, sizes)
        return chosen and figure.nominal is not None

    def grouped(self, names: Sequence[str]) -> list[list[Figure]]:
        """The figures that share these coordinates, nested in order of first appearance."""
        order = {("output", canonical(name)): i for i, name in enumerate(self.outputs)}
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


def arrange(
    name: str, figures: Sequence[Figure], spec: TableSpec, known: Vocabulary
) -> ReportTable:
    """The table with the chosen layout, completed so that no two figures collide."""
    places = [figure.place for figure in figures]
    changing = [n for n in varying(places) if n not in spec.panels]
    rows, columns = spec.rows, spec.columns
    if columns is None:
        usual: list[str] = ["probability", "level", "measure", "output"]
        columns = [n for n in usual if n in changing and n not in (rows or ())][:1]
    if rows is None:
        scalar = [n for n in changing if not any(_is_matrix(p.get(n)) for p in places)]
        rows = [n for n in scalar if n not in columns]
    chosen = [*spec.panels, *rows, *columns]
    sizes = {} if isinstance(spec.mark_sizes, bool) else conditions(spec.mark_sizes)
    require_known([*chosen, *sizes, *([spec.x] if spec.x else [])], known.coordinates)
    if len(set(chosen)) < len(chosen):
        raise ExperimentError(f"The layout names a coordinate twice: {', '.join(chosen)}.")
    present = names_of(places)
    panels, rows, columns = ([n for n in s if n in present] for s in (spec.panels, rows, columns))
    return ReportTable(
        name,
        spec.title or _title(places),
        tuple(figures),
        panels=tuple(panels),
        rows=(*panels, *distinguishing(places, chosen), *rows),
        columns=tuple(columns),
        spec=spec,
        labels=read_labels(spec.labels, known, places),
        implied=known.implied.difference(chosen),
    )


def _title(places: Sequence[Coordinates]) -> str:
    def listed(name: str) -> str:
        return ", ".join(dict.fromkeys(place[name] for place in places if name in place))

    subject = listed("statistic")
    if processes := listed("process"):
        subject += f" on {processes}"
    return f"{subject}: {listed('measure')}"


def _is_matrix(value: object) -> bool:
    return isinstance(value, tuple | list) and any(isinstance(v, tuple | list) for v in value)
