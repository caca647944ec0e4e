"""The model under the null hypothesis of Robinson's test."""

import numpy as np

from cvgen.families.fractional.design import all_terms, leading_terms
from cvgen.families.least_squares import residuals
from cvgen.families.seasons import intercepts
from cvgen.model.parameter import Params
from cvgen.null_models.fit import Found, Method, NullFit, Remedy, fit_errors
from cvgen.null_models.model import NullModel
from cvgen.processes.fractional.binomial import difference


def robinson(sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
    """The filtered series, less its filtered terms, has any short memory."""
    period, orders, leading = params["period"], (params["d1"], params["d2"]), leading_terms(params)
    rows = np.vstack([residuals(sample[:, 0], all_terms(leading, params).T), leading])
    filtered = difference(difference(rows, orders[1], period), orders[0], 1)
    u = residuals(filtered[:1].T, all_terms(filtered[1:], params).T)
    errors = fit_errors(u, period, method)
    model = NullModel("the fractionally differenced series", errors, period, orders=orders)
    # After a difference the dummies fit little but the first year.
    dummies = intercepts(period, params["trend"], params["seasonal"]) > 1 and sum(orders) < 0.5
    lag = {"white": 0, "ar1": 1, "sar1": period}[params["noise"]]
    own = residuals(u[lag:], u[:-lag]) if lag else u
    noises = () if lag else (Remedy.option("noise", "ar1"), Remedy.option("noise", "sar1"))
    return NullFit(model, own, int(dummies and lag < period), rigid=True, more_dynamics=noises)
