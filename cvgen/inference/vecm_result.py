"""An estimated seasonal error-correction model, and the test of a given cointegrating vector."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from cvgen.display.page import Page, TextTable
from cvgen.families.cointegration.coefficients import (
    PolynomialForm,
    coefficients,
    polynomial_form,
    with_level,
)
from cvgen.families.cointegration.specification import (
    frequencies,
    is_complex,
    rank_statistics,
    ranks_by_harmonic,
    width,
)
from cvgen.families.cointegration.system import (
    Estimate,
    System,
    choose_order,
    concentrate,
    estimate,
    terms,
    vector_test,
)
from cvgen.inference.cointegration import warn_of_cap
from cvgen.inference.procedure import conclude, frequency_of
from cvgen.inference.results.result import Result
from cvgen.inference.results.selection import RankSelection
from cvgen.inference.results.summary import pvalue_text, sample_text
from cvgen.inference.trial import Trial
from cvgen.inference.vector_test import VectorTest
from cvgen.model.errors import ParameterError, counted
from cvgen.model.jsonable import jsonable
from cvgen.model.parameter import Parameter, Params, describe
from cvgen.model.version import __version__


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SeasonalVecm:
    """An estimated model. The dictionaries are keyed by harmonic, from 0 to ``period // 2``.

    With s the period and w[h, t] = Σ exp(-2πi hj / s) x[t - j] over j = 1, ..., s, the model is

        (1 - Lˢ) x[t] = Σ loadings[h] vectors[h]ᴴ w[h, t] + Σ short_run[j - 1] (1 - Lˢ) x[t - j]
                        + intercepts[season] + slope t + residuals[t],

    where each complex term comes with its conjugate, and t is 0 at the first observation.

    Attributes
    ----------
    ranks : dict of int
    vectors, loadings : dict of ndarray
        ``[series, relation]``, complex between 0 and π. The vectors start with an identity matrix.
        A restricted intercept adds a last row, for exp(-2πi h season / s) with seasons from 0.
    short_run : ndarray
        ``[lag - 1, equation, series]``.
    intercepts : DataFrame
        The unrestricted intercepts, by season.
    slope : ndarray
        Zero unless ``trend="ct"``.
    polynomial : PolynomialForm
        The complex terms as real lag polynomials.
    residuals : DataFrame
    covariance : ndarray
        Of the residuals, with no correction for degrees of freedom.
    loglikelihood : float
        Gaussian, given the first `order` observations.
    converged : bool
    selection : RankSelection or None
        The tests that chose the ranks, unless these were given.
    test : Result or None
        The test of the ``vector`` that was given, if any.
    """

    method: str
    ranks: dict[int, int]
    vectors: dict[int, np.ndarray]
    loadings: dict[int, np.ndarray]
    short_run: np.ndarray
    intercepts: pd.DataFrame
    slope: np.ndarray
    polynomial: PolynomialForm
    residuals: pd.DataFrame
    covariance: np.ndarray
    loglikelihood: float
    converged: bool
    order: int
    columns: tuple[str, ...]
    nobs: int
    period: int
    selection: RankSelection | None
    test: Result | None
    notes: tuple[str, ...]
    _trial: Trial
    _params: Params
    _system: System
    _estimate: Estimate

    def test_vector(self, vector: Any, *, harmonic: int = 0) -> Result:
        """The likelihood-ratio test that a given vector is a cointegrating vector.

        Parameters
        ----------
        vector : array_like
            An entry for each series, complex if need be, in the convention of `vectors`. Several
            vectors are the columns of a matrix, at most as many as the rank. A restricted
            intercept is estimated, unless it is given as a last entry.
        harmonic : int
            Where the vector holds: at the frequency 2π harmonic / period.

        Returns
        -------
        Result
            With the output ``LR``, and ``df`` among its by-products.

        Notes
        -----
        The likelihood is the one that `method` maximises. The law is the chi-square limit, with
        which the test rejects too often in short samples. The result's ``bootstrap()`` mends that.
        """
        cap = self._params["max_iterations"]
        harmonic = Parameter("harmonic", int, minimum=0, maximum=self.period // 2).clean(harmonic)
        given, known = self._hypothesis(vector, harmonic)
        size, count = known.shape
        df = count * (size - self.ranks[harmonic]) * (1 + is_complex(harmonic, self.period))
        ratio, converged = vector_test(
            self._system, self._estimate, self.method, harmonic, known, cap
        )
        params = {**self._params, "harmonic": harmonic, "vector": None, "vector_imag": None}
        shown = " and ".join(f"({', '.join(f'{x:g}' for x in column)})" for column in given.T)
        null = f"the cointegrating space at {{frequency}} contains {shown}"
        converged &= self.converged
        return conclude(
            Trial(VectorTest(known, df, null).statistic(), self._trial.sample, params),
            values={"LR": ratio},
            found={"df": df, "order": self.order, "converged": int(converged)},
            notes=[] if converged else [warn_of_cap("The test", cap)],
        )

    @property
    def warning(self) -> str:
        """The warnings of the tests in `selection` and `test`. It is empty if none warned."""
        sentences = []
        if self.selection and self.selection.warning:
            sentences.append(self.selection.warning)
            if not self.selection.results[0].null_model:
                sentences.append("To select the ranks by the bootstrap, give bootstrap=True.")
        if self.test and self.test.warning and self.test.warning not in " ".join(sentences):
            sentences.append(self.test.warning)
        return " ".join(sentences)

    def bootstrap(
        self, replications: int = 9999, seed: int = 0, method: str = "arma"
    ) -> "SeasonalVecm":
        """The model with a bootstrap of its `test` or, if it has none, of its `selection` of ranks.

        The arguments are those of `Result.bootstrap`.
        """
        if self.test is not None:
            return replace(self, test=self.test.bootstrap(replications, seed, method))
        if self.selection is None:
            raise ParameterError(
                "seasonal_vecm has a bootstrap only for the ranks that it selects, and for the "
                "test of a given vector. Leave out the rank, or give a vector."
            )
        return estimate_model(self._trial, self.selection.bootstrap(replications, seed, method))

    def summary(self) -> str:
        """The estimates as text."""
        return self._page().text()

    def to_dict(self) -> dict[str, Any]:
        """The estimates as plain data that `json.dumps` accepts."""
        public = {name: value for name, value in vars(self).items() if not name.startswith("_")}
        public["polynomial"] = vars(self.polynomial)
        public["selection"] = self.selection and self.selection.to_dict()
        public["test"] = self.test and self.test.to_dict()
        record: dict[str, Any] = jsonable(
            public | {"version": __version__, "warning": self.warning}
        )
        return record

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        return self._page().html()

    def _angle(self, harmonic: int) -> str:
        return f"frequency {frequency_of(harmonic, self._trial.sample).angle}"

    def _hypothesis(self, vector: Any, harmonic: int) -> tuple[np.ndarray, np.ndarray]:
        """The checked vectors as columns: as given, and for the scaled series."""
        rank, where = self.ranks[harmonic], self._angle(harmonic)
        sizes = sorted({len(self.columns), width(self._params, harmonic)})
        try:
            given = np.array(vector, dtype=complex)
        except (TypeError, ValueError, OverflowError):
            given = np.array(np.nan)
        if given.ndim not in (1, 2) or len(given) not in sizes or not np.isfinite(given).all():
            entries = " or ".join(map(str, sizes))
            raise ParameterError(f"vector must have {entries} finite numbers; got {vector!r}.")
        given = given.reshape(len(given), -1)
        if not given.imag.any():
            given = given.real
        elif not is_complex(harmonic, self.period):
            raise ParameterError(f"A vector at {where} must be real.")
        if not 0 < given.shape[1] <= rank < len(given):
            raise ParameterError(
                f"The rank at {where} is {rank}. A test of "
                f"{counted(given.shape[1], 'given vector')} needs a rank of at least that and "
                f"below {len(given)}: estimate the model with such a rank."
            )
        known = given * np.append(self._trial.scale, 1.0)[: len(given), None]
        if harmonic == 0 and len(given) > len(self.columns):  # the intercept takes up the level
            known[-1] += self.period * self._trial.level @ given[:-1]
        known = known / np.maximum(np.abs(known).max(axis=0), np.finfo(float).tiny)
        if np.linalg.matrix_rank(known) < known.shape[1]:
            raise ParameterError("The given vectors must be nonzero and linearly independent.")
        return given, known

    def _page(self) -> Page:
        sample, params = self._trial.sample, self._params
        ranks = ", ".join(f"{rank} at {self._angle(h)}" for h, rank in self.ranks.items())
        how = f"selected at {100 * self.selection.level:g}%" if self.selection else "given"
        facts = [
            ("Series", ", ".join(self.columns)),
            ("Sample", sample_text(self.nobs, sample.label(0), sample.label(-1), self.period)),
            ("Model", describe({**params, "order": self.order}, "order", "trend", "seasonal")),
            ("Ranks", f"{ranks} ({how})"),
            ("Fit", f"log-likelihood {self.loglikelihood:.4f}"),
        ]
        tables = [table for h, rank in self.ranks.items() if rank for table in self._tables(h)]
        remarks = [("Note", note) for note in self.notes]
        if test := self.test:
            outcome = f"LR = {test.statistics['LR']:.4f} with df = {test.byproducts['df']}"
            null = test.hypotheses["LR"].null
            remarks.insert(0, ("Test", f"{null}: {outcome}, p-value {pvalue_text(test, 'LR')}"))
            remarks.append(("Note", test.laws["LR"].note or f"This is a {test.laws['LR'].origin}."))
        if self.warning:
            remarks.append(("Warning", self.warning))
        title = f"Seasonal error-correction model, estimated by {self.method.upper()}"
        return Page(title, facts, tables, remarks)

    def _tables(self, h: int) -> list[TextTable]:
        """A frequency's vectors and loadings, and their real form if they are complex."""

        def table(caption: str, matrices: dict[str, np.ndarray]) -> TextTable:
            columns = {
                label.format(r + 1): pd.Series(list(matrix[:, r]), dtype=object)
                for r in range(self.ranks[h])
                for label, matrix in matrices.items()
            }
            frame = pd.DataFrame(columns).fillna("")
            return TextTable.of(
                frame.set_axis([*self.columns, "(intercept)"][: len(frame)]), caption
            )

        where = f"At {self._angle(h)}"
        tables = [table(where, {"vector {}": self.vectors[h], "loading {}": self.loadings[h]})]
        if is_complex(h, self.period):
            form = {"vector": self.polynomial.vectors[h], "loading": self.polynomial.loadings[h]}
            lags = {f"{name} {{}}, lag {k}": form[name][k] for name in form for k in (0, 1)}
            tables.append(table(f"{where}, as real lag polynomials", lags))
        return tables


