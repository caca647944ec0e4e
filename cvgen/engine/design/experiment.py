"""An experiment: cells, how often to simulate each, and what to keep."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from cvgen.data.files.text import decode
from cvgen.engine.design.cell import Cell
from cvgen.engine.design.grid import MAX_CELLS, expand
from cvgen.model.errors import DataError, ExperimentError, ParameterError, unknown_name
from cvgen.model.folders import bundled
from cvgen.model.limits import MAX_FILE_BYTES
from cvgen.model.parameter import Parameter, valid_seed

FORMAT = 1
MAX_REPLICATIONS = 10**12

# What a word processor makes of quotes, spaces and minus signs
_TYPESET = re.compile("[‘’“”\u00a0–−]")

Keep = Literal["draws", "summary"]
Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Entry:
    """A cell's place in an experiment.

    Attributes
    ----------
    grid, axes
        The number of its grid, and its value of each setting that is a list there.
    """

    cell: Cell
    replications: int
    labels: Mapping[str, Any] = field(default_factory=dict)
    grid: int = 1
    axes: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Experiment:
    """A validated experiment.

    Attributes
    ----------
    report
        The ``[report]`` section as it was given. The engine does not read it.
    folder
        The folder of its file, against which the report's paths are read.
    attached
        The files that the report names, by those names. A store keeps a copy of them.
    """

    name: str
    seed: int
    entries: tuple[Entry, ...]
    keep: Keep = "draws"
    title: str = ""
    report: Mapping[str, Any] = field(default_factory=dict)
    folder: str | None = None
    attached: Mapping[str, bytes] = field(default_factory=dict)


def _listed(value: Any) -> Any:
    return [value] if isinstance(value, str | Mapping) else value


_COUNT = Parameter("replications", int, None, minimum=1, maximum=MAX_REPLICATIONS)
_Count = Annotated[int | None, BeforeValidator(_COUNT.clean)]
_Flag = Annotated[bool, Field(strict=True)]


class _Grid(BaseModel):
    """One ``[[cells]]`` table. Its other keys are the statistic's parameters."""

    model_config = ConfigDict(extra="allow")

    statistic: Any
    process: Any = None
    outputs: Annotated[list[str] | None, BeforeValidator(_listed)] = None
    replications: _Count = None
    skip_invalid: _Flag = False
    labels: dict[str, Any] = {}


