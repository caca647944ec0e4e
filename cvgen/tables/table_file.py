"""Reads and writes table files: versioned, checksummed JSON with one surface a line."""

import hashlib
import json
import math
import os
import uuid
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from cvgen.families.registry import RESERVED_STATISTICS, STATISTICS
from cvgen.model.errors import TableError
from cvgen.model.folders import replacing
from cvgen.model.jsonable import jsonable
from cvgen.model.limits import MAX_FILE_BYTES
from cvgen.model.parameter import REQUIRED, Parameter
from cvgen.model.surface_form import Cycle, Linear
from cvgen.tables.surfaces.surface import (
    Domain,
    LackOfFit,
    Regressors,
    Staircase,
    Surface,
    Variable,
)
from cvgen.tables.table import Provenance, Table

KIND = "cvgen table"
FORMAT = 1

_KINDS = {kind.__name__: kind for kind in (bool, int, float, str)}
_REMEDY = "Make it again with `cvgen fit`, or reinstall cvgen if the table came with it."


def write_table(table: Table, path: str | os.PathLike[str]) -> None:
    """Write a table file."""
    write_whole(path, table_text(table))


def table_text(table: Table) -> str:
    """What a table's file holds."""
    forms: list[Regressors] = []
    for surface in table.surfaces:
        if surface.regressors not in forms:
            forms.append(surface.regressors)
    # A reserved name is always cvgen's. Any other is a user's, unless the file says otherwise.
    marked = table.built_in and table.statistic not in RESERVED_STATISTICS
    made = asdict(table.provenance)
    findings = made.pop("findings")
    document = jsonable(
        {
            "kind": KIND,
            "format": FORMAT,
            "statistic": table.statistic,
            **({"built_in": True} if marked else {}),
            "title": table.title,
            "provenance": made,
            **({"findings": findings} if findings else {}),
            "parameters": [_parameter_record(parameter) for parameter in table.parameters],
            "forms": [asdict(form) for form in forms],
            "surfaces": [_surface_record(s, forms.index(s.regressors)) for s in table.surfaces],
        }
    )
    return json_by_lines(document | {"checksum": checksum(document)})


