"""Where cvgen finds its bundled files and keeps its caches."""

import os
from pathlib import Path

from platformdirs import user_cache_path

_PACKAGE = Path(__file__).resolve().parents[1]


def bundled(folder: str) -> Path:
    """The ``tables`` or ``experiments`` folder: the checkout's own, else the wheel's copy."""
    checkout = _PACKAGE.parent
    installed = _PACKAGE / "_bundled"
    return (installed if installed.is_dir() else checkout) / folder


def cache_folder() -> Path:
    """The user's cache folder. It may not exist and may not be writable."""
    return Path(os.environ.get("CVGEN_CACHE_DIR") or user_cache_path("cvgen"))
