"""Makes, shows and saves every plot."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure

from cvgen.model.errors import ParameterError

File = str | os.PathLike[str]

_DOTS_PER_INCH = 300


@contextlib.contextmanager
def picture(file: File | None) -> Iterator[Figure]:
    """An empty figure to draw on. It is then saved to the file, or else left for pyplot to show."""
    if file is not None:
        path = picture_path(file)
        figure = Figure(layout="constrained")
        yield figure
        try:
            # Journals refuse the Type 3 fonts that Matplotlib embeds by default.
            with matplotlib.rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
                figure.savefig(path, dpi=_DOTS_PER_INCH)
        except OSError as error:
            raise ParameterError(f"Cannot write the picture {path}: {error.strerror}.") from None
        return

    from matplotlib import pyplot

    figure = pyplot.figure(FigureClass=_ShownOnce, layout="constrained")
    try:
        yield figure
    except BaseException:
        pyplot.close(figure)
        raise


def picture_path(file: File) -> Path:
    """The path, once it is known that a picture can go there."""
    if not isinstance(file, str | os.PathLike):
        raise ParameterError(f"A picture is saved to a file such as 'plot.png'; got {file!r}.")
    path, known = Path(file), FigureCanvasBase.get_supported_filetypes()
    if (suffix := path.suffix[1:].lower()) not in known:
        raise ParameterError(f"Unknown picture format {suffix!r}. Use .png, .pdf or .svg.")
    if not path.parent.is_dir():
        raise ParameterError(f"Cannot write the picture {path}: there is no folder {path.parent}.")
    return path


class _ShownOnce(Figure):
    """A notebook shows a cell's value, and then every figure that pyplot still holds."""

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        from matplotlib import pyplot

        if "inline" in matplotlib.get_backend():
            pyplot.close(self)
        return {}  # the notebook's own formats serve
