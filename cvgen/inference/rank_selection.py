"""Chooses a rank by testing 0, 1, 2, ... in turn."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from inspect import signature
from typing import TYPE_CHECKING, Any

import pandas as pd

from cvgen.inference.catalogue import check_options, find_test
from cvgen.inference.result import Result
from cvgen.inference.results.layout import selection_page
from cvgen.model.errors import ParameterError
from cvgen.model.parameter import Parameter

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LEVEL = Parameter("level", float, minimum=0.001, maximum=0.5)


@dataclass(frozen=True, repr=False, eq=False)
class RankSelection:
    """The rank that each output selects.

    Attributes
    ----------
    ranks : dict of int
        By output: the first rank that is not rejected, or the number of series if all are.
    level : float
        The level of each test.
    results : tuple of Result
        ``results[k]`` tests rank k. They end once every output has its rank.
    """

    ranks: dict[str, int]
    level: float
    results: tuple[Result, ...]

    def summary(self) -> str:
        """The selection as text."""
        return selection_page(self).text()

    def to_frame(self) -> pd.DataFrame:
        """The results' frames, indexed by rank and output, with a column ``selected``."""
        frames = {rank: result.to_frame() for rank, result in enumerate(self.results)}
        frame = pd.concat(frames, names=["rank"])
        return frame.assign(selected=[self.ranks[name] == rank for rank, name in frame.index])

    def to_dict(self) -> dict[str, Any]:
        """The selection as plain data that `json.dumps` accepts."""
        results = [result.to_dict() for result in self.results]
        return {"ranks": dict(self.ranks), "level": self.level, "results": results}

    def plot(self) -> Figure:
        """Draw each output's p-values against the rank."""
        from cvgen.inference.results.figure import selection_figure

        return selection_figure(self)

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return selection_page(self).html()


def select_rank(
    test: str | Callable[..., Result], data: Any, *, level: float = 0.05, **options: Any
) -> RankSelection:
    """Test rank 0, 1, 2, ... and stop at the first that is not rejected, for each output.

    Parameters
    ----------
    test : str or function
        ``busetti`` or ``nyblom_harvey``, whose rank counts nonstationary components, or
        ``seasonal_rank``, whose rank counts cointegrating relations.
    data : array_like, DataFrame, DataArray or Dataset
        The series, a column each.
    level : float
        The level of each test.
    **options
        The test's options, other than ``rank``.

    Returns
    -------
    RankSelection
        With ``ranks`` by output, the ``results`` of the tests, ``summary()``, ``to_frame()``,
        ``to_dict()`` and ``plot()``.

    Notes
    -----
    In large samples the chosen rank is too high with probability `level`, and never too low.
    """
    function = test if callable(test) else find_test(test)
    if "rank" not in signature(function).parameters:
        raise ParameterError(
            f"{function.__name__} has no rank to select; "
            "busetti, nyblom_harvey and seasonal_rank have."
        )
    if "rank" in options:
        raise ParameterError("The rank is being selected, so leave it out of the options.")
    check_options(function, options)
    level = _LEVEL.clean(level)
    results: list[Result] = []
    ranks: dict[str, int] = {}
    while True:
        result = function(data, rank=len(results), **options)
        for name, pvalue in result.pvalues.items():
            if pvalue >= level:
                ranks.setdefault(name, len(results))
        results.append(result)
        if len(results) == result.nseries or len(ranks) == len(result.pvalues):
            chosen = {name: ranks.get(name, result.nseries) for name in result.pvalues}
            return RankSelection(chosen, level, tuple(results))
