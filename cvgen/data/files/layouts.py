"""Brings any layout into one form: a table whose time runs down the rows.

A layout that the user states is taken as it is. Any other than plain columns needs evidence.
"""

from dataclasses import replace

from cvgen.data.files.cells import RawTable
from cvgen.data.files.find_table import find_table
from cvgen.data.files.grid import unfold
from cvgen.data.files.headers import name_by_order
from cvgen.data.files.options import Layout, Options
from cvgen.data.files.pick import columns_named, date_columns
from cvgen.data.files.rows import by_position, fit_of_rows, turn
from cvgen.data.files.stacks import stack_neighbours
from cvgen.data.files.table import FileTable, LayoutFit, naming_rivals, warn_of_rivals
from cvgen.data.files.wrapped import fit_of_wrapped, unwrap
from cvgen.model.errors import DataError


def arrange(raw: RawTable, plain: FileTable | None, options: Options) -> FileTable:
    """The table among the cells, which is `plain` if it needs no search among titles and notes."""
    layout = options.layout
    if layout == "wrapped":
        return unwrap(raw, options)
    if layout == "rows":
        turned = None if options.dates is False else turn(raw, options)
        return turned or by_position(raw, options)
    if layout in (None, "grid") and options.dates is None and (turned := turn(raw, options)):
        _require_rows(turned)
        return _unfolded(turned, options)
    fits: dict[Layout, LayoutFit] = {}
    if layout is None and not options.dates:
        fits = {"rows": fit_of_rows(raw, options), "wrapped": fit_of_wrapped(raw, options)}
    rivals = [rival for rival, fit in fits.items() if fit is not LayoutFit.NO]
    if best := next((rival for rival in rivals if fits[rival] is LayoutFit.YES), None):
        warn_of_rivals(best, [rival for rival in ("columns", *rivals) if rival != best])
        return by_position(raw, options) if best == "rows" else unwrap(raw, options)
    with naming_rivals(rivals):
        table = name_by_order(plain or find_table(raw, options), options.columns)
        _require_rows(table)
        if layout in (None, "long") and options.dates is None:
            table = stack_neighbours(table)
        if layout == "grid" or (layout is None and options.dates is not False):
            table = _unfolded(table, options)
    return table if table.time else replace(table, rivals=rivals)


def _require_rows(table: FileTable) -> None:
    if not table.body:
        raise DataError("The file has no rows of data.")


def _unfolded(table: FileTable, options: Options) -> FileTable:
    """A grid as one series. It stays a grid if its columns are asked for by name."""
    by_name = options.columns and len(columns_named(table, options.columns)) >= len(options.columns)
    if by_name and options.layout is None:
        return table
    years = date_columns(table, options.dates) if options.dates else []
    return unfold(table, years, stated=options.layout == "grid")
