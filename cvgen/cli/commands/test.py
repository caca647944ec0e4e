"""``cvgen test``."""

import json
from dataclasses import replace
from inspect import signature
from pathlib import Path
from typing import Annotated, Any, Literal

import pandas as pd
from cyclopts import Parameter

from cvgen.cli.assignments import read_test_options
from cvgen.cli.data_file import File, FileFlags, is_bundled, spell_reading, what_was_read
from cvgen.data.files.pick import folded
from cvgen.display.console import print_data
from cvgen.inference.catalogue import check_options, find_test, run_with_bootstrap
from cvgen.inference.select_rank import select_rank as select
from cvgen.model.errors import DataError, ParameterError, unknown_name
from cvgen.model.settings import settings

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
    bootstrap: Annotated[bool, _Plain] = False,
    replications: int | None = None,
    seed: int | None = None,
    method: Literal["arma", "sieve"] | None = None,
    laws: Literal["finite", "limit"] | None = None,
    flags: FileFlags = _NO_FLAGS,
) -> None:
    """Test the series in a data file.

    Parameters
    ----------
    statistic
        The test, such as hegy or busetti.
    file
        The data file, - for the standard input, or a bundled data set: UKconinc, UKgas or
        AirPassengers.
    options
        The test's options as NAME=VALUE, such as trend=ct, period=4 or break_date=1973Q4.
    format
        How to print the result.
    plot
        Also draw the result, to this PNG, PDF or SVG file.
    select_rank
        Test the ranks 0, 1, ... in turn. The option level=0.05 sets the level.
    bootstrap
        Take the p-values and the critical values from a wild bootstrap.
    replications
        How many samples the bootstrap draws (9,999 by default, 999 for seasonal_change). Without
        --bootstrap, how many to simulate where no table covers the sample (100,000 by default).
    seed
        The seed of the bootstrap. The default is 0.
    method
        How the bootstrap models serial correlation. The default is arma.
    laws
        With limit, use the limit law where no table covers the sample, in place of a simulation.
    """
    test = find_test(statistic)
    given = read_test_options(options)
    draws: dict[str, Any] = {"replications": replications, "seed": seed, "method": method}
    draws = {name: value for name, value in draws.items() if value is not None}
    if "seed" in signature(test).parameters:  # the test runs a bootstrap of its own
        given |= draws
        draws = {}
        bootstrap, replications = False, None
    if not select_rank:
        check_options(test, given)
    if not bootstrap:
        if draws.keys() & {"seed", "method"}:
            raise ParameterError(
                "--seed and --method are options of the bootstrap; add --bootstrap."
            )
        draws = {}
    if plot is not None:
        from cvgen.display.pictures import picture_path

        picture_path(plot)
    regressors = _regressor_names(given.get("exog"))
    if flags.column:
        flags = replace(
            flags, column=[*flags.column, *(n for n in regressors if n not in flags.column)]
        )
    reading = flags.read(file)
    frame = data = reading.whole()
    if regressors:
        data, given["exog"] = _part(frame, regressors)
    try:
        data = flags.transform(data)
        with settings(laws=laws, replications=None if bootstrap else replications):
            if select_rank:
                result = select(test, data, **{"bootstrap": bootstrap} | given | draws)
            elif bootstrap:
                result = run_with_bootstrap(test, data, given, draws)
            else:
                result = test(data, **given)
    except DataError as error:
        raise DataError(f"{error} {reading.advice}".strip()) from None
    read = what_was_read(reading, frame)
    if format == "json":
        print_data(json.dumps(result.to_dict() | {"read": read}, indent=2))
    else:
        if not is_bundled(file):
            print(spell_reading(read), end="\n\n")
        print(result.summary())
    if plot is not None:
        if not hasattr(result, "plot"):
            raise ParameterError(f"{statistic} has no plot.")
        result.plot(plot)


def _regressor_names(exog: Any) -> list[str]:
    """The columns that ``exog=easter,strike`` names. Numbers are the regressor itself."""
    entries = exog if isinstance(exog, list) else [exog]
    return entries if all(isinstance(entry, str) for entry in entries) else []


def _part(frame: pd.DataFrame, regressors: list[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The series to test, and the regressors."""
    names = {folded(name): name for name in frame.columns}
    for name in regressors:
        if folded(name) not in names:
            raise DataError(unknown_name("column for exog", name, frame.columns))
    found = [names[folded(name)] for name in regressors]
    return frame.drop(columns=found), frame[found]
