"""Shows on standard error how far a run has come."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

Progress = Callable[[int, int], None]  # (replications done, in all), summed over the cells

_QUIET_SECONDS = 1.0
_LINE_SECONDS = 10.0


def no_progress(done: int, total: int) -> None:
    """Shows nothing."""


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Progress]:
    """A bar on a terminal or in a notebook, once a run has lasted a second. A log gets lines."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if not (console.is_terminal or console.is_jupyter):
        yield _lines(title)
        return
    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TimeRemainingColumn(),
        console=console,
        auto_refresh=False,
        redirect_stdout=False,
    )
    task, due = bar.add_task(title, total=None), time.monotonic() + _QUIET_SECONDS

    def show(done: int, total: int) -> None:
        nonlocal due
        bar.update(task, completed=done, total=total)
        if time.monotonic() >= due:
            due = time.monotonic() + 0.1
            bar.start()
            bar.refresh()

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()


def _lines(title: str) -> Progress:
    began = time.monotonic()
    due, unfinished = began + _LINE_SECONDS / 2, False

    def show(done: int, total: int) -> None:
        nonlocal due, unfinished
        now = time.monotonic()
        if (now >= due and 0 < done < total) or (unfinished and done == total):
            # Lines grow rarer, so that a run of days leaves a short log.
            due, unfinished = now + max(_LINE_SECONDS, (now - began) / 20), done < total
            print(f"{title}: {100 * done // total}% after {now - began:.0f} s", file=sys.stderr)

    return show
