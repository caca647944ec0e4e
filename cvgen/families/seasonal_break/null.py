"""The break tests' model under their null hypothesis."""

import numpy as np

from cvgen.families.least_squares import residuals
from cvgen.families.null_fit import Found, Method, NullFit, Trend, differenced
from cvgen.families.seasonal_break.design import Design
from cvgen.families.seasonal_break.plain import regression
from cvgen.model.parameter import Params


def break_test(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    """That of ``hegy``. A break leaves a year of large residuals, which the draws keep there."""
    design = Design.of(params)
    own = residuals(
        *regression(sample[:, 0], design, int(found["break_index"]), int(found["lags"]))
    )
    trend = None if design.trends else Trend("drift", "hegy_break, which has a trend")
    return NullFit(differenced(sample, design.period, method), own[:, None], trend=trend)
