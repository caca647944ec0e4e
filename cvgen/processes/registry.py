"""Every process that has a name: the built-in ones, and those of installed packages."""

from cvgen.model.lazy import discover, pickle_by_name
from cvgen.model.plug_ins import PlugIns
from cvgen.model.process import Process

PROCESSES = discover(__package__, Process)
PLUGGED_PROCESSES = PlugIns("cvgen.processes", Process, PROCESSES)

# The names that a user's process may not have.
# This list never grows: a program may have taken a later name before cvgen did, and keeps it.
RESERVED_PROCESSES = (
    *("white_noise", "random_walk", "seasonal_random_walk", "common_trends", "arma"),
    *("seasonal_ar", "unobserved_components", "seasonal_break", "periodic_ar", "seasonal_ecm"),
    "fractional",
)


def find_process(name: str | Process) -> Process:
    """The process of that name, built in or plugged in. A user's own passes through."""
    if isinstance(name, Process):
        return name
    if isinstance(name, str) and name in PROCESSES:
        PLUGGED_PROCESSES.warn_of_clash(name)
        return PROCESSES[name]
    return PLUGGED_PROCESSES.find(name)


pickle_by_name(Process, PROCESSES, find_process)
