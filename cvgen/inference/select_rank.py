"""Chooses a rank by testing 0, 1, 2, ... in turn."""

from collections.abc import Callable
from copy import copy
from functools import partial
from inspect import signature
from typing import Any

from cvgen.inference.catalogue import as_test, check_options, find_test, name_of, public_tests
from cvgen.inference.checks.diagnostics import hushed, warn_of_doubt
from cvgen.inference.results.result import Result
from cvgen.inference.results.selection import RankSelection
from cvgen.model.errors import ParameterError
from cvgen.model.parameter import LEVEL, Parameter

BOOTSTRAP = Parameter("bootstrap", bool)


def select_rank(
    test: str | Callable[..., Result],
    data: Any,
    *,
    level: float = 0.05,
    bootstrap: bool = False,
    **options: Any,
) -> RankSelection:
    """Test rank 0, 1, 2, ... and stop at the first that is not rejected, for each output.

    Parameters
    ----------
    test : str or function
        ``busetti`` or ``nyblom_harvey``, whose rank counts nonstationary components, or
        ``seasonal_rank`` or ``johansen``, whose rank counts cointegrating relations.
    data : array_like, DataFrame, DataArray or Dataset
        The series, a column each.
    level : float
        The level of each test.
    bootstrap : bool
        Whether each rank is tested by `Result.bootstrap`, under the model with that rank.
    **options
        The test's options, other than ``rank``. With `bootstrap`, also its ``replications``,
        ``seed`` and ``method``.

    Returns
    -------
    RankSelection
        With ``ranks`` by output, the ``results`` of the tests, their ``warning``,
        ``bootstrap()``, ``summary()``, ``to_frame()``, ``to_dict()`` and ``plot()``.

    Notes
    -----
    In large samples the chosen rank is too high with probability `level`, and never too low.

    References
    ----------
    Johansen, S. (1991). Estimation and hypothesis testing of cointegration vectors in Gaussian
    vector autoregressive models. Econometrica 59, 1551-1580.

    Examples
    --------
    >>> cvgen.select_rank("busetti", cvgen.dataset("UKconinc").diff()).ranks
    {'h1': 1, 'h2': 1, 'joint': 1}
    """
    function = as_test(test)
    if "rank" not in signature(function).parameters:
        raise ParameterError(f"{name_of(function)} has no rank to select; {_ranked_tests()} have.")
    if "rank" in options:
        raise ParameterError("The rank is being selected, so leave it out of the options.")
    draws = None
    if BOOTSTRAP.clean(bootstrap):
        draws = {k: options.pop(k) for k in ("replications", "seed", "method") if k in options}
    check_options(function, options)
    level = LEVEL.clean(level)
    results: list[Result] = []
    ranks: dict[str, int] = {}
    while True:
        with hushed():
            result = function(data, rank=len(results), **options)
        if not hasattr(result, "pvalues"):
            raise ParameterError(
                f"{name_of(function)} is no test of the rank. Select the ranks with seasonal_rank, "
                "as seasonal_vecm does when it is given none."
            )
        if draws is not None:
            with hushed():
                result = result.bootstrap(**draws)
        for name, pvalue in result.pvalues.items():
            if pvalue > level:
                ranks.setdefault(name, len(results))
        results.append(result)
        if len(results) == result.nseries or len(ranks) == len(result.pvalues):
            chosen = {name: ranks.get(name, result.nseries) for name in result.pvalues}
            repeat = partial(select_rank, test, copy(data), level=level, **options)
            selection = RankSelection(chosen, level, tuple(results), repeat)
            warn_of_doubt(selection.warning)
            return selection


def _ranked_tests() -> str:
    """The public tests of a rank, in words."""
    signatures = {name: signature(find_test(name)) for name in public_tests()}
    *others, last = (
        name
        for name, found in signatures.items()
        if "rank" in found.parameters and found.return_annotation is Result
    )
    return f"{', '.join(others)} and {last}"