def estimate_model(trial: Trial, selection: RankSelection | None) -> SeasonalVecm:
    """The model at the ranks that the tests of a `selection` give, or else at the trial's own."""
    sample, params = trial.sample, dict(trial.params)
    period, method, notes = params["period"], params["method"], list(sample.notes)
    if selection is not None:
        # RR goes with Q1, and the other estimators with the likelihood ratio.
        which = 0 if method == "rr" else -1
        params["rank"] = tuple(
            selection.ranks[rank_statistics(h, period)[which]] for h in frequencies(period)
        )
        notes += selection.results[0].notes
    with trial.explaining():
        used = choose_order(trial.values, params)
        columns = terms(trial.values, params, used, sample.first_season)
        system = concentrate(columns)
    ranks = ranks_by_harmonic(params)
    fitted = estimate(system, ranks, method, params["max_iterations"])
    if not fitted.converged:
        notes.append(warn_of_cap(method.upper(), params["max_iterations"]))
    model = coefficients(columns, fitted.vectors, params, trial.scale, sample.first_season)
    model = with_level(model, trial.level, params)
    labels = pd.RangeIndex(sample.nobs) if sample.labels is None else sample.labels
    return SeasonalVecm(
        method=method,
        ranks=dict(enumerate(ranks)),
        vectors=model.vectors,
        loadings=model.loadings,
        short_run=model.short_run,
        intercepts=pd.DataFrame(
            model.intercepts, pd.Index(sample.seasons, name="season"), list(sample.names)
        ),
        slope=model.slope,
        polynomial=polynomial_form(model, period),
        residuals=pd.DataFrame(model.residuals, labels[used:], list(sample.names)),
        covariance=model.residuals.T @ model.residuals / system.rows,
        loglikelihood=model.loglikelihood,
        converged=fitted.converged,
        order=used,
        columns=sample.names,
        nobs=sample.nobs,
        period=period,
        selection=selection,
        test=None,
        notes=tuple(dict.fromkeys(notes)),
        _trial=trial,
        _params=params,
        _system=system,
        _estimate=fitted,
    )
