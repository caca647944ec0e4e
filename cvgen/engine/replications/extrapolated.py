"""The limit law that coupled grids give: quantiles, their errors, and a check of convergence."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from cvgen.engine.replications.quantiles import Ordered, quantiles
from cvgen.model.grids import GROUPS, Grids

# The law is held at probabilities whose log odds are this far apart.
_STEP = 0.02
# Ratios of variances change slowly with the probability, so they are averaged over this many knots.
_WINDOW = 51
# A bias is averaged over the probabilities whose log odds lie this near.
_NEIGHBOURING = 0.75

# Convergence is judged in these ranges of probabilities. A drift in location or in scale shows in
# two or more, while the terms of short samples can mimic one in a single range.
_ZONES = ((0.01, 0.1), (0.25, 0.75), (0.9, 0.99))
# A gap counts if it passes this many log odds, which is 0.1 points of size at 5%, and this many
# standard errors.
_MATERIAL, _SIGNIFICANT = 0.02, 3.5
# The slowest term that is cancelled shrinks by a known factor from one grid to the next. A law
# still counts as converging if its movement shrinks by this multiple of that factor.
_SLOWER = 1.35
# The most by which the central probabilities may move, on average, from the finest grid to the
# limit. A law that shrinks to a point moves by twice as much.
_MOST_MOVED = 0.12


class Extrapolated:
    """One output's law, from its draws on each grid: all of them, and those of each group.

    Quantiles and probabilities come from one monotone function.
    """

    def __init__(
        self, grids: Grids, pooled: Sequence[Ordered], groups: Sequence[Sequence[Ordered]]
    ) -> None:
        self._grids, self._pooled, self._groups = grids, pooled, groups
        self.size = pooled[0].size
        reach = int(np.log(self.size + 1) / _STEP)
        self._probabilities = 1 / (1 + np.exp(-_STEP * np.arange(-reach, reach + 1)))
        found = [quantiles(draws, self._probabilities) for draws in pooled]
        self._values = np.array([values for values, _ in found])  # [grid, knot]
        self._errors = np.array([errors for _, errors in found])

    def quantiles(self, probabilities: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The quantiles and their standard errors."""
        if self.size == 0:
            return quantiles(self._pooled[0], probabilities)
        errors = self._errors[0] * np.sqrt(self._variance_ratio)
        return self._at(probabilities, self._knots), self._at(probabilities, errors)

    def cdf(self, x: np.ndarray) -> np.ndarray:
        """The probability of a value of at most x."""
        inside = np.interp(x, self._knots, self._probabilities, left=0)
        return np.where(x >= self._knots[-1], 1, inside)

    def inflation(self, probabilities: np.ndarray) -> np.ndarray:
        """The variance of `cdf` where it has these values, over that of a plain share of draws."""
        if self.size == 0:
            return np.ones(probabilities.shape)
        # A quantile's error is that of its probability, times the slope of the quantile function.
        slope = self._grids.weights @ self._slopes[: self._grids.combined]
        return self._at(probabilities, self._variance_ratio / np.clip(slope, 0.5, 2) ** 2)

    @cached_property
    def converges(self) -> bool:
        """Whether the grids approach a law that is not a point, at a rate that the weights cancel.

        Too few draws show no divergence, so they pass.
        """
        if self.size < 4 * GROUPS:
            return True
        if np.ptp(self._values[0]) <= 1e-5 * np.abs(self._values[0]).max():  # it is not random
            last, before = np.abs(np.diff(self._values[:3, 0], append=np.inf))[:2]
            return bool(last <= self._shrinking * before + 1e-5 * abs(self._values[0, 0]))
        return not self._collapses() and sum(self._drifts(*zone) for zone in _ZONES) < 2

    def bias_without_finest(self, probability: float) -> tuple[float, float]:
        """What the grids after the finest get wrong, as far as the finest shows, and its error.

        That is the true probability below their quantile, less the one that it should have. It is
        averaged over the neighbouring probabilities, in log odds.
        """
        distance = np.abs(logit(self._probabilities) - logit(probability))
        zone = (distance <= _NEIGHBOURING) & (self._errors[0] > 0)
        if not zone.any():
            return 0.0, 0.0
        gap, error = self._in_log_odds(self._gap, zone)
        below = float(expit(logit(probability) - gap))
        return below - probability, error * below * (1 - below)

    @property
    def _gap(self) -> np.ndarray:
        """The weights of the law, less those of the same combination of the next grids."""
        return np.append(self._grids.weights, 0) - np.append(0, self._grids.weights_from(1))

    @property
    def _shrinking(self) -> float:
        """The most that a converging law moves between two grids, over its movement before."""
        steps = self._grids.steps
        return float(_SLOWER * (steps[1] / steps[0]) ** min(self._grids.powers))

    def _at(self, probabilities: np.ndarray, at_knots: np.ndarray) -> np.ndarray:
        return np.asarray(np.interp(probabilities, self._probabilities, at_knots))

    @cached_property
    def _knots(self) -> np.ndarray:
        """The combined quantiles, in ascending order."""
        values = self._values[: self._grids.combined]
        # Written as a correction, so that a value on which all grids agree is kept exactly.
        knots = values[0] + self._grids.weights @ (values - values[0])
        knots = _rearranged(knots, self._probabilities)
        if values.min() >= 0:
            return np.maximum(knots, 0)
        return np.minimum(knots, 0) if values.max() <= 0 else knots

    @cached_property
    def _slopes(self) -> np.ndarray:
        """The slope of each grid's quantile function over the finest grid's, ``[grid, knot]``."""
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = self._errors / self._errors[0]
        return _smoothed(np.where(np.isfinite(ratios), ratios, 1))

    @cached_property
    def _shocks(self) -> np.ndarray:
        """What each group adds to each quantile's error, ``[grid, group, knot]``.

        To first order that is the group's excess of draws below the quantile, times the slope.
        The unit is the standard error on the finest grid.
        """
        shocks = np.zeros((len(self._pooled), GROUPS, len(self._probabilities)))
        binomial = np.sqrt(self.size * self._probabilities * (1 - self._probabilities))
        for grid, groups in enumerate(self._groups):
            sizes = np.array([group.size for group in groups])
            for number in np.flatnonzero(sizes).tolist():
                shocks[grid, number] = groups[number].count_up_to(self._values[grid])
            shocks[grid] -= np.outer(sizes / max(sizes.sum(), 1), shocks[grid].sum(axis=0))
        return shocks * self._slopes[:, None] / binomial

    @cached_property
    def _variance_ratio(self) -> np.ndarray:
        """The variance of each combined quantile over the finest grid's.

        The same groups give both variances, so that most of their noise cancels.
        """
        combined = np.tensordot(self._grids.weights, self._shocks[: self._grids.combined], 1)
        variances = _smoothed(np.square([combined, self._shocks[0]]).sum(axis=1))
        usable = variances[1] > 1e-12
        return np.where(usable, variances[0] / np.where(usable, variances[1], 1), 1)

    def _collapses(self) -> bool:
        """Whether the limit is far from the finest grid's law, beyond what its error explains."""
        central = np.abs(self._probabilities - 0.5) < 0.45
        knots, errors = self.quantiles(self._probabilities[central])
        finest = self._values[0, central]
        if np.ptp(finest) == 0:  # one value holds nearly all of the probability
            return False
        nearest = np.clip(finest, knots - 2 * errors, knots + 2 * errors)
        moved = self._pooled[0].count_up_to(nearest) - self._pooled[0].count_up_to(finest)
        return bool(np.abs(moved).mean() > _MOST_MOVED * self.size)

    def _drifts(self, low: float, high: float) -> bool:
        """Whether these quantiles move too slowly, and longer grids push their limit further."""
        grids, count = self._grids, len(self._pooled)
        zone = (self._probabilities >= low) & (self._probabilities <= high) & (self._errors[0] > 0)
        if count == grids.combined or not zone.any():
            return False
        each = np.eye(count)
        last, before = each[0] - each[1], each[1] - each[2]
        sign = np.sign(self._contrast(last, zone))
        # The movement before may have had either sign, so the last must outdo both.
        tests = [sign * last + side * self._shrinking * before for side in (1, -1)]
        if not all(self._contrast(test, zone, errors=2) > 0 for test in tests):
            return False
        if abs(self._contrast(last, zone, _SIGNIFICANT)) < _MATERIAL:
            return False
        if self._pooled[-1].size < 0.9 * self.size:  # the further grid is too short to be of use
            return True
        return bool(sign * self._contrast(self._gap, zone, errors=2) > _MATERIAL)

    def _contrast(self, weights: np.ndarray, zone: np.ndarray, errors: float = 0) -> float:
        """The value of `_in_log_odds`, or zero if it lies within that many errors of zero."""
        value, error = self._in_log_odds(weights, zone)
        return value if abs(value) > errors * error else 0.0

    def _in_log_odds(self, weights: np.ndarray, zone: np.ndarray) -> tuple[float, float]:
        """A weighted sum of the grids' quantiles, averaged over a zone, and its standard error."""
        used = weights != 0
        probabilities, unit = self._probabilities[zone], self._errors[0, zone]
        slope = (unit * np.sqrt(self.size * probabilities * (1 - probabilities))).sum()
        value = (weights[used] @ self._values[used][:, zone]).sum()
        by_group = np.tensordot(weights[used], self._shocks[used][:, :, zone], 1) @ unit
        return float(value / slope), float(np.linalg.norm(by_group) / slope)


