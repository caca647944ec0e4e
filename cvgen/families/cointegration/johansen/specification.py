"""The five deterministic cases, and the columns of the error-correction regression."""

from typing import NamedTuple

import numpy as np

from cvgen.model.parameter import Params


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


def spent(params: Params) -> int:
    """The length of the series less the residual degrees of freedom of an equation."""
    case = CASES[params["trend"]]
    terms = case.free + case.restricted + season_count(params) - 1
    return int(params["order"] * (params["nseries"] + 1) + terms)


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
