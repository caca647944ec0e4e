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
from cvgen.processes.walks.definition import RANDOM_WALK, SEASONAL_RANDOM_WALK, WHITE_NOISE

_NULLS = (RANDOM_WALK, SEASONAL_RANDOM_WALK, WHITE_NOISE)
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
        period = settings.get("period", params.get("period", 1))
        # The statistic needs the user's units, and the fit needs series of about one size.
        scale = scale_of(sample)
        scaled, trend = sample / scale, None
        if process.name == WHITE_NOISE.name:
            u = scaled - scaled.mean(axis=0)
            model = stationary(u, period, seasonal=False)
        else:
            lag = period if process.name == SEASONAL_RANDOM_WALK.name else 1
            u = scaled[lag:] - scaled[:-lag]
            model = replace(differenced(scaled, lag, method), period=period, start=sample[:lag])
            trend = _REMOVE_TREND if self._sees_a_trend(sample, scale, params) else None
        model = replace(model, errors=model.errors.times(scale))
        # cvgen cannot tell whether the statistic allows for serial correlation, so it assumes not.
        return NullFit(model, u - u.mean(axis=0), rigid=True, trend=trend)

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
