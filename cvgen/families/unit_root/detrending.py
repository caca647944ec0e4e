"""The deterministic terms, and their removal by ordinary or by generalised least squares (GLS)."""

from typing import NamedTuple

import numpy as np

from cvgen.families.seasons import dummies
from cvgen.families.unit_root.definition import intercepts_of, period_of, trends_of
from cvgen.model.parameter import Params

# GLS estimates the terms as if each root were 1 + c / nobs (Elliott, Rothenberg and Stock 1996;
# Rodrigues and Taylor 2007). These are the c where a frequency has no term, an intercept, or a
# slope too.
C_REAL = (0.0, -7.0, -13.5)
C_COMPLEX = (0.0, -3.75, -8.65)


class Projection(NamedTuple):
    """The fit of a series y on the terms is ``(weights @ y) @ terms``. Both are [term, time]."""

    terms: np.ndarray
    weights: np.ndarray

    def residuals(self, series: np.ndarray) -> np.ndarray:
        left: np.ndarray = series - self.terms.T @ (self.weights @ series)
        return left


def degrees(params: Params) -> tuple[int, int]:
    """How many of an intercept and a slope are fitted at frequency 0, and at each other one."""
    at_zero = bool(intercepts_of(params)) + bool(trends_of(params))
    return at_zero, params.get("seasonal", False) + params.get("seasonal_slopes", False)


def term_columns(times: np.ndarray, params: Params) -> np.ndarray:
    """The intercepts and then the trends."""
    intercepts, trends = (
        dummies(times, max(count, 1))[:, :count]
        for count in (intercepts_of(params), trends_of(params))
    )
    return np.hstack([intercepts, trends * (times - times.mean())[:, None]])


def projection(params: Params, gls: bool = False) -> Projection:
    """The fit on the terms over the whole sample. GLS filters with zeros before the first row."""
    nobs = params["nobs"]
    terms = term_columns(np.arange(nobs), params).T
    weights = _quasi_difference(params) if gls else np.ones(1)

    def filtered(rows: np.ndarray) -> np.ndarray:
        return np.reshape([np.convolve(row, weights)[:nobs] for row in rows], rows.shape)

    q, r = np.linalg.qr(filtered(terms).T)
    transposed = filtered(q.T[:, ::-1])[:, ::-1]  # the filter's transpose runs back in time
    return Projection(np.linalg.solve(r.T, terms), transposed.copy())


def _quasi_difference(params: Params) -> np.ndarray:
    """The seasonal difference with each root moved off the unit circle, from lag 0 on."""
    period, nobs = period_of(params), params["nobs"]
    at_zero, seasonal = degrees(params)
    step = 2 - period % 2
    # Multiplied out, the complex roots of one modulus give a geometric series.
    weights = np.zeros(period - step + 1)
    weights[::step] = (1 + C_COMPLEX[seasonal] / nobs) ** np.arange(0, len(weights), step)
    if step == 2:
        weights = np.convolve(weights, [1, 1 + C_REAL[seasonal] / nobs])
    return np.convolve(weights, [1, -1 - C_REAL[at_zero] / nobs])