class _File(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: Literal[1] = 1
    title: str = ""
    seed: Annotated[int, BeforeValidator(valid_seed)] = 0
    replications: _Count = None
    keep: Keep = "draws"
    share_draws: _Flag = True
    cells: Annotated[list[_Grid], BeforeValidator(_listed), Field(min_length=1)]
    report: dict[str, Any] = {}


def bundled_experiments() -> dict[str, Path]:
    """The experiments that ship with cvgen, by name."""
    folder = bundled("experiments")
    files = [*sorted(folder.glob("*.toml")), *sorted(folder.glob("tables/*.toml"))]
    return {file.stem: file for file in files}


def load_experiment(
    source: Source, *, replications: int | None = None, seed: int | None = None
) -> Experiment:
    """The experiment in a bundled name, a TOML file or a mapping of the same shape."""
    path = None if isinstance(source, Mapping) else _locate(source)
    contents = source if isinstance(source, Mapping) else read_toml(_locate(source))
    replications = _COUNT.clean(replications)
    seed = None if seed is None else valid_seed(seed)
    try:
        file = _validate(contents)
        entries = _entries(file, replications)
    except (ExperimentError, ParameterError) as error:
        if path is None:
            raise
        raise type(error)(f"{path.name}: {error}") from None
    return Experiment(
        name=path.stem if path else "experiment",
        seed=file.seed if seed is None else seed,
        entries=entries,
        keep=file.keep,
        title=file.title,
        report=file.report,
        folder=str(path.resolve().parent) if path else None,
    )


def read_toml(path: Path) -> dict[str, Any]:
    """The contents of an experiment file, not yet validated."""
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise ExperimentError(f"{path} is larger than {MAX_FILE_BYTES:,} bytes, the limit.")
        text = decode(path.read_bytes(), remedy=f"save {path.name} as UTF-8")
    except DataError as error:
        raise ExperimentError(f"{path}: {error}") from None
    except OSError as error:
        raise ExperimentError(f"{path} cannot be read: {error.strerror}.") from None
    try:
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        place = re.search(r"at line (\d+)", str(error))
        line = text.split("\n")[int(place[1]) - 1] if place else ""
        quoted = f" That line is {line.strip()[:100]!r}." if line.strip() else ""
        hint = " Write plain quotes, spaces and minus signs." if _TYPESET.search(line) else ""
        raise ExperimentError(f"{path} is not valid TOML: {error}.{quoted}{hint}") from None


def _locate(source: object) -> Path:
    if not isinstance(source, str | os.PathLike):
        raise ExperimentError(
            "An experiment is a bundled name, a TOML file or a mapping; "
            f"got a {type(source).__name__}."
        )
    shipped, path = bundled_experiments(), Path(source).expanduser()
    if isinstance(source, str) and source in shipped:
        return shipped[source]
    if os.path.isfile(path):
        return path
    if path.suffix or len(path.parts) > 1:
        raise ExperimentError(f"There is no experiment file {path}.")
    raise ExperimentError(unknown_name("experiment", str(source), shipped))


def _validate(contents: Mapping[str, Any]) -> _File:
    version = contents.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise ExperimentError(
            f"This experiment has format {version}, and this cvgen reads format {FORMAT}. "
            "Upgrade cvgen."
        )
    for key in contents:
        if key not in _File.model_fields:
            raise ExperimentError(unknown_name("key", key, _File.model_fields))
    try:
        return _File.model_validate(dict(contents))
    except ValidationError as error:
        raise ExperimentError(_explain(error.errors()[0])) from None


def _explain(problem: Mapping[str, Any]) -> str:
    """One of pydantic's findings, in the file's own terms."""
    place = problem["loc"]
    grid = f"In [[cells]] number {place[1] + 1}, " if place[0] == "cells" and place[1:] else ""
    key = next(part for part in reversed(place) if isinstance(part, str))
    if problem["type"] == "value_error":
        return f"{grid}{problem['ctx']['error']}"
    if key == "cells":
        return "An experiment needs one or more [[cells]] tables, each with a statistic."
    if problem["type"] == "missing":
        return _misspelt(problem["input"], grid) or f"{grid}{key} is missing."
    return f"{grid}{key} = {problem['input']!r} is not valid: {problem['msg'].lower()}."


def _misspelt(keys: Mapping[str, Any], grid: str) -> str | None:
    """The message for a key that is nearly one of a grid's own."""
    for key in keys:
        message = unknown_name("key", key, _Grid.model_fields)
        if key not in _Grid.model_fields and "Did you mean" in message:
            return f"{grid}{message[0].lower()}{message[1:]}"
    return None


def _entries(file: _File, replications: int | None) -> tuple[Entry, ...]:
    entries: dict[str, Entry] = {}
    codes: dict[tuple[str, str], object] = {}
    for number, grid in enumerate(file.cells, 1):
        count = replications or grid.replications or file.replications
        if count is None:
            raise ExperimentError("Say how many replications to run, as in replications = 10_000.")
        labels = _labels(grid.labels)
        try:
            cells = expand(
                grid.statistic,
                grid.model_extra or {},
                grid.process,
                outputs=grid.outputs,
                skip_invalid=grid.skip_invalid,
                shared=file.share_draws,
                other_keys=tuple(_Grid.model_fields),
            )
        except ParameterError as error:
            where = f"In [[cells]] number {number}: " if len(file.cells) > 1 else ""
            raise ParameterError(f"{where}{error}") from None
        for cell, axes in cells:
            _require_one_meaning(cell, codes)
            # Grids may overlap. A cell that is listed twice with the same labels is run once.
            key = repr((str(cell), cell.draws, cell.outputs, sorted(labels.items())))
            if key not in entries or entries[key].replications < count:
                entries[key] = Entry(cell, count, labels, number, axes)
        if len(entries) > MAX_CELLS:
            raise ExperimentError(f"An experiment may have at most {MAX_CELLS:,} cells.")
    return tuple(entries.values())


def _labels(given: Mapping[str, Any]) -> dict[str, Any]:
    labels = {k: v.item() if isinstance(v, np.generic) else v for k, v in given.items()}
    for name, value in labels.items():
        if not isinstance(value, str | int | float):
            raise ExperimentError(f"The label {name} must be text or a number; got {value!r}.")
    return labels


def _require_one_meaning(cell: Cell, codes: dict[tuple[str, str], object]) -> None:
    """Streams and kernels go by name, so two functions must not share one."""
    named: list[tuple[str, str, object]] = [
        ("statistics", cell.statistic.name, cell.statistic.kernel)
    ]
    if cell.process is not None:
        named.append(("processes", cell.process.name, cell.process.sampler))
    for kind, name, code in named:
        if codes.setdefault((kind, name), code) != code:
            raise ExperimentError(f"Two different {kind} are named {name!r}: rename one.")
