"""Where cvgen finds its bundled files and keeps its caches, and how it puts a file in place."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from platformdirs import user_cache_path

_PACKAGE = Path(__file__).resolve().parents[1]
_HELD_ON_WINDOWS = (5, 32)  # the codes of "access denied" and "in use by another process"
_PATIENCE_SECONDS = 2.0


def bundled(folder: str) -> Path:
    """The ``tables`` or ``experiments`` folder: the checkout's own, else the wheel's copy."""
    checkout = _PACKAGE.parent
    installed = _PACKAGE / "_bundled"
    return (installed if installed.is_dir() else checkout) / folder


def cache_folder() -> Path:
    """The user's cache folder. It may not exist and may not be writable."""
    return Path(os.environ.get("CVGEN_CACHE_DIR") or user_cache_path("cvgen"))


@contextlib.contextmanager
def replacing(target: Path, draft: Path) -> Iterator[None]:
    """Rename the draft that this block writes to the target. If anything fails, delete it."""
    try:
        yield
        _patiently(lambda: draft.replace(target))
    except BaseException:
        with contextlib.suppress(OSError):
            remove(draft)
        raise


def remove(path: Path) -> None:
    """Delete a file, if it exists."""
    _patiently(lambda: path.unlink(missing_ok=True))


def _patiently(change: Callable[[], object]) -> None:
    """Rename or delete a file, and try again for a while if Windows refuses.

    It does so for as long as a virus scanner, the indexer or any reader has the file open.
    """
    deadline, pause = time.monotonic() + _PATIENCE_SECONDS, 0.001
    while True:
        try:
            change()
            return
        except PermissionError as error:
            held = getattr(error, "winerror", None) in _HELD_ON_WINDOWS
            if not held or time.monotonic() > deadline:
                raise
        time.sleep(pause)
        pause = min(2 * pause, 0.1)
