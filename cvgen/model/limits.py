"""The largest inputs that cvgen accepts."""

from cvgen.model.errors import ExperimentError
from cvgen.model.machine import free_memory

MAX_NOBS = 100_000
MAX_SERIES = 50  # for a built-in statistic
MAX_PANEL_SERIES = 1000  # for a user's statistic, and for a process
MAX_SAMPLE_VALUES = MAX_NOBS * MAX_SERIES
MAX_PERIOD = 366
MAX_LAGS = 400
MAX_FILE_BYTES = 50_000_000


def require_memory(needed: int) -> None:
    """Refuse to hold more than the memory that is free."""
    if needed > (free := free_memory()):
        raise ExperimentError(
            f"These replications need {spell_bytes(needed)} of memory, and {spell_bytes(free)} is "
            'free. Use cvgen.run with a store or with keep = "summary", and then cvgen.report.'
        )


def spell_bytes(size: float) -> str:
    """A size in decimal units."""
    for unit in ("bytes", "kB", "MB", "GB"):
        if size < 999.5:
            return f"{size:.3g} {unit}"
        size /= 1000
    return f"{size:,.1f} TB"
