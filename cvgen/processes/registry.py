"""Every built-in process, by name."""

from cvgen.model.errors import ParameterError, unknown_name
from cvgen.model.lazy import discover, pickle_by_name
from cvgen.model.process import Process

PROCESSES = discover(__package__, Process)

# The names that a user's process may not have.
# This list never grows: a program may have taken a later name before cvgen did, and keeps it.
RESERVED_PROCESSES = (
    *("white_noise", "random_walk", "seasonal_random_walk", "common_trends", "arma"),
    *("seasonal_ar", "unobserved_components", "seasonal_break", "periodic_ar", "seasonal_ecm"),
    "fractional",
)


def find_process(name: str | Process) -> Process:
    """The built-in process of that name. A user's own passes through."""
    if isinstance(name, Process):
        return name
    if not isinstance(name, str) or name not in PROCESSES:
        raise ParameterError(unknown_name("process", name, PROCESSES))
    return PROCESSES[name]


pickle_by_name(Process, PROCESSES, find_process)
