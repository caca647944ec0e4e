"""``cvgen differences``."""

import json
from typing import Literal

from cvgen.cli.assignments import read_assignments
from cvgen.cli.data_file import File, FileFlags
from cvgen.data.panels import Panel
from cvgen.display.console import print_data
from cvgen.display.markup import csv_text
from cvgen.inference.differences import advise
from cvgen.model.errors import DataError
from cvgen.model.settings import settings

_NO_FLAGS = FileFlags()


def command(
    file: File,
    /,
    *options: str,
    flags: FileFlags = _NO_FLAGS,
    format: Literal["text", "csv", "json"] = "text",
    method: Literal["tests", "likelihood"] | None = None,
    laws: Literal["finite", "limit"] | None = None,
    replications: int | None = None,
) -> None:
    """Advise which differences each series in a file needs.

    Parameters
    ----------
    file
        The data file, - for standard input, or a bundled data set.
    options
        NAME=VALUE. level=0.05 sets the level of each test, period=4 the number of seasons,
        max_d=1 the largest d, and method=likelihood the method.
    format
        How to print the advice.
    method
        Whether unit root tests decide, which is the default, or the likelihood.
    laws
        With limit, use the limit law where no table covers the sample, in place of a simulation.
    replications
        How many samples such a simulation draws (100,000 by default).
    """
    given = read_assignments(options)
    if method is not None:
        given["method"] = method
    with settings(laws=laws, replications=replications):
        advice = advise(Panel(list(flags.read_each(file))), given)
    if all(one.error for one in advice.findings):
        raise DataError(str(advice.findings[0].error))
    if format == "json":
        print_data(json.dumps(advice.to_dict(), indent=2))
    elif format == "csv":
        rows = [{"series": one.series, **one.row()} for one in advice.findings]
        print_data(csv_text([list(rows[0]), *(list(row.values()) for row in rows)]))
    else:
        print(advice.summary())
