"""The tables that come with cvgen. Each file is read when a lookup first needs it."""

from functools import cache
from pathlib import Path

from cvgen.families.registry import STATISTICS
from cvgen.model.folders import bundled
from cvgen.surfaces.table import Table
from cvgen.surfaces.table_file import read_table


@cache
def shipped_files() -> dict[str, Path]:
    """The table files by name: ``<statistic>`` or ``<statistic>_<part>``."""
    return {path.stem: path for path in sorted(bundled("tables").glob("*.json"))}


@cache
def shipped_names(statistic: str) -> tuple[str, ...]:
    """The names of a statistic's tables."""
    return tuple(name for name in shipped_files() if _statistic_of(name) == statistic)


@cache
def shipped_table(name: str) -> Table:
    """The table of that name."""
    return read_table(shipped_files()[name])


def _statistic_of(name: str) -> str:
    # The longest match wins: hegy_break.json is no part of hegy.
    return max((s for s in STATISTICS if f"{name}_".startswith(f"{s}_")), key=len, default="")
