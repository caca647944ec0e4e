"""Every built-in statistic, by name."""

from cvgen.model.errors import ParameterError, unknown_name
from cvgen.model.lazy import discover, pickle_by_name
from cvgen.model.statistic import Statistic

STATISTICS = discover(__package__, Statistic)


def find_statistic(name: str | Statistic) -> Statistic:
    """The built-in statistic of that name. A user's own passes through."""
    if isinstance(name, Statistic):
        return name
    if not isinstance(name, str) or name not in STATISTICS:
        raise ParameterError(unknown_name("statistic", name, STATISTICS))
    return STATISTICS[name]


pickle_by_name(Statistic, STATISTICS, find_statistic)