def _rearranged(knots: np.ndarray, probabilities: np.ndarray) -> np.ndarray:
    """Mends quantiles that cross, as Chernozhukov, Fernández-Val and Galichon (2010) do.

    Each knot takes its own probability with it. The knots are dense in the far tails, where they
    are also wild, so a plain sort would shift all the others. Nor may one tail spoil the other.
    """
    median = knots[len(knots) // 2]
    knots = np.where(probabilities > 0.9, np.maximum(knots, median), knots)
    knots = np.where(probabilities < 0.1, np.minimum(knots, median), knots)
    edges = np.concatenate([[0], (probabilities[1:] + probabilities[:-1]) / 2, [1]])
    order = np.argsort(knots, kind="stable")
    reached = np.cumsum(np.diff(edges)[order]) - (edges[1:] - probabilities)[order]
    return np.asarray(np.interp(probabilities, reached, knots[order]))


def _smoothed(rows: np.ndarray) -> np.ndarray:
    """Each row's moving average. Its window is cut short at the ends."""
    count, half = rows.shape[1], _WINDOW // 2
    sums = np.concatenate([np.zeros((len(rows), 1)), rows.cumsum(axis=1)], axis=1)
    first, last = (np.clip(np.arange(count) + side, 0, count) for side in (-half, half + 1))
    return np.asarray((sums[:, last] - sums[:, first]) / (last - first))
