"""A run in a Zarr store: opening it, checking every block, and preparing it for workers."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from cvgen.engine.design.cell import Cell
from cvgen.engine.design.experiment import Keep
from cvgen.engine.replications import summary
from cvgen.engine.replications.digest import Digest
from cvgen.engine.replications.plan import groups_kept
from cvgen.engine.replications.run import Run, empty_digests
from cvgen.engine.store.columns import READERS, StoredColumns, in_threads
from cvgen.engine.store.location import CONTROL, Storage, contents, locate
from cvgen.engine.store.manifest import Manifest, decode, encode, find_folder
from cvgen.model.errors import StoreError

METADATA = "zarr.json"

_BLOCKS_A_READER = 16
_ARRAY_KEYS = ("shape", "data_type", "chunk_grid", "chunk_key_encoding", "codecs")


@dataclass(frozen=True)
class Health:
    """The blocks of each part that are missing and those that are damaged."""

    missing: list[list[int]]
    damaged: list[list[int]]

    @property
    def to_make(self) -> list[list[int]]:
        return [sorted(a + b) for a, b in zip(self.missing, self.damaged, strict=True)]


def read_manifest(storage: Storage) -> Manifest | None:
    """The store's manifest, or None where a new store may be made."""
    names = contents(storage)
    if METADATA in names and (data := storage.read(METADATA)) is not None:
        return decode(data, str(storage))
    first, control = CONTROL.split("/")
    if names == {first}:  # a run may have been killed as it began
        names = {f"{first}/{name}" for name in contents(storage, first) if name != control}
    if others := sorted(names):
        lost = ", or is a store that has lost its zarr.json" if others[0].startswith(first) else ""
        raise StoreError(
            f"{storage} holds other files, such as {others[0]!r}{lost}. "
            "Name a new or empty folder as the store."
        )
    return None


def require_manifest(storage: Storage) -> Manifest:
    """The manifest of a store that must exist."""
    if METADATA not in storage.names() or (manifest := read_manifest(storage)) is None:
        raise StoreError(f"There is no cvgen run in {storage}. `cvgen run` makes one.")
    return manifest


def write_metadata(storage: Storage, manifest: Manifest) -> None:
    """Write what differs. The manifest goes first: it alone commits a new or extended run."""
    if storage.read(METADATA) != (data := encode(manifest)):
        storage.write(METADATA, [data], durable=True)
    for number in unsound_arrays(storage, manifest):
        key = f"{manifest.shards[number].name}/{METADATA}"
        storage.write(key, [_array_metadata(manifest, number)])


def unsound_arrays(storage: Storage, manifest: Manifest) -> list[int]:
    """The parts whose own ``zarr.json``, which only other programs read, is missing or wrong."""

    def essentials(data: bytes | None) -> list[Any] | None:
        try:
            return [json.loads(data or b"")[key] for key in _ARRAY_KEYS]
        except (ValueError, KeyError, TypeError):
            return None

    return [
        number
        for number, shards in enumerate(manifest.shards)
        if (found := essentials(storage.read(f"{shards.name}/{METADATA}"))) is None
        or found != essentials(_array_metadata(manifest, number))
    ]


