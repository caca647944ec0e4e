"""The statistics of one sample, in NumPy."""

import numpy as np

from cvgen.families.cointegration.reduced_rank import alternate, log_det, real_columns
from cvgen.families.cointegration.specification import (
    frequencies,
    hypothesis,
    is_complex,
    rank_statistics,
    ranks_by_harmonic,
)
from cvgen.families.cointegration.system import (
    choose_order,
    estimate,
    separate,
    system_of,
    vector_test,
)
from cvgen.model.parameter import Params


def seasonal_rank(sample: np.ndarray, params: Params) -> dict[str, float]:
    period, rank, order = params["period"], params["rank"], choose_order(sample, params)
    system = system_of(sample, params, order)
    outputs, converged = {}, True
    for harmonic in frequencies(period):
        differences, levels = system.alone(harmonic)
        logs, block = separate(differences, levels, rank)
        values = [-logs[rank:].sum()]
        if block.paired:
            # The printed Q3, equation (7), is not this likelihood ratio, but the tables use this.
            best = alternate(differences, [block], params["max_iterations"])
            unrestricted = log_det(differences, [real_columns(levels)])
            start = log_det(differences, [block.regressors])
            values = [2 * values[0], start - unrestricted, best.log_det - unrestricted]
            converged &= best.converged
        for name, value in zip(rank_statistics(harmonic, period), values, strict=True):
            outputs[name] = float(system.rows * value)
    return {**outputs, "order": order, "converged": float(converged)}


def seasonal_vecm(sample: np.ndarray, params: Params) -> dict[str, float]:
    harmonic, method, cap = params["harmonic"], params["method"], params["max_iterations"]
    order = choose_order(sample, params)
    system = system_of(sample, params, order)
    fitted = estimate(system, ranks_by_harmonic(params), method, cap)
    vector = fitted.vectors[harmonic][:, 0]
    outputs, converged = {}, fitted.converged
    for i, entry in enumerate(vector[1:] / vector[0], start=2):
        outputs[f"b{i}"] = float(entry.real)
        if is_complex(harmonic, params["period"]):
            outputs[f"b{i}_imag"] = float(entry.imag)
    if params["vector"] is not None:
        known = hypothesis(params)[:, None]
        outputs["LR"], settled = vector_test(system, fitted, method, harmonic, known, cap)
        converged &= settled
    return {**outputs, "order": order, "converged": float(converged)}
