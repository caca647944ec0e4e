"""The stability tests' models under their null hypotheses.

Each is an autoregressive sieve, whatever the method. Under the alternative a sieve would copy the
unit root and leave the test no power. So its roots are held inside the boundary of Sul, Phillips
and Choi (2005), counted in years.
"""

import math
from functools import partial

import numpy as np

from cvgen.families.least_squares import residuals
from cvgen.families.null_fit import Found, Method, NullFit, Trend, less_seasonal_means
from cvgen.families.seasons import harmonics
from cvgen.families.sieve import LARGEST_ROOT, Sieve, inside
from cvgen.families.stability.design import busetti_design, fixed_regressors
from cvgen.families.stability.plain import canova_hansen_regressors
from cvgen.families.stability.structural import fit_structural
from cvgen.model.parameter import Params
from cvgen.processes.resampled.definition import NullModel

_LEAST_BOUNDARY = 0.3


def busetti(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    """A prefilter needs no model of its own: the sieve copies what it filters out."""
    [stage] = busetti_design({**params, "prefilter": False}).stages
    u = residuals(np.diff(sample, axis=0) if params["difference"] else sample, stage.regressors)
    model = _stationary(u, params["period"], params["rank"], differenced=params["difference"])
    trend = Trend("level", "another difference" if params["difference"] else "difference=True")
    if params["rank"]:
        return NullFit(model)
    return NullFit(model, u, 1 + params["seasonal_slopes"], trend=trend)


def busetti_parametric(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    u = less_seasonal_means(np.diff(sample, axis=0), params["period"])
    own = np.column_stack([fit_structural(y, params).innovations for y in sample.T])
    return NullFit(_stationary(u, params["period"], differenced=True), own, 1)


def canova_hansen(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    lagged = params["lagged"]
    u = own = residuals(sample, fixed_regressors({**params, "lagged": False}))
    if lagged:
        own = residuals(sample[1:], canova_hansen_regressors(sample[:, 0], params))
    model = _stationary(u, params["period"], mean=sample - u if lagged else 0.0)
    return NullFit(model, own, 1, trend=Trend("level", "the first differences"))


def nyblom_harvey(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    period = params["period"] if params["prefilter"] else 1
    u = less_seasonal_means(sample, period)
    if params["trend"] == "ct":
        u = residuals(u, less_seasonal_means(np.arange(len(u), dtype=float)[:, None], period))
    model = _stationary(u, period, params["rank"], seasonal=False)
    if params["rank"]:
        return NullFit(model)
    trend = Trend("line", 'trend="ct"') if params["trend"] == "c" else None
    return NullFit(model, u, int(period > 1), trend=trend)


def _stationary(
    u: np.ndarray,
    period: int,
    rank: int = 0,
    *,
    seasonal: bool = True,
    differenced: bool = False,
    mean: np.ndarray | float = 0.0,
) -> NullModel:
    """The sieve of u, with `rank` unit roots at each tested frequency and no other near them."""
    boundary = max(1 - math.sqrt(period / len(u)), _LEAST_BOUNDARY) ** (1 / period)
    tested = [2 * math.pi * h / period for h in (harmonics(period) if seasonal else [0])]
    untested = math.pi / period if seasonal else 0.0
    move = partial(_held_in, min(boundary, LARGEST_ROOT), untested, tested, rank)
    errors = Sieve(u, period, persistent=rank > 0).best("aic", move)
    if not differenced:
        return NullModel("the series less its fixed terms", errors, period, mean=mean)
    walk, start = {1: np.eye(u.shape[1])[None]}, np.zeros((1, u.shape[1]))
    return NullModel("the first difference less its fixed terms", errors, period, walk, start)


def _held_in(
    boundary: float, untested: float, tested: list[float], rank: int, roots: np.ndarray
) -> np.ndarray:
    """Roots at angles below `untested` are free, as are the `rank` nearest each tested one."""
    largest = np.where(np.abs(np.angle(roots)) < untested, LARGEST_ROOT, boundary)
    upper = roots.real + 1j * np.abs(roots.imag)
    for angle in tested if rank else ():
        distances = np.abs(upper - np.exp(1j * angle))
        count = rank * (2 if 0 < angle < math.pi - 1e-9 else 1)
        largest[distances <= np.sort(distances)[:count].max()] = LARGEST_ROOT
    return inside(roots, largest)