def verify(storage: Storage, manifest: Manifest, digests: Sequence[Digest] = ()) -> Health:
    """Read every block once and check it. The sound ones are added to any digests."""

    def check(number: int, blocks: list[int]) -> tuple[list[int], Digest]:
        part, shards, damaged = manifest.parts[number], manifest.shards[number], []
        digest = Digest(bool(digests) and digests[number].summarised)
        for block in blocks:
            # S3 needs one request for a range, and two for a whole object.
            data = storage.read(shards.key(block), (0, shards.size + 1))
            if (rows := shards.rows(block, data or b"")) is None:
                damaged.append(block)
            elif digests:
                digest.add(rows, part.span(block), manifest.experiment.keep)
        return damaged, digest

    health = Health([], [])
    for number, (part, shards) in enumerate(zip(manifest.parts, manifest.shards, strict=True)):
        keys = {f"{shards.name}/{name}" for name in storage.names(shards.name)}
        present = [block for block in range(part.blocks) if shards.key(block) in keys]
        health.missing.append([b for b in range(part.blocks) if shards.key(b) not in keys])
        health.damaged.append([])
        step = min(len(present) // READERS + 1, _BLOCKS_A_READER)
        shares = [present[first : first + step] for first in range(0, len(present), step)]
        for damaged, digest in in_threads(partial(check, number), shares):
            health.damaged[-1] += damaged
            if digests:
                digests[number].absorb(digest)
    return health


def open_run(store: str | os.PathLike[str]) -> Run:
    """Open the finished run in a store, after checking every block.

    Parameters
    ----------
    store : str or path
        A folder or an ``s3://`` address.

    Returns
    -------
    Run
        As from `cvgen.run`. An unfinished or damaged store is an error.

    Examples
    --------
    >>> cell = {"statistic": "dickey_fuller", "nobs": [25, 50], "lags": 0}
    >>> run = cvgen.run({"replications": 2000, "cells": [cell]}, store="short.zarr")
    >>> len(cvgen.open_run("short.zarr").cells)
    2
    """
    storage = locate(store)
    manifest = require_manifest(storage)
    digests = empty_digests(manifest.experiment, manifest.parts)
    health = verify(storage, manifest, digests)
    missing, damaged = sum(map(len, health.missing)), sum(map(len, health.damaged))
    if missing or damaged:
        total = sum(part.blocks for part in manifest.parts)
        raise StoreError(
            f"{storage} is {'damaged' if damaged else 'unfinished'}: of its {total:,} blocks, "
            f"{missing:,} are missing and {damaged:,} fail their checksums. "
            "Run the experiment again with this store to make just those."
        )
    experiment = replace(manifest.experiment, folder=find_folder(manifest.experiment, storage))
    return stored_run(storage, replace(manifest, experiment=experiment), digests)


def stored_run(storage: Storage, manifest: Manifest, digests: Sequence[Digest]) -> Run:
    """The run in a finished store. Whatever it reads is checked again."""
    read = StoredColumns(storage, manifest)
    return Run(manifest.experiment, manifest.parts, digests, read, str(storage))


def _suffixes(cell: Cell, keep: Keep) -> list[str]:
    """What tells the columns of one output apart: the grid's steps, and the group."""
    if cell.grids is None:
        return [""]
    count = groups_kept(cell, keep)
    groups = [f"#{group}" for group in range(count)] if count > 1 else [""]
    return [f"@{steps}{group}" for steps in cell.grids.steps for group in groups]


def _array_metadata(manifest: Manifest, number: int) -> bytes:
    import zarr
    from zarr.codecs import Crc32cCodec

    part, shards, experiment = manifest.parts[number], manifest.shards[number], manifest.experiment
    cells = [experiment.entries[i].cell for i in part.cells]
    draws = experiment.keep == "draws"
    labels = [
        (str(cell), f"{output}{suffix}")
        for cell in cells
        for output in cell.outputs
        for suffix in _suffixes(cell, experiment.keep)
    ]
    documents: dict[str, Any] = {}
    zarr.create_array(
        documents,
        shape=(shards.columns, part.stop - part.start if draws else part.blocks * summary.WIDTH),
        dtype="float32" if draws else "uint32",
        chunks=(1, shards.words),
        shards=(shards.columns, shards.words),
        compressors=Crc32cCodec(),
        fill_value=np.nan if draws else 0,
        chunk_key_encoding={"name": "default", "separator": "."},
        dimension_names=[f"column{number}", f"{'replication' if draws else 'word'}{number}"],
        attributes={
            "start": part.start,
            "cells": [cell for cell, _ in labels],
            "outputs": [output for _, output in labels],
        },
    )
    return bytes(documents[METADATA].to_bytes())
