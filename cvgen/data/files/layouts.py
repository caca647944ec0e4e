"""Brings any layout into one form: a table whose time runs down the rows.

A layout that the user states is taken as it is. Any other than plain columns needs evidence.
"""

from cvgen.data.files.cells import RawTable
from cvgen.data.files.find_table import find_table
from cvgen.data.files.grid import unfold
from cvgen.data.files.headers import name_by_order
from cvgen.data.files.options import Options
from cvgen.data.files.pick import columns_named, date_columns
from cvgen.data.files.rows import by_position, guess_rows, turn
from cvgen.data.files.stacks import stack_neighbours
from cvgen.data.files.table import FileTable
from cvgen.data.files.wrapped import guess_wrapped, unwrap
from cvgen.model.errors import DataError, warn


def arrange(raw: RawTable, plain: FileTable | None, options: Options) -> FileTable:
    """The table among the cells, which is `plain` if it needs no search among titles and notes."""
    layout = options.layout
    if layout == "wrapped":
        return unwrap(raw, options)
    if layout == "rows":
        turned = None if options.dates is False else turn(raw, options)
        return turned or by_position(raw, options)
    table = None
    if layout in (None, "grid") and options.dates is None:
        table = turn(raw, options)
    if table is None and layout is None and not options.dates:
        table, doubt = guess_rows(raw, options)
        if table := table or guess_wrapped(raw, options):
            return table
        if doubt:
            warn(doubt)
    if table is None:
        table = name_by_order(plain or find_table(raw, options), options.columns)
        if layout in (None, "long") and options.dates is None:
            table = stack_neighbours(table)
    if not table.body:
        raise DataError("The file has no rows of data.")
    if layout == "grid" or (layout is None and options.dates is not False):
        return _unfolded(table, options)
    return table


def _unfolded(table: FileTable, options: Options) -> FileTable:
    """A grid as one series. It stays a grid if its columns are asked for by name."""
    by_name = options.columns and len(columns_named(table, options.columns)) >= len(options.columns)
    if by_name and options.layout is None:
        return table
    years = date_columns(table, options.dates) if options.dates else []
    return unfold(table, years, stated=options.layout == "grid")
