"""Reads the numbers of the chosen series, and puts them side by side on their dates."""

from itertools import pairwise

import numpy as np
import pandas as pd

from cvgen.data.calendar import Dates, as_periods
from cvgen.data.dates.spellings import date_role
from cvgen.data.files.cells import require_size
from cvgen.data.files.numbers import decimal_mark, find_code, read_numbers, without_codes
from cvgen.data.files.pick import Series
from cvgen.data.files.table import FileTable
from cvgen.model.errors import DataError, warn
from cvgen.model.jsonable import label_text
from cvgen.model.limits import MAX_NOBS


def assemble(
    table: FileTable,
    chosen: list[Series],
    mark: str | None,
    delimiter: str | None,
    missing: list[str],
) -> tuple[pd.DataFrame, dict[int, DataError]]:
    """A column for each series, and what is wrong with those that cannot be read."""
    blocks = list({id(series.block): series.block for series in chosen}.values())
    if (longest := max(len(block.rows) for block in blocks)) > MAX_NOBS:
        raise DataError(f"A series has {longest:,} rows; the limit is {MAX_NOBS:,} observations.")
    rows = {id(block): [table.body[i] for i in block.rows] for block in blocks}
    columns = list({series.column: None for series in chosen if not series.spare})
    mark = mark or decimal_mark([r for own in rows.values() for r in own], columns, delimiter)
    places: dict[int, np.ndarray] = {}
    if blocks[0].dates is None:
        _check_undated(table)
        index = pd.Index([row.line for row in rows[id(blocks[0])]], name="line")
    elif len(blocks) == 1:
        index = blocks[0].dates
    else:
        index, places = _shared_dates({id(b): b.dates for b in blocks}, chosen)
    require_size(0, len(index) * len(chosen))
    _require_full_rows(table, columns)

    values, faults = np.full((len(index), len(chosen)), np.nan, order="F"), {}
    for position, series in enumerate(chosen):
        try:
            own = _values(table, series, mark, missing)
            values[places.get(id(series.block), slice(None)), position] = own
        except DataError as error:
            faults[position] = error
    return pd.DataFrame(values, index, [series.name for series in chosen]), faults


def _values(table: FileTable, series: Series, mark: str, missing: list[str]) -> np.ndarray:
    rows = series.block.rows.tolist()
    cells = [table.body[i][series.column] for i in rows]

    def place(i: int) -> str:
        return f"{table.where(rows[i]).capitalize()} has {cells[i][:60]!r} under {series.name!r}"

    values = without_codes(read_numbers(cells, mark, place), missing)
    if "none" not in missing and (i := find_code(values)) is not None:
        raise DataError(
            f"{place(i)}, which is far from the other values and looks like a code for a missing "
            f"value. If it is one, give --missing={values[i]:.7g}. If not, give --missing=none."
        )
    return values


def _shared_dates(
    dates: dict[int, Dates], chosen: list[Series]
) -> tuple[Dates, dict[int, np.ndarray]]:
    """All the dates of several blocks, and the places of each block's among them."""
    for series in chosen:
        own = dates[id(series.block)]
        if not own.is_unique:
            raise DataError(
                f"The date {label_text(own[own.duplicated()][0])} is repeated in {series.name!r}, "
                "and no column tells its rows apart. Each date needs one row."
            )
    first, *others = dates.values()
    if not all(first.equals(other) for other in others):
        # One series may date a month by its first day, and another by its last.
        periods = {key: as_periods(own) for key, own in dates.items()}
        if len({own.dtype for own in periods.values()}) == 1 and all(
            p.is_unique for p in periods.values()
        ):
            dates = periods
    first, *others = dates.values()
    if any(other.dtype != first.dtype for other in others):
        raise DataError("The series write their dates in different ways. Pick one with --where.")
    index = first.append(others).unique().sort_values()
    return index, {key: index.get_indexer(own) for key, own in dates.items()}


def _require_full_rows(table: FileTable, columns: list[int]) -> None:
    """Between spaces that are not aligned, nothing shows which value a short row lacks."""
    last = max(j for j, kind in enumerate(table.kinds) if kind == "number" or j in columns)
    for row in table.body:
        if row.loose and min(columns) < len(row.cells) <= last:
            raise DataError(
                f"Line {row.line} has {len(row.cells)} cells where the table has {last + 1} "
                "columns, and they are not aligned. Write NA for each missing value."
            )


def _check_undated(table: FileTable) -> None:
    """Without dates, nothing else would show that rows are missing or out of order."""
    for column, kind in enumerate(table.kinds):
        if date_role(name := table.name(column)) and kind in ("text", "date"):
            warn(
                f"{name!r} holds no dates that cvgen can read ({table.body[0][column]!r}), "
                "so the rows are taken in the order of the file."
            )
    steps = [below.line - row.line for row, below in pairwise(table.body)]
    if len(set(steps)) > 1:
        line = table.body[steps.index(max(steps))].line + 1
        doubt = f"Line {line} has no data, and without dates it may be a missing observation."
        if len(table.kinds) == 1:
            raise DataError(f"{doubt} Delete the line, or fill it in.")
        warn(f"{doubt} It is skipped.")
