"""``cvgen report``."""

import sys
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

from cvgen.cli.assignments import read_assignments, read_test_options
from cvgen.cli.data_file import FileFlags, is_bundled
from cvgen.display.console import print_data
from cvgen.inference.catalogue import Test, check_options, find_test, run_with_bootstrap
from cvgen.inference.checks.diagnostics import hushed
from cvgen.model.errors import CvgenError, DataError, ParameterError, warn
from cvgen.model.settings import settings
from cvgen.reports.published import agreement
from cvgen.reports.render.findings import Pvalues
from cvgen.reports.render.notes import verdict
from cvgen.reports.report import report
from cvgen.reports.result import compared_tables
from cvgen.reports.spec import Errors

_Plain = Parameter(negative="")
_OfResults = Parameter(group="A table of results")
# With --test, --where picks among the file's series by any key but these coordinates of the table.
_OF_THE_TABLE = ("output", "statistic")


@Parameter(name="*", group="Reading the file")
@dataclass(frozen=True, kw_only=True)
class _Flags(FileFlags):
    __doc__ = FileFlags.__doc__
    where: Annotated[list[str] | None, Parameter(parse=False)] = None  # the command has its own


_NO_FLAGS = _Flags()


def command(
    store: Annotated[str, Parameter(allow_leading_hyphen=True)],
    /,
    *,
    format: Literal["text", "csv", "json", "markdown", "latex", "html"] = "text",
    table: str | None = None,
    panels: str | None = None,
    rows: str | None = None,
    columns: str | None = None,
    where: Annotated[list[str] | None, _Plain] = None,
    label: Annotated[list[str] | None, _Plain] = None,
    caption: str | None = None,
    design: str | None = None,
    errors: Errors | None = None,
    digits: int | None = None,
    mark_sizes: Annotated[list[str] | None, _Plain] = None,
    width: float | None = None,
    comparison: bool | None = None,
    level: Annotated[list[float] | None, _Plain] = None,
    against: str | None = None,
    critical_value: float | None = None,
    published: Path | None = None,
    published_replications: int | None = None,
    plot: Path | None = None,
    x: str | None = None,
    discrepancy: Annotated[bool, _Plain] = False,
    plot_width: float | None = None,
    plot_title: Annotated[bool, _Plain] = False,
    check: Annotated[bool, _Plain] = False,
    test: Annotated[list[str] | None, _Plain, _OfResults] = None,
    pvalues: Annotated[Pvalues | None, _OfResults] = None,
    bootstrap: Annotated[bool, _Plain, _OfResults] = False,
    replications: Annotated[int | None, _OfResults] = None,
    seed: Annotated[int | None, _OfResults] = None,
    method: Annotated[Literal["arma", "sieve"] | None, _OfResults] = None,
    flags: _Flags = _NO_FLAGS,
) -> int:
    """Summarise a finished run, or print a table of tests on each series in a data file.

    Parameters
    ----------
    store
        The run's store. With --test, a data file or a bundled data set.
    format
        How to print the tables.
    table
        Only this one of the experiment's named tables.
    panels
        The coordinates that make the panels, with commas between them.
    rows
        The coordinates that make the rows, with commas between them.
    columns
        The coordinates that make the columns, with commas between them.
    where
        NAME=VALUE: only the figures with this coordinate. May be repeated. With --test, a
        NAME other than output and statistic picks among the file's series, as in geo=DE.
    label
        KEY:LABEL, where KEY is a coordinate, a value or NAME=VALUE. Mathematics goes between dollar
        signs, as in 'nobs:$T$'. May be repeated.
    caption
        A heading in place of the title. It may hold mathematics.
    design
        A note in place of the list of settings. It may hold mathematics.
    errors
        Where the standard errors go.
    digits
        The number of decimals. By default the standard errors set it.
    mark_sizes
        "all", or NAME=VALUE: star those of these rejection rates that differ significantly from
        their level. May be repeated.
    width
        The inches that a LaTeX table may take.
    comparison
        Whether to print the published values below the table.
    level
        A level in place of the experiment's, or with --test the level of a star. May be repeated.
    against
        Give rejection rates against "law", cvgen's finite-sample law, against "limit", the limit
        law, or against the table in this file.
    critical_value
        Give rejection rates against this critical value.
    published
        A CSV file of published values, in place of the experiment's.
    published_replications
        The number of replications behind them.
    plot
        Also draw the figures with error bands, to this PNG, PDF or SVG file.
    x
        The coordinate on the plot's horizontal axis.
    discrepancy
        Plot actual less nominal size against the nominal size.
    plot_width
        The plot's width in inches. The default is a journal's column.
    plot_title
        Put the table's title above the plot.
    check
        Exit with status 1 if unflagged figures have rms z above 1.5 or any |z| above 5, or if
        a table with published values has none to compare.
    test
        A test to apply to each series, with its options, as in "hegy trend=ct". May be repeated.
    pvalues
        Where to print the p-values. By default there are only stars.
    bootstrap
        Take the p-values from a wild bootstrap.
    replications
        How many samples the bootstrap draws (9,999 by default). Without --bootstrap, how many to
        simulate where no table covers a sample (100,000 by default).
    seed
        The seed of the bootstrap. The default is 0.
    method
        How the bootstrap models serial correlation. The default is arma.
    """
    if plot is None and (x or discrepancy or plot_width is not None or plot_title):
        raise ParameterError(
            "--x, --discrepancy, --plot-width and --plot-title describe a plot: add --plot FILE."
        )
    rule: dict[str, Any] = {"against": against} if against else {}
    if critical_value is not None:
        if against:
            raise ParameterError("Give --against or --critical-value, not both.")
        rule = {"critical_values": critical_value}
    draws = {"replications": replications, "seed": seed, "method": method}
    draws = {name: value for name, value in draws.items() if value is not None}
    source: Any = store
    if test:
        if rule or plot or check:
            raise ParameterError(
                "--against, --critical-value, --plot and --check are for a run, not for --test."
            )
        of_file = [word for word in where or () if word.partition("=")[0] not in _OF_THE_TABLE]
        where = [word for word in where or () if word not in of_file]
        source = _test_each(Path(store), test, replace(flags, where=of_file), bootstrap, draws)
    elif bootstrap or draws or flags != _NO_FLAGS or _is_data(Path(store)):
        raise ParameterError(
            f"To report on {store} as a data file, name a test, as in --test hegy. "
            "A run's store takes no options for reading or for the bootstrap."
        )
    result = report(
        source,
        table=table,
        measures={"kind": "rejection", "levels": level or 0.05, **rule} if rule else None,
        levels=None if rule else level,
        panels=_names(panels),
        rows=_names(rows),
        columns=_names(columns),
        where=read_assignments(where or ()),
        labels=dict(map(_label, label or ())),
        caption=caption,
        design=design,
        errors=errors,
        digits=digits,
        mark_sizes=(mark_sizes == ["all"] or read_assignments(mark_sizes)) if mark_sizes else None,
        width=width,
        comparison=comparison,
        published=published,
        published_replications=published_replications,
        pvalues=pvalues,
    )
    checked = compared_tables(result) if check else []
    if plot is not None:
        result.plot(plot, x=x, discrepancy=discrepancy, width=plot_width, title=plot_title)
    if format == "text":
        print(result)
    else:
        print_data(result.render(format))
    failed = [one for one in checked if not agreement(one.figures).passed]
    for one in failed:
        print(f"cvgen: {one.name}: {verdict(one)}", file=sys.stderr)
    return 1 if failed else 0


