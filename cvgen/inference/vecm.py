"""Estimates the seasonal error-correction model."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from cvgen.families.cointegration.definition import DRIFT, SEASONAL_VECM, check_model
from cvgen.families.cointegration.specification import (
    hypothesis,
)
from cvgen.inference.checks.diagnostics import hushed, warn_of_doubt
from cvgen.inference.cointegration import seasonal_rank
from cvgen.inference.select_rank import BOOTSTRAP, select_rank
from cvgen.inference.trial import prepare
from cvgen.inference.vecm_result import SeasonalVecm, estimate_model
from cvgen.model.parameter import LEVEL

# Estimation takes any ranks, where a simulation studies a single relation.
_MODEL = replace(SEASONAL_VECM, check=check_model)
_SHARED = ("period", "order", "max_order", "trend", "seasonal", "max_iterations")


def seasonal_vecm(
    data: Any,
    *,
    period: int | None = None,
    rank: int | Sequence[int] | None = None,
    method: str = "garr",
    order: int | str | None = None,
    max_order: int | None = None,
    trend: str = "c",
    seasonal: bool | str = True,
    drift: bool | str = False,
    level: float = 0.05,
    max_iterations: int = 1000,
    harmonic: int = 0,
    vector: Sequence[float] | None = None,
    vector_imag: Sequence[float] | None = None,
    bootstrap: bool = False,
) -> SeasonalVecm:
    """Estimate the seasonal error-correction model of Cubadda and Omtzigt (2003).

    Parameters
    ----------
    data : array_like, DataFrame, DataArray or Dataset
        The series in levels, a column each, not seasonally adjusted.
    period : int, optional
        The number of seasons. By default it is read from the dates.
    rank : int or sequence of int, optional
        The number of relations at every frequency, or at each harmonic from 0 to ``period // 2``.
        By default `seasonal_rank` selects them: by the trace tests and Q3, or Q1 for ``"rr"``.
    method : {"garr", "arr", "rr"}
        ``"rr"`` estimates each frequency by one reduced-rank regression. ``"arr"`` then imposes
        that conjugate frequencies have conjugate vectors. ``"garr"`` maximises the likelihood
        over all frequencies together.
    order, max_order, trend, seasonal
        As in `seasonal_rank`.
    drift, level
        Where ranks are selected: what the laws assume, and the level of each test.
    max_iterations : int
        The cap on the rounds of switching. If it is hit, the result and a warning say so.
    harmonic, vector, vector_imag : optional
        Also test that ``vector + 1j * vector_imag`` is a cointegrating vector at that harmonic.
        The result's ``test_vector`` does the same afterwards.
    bootstrap : bool
        Whether the tests that select the ranks, and that of a `vector`, take their p-values from
        `Result.bootstrap`.

    Returns
    -------
    SeasonalVecm
        With ``ranks``, ``vectors``, ``loadings``, their real ``polynomial`` form, ``residuals``,
        ``loglikelihood``, the ``warning`` of its tests, ``test_vector()``, ``bootstrap()``,
        ``summary()`` and ``to_dict()``.

    Notes
    -----
    ARR and GARR start from RR and never lower their likelihood. ARR's is that of the model in
    which the other frequencies are unrestricted. ``loglikelihood`` is always that of the model
    with all the ranks imposed, so only GARR is sure to raise it.

    References
    ----------
    Cubadda, G. and Omtzigt, P. (2003). Small-sample improvements in the statistical analysis of
    seasonally cointegrated systems. UvA Econometrics Discussion Paper 2003/07.

    Examples
    --------
    >>> model = cvgen.seasonal_vecm(cvgen.dataset("UKconinc"), rank=1)
    >>> round(model.test_vector([1, -1], harmonic=0).statistics["LR"], 1)
    11.2
    """
    trial = prepare(
        _MODEL,
        data,
        period,
        rank=rank,
        method=method,
        order=order,
        max_order=max_order,
        trend=trend,
        seasonal=seasonal,
        max_iterations=max_iterations,
        harmonic=harmonic,
        vector=vector,
        vector_imag=vector_imag,
    )
    trial = replace(trial, statistic=SEASONAL_VECM)  # which can be pickled
    params, selection = trial.params, None
    # These serve the selection of ranks, but a mistake in them is one in any case.
    LEVEL.clean(level)
    DRIFT.clean(drift)
    bootstrap = BOOTSTRAP.clean(bootstrap)
    if params["rank"] is None:
        shared = {name: params[name] for name in _SHARED}
        with hushed():
            selection = select_rank(
                seasonal_rank, data, level=level, bootstrap=bootstrap, drift=drift, **shared
            )
    model = estimate_model(trial, selection)
    if params["vector"] is not None:
        with hushed():
            test = model.test_vector(hypothesis(params), harmonic=harmonic)
            model = replace(model, test=test.bootstrap() if bootstrap else test)
    warn_of_doubt(model.warning)
    return model
