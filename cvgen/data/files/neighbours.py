"""Puts series that stand side by side, each with dates of its own, one below another."""

from dataclasses import replace

from cvgen.data.files.cells import Row, require_size
from cvgen.data.files.table import Table


def stack_neighbours(table: Table) -> Table:
    """The table with a row for each value, if its series do not share one column of dates."""
    kinds = [*table.kinds, "missing"]
    dated = [j for j, kind in enumerate(table.kinds) if (kind, kinds[j + 1]) == ("date", "number")]
    if len(dated) < 2 or not _are_rivals([table.cells(j) for j in dated]):
        return table
    series = [j for j, kind in enumerate(kinds) if kind == "number" and j > dated[0]]
    require_size(len(series) * len(table.body), 0)
    body = []
    for column, name in table.distinct_names(series).items():
        own = max(j for j in dated if j < column)
        body += [Row(row.line, [name, row[own], row[column]]) for row in table.body if row[own]]
    header = Row(0, ["series", "date", "value"])
    return replace(table, headers=[header], body=body, kinds=["text", "date", "number"])


def _are_rivals(columns: list[list[str]]) -> bool:
    """Whether the columns have some of the same dates, each once, but in other rows."""
    first, *others = columns
    filled = [[cell for cell in cells if cell] for cells in columns]
    return (
        all(len(set(cells)) == len(cells) for cells in filled)
        and any(set(filled[0]) & set(cells) for cells in others)
        and any(a and b and a != b for cells in others for a, b in zip(first, cells, strict=True))
    )
