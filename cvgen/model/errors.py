"""The errors and warnings that cvgen raises, and the wording that its messages share."""

import inspect
import warnings
from collections.abc import Iterable, Sequence
from difflib import get_close_matches

_MOST_SHOWN = 30
_MOST_LISTED = 12


class CvgenError(Exception):
    """The base of every error that cvgen raises on purpose.

    Examples
    --------
    >>> try:
    ...     cvgen.hegy([1.0, 2.0, 4.0], period=4)
    ... except cvgen.CvgenError as error:
    ...     print(isinstance(error, ValueError))
    True
    """


class ParameterError(CvgenError, ValueError):
    """A name or a parameter is unknown, missing or out of range."""


class DataError(CvgenError, ValueError):
    """A series or a data file cannot be tested."""


class ExperimentError(CvgenError, ValueError):
    """An experiment cannot be read, run or reported as written."""


class StoreError(CvgenError, ValueError):
    """A store is foreign, unfinished, damaged, busy or out of reach."""


class ClusterError(CvgenError, ValueError):
    """A cluster cannot be reached or cannot do the work."""


class TableError(CvgenError, ValueError):
    """A table cannot be fitted, read or exported."""


class SimulationError(CvgenError, ValueError):
    """A statistic or a process broke down during a simulation."""


class SampleError(SimulationError):
    """A user's function failed on a sample, for a cell (None if it is a process).

    Both are positions within the one call of a kernel or a sampler, which knows no more.
    """

    def __init__(self, position: int, cell: int | None, problem: str) -> None:
        super().__init__(position, cell, problem)
        self.position, self.cell, self.problem = position, cell, problem

    def __str__(self) -> str:
        return f"The function failed: {self.problem}."


class CvgenWarning(UserWarning):
    """A result that needs the user's attention.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=cvgen.CvgenWarning):
    ...     result = cvgen.hegy(np.log(cvgen.dataset("AirPassengers")), trend="ct")
    >>> bool(result.warning)
    True
    """


def warn(message: str) -> None:
    """Issue a `CvgenWarning` at the user's line: the nearest caller outside cvgen."""
    level, frame = 1, inspect.currentframe()
    while frame and frame.f_globals.get("__name__", "").startswith(("cvgen.", "contextlib")):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, CvgenWarning, stacklevel=level)


def counted(count: int, noun: str) -> str:
    """A count with its noun, which takes an s unless the count is one."""
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def label_text(label: object) -> str:
    """A label as people write it: a date has no time of day unless it needs one."""
    return str(label).removesuffix(" 00:00:00").partition(" 23:59:59.999")[0]


def listed(names: Sequence[object]) -> str:
    """The first few of many names or numbers, for a message."""
    first = names[:_MOST_LISTED]
    shown = ", ".join(repr(name[:80] if isinstance(name, str) else name) for name in first)
    if len(names) > _MOST_LISTED:
        shown += f" and {len(names) - _MOST_LISTED:,} more"
    return shown


def unknown_name(kind: str, name: object, known: Iterable[str]) -> str:
    """The message for a name that is not among the known ones, with the nearest that is."""
    names = list(known)
    if not names:
        return f"Unknown {kind} {name!r}. There is none to give."
    folded = {known_name.casefold(): known_name for known_name in names}
    nearest = get_close_matches(str(name).casefold(), folded, n=1)
    hint = f" Did you mean {folded[nearest[0]]!r}?" if nearest else ""
    shown = ", ".join(names[:_MOST_SHOWN])
    if len(names) > _MOST_SHOWN:
        shown += f" and {len(names) - _MOST_SHOWN} more"
    return f"Unknown {kind} {name!r}.{hint} Choose from: {shown}."
