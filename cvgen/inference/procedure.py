"""The steps that every test function shares: `prepare` the data, then `conclude`."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from fractions import Fraction
from typing import Any

import pandas as pd

from cvgen.data.break_date import break_fraction
from cvgen.data.sample import Sample, read_sample
from cvgen.families.registry import find_statistic
from cvgen.inference.checks.degeneracy import require_randomness
from cvgen.inference.results.fields import LEVELS, Frequency, Hypotheses
from cvgen.inference.results.result import Result
from cvgen.model.errors import DataError
from cvgen.model.parameter import Params, complete
from cvgen.model.statistic import Output, Statistic
from cvgen.tables.lookup import distributions

# The null and the alternative for the outputs that match each pattern, such as "F_h*".
# The first match counts. "{frequency}" becomes the output's own, as in "frequency π/2".
Wording = Mapping[str, tuple[str, str]]


@dataclass(frozen=True)
class Trial:
    """A statistic, a checked sample, and the complete parameters that go with them."""

    statistic: Statistic
    sample: Sample
    params: Params

    def compute(self) -> Mapping[str, float]:
        """The outputs of the statistic's plain form."""
        assert self.statistic.plain is not None
        return self.statistic.plain(self.sample.values, self.params)


def prepare(statistic: str | Statistic, data: Any, period: Any = None, **options: Any) -> Trial:
    """Check the data and the options, and read from the data what they determine.

    The options are the statistic's parameters, but ``break_index`` and ``break_date`` stand for
    ``break_fraction``.
    """
    statistic = find_statistic(statistic)
    sample = read_sample(data, period)
    given = options | _read_from(sample, statistic)
    if "break_index" in options or "break_date" in options:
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
) -> Result:
    """Attach the null laws to a trial's outputs.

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
    """
    statistic, sample, params = trial.statistic, trial.sample, trial.params
    values = trial.compute() if values is None else values
    outputs = statistic.outputs(params)
    tested = [output for output in outputs if output.tail]
    statistics = {output.name: float(values[output.name]) for output in tested}
    if failed := [name for name, value in statistics.items() if math.isnan(value)]:
        raise DataError(
            f"{statistic.name} could not compute {', '.join(failed)} on these data: "
            "the fit is singular or did not converge."
        )
    laws = distributions(statistic, params)
    pvalues = {name: float(laws[name].pvalue(value)) for name, value in statistics.items()}
    byproducts = {o.name: _tidy(values[o.name]) for o in outputs if not o.tail}
    byproducts.update(found or {})
    if params.get("break_fraction") is not None:
        byproducts.setdefault("break_index", round(params["break_fraction"] * sample.nobs))
    break_index = byproducts.get("break_index")
    frequencies = {
        o.name: frequency_of(o.harmonic, sample) for o in tested if o.harmonic is not None
    }
    law_notes = [laws[name].note for name in statistics if laws[name].note]
    return Result(
        test=statistic.name,
        title=statistic.title,
        statistics=statistics,
        pvalues=pvalues,
        bounds={
            name: ("<" if pvalues[name] < 0.5 else ">") if laws[name].is_bound(value) else ""
            for name, value in statistics.items()
        },
        critical_values={
            name: {level: float(laws[name].critical_value(level)) for level in LEVELS}
            for name in statistics
        },
        hypotheses={o.name: _hypotheses(o, wording, frequencies.get(o.name)) for o in tested},
        frequencies=frequencies,
        laws={name: laws[name] for name in statistics},
        options={k: v for k, v in params.items() if k not in ("nobs", "nseries", "period")},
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
    )


def _read_from(sample: Sample, statistic: Statistic) -> dict[str, int]:
    """Those of nobs, nseries and period that the statistic takes."""
    parameters = {parameter.name: parameter for parameter in statistic.parameters}
    read = {"nobs": sample.nobs}
    least, most = 1.0, 1.0
    if "nseries" in parameters:
        read["nseries"] = sample.nseries
        least, most = parameters["nseries"].minimum, parameters["nseries"].maximum
    if not least <= sample.nseries <= most:
        bound = f"at least {least:g}" if sample.nseries < least else f"at most {most:g}"
        raise DataError(
            f"{statistic.name} tests {'one' if most == 1 else bound} series; the data have "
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
                f"{statistic.name} needs the period, and the {reason}. "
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
