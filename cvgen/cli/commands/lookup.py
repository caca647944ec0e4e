"""``cvgen lookup``."""

import json
import math
import sys
from typing import Annotated, Literal

from cyclopts import Parameter

from cvgen.cli.assignments import read_assignments
from cvgen.model.errors import ParameterError
from cvgen.model.jsonable import jsonable
from cvgen.model.settings import settings
from cvgen.tables.distribution import Distribution
from cvgen.tables.lookup import distribution


def command(
    statistic: str,
    /,
    *words: str,
    level: Annotated[list[float] | None, Parameter(negative="")] = None,
    value: Annotated[list[float] | None, Parameter(negative="", allow_leading_hyphen=True)] = None,
    laws: Literal["finite", "limit"] | None = None,
    replications: int | None = None,
    format: Literal["text", "json"] = "text",
) -> None:
    """Print a critical value or a p-value. Its source and precision go to standard error.

    Parameters
    ----------
    statistic
        The name of a statistic, or a table file.
    words
        The output, where there are several, then NAME=VALUE for each parameter.
    level
        Print the critical value at this level; the default is 0.05. May be repeated.
    value
        Print the p-value of this value of the statistic. May be repeated.
    laws
        With limit, use the limit law where no table covers the request, in place of a simulation.
    replications
        How many samples to simulate where no table covers the request. The default is 100,000.
    format
        With json, the source and precision are part of the result.
    """
    if level and value:
        raise ParameterError(
            "Give --level for a critical value or --value for a p-value, not both."
        )
    if any(map(math.isnan, value or ())):
        raise ParameterError("--value must be a number; got nan.")
    if wrong := [a for a in level or () if not 0 < a < 1]:
        raise ParameterError(f"--level must be a probability, such as 0.05; got {wrong[0]:g}.")
    output = words[0] if words and "=" not in words[0] else None
    with settings(laws=laws, replications=replications):
        law = distribution(statistic, output, **_parameters(words[output is not None :]))
    rows = [_pvalue(law, x) for x in value] if value else [_point(law, a) for a in level or [0.05]]
    if format == "json":
        names = ("statistic", "output", "params", "tail", "source", "origin", "note")
        document = {name: getattr(law, name) for name in names} | {"results": rows}
        print(json.dumps(jsonable(document), indent=2))
        return
    for row in rows:
        print(_pvalue_text(row) if value else f"{row['critical_value']:.6g}")
    about = f"{law.statistic} {law.output}: {law.tail} tail; {law.origin}"
    if not value and law.source != "exact":
        about += "; standard error " + ", ".join(f"{row['standard_error']:.2g}" for row in rows)
    print(f"{about}. {law.note}".strip(), file=sys.stderr)


def _parameters(words: tuple[str, ...]) -> dict[str, object]:
    params = read_assignments(words)
    if taken := params.keys() & {"statistic", "output"}:
        raise ParameterError(f"Give the {min(taken)} by its name alone, before the parameters.")
    return params


def _point(law: Distribution, level: float) -> dict[str, float]:
    value, error = law.critical_value(level), law.standard_error(level)
    return {"level": level, "critical_value": value, "standard_error": error}


def _pvalue(law: Distribution, x: float) -> dict[str, float]:
    return {"value": x, "pvalue": law.pvalue(x), "is_bound": law.is_bound(x)}


def _pvalue_text(row: dict[str, float]) -> str:
    if row["is_bound"]:
        return f"{'<' if row['pvalue'] < 0.5 else '>'} {row['pvalue']:.12g}"
    text = f"{row['pvalue']:.6g}"
    return f"{row['pvalue']:.12g}" if text == "1" else text
