"""The result of a test."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from cvgen.inference.bootstrap import (
    METHOD,
    REPLICATIONS,
    bootstrap_laws,
    gate_notes,
    gate_warning,
    moving_averages_differ,
)
from cvgen.inference.checks.diagnostics import doubt_after_bootstrap, unchecked_notes, warn_of_doubt
from cvgen.inference.results.summary import result_page
from cvgen.inference.trial import Trial
from cvgen.model.errors import DataError, ParameterError
from cvgen.model.jsonable import jsonable
from cvgen.model.parameter import valid_seed
from cvgen.model.version import __version__
from cvgen.null_models.fit import Method, NullFit, ResidualCheck
from cvgen.null_models.gated_arma import gates_beyond

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from cvgen.display.pictures import File
    from cvgen.tables.distribution import Distribution

LEVELS = (0.01, 0.05, 0.1)


class Hypotheses(NamedTuple):
    """What a statistic tests, in words."""

    null: str
    alternative: str


class Frequency(NamedTuple):
    """A frequency as an angle, such as "π/2", and as a number of `cycles` `per` year or week."""

    angle: str
    cycles: int
    per: str


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Result:
    """What a test found. The mappings from `statistics` to `laws` are keyed by output.

    Attributes
    ----------
    test, title : str
        The test's name in cvgen, and in words.
    statistics, pvalues : dict of float
    bounds : dict of str
        ``"<"`` or ``">"`` where the statistic lies beyond the law's last quantile, so that the
        true p-value is below or above the one given. Otherwise ``""``.
    critical_values : dict of dict
        At the levels 0.01, 0.05 and 0.1.
    hypotheses : dict
        Each has a ``null`` and an ``alternative``, in words.
    frequencies : dict
        For outputs that belong to one frequency: its ``angle``, and ``cycles`` ``per`` year.
    laws : dict of Distribution
        The null laws. Each has its ``source`` and ``origin``.
    options : dict
        The test's parameters, defaults included.
    columns : tuple of str
        The names of the series.
    nobs : int
        The length of the sample after trimming, before lags and filters.
    period : int or None
        None for a test that uses no seasons.
    start, end, break_date
        The labels of the first and last observation, and of the last one before the break.
        None for data without labels.
    byproducts : dict
        What the test chose or estimated on the way, such as the number of lags.
    details : dict of DataFrame
        Tables that only some tests have, such as coefficients by season.
    criterion : Series or None
        What a break search optimised, for each candidate date.
    notes : tuple of str
        What was done to the data, and what to know about the laws.
    diagnostics : DataFrame
        A row for each check of the residuals, with its ``statistic``, its ``pvalue`` and whether
        it is ``flagged``.
    warning : str
        Why the p-values may be unreliable, and what to do. It is empty if no check says so.
    null_model : str
        After a `bootstrap`, the model from which it drew.
    table_pvalues : dict of float
        The p-values before any bootstrap.
    outliers : tuple
        The labels of the observations that the check for outliers found. For data without labels
        they are positions, counting from 0.
    other_pvalues : dict of float
        After a `bootstrap` whose null model is near its gate, the p-values on the gate's other
        side. Otherwise it is empty.

    Examples
    --------
    >>> result = cvgen.hegy(np.log(cvgen.dataset("UKgas")), trend="ct")
    >>> round(result.statistics["t_pi"], 2), result.lags, result.sources["t_pi"]
    (-2.89, 1, 'table')
    """

    test: str
    title: str
    statistics: dict[str, float]
    pvalues: dict[str, float]
    bounds: dict[str, str]
    critical_values: dict[str, dict[float, float]]
    hypotheses: dict[str, Hypotheses]
    frequencies: dict[str, Frequency]
    laws: dict[str, Distribution]
    options: dict[str, Any]
    columns: tuple[str, ...]
    nobs: int
    period: int | None
    start: Any
    end: Any
    byproducts: dict[str, float]
    break_date: Any
    details: dict[str, pd.DataFrame]
    criterion: pd.Series | None
    notes: tuple[str, ...]
    warning: str = ""
    null_model: str = ""
    outliers: tuple[Any, ...] = ()
    other_pvalues: dict[str, float] = field(default_factory=dict)
    # What the properties and the bootstrap need. These stay out of `to_dict`.
    _checks: tuple[ResidualCheck, ...] = ()
    _trial: Trial | None = None
    _tabulated: Result | None = None

    @property
    def diagnostics(self) -> pd.DataFrame:
        """A row for each check of the residuals: ``statistic``, ``pvalue`` and ``flagged``."""
        kinds = {"statistic": float, "pvalue": float, "flagged": bool}
        rows = {
            k: np.array([getattr(c, k) for c in self._checks], kind) for k, kind in kinds.items()
        }
        return pd.DataFrame(rows, pd.Index([check.name for check in self._checks], name="check"))

    @property
    def table_pvalues(self) -> dict[str, float]:
        """The p-values before any bootstrap."""
        return (self._tabulated or self).pvalues

    @property
    def nseries(self) -> int:
        """The number of series."""
        return len(self.columns)

    @property
    def sources(self) -> dict[str, str]:
        """For each output ``"exact"``, ``"table"``, ``"simulated"`` or ``"bootstrap"``."""
        return {name: law.source for name, law in self.laws.items()}

    @property
    def lags(self) -> int | None:
        """The number of lags used, in a test that has them."""
        return self._used("lags")

    @property
    def order(self) -> int | None:
        """The autoregressive order used, in a test that has one."""
        return self._used("order")

    @property
    def bandwidth(self) -> int | None:
        """The bandwidth used, in a test that has one."""
        return self._used("bandwidth")

    @property
    def break_index(self) -> int | None:
        """The number of observations before the break, in a test that has one."""
        return self._used("break_index")

    def _used(self, name: str) -> int | None:
        value = self.byproducts.get(name, self.options.get(name))
        return value if isinstance(value, int) else None

    def bootstrap(self, replications: int = 9999, seed: int = 0, method: str = "arma") -> Result:
        """The same test, with p-values and critical values from a wild bootstrap.

        A model is fitted with the null hypothesis imposed. Each draw gives every date's residuals
        a random sign, rebuilds the series, and repeats the whole test, with its choice of lags and
        of any break date. So the draws keep the data's serial correlation and changes of variance.

        Parameters
        ----------
        replications : int
            The number of draws, from 19 up. The least p-value is ``1 / (replications + 1)``.
        seed : int
            The same seed gives the same result.
        method : {"arma", "sieve"}
            ``"arma"`` lets the model have a moving average at lag 1 and at the seasonal lag.
            ``"sieve"`` is the published scheme, an autoregression whose order AIC chooses.

        Returns
        -------
        Result
            With the same statistics, the ``null_model``, and the ``table_pvalues``.

        References
        ----------
        Cavaliere, G. and Taylor, A. M. R. (2009). Heteroskedastic time series with a unit root.
        Econometric Theory 25, 1228-1276.

        Cavaliere, G., Rahbek, A. and Taylor, A. M. R. (2012). Bootstrap determination of the
        co-integration rank in vector autoregressive models. Econometrica 80, 1721-1740.

        Cavaliere, G., Skrobotov, A. and Taylor, A. M. R. (2019). Wild bootstrap seasonal unit root
        tests for time series with periodic nonstationary volatility. Econometric Reviews 38.

        Examples
        --------
        >>> result = cvgen.hegy(np.log(cvgen.dataset("AirPassengers")), trend="ct")
        >>> robust = result.bootstrap(replications=999)
        >>> result.pvalues["F_seasonal"] < 0.05, robust.pvalues["F_seasonal"] < 0.05
        (True, False)
        """
        replications, method = REPLICATIONS.clean(replications), METHOD.clean(method)
        seed, tabulated = valid_seed(seed), self._tabulated or self
        fit = self._null_fit(Method(method))
        laws = self._drawn_laws(fit, replications, seed, method)
        verdicts = judged(self.statistics, laws)
        other_pvalues = self._beyond_gate(fit, replications, seed)
        warning = doubt_after_bootstrap(self._checks, fit, method)
        if other_pvalues:
            near_gate = gate_warning(fit.model, verdicts["pvalues"], other_pvalues)
            warning = f"{near_gate} {warning}".strip()
        if self._checks:
            warn_of_doubt(warning)
        of_tables = {law.note for law in tabulated.laws.values()}
        of_tables.update(unchecked_notes(self._checks))
        notes = [note for note in tabulated.notes if note not in of_tables]
        return replace(
            self,
            **verdicts,
            notes=(*notes, *gate_notes(fit.model)),
            warning=warning,
            null_model=fit.model.describe(),
            other_pvalues=other_pvalues,
            _tabulated=tabulated,
        )

    def _beyond_gate(self, fit: NullFit, replications: int, seed: int) -> dict[str, float]:
        """The p-values on the other side of the gate, if that is near and has another model."""
        rivals = (self._null_fit(Method(gate=gate)) for gate in gates_beyond(fit.model.errors))
        other = next((one for one in rivals if moving_averages_differ(fit.model, one.model)), None)
        if other is None:
            return {}
        try:
            laws = self._drawn_laws(other, replications, seed, METHOD.default)
        except DataError:  # most of its draws failed, so it is no rival
            return {}
        return {name: float(law.pvalue(self.statistics[name])) for name, law in laws.items()}

    def _null_fit(self, method: Method) -> NullFit:
        """The model of the data with the null hypothesis imposed."""
        trial = self._trial
        if trial is None or trial.statistic.null_fit is None:
            raise ParameterError(
                f"cvgen does not know how to fit a model under the null of {self.test}, so it has "
                "no bootstrap. Declare the statistic with bootstrap=True, or simulate its law "
                "under a process like your data with cvgen.simulate."
            )
        try:
            with trial.explaining():
                fit: NullFit = trial.statistic.null_fit(
                    trial.values, trial.params, self.byproducts, method
                )
        except np.linalg.LinAlgError:
            raise DataError(
                f"The null model of {self.test} is singular on these data, so there is nothing to "
                "draw from. Use the table's p-values, or a longer sample."
            ) from None
        return fit

    def _drawn_laws(
        self, fit: NullFit, replications: int, seed: int, method: str
    ) -> dict[str, Distribution]:
        """The bootstrap's laws, under the names that this result gives its outputs."""
        assert self._trial is not None
        statistic, params = self._trial.statistic, self._trial.params
        drawn = bootstrap_laws(statistic, params, fit, replications, seed, method)
        return {name: drawn[law.output] for name, law in self.laws.items()}

    def summary(self) -> str:
        """The result as text."""
        return result_page(self).text()

    def to_frame(self) -> pd.DataFrame:
        """A row for each output: frequency, statistic, p-value, critical values and source."""
        rows = {}
        for name, statistic in self.statistics.items():
            frequency = self.frequencies.get(name)
            rows[name] = {
                "frequency": frequency.angle if frequency else None,
                "cycles": frequency.cycles if frequency else None,
                "statistic": statistic,
                "pvalue": self.pvalues[name],
                "bound": self.bounds[name],
                **({"table_pvalue": self.table_pvalues[name]} if self.null_model else {}),
                **{f"{level:.0%}": value for level, value in self.critical_values[name].items()},
                "tail": self.laws[name].tail,
                "source": self.laws[name].source,
                **self.hypotheses[name]._asdict(),
            }
        frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("output")
        return frame.astype({"cycles": "Int64"})

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data that `json.dumps` accepts."""
        laws = {
            name: {"source": law.source, "origin": law.origin, "tail": law.tail}
            for name, law in self.laws.items()
        }
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        derived = ("nseries", "lags", "order", "bandwidth", "break_index", "table_pvalues")
        later = {name: public.pop(name) for name in ("outliers", "other_pvalues")}
        record: dict[str, Any] = jsonable(
            public
            | {name: getattr(self, name) for name in derived}
            | {"laws": laws, "diagnostics": self.diagnostics.to_dict("index")}
            | {"version": __version__}
            | later
        )
        return record

    def plot(self, file: File | None = None) -> Figure:
        """Draw each statistic against its null distribution, and any break search's criterion.

        With a `file`, whose suffix gives the format, the picture is saved there.
        """
        from cvgen.display.pictures import picture
        from cvgen.inference.results.plots import draw_result

        with picture(file) as figure:
            draw_result(figure, self)
        return figure

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return result_page(self).html()


def judged(statistics: Mapping[str, float], laws: Mapping[str, Distribution]) -> dict[str, Any]:
    """The attributes that follow from the statistics and their null laws."""
    pvalues = {name: float(laws[name].pvalue(value)) for name, value in statistics.items()}
    return {
        "pvalues": pvalues,
        "bounds": {
            name: ("<" if pvalues[name] < 0.5 else ">") if laws[name].is_bound(value) else ""
            for name, value in statistics.items()
        },
        "critical_values": {
            name: {level: float(laws[name].critical_value(level)) for level in LEVELS}
            for name in statistics
        },
        "laws": {name: laws[name] for name in statistics},
    }
