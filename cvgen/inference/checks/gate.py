"""Says what the gate did to a bootstrap's null model, and what its other side would give."""

from collections.abc import Mapping

import numpy as np

from cvgen.inference.checks.diagnostics import UNRELIABLE
from cvgen.null_models.gated_arma import GATE
from cvgen.null_models.model import NullModel

_MOST_SHOWN = 10  # p-values in one warning
_SEASONAL_CHANGE = (
    "seasonal_change has no gate, and gives an interval for how fast the seasonal pattern changes."
)


def gate_notes(model: NullModel) -> list[str]:
    """What it means that a moving average was struck out of a seasonal difference."""
    if model.errors.margin <= GATE and model.period > 1 and model.period in model.feedback:
        return [
            "The seasonal pattern is fixed, or changes too slowly to tell. The null model leaves "
            f"out the moving average near -1 that shows this. {_SEASONAL_CHANGE}"
        ]
    return []


def moving_averages_differ(model: NullModel, other: NullModel) -> bool:
    """Whether two gates gave different models."""
    one, two = model.errors, other.errors
    return not (np.array_equal(one.theta, two.theta) and np.array_equal(one.seasonal, two.seasonal))


def gate_warning(
    model: NullModel, pvalues: Mapping[str, float], other_pvalues: Mapping[str, float]
) -> str:
    """The warning near the gate. It shows the p-values that move most."""
    by_move = sorted(pvalues, key=lambda name: -abs(np.log(other_pvalues[name] / pvalues[name])))
    shown = [name for name in pvalues if name in by_move[:_MOST_SHOWN]]
    moves = ", ".join(f"{other_pvalues[name]:.4g} for {name}" for name in shown)
    way_on = "Read them beside a test whose null is stability."
    if model.period > 1:
        way_on = _SEASONAL_CHANGE
    return (
        f"{UNRELIABLE} the null model is near its gate, which leaves out a moving average that "
        "fits little better than a unit one. One observation could tip that choice, and the "
        f"other side of the gate gives {moves}. {way_on}"
    )
