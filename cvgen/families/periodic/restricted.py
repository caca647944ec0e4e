"""The least-squares fit of a periodic autoregression with a unit root, for one sample.

Write φ_s = a_s / a_(s-1), so that the φ multiply to one. For given loadings a, the restriction is
linear in each season's coefficients, which concentrate out. With the unrestricted coefficients
b_s, regressors X_s and v_s = (a_(s-1), ..., a_(s-p)), the residual sum of squares rises by

    Σ_s (a_s - b_s'v_s)² / v_s'(X_s'X_s)⁻¹v_s.

That has local minima, above all with other signs of φ, so it is minimised from several starts.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import leastsq

from cvgen.families.least_squares import LeastSquaresFit
from cvgen.families.periodic.definition import SEASON_STARTS
from cvgen.model.errors import DataError

_MAX_EVALUATIONS = 5_000
_TOLERANCE = 1e-14
_OUT_OF_EVALUATIONS = 5  # MINPACK's status


def impose_unit_root(seasons: Sequence[LeastSquaresFit]) -> tuple[float, np.ndarray]:
    """The least rise in the residual sum of squares, and the φ that give it."""
    period, rss = len(seasons), sum(fit.rss for fit in seasons)
    b = np.array([fit.coefficients for fit in seasons])
    covariances = np.array([fit.unscaled for fit in seasons]) * rss
    identity = np.eye(period)
    earlier = np.arange(period)[:, None] - np.arange(1, b.shape[1] + 1)
    picks = identity[earlier % period]  # picks @ a holds the v_s
    numerators = identity - np.einsum("sj,sjk->sk", b, picks)
    weighted = covariances @ picks

    def terms(a: np.ndarray) -> np.ndarray:
        return np.asarray(numerators @ a / np.sqrt(((picks @ a) * (weighted @ a)).sum(axis=1)))

    def slopes(a: np.ndarray) -> np.ndarray:
        pull = np.einsum("sj,sjk->sk", picks @ a, weighted)
        variances = (pull @ a)[:, None]
        return np.asarray(
            (numerators - (numerators @ a)[:, None] * pull / variances) / variances**0.5
        )

    def rise(a: np.ndarray) -> float:
        return float(np.nan_to_num(np.sum(terms(a) ** 2), nan=np.inf))

    def descend(start: np.ndarray) -> tuple[float, bool, np.ndarray]:
        a, *_, status = leastsq(
            terms,
            start / np.abs(start).max(),
            Dfun=slopes,
            full_output=True,
            ftol=_TOLERANCE,
            xtol=_TOLERANCE,
            maxfev=_MAX_EVALUATIONS,
        )
        return rise(a), status != _OUT_OF_EVALUATIONS, a

    with np.errstate(all="ignore"):
        # Column s of the inverse leaves every season but s as it is without the restriction.
        starts = sorted(np.linalg.pinv(numerators, rcond=0).T, key=rise)[:SEASON_STARTS]
        ends = [descend(a) for a in (np.ones(period), np.copysign(1, starts[0]), *starts)]
        least, converged, a = min(ends, key=lambda end: end[0])
        phi = a / np.roll(a, 1)
    if not (converged and np.isfinite(phi).all()):
        raise DataError(
            "The fit with a periodic unit root did not converge, so there is no likelihood ratio. "
            "Try a lower order, or periodic_variance_ratio, which fits nothing."
        )
    return least * rss, phi
