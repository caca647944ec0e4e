"""The model for a differenced series: an autoregression, with moving-average factors if they fit.

The candidates are AR(p) u = c + (1 + θL)(1 + ΘLˢ) e on a grid, and the least BIC wins. A unit
moving-average root shows that the series was differenced too often. That is evidence against the
null hypothesis, and draws that copied it would leave the test no power. So the *gate* strikes out a
factor whenever its unit root fits nearly as well as the best candidate.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from cvgen.null_models.model import Errors
from cvgen.null_models.sieve import SHORT, Sieve, inside, move_roots, with_ridge

# In units of BIC. A narrower gate has a better size near a unit root, and less power at one.
GATE = 1.0
# A margin between these is near the gate: one observation more or less can carry it across.
_NEAR_GATE = (-0.05, 4.0)

_THETAS = np.arange(-10, 11) / 10
# Θ, and Φ in a factor 1 - ΦLˢ on the left. With Θ = -1 that is a stationary seasonal
# autoregression in levels, which serves the gate alone.
_PAIRS = np.array(
    [*((ma / 20, 0.0) for ma in range(-20, 1)), *((-1.0, ar / 10) for ar in range(1, 10))]
)
_LEAST_ROWS = 20
_MOST_MEANS = 53
_WORTH_A_STEP = 512  # values
# Up to these sizes, it is quicker to weigh the products of the years than to whiten the data.
_FEW_YEARS, _FEW_COLUMNS = 32, 8
# So many of the latest dates, or of the latest years, tell the candidates apart.
_ENOUGH_DATES, _ENOUGH_YEARS = 1200, 12


@dataclass(frozen=True)
class _Choice:
    """The factors and the order that one series gets, and each factor's margin at the gate."""

    theta: float = 0.0
    seasonal: float = 0.0
    order: int = 0
    margin: float = math.inf
    theta_margin: float = math.inf


def gated_arma(
    u: np.ndarray, period: int, seasonal_means: bool = False, gate: float = GATE
) -> Errors:
    """The errors of one series or of several, ``[time, series]``.

    With period 1 there is one factor, at lag 1. Several series get a VAR, unless one of them has
    the factor at lag `period`: then each keeps its own model. With `seasonal_means`, the caller has
    taken those out, and each candidate estimates them again: an error in them would hide a unit
    moving-average root.
    """
    seasons = period if seasonal_means and period <= _MOST_MEANS else 1
    columns = [u[:, [i]] for i in range(u.shape[1])]
    enough = max(_ENOUGH_DATES, _ENOUGH_YEARS * period)
    sieves = [Sieve(column[-enough:], period) for column in columns]
    choices = [_choose(sieve, period, seasons, gate) for sieve in sieves]
    margin = min(choice.margin for choice in choices)
    margins = tuple(each for choice in choices for each in (choice.margin, choice.theta_margin))
    if len(columns) > 1 and not any(choice.seasonal for choice in choices):
        return replace(Sieve(u, period).best("aic"), searched=True, margin=margin, margins=margins)
    if len(u) > enough:
        sieves = [Sieve(column, period) for column in columns]
    fits = [_fit(*pair, period, seasons) for pair in zip(sieves, choices, strict=True)]
    return replace(Errors.side_by_side(fits), searched=True, margin=margin, margins=margins)


def is_near_gate(margin: float) -> bool:
    """Whether one observation more or less could carry this margin across the gate."""
    low, high = _NEAR_GATE
    return low < margin < high


def gates_beyond(errors: Errors) -> list[float]:
    """For each margin that is near the gate, the gate that puts it on its other side.

    Those of the seasonal factor come first, as it moves the p-values most, and then the nearest.
    """
    margins = [
        margin
        for factor in (errors.margins[0::2], errors.margins[1::2])
        for margin in sorted(filter(is_near_gate, factor), key=lambda margin: abs(margin - GATE))
    ]
    return [margin if margin > GATE else math.nextafter(margin, -math.inf) for margin in margins]


def _choose(sieve: Sieve, period: int, seasons: int, gate: float) -> _Choice:
    """The best factors that pass the gate, or none if a longer autoregression is better."""
    if sieve.most < SHORT or sieve.rows < max(_LEAST_ROWS, 2 * period):
        return _Choice()
    thetas, pairs = (_THETAS, _PAIRS) if period > 1 else (np.zeros(1), _PAIRS[_PAIRS[:, 1] == 0])
    ma, ar = pairs.T
    # Each θ is filtered out, and then each seasonal pair. The axes are [pair, theta, order].
    columns = _columns(sieve, SHORT, seasons)
    filtered, theta_logdet = _whiten(columns, 1, thetas, np.zeros_like(thetas))
    moments, pair_logdet = _whitened_moments(filtered, period, ma, ar)
    # The last row of a Cholesky factor gives the residual sums of squares of all the orders.
    factors = np.linalg.cholesky(with_ridge(moments))
    squares = factors[..., -1, : seasons - 1 : -1] ** 2
    logdet = theta_logdet + pair_logdet[:, None]
    if seasons > 1:  # the restricted likelihood, or so many means would pull Θ to -1
        information = np.einsum("...ii->...i", factors)[..., :seasons] ** 2
        logdet += np.log(information * seasons / sieve.rows).sum(axis=-1)
    size = np.count_nonzero(pairs, axis=1)[:, None] + (thetas != 0)
    bic = sieve.rows * np.log(squares.cumsum(axis=-1)[..., ::-1])
    bic += logdet[..., None]
    bic += math.log(sieve.rows) * (size[..., None] + np.arange(SHORT + 1))

    unit_seasonal, unit_theta = ma == -1, np.abs(thetas) == 1
    margin = float(bic[unit_seasonal].min() - bic[~unit_seasonal].min())
    theta_margin = float(bic[:, unit_theta].min(initial=np.inf) - bic[:, ~unit_theta].min())
    # A unit root is never chosen. Where it fits nearly as well, its whole factor is struck out.
    struck_pairs = (ma != 0) if margin <= gate else unit_seasonal
    struck_thetas = (thetas != 0) if theta_margin <= gate else unit_theta
    bic[struck_pairs] = np.inf
    bic[:, struck_thetas] = np.inf
    if bic.min() >= sieve.criterion("bic").min():
        return _Choice(margin=margin, theta_margin=theta_margin)
    pair, theta, order = np.unravel_index(bic.argmin(), bic.shape)
    return _Choice(float(thetas[theta]), float(ma[pair]), int(order), margin, theta_margin)


