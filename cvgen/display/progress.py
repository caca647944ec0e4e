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
    """A bar on a terminal, once a run has lasted a second. A notebook and a log get lines."""
    from rich import progress
    from rich.console import Console

    console = Console(stderr=True)
    if console.is_jupyter or not console.is_terminal:
        yield _one_line(title) if console.is_jupyter else _lines(title)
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


def _one_line(title: str) -> Progress:
    """A line that rewrites itself, which a notebook shows without any widget."""
    began = time.monotonic()
    due, unfinished = began + _QUIET_SECONDS, False

    def show(done: int, total: int) -> None:
        nonlocal due, unfinished
        now = time.monotonic()
        if now >= due or (unfinished and done == total):
            due, unfinished = now + 0.2, done < total
            line = _line(title, done, total, now - began)
            print(f"\r{line}", end="" if unfinished else "\n", file=sys.stderr, flush=True)

    return show


def _line(title: str, done: int, total: int, seconds: float) -> str:
    return f"{title}: {100 * done // max(total, 1)}% after {seconds:.0f} s"


def _lines(title: str) -> Progress:
    began = time.monotonic()
    due, unfinished = began + _LINE_SECONDS / 2, False

    def show(done: int, total: int) -> None:
        nonlocal due, unfinished
        now = time.monotonic()
        if (now >= due and 0 < done < total) or (unfinished and done == total):
            # Lines grow rarer, so that a run of days leaves a short log.
            due, unfinished = now + max(_LINE_SECONDS, (now - began) / 20), done < total
            print(_line(title, done, total, now - began), file=sys.stderr)

    return show
