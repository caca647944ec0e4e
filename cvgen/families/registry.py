"""Every built-in statistic, by name."""

from cvgen.model.errors import ParameterError, unknown_name
from cvgen.model.lazy import discover, pickle_by_name
from cvgen.model.statistic import Statistic

STATISTICS = discover(__package__, Statistic)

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
    return list(STATISTICS)


def find_statistic(name: str | Statistic) -> Statistic:
    """The built-in statistic of that name. A user's own passes through."""
    if isinstance(name, Statistic):
        return name
    if not isinstance(name, str) or name not in STATISTICS:
        raise ParameterError(unknown_name("statistic", name, STATISTICS))
    return STATISTICS[name]


pickle_by_name(Statistic, STATISTICS, find_statistic)
