"""The bytes of one block: a Zarr shard with a checksummed chunk for each column.

Zarr's own reader returns the fill value for a chunk that is not there, and takes some milliseconds
for each. These functions tell a missing, damaged or misplaced chunk from a sound one, at the
speed of the disk. Each chunk follows a stamp, in a gap that the shard's index skips.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import google_crc32c
import numpy as np

_STAMP, _CHECKSUM = 8, 4


@dataclass(frozen=True)
class Shards:
    """The layout of a part's blocks.

    Attributes
    ----------
    name
        The Zarr array.
    identity
        Says what the part holds, so that a block of any other part fails its stamp.
    words
        The 32-bit words in a column of a block.
    """

    name: str
    identity: str
    columns: int
    words: int

    @property
    def size(self) -> int:
        """The bytes in each block."""
        return self.columns * (self._stride + 16) + _CHECKSUM

    def key(self, block: int) -> str:
        """Where the store keeps a block."""
        return f"{self.name}/c.0.{block}"

    def extent(self, column: int) -> tuple[int, int]:
        """The range of bytes that holds a column."""
        return column * self._stride, (column + 1) * self._stride

    def encode(self, block: int, rows: np.ndarray) -> Iterator[Any]:
        """The bytes of a block ``[column, word]``, in pieces."""
        for column, row in enumerate(rows):
            yield from (self._stamp(block, column), row.data, _checksum(row))
        yield self._index()

    def decode(self, block: int, column: int, data: memoryview) -> np.ndarray | None:
        """The words in a column's extent, or None if it is damaged."""
        if len(data) != self._stride or data[:_STAMP] != self._stamp(block, column):
            return None
        words = np.frombuffer(data, "<u4", self.words, _STAMP)
        return words if _checksum(words) == data[-_CHECKSUM:] else None

    def rows(self, block: int, data: bytes) -> np.ndarray | None:
        """A block as ``[column, word]``, or None unless every byte is as it was written."""
        view, end = memoryview(data), self.columns * self._stride
        if view[end:] != self._index() or any(
            self.decode(block, column, view[slice(*self.extent(column))]) is None
            for column in range(self.columns)
        ):
            return None
        words = np.frombuffer(view[:end], "<u4").reshape(self.columns, -1)
        return words[:, _STAMP // 4 : -_CHECKSUM // 4]

    @property
    def _stride(self) -> int:
        return _STAMP + 4 * self.words + _CHECKSUM

    def _stamp(self, block: int, column: int) -> bytes:
        return hashlib.sha256(f"{self.identity}:{block}:{column}".encode()).digest()[:_STAMP]

    def _index(self) -> bytes:
        index = np.full((self.columns, 2), self._stride - _STAMP, "<u8")
        index[:, 0] = np.arange(self.columns) * self._stride + _STAMP
        return index.tobytes() + _checksum(index)


def _checksum(array: np.ndarray) -> bytes:
    return int(google_crc32c.value(array)).to_bytes(_CHECKSUM, "little")
