"""A run as an xarray Dataset."""

import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from cvgen.engine.design.experiment import Entry, Experiment
from cvgen.model.limits import require_memory
from cvgen.model.version import STREAM_VERSION, __version__

_PERCENTILES = np.arange(1, 100) / 100


def as_dataset(
    experiment: Experiment,
    values: Callable[[int, str], np.ndarray],
    quantiles: Callable[[int, str, np.ndarray], tuple[np.ndarray, np.ndarray]],
) -> xr.Dataset:
    """The outputs over the lists of the experiment. What a cell does not have is NaN."""
    entries = experiment.entries
    outputs = list(dict.fromkeys(name for entry in entries for name in entry.cell.outputs))
    dimensions, coordinates, places = _grid(entries) or _list(entries)
    # A parameter may have the name of an output, as a chosen lag order does.
    renamed = {name: f"parameter.{name}" for name in coordinates if name in outputs}
    shape = [len(coordinates[name]) for name in dimensions]
    if experiment.keep == "draws":
        last, length = "replication", max(entry.replications for entry in entries)
    else:
        last, length = "probability", len(_PERCENTILES)
        coordinates[last] = _PERCENTILES
    require_memory(8 * len(outputs) * length * int(np.prod(shape)))
    arrays = {name: np.full((*shape, length), np.nan) for name in outputs}
    for i, place in enumerate(places):
        for name in entries[i].cell.outputs:
            if last == "replication":
                arrays[name][place][: entries[i].replications] = values(i, name)
            else:
                arrays[name][place] = quantiles(i, name, _PERCENTILES)[0]
    axes = [*(renamed.get(name, name) for name in dimensions), last]
    return xr.Dataset(
        {name: (axes, array) for name, array in arrays.items()},
        {renamed.get(name, name): ticks for name, ticks in coordinates.items()},
        {"seed": experiment.seed, "cvgen": __version__, "stream": STREAM_VERSION},
    )


_Layout = tuple[list[str], dict[str, Any], list[tuple[int, ...]]]


def _grid(entries: Sequence[Entry]) -> _Layout | None:
    """A dimension for each list, if the cells come from one grid."""
    names = list(entries[0].axes)
    if any(entry.grid != entries[0].grid or list(entry.axes) != names for entry in entries):
        return None
    levels = {name: list(dict.fromkeys(entry.axes[name] for entry in entries)) for name in names}
    places = [tuple(levels[name].index(entry.axes[name]) for name in names) for entry in entries]
    if len(set(places)) < len(places):
        return None
    return names, {name: _coordinate(values) for name, values in levels.items()}, places


def _list(entries: Sequence[Entry]) -> _Layout:
    """One dimension, with a coordinate for each setting that varies."""
    settings = [_settings(entry) for entry in entries]
    coordinates: dict[str, Any] = {"cell": np.arange(len(entries))}
    for name in dict.fromkeys(name for own in settings for name in own):
        values = [own.get(name) for own in settings]
        if len(set(values)) > 1 and name != "cell":
            coordinates[name] = ("cell", _coordinate(values))
    return ["cell"], coordinates, [(i,) for i in range(len(entries))]


def _settings(entry: Entry) -> dict[str, Any]:
    cell = entry.cell
    settings = {"statistic": cell.statistic.name, **cell.params}
    if cell.process is not None:
        settings["process"] = cell.process.name
    for name, value in cell.process_params.items():
        settings[name if settings.get(name, value) == value else f"process.{name}"] = value
    return {**settings, **entry.labels}


def _coordinate(values: Sequence[Any]) -> np.ndarray:
    """Values that ``sel`` can match. A vector of one number is that number; others are text."""
    if all(isinstance(value, tuple) and np.size(value) == 1 for value in values):
        values = [np.ravel(value)[0].item() for value in values]
    plain = [json.dumps(value) if isinstance(value, tuple) else value for value in values]
    kinds = {float if type(value) is int else type(value) for value in plain}
    return np.array(plain, dtype=None if len(kinds) == 1 else object)
