"""How far the truncated series of `limit` can move a quantile of the limit law.

The bound is an envelope of the biases that ``experiments/benchmarks/truncation.py`` measures, at
probabilities from 0.001 to 0.999.
"""

from cvgen.model.parameter import Params

TIER = 6  # up to this many series share one number of terms, up to twice as many the next


def busetti_bias(params: Params, probability: float) -> float:
    return _bound(params, 1 + params["seasonal_slopes"], params["period"], probability)


def nyblom_harvey_bias(params: Params, probability: float) -> float:
    return _bound(params, len(params["trend"]), 1, probability)


def _bound(params: Params, level: int, period: int, probability: float) -> float:
    """The bias as a share of the quantile. It grows as the regressors use the terms up."""
    used = (params["rank"] + 2 * level - 1) / (TIER * -(-params["nseries"] // TIER))
    if probability < 0.01:
        return float(6e-3 * used**1.5)
    if probability < 0.5:
        return float(11e-4 * used**2)
    # A sum over many frequencies is narrow, so that its tail has the bias of its centre.
    return float((2.6e-4 if probability < 0.9 or period > 12 else 1.3e-4) * used**3)
