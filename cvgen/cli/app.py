"""The ``cvgen`` command: finds the subcommand, and turns mistakes into messages."""

import gc
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from cyclopts import App, CycloptsError

from cvgen.display.console import guard_output
from cvgen.model.errors import CvgenError
from cvgen.model.version import __version__

_COMMANDS = {
    "test": "Test the series in a data file.",
    "differences": "Advise which differences each series in a file needs.",
    "lookup": "Print a critical value or a p-value.",
    "tabulate": "Simulate, fit and check a table over a range of sample sizes.",
    "export": "Write a table as code, data or LaTeX.",
    "list": "List the statistics, processes, experiments and tables.",
    "run": "Simulate an experiment, or resume or extend its run.",
    "study": "Measure size and power, by the table and by the bootstrap.",
    "status": "Check every block of a run.",
    "report": "Summarise a run, or make a table of tests on each series in a file.",
    "fit": "Fit response surfaces to a run.",
    "validate": "Check the true size of tabulated critical values.",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 1 for a failed check, 2 for a mistake."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    guard_output()
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            if arguments is None and words and words[0] in _COMMANDS:
                _import_command(words[0])
            return int(_app(words[:1])(words, exit_on_error=False) or 0)
        except CycloptsError:
            return 2
        except BrokenPipeError:
            return 141
        except (CvgenError, OSError) as error:
            print(f"cvgen: {error}", file=sys.stderr)
            return 2
        except KeyboardInterrupt:
            print("cvgen: interrupted.", file=sys.stderr)
            return 130


def help_as_markdown() -> str:
    """The help of every command, a section each, for the manual."""
    whole = _app(list(_COMMANDS)).generate_docs(output_format="markdown", heading_level=1)
    return whole[whole.index("\n## cvgen ") :]


def _app(called: Sequence[str]) -> App:
    """A command is imported only when it is called, so that a lookup does not wait for Dask."""
    summary = "Monte Carlo critical values and tests for seasonal time series."
    app = App(name="cvgen", help=summary, version=__version__, result_action="return_value")
    app.suppress_keyboard_interrupt = False  # `main` reports it
    for position, (name, line) in enumerate(_COMMANDS.items()):
        short = None if name in called else line  # the one that is called has its docstring
        app.command(f"cvgen.cli.commands.{name}:command", name=name, help=short, sort_key=position)
    return app


def _import_command(name: str) -> None:
    """Import a command without searching what it loads for garbage, which pandas makes slow."""
    gc.disable()
    try:
        import_module(f"cvgen.cli.commands.{name}")
    finally:
        # These two put all objects into the oldest generation, which is seldom searched.
        gc.freeze()
        gc.unfreeze()
        gc.enable()


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    print(f"cvgen: warning: {message}", file=sys.stderr)