def read_table(path: str | os.PathLike[str]) -> Table:
    """The table in a file, or a `TableError` that says what is wrong with it."""
    try:
        with open(path, "rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise TableError(f"Cannot read the table {path}: {error.strerror}.") from None
    return table_in(content, path)


def table_in(content: bytes, path: str | os.PathLike[str]) -> Table:
    """The table in the bytes of a file, which errors call `path`."""
    if len(content) > MAX_FILE_BYTES:
        raise TableError(f"{path} is larger than a table file may be, {MAX_FILE_BYTES:,} bytes.")
    try:
        document = json.loads(content)
    except (ValueError, RecursionError):
        raise TableError(f"{path} is damaged or is no table: it is not JSON. {_REMEDY}") from None
    if not isinstance(document, dict) or document.get("kind") != KIND:
        raise TableError(f"{path} is not a cvgen table file. `cvgen fit` makes one from a store.")
    version = document.get("format")
    if isinstance(version, int) and version > FORMAT:
        raise TableError(
            f"{path} has table format {version}, which is newer than this cvgen reads "
            f"(format {FORMAT}). Upgrade cvgen."
        )
    if document.pop("checksum", None) != checksum(document):
        raise TableError(f"{path} is damaged: its checksum does not match. {_REMEDY}")
    try:
        return _brought_up_to_date(_table(document))
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        raise TableError(f"{path} is damaged: {error!r}. {_REMEDY}") from None


def checksum(document: dict[str, Any]) -> str:
    """The SHA-256 of the contents, whatever their layout and line ends."""
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


def refuse_folder(path: str | os.PathLike[str]) -> None:
    """Refuse a target that is a folder, or is spelled as one, such as ``new/``."""
    if os.path.isdir(path) or os.path.basename(path) in ("", os.curdir, os.pardir):
        raise TableError(
            f"{os.fspath(path) or os.curdir} is a folder. "
            f"Name a file to write, such as {os.path.join(path, 'FILE')}."
        )


def write_whole(path: str | os.PathLike[str], text: str) -> None:
    """Write a file so that a reader sees all of it or none, whoever else is writing it."""
    refuse_folder(path)
    try:
        if os.path.exists(path) and not os.path.isfile(path):
            Path(path).write_text(text, encoding="utf-8")  # a device or a pipe must not be replaced
            return
        target = Path(os.path.realpath(path))
        draft = target.parent / f".{uuid.uuid4().hex}.partial"
        target.parent.mkdir(parents=True, exist_ok=True)
        with replacing(target, draft):
            draft.write_text(text, encoding="utf-8", newline="\n")
    except OSError as error:
        raise TableError(f"Cannot write {path}: {error.strerror}.") from None


def json_by_lines(document: dict[str, Any]) -> str:
    """JSON with a line for each key, and for each record of a list of records."""

    def compact(value: Any) -> str:
        return json.dumps(value, separators=(",", ":"), allow_nan=False)

    def spread(value: Any) -> str:
        if isinstance(value, list) and value and isinstance(value[0], dict):
            return "[\n" + ",\n".join(map(compact, value)) + "\n]"
        return compact(value)

    return "{\n" + ",\n".join(f"{compact(k)}: {spread(v)}" for k, v in document.items()) + "\n}\n"


def _parameter_record(parameter: Parameter) -> dict[str, Any]:
    record = vars(parameter) | {"kind": parameter.kind.__name__}
    return {key: value for key, value in record.items() if value is not REQUIRED}


def _surface_record(surface: Surface, form: int) -> dict[str, Any]:
    return {
        "output": surface.output,
        "tail": surface.tail,
        **asdict(surface.region),
        "grid": surface.grid,
        "replications": surface.replications,
        "failures": surface.failures,
        "lack_of_fit": asdict(surface.lack_of_fit),
        "form": form,
        "nonnegative": surface.nonnegative,
        **({"extrapolated": True} if surface.extrapolated else {}),
        "errors": surface.errors,
        "spread": surface.spread,
        "scales": surface.scales,
        "coefficients": surface.coefficients,
    }


def _table(document: dict[str, Any]) -> Table:
    parameters = {record["name"]: _parameter(record) for record in document["parameters"]}
    forms = [_regressors(record) for record in document["forms"]]
    made = document["provenance"] | {"findings": tuple(map(str, document.get("findings", ())))}
    return Table(
        str(document["statistic"]),
        str(document["title"]),
        tuple(parameters.values()),
        Provenance(**made | {"processes": tuple(made["processes"])}),
        tuple(_surface(record, parameters, forms) for record in document["surfaces"]),
        built_in=bool(document.get("built_in", document["statistic"] in RESERVED_STATISTICS)),
    )


def _brought_up_to_date(table: Table) -> Table:
    """A table made before its statistic gained a parameter holds for that parameter's default."""
    statistic, known = STATISTICS.get(table.statistic), {p.name for p in table.parameters}
    if statistic is None or not table.built_in or known.issuperset(statistic.added):
        return table
    gained = {name: value for name, value in statistic.implied.items() if name not in known}
    surfaces = (
        replace(s, region=replace(s.region, fixed={**s.region.fixed, **gained}))
        for s in table.surfaces
    )
    more = (parameter for parameter in statistic.parameters if parameter.name in gained)
    return replace(table, parameters=(*table.parameters, *more), surfaces=tuple(surfaces))


def _parameter(record: dict[str, Any]) -> Parameter:
    kind = _KINDS[record["kind"]]
    ends: dict[str, Any] = {end: float(record[end]) for end in ("minimum", "maximum")}
    default = _value(record.get("default", REQUIRED), kind)
    changes = {"kind": kind, "default": default, "choices": tuple(record["choices"])}
    return Parameter(**record | ends | changes)


def _value(stored: Any, kind: type) -> Any:
    if isinstance(stored, list):
        return tuple(_value(entry, kind) for entry in stored)
    return math.inf if stored == "inf" and kind is not str else stored


def _variable(record: dict[str, Any]) -> Variable:
    if "parameter" in record:
        return Linear(record["parameter"], float(record["shift"]), float(record["scale"]))
    values = tuple(map(float, record["values"]))
    if "starts" in record:
        return Staircase(tuple(map(int, record["starts"])), values)
    return Cycle(values)


def _regressors(record: dict[str, Any]) -> Regressors:
    variables = {name: _variable(entry) for name, entry in record["variables"].items()}
    terms = ({name: float(power) for name, power in term.items()} for term in record["terms"])
    return Regressors(variables, tuple(terms))


def _surface(
    record: dict[str, Any], parameters: dict[str, Parameter], forms: list[Regressors]
) -> Surface:
    region = Domain(
        {name: _value(value, parameters[name].kind) for name, value in record["fixed"].items()},
        {name: (float(low), float(high)) for name, (low, high) in record["ranges"].items()},
        int(record["modulus"]),
        tuple(map(int, record["residues"])),
    )
    return Surface(
        output=record["output"],
        tail=record["tail"],
        region=region,
        regressors=forms[record["form"]],
        errors=record["errors"],
        scales=tuple(map(float, record["scales"])),
        coefficients=tuple(record["coefficients"]),
        spread=tuple(map(tuple, record["spread"])),
        grid=tuple(record["grid"]),
        replications=int(record["replications"]),
        failures=int(record["failures"]),
        nonnegative=bool(record["nonnegative"]),
        lack_of_fit=LackOfFit(**record["lack_of_fit"]),
        extrapolated=bool(record.get("extrapolated")),
    )
