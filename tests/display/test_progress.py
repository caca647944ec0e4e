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