def _fit(sieve: Sieve, choice: _Choice, period: int, seasons: int) -> Errors:
    """The autoregression of one series, once the chosen moving averages are filtered out."""
    if not (choice.theta or choice.seasonal):
        return sieve.best("bic")
    x = _columns(sieve, choice.order, seasons)
    for lag, ma in ((1, choice.theta), (period, choice.seasonal)):
        if ma:
            x = _whiten(x, lag, np.array([ma]), np.zeros(1))[0][:, 0]
    beta = np.linalg.lstsq(x[:, :-1], x[:, -1:])[0]
    factors = [[choice.theta], [choice.seasonal]] if period > 1 else [[choice.seasonal], [0.0]]
    theta, seasonal = np.array(factors)
    ar = move_roots(beta[seasons:, :, None], inside)
    return Errors(ar, x[:, -1:] - x[:, :-1] @ beta, theta, seasonal, sieve.mean)


def _columns(sieve: Sieve, order: int, seasons: int) -> np.ndarray:
    """The intercepts, the lags and the series."""
    intercepts = np.eye(seasons)[np.arange(sieve.rows) % seasons]
    return np.hstack([intercepts, sieve.columns(order)[:, 1:]])


def _whitened_moments(
    z: np.ndarray, lag: int, ma: np.ndarray, ar: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """As `_whiten`, but with the innovations' sums of products in place of them.

    z is ``[time, theta, column]``, and the sums are ``[candidate, theta, column, column]``.
    """
    rows, thetas, columns = z.shape
    years = math.ceil(rows / lag)
    if years > min(_FEW_YEARS, 3 * lag) or columns > _FEW_COLUMNS:
        white, logs = _whiten(z, lag, ma, ar)
        x = np.moveaxis(white, 0, 2)
        return x.mT @ x, logs
    # One matrix whitens every season. So the products of each two years are summed over the
    # seasons just once, and each candidate weighs them by its inverse covariance matrix.
    matrices = _whiten(np.eye(years), 1, ma, ar)[0].swapaxes(0, 1)
    padded = np.zeros((years, lag, thetas, columns))
    padded.reshape(-1, thetas, columns)[:rows] = z
    by_season = padded.transpose(2, 1, 3, 0).reshape(thetas, lag, columns, years)
    products = by_season.transpose(0, 2, 3, 1)[:, :, None] @ by_season.swapaxes(1, 2)[:, None]
    inverses = (matrices.mT @ matrices).reshape(len(ma), -1)
    moments = (inverses @ products.reshape(-1, years**2).T).reshape(-1, thetas, columns, columns)
    # The zeros that fill the last year have innovations too, which must not count.
    filler = by_season[:, lag - (years * lag - rows) :] @ matrices[:, -1].T
    filler = np.ascontiguousarray(np.moveaxis(filler, -1, 0))
    log_variances = -2 * np.log(np.diagonal(matrices, axis1=1, axis2=2))
    return moments - filler.mT @ filler, log_variances[:, np.arange(rows) // lag].sum(axis=1)


def _whiten(
    z: np.ndarray, lag: int, ma: np.ndarray, ar: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The standardised innovations of z ``[time, ...]`` under each (1 + ma Lˡ) / (1 - ar Lˡ).

    They are ``[time, candidate, ...]``. With each candidate's log determinant, which comes second,
    they give its exact Gaussian likelihood.
    """
    rows, blocks = len(z), math.ceil(len(z) / lag)
    # The determinant of the first b + 1 blocks exceeds that of the first b by this times ma²ᵇ.
    excess = (ma + ar) ** 2 / (1 - ar**2)
    determinants = 1 + excess * np.cumsum((ma**2) ** np.arange(blocks)[:, None], axis=0)
    variances = determinants / np.vstack([np.ones_like(ma), determinants[:-1]])
    scales = (variances**-0.5)[:, None, :, None]
    gains = ma[:, None] * scales[:-1] * scales[1:]

    padded = np.zeros((blocks, lag, 1, z[0].size))
    padded.reshape(blocks * lag, -1)[:rows] = z.reshape(rows, -1)
    white = scales * padded
    if ar.any():  # these candidates come last
        last = slice(int(np.argmax(ar != 0)), None)
        white[1:, :, last] -= scales[1:, :, last] * ar[last, None] * padded[:-1]
    _recur(white, -gains)
    logs = np.repeat(np.log(variances), lag, axis=0)[:rows].sum(axis=0)
    return white.reshape(-1, len(ma), *z.shape[1:])[:rows], logs


def _recur(x: np.ndarray, weights: np.ndarray) -> None:
    """x[b] += weights[b - 1] x[b - 1] in turn. Small blocks are done at once, by doubling."""
    if x[0].size >= _WORTH_A_STEP:
        for before, now, weight in zip(x[:-1], x[1:], weights, strict=True):
            now += weight * before
        return
    reach = 1
    while reach < len(x):
        x[reach:] += weights * x[:-reach]
        weights, reach = weights[reach:] * weights[:-reach], 2 * reach
