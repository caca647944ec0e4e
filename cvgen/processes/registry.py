"""Every built-in process, by name."""

from importlib import import_module

from cvgen.model.errors import ParameterError, unknown_name
from cvgen.model.process import Process

# The process "name" is the constant NAME in the definition.py of the folder given here.
PROCESSES = {
    "white_noise": "walks",
    "random_walk": "walks",
    "seasonal_random_walk": "walks",
    "common_trends": "walks",
    "arma": "autoregressive",
    "seasonal_ar": "autoregressive",
    "unobserved_components": "components",
    "seasonal_break": "seasonal_break",
    "periodic_ar": "periodic",
    "seasonal_ecm": "error_correction",
    "fractional": "fractional",
}


def find_process(name: str | Process) -> Process:
    """The built-in process of that name. A user's own passes through."""
    if isinstance(name, Process):
        return name
    if not isinstance(name, str) or name not in PROCESSES:
        raise ParameterError(unknown_name("process", name, PROCESSES))
    definition = import_module(f"cvgen.processes.{PROCESSES[name]}.definition")
    process: Process = getattr(definition, name.upper())
    return process
