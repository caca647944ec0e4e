import subprocess
import sys

import matplotlib
import pytest
from matplotlib import pyplot

import cvgen

matplotlib.use("agg")

UK = cvgen.dataset("UKconinc")
CELLS = {"statistic": "dickey_fuller", "nobs": [20, 30, 50, 80, 120, 200], "lags": 0}
DRAWABLE = {
    "result": lambda: cvgen.hegy(UK["conl"]),
    "selection": lambda: cvgen.select_rank("seasonal_rank", UK),
    "region": lambda: cvgen.robinson_region(UK["conl"], step=0.5, trend="n", seasonal=False),
    "fit": lambda: cvgen.fit(cvgen.run({"cells": CELLS, "share_draws": False}, replications=10**4)),
}


@pytest.mark.filterwarnings("ignore::cvgen.CvgenWarning")
@pytest.mark.parametrize("kind", DRAWABLE)
def test_a_plot_is_saved_or_else_left_for_pyplot(kind, tmp_path):
    drawable, before = DRAWABLE[kind](), pyplot.get_fignums()
    assert drawable.plot(tmp_path / "x.svg").axes
    assert "<svg" in (tmp_path / "x.svg").read_text()
    for file, message in (("x.doc", "picture format"), ("absent/x.png", "no folder")):
        with pytest.raises(cvgen.CvgenError, match=message):
            drawable.plot(tmp_path / file)
    assert pyplot.get_fignums() == before
    figure = drawable.plot()
    assert pyplot.fignum_exists(figure.number)
    pyplot.close(figure)


NOTEBOOK = """
import matplotlib
from IPython.core.interactiveshell import InteractiveShell

shell = InteractiveShell.instance()
matplotlib.use("module://matplotlib_inline.backend_inline")
shell.enable_gui = lambda gui=None: None
shell.run_cell("import cvgen; result = cvgen.dickey_fuller(cvgen.dataset('UKgas'))")
shown = []
shell.displayhook.write_output_prompt = lambda: None
shell.displayhook.write_format_data = lambda data, *more: shown.append(data)
shell.display_pub.publish = lambda data, **more: shown.append(data)
for cell in ("result.plot()", "figure = result.plot()"):
    shown.clear()
    shell.run_cell(cell)
    print(sum("image/png" in data for data in shown))
"""


def test_a_notebook_shows_a_plot_once(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    done = subprocess.run([sys.executable, "-c", NOTEBOOK], capture_output=True, text=True)
    assert done.stdout.split() == ["1", "1"], done.stderr
