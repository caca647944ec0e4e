"""The steps that every test function shares: `prepare` the data, then `conclude`."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from fnmatch import fnmatchcase
from fractions import Fraction
from typing import Any

import pandas as pd

from cvgen.data.break_date import break_fraction
from cvgen.data.sample import Sample, read_sample
from cvgen.families.registry import find_statistic
from cvgen.inference.checks.degeneracy import require_randomness
from cvgen.inference.checks.diagnostics import advice, diagnose, warn
from cvgen.inference.checks.trial import Trial
from cvgen.inference.results.fields import Frequency, Hypotheses, judged
from cvgen.inference.results.result import Result
from cvgen.model.errors import DataError
from cvgen.model.parameter import Parameter, Params, complete
from cvgen.model.settings import current_settings
from cvgen.model.statistic import Output, Statistic
from cvgen.tables.lookup import distributions

# The null and the alternative for the outputs that match each pattern, such as "F_h*".
# The first match counts. "{frequency}" becomes the output's own, as in "frequency π/2".
Wording = Mapping[str, tuple[str, str]]


def prepare(statistic: str | Statistic, data: Any, /, period: Any = None, **options: Any) -> Trial:
    """Check the data and the options, and read from the data what they determine.

    The options are the statistic's parameters, but ``break_index`` and ``break_date`` stand for
    ``break_fraction``.
    """
    statistic = find_statistic(statistic)
    seasonal = any(p.name == "period" and p.minimum > 1 for p in statistic.parameters)
    sample = read_sample(data, period, seasonal or options.get("seasonal") is True)
    given = options | read_shape(sample, statistic.name, statistic.parameters)
    own = {parameter.name for parameter in statistic.parameters}
    if options.keys() & {"break_index", "break_date"} - own:
        given["break_fraction"] = break_fraction(
            sample,
            given.pop("break_index", None),
            given.pop("break_date", None),
            lambda fraction: _complete(statistic, given | {"break_fraction": fraction}),
        )
    params = _complete(statistic, given)
    require_randomness(sample)
    return Trial(statistic, sample, params)


def conclude(
    trial: Trial,
    wording: Wording,
    *,
    values: Mapping[str, float] | None = None,
    found: Mapping[str, float] | None = None,
    details: Mapping[str, pd.DataFrame] | None = None,
    criterion: pd.Series | None = None,
    notes: Iterable[str] = (),
    names: Mapping[str, str] | None = None,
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
    checked = current_settings().diagnostics
    checks = diagnose(statistic, sample.values, params, byproducts) if checked else ()
    warn(warning := advice(checks))
    return Result(
        test=statistic.name,
        title=statistic.title,
        statistics=statistics,
        **judged(statistics, laws),
        hypotheses={o.name: _hypotheses(o, wording, frequencies.get(o.name)) for o in tested},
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
        notes=tuple(dict.fromkeys([*sample.notes, *law_notes, *notes])),
        warning=warning,
        _checks=checks,
        _trial=trial,
    )


def read_shape(sample: Sample, test: str, taken: Iterable[Parameter]) -> dict[str, int]:
    """Those of nobs, nseries and period that the test takes."""
    parameters = {parameter.name: parameter for parameter in taken}
    read = {"nobs": sample.nobs}
    least, most = 1.0, 1.0
    if "nseries" in parameters:
        read["nseries"] = sample.nseries
        least, most = parameters["nseries"].minimum, parameters["nseries"].maximum
    if not least <= sample.nseries <= most:
        bound = f"at least {least:g}" if sample.nseries < least else f"at most {most:g}"
        raise DataError(
            f"{test} tests {'one' if most == 1 else bound} series; the data have "
            f"{sample.nseries} ({', '.join(sample.names)}). Choose the columns to test "
            "(on the command line, with --column)."
        )
    # A statistic that accepts period 1 can do without seasons.
    if "period" in parameters and (sample.period or parameters["period"].minimum > 1):
        if sample.period is None:
            dated = isinstance(sample.labels, pd.DatetimeIndex | pd.PeriodIndex)
            reason = "dates imply no seasons" if dated else "data have no dates to read it from"
            if sample.nobs < 2:
                reason = f"data have {sample.nobs} rows, too few to read it from or to test"
            raise DataError(
                f"{test} needs the period, and the {reason}. "
                "Give period=4 for quarterly data, period=12 for monthly data, and so on."
            )
        read["period"] = sample.period
    return read


def _complete(statistic: Statistic, given: Params) -> dict[str, Any]:
    """As `Statistic.complete`, but an empty sample too is told the length that it needs."""
    if given["nobs"] == 0 and statistic.check:
        params = complete(statistic.name, statistic.parameters, {**given, "nobs": 1})
        statistic.check(params | {"nobs": 0})
    return statistic.complete(given)


def _options(statistic: Statistic, params: Params) -> dict[str, Any]:
    """What the user may set. Regressors are data, so only their shape is given."""
    options = {k: v for k, v in params.items() if k not in ("nobs", "nseries", "period")}
    for name in (parameter.name for parameter in statistic.parameters if parameter.ndim == 2):
        if (rows := options.get(name)) and len(rows) == params["nobs"]:
            options[name] = f"{len(rows)} rows, {len(rows[0])} column{'s' * (len(rows[0]) != 1)}"
    return options


def _tidy(value: float) -> float:
    """Counts, such as lags and dates, are integers."""
    return int(value) if float(value).is_integer() else float(value)


def frequency_of(harmonic: int, sample: Sample) -> Frequency:
    """The frequency 2π harmonic / period, in the sample's own calendar."""
    if harmonic == 0:
        return Frequency("0", 0, sample.cycle if sample.period else "year")
    share = Fraction(2 * harmonic, sample.period)
    multiple = "π" if share.numerator == 1 else f"{share.numerator}π"
    angle = multiple if share.denominator == 1 else f"{multiple}/{share.denominator}"
    return Frequency(angle, harmonic, sample.cycle)


def _hypotheses(output: Output, wording: Wording, frequency: Frequency | None) -> Hypotheses:
    pair = next(pair for pattern, pair in wording.items() if fnmatchcase(output.name, pattern))
    words = f"frequency {frequency.angle}" if frequency else "every seasonal frequency"
    return Hypotheses(*(text.replace("{frequency}", words) for text in pair))
