"""How large a break is, in the units of the series."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cvgen.inference.trial import Trial


class BrokenMeans(NamedTuple):
    """A least squares fit of seasonal means that shift at the break, with the test's trend.

    Attributes
    ----------
    path
        The fitted value at each date.
    shifts
        Each season's mean after the break less its mean before. Seasons count from the first row.
    slopes
        Nothing without a trend; else its slope, and its change at the break if it has one.
    """

    path: np.ndarray
    shifts: np.ndarray
    slopes: np.ndarray


def broken_means(trial: Trial, break_index: int) -> BrokenMeans:
    """The fit in the user's units. Model 1 has one trend, model 2 two, and other tests none."""
    y, period = trial.values[:, 0], trial.params["period"]
    times = np.arange(len(y))
    trends = [times, np.maximum(times + 1 - break_index, 0)][: trial.params.get("model", 0)]
    columns = np.column_stack([y, *trends])
    # Taking out the mean of each season in each regime spares a matrix of dummies.
    groups = times % period + period * (times >= break_index)
    means = pd.DataFrame(columns).groupby(groups).mean().to_numpy()
    centred = columns - means[groups]
    slopes = np.linalg.lstsq(centred[:, 1:], centred[:, 0])[0]
    intercepts = means[:, 0] - means[:, 1:] @ slopes
    path = intercepts[groups] + columns[:, 1:] @ slopes
    scale, shifts = trial.scale[0], intercepts[period:] - intercepts[:period]
    return BrokenMeans(path * scale + trial.level[0], shifts * scale, slopes * scale)


def break_size(trial: Trial, break_index: float) -> dict[str, pd.DataFrame]:
    """The size of the break in each season, as an entry of a result's details.

    The ``shift`` of the means suits a series that is stationary around them. Where there are unit
    roots the means wander, and the ``jump`` of the first year over the year before is more precise.
    """
    index, period = int(break_index), trial.params["period"]
    fit, y = broken_means(trial, index), trial.values[:, 0]
    changes = (y[period:] - y[:-period]) * trial.scale[0]
    usual = changes[: index - period].mean() if len(fit.slopes) else 0.0
    # The first of these belongs to the season of the first row after the break.
    jumps = changes[index - period : index] - usual
    columns = {"shift": fit.shifts, "jump": np.roll(jumps, index)}
    if len(fit.slopes) == 2:
        columns["slope_change"] = np.full(period, fit.slopes[1])
    return {"break": trial.sample.by_season(**columns)}
