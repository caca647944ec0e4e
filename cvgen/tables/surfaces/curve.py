"""The one monotone function behind the p-values and critical values of a tabulated law."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

_TAIL = [1, 2, 5, *range(10, 100, 10)]

# The 221 probabilities of MacKinnon (1996).
PROBABILITIES = (
    np.array([*_TAIL, *range(100, 9901, 50), *(10_000 - p for p in reversed(_TAIL))]) / 10_000
)
SMALLEST = float(PROBABILITIES[0])

# A slope is taken over this range of log odds, which smooths the noise of single quantiles.
_SLOPE_WINDOW = 1.0

# With fewer draws than this beyond a quantile, neither its slope nor its bias can be ignored.
_FEWEST_BEYOND = 10
# There the slope is taken from this range of log odds further in.
_INNER_WINDOW = 2.0

# The least distance between neighbouring quantiles, relative to the largest of them.
GAP = 1e-11


def logit(probability: Any) -> Any:
    """The log odds."""
    return np.log(probability / (1 - probability))


LOGITS = logit(PROBABILITIES)


def rejection_index(level: float, tail: str) -> int:
    """The position in `PROBABILITIES` of the critical value at this level."""
    return int(np.abs(PROBABILITIES - (level if tail == "lower" else 1 - level)).argmin())


def _quantiles_of(law: Any) -> np.ndarray:
    return np.asarray(law.ppf(PROBABILITIES), dtype=float)


# The quantiles of an exact law can be slow to find, and many surfaces have the same limit.
exact_quantiles: Callable[[Any], np.ndarray] = lru_cache(maxsize=512)(_quantiles_of)


class QuantileCurve:
    """A law whose log odds are linear in x between its quantiles at `PROBABILITIES`.

    The log odds of an exponential tail are already linear, so little is lost between knots, and
    both directions take only ``log`` and ``exp`` in any language. Beyond the last quantile the
    probability stays at its last value.
    """

    def __init__(self, quantiles: np.ndarray, tail: str) -> None:
        # Sorting mends fitted quantiles that cross (Chernozhukov, Fernández-Val and Galichon 2010).
        # Ties are spread towards the rejection region, so an atom counts in its own p-value.
        ranks = np.arange(len(quantiles)) - (len(quantiles) - 1 if tail == "lower" else 0)
        self.knots = np.sort(quantiles) + GAP * (np.abs(quantiles).max() or 1.0) * ranks

    def cdf(self, x: Any) -> Any:
        return 1 / (1 + np.exp(-np.interp(x, self.knots, LOGITS)))

    def sf(self, x: Any) -> Any:
        return 1 / (1 + np.exp(np.interp(x, self.knots, LOGITS)))

    def ppf(self, q: Any) -> Any:
        return np.interp(logit(q), LOGITS, self.knots)

    def sampling_errors(self) -> np.ndarray:
        """The standard error of each knot as a quantile of n draws of this law, times √n."""
        start = np.clip(LOGITS - _SLOPE_WINDOW / 2, LOGITS[0], LOGITS[-1] - _SLOPE_WINDOW)
        low, high = np.interp([start, start + _SLOPE_WINDOW], LOGITS, self.knots)
        slopes = (high - low) / _SLOPE_WINDOW
        return np.asarray(slopes / np.sqrt(PROBABILITIES * (1 - PROBABILITIES)))

    def thin_tail_errors(self, cell_draws: float, all_draws: float) -> np.ndarray:
        """The least error of each knot that has few draws beyond it, and zero at the others.

        Such knots crowd together by chance, so their own slope says little. They also lie too far
        in, by about one draw. The knots come from cells of `cell_draws` each, which together are
        as precise as one cell of `all_draws`.
        """
        variances = PROBABILITIES * (1 - PROBABILITIES)
        thin = cell_draws * np.minimum(PROBABILITIES, 1 - PROBABILITIES) < _FEWEST_BEYOND - 1e-6
        if not thin.any():
            return np.zeros(len(LOGITS))
        edge = max(np.log(cell_draws / _FEWEST_BEYOND), _INNER_WINDOW / 2)
        outer, inner = (
            np.interp(np.sign(LOGITS) * distance, LOGITS, self.knots)
            for distance in (edge, edge - _INNER_WINDOW)
        )
        slopes = np.abs(outer - inner) / _INNER_WINDOW
        noise = 1 / np.sqrt(all_draws * variances)
        bias = np.log1p(1 / (cell_draws * variances))
        return np.where(thin, slopes * np.hypot(noise, bias), 0.0)
