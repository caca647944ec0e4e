"""``cvgen tabulate``."""

import os
import sys
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from cvgen.cli.assignments import read_assignments
from cvgen.engine.execution import Resources
from cvgen.exports.export import SUFFIXES, export
from cvgen.families.registry import find_statistic
from cvgen.model.errors import CvgenError, ParameterError, TableError
from cvgen.tables.fit import Fit
from cvgen.tables.request import read_request
from cvgen.tables.table_file import refuse_folder
from cvgen.tables.tabulate import REPLICATIONS, Tabulation

_TABLE_SUFFIXES = ("", ".json")


def command(
    statistic: str,
    /,
    *words: str,
    output: Annotated[str, Parameter(name=["--output", "-o"])],
    replications: int = REPLICATIONS,
    seed: int = 0,
    store: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    quiet: Annotated[bool, Parameter(negative="")] = False,
    power: Annotated[list[float] | None, Parameter(negative="")] = None,
) -> int:
    """Simulate, fit and check a table over a range of sample sizes.

    The exit status is 1 if the size of a 10%, 5% or 1% test is off. The file is still written.

    Parameters
    ----------
    statistic
        The name of a statistic.
    words
        nobs=LOW..HIGH, where HIGH may be inf, or three or more sizes as nobs=40,80,160. Then
        NAME=VALUE, NAME=VALUE,VALUE or NAME=LOW..HIGH for other parameters,
        and the names of outputs if you want only some.
    output
        The file to write: a table file if it ends in .json, and otherwise the export that its
        suffix names, such as .py or .R.
    replications
        For each simulated sample size.
    seed
        Sets the draws.
    store
        Keep the replications in this folder or s3:// address, so that the same command resumes.
    workers
        Worker processes on this machine. The default is one for each core.
    scheduler
        The address of a running Dask scheduler, such as tcp://host:8786.
    quiet
        Show neither progress nor the summary.
    power
        Fit this power of 1/nobs, in place of those that cvgen would choose. May be repeated.
    """
    found = find_statistic(statistic)
    options = {
        k: _with_range(k, v) for k, v in read_assignments(w for w in words if "=" in w).items()
    }
    request = read_request(found, options.pop("nobs", None), options, power)
    _require_writable(output)
    job = Tabulation(
        request, [word for word in words if "=" not in word] or None, replications, seed
    )
    table = job.carry_out(store, Resources(workers, scheduler), not quiet)
    _write(table, output)
    if not quiet:
        print(table.summary(worst=0))
        print(f"The table is in {output}.", file=sys.stderr)
    return int(bool(table.validation and table.validation.failed))


def _require_writable(output: str) -> None:
    """Refuse now what would be refused after the simulation."""
    refuse_folder(output)
    path = Path(output).absolute()
    if path.suffix.lower() not in (*_TABLE_SUFFIXES, *SUFFIXES):
        raise ParameterError(
            f"Cannot tell what to write to {output}. Use .json for a table file, or the suffix of "
            f"an export: {', '.join(s for s in SUFFIXES if s not in _TABLE_SUFFIXES)}."
        )
    folder = next(parent for parent in path.parents if parent.exists())
    if not path.exists() and not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise TableError(f"Cannot write {output}: {folder} is not a folder that can be written.")


def _write(table: Fit, output: str) -> None:
    if Path(output).suffix.lower() in _TABLE_SUFFIXES:
        table.save(output)
        return
    try:
        export(table, output)
    except CvgenError as error:
        table.save(kept := f"{output}.json")
        raise TableError(f"{error} The table is in {kept}, for `cvgen export`.") from None


def _with_range(name: str, value: Any) -> Any:
    """LOW..HIGH as a pair."""
    if not (isinstance(value, str) and ".." in value):
        return value
    ends = [read_assignments([f"{name}={end or '?'}"])[name] for end in value.split("..")]
    if len(ends) != 2 or any(isinstance(end, str) for end in ends):
        raise ParameterError(f"A range is two numbers, as in {name}=2..8; got {value!r}.")
    return tuple(ends)
