"""Every built-in process, by name."""

from cvgen.model.errors import ParameterError, unknown_name
from cvgen.model.lazy import discover, pickle_by_name
from cvgen.model.process import Process

PROCESSES = discover(__package__, Process)


def find_process(name: str | Process) -> Process:
    """The built-in process of that name. A user's own passes through."""
    if isinstance(name, Process):
        return name
    if not isinstance(name, str) or name not in PROCESSES:
        raise ParameterError(unknown_name("process", name, PROCESSES))
    return PROCESSES[name]


pickle_by_name(Process, PROCESSES, find_process)
