"""Where a store's objects are kept: in a folder, or in object storage.

An object appears whole or not at all. Every failure is a `StoreError`.
"""

import contextlib
import errno
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from cvgen.model.errors import StoreError, warn
from cvgen.model.folders import remove, replacing

# Holds the lock and unfinished files. It lies inside the first array, where Zarr does not look.
CONTROL = "part0/_cvgen"

_UNFINISHED = "unfinished-"
_LITTER = (".ds_store", "thumbs.db", "desktop.ini")  # file managers leave these in any folder
_NO_LOCKS = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP)


@dataclass(frozen=True)
class Folder:
    """A folder on a disk or on a network file system."""

    path: Path

    def __str__(self) -> str:
        return str(self.path)

    def read(self, key: str, extent: tuple[int, int] | None = None) -> bytes | None:
        """An object or a range of its bytes. None if there is no such object."""
        with self._explained("read"), contextlib.suppress(FileNotFoundError):
            start, stop = extent or (0, None)
            with open(self.path / key, "rb") as file:
                file.seek(start)
                return file.read(-1 if stop is None else stop - start)
        return None

    def write(self, key: str, pieces: Iterable[Any], durable: bool = False) -> None:
        """Write an object. A durable one also survives a power cut; others have checksums."""
        unfinished, target = self.path / CONTROL / unfinished_name(), self.path / key
        with self._explained("written"), replacing(target, unfinished):
            with open(unfinished, "wb") as file:
                file.writelines(pieces)
                if durable:
                    file.flush()
                    os.fsync(file.fileno())
            target.parent.mkdir(exist_ok=True)

    def delete(self, key: str) -> None:
        with self._explained("written"):
            remove(self.path / key)

    def names(self, prefix: str = "") -> list[str]:
        """What is directly under a prefix."""
        with self._explained("read"), contextlib.suppress(FileNotFoundError):
            return os.listdir(self.path / prefix)
        return []

    def free_bytes(self) -> float:
        existing = next(folder for folder in (self.path, *self.path.parents) if folder.exists())
        return shutil.disk_usage(existing).free

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other runs out. The system frees the lock when its holder dies."""
        lock = FileLock(self.path / CONTROL / "lock", blocking=False, fallback_to_soft=False)
        with self._explained("written"):
            (self.path / CONTROL).mkdir(parents=True, exist_ok=True)
            try:
                lock.acquire()
            except Timeout:
                raise StoreError(
                    f"Another run is writing to {self}. Wait for it to end, or name another store."
                ) from None
            except OSError as error:
                if error.errno not in _NO_LOCKS:
                    raise
                warn(
                    f"The file system of {self} has no locks ({os.strerror(error.errno)}). "
                    "The run goes on: start no second one on this store meanwhile."
                )
        try:
            yield
        finally:
            lock.release()

    @contextlib.contextmanager
    def _explained(self, verb: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            # Each system has its own error for this.
            if any(map(os.path.isfile, (self.path, *self.path.parents))):
                raise StoreError(
                    f"{self} is a file, or lies under one. A store is a folder."
                ) from None
            raise _failure(self, verb, error.strerror or error) from None


@dataclass(frozen=True)
class Bucket:
    """A prefix in S3-compatible storage. Each process finds its own endpoint and credentials."""

    url: str

    def __str__(self) -> str:
        return self.url

    def read(self, key: str, extent: tuple[int, int] | None = None) -> bytes | None:
        """An object or a range of its bytes. None if there is no such object."""
        with self._files("read") as files, contextlib.suppress(FileNotFoundError):
            try:
                return bytes(files.cat_file(f"{self.url}/{key}", None, *(extent or ())))
            except OSError as error:
                answer = getattr(error.__cause__, "response", None) or {}
                if answer.get("Error", {}).get("Code") == "InvalidRange":  # the object is shorter
                    return b""
                raise
        return None

    def write(self, key: str, pieces: Iterable[Any], durable: bool = False) -> None:
        with self._files("written") as files:
            files.pipe_file(f"{self.url}/{key}", b"".join(pieces))

    def delete(self, key: str) -> None:
        with self._files("written") as files, contextlib.suppress(FileNotFoundError):
            files.rm_file(f"{self.url}/{key}")

    def names(self, prefix: str = "") -> list[str]:
        """What is directly under a prefix."""
        with self._files("read") as files, contextlib.suppress(FileNotFoundError):
            paths = files.ls(f"{self.url}/{prefix}".rstrip("/"), detail=False)
            return [path.rpartition("/")[2] for path in paths if not path.endswith("/")]
        return []

    def free_bytes(self) -> float:
        return float("inf")

    def locked(self) -> contextlib.AbstractContextManager[None]:
        """No lock here could be freed by a death. Stamps keep two runs from mixing."""
        return contextlib.nullcontext()

    @contextlib.contextmanager
    def _files(self, verb: str) -> Iterator[Any]:
        try:
            from s3fs import S3FileSystem
        except ImportError:
            raise StoreError(f"{self} needs s3fs: install cvgen[s3].") from None
        try:
            yield S3FileSystem(use_listings_cache=False)
        except Exception as error:  # s3fs passes on those of botocore and aiohttp, of many kinds
            raise _failure(self, verb, error) from None


Storage = Folder | Bucket


def locate(store: str | os.PathLike[str]) -> Storage:
    """The storage that a path or an ``s3://`` address names."""
    if not isinstance(store, str | os.PathLike) or not os.fspath(store):
        raise StoreError(f"A store is a path or an s3:// address; got {store!r}.")
    scheme, separator, rest = os.fspath(store).partition("://")
    is_drive = os.name == "nt" and len(scheme) == 1  # as in C://users
    if not separator or is_drive:
        return Folder(Path(os.path.abspath(os.path.expanduser(store))))
    if scheme != "s3" or "/" not in rest.strip("/"):
        raise StoreError(f"A store is a path or an address like s3://bucket/name; got {store!r}.")
    return Bucket(f"s3://{rest.strip('/')}")


def contents(storage: Storage, prefix: str = "") -> set[str]:
    """What is directly under a prefix, but for the litter of macOS and Windows."""
    names = storage.names(prefix)
    return {name for name in names if name.lower() not in _LITTER and not name.startswith("._")}


def unfinished_name() -> str:
    """A fresh name for a file in `CONTROL` that the next run may sweep away."""
    return _UNFINISHED + uuid.uuid4().hex


def sweep(storage: Storage) -> None:
    """Remove the unfinished files that killed writers left."""
    for name in storage.names(CONTROL):
        if name.startswith(_UNFINISHED):
            storage.delete(f"{CONTROL}/{name}")


def _failure(storage: Storage, verb: str, reason: object) -> StoreError:
    advice = " Mend that and run again: finished blocks are kept." if verb == "written" else ""
    return StoreError(f"{storage} cannot be {verb}: {str(reason).rstrip('.')}.{advice}")