def _is_data(path: Path) -> bool:
    return is_bundled(path) or (path.is_file() and path.suffix not in (".toml", ".zip"))


def _test_each(
    file: Path, named: list[str], flags: FileFlags, bootstrap: bool, draws: dict[str, Any]
) -> dict[str, list[Any]]:
    """For each series in a file, the result of each test or what kept it from one."""
    if not bootstrap and draws.keys() & {"seed", "method"}:
        raise ParameterError("--seed and --method are options of the bootstrap; add --bootstrap.")
    tests = [_read_test(text) for text in named]

    def outcome(series: Any, test: Test, options: dict[str, Any]) -> Any:
        if isinstance(series, DataError):
            return series
        try:
            if bootstrap:
                return run_with_bootstrap(test, series, options, draws)
            return test(series, **options)
        except (DataError, ParameterError) as error:  # a series may be too short for the options
            return error

    # The table marks each test that warns.
    with hushed(), settings(replications=None if bootstrap else draws.get("replications")):
        results = {
            name: [outcome(series, *test) for test in tests]
            for name, series in flags.read_each(file)
        }
    for position in range(len(tests)):
        outcomes = {name: own[position] for name, own in results.items()}
        failed = {name: one for name, one in outcomes.items() if isinstance(one, CvgenError)}
        if len(failed) == len(outcomes):
            raise next(iter(failed.values()))
        for name, error in failed.items():
            warn(f"{named[position]} is left out for {name}: {error}")
    return results


def _read_test(text: str) -> tuple[Test, dict[str, Any]]:
    """A test's function and its options, from words such as ``hegy trend=ct``."""
    name, *words = text.split() or [""]
    test, options = find_test(name), read_test_options(words)
    check_options(test, options)
    return test, options


def _label(text: str) -> tuple[str, str]:
    key, colon, label = text.partition(":")
    if not colon:
        raise ParameterError(f"Expected KEY:LABEL, such as 'nobs:$T$'; got {text!r}.")
    return key, label


def _names(text: str | None) -> list[str] | None:
    return None if text is None else [name.strip() for name in text.split(",") if name.strip()]
