"""Picks the check values of an export: a few requests, with cvgen's own answers."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from cvgen.exports.routes import Route
from cvgen.model.parameter import Params

# Some lie between the tabulated probabilities, so that interpolation is checked too.
_LEVELS = (0.05, 0.01, 0.1, 0.0137, 0.333, 0.2)


@dataclass(frozen=True)
class Check:
    """For this request, `critical_value` belongs to `level` and `pvalue` to `x`."""

    output: str
    parameters: Params
    level: float
    critical_value: float
    x: float
    pvalue: float


def checks(routes: Sequence[Route], names: Sequence[str]) -> Iterator[Check]:
    """Checks that are spread over the routes. `names` are those of the parameters, in order."""
    for turn, level in enumerate(_LEVELS):
        chosen = routes[turn * (len(routes) - 1) // (len(_LEVELS) - 1)]
        if (request := _request_on(chosen, turn)) is None:
            continue
        route = next(r for r in routes if r.output == chosen.output and r.takes(request))
        curve = route.surface.curve(route.point(request) or {})
        lower = route.surface.tail == "lower"
        # An exact law and its export agree in full only at the tabulated probabilities.
        level = round(level, 2) if route.exact else level
        value = float(curve.ppf(level if lower else 1 - level))
        x = _kept(value) if route.exact else float(f"{value:.3g}")
        pvalue = float(curve.cdf(x) if lower else curve.sf(x))
        parameters = {name: request[name] for name in names}
        yield Check(route.output, parameters, level, _kept(value), x, _kept(pvalue))


def _request_on(route: Route, turn: int) -> Params | None:
    request = {name: values[turn % len(values)] for name, values in route.values.items()}
    ranges = dict(route.region.ranges)
    lengths = ranges.pop("nobs", None)
    request |= {name: low + (high - low) / 2 for name, (low, high) in ranges.items()}
    if lengths is None:
        return request
    low, high = map(int, lengths)
    tried = ({**request, "nobs": n} for n in range(min(low + 37 * (turn + 1), high), low - 1, -1))
    return next(filter(route.takes, tried), None)


def _kept(number: float) -> float:
    return float(f"{number:.12g}")
