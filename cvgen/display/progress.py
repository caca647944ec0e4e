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
def progress_bar(title: str, shown: bool = True) -> Iterator[Progress]:
    """A bar on a terminal, once a run has lasted a second. A notebook and a log get lines."""
    if not shown:
        yield no_progress
        return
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
        speed_estimate_period=300,  # a task of a long run reports after some tens of seconds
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


def spell_seconds(seconds: float) -> str:
    """A length of time, in the unit that suits it."""
    for unit, size in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{seconds:.0f} s"


class _Pace:
    """Tells how far a run has come and, if that is over a minute, how long it still needs."""

    def __init__(self, title: str) -> None:
        self.began, self._title = time.monotonic(), title
        self._opening: tuple[int, int] | None = None
        self._moved: tuple[float, int] | None = None

    def note(self, done: int, total: int) -> None:
        """The pace is taken from the first step on, since compiling comes before that."""
        if self._opening is None or self._opening[1] != total:
            self._opening, self._moved = (done, total), None
        elif self._moved is None and done > self._opening[0]:
            self._moved = time.monotonic(), done

    def line(self, done: int, total: int) -> str:
        now = time.monotonic()
        text = (
            f"{self._title}: {100 * done // max(total, 1)}% after {spell_seconds(now - self.began)}"
        )
        if self._moved and done > self._moved[1]:
            left = (total - done) * (now - self._moved[0]) / (done - self._moved[1])
            if left > 60:
                text += f", about {spell_seconds(left)} left"
        return text


def _one_line(title: str) -> Progress:
    """A line that rewrites itself, which a notebook shows without any widget."""
    pace = _Pace(title)
    due, unfinished, width = pace.began + _QUIET_SECONDS, False, 0

    def show(done: int, total: int) -> None:
        nonlocal due, unfinished, width
        now = time.monotonic()
        pace.note(done, total)
        if now >= due or (unfinished and done == total):
            due, unfinished = now + 0.2, done < total
            width = len(line := pace.line(done, total).ljust(width))
            print(f"\r{line}", end="" if unfinished else "\n", file=sys.stderr, flush=True)

    return show


def _lines(title: str) -> Progress:
    pace = _Pace(title)
    due, unfinished = pace.began + _LINE_SECONDS / 2, False

    def show(done: int, total: int) -> None:
        nonlocal due, unfinished
        now = time.monotonic()
        pace.note(done, total)
        if (now >= due and done < total) or (unfinished and done == total):
            # Lines grow rarer, so that a run of days leaves a short log.
            due, unfinished = now + max(_LINE_SECONDS, (now - pace.began) / 20), done < total
            print(pace.line(done, total), file=sys.stderr)

    return show
