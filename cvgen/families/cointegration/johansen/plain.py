"""Johansen's statistics and estimates for one sample, in NumPy."""

from dataclasses import dataclass

import numpy as np

from cvgen.families.cointegration.johansen.specification import columns, orders, season_count
from cvgen.families.cointegration.reduced_rank import canonical
from cvgen.families.cointegration.system import Terms, best_order, concentrate
from cvgen.families.least_squares import blaming_lags, lagged, triangle
from cvgen.families.seasons import dummies
from cvgen.model.parameter import Params


@dataclass(frozen=True)
class FittedVecm:
    """Δy(t) = loadings vectors' y(t - 1) + Σⱼ short_run[j - 1] Δy(t - j) + deterministic + error.

    Attributes
    ----------
    eigenvalues
        The squared canonical correlations, largest first.
    loadings, vectors
        A column for each relation. The vectors end with the restricted term, if there is one.
    deterministic, residuals
        A row for each date after the first `order`. The restricted term is part of the first.
    """

    eigenvalues: np.ndarray
    loadings: np.ndarray
    vectors: np.ndarray
    short_run: np.ndarray
    deterministic: np.ndarray
    residuals: np.ndarray


def johansen(sample: np.ndarray, params: Params) -> dict[str, float]:
    """The trace and the maximum-eigenvalue statistic, and the order at which they are computed."""
    order = choose_order(sample, params)
    logs = _analyse(sample, {**params, "order": order})[1][params["rank"] :] * (order - len(sample))
    return {"trace": float(logs.sum()), "max_eigen": float(logs[0]), "order": order}


def choose_order(sample: np.ndarray, params: Params) -> int:
    """The given order, or the best for the unrestricted VAR on the rows that all orders share."""
    candidates = orders(params)
    if len(candidates) == 1:
        return candidates[0]
    return best_order(_terms(sample, params, candidates[-1]), candidates, params)


def estimate(sample: np.ndarray, params: Params, rank: int) -> FittedVecm:
    """The maximum-likelihood estimates at a rank. At rank ``nseries`` the VAR is unrestricted."""
    terms, logs, vectors = _analyse(sample, params)
    [levels], n, vectors = terms.levels, sample.shape[1], vectors[:, :rank]
    regressors = np.hstack([terms.free, terms.lags, levels @ vectors])
    r, count = triangle(np.hstack([regressors, terms.differences])), regressors.shape[1]
    coefficients = np.linalg.solve(r[:count, :count], r[:count, count:])
    free, short_run, loadings = np.vsplit(coefficients, [terms.free.shape[1], count - rank])
    return FittedVecm(
        eigenvalues=-np.expm1(logs),
        loadings=loadings.T,
        vectors=vectors,
        short_run=short_run.reshape(-1, n, n).swapaxes(1, 2),
        deterministic=terms.free @ free + levels[:, n:] @ vectors[n:] @ loadings,
        residuals=terms.differences - regressors @ coefficients,
    )


def _terms(sample: np.ndarray, params: Params, order: int) -> Terms:
    """The regression's columns. Time counts from 1."""
    times, past = np.arange(order, len(sample)), lagged(sample, range(order + 1), order)
    seasons = dummies(times, season_count(params))
    free, lags, levels, differences = columns(past, seasons, times + 1.0, params)
    return Terms(free, lags, (levels,), differences)


def _analyse(sample: np.ndarray, params: Params) -> tuple[Terms, np.ndarray, np.ndarray]:
    """The regression's columns, each log(1 - eigenvalue), and the vectors."""

    def at_order(order: int) -> tuple[Terms, np.ndarray, np.ndarray]:
        terms = _terms(sample, params, order)
        system = concentrate(terms)
        return terms, *canonical(system.differences, system.levels[0], [])

    return blaming_lags(at_order, "order", choose_order(sample, params), least=1)
