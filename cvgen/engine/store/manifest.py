"""What a store says of itself, in the attributes of its root group, and how that may change."""

import base64
import hashlib
import json
import math
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cvgen.engine.design.cell import Cell
from cvgen.engine.design.experiment import Entry, Experiment, bundled_experiments
from cvgen.engine.replications.evaluate import evaluate
from cvgen.engine.replications.plan import Part, columns, plan
from cvgen.engine.store.location import Folder, Storage
from cvgen.engine.store.records import identity, record_entries, restore_entries
from cvgen.engine.store.shard import Shards
from cvgen.model.errors import StoreError
from cvgen.model.version import STREAM_VERSION, __version__

# Format 2 adds cells on coupled grids. A store without any is still written as format 1.
FORMAT = 2

_PROBES = 16
# Another BLAS moves a value by a share of its output's size (much, after an optimiser), and a
# value that should be zero by a share of the cell's.
_OF_AN_OUTPUT, _OF_A_CELL = 1e-4, 1e-12
_SETTINGS = ("name", "title", "seed", "keep", "report", "folder")
# What a manifest records as its folder, for a bundled experiment and for a file of the user's
_BUNDLED, _OWN = "bundled", "."


@dataclass(frozen=True)
class Manifest:
    """An experiment and the parts that hold it.

    Attributes
    ----------
    probes
        The first values of each cell that runs a user's function, by the cell's identity. They
        change when the function is edited, but not when it is mended for a rare sample.
    """

    experiment: Experiment
    parts: tuple[Part, ...]
    probes: Mapping[str, list[float]] = field(default_factory=dict)
    stream: int = STREAM_VERSION
    version: str = __version__

    @cached_property
    def shards(self) -> tuple[Shards, ...]:
        """The layout of each part."""
        experiment, layouts = self.experiment, []
        for number, part in enumerate(self.parts):
            cells = [experiment.entries[i].cell for i in part.cells]
            contents = [self.stream, experiment.seed, experiment.keep, *map(identity, cells)]
            stamp = _digest([*contents, part.start, part.stop, part.block_size])
            words = part.row_words(experiment.keep)
            layouts.append(Shards(f"part{number}", stamp, columns(cells, experiment.keep), words))
        return tuple(layouts)


def new_manifest(experiment: Experiment) -> Manifest:
    """The manifest of a store that holds nothing yet."""
    return Manifest(experiment, plan(experiment), _probe(experiment))


def extend(old: Manifest, experiment: Experiment, store: str, at_least: bool = False) -> Manifest:
    """The manifest with more cells or replications. Any other change is refused.

    With `at_least`, a cell that already has more replications than are asked for keeps them.
    """

    def refusal(reason: str) -> StoreError:
        return StoreError(f"{store} {reason}. It is unchanged: name another store, or delete it.")

    if old.stream != STREAM_VERSION:
        raise refusal(
            f"was made by cvgen {old.version} with stream version {old.stream}, "
            f"and this cvgen draws stream version {STREAM_VERSION}"
        )
    positions = {key: i for i, key in enumerate(_keys(experiment.entries))}
    moved = [positions.get(key, -1) for key in _keys(old.experiment.entries)]
    if -1 in moved:
        cell = old.experiment.entries[moved.index(-1)].cell
        raise refusal(
            f"holds another experiment, {old.experiment.name}. Its cell {cell}, with outputs "
            f"{', '.join(cell.outputs)}{'' if cell.shared else ' and draws of its own'}, "
            "is not in this one"
        )
    for name in ("seed", "keep"):
        if (was := getattr(old.experiment, name)) != (asked := getattr(experiment, name)):
            raise refusal(f"holds another experiment, with {name} = {was!r} and not {asked!r}")
    entries = list(experiment.entries)
    for i, stored in zip(moved, old.experiment.entries, strict=True):
        if stored.replications > entries[i].replications:
            if not at_least:
                raise refusal(
                    f"holds {stored.replications:,} replications of {stored.cell}, more than the "
                    f"{entries[i].replications:,} asked for, and a store only grows"
                )
            entries[i] = replace(entries[i], replications=stored.replications)
    probes = _probe(experiment)
    for cell in (entry.cell for entry in old.experiment.entries):
        if gap := _gap(cell, old.probes.get(identity(cell), []), probes.get(identity(cell), [])):
            raise refusal(f"holds other values of {cell} than its function now gives{gap}")
    experiment = replace(experiment, entries=tuple(entries))
    parts = [replace(part, cells=tuple(moved[i] for i in part.cells)) for part in old.parts]
    return Manifest(experiment, plan(experiment, parts), {**probes, **old.probes})


def encode(manifest: Manifest) -> bytes:
    """The root group's ``zarr.json``."""
    experiment = replace(manifest.experiment, folder=_recorded_folder(manifest.experiment))
    attached = {name: base64.b64encode(data).decode() for name, data in experiment.attached.items()}
    record = _to_json(
        {
            "format": FORMAT if any(entry.cell.grids for entry in experiment.entries) else 1,
            "version": manifest.version,
            "stream": manifest.stream,
            **{name: getattr(experiment, name) for name in _SETTINGS},
            **record_entries(experiment.entries),
            "parts": [asdict(part) for part in manifest.parts],
            "probes": manifest.probes,
            **({"attached": attached} if attached else {}),
        }
    )
    attributes = {"cvgen": {**record, "checksum": _digest(record)}}
    return json.dumps({"zarr_format": 3, "node_type": "group", "attributes": attributes}).encode()


