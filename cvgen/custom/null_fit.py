"""The null model of a user's statistic, which gives it the checks and the bootstrap."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from cvgen.data.sample import scale_of
from cvgen.model.errors import CvgenError, ParameterError
from cvgen.model.parameter import Params, describe
from cvgen.model.process import Process
from cvgen.null_models.fit import Found, Method, NullFit, Remedy, Trend, differenced, stationary
from cvgen.null_models.model import Errors, NullModel
from cvgen.null_models.sieve import Sieve
from cvgen.processes.walks.definition import RANDOM_WALK, SEASONAL_RANDOM_WALK, WHITE_NOISE

_NULLS = (RANDOM_WALK, SEASONAL_RANDOM_WALK, WHITE_NOISE)
# With fewer rows than this for each series, a vector autoregression would mostly fit noise.
_ROWS_FOR_A_SERIES = 12
_REMOVE_TREND = Trend("drift", (Remedy("a statistic that removes a linear trend"),))


def require_null_model(process: Process, settings: Params) -> None:
    """Refuse a null process for which cvgen knows no model to fit."""
    if process.name not in (known.name for known in _NULLS):
        names = ", ".join(repr(known.name) for known in _NULLS)
        raise ParameterError(
            f"bootstrap=True needs one of the nulls {names}, for which cvgen can fit a model; "
            f"got {process.name!r}."
        )
    usual = {p.name: p.clean(p.default) for p in process.parameters}
    cleaned = {p.name: p.clean(settings[p.name]) for p in process.parameters if p.name in settings}
    if others := {name: value for name, value in cleaned.items() if value != usual[name]}:
        raise ParameterError(
            f"The bootstrap draws from a plain {process.name}, so it cannot follow a null with "
            f"{describe(others)}. Leave that out, or leave out bootstrap=True."
        )


@dataclass(frozen=True)
class OwnNullFit:
    """Fits the model that a statistic's `null` process implies.

    `plain` computes the statistic, of whose outputs those in `tested` have a null law.
    """

    null: Callable[[Params], tuple[Process, Params]]
    plain: Callable[[np.ndarray, Params], Mapping[str, float]]
    tested: tuple[str, ...]

    def __call__(self, sample: np.ndarray, params: Params, found: Found, method: Method) -> NullFit:
        process, settings = self.null(params)
        require_null_model(process, settings)
        period = int(settings.get("period", params.get("period", 1)))
        lag = {WHITE_NOISE.name: 0, RANDOM_WALK.name: 1}.get(process.name, period)
        # The statistic needs the user's units, and the fit needs series of about one size.
        scale = scale_of(sample)
        trend = _REMOVE_TREND if lag and self._sees_a_trend(sample, scale, params) else None
        scaled, (nobs, nseries) = sample / scale, sample.shape
        if nseries == 1 or nseries * _ROWS_FOR_A_SERIES <= nobs:
            fit = replace(_fit(scaled, lag, period, method), trend=trend)
        else:
            average = _fit(_average(scaled, lag), lag, period, method)
            fit = NullFit(_each_alone(scaled, lag, period), pooled=replace(average, trend=trend))
        model = replace(fit.model, errors=fit.model.errors.times(scale), start=sample[:lag])
        return replace(fit, model=model)

    def _sees_a_trend(self, sample: np.ndarray, scale: np.ndarray, params: Params) -> bool:
        """Whether a line added to the series changes a statistic. The draws have no drift."""
        line = np.linspace(0, 1, len(sample))[:, None] * scale
        try:
            before, after = self.plain(sample, params), self.plain(sample + line, params)
        except CvgenError:
            return True
        return not all(
            math.isclose(before[name], after[name], rel_tol=1e-6) for name in self.tested
        )


def _stationary_part(sample: np.ndarray, lag: int) -> np.ndarray:
    """The differences at that lag, or the series themselves if it is 0."""
    return sample[lag:] - sample[:-lag] if lag else sample


def _fit(sample: np.ndarray, lag: int, period: int, method: Method) -> NullFit:
    """One model for all the series."""
    u = _stationary_part(sample, lag)
    u = u - u.mean(axis=0)
    if lag:
        model = replace(differenced(sample, lag, method), period=period)
    else:
        model = stationary(u, period, seasonal=False)
    # cvgen cannot tell whether the statistic allows for serial correlation, so it assumes not.
    return NullFit(model, u, rigid=True)


def _each_alone(sample: np.ndarray, lag: int, period: int) -> NullModel:
    """An autoregression for each series. The shared signs of the draws keep their correlations."""
    u, nseries = _stationary_part(sample, lag), sample.shape[1]
    sieves = [Sieve(u[:, [i]], period) for i in range(nseries)]
    errors = Errors.side_by_side(list(map(Sieve.of_order, sieves, _orders(sieves))))
    # Every date that has its lags keeps its own residual: a borrowed one shifts a panel's mean.
    centred, order = u - errors.mean, len(errors.ar)
    residuals = centred[order:].copy()
    for back, matrix in enumerate(errors.ar, 1):
        residuals -= centred[order - back : -back] * matrix.diagonal()
    errors = replace(errors, residuals=residuals)
    meaning = "the difference of each series alone" if lag else "each series alone"
    return NullModel(meaning, errors, period, {lag: np.eye(nseries)[None]} if lag else {})


def _orders(sieves: list[Sieve]) -> list[int]:
    """The order that AIC picks for all the series together, or a higher one where it is plain.

    A rule for each series alone would give some of them lags by chance. That shifts the mean of a
    panel's statistic, and the shift does not shrink with the number of series as its spread does.
    """
    if not sieves[0].most:
        return [0] * len(sieves)
    shared = int(np.sum([sieve.criterion("aic") for sieve in sieves], axis=0).argmin())
    for_many_tries = 2 * math.log(len(sieves)) * np.arange(sieves[0].most + 1)
    return [max(shared, int((one.criterion("bic") + for_many_tries).argmin())) for one in sieves]


def _average(sample: np.ndarray, lag: int) -> np.ndarray:
    """The mean of the series, each in units of its own errors."""
    spread = _stationary_part(sample, lag).std(axis=0)
    return np.asarray((sample / spread).mean(axis=1, keepdims=True))
