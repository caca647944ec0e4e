"""The break tests' model under their null hypothesis."""

import numpy as np

from cvgen.families.least_squares import residuals
from cvgen.families.seasonal_break.design import BreakRegression
from cvgen.families.seasonal_break.plain import regression
from cvgen.model.parameter import Params
from cvgen.null_models.fit import Found, Method, NullFit, Remedy, Trend, differenced, more_lags


def break_test(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    """That of ``hegy``. A break leaves a year of large residuals, which the draws keep there."""
    design, date = BreakRegression.of(params), int(found["break_index"])
    own = residuals(*regression(sample[:, 0], design, date, int(found["lags"])))
    trend = None if design.trends else Trend("drift", (Remedy("hegy_break, which has a trend"),))
    return NullFit(
        differenced(sample, design.period, method, intercepts=design.period),
        own[:, None],
        trend=trend,
        more_dynamics=more_lags(params, design.most_lags),
        most_lags=params["max_lags"],
        break_rows=range(date, date + design.period),
    )
