"""The bootstrap: a test's own kernel, run on draws from its null model."""

import numpy as np

from cvgen.display.progress import progress_bar
from cvgen.engine.design.cell import Cell
from cvgen.engine.replications.evaluate import evaluate
from cvgen.model.limits import require_memory
from cvgen.model.parameter import Params
from cvgen.model.statistic import Statistic
from cvgen.processes.resampled.definition import NullModel, resampled
from cvgen.tables.waiting import announcing_compilation

# Draws are made in pieces of about so many values, between which progress is shown.
_PIECE_VALUES = 2**21


def draw_statistics(
    statistic: Statistic, params: Params, model: NullModel, replications: int, seed: int
) -> dict[str, np.ndarray]:
    """Each tested output on every draw. Lags, orders and break dates are chosen again in each."""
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
