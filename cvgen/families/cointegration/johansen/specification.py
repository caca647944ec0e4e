"""The five deterministic cases, and the columns of the error-correction regression."""

import math
from typing import NamedTuple

import numpy as np

from cvgen.model.parameter import Params
from cvgen.processes.error_correction.definition import MAX_STATE


class Case(NamedTuple):
    """Of a constant and a trend, the first `free` are free, and the next may be restricted."""

    free: int
    restricted: bool
    words: str

    @property
    def drifts(self) -> bool:
        """Whether the last free term is taken to put a trend of one degree more in the data."""
        return bool(self.free) and not self.restricted


CASES = {
    "n": Case(0, False, "no deterministic term"),
    "rc": Case(0, True, "a constant in the cointegrating relations only"),
    "c": Case(1, False, "a free constant"),
    "rt": Case(1, True, "a free constant, and a trend in the cointegrating relations only"),
    "ct": Case(2, False, "a free constant and a free trend"),
}


def season_count(params: Params) -> int:
    """How many seasons the model tells apart."""
    return int(params["period"]) if params["seasonal"] else 1


def coefficient_count(params: Params, order: int) -> int:
    """The number of coefficients in an equation of the unrestricted VAR of that order."""
    case = CASES[params["trend"]]
    terms = case.free + case.restricted + season_count(params) - 1
    return int(order * params["nseries"] + terms)


def orders(params: Params) -> range:
    """The VAR orders to choose from: just one, unless a criterion chooses.

    By default they end at Schwert's (1989) rule, or where the coefficients would take more than a
    third of the rows.
    """
    order, largest, nobs = params["order"], params["max_order"], params["nobs"]
    if not isinstance(order, str):
        return range(order, order + 1)
    if largest is None:
        most = min(math.ceil(12 * (nobs / 100) ** 0.25), MAX_STATE // params["nseries"])
        roomy = (k for k in range(1, most + 1) if 3 * coefficient_count(params, k) <= nobs - k)
        largest = max(roomy, default=1)
    return range(1, largest + 1)


def spent(params: Params) -> int:
    """The length of the series less the residual degrees of freedom, at the largest order."""
    order = orders(params)[-1]
    return order + coefficient_count(params, order)


def columns(
    past: np.ndarray, seasons: np.ndarray, trend: np.ndarray, params: Params
) -> tuple[np.ndarray, ...]:
    """The free terms, the lagged differences, the levels and the differences.

    They are linear in the levels ``past[row, lag, series]``, the dummies and the trend. The
    restricted term is the last of the levels.
    """
    case, constant = CASES[params["trend"]], seasons.sum(axis=1, keepdims=True)
    powers = np.column_stack([constant, trend])
    centred = (seasons - constant / seasons.shape[1])[:, 1:]
    steps = past[:, :-1] - past[:, 1:]
    return (
        np.hstack([powers[:, : case.free], centred]),
        steps[:, 1:].reshape(len(past), -1),
        np.hstack([past[:, 1], powers[:, case.free : case.free + case.restricted]]),
        steps[:, 0],
    )
