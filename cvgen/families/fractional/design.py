"""What Robinson's statistic needs beside the data: frequencies and deterministic terms."""

from dataclasses import dataclass

import numpy as np

from cvgen.families.seasons import intercepts
from cvgen.model.parameter import Params


@dataclass(frozen=True)
class Frequencies:
    """The Fourier frequencies λ = 2πj/nobs of some j, and their part in the statistic.

    Attributes
    ----------
    scored
        Whether a frequency enters the score: whether it is neither zero nor seasonal.
    counted
        Whether it enters the variance and the noise's coefficient.
    psi
        ``[2, frequency]``: log|2 sin(λ/2)| and log|2 sin(period λ/2)|, and zero where not scored.
    cosine
        Of λ times the lag of the noise's autoregression.
    size
        The number that stands for the sample size.
    """

    scored: np.ndarray
    counted: np.ndarray
    psi: np.ndarray
    cosine: np.ndarray
    size: int


def frequencies(j: np.ndarray, params: Params) -> Frequencies:
    """The frequencies of all j from 0 to nobs - 1, in any order. -j may stand for j."""
    nobs, period, centre = params["nobs"], params["period"], params["centre"]
    angles = 2 * np.pi * (np.outer([1, period], j) % nobs) / nobs
    scored = period * j % nobs != 0
    psi = np.log(2 * np.sin(angles / 2), out=np.zeros_like(angles), where=scored)
    cosine = np.cos(angles[int(params["noise"] == "sar1")])
    if centre:
        return Frequencies(scored, scored, psi, cosine, int(scored.sum()))
    return Frequencies(scored, j != 0, psi, cosine, nobs)


def leading_terms(params: Params) -> np.ndarray:
    """The rows that give all deterministic terms: the first season's intercept, and any trend."""
    times = np.arange(params["nobs"])
    seasons = params["period"] if params["seasonal"] else 1
    rows = np.array([times % seasons == 0, (times + 1) / len(times)])
    return rows if params["trend"] == "ct" else rows[:1]


def all_terms(leading: np.ndarray, params: Params) -> np.ndarray:
    """The terms ``[..., term, time]``, from `leading_terms` as they are or after a filter.

    Each season's dummy is a lag of the first one, and a filter from zeros commutes with the lag.
    """
    count = intercepts(params["period"], params["trend"], params["seasonal"])
    *grid, rows, nobs = leading.shape
    terms = np.zeros((*grid, count + rows - 1, nobs))
    for lag in range(count):
        terms[..., lag, lag:] = leading[..., 0, : nobs - lag]
    terms[..., count:, :] = leading[..., 1:, :]
    return terms
