"""Times a first simulation. Each function needs a new process and an empty cache."""

import pickle
import re
import time
from pathlib import Path

from cvgen.engine.design.cell import make_cell
from cvgen.engine.replications.evaluate import evaluate
from cvgen.families.registry import find_statistic
from cvgen.lanes.layout import LANES

_ARITHMETIC = re.compile(r"\bv?(?:add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])d\b")


def law(name: str, params: dict) -> tuple[float, float | None]:
    """The CPU seconds to a first replication, and the share of the arithmetic that is packed."""
    cells = [make_cell(find_statistic(name), params)]
    began = time.process_time()
    from numba.core.event import install_recorder

    with install_recorder("numba:compile") as recorder:
        evaluate(cells, 1, 0, LANES)
    seconds = time.process_time() - began
    compiled = {event.data["dispatcher"] for _, event in recorder.buffer}
    kernels = [d for d in compiled if not d.targetoptions.get("no_cpython_wrapper", False)]
    kinds = _ARITHMETIC.findall("".join(text for d in kernels for text in d.inspect_asm().values()))
    return seconds, kinds.count("p") / len(kinds) if kinds else None


def bootstrap(file: str) -> float:
    """The CPU seconds to a bootstrap with few draws, of the result that is pickled in this file."""
    result = pickle.loads(Path(file).read_bytes())
    began = time.process_time()
    result.bootstrap(replications=99)
    return time.process_time() - began


def own_statistic(way: str) -> float:
    """The CPU seconds to the first replications of a user's statistic, imports apart."""
    import numba
    from own_code import kpss

    import cvgen

    simulate, decorate = cvgen.simulate, cvgen.statistic(tail="upper", lanes=way == "lanes")
    statistic = decorate(numba.njit(kpss) if way == "njit" else kpss)
    began = time.process_time()
    simulate(statistic, nobs=100, replications=1000)
    return time.process_time() - began
