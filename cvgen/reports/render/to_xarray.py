"""Figures as an xarray Dataset."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from cvgen.display.markup import spell
from cvgen.model.errors import ExperimentError
from cvgen.reports.coordinates import RESULTS, canonical, distinguishing
from cvgen.reports.render.records import records
from cvgen.reports.render.table import ReportTable

_MOST_ENTRIES = 10**7


def as_dataset(tables: Sequence[ReportTable]) -> xr.Dataset:
    """A dimension for each coordinate that tells figures apart, and a variable for each result."""
    lines = records(tables)
    places = [{n: v for n, v in line.items() if n not in RESULTS} for line in lines]
    dims = distinguishing([{n: v for n, v in p.items() if v is not None} for p in places])
    axes = {dim: {canonical(place[dim]): place[dim] for place in places} for dim in dims}
    shape = [len(axis) for axis in axes.values()]
    if math.prod(shape) > _MOST_ENTRIES:
        raise ExperimentError(
            f"These figures span {math.prod(shape):,} combinations of {', '.join(dims)}. "
            "Pick some with where, or use to_frame."
        )
    positions = {dim: {value: i for i, value in enumerate(axis)} for dim, axis in axes.items()}
    spots = [tuple(positions[dim][canonical(place[dim])] for dim in dims) for place in places]

    def spread(name: str) -> Any:
        values = _labels([line[name] for line in lines])
        numeric = values.dtype.kind in "if"
        array = np.full(shape, np.nan) if numeric else np.full(shape, "", dtype=object)
        for spot, value in zip(spots, values.tolist(), strict=True):
            array[spot] = value
        return dims, array

    coords: dict[str, Any] = {dim: _labels(list(axis.values())) for dim, axis in axes.items()}
    for name in (name for name in places[0] if name not in dims):
        constant = len({canonical(place[name]) for place in places}) == 1
        coords[name] = _labels([places[0][name]])[0] if constant else spread(name)
    compared = any(figure.printed for table in tables for figure in table.figures)
    results = RESULTS if compared else RESULTS[: RESULTS.index("published")]
    return xr.Dataset({name: spread(name) for name in results}, coords)


def _labels(values: list[Any]) -> np.ndarray:
    """Numbers where all are numbers or missing; else text."""
    values = [v[0] if isinstance(v, tuple) and len(v) == 1 else v for v in values]
    if all(isinstance(value, int | float | None) for value in values):
        return np.array([math.nan if value is None else value for value in values])
    return np.array([spell(value) for value in values])
