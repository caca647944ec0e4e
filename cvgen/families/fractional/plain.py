"""Robinson's (1994) statistic in NumPy, as Candelon and Gil-Alana (2004) apply it, and centred."""

import numpy as np

from cvgen.families.fractional.design import all_terms, frequencies, leading_terms
from cvgen.families.least_squares import r_factor, residuals, triangle
from cvgen.model.errors import DataError
from cvgen.model.parameter import Params
from cvgen.processes.fractional.binomial import difference

_PIECE = 2**18  # values of the regressors that are held at once
_ROUNDING = 1e-24  # of a sum of squares


def robinson(sample: np.ndarray, params: Params) -> dict[str, float]:
    d1, d2 = np.array([params["d1"]]), np.array([params["d2"]])
    return {"R": float(over_grid(sample[:, 0], d1, d2, params)[0, 0])}


def over_grid(series: np.ndarray, d1: np.ndarray, d2: np.ndarray, params: Params) -> np.ndarray:
    """The statistic ``[d1, d2]`` at each pair of orders."""
    leading = leading_terms(params)
    terms = all_terms(leading, params).T
    series = series / (np.abs(series).max() or 1.0)
    triangle(np.column_stack([terms, series]))  # refuses a series that is all deterministic
    # R ignores the terms in any case. Without them a high level leaves no rounding error.
    rows = np.vstack([residuals(series, terms), leading])
    values = np.empty((len(d1), len(d2)))
    step = max(1, _PIECE // (terms.size + rows.size))
    for start in range(0, len(d2), step):
        piece = slice(start, start + step)
        seasonally_filtered = difference(rows, d2[piece, None], params["period"])
        for i, order in enumerate(d1):
            filtered = difference(seasonally_filtered, order, 1)
            u = _residuals(filtered[:, 0], all_terms(filtered[:, 1:], params))
            values[i, piece] = _score_test(u, params)
    return values


def _residuals(responses: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    """Each row's residuals on its own regressors ``[row, term, time]``."""
    r = r_factor(np.concatenate([regressors, responses[:, None]], axis=1).mT)
    coefficients = np.linalg.solve(r[:, :-1, :-1], r[:, :-1, -1:])
    left: np.ndarray = responses - (coefficients.mT @ regressors)[:, 0]
    return left


def _score_test(u: np.ndarray, params: Params) -> np.ndarray:
    """R for each row of residuals: equation (7). The periodogram's scale cancels."""
    at = frequencies(np.arange(params["nobs"]), params)
    transform = np.fft.fft(u)
    periodogram = transform.real**2 + transform.imag**2
    if not np.all(periodogram @ at.counted > _ROUNDING * periodogram.sum(axis=1)):
        raise DataError(
            "Nothing random is left in this series: after the filter it has no power "
            "but at the zero and the seasonal frequencies."
        )

    def centred(x: np.ndarray) -> np.ndarray:
        return x - x.mean(axis=-1, keepdims=True) if params["centre"] else x

    psi = in_score = centred(at.psi[:, at.scored])
    if params["noise"] != "white":
        tau = (periodogram @ (at.cosine * at.counted) / (periodogram @ at.counted))[:, None]
        inverse_g = 1 - 2 * tau * at.cosine + tau**2
        periodogram *= inverse_g
        epsilon = centred((2 * (at.cosine - tau) / inverse_g)[:, at.scored])
        slopes = epsilon @ psi.T / (epsilon**2).sum(axis=1, keepdims=True)
        psi = psi - slopes[:, :, None] * epsilon[:, None]
        if params["centre"]:
            in_score = psi
    variance = periodogram @ at.counted / at.size
    score = in_score @ periodogram[:, at.scored, None] / at.size
    information = 2 * psi @ psi.mT / at.size
    form = (score * np.linalg.solve(information, score)).sum(axis=(1, 2))
    return np.asarray(at.size * form / variance**2)
