"""Every built-in statistic, by name."""

from importlib import import_module

from cvgen.model.errors import ParameterError, unknown_name
from cvgen.model.statistic import Statistic

# The statistic "name" is the constant NAME in its family's definition.py.
_FAMILIES = {
    "stability": ("cvm", "cvm2", "busetti", "canova_hansen", "nyblom_harvey"),
    "unit_root": ("dickey_fuller", "hegy"),
    "seasonal_break": ("hegy_break", "franses_vogelsang"),
    "periodic": (
        "perron_vogelsang",
        "periodicity",
        "boswijk_franses",
        "periodic_break",
        "periodic_variance_ratio",
        "periodic_msb",
        "periodic_cointegration",
    ),
    "cointegration": ("seasonal_rank", "seasonal_vecm"),
    "fractional": ("robinson",),
}
STATISTICS = {name: family for family, names in _FAMILIES.items() for name in names}


def find_statistic(name: str | Statistic) -> Statistic:
    """The built-in statistic of that name. A user's own passes through."""
    if isinstance(name, Statistic):
        return name
    if not isinstance(name, str) or name not in STATISTICS:
        raise ParameterError(unknown_name("statistic", name, STATISTICS))
    definition = import_module(f"cvgen.families.{STATISTICS[name]}.definition")
    statistic: Statistic = getattr(definition, name.upper())
    return statistic
