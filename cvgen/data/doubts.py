"""A guess about a user's data is never silent."""

import warnings
from collections.abc import Sequence

from cvgen.model.errors import CvgenWarning

_MOST = 12


def warn(message: str) -> None:
    """Say what was guessed or left out."""
    warnings.warn(message, CvgenWarning, stacklevel=3)


def listed(names: Sequence[object]) -> str:
    """The first few of many names or numbers."""
    shown = ", ".join(repr(name[:80] if isinstance(name, str) else name) for name in names[:_MOST])
    return shown if len(names) <= _MOST else f"{shown} and {len(names) - _MOST:,} more"
