"""The bootstrap: a test's own kernel, run on draws from its null model.

`bootstrap_laws` is the one entry. Results, the advice on differences and studies all call it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cvgen.display.progress import progress_bar
from cvgen.model.errors import DataError
from cvgen.model.limits import require_memory
from cvgen.model.parameter import Parameter, Params
from cvgen.model.statistic import Statistic
from cvgen.null_models.fit import NullFit
from cvgen.null_models.model import NullModel, resampled
from cvgen.tables.distribution import Distribution

REPLICATIONS = Parameter("replications", int, 9999, minimum=19, maximum=10**8)
METHOD = Parameter("method", str, "arma", choices=("arma", "sieve"))

# Draws are made in pieces of about so many values, between which progress is shown.
_PIECE_VALUES = 2**21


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
    require_memory(24 * len(tested) * replications)
    shape = {"nobs": params["nobs"], "nseries": len(model.errors.mean)}
    cell = Cell(statistic, params, resampled(model), shape, tested)
    step = 16 * max(1, _PIECE_VALUES // (16 * shape["nobs"] * shape["nseries"]))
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
