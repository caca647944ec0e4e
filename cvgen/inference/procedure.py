"""The steps that every test shares: `prepare` a trial, then `conclude` it with a result."""

import contextlib
import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd

from cvgen.data.sample import Sample
from cvgen.inference.checks.diagnostics import advice, diagnose, unchecked_notes, warn_of_doubt
from cvgen.inference.results.result import Frequency, Hypotheses, Result, judged
from cvgen.inference.trial import Trial, prepare
from cvgen.model.errors import CvgenError, DataError, counted
from cvgen.model.parameter import Params, describe, without
from cvgen.model.statistic import Output, Statistic, Wording
from cvgen.tables.lookup import distributions


def run_test(
    statistic: str | Statistic, data: Any, /, period: Any = None, **options: Any
) -> Result:
    """Test the data with any statistic, built in or not."""
    return conclude(prepare(statistic, data, period, **options))


def conclude(
    trial: Trial,
    *,
    values: Mapping[str, float] | None = None,
    found: Mapping[str, float] | None = None,
    details: Mapping[str, pd.DataFrame] | None = None,
    criterion: pd.Series | None = None,
    notes: Iterable[str] = (),
    names: Mapping[str, str] | None = None,
    search: Callable[[Params], range] | None = None,
) -> Result:
    """Attach the null laws to a trial's outputs, and check its residuals.

    Parameters
    ----------
    values
        The outputs, where the caller has computed them already.
    found
        By-products that are not among the statistic's outputs, such as a bandwidth.
    details
        Further tables to show, by name, such as `Sample.by_season` makes.
    criterion
        What a break search optimised, from `Sample.by_break`.
    names
        The tested outputs by the names that the result gives them, where those differ.
    search
        Gives the break indices that the test searches, if it is not given a date.
    """
    statistic, sample, params = trial.statistic, trial.sample, trial.params
    values = trial.compute() if values is None else values
    outputs = statistic.outputs(params)
    own = {output.name: output for output in outputs if output.tail}
    names = names or {name: name for name in own}
    tested = [replace(own[name], name=shown) for shown, name in names.items()]
    statistics = {shown: float(values[name]) for shown, name in names.items()}
    if failed := [name for name, value in statistics.items() if math.isnan(value)]:
        raise DataError(
            f"{statistic.name} could not compute {', '.join(failed)} on these data: "
            "the fit is singular or did not converge."
        )
    by_output = distributions(statistic, params)
    laws = {shown: by_output[name] for shown, name in names.items()}
    byproducts = {o.name: _tidy(values[o.name]) for o in outputs if not o.tail}
    byproducts.update(found or {})
    if params.get("break_fraction") is not None:
        byproducts.setdefault("break_index", round(params["break_fraction"] * sample.nobs))
    break_index = byproducts.get("break_index")
    frequencies = {
        o.name: frequency_of(o.harmonic, sample) for o in tested if o.harmonic is not None
    }
    law_notes = [laws[name].note for name in statistics if laws[name].note]
    if search is not None and params["break_fraction"] is None:
        notes = [*notes, *_edge_notes(trial, search, int(byproducts["break_index"]))]
    checks = diagnose(trial, byproducts)
    warning = advice(checks)
    warn_of_doubt(warning)
    wording = _wording(statistic, params)
    return Result(
        test=statistic.name,
        title=statistic.title,
        statistics=statistics,
        **judged(statistics, laws),
        hypotheses={o.name: _hypotheses(o, wording, sample) for o in tested},
        frequencies=frequencies,
        options=_options(statistic, params),
        columns=sample.names,
        nobs=sample.nobs,
        period=params["period"] if params.get("period", 1) > 1 else None,
        start=sample.label(0),
        end=sample.label(-1),
        byproducts=byproducts,
        break_date=None if break_index is None else sample.label(int(break_index) - 1),
        details=dict(details or {}),
        criterion=criterion,
        notes=tuple(dict.fromkeys([*sample.notes, *law_notes, *notes, *unchecked_notes(checks)])),
        warning=warning,
        outliers=tuple(_place(sample, row) for check in checks for row in check.rows),
        _checks=checks,
        _trial=trial,
    )


