"""Measures a test's rejection rates by its table and by its bootstrap, on an experiment's cells.

Every sample gets a bootstrap of its own. The shortcut of one draw for each sample (Giacomini,
Politis and White 2013) gives wrong rates here, because the critical value moves with the statistic.
"""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cvgen.engine.design.cell import Cell
from cvgen.engine.design.experiment import Experiment
from cvgen.engine.replications.run import Run
from cvgen.inference.bootstrap import METHOD, REPLICATIONS, bootstrap_laws
from cvgen.inference.checks.diagnostics import any_flagged
from cvgen.lanes.layout import allocate, from_lanes
from cvgen.model.errors import DataError, ExperimentError
from cvgen.model.parameter import Params
from cvgen.model.statistic import Kernel, Output, Statistic, cell_by_cell
from cvgen.null_models.fit import Method
from cvgen.tables.lookup import distributions

_DRAWS = replace(REPLICATIONS, name="draws")
_WARNED = "warned"


@dataclass(frozen=True)
class Rates:
    """The shares of one cell's samples that an output rejects, and in which some check fires."""

    cell: Cell
    labels: Params
    output: str
    samples: int
    table: float
    bootstrap: float
    warned: float


def with_bootstraps(experiment: Experiment, draws: Any, method: Any) -> Experiment:
    """The experiment, with each sample's bootstrap p-values and warning as further outputs."""
    more = {"draws": _DRAWS.clean(draws), "scheme": METHOD.clean(method)}
    entries = []
    for entry in experiment.entries:
        cell, own = entry.cell, entry.cell.statistic
        tested = [name for name in cell.outputs if own.output(cell.params, name).tail]
        if cell.process is None or own.null_fit is None or not tested:
            raise ExperimentError(
                f"{cell} has no bootstrap: it needs a test and a finite nobs, and a statistic of "
                "your own needs bootstrap=True."
            )
        outputs = (*tested, *map(_pvalue, tested), _WARNED)
        statistic = _Bootstrapped(own).statistic()
        changed = replace(
            cell, statistic=statistic, params={**cell.stated, **more}, outputs=outputs
        )
        entries.append(replace(entry, cell=changed))
    return replace(experiment, entries=tuple(entries), keep="draws", report={})


def rates(experiment: Experiment, run: Run, level: float) -> Iterator[Rates]:
    """From the run of ``with_bootstraps(experiment)``. Samples that failed are left out."""
    for i, entry in enumerate(experiment.entries):
        for name, law in distributions(entry.cell.statistic, entry.cell.params).items():
            if name in entry.cell.outputs:
                values = np.array([run.values(i, o) for o in (name, _pvalue(name), _WARNED)])
                statistics, pvalues, warned = values[:, np.isfinite(values).all(axis=0)]
                # P-values are kept in single precision, and can equal the level.
                events = law.pvalue(statistics) <= level, pvalues <= level * (1 + 1e-6), warned
                shares = (float(np.mean(event)) for event in events)
                yield Rates(entry.cell, entry.labels, name, len(warned), *shares)


def _pvalue(output: str) -> str:
    return f"{output}.pvalue"


@dataclass(frozen=True)
class _Bootstrapped:
    test: Statistic

    def statistic(self) -> Statistic:
        own = (*self.test.parameters, _DRAWS, replace(METHOD, name="scheme"))
        name, title = f"{self.test.name}_bootstrap", f"{self.test.title}, with its bootstrap"
        return Statistic(
            name,
            title,
            own,
            self.outputs,
            kernel=self.kernel,
            fingerprint=self.test.fingerprint,
            compiled=self.test.compiled,
        )

    def outputs(self, params: Params) -> tuple[Output, ...]:
        own = self.test.outputs({**self.test.implied, **params})
        pvalues = (Output(_pvalue(output.name), "lower") for output in own if output.tail)
        return (*own, *pvalues, Output(_WARNED, None))

    def kernel(self, cells: Sequence[Params]) -> Kernel:
        return cell_by_cell(self._prepare, self.outputs)(cells)

    def _prepare(self, params: Params) -> Kernel:
        assert self.test.kernel is not None
        params = {**self.test.implied, **params}
        compute, names = self.test.kernel([params]), [o.name for o in self.test.outputs(params)]

        def run(samples: np.ndarray, out: np.ndarray) -> None:
            compute(samples, values := allocate(len(names), len(samples)))
            out[: len(names)], rest = values, out[len(names) :].reshape(len(out) - len(names), -1)
            for i, sample in enumerate(from_lanes(samples)):
                found = dict(zip(names, values.reshape(len(names), -1)[:, i], strict=True))
                try:
                    rest[:, i] = self._outcomes(sample, params, found)
                except (DataError, np.linalg.LinAlgError):
                    rest[:, i] = np.nan

        return run

    def _outcomes(self, sample: np.ndarray, params: Params, found: Params) -> list[float]:
        assert self.test.null_fit is not None
        if not np.isfinite(list(found.values())).all():
            raise DataError("The test failed on this sample.")
        checked = fit = self.test.null_fit(sample, params, found, Method())
        if params["scheme"] != "arma":
            fit = self.test.null_fit(sample, params, found, Method(params["scheme"]))
        # The signs differ between samples, and depend on nothing else.
        seed = int.from_bytes(hashlib.sha256(sample[-1].astype("<f4").tobytes()).digest()[:8])
        laws = bootstrap_laws(self.test, params, fit, params["draws"], seed)
        pvalues = [law.pvalue(found[name]) for name, law in laws.items()]
        return [*pvalues, any_flagged(checked, len(sample))]
