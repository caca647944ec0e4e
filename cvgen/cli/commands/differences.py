"""``cvgen differences``."""

import json
from typing import Literal

from cvgen.cli.assignments import read_assignments
from cvgen.cli.data_file import File, FileFlags
from cvgen.display.console import print_data
from cvgen.display.markup import csv_text
from cvgen.inference.differences import advise
from cvgen.model.errors import DataError, ParameterError, unknown_name

_NO_FLAGS = FileFlags()


def command(
    file: File,
    /,
    *options: str,
    flags: FileFlags = _NO_FLAGS,
    format: Literal["text", "csv", "json"] = "text",
) -> None:
    """Advise which differences each series in a file needs.

    Parameters
    ----------
    file
        The data file, - for standard input, or a bundled data set.
    options
        level=0.05 sets the level of each test, and period=4 the number of seasons.
    format
        How to print the advice.
    """
    given, usual = read_assignments(options), {"level": 0.05, "period": None}
    for name in given.keys() - usual.keys():
        raise ParameterError(unknown_name("differences option", name, usual))
    advice = advise(flags.read_each(file), **usual | given)
    if all(one.error for one in advice.findings):
        raise DataError(str(advice.findings[0].error))
    if format == "json":
        print_data(json.dumps(advice.to_dict(), indent=2))
    elif format == "csv":
        rows = [{"series": one.series, **one.row()} for one in advice.findings]
        print_data(csv_text([list(rows[0]), *(list(row.values()) for row in rows)]))
    else:
        print(advice.summary())
