"""``cvgen test``."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from cvgen.cli.assignments import read_assignments
from cvgen.cli.data_file import File, FileFlags
from cvgen.inference.catalogue import check_options, find_test
from cvgen.inference.select_rank import select_rank as select
from cvgen.model.errors import ParameterError

_Plain = Parameter(negative="")
_NO_FLAGS = FileFlags()


def command(
    statistic: str,
    file: File,
    /,
    *options: str,
    format: Literal["text", "json"] = "text",
    plot: Path | None = None,
    select_rank: Annotated[bool, _Plain] = False,
    flags: FileFlags = _NO_FLAGS,
) -> None:
    """Test the series in a CSV, TSV or xlsx file.

    Parameters
    ----------
    statistic
        The test, such as hegy or busetti.
    file
        The data file, or a bundled data set: UKconinc, UKgas or AirPassengers.
    options
        The test's options as NAME=VALUE, such as trend=ct, period=4 or break_date=1973Q4.
    format
        How to print the result.
    plot
        Also draw the result, to this PNG, PDF or SVG file.
    select_rank
        Test the ranks 0, 1, ... in turn. The option level=0.05 sets the level.
    """
    test = find_test(statistic)
    settings = _read_options(options)
    if not select_rank:
        check_options(test, settings)
    if plot is not None:
        from cvgen.display.pictures import picture_path

        picture_path(plot)
    data = flags.transform(flags.read(file).whole())
    result = select(test, data, **settings) if select_rank else test(data, **settings)
    print(json.dumps(result.to_dict(), indent=2) if format == "json" else result.summary())
    if plot is not None:
        if not hasattr(result, "plot"):
            raise ParameterError(f"{statistic} has no plot.")
        result.plot(plot)


def _read_options(words: tuple[str, ...]) -> dict[str, Any]:
    settings = read_assignments(words)
    for name, _, text in (word.partition("=") for word in words):
        if name.strip() == "break_date":  # as a number, 1985.10 would turn into January
            settings["break_date"] = text.strip()
    if reserved := settings.keys() & {"test", "data"}:
        raise ParameterError(f"{reserved.pop()} is not an option of any test.")
    return settings
