"""Quantiles of a statistic with ties, placed so that a p-value includes all of its ties.

One continuous curve gives both p-values and critical values. So the probability of each tied value
is spread over the gap to the next value on the side that rejects. The curve then passes through
P(X ≥ x) at each attained x in the upper tail, and through P(X ≤ x) in the lower tail.
"""

import numpy as np

from cvgen.engine.design.experiment import Keep
from cvgen.engine.replications.run import Run
from cvgen.model.statistic import Statistic
from cvgen.tables.surfaces.curve import LOGITS, PROBABILITIES, logit

# Single precision makes a few ties in any law. Those that count are at least this many, and
# hold at least this many standard errors of probability.
_FEWEST, _LEAST_ERRORS = 5, 0.5
# Relative to a value, the most that single precision moves it, and the least gap beside it.
_ROUNDING, _LEAST_GAP = 2.0**-23, 1e-4


def keep_for(statistic: Statistic) -> Keep:
    """What a run must keep. A summary blurs ties amid a continuous law."""
    return "draws" if statistic.may_tie else "summary"


def untied_quantiles(run: Run, i: int, output: str, tail: str) -> tuple[np.ndarray, ...]:
    """The quantiles at `PROBABILITIES`, their standard errors, and which of them were tied."""
    quantiles, errors = run.quantiles(i, output, PROBABILITIES)
    count = run.replications(i) - run.failures(i, output)
    information = count * PROBABILITIES * (1 - PROBABILITIES)
    below = run.cdf(i, output, np.nextafter(quantiles, -np.inf))
    through = run.cdf(i, output, quantiles)
    tied = count * (through - below) > np.maximum(_FEWEST, _LEAST_ERRORS * np.sqrt(information))
    if not tied.any():
        return quantiles, errors, tied

    def value(rank: np.ndarray) -> np.ndarray:
        return run.quantiles(i, output, np.clip(np.rint(rank) / (count - 1), 0, 1))[0]

    gaps = value(count * through) - quantiles, quantiles - value(count * below - 1)
    ahead, behind = gaps if tail == "upper" else gaps[::-1]
    last = through == 1 if tail == "upper" else below == 0
    size = np.maximum(np.abs(quantiles), np.ptp(quantiles[np.abs(LOGITS) < 3]))
    gap = np.maximum(np.where(last, behind, ahead), _LEAST_GAP * np.where(size > 0, size, 1))
    start, end = (logit(np.clip(p, 0.5 / count, 1 - 0.5 / count)) for p in (below, through))
    slope = gap / np.where(tied, end - start, 1)
    margin = _ROUNDING * np.abs(quantiles)
    if tail == "upper":
        moved = quantiles + margin + slope * (LOGITS - start)
    else:
        moved = quantiles - margin - slope * (end - LOGITS)
    own_errors = slope / np.sqrt(information)
    return np.where(tied, moved, quantiles), np.where(tied, own_errors, errors), tied
