"""Says what a bootstrap's null model is, and where it is known to fail."""

import numpy as np

from cvgen.families.gated_arma import GATE
from cvgen.processes.resampled.definition import Errors, NullModel

_SHOWN_LAGS = 4
# From here on the bootstrap too rejects too often, as it cannot tell the root from a unit one.
_NEAR_UNIT = 0.75


def describe_model(model: NullModel) -> str:
    """The model in a sentence, with its coefficients where they are few."""
    errors = model.errors
    order, nseries = errors.ar.shape[:2]
    parts = []
    if order and nseries == 1:
        shown = _listed(errors.ar.ravel()) if order <= _SHOWN_LAGS else ""
        parts.append(f"an AR({order}) {shown}".strip())
    elif order:
        parts.append(f"a VAR({order})")
    for weights, lag in ((errors.theta, 1), (errors.seasonal, model.period)):
        if weights.any():
            parts.append(f"a moving average at lag {lag} {_listed(weights)}")
    dynamics = "has " + " and ".join(parts) if parts else "is serially uncorrelated"
    return f"{model.meaning} {dynamics}; each date's residuals get a random sign"


def gate_note(model: NullModel) -> list[str]:
    """What it means that a moving average was struck out of a seasonal difference."""
    if model.errors.margin <= GATE and model.period > 1 and model.period in model.feedback:
        return [
            "The seasonal pattern is fixed, or changes too slowly to tell. The null model leaves "
            "out the moving average near -1 that shows this."
        ]
    return []


def near_unit_root(errors: Errors) -> str:
    """The doubt that a large moving average leaves, if there is one."""
    least = np.r_[errors.theta, errors.seasonal].min()
    if least > -_NEAR_UNIT:
        return ""
    return (
        f"The p-values may be unreliable, because a moving average of {least:g} is hard to tell "
        "from a unit one: read them beside a test whose null is stability, such as canova_hansen "
        "or nyblom_harvey."
    )


def _listed(values: np.ndarray) -> str:
    return f"({', '.join(f'{value:.2f}' for value in values)})"
