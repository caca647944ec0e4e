"""``cvgen.export``: a table as code or data for other programs."""

import os
import re
from collections.abc import Sequence
from dataclasses import replace
from enum import Enum
from pathlib import Path
from typing import Any, Literal

from cvgen.exports.bundle import as_json, gather
from cvgen.exports.languages.code import as_c, as_matlab, as_python, as_r
from cvgen.exports.languages.html import as_html
from cvgen.exports.printed import LEVELS, as_csv, as_latex
from cvgen.families.registry import STATISTICS, find_statistic
from cvgen.model.errors import ParameterError, TableError, unknown_name, warn
from cvgen.model.parameter import Parameter, Params
from cvgen.tables.shipped import is_file_name, named_tables, statistic_of
from cvgen.tables.surfaces.curve import SMALLEST
from cvgen.tables.table import Table
from cvgen.tables.table_file import refuse_folder, write_whole

Target = Literal["python", "r", "c", "matlab", "html", "json", "csv", "latex"]

_WHOLE = {
    "python": as_python,
    "r": as_r,
    "c": as_c,
    "matlab": as_matlab,
    "html": as_html,
    "json": as_json,
}
_PRINTED = {"csv": as_csv, "latex": as_latex}
SUFFIXES = {
    ".py": "python",
    ".r": "r",
    ".h": "c",
    ".m": "matlab",
    ".html": "html",
    ".json": "json",
    ".csv": "csv",
    ".tex": "latex",
}
_NAME = "[A-Za-z][A-Za-z0-9_]*"
_LEVELS = Parameter("levels", float, minimum=SMALLEST, maximum=1 - SMALLEST, ndim=1)


class _Name(Enum):
    OF_THE_STATISTIC = "the statistic's name"


def export(
    table: str | os.PathLike[str] | Table,
    path: str | os.PathLike[str] | None = None,
    *,
    to: Target | None = None,
    outputs: str | Sequence[str] | None = None,
    levels: float | Sequence[float] | None = None,
    name: Any = _Name.OF_THE_STATISTIC,
    **params: Any,
) -> str:
    """Write a table as self-contained code, as data, or for print.

    Parameters
    ----------
    table : str, path or table
        A built-in statistic, one of the shipped tables, a table file, or the result of `cvgen.fit`.
    path : str or path, optional
        The file to write.
    to : {"python", "r", "c", "matlab", "html", "json", "csv", "latex"}, optional
        The default follows the file's suffix: .py, .R, .h, .m, .html, .json, .csv or .tex.
    outputs : str or list of str, optional
        Export only these outputs.
    levels : list of float, optional
        The levels of CSV and LaTeX, by default 0.01, 0.025, 0.05 and 0.1. The others hold all.
    name : str, optional
        Replaces the statistic's name in the export, as in ``NAME_pvalue`` in C and ``NAME_table``
        in R. If the statistic has a parameter called ``name``, this selects its values instead.
    **params
        Export only these values of these parameters. A list selects several. Once you select a
        part of a statistic, its variants, such as ``detrend="gls"``, are held only if named.
        CSV and LaTeX treat these as variants too: ``max_lags``, ``bandwidth`` and ``"maic"``.

    Returns
    -------
    str
        The text of the export.

    Notes
    -----
    Generated code offers ``critical_value(level, output, **parameters)`` and
    ``pvalue(x, output, **parameters)``, with cvgen's defaults and cvgen's numbers. It refuses any
    request that cvgen would have to simulate, and it carries check values to test itself with.
    If no table covers the selection, the error gives the ``cvgen tabulate`` command that makes one.

    Examples
    --------
    >>> text = cvgen.export("hegy", to="r", period=4, lags=[0, 4])
    >>> "hegy_table" in text
    True
    """
    if name is not _Name.OF_THE_STATISTIC:
        params["name"] = name
    return write_export(table, path, to, outputs, levels, params)


def write_export(
    table: str | os.PathLike[str] | Table,
    path: str | os.PathLike[str] | None,
    to: Target | None,
    outputs: str | Sequence[str] | None,
    levels: float | Sequence[float] | None,
    params: Params,
    name: str | None = None,
) -> str:
    """`export`, for a caller that can tell the export's `name` from a parameter called name."""
    if path is not None:
        refuse_folder(path)
    target = to or SUFFIXES.get(Path(path or "").suffix.lower())
    if target is None:
        raise ParameterError(f"Say what to export to: {', '.join(SUFFIXES.values())}.")
    if target not in SUFFIXES.values():
        raise ParameterError(unknown_name("export", target, SUFFIXES.values()))
    if levels is not None and target in _WHOLE:
        raise ParameterError(f"Levels are for csv and latex; a {target} export holds every level.")
    shown = _LEVELS.clean(LEVELS if levels is None else levels) or LEVELS
    if not isinstance(table, str | os.PathLike | Table):
        raise TableError(
            "export takes a name, a table file or the result of cvgen.fit; "
            f"got {type(table).__name__}."
        )
    if path and not isinstance(table, Table) and _same_file(table, path):
        raise TableError(f"The export would overwrite the table {path}. Choose another file.")
    tables = [table] if isinstance(table, Table) else list(named_tables(table).values())
    by_name = isinstance(table, str) and table in STATISTICS and not is_file_name(table)
    statistic = find_statistic(str(table)) if by_name else statistic_of(tables[0])
    if name is None and all(parameter.name != "name" for parameter in statistic.parameters):
        params = dict(params)
        name = params.pop("name", None)
    if name is not None and not (isinstance(name, str) and re.fullmatch(_NAME, name)):
        raise ParameterError(
            f"name must be a letter followed by letters, digits and underscores; got {name!r}."
        )
    if target == "matlab" and path is not None and Path(path).suffix == ".m":
        name = _function_name(Path(path), name)
    wanted = [outputs] if isinstance(outputs, str) else outputs
    bundle = gather(statistic, tables, params, wanted, exact=by_name, widen=target in _WHOLE)
    bundle = replace(bundle, name=name or statistic.name)
    text = _WHOLE[target](bundle) if target in _WHOLE else _PRINTED[target](bundle, shown)
    if path is not None:
        write_whole(path, text)
    return text


def _function_name(file: Path, name: str | None) -> str:
    """MATLAB calls a function by the name of its file."""
    if name is None and not re.fullmatch(_NAME, file.stem):
        raise ParameterError(
            f"MATLAB cannot call a file named {file.name}. "
            "Use a letter followed by letters, digits and underscores."
        )
    if name not in (None, file.stem):
        message = f"MATLAB will find the function {name} only if its file is named {name}.m."
        warn(message)
    return name or file.stem


def _same_file(one: str | os.PathLike[str], other: str | os.PathLike[str]) -> bool:
    return os.path.isfile(one) and os.path.isfile(other) and os.path.samefile(one, other)
