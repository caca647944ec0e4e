"""The exact finite-sample law of a stability statistic that is a ratio of two quadratic forms.

That is the case for one series of white noise, a bandwidth that does not depend on the data, and
one frequency or one season. Canova and Hansen's statistic at a complex frequency is no such ratio.
"""

import numpy as np

from cvgen.families.quadratic_forms import chance_negative
from cvgen.families.seasons import dummies, waves
from cvgen.families.stability.design import (
    Preparation,
    bandwidth_of,
    busetti_design,
    fixed_regressors,
    nyblom_harvey_design,
)
from cvgen.model.parameter import Params
from cvgen.model.statistic import Cdf

# Each probability takes the eigenvalues of a matrix of this order, at a cost of its cube.
_LONGEST = 600


def busetti(params: Params, output: str) -> Cdf | None:
    if output == "joint" or not _is_white_noise(params):
        return None
    return _at_frequency(busetti_design(params), int(output[1:]))


def nyblom_harvey(params: Params, output: str) -> Cdf | None:
    if params["bandwidth"] == "hobijn" or not _is_white_noise(params):
        return None
    return _at_frequency(nyblom_harvey_design(params), 0)


def canova_hansen(params: Params, output: str) -> Cdf | None:
    if params["nobs"] > _LONGEST or params["lagged"]:
        return None
    period, times = params["period"], np.arange(params["nobs"])
    if params["form"] == "dummy":
        if output == "joint":
            return None
        tested = dummies(times, period)[:, [int(output[1:]) - 1]]
    elif period == 2 or output == f"h{period / 2:g}":
        tested = waves(times, period, period // 2)
    else:
        return None
    return _ratio_law(fixed_regressors(params), tested, bandwidth_of(params))


def _is_white_noise(params: Params) -> bool:
    """Whether the regression sees one short series of white noise under the null hypothesis."""
    return params["nobs"] <= _LONGEST and params["nseries"] == 1 and not params["prefilter"]


def _at_frequency(design: Preparation, harmonic: int) -> Cdf:
    assert design.bandwidth is not None
    regressors = design.stages[0].regressors
    tested = waves(np.arange(len(regressors)), design.period, harmonic)
    return _ratio_law(regressors, tested, design.bandwidth)


def _ratio_law(regressors: np.ndarray, tested: np.ndarray, bandwidth: int) -> Cdf:
    """The law of Σ|S|² / (n² ω²) for white noise, times the number of columns of `tested`.

    S are the partial sums of the residuals times `tested`, and ω² is the trace of Bartlett's
    long-run variance of those products.
    """
    nobs, columns = tested.shape
    times = np.arange(nobs)
    products = tested @ tested.T
    sums = products * (nobs - np.maximum.outer(times, times)) * columns / nobs
    window = np.maximum(1 - np.abs(np.subtract.outer(times, times)) / (bandwidth + 1), 0)
    basis = np.linalg.qr(regressors, mode="complete")[0][:, regressors.shape[1] :]
    above, below = (basis.T @ form @ basis for form in (sums, products * window))
    return lambda x: chance_negative(np.linalg.eigvalsh(above - x * below))
