"""How many digits of a figure are worth printing."""

import math
import statistics
from collections.abc import Hashable, Sequence

from cvgen.engine.replications.evaluate import group_by
from cvgen.reports.figure import Figure
from cvgen.reports.spec import MOST_DIGITS

_LARGEST_FIXED = 1e9


class Digits:
    """The decimals of some figures: as given, or else set by their standard errors.

    Figures on one scale share their decimals: all rates, or one measure of one output.
    """

    def __init__(self, figures: Sequence[Figure], given: int | None = None) -> None:
        self._decimals = {
            _scale(group[0]): _decimals(group) if given is None else given
            for group in group_by(figures, _scale)
        }

    def spell(self, figure: Figure) -> tuple[str, str]:
        """Its value and its standard error."""
        decimals = self._decimals[_scale(figure)]
        return number(figure.value, decimals), number(figure.standard_error, decimals)


def number(value: float, decimals: int) -> str:
    """A number in fixed notation, where a zero has no sign."""
    if math.isnan(value):
        return "n/a"
    return f"{value:z.{decimals}f}" if abs(value) < _LARGEST_FIXED else f"{value:.1e}"


def _scale(figure: Figure) -> Hashable:
    return figure.unit or (figure.place["measure"], figure.place["output"])


def _decimals(figures: Sequence[Figure]) -> int:
    """Enough to show a third of the typical standard error, and every published digit."""
    unit = figures[0].unit
    errors = [f.standard_error for f in figures if 0 < f.standard_error < math.inf]
    # Rates near 0 and 1 have tiny errors, which say little about the others.
    typical = max if unit else statistics.median
    steps = [typical(errors) / 3 if errors else 0.001 * (unit or 1)]
    steps += [figure.printed.last_digit for figure in figures if figure.printed]
    return min(max(math.ceil(-math.log10(min(steps))), 0), MOST_DIGITS)
