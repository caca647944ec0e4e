"""The ``cvgen`` command: finds the subcommand, and turns mistakes into messages."""

import sys
import warnings
from collections.abc import Sequence
from typing import Any

from cyclopts import App, CycloptsError

from cvgen.model.errors import CvgenError
from cvgen.model.version import __version__

app = App(
    name="cvgen",
    help="Monte Carlo critical values and tests for seasonal time series.",
    version=__version__,
    result_action="return_value",
)

# Each is imported only when it is called, so that a lookup does not wait for Dask.
for _name in ("list", "run", "status", "report", "fit", "lookup", "export", "test", "validate"):
    app.command(f"cvgen.cli.commands.{_name}:command", name=_name)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 1 for a failed check, 2 for a mistake."""
    with warnings.catch_warnings():
        warnings.showwarning = _show_warning
        try:
            return int(app(arguments, exit_on_error=False) or 0)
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


def _show_warning(message: Warning | str, *details: Any, **more: Any) -> None:
    print(f"cvgen: warning: {message}", file=sys.stderr)
