import sys
from types import SimpleNamespace

import pytest

from cvgen.display import progress


@pytest.mark.filterwarnings("error")
def test_a_notebook_without_widgets_sees_progress_after_a_second(monkeypatch, capsys):
    clock = SimpleNamespace(monotonic=lambda: clock.now, now=0.0)
    monkeypatch.setattr(progress, "time", clock)
    monkeypatch.setattr("rich.console._is_jupyter", lambda: True)
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    with progress.progress_bar("run") as show:
        for done in range(5):
            clock.now = 0.75 * done
            show(done, 4)
    lines = capsys.readouterr().err.split("\r")
    assert lines == ["", "run: 50% after 2 s", "run: 75% after 2 s", "run: 100% after 3 s\n"]


def test_a_log_hears_of_a_slow_start_and_then_of_the_time_left(monkeypatch, capsys):
    clock = SimpleNamespace(monotonic=lambda: clock.now, now=0.0)
    monkeypatch.setattr(progress, "time", clock)
    with progress.progress_bar("run") as show:
        for clock.now, done in [(0, 0), (6, 0), (10, 1), (20, 2)]:
            show(done, 100)
    assert capsys.readouterr().err == "run: 0% after 6 s\nrun: 2% after 20 s, about 16 min left\n"