def decode(data: bytes, store: str) -> Manifest:
    """The manifest in a root group's ``zarr.json``."""
    damaged = StoreError(
        f"{store} has a damaged zarr.json, so nothing says what it holds. "
        "Name another store, or delete it."
    )
    try:
        record = json.loads(data).get("attributes", {}).get("cvgen")
    except (ValueError, AttributeError, RecursionError):
        raise damaged from None
    if not isinstance(record, dict):
        raise StoreError(f"{store} holds Zarr data that is not a cvgen run. Name another store.")
    if isinstance(record.get("format"), int) and record["format"] > FORMAT:
        raise StoreError(
            f"{store} has format {record['format']}, and this cvgen reads format {FORMAT}. "
            "Upgrade cvgen."
        )
    if record.pop("checksum", None) != _digest(record):
        raise damaged
    record = _from_json(record)
    settings = {name: record[name] for name in _SETTINGS}
    attached = {name: base64.b64decode(text) for name, text in record.get("attached", {}).items()}
    return Manifest(
        Experiment(entries=restore_entries(record), attached=attached, **settings),
        tuple(Part(**{**part, "cells": tuple(part["cells"])}) for part in record["parts"]),
        record["probes"],
        record["stream"],
        record["version"],
    )


def is_bundled(experiment: Experiment) -> bool:
    """Whether it is one of the experiments that ship with cvgen."""
    folder = experiment.folder
    return folder is not None and folder in (_BUNDLED, _bundled_folder(experiment.name))


def _recorded_folder(experiment: Experiment) -> str | None:
    """Whether the experiment is bundled, is a file of the user's, or had no file.

    A store is moved and passed on, so it records no path.
    """
    return experiment.folder and (_BUNDLED if is_bundled(experiment) else _OWN)


def find_folder(stored: Experiment, storage: Storage) -> str | None:
    """The folder that holds a stored experiment's file, sought near the store and then here.

    Without such a file it is the store itself, in which no other file will be mistaken for one of
    the experiment's. A store may also record an absolute path, which is tried first.
    """
    if stored.folder is None:
        return None
    if stored.folder == _BUNDLED and (shipped := _bundled_folder(stored.name)):
        return shipped
    if os.path.isabs(stored.folder) and os.path.isdir(stored.folder):
        return stored.folder
    near = storage.path.parents[:2] if isinstance(storage, Folder) else ()
    found = (folder for folder in (*near, Path.cwd()) if (folder / f"{stored.name}.toml").is_file())
    return str(next(found, storage))


def _bundled_folder(name: str) -> str | None:
    file = bundled_experiments().get(name)
    return str(file.resolve().parent) if file else None


def _keys(entries: Sequence[Entry]) -> list[tuple[str, int]]:
    """Each cell's identity, numbered where labels list one cell several times."""
    seen: Counter[str] = Counter()
    keys = []
    for name in (identity(entry.cell) for entry in entries):
        keys.append((name, seen[name]))
        seen[name] += 1
    return keys


def _probe(experiment: Experiment) -> dict[str, list[float]]:
    cells = [entry.cell for entry in experiment.entries if entry.cell.has_fingerprint]
    values = evaluate(cells, experiment.seed, 0, _PROBES)
    return {identity(cell): own.ravel().tolist() for cell, own in zip(cells, values, strict=True)}


def _gap(cell: Cell, old: Sequence[float], new: Sequence[float]) -> str:
    """How a cell's stored probes differ from its new ones, as the end of an error message.

    The text is empty if they are equal but for rounding.
    """
    if len(old) != len(new):
        return ": one of the two is built in"
    if not old:
        return ""
    was, now = np.reshape([old, new], (2, -1, _PROBES))
    sizes = np.abs(np.where(np.isfinite(was), was, 0)).max(axis=1, keepdims=True)
    allowed = _OF_AN_OUTPUT * sizes + _OF_A_CELL * sizes.max()
    differing = np.argwhere(~np.isclose(was, now, rtol=0, atol=allowed, equal_nan=True))
    if not len(differing):
        return ""
    row, replication = place = tuple(differing[0])
    output = cell.outputs[row // cell.depth]
    return (
        f": at replication {replication}, {output!r} was {was[place]:.8g} and is "
        f"{now[place]:.8g}, a gap of {abs(was[place] - now[place]):.2g} where rounding explains "
        f"{allowed[row, 0]:.2g}"
    )


def _digest(contents: Any) -> str:
    return hashlib.sha256(json.dumps(contents, sort_keys=True).encode()).hexdigest()


def _to_json(value: Any) -> Any:
    """Strict JSON has no infinity, so such a number is written ``{"$float": "inf"}``."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(name): _to_json(entry) for name, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [_to_json(entry) for entry in value]
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": repr(value)}
    return value if isinstance(value, str | int | float | None) else str(value)


def _from_json(value: Any) -> Any:
    if isinstance(value, dict):
        if list(value) == ["$float"] and value["$float"] in ("inf", "-inf", "nan"):
            return float(value["$float"])
        return {name: _from_json(entry) for name, entry in value.items()}
    return [_from_json(entry) for entry in value] if isinstance(value, list) else value
