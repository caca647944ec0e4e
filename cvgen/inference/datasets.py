"""Three small public data sets."""

from importlib.resources import files

import pandas as pd

from cvgen.model.errors import ParameterError, unknown_name

_DATASETS = {
    "UKconinc": (
        "Q",
        "UK real consumption (conl) and disposable income (incl), in logs. Hylleberg, Engle, "
        "Granger and Yoo (1990), as distributed in the R package urca (GPL >= 2).",
    ),
    "UKgas": (
        "Q",
        "UK gas consumption, in millions of therms. Durbin and Koopman (2001), as distributed "
        "in R's datasets package (GPL).",
    ),
    "AirPassengers": (
        "M",
        "International airline passengers, in thousands. Box and Jenkins' series G, as "
        "distributed in R's datasets package (GPL).",
    ),
}


def dataset(name: str) -> pd.DataFrame:
    """Load a bundled data set. None is seasonally adjusted.

    Parameters
    ----------
    name : {"UKconinc", "UKgas", "AirPassengers"}
        UK consumption and income in logs, 1955Q1 to 1984Q4; UK gas consumption, 1960Q1 to 1986Q4;
        or airline passengers, 1949-01 to 1960-12.

    Returns
    -------
    DataFrame
        With a ``PeriodIndex``. The columns are ``conl`` and ``incl`` for UKconinc, and ``value``
        for the others. ``attrs["credit"]`` says where the numbers come from.
    """
    if not isinstance(name, str) or name not in _DATASETS:
        raise ParameterError(unknown_name("data set", name, _DATASETS))
    freq, credit = _DATASETS[name]
    with (files("cvgen.inference") / "data" / f"{name}.csv").open("rb") as file:
        frame = pd.read_csv(file, index_col="date").astype(float)
    frame.index = pd.PeriodIndex(frame.index, freq=freq)
    frame.attrs["credit"] = credit
    return frame
