"""Reads the columns of a finished store in few requests and in bounded memory."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, TypeVar

import numpy as np

from cvgen.engine.store.location import Storage
from cvgen.engine.store.manifest import Manifest
from cvgen.model.errors import StoreError

T = TypeVar("T")
R = TypeVar("R")

READERS = 4

_WINDOW_BYTES = 2**25
_HELD_BYTES = 2 * _WINDOW_BYTES


class StoredColumns:
    """A `Reader` that checks what it reads.

    Reports visit cells in order. So one request to each block fetches a *window* of neighbouring
    columns, and the latest windows are kept. A column too long to share one is streamed.
    """

    def __init__(self, storage: Storage, manifest: Manifest) -> None:
        self._storage, self._parts, self._shards = storage, manifest.parts, manifest.shards
        sizes: Counter[int] = Counter()  # of one output of each cell, over all of its parts
        for part, shards in zip(self._parts, self._shards, strict=True):
            sizes.update(dict.fromkeys(part.cells, 4 * shards.words * part.blocks))
        self._widths = [_WINDOW_BYTES // max(sizes[i] for i in part.cells) for part in self._parts]
        self._windows: dict[tuple[int, int], list[bytes | None]] = {}
        self._held = 0

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_windows": {}, "_held": 0}

    def __call__(self, number: int, column: int) -> Iterator[np.ndarray]:
        shards, width = self._shards[number], self._widths[number]
        first = column - column % max(width, 1)
        within = slice(*shards.extent(column - first))
        pieces = self._window(number, first) if width > 1 else self._fetch(number, first, 1)
        for block, data in enumerate(pieces):
            if (words := shards.decode(block, column, memoryview(data or b"")[within])) is None:
                raise StoreError(
                    f"{shards.key(block)} in {self._storage} is "
                    f"{'missing' if data is None else 'damaged'}. "
                    "Run the experiment again with this store to make it anew."
                )
            yield words

    def _window(self, number: int, first: int) -> list[bytes | None]:
        window = self._windows.pop((number, first), None)
        if window is None:
            while self._windows and self._held > _HELD_BYTES - _WINDOW_BYTES:
                self._held -= _size(self._windows.pop(next(iter(self._windows))))
            window = list(self._fetch(number, first, self._widths[number]))
            self._held += _size(window)
        self._windows[number, first] = window
        return window

    def _fetch(self, number: int, first: int, width: int) -> Iterator[bytes | None]:
        shards = self._shards[number]
        last = min(first + width, shards.columns) - 1
        read = partial(self._storage.read, extent=(shards.extent(first)[0], shards.extent(last)[1]))
        return in_threads(lambda block: read(shards.key(block)), range(self._parts[number].blocks))


def in_threads(function: Callable[[T], R], items: Sequence[T]) -> Iterator[R]:
    """The results in order. A few are under way at once, and no more than those are held."""
    if len(items) == 1:
        yield function(items[0])
        return
    with ThreadPoolExecutor(READERS) as readers:
        for first in range(0, len(items), READERS):
            yield from readers.map(function, items[first : first + READERS])


def _size(window: list[bytes | None]) -> int:
    return sum(len(data or b"") for data in window)
