"""Times the other packages that compute the same statistics, in CPU seconds for one call.

A peer's test is given its data, and finds its p-value in the quickest way that works.
"""

import shutil
import subprocess
import sys
import warnings
from collections.abc import Callable

import numpy as np
from timing import LEAST_SECONDS, calls, seconds_each

from cvgen.engine.design.cell import Cell
from cvgen.families.stability.design import bandwidth_of
from cvgen.families.unit_root.definition import most_lags

# Like `seconds_each`, but the best of three, as one call can take seconds.
_R_TIMER = """
set.seed(1)
{setup}
once <- function(count) sum(system.time(for (i in seq_len(count)) {call}, FALSE)[1:2])
count <- 1
while (once(count) < {least}) count <- 2 * count
cat(min(replicate(3, once(count))) / count)
"""


def in_r(package: str, setup: str, call: str) -> float | None:
    """The time of an R call. None, with a message, if R or the package is missing."""
    present = f"quit(status = !requireNamespace('{package}', quietly = TRUE))"
    if not shutil.which("Rscript") or subprocess.run(["Rscript", "-e", present]).returncode:
        print(f"Skipped {package}, which needs Rscript and that R package.", file=sys.stderr)
        return None
    program = _R_TIMER.format(setup=setup, call=call, least=2 * LEAST_SECONDS)
    return float(subprocess.check_output(["Rscript", "-"], input=program, text=True))


def arch_blocks(nobs: int, block: int) -> float:
    """One Dickey-Fuller statistic in arch's own simulator, draws included, in blocks of so many."""
    from arch.unitroot.critical_values.simulation.adf_simulation import adf_statistics

    rng = np.random.default_rng(1)
    return seconds_each(calls(lambda: adf_statistics(nobs, "c", block, rng)), 1) / block


def uroot_bootstrap_draw(series: np.ndarray, period: int, lags: int) -> float | None:
    """One draw of ``hegy.boot.pval``, which chooses up to `lags` by AIC in each."""
    options, draws = f"deterministic = c(1, 0, 1), lag.method = 'AIC', maxlag = {lags}", 20
    setup = f"""
        x <- ts(scan(text = "{" ".join(map(str, series))}", quiet = TRUE), frequency = {period})
        test <- uroot::hegy.test(x, {options}, pvalue = 'raw')
    """
    call = f"uroot::hegy.boot.pval(x, test$fitted.model, test$statistics, {options}, nb = {draws})"
    seconds = in_r("uroot", setup, call)
    return seconds and seconds / draws


def fastest(cell: Cell) -> tuple[str, float] | None:
    """The fastest peer of a statistic at its default options, with its time."""
    if cell.statistic.name not in _PEERS:
        return None
    with warnings.catch_warnings(action="ignore"):
        times = _PEERS[cell.statistic.name](cell.params)
    ran = [(name, seconds) for name, seconds in times.items() if seconds]
    return min(ran, key=lambda peer: peer[1], default=None)


def _walks(params: dict) -> np.ndarray:
    shape = params["nobs"], params.get("nseries", 1)
    return np.random.default_rng(1).standard_normal(shape).cumsum(axis=0)


def _dickey_fuller(params: dict) -> dict[str, float | None]:
    from arch.unitroot import ADF
    from statsmodels.tsa.stattools import adfuller

    y, lags = _walks(params)[:, 0], most_lags(params)
    return {
        "arch": seconds_each(calls(lambda: ADF(y, max_lags=lags).stat), 1),
        "statsmodels": seconds_each(calls(lambda: adfuller(y, lags)), 1),
    }


def _hegy(params: dict) -> dict[str, float | None]:
    setup = "x <- ts(diffinv(rnorm({nobs} - {period}), {period}), frequency = {period})"
    call = f"uroot::hegy.test(x, c(1, 0, 1), 'AIC', {most_lags(params)}, 'raw')"
    return {"uroot": in_r("uroot", setup.format(**params), call)}


def _canova_hansen(params: dict) -> dict[str, float | None]:
    setup = "x <- ts(rnorm({nobs}), frequency = {period})".format(**params)
    call = f"uroot::ch.test(x, 'trigonometric', NW.order = {bandwidth_of(params)})"
    return {"uroot": in_r("uroot", setup, call)}


def _johansen(params: dict) -> dict[str, float | None]:
    from statsmodels.tsa.vector_ar.vecm import coint_johansen

    y, order = _walks(params), params["order"]
    setup = "x <- sapply(letters[1:{nseries}], function(name) cumsum(rnorm({nobs})))"
    return {
        "statsmodels": seconds_each(calls(lambda: coint_johansen(y, 0, order - 1)), 1),
        "urca": in_r("urca", setup.format(**params), f"urca::ca.jo(x, 'trace', K = {order})"),
    }


_PEERS: dict[str, Callable[[dict], dict[str, float | None]]] = {
    "dickey_fuller": _dickey_fuller,
    "hegy": _hegy,
    "canova_hansen": _canova_hansen,
    "johansen": _johansen,
}
