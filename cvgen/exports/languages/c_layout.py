"""Lays a bundle's data out in flat arrays of numbers, as C needs them."""

import math
import re
from collections.abc import Sequence
from typing import Any

from cvgen.model.parameter import Parameter, Params
from cvgen.model.statistic import Statistic

# The steps of a route, in the order of the header's enum.
_ONE_OF, _ROUND, _WITHIN, _RESIDUE, _SET = range(5)

# Words are numbers from here down, where no parameter has a value.
_FIRST_WORD = -1_000_000_001

_RESERVED = re.compile(
    "auto|bool|break|case|char|class|const|continue|default|delete|do|double|else|enum|extern|float"
    "|for|goto|if|inline|int|long|new|operator|private|public|register|restrict|return|short|signed"
    "|sizeof|static|struct|switch|template|this|typedef|union|unsigned|void|volatile|while"
)


class _Pool:
    """One array that holds many lists of numbers, each once."""

    def __init__(self) -> None:
        self.rows: list[tuple[float, ...]] = []
        self._starts: dict[tuple[float, ...], int] = {}
        self._size = 0

    def add(self, numbers: Sequence[float]) -> tuple[int, int]:
        """Where the numbers start, and how many they are."""
        row = tuple(numbers)
        if row not in self._starts:
            self._starts[row] = self._size
            self._size += len(row)
            self.rows += [row] if row else []
        return self._starts[row], len(row)


def c_layout(prefix: str, statistic: Statistic, data: dict[str, Any]) -> dict[str, Any]:
    """What the header's template needs, beside the bundle's data."""
    # Added parameters come last, so that a released program may fill the struct by position.
    parameters = sorted(statistic.parameters, key=lambda p: p.name in statistic.added)
    names, pool = [parameter.name for parameter in parameters], _Pool()
    values = [(k, v) for c in data["cases"] for k, listed in c["values"].items() for v in listed]
    values += data["defaults"].items()
    words = list(dict.fromkeys(v for _, v in values if v is None or isinstance(v, str)))
    codes = {word: _FIRST_WORD - i for i, word in enumerate(words)}
    texts = {parameter.name for parameter in parameters if _is_text(parameter)}
    named = dict.fromkeys(v for name, v in values if v in codes and name not in texts)
    macros = {word: re.sub("[^A-Z0-9]", "_", f"{prefix}_{word}".upper()) for word in named}

    steps, spans, first = [], [], 0
    for case in data["cases"]:
        own: list[tuple[int, str, Sequence[float]]] = []
        own += [(_ONE_OF, k, [codes.get(v, v) for v in vs]) for k, vs in case["values"].items()]
        own += [(_ROUND, name, ()) for name in case["rounded"]]
        own += [(_WITHIN, name, ends) for name, ends in case["ranges"].items()]
        if "nobs" in case["ranges"]:
            own.append((_RESIDUE, "nobs", (case["modulus"], *case["residues"])))
        own += [(_SET, name, [value]) for name, value in case["at"].items()]
        steps.append([(kind, names.index(name), *pool.add(row)) for kind, name, row in own])
        spans.append((first, first + len(own)))
        first += len(own)
    routes = [
        (output, *spans[case], surface)
        for output, case, surface in zip(*data["routes"].values(), strict=True)
    ]

    factors: list[tuple[float, ...]] = []
    starts = []
    for form in data["forms"]:
        starts.append(len(factors))
        for term, powers in enumerate(form["terms"]):
            for name, power in powers.items():
                factors.append((term, power, *_variable(form["variables"][name], names, pool)))
    starts.append(len(factors))

    surfaces = []
    terms: list[tuple[float, str]] = []
    for surface in data["surfaces"]:
        own_factors = starts[surface["form"] : surface["form"] + 2]
        own_terms = len(terms), len(surface["scales"])
        flags = surface["tail"] == "lower", surface["nonnegative"]
        surfaces.append((*flags, *own_factors, *own_terms, surface["errors"]))
        terms += zip(surface["scales"], surface["coefficients"], strict=True)

    def struct(values: Params) -> list[Any]:
        members = [_member(p, values, codes) for p in parameters]
        # A last member of 1 says that the added parameters are set, even where they are zero.
        return [*members, 1] if statistic.added else members

    return {
        "fields": [_field(p, statistic, data["defaults"], codes) for p in parameters],
        "marked": bool(statistic.added),
        "default_row": struct(data["defaults"]),
        "check_rows": [
            list((check | {"parameters": struct(check["parameters"])}).values())
            for check in data["checks"]
        ],
        "macros": [(macro, codes[word]) for word, macro in macros.items()],
        "words": list(codes.items()),
        "nobs": names.index("nobs") if "nobs" in names else 0,
        "pool": pool.rows,
        "steps": steps,
        "route_rows": routes,
        "factors": factors,
        "surface_rows": surfaces,
        "terms": terms,
        "only_output": routes[0][0] if len({route[0] for route in routes}) == 1 else None,
    }


def _is_text(parameter: Parameter) -> bool:
    return parameter.kind is str or parameter.ndim > 0


def _member(parameter: Parameter, values: Params, codes: dict[Any, int]) -> Any:
    if _is_text(parameter):
        return values.get(parameter.name, "")
    value = values.get(parameter.name, math.nan)
    return codes.get(value, value)


def _field(
    parameter: Parameter, statistic: Statistic, defaults: Params, codes: dict[Any, int]
) -> dict[str, Any]:
    return {
        "name": f"{parameter.name}_" if _RESERVED.fullmatch(parameter.name) else parameter.name,
        "text": _is_text(parameter),
        "added": parameter.name in statistic.added,
        "default": _member(parameter, defaults, codes),
    }


def _variable(variable: dict[str, Any], names: list[str], pool: _Pool) -> tuple[float, ...]:
    """Its parameter, scale and shift, then where its starts are, their count, and its values."""
    if "parameter" in variable:
        return names.index(variable["parameter"]), variable["scale"], variable["shift"], 0, 0, 0
    starts = pool.add(variable["starts"])[0] if "starts" in variable else -1
    values, count = pool.add(variable["values"])
    return names.index("nobs"), 1, 0, starts, count, values