def _edge_notes(trial: Trial, search: Callable[[Params], range], chosen: int) -> list[str]:
    """Says that the best break date is the first or the last searched, and how to search on."""
    dates, trim = search(trial.params), trial.params["trim"]
    if chosen not in (dates[0], dates[-1]):
        return []
    end, side, beyond = (0, "first", "earlier") if chosen == dates[0] else (-1, "last", "later")
    note = (
        f"The search ended at its edge: the best break date is the {side} that it tried, and "
        f"a break may lie {beyond}."
    )
    least = next(p.minimum for p in trial.statistic.parameters if p.name == "trim")
    for smaller in (max(round(trim / 2, 3), least), least):
        with contextlib.suppress(CvgenError):
            if search(trial.statistic.complete({**trial.params, "trim": smaller}))[end] != chosen:
                return [f"{note} To search further, lower the trimming, as with trim={smaller:g}."]
    return [f"{note} No trim reaches further, since the test needs the observations beyond it."]


def _place(sample: Sample, row: int) -> Any:
    """A row's label or, where there are none, its position in the user's data."""
    return int(sample.rows[row]) if sample.labels is None else sample.label(row)


def _options(statistic: Statistic, params: Params) -> dict[str, Any]:
    """What the user may set. Regressors are data, so only their shape is given."""
    options = {k: v for k, v in params.items() if k not in ("nobs", "nseries", "period")}
    for name in (parameter.name for parameter in statistic.parameters if parameter.ndim == 2):
        if (rows := options.get(name)) and len(rows) == params["nobs"]:
            options[name] = f"{len(rows)} rows, {counted(len(rows[0]), 'column')}"
    return options


def _tidy(value: float) -> float:
    """A whole number as an int, so that lags and dates print without a decimal point."""
    return int(value) if float(value).is_integer() else float(value)


def frequency_of(harmonic: int, sample: Sample) -> Frequency:
    """The frequency 2π harmonic / period, in the sample's own calendar."""
    if harmonic == 0:
        return Frequency("0", 0, sample.cycle if sample.period else "year")
    assert sample.period is not None
    common = math.gcd(2 * harmonic, sample.period)
    numerator, denominator = 2 * harmonic // common, sample.period // common
    multiple = "π" if numerator == 1 else f"{numerator}π"
    angle = multiple if denominator == 1 else f"{multiple}/{denominator}"
    return Frequency(angle, harmonic, sample.cycle)


def _wording(statistic: Statistic, params: Params) -> Wording:
    """The statistic's own hypotheses. If it states none, the null is the process of its table."""
    if statistic.hypotheses is not None:
        return statistic.hypotheses(params)
    assert statistic.null is not None
    process, settings = statistic.null(params)
    null = f"the series comes from the process {process.name}"
    if stated := describe(without(settings, process.implied)):
        null += f" ({stated})"
    directions = {"lower": "smaller", "upper": "larger"}
    return {
        output.name: (null, f"a process that gives {directions[output.tail]} values")
        for output in statistic.outputs(params)
        if output.tail
    }


def _hypotheses(output: Output, wording: Wording, sample: Sample) -> Hypotheses:
    """An output's two hypotheses, with the blanks of the wording filled in."""

    def filled(blank: re.Match[str]) -> str:
        if blank[1] == "first":
            return sample.names[0]
        if blank[1] == "season":
            return sample.seasons[int(output.name[1:]) - 1]
        if output.harmonic is None:
            return "every seasonal frequency"
        return f"frequency {frequency_of(output.harmonic, sample).angle}"

    pair = next(pair for pattern, pair in wording.items() if fnmatchcase(output.name, pattern))
    return Hypotheses(*(re.sub(r"\{(first|season|frequency)\}", filled, text) for text in pair))
