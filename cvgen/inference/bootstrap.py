"""The bootstrap: a test's own kernel, run on draws from its null model.

`bootstrap_laws` is the one entry. Results, the advice on differences and studies all call it.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cvgen.display.progress import progress_bar
from cvgen.inference.checks.diagnostics import UNRELIABLE
from cvgen.model.errors import DataError
from cvgen.model.limits import require_memory
from cvgen.model.parameter import Parameter, Params
from cvgen.model.statistic import Statistic
from cvgen.null_models.fit import NullFit
from cvgen.null_models.gated_arma import GATE
from cvgen.null_models.model import NullModel, resampled
from cvgen.tables.distribution import Distribution

REPLICATIONS = Parameter("replications", int, 9999, minimum=19, maximum=10**8)
METHOD = Parameter("method", str, "arma", choices=("arma", "sieve"))

# Draws are made in pieces of about so many values, between which progress is shown.
_PIECE_VALUES = 2**21

_MOST_SHOWN = 10  # p-values in one warning
_SEASONAL_CHANGE = (
    "seasonal_change has no gate, and gives an interval for how fast the seasonal pattern changes."
)


def bootstrap_laws(
    statistic: Statistic,
    params: Params,
    fit: NullFit,
    replications: int,
    seed: int,
    method: str = METHOD.default,
) -> dict[str, Distribution]:
    """The law of each tested output, from draws of a null model that `method` has fitted."""
    laws: dict[str, Distribution] = {}
    for name, values in draw_statistics(statistic, params, fit.model, replications, seed).items():
        tail = statistic.output(params, name).tail
        assert tail is not None
        draws = Draws(values, tail)
        if 2 * draws.failures > replications:
            raise DataError(
                f"{statistic.name} failed on {draws.failures:,} of {replications:,} draws, as the "
                "residuals are too few or mostly zero. Use the table's p-values."
            )
        origin = f"wild bootstrap, method {method!r}, {replications:,} draws, seed {seed}"
        if draws.failures:
            origin += f", of which {draws.failures:,} failed and count as extreme"
        laws[name] = DrawnLaw(
            statistic.name, name, params, tail, "bootstrap", origin, "", _law=draws
        )
    return laws


def draw_statistics(
    statistic: Statistic, params: Params, model: NullModel, replications: int, seed: int
) -> dict[str, np.ndarray]:
    """Each tested output on every draw. Lags, orders and break dates are chosen again in each."""
    # These load Numba, which a test that a table serves does without.
    from cvgen.engine.design.cell import Cell
    from cvgen.engine.replications.evaluate import evaluate
    from cvgen.tables.waiting import announcing_compilation

    tested = tuple(output.name for output in statistic.outputs(params) if output.tail)
    shape = {"nobs": params["nobs"], "nseries": len(model.errors.mean)}
    cell = Cell(statistic, params, resampled(model), shape, tested)
    step = 16 * max(1, _PIECE_VALUES // (16 * shape["nobs"] * shape["nseries"]))
    if replications > step:
        require_memory(24 * len(tested) * replications)
    values = np.empty((len(tested), replications))
    bar = progress_bar("bootstrap", shown=replications > step)
    with announcing_compilation(cell), bar as show:
        for first in range(0, replications, step):
            last = min(first + step, replications)
            [values[:, first:last]] = evaluate([cell], seed, first, last)
            show(last, replications)
    return dict(zip(tested, values, strict=True))


class Draws:
    """With B draws, the p-value is (1 + the draws at least as extreme) / (1 + B).

    A draw that failed counts as extreme, so it can only make the test more cautious.
    """

    def __init__(self, draws: np.ndarray, tail: str) -> None:
        self.side = 1.0 if tail == "upper" else -1.0
        self.failures = int(np.count_nonzero(~np.isfinite(draws)))
        # From the least extreme to the most
        self.ordered = np.sort(np.where(np.isfinite(draws), self.side * draws, np.inf))

    def pvalue(self, x: Any) -> Any:
        milder = np.searchsorted(self.ordered, self.side * np.asarray(x))
        return (1 + len(self.ordered) - milder) / (1 + len(self.ordered))

    def cdf(self, x: Any) -> Any:
        return 1 - self.pvalue(x) if self.side > 0 else self.pvalue(x)

    def sf(self, x: Any) -> Any:
        return self.pvalue(x) if self.side > 0 else 1 - self.pvalue(x)

    def ppf(self, q: Any) -> Any:
        """The mildest value whose p-value is at most its level. It is infinite if none is."""
        level = 1 - np.asarray(q) if self.side > 0 else np.asarray(q)
        count = np.floor(level * (1 + len(self.ordered)) + 1e-6).astype(int)
        draw = self.ordered[-np.clip(count, 1, len(self.ordered))]
        return self.side * np.where(count > 0, np.nextafter(draw, np.inf), np.inf)


@dataclass(frozen=True, eq=False, repr=False)
class DrawnLaw(Distribution):
    """A `Distribution` of `Draws`. It resolves probabilities down to 1 / (1 + B)."""

    def standard_error(self, level: ArrayLike = 0.05) -> Any:
        """Half the distance between the critical values a binomial standard error either side."""
        q = self._quantile_of(level)
        step, ends = np.sqrt(q * (1 - q) * self._smallest), (self._smallest, 1 - self._smallest)
        low, high = (self._law.ppf(np.clip(q + side * step, *ends)) for side in (-1, 1))
        return ((high - low) / 2)[()]

    @property
    def _smallest(self) -> float:
        assert isinstance(self._law, Draws)
        return 1 / (1 + len(self._law.ordered))

    def _resolved(self, name: str, probability: ArrayLike) -> np.ndarray:
        """A level that so few draws cannot reach has an infinite critical value."""
        values = np.asarray(probability)
        if values.dtype.kind == "f" and ((values > 0) & (values < 1)).all():
            return values
        return super()._resolved(name, probability)


def gate_notes(model: NullModel) -> list[str]:
    """What it means that a moving average was struck out of a seasonal difference."""
    if model.errors.margin <= GATE and model.period > 1 and model.period in model.feedback:
        return [
            "The seasonal pattern is fixed, or changes too slowly to tell. The null model leaves "
            f"out the moving average near -1 that shows this. {_SEASONAL_CHANGE}"
        ]
    return []


def moving_averages_differ(model: NullModel, other: NullModel) -> bool:
    """Whether two gates gave different models."""
    one, two = model.errors, other.errors
    return not (np.array_equal(one.theta, two.theta) and np.array_equal(one.seasonal, two.seasonal))


def gate_warning(
    model: NullModel, pvalues: Mapping[str, float], other_pvalues: Mapping[str, float]
) -> str:
    """The warning near the gate. It shows the p-values that move most."""
    by_move = sorted(pvalues, key=lambda name: -abs(np.log(other_pvalues[name] / pvalues[name])))
    shown = [name for name in pvalues if name in by_move[:_MOST_SHOWN]]
    moves = ", ".join(f"{other_pvalues[name]:.4g} for {name}" for name in shown)
    way_on = "Read them beside a test whose null is stability."
    if model.period > 1:
        way_on = _SEASONAL_CHANGE
    return (
        f"{UNRELIABLE} the null model is near its gate, which leaves out a moving average that "
        "fits little better than a unit one. One observation could tip that choice, and the "
        f"other side of the gate gives {moves}. {way_on}"
    )
