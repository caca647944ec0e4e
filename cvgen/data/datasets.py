"""Three small public data sets."""

from pathlib import Path

import pandas as pd

from cvgen.model.errors import ParameterError, unknown_name

DATASETS = {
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


def dataset_path(name: str) -> Path:
    """The CSV file of a bundled data set."""
    return Path(__file__).with_name("bundled") / f"{name}.csv"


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

    References
    ----------
    Hylleberg, S., Engle, R. F., Granger, C. W. J. and Yoo, B. S. (1990). Seasonal integration and
    cointegration. Journal of Econometrics 44, 215-238.

    Durbin, J. and Koopman, S. J. (2001). Time Series Analysis by State Space Methods. Oxford
    University Press.

    Examples
    --------
    >>> uk = cvgen.dataset("UKconinc")
    >>> list(uk.columns), len(uk)
    (['conl', 'incl'], 120)
    """
    if not isinstance(name, str) or name not in DATASETS:
        raise ParameterError(unknown_name("data set", name, DATASETS))
    freq, credit = DATASETS[name]
    frame = pd.read_csv(dataset_path(name), index_col="date").astype(float)
    frame.index = pd.PeriodIndex(frame.index, freq=freq)
    frame.attrs["credit"] = credit
    return frame
