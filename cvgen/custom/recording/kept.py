"""Keeps on disk what a long recording found, for later runs and other workers.

An entry is data, in an archive with checksums. It only saves time: one that is missing or damaged
is made again, and so is one that no longer gives the plain function's values.
"""

import contextlib
import hashlib
import sys
import uuid
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from cvgen.custom.portable import is_installed
from cvgen.custom.recording.tape import Tape
from cvgen.model.folders import cache_folder, replacing
from cvgen.model.version import __version__

_MOST_BYTES = 2**30


def entry(function: Any, identity: object, opening: Tape) -> Path:
    """The file for a function, whose code and parameters `identity` describes.

    `opening` holds its first steps, which also show changes in what the code reads.
    """
    versions = __version__, _recorder(), sys.version, np.__version__, _package_files(function)
    digest = hashlib.sha256(repr((versions, identity)).encode())
    for part in opening.contents():
        digest.update(part)
    return cache_folder() / "recordings" / f"{digest.hexdigest()[:32]}.npz"


def load(path: Path) -> dict[str, np.ndarray] | None:
    """The arrays of an entry, unless it is missing or damaged."""
    try:
        with path.open("rb") as file, np.load(file) as archive:
            arrays = dict(archive)
    except Exception:
        return None
    with contextlib.suppress(OSError):
        path.touch()
    return arrays


def save(path: Path, arrays: dict[str, Any]) -> None:
    """Write an entry if the folder allows it, and drop those that have been idle longest."""
    with contextlib.suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{uuid.uuid4().hex[:12]}.npz")
        with replacing(path, draft):
            np.savez(draft, **arrays)
        held = 0
        for other in sorted(path.parent.glob("*.npz"), key=lambda p: -p.stat().st_mtime):
            held += other.stat().st_size
            if held > _MOST_BYTES:
                other.unlink()


@cache
def _recorder() -> str:
    """A digest of the code that turns a function into a program."""
    here = Path(__file__).parent
    sources = [*sorted(here.glob("*.py")), *sorted(here.parent.glob("*.py"))]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()


def _package_files(function: Any) -> list[tuple[str, int]]:
    """When the function's installed package was written. A fingerprint leaves its code out."""
    package = (getattr(function, "__module__", None) or "").partition(".")[0]
    found = []
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__file__", None) if name.partition(".")[0] == package else None
        if file and is_installed(file):
            with contextlib.suppress(OSError):
                found.append((name, Path(file).stat().st_mtime_ns))
    return sorted(found)
