"""Lays a bundle's data out in flat arrays of numbers, as C needs them."""

import math
import re
from collections.abc import Sequence
from typing import Any

from cvgen.model.parameter import Parameter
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
    names, pool = data["parameters"], _Pool()
    values = [(k, v) for r in data["routes"] for k, listed in r["values"].items() for v in listed]
    values += data["defaults"].items()
    words = list(dict.fromkeys(v for _, v in values if v is None or isinstance(v, str)))
    codes = {word: _FIRST_WORD - i for i, word in enumerate(words)}
    texts = {parameter.name for parameter in statistic.parameters if _is_text(parameter)}
    named = dict.fromkeys(v for name, v in values if v in codes and name not in texts)
    macros = {word: re.sub("[^A-Z0-9]", "_", f"{prefix}_{word}".upper()) for word in named}

    steps, routes = [], []
    for route in data["routes"]:
        own: list[tuple[int, str, Sequence[float]]] = []
        own += [(_ONE_OF, k, [codes.get(v, v) for v in vs]) for k, vs in route["values"].items()]
        own += [(_ROUND, name, ()) for name in route["rounded"]]
        own += [(_WITHIN, name, ends) for name, ends in route["ranges"].items()]
        if "nobs" in route["ranges"]:
            own.append((_RESIDUE, "nobs", (route["modulus"], *route["residues"])))
        own += [(_SET, name, [value]) for name, value in route["at"].items()]
        steps.append([(kind, names.index(name), *pool.add(row)) for kind, name, row in own])
        routes.append((route["output"], len(own), route["surface"]))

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

    return {
        "fields": [_field(p, data["defaults"], codes) for p in statistic.parameters],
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


def _field(parameter: Parameter, defaults: dict[str, Any], codes: dict[Any, int]) -> dict[str, Any]:
    name, text = parameter.name, _is_text(parameter)
    default = defaults.get(name, "" if text else math.nan)
    return {
        "name": name + "_" * bool(_RESERVED.fullmatch(name)),
        "text": text,
        "default": default if text else codes.get(default, default),
    }


def _variable(variable: dict[str, Any], names: list[str], pool: _Pool) -> tuple[float, ...]:
    """Its parameter, scale and shift, then where its starts are, their count, and its values."""
    if "parameter" in variable:
        return names.index(variable["parameter"]), variable["scale"], variable["shift"], 0, 0, 0
    starts = pool.add(variable["starts"])[0] if "starts" in variable else -1
    values, count = pool.add(variable["values"])
    return names.index("nobs"), 1, 0, starts, count, values
