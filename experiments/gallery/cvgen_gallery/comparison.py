"""Sets cvgen's figures beside the published and the exact ones in references.csv."""

import math
import tomllib
import warnings
from bisect import bisect_left, bisect_right
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import cvgen

# Two figures agree if they are within this many standard errors, apart from rounding.
TOLERANCE = 3.0
# The walk that is tried as the cause of a difference, where a source's own is not known.
USUAL_STEPS = 1000
AGREES, BIASED, UNEXPLAINED = "agrees", "biased: short walk", "unexplained"


def references(subject: str) -> pd.DataFrame:
    """The reference values of a subject. Each is kept as text, which shows its last digit."""
    file = Path(__file__).with_name("references.csv")
    rows = pd.read_csv(file, dtype={"value": str}).fillna({"output": ""})
    return rows[rows.subject == subject]


def parse(parameters: str) -> dict[str, Any]:
    """The arguments in a text such as ``nobs=inf trim=0.15``."""
    return tomllib.loads(parameters.replace(" ", "\n"))


def critical_values(statistic: str, replications: int) -> pd.DataFrame:
    """A row for each published critical value, with ours, the exact one and a verdict."""
    rows = references(statistic)
    exact = {
        (row.output, row.parameters, row.level): float(row.value)
        for row in rows[rows.source == "exact"].itertuples()
    }
    with cvgen.settings(replications=replications):
        return pd.DataFrame(
            _compare(row, exact.get((row.output, row.parameters, row.level)), replications)
            for row in rows[rows.source != "exact"].itertuples()
        )


def _compare(row: Any, exact: float | None, replications: int) -> dict[str, Any]:
    params, printed = parse(row.parameters), float(row.value)
    law = cvgen.distribution(row.subject, row.output or None, **params)
    ours, error = law.critical_value(row.level), law.standard_error(row.level)
    truth, truth_error = (ours, error) if exact is None else (exact, 0.0)
    # A source's own simulation error is allowed for only if its replications are known.
    their_error = 0.0
    if not math.isnan(row.replications):
        their_error = error * math.sqrt(replications / row.replications)
    rounding = 0.5 * 10.0 ** -len(row.value.partition(".")[2])

    def margin(our_error: float) -> float:
        return TOLERANCE * math.hypot(our_error, their_error) + rounding

    verdict, walk = AGREES, math.nan
    if abs(printed - truth) > margin(truth_error):
        verdict = UNEXPLAINED
        if params.get("nobs") == math.inf:
            steps_known = not math.isnan(row.steps)
            steps = int(row.steps) if steps_known else USUAL_STEPS
            short = cvgen.distribution(row.subject, law.output, **params | {"nobs": steps})
            walk, walk_error = short.critical_value(row.level), short.standard_error(row.level)
            explains = abs(printed - walk) <= margin(walk_error)
            if not steps_known:
                # The source's walk may have been longer. Ours counts only if its bias shows.
                between = min(walk, truth) < printed < max(walk, truth)
                shows = abs(walk - truth) > TOLERANCE * math.hypot(walk_error, truth_error)
                explains = shows and (explains or between)
            if explains:
                verdict = BIASED
    return {
        "source": row.source,
        "case": f"{row.parameters.removeprefix('nobs=inf ')} {row.output}".strip(),
        "level": row.level,
        "cvgen": ours,
        "error": error,
        "exact": math.nan if exact is None else exact,
        "printed": row.value,
        # Measured from the true critical value, so that most of our own error cancels.
        "size": row.level + law.pvalue(printed) - law.pvalue(truth),
        "walk": walk,
        "verdict": verdict,
    }


def envelope(replications: int) -> pd.DataFrame:
    """The power of each point-optimal test at the root for which it is optimal."""
    found = []
    for row in references("envelope").itertuples():
        c = parse(row.parameters)["c"]
        cells = {"statistic": "point_optimal", "cbar": c, "c": [0, c]}
        run = cvgen.run({"cells": cells}, replications=replications, workers=1, progress=False)
        measure = {"kind": "rejection", "null": {"c": 0}}
        report = cvgen.report(run, measures=measure, levels=[row.level], where={"c": c})
        power = report.to_frame().iloc[0]
        found.append((row.parameters, row.level, power.value, power.standard_error, row.value))
    return _beside_exact(found)


def tabulate_belts(replications: int) -> Any:
    """The table of the limit of the Dickey-Fuller t ratio over c, with and without a trend."""
    ranges = {"nobs": math.inf, "c": (-40.0, 5.0), "trend": [False, True]}
    return cvgen.tabulate("stock_t", **ranges, replications=replications, workers=1)


def belts_at_unit_root(belts: Any) -> pd.DataFrame:
    """The belts at c = 0, where the law is Dickey and Fuller's."""
    found = []
    for row in references("belts").itertuples():
        law = belts.distribution(nobs=math.inf, c=0.0, **parse(row.parameters))
        ours = law.critical_value(row.level), law.standard_error(row.level)
        found.append((row.parameters, row.level, *ours, row.value))
    return _beside_exact(found)


def _beside_exact(found: list[tuple]) -> pd.DataFrame:
    columns = ["case", "level", "cvgen", "error", "exact"]
    return pd.DataFrame(found, columns=columns).astype({"exact": float})


def coverage(belts: Any, replications: int, level: float = 0.9) -> pd.DataFrame:
    """How often the interval holds the true c in fresh draws, in the limit and in a sample."""
    roots, found = [-20.0, -5.0, 0.0, 2.0], []
    options = {"replications": replications, "seed": 1, "workers": 1, "progress": False}
    for nobs, trend in product((math.inf, 500), (False, True)):
        ratios = cvgen.simulate("stock_t", nobs=nobs, c=roots, trend=trend, **options)["statistic"]
        for c in roots:
            share = _share_covered(belts, np.sort(ratios.sel(c=c)), c, level=level, trend=trend)
            error = math.sqrt(share * (1 - share) / replications)
            found.append((f"nobs={nobs} trend={str(trend).lower()} c={c:g}", level, share, error))
    return pd.DataFrame(found, columns=["case", "level", "cvgen", "error"])


def _share_covered(belts: Any, ratios: np.ndarray, c: float, **options: Any) -> float:
    """Both ends of an interval rise with the t ratio, so two searches of sorted ratios count it."""
    with warnings.catch_warnings():
        # An interval that is cut off at an end of the table still covers c, or still misses it.
        warnings.simplefilter("ignore", cvgen.CvgenWarning)
        first = bisect_left(ratios, c, key=lambda ratio: belts.interval(ratio, **options).high)
        last = bisect_right(ratios, c, key=lambda ratio: belts.interval(ratio, **options).low)
    return (last - first) / len(ratios)
