"""A confidence region for the orders of integration, by inverting Robinson's test."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from cvgen.families.fractional.definition import FROM_COORDINATES, ROBINSON, has_terms
from cvgen.families.fractional.plain import over_grid
from cvgen.inference.checks.diagnostics import advice, diagnose, warn_of_doubt
from cvgen.inference.results.region import Region
from cvgen.inference.results.summary import sample_text
from cvgen.inference.trial import Trial, prepare
from cvgen.model.errors import ParameterError, warn
from cvgen.model.parameter import LEVEL, Parameter, Params, describe
from cvgen.processes.fractional.definition import D1
from cvgen.tables.lookup import distribution

_STEP = Parameter("step", float, minimum=1e-6, maximum=8)
_MOST_POINTS = 1_000_000

# The law is simulated at nodes at most this far apart. It moves fastest with d2.
_NODE_SPACING = {"d1": 0.4, "d2": 0.2}
_SEED = 0


def robinson_region(
    data: Any,
    *,
    d1: Any = (0.0, 2.0),
    d2: Any = (0.0, 2.0),
    step: float = 0.01,
    level: float = 0.05,
    period: int | None = None,
    noise: str = "white",
    trend: str = "c",
    seasonal: bool = True,
    centre: bool = True,
) -> Region:
    """The orders (d1, d2) that `robinson` does not reject: a confidence region.

    Parameters
    ----------
    data : array_like, Series, DataFrame or DataArray
        One series.
    d1, d2 : pair of float, longer sequence, or float
        The grid: its two ends, or all its values, or the one value at which that order is held.
    step : float
        The spacing between two ends.
    level : float
        The level of each test, from 0.001 to 0.5. The region's coverage is ``1 - level``.
    period, noise, trend, seasonal, centre
        As in `robinson`.

    Returns
    -------
    xarray.Dataset
        With ``R``, ``critical_value`` and ``inside`` over ``d1`` and ``d2``, and the attribute
        ``law``. It also has ``best`` (the point with the least R), ``empty``, ``touches_edge``,
        ``warning``, ``summary()`` and ``plot()``.

    Warns
    -----
    CvgenWarning
        If the region is empty, or reaches the edge of the grid, or if a check of the residuals is
        flagged at the best point.

    Notes
    -----
    Critical values are finite-sample ones. Without deterministic terms one law serves the whole
    grid. With them the law moves with (d1, d2), so it is simulated on a coarse lattice, with a
    fixed seed and the same draws at every node, and a cubic spline joins the nodes. A point on the
    very boundary may therefore fall on the other side in `robinson`.

    References
    ----------
    Robinson, P. M. (1994). Efficient tests of nonstationary hypotheses. Journal of the American
    Statistical Association 89, 1420-1437.

    Candelon, B. and Gil-Alana, L. A. (2004). Seasonal and long-run fractional integration in the
    industrial production indexes of some Latin American countries. Journal of Policy Modeling 26,
    301-313.

    Examples
    --------
    >>> air = np.log(cvgen.dataset("AirPassengers"))
    >>> region = cvgen.robinson_region(air, d1=(0.3, 1.2), d2=(0, 0.8))
    >>> bool(region["inside"].sel(d1=0.7, d2=0.3)), bool(region["inside"].sel(d1=1, d2=0))
    (True, False)
    """
    step, level = _STEP.clean(step), LEVEL.clean(level)
    axes = {"d1": _axis("d1", d1, step), "d2": _axis("d2", d2, step)}
    if (points := axes["d1"].size * axes["d2"].size) > _MOST_POINTS:
        raise ParameterError(
            f"The grid has {points:,} points, and the most is {_MOST_POINTS:,}. "
            "Use a larger step or narrower ranges."
        )
    options = {"noise": noise, "trend": trend, "seasonal": seasonal, "centre": centre}
    farthest = {name: max(axis, key=abs) for name, axis in axes.items()}
    trial = prepare(ROBINSON, data, period, **farthest, **options)
    sample, params = trial.sample, trial.params
    with trial.explaining():
        statistics = over_grid(trial.values[:, 0], axes["d1"], axes["d2"], params)
    critical, law = _critical_values(params, axes, level)

    variables = {"R": statistics, "critical_value": critical, "inside": statistics < critical}
    region = Region(
        {name: (tuple(axes), values) for name, values in variables.items()},
        coords=axes,
        attrs={
            "series": sample.names[0],
            "sample": sample_text(sample.nobs, sample.label(0), sample.label(-1), sample.period),
            "options": describe(params, *options),
            "level": level,
            "law": law,
            "notes": " ".join([*sample.notes, ROBINSON.law(params, "R").note]).strip(),
        },
    )
    region.attrs["warning"] = _doubt_at_best(trial, region.best)
    if region.caution:
        warn(region.caution)
    warn_of_doubt(region.warning)
    return region


def _doubt_at_best(trial: Trial, best: Mapping[str, float]) -> str:
    """The warning of `robinson` at the best point, where no wrong order spoils the residuals."""
    orders = {"d1": best["d1"], "d2": best["d2"]}
    checks = diagnose(replace(trial, params={**trial.params, **orders}), {})
    point = describe(orders)
    sentence = advice(checks, bootstrap="robinson's bootstrap at single points")
    return f"{sentence} The residuals are those of the best point, {point}." if sentence else ""


def _axis(name: str, given: Any, step: float) -> np.ndarray:
    """The rising values of one order."""
    listed = replace(D1, name=name, ndim=1)
    values = np.array(listed.clean(list(given) if isinstance(given, range) else given))
    if not len(values) or np.any(np.diff(values) <= 0):
        raise ParameterError(
            f"{name} must be the two ends of the grid, such as {name}=(0, 2), or its values in "
            f"rising order; got {given!r}."
        )
    if len(values) == 2:  # the last step is shorter where the step does not divide the range
        count = math.ceil((values[1] - values[0]) / step - 1e-6)
        values = np.append(values[0] + step * np.arange(max(count, 1)), values[1])
    return values.round(12) + 0.0


def _critical_values(
    params: Params, axes: dict[str, np.ndarray], level: float
) -> tuple[np.ndarray, str]:
    """The critical value at each point of the grid, and where they come from."""
    if not has_terms(params):
        law = distribution(ROBINSON, **params)
        values = np.full([len(axis) for axis in axes.values()], law.critical_value(level))
        return values, f"finite-sample, the same at every (d1, d2): {law.origin}"

    from scipy.interpolate import make_interp_spline

    nodes = [_nodes(axis, _NODE_SPACING[name]) for name, axis in axes.items()]
    replications = int(np.clip(1000 / level, 20_000, 100_000))
    values = _simulate_nodes(tuple(params.items()), *nodes, level, replications)
    for number, (at, axis) in enumerate(zip(nodes, axes.values(), strict=True)):
        if len(at) < len(axis):
            values = make_interp_spline(at, values, axis=number)(axis)
    error = 100 * math.sqrt(level * (1 - level) / replications)
    return values.copy(), (
        f"finite-sample, simulated at {len(nodes[0])} by {len(nodes[1])} values of (d1, d2) and "
        f"interpolated between them; {replications:,} replications, so the coverage has a "
        f"standard error of {error:.2f} points"
    )


def _nodes(axis: np.ndarray, spacing: float) -> tuple[float, ...]:
    """Enough for a cubic spline, or the axis itself where that is shorter."""
    count = max(4, math.ceil((axis[-1] - axis[0]) / spacing - 1e-6) + 1)
    return tuple((axis if len(axis) <= count else np.linspace(axis[0], axis[-1], count)).tolist())


@lru_cache(maxsize=64)
def _simulate_nodes(
    params: tuple[tuple[str, Any], ...],
    d1: tuple[float, ...],
    d2: tuple[float, ...],
    level: float,
    replications: int,
) -> np.ndarray:
    from cvgen.engine.design.cell import make_cell
    from cvgen.engine.replications.evaluate import evaluate
    from cvgen.tables.waiting import announcing_compilation

    rows = [[make_cell(FROM_COORDINATES, dict(params, d1=a, d2=b)) for b in d2] for a in d1]
    draws = (np.concatenate(evaluate(cells, _SEED, 0, replications)) for cells in rows)
    with announcing_compilation(rows[0][0]):
        return np.array([np.quantile(row, 1 - level, axis=1) for row in draws])
