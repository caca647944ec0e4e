"""Every statistic that has a name: the built-in ones, and those of installed packages."""

from cvgen.model.errors import ParameterError
from cvgen.model.lazy import discover, pickle_by_name
from cvgen.model.plug_ins import PlugIns
from cvgen.model.statistic import Statistic

STATISTICS = discover(__package__, Statistic)
# `cvgen test` finds these functions by name too, though none is a statistic.
_OTHER_TESTS = ("differences", "robinson_region", "seasonal_change")
PLUGGED_STATISTICS = PlugIns("cvgen.statistics", Statistic, STATISTICS, _OTHER_TESTS)

# The names that a user's statistic may not have.
# This list never grows: a program may have taken a later name before cvgen did, and keeps it.
RESERVED_STATISTICS = (
    *("cvm", "cvm2", "busetti", "canova_hansen", "nyblom_harvey", "dickey_fuller", "hegy"),
    *("hegy_break", "franses_vogelsang", "perron_vogelsang", "periodicity", "boswijk_franses"),
    *("periodic_break", "periodic_variance_ratio", "periodic_msb", "periodic_cointegration"),
    *("seasonal_rank", "seasonal_vecm", "robinson"),
)


def statistic_names() -> list[str]:
    """Every name that `find_statistic` knows."""
    return list(dict.fromkeys([*STATISTICS, *PLUGGED_STATISTICS.declared()]))


def find_statistic(name: str | Statistic) -> Statistic:
    """The statistic of that name, built in or plugged in. A user's own passes through."""
    if isinstance(name, Statistic):
        return name
    if isinstance(name, str) and name in STATISTICS:
        PLUGGED_STATISTICS.warn_of_clash(name)
        return STATISTICS[name]
    if callable(name):
        raise ParameterError(
            f"{getattr(name, '__name__', name)} is a plain function. Give a statistic's name, or "
            "declare the function with @cvgen.statistic(tail=...) or @cvgen.functional(tail=...)."
        )
    return PLUGGED_STATISTICS.find(name)


pickle_by_name(Statistic, STATISTICS, find_statistic)
