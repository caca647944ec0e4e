import json
from collections import Counter
from functools import partial

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

import cvgen

matplotlib.use("agg")


def trending(rng, rank, nobs=600):
    walks = rng.normal(size=(nobs, rank)).cumsum(axis=0)
    return (np.pad(walks, ((0, 0), (0, 3 - rank))) + rng.normal(size=(nobs, 3))) @ np.tri(3).T


@pytest.mark.parametrize("rank", [0, 1, 2, 3])
def test_the_number_of_common_trends_is_found(rank):
    rng, count = np.random.default_rng(rank), 40
    selections = (cvgen.select_rank("nyblom_harvey", trending(rng, rank)) for _ in range(count))
    chosen = Counter(selection.ranks["statistic"] for selection in selections)
    assert chosen[rank] / count > 0.95 - 3 * np.sqrt(0.05 * 0.95 / count)


def test_each_frequency_gets_its_own_rank():
    rng = np.random.default_rng(1)
    at_pi = (-1.0) ** np.arange(400) * rng.normal(size=400).cumsum()
    data = np.outer(at_pi, [0.1, 0.2]) + rng.normal(size=(400, 2))
    selection = cvgen.select_rank(cvgen.busetti, data, period=4, level=0.01)
    assert (selection.ranks["h1"], selection.ranks["h2"]) == (0, 1)
    assert selection.results[1].statistics == cvgen.busetti(data, period=4, rank=1).statistics

    frame = selection.to_frame()
    assert {name: rank for rank, name in frame.index[frame["selected"]]} == selection.ranks
    assert json.loads(json.dumps(selection.to_dict()))["ranks"] == selection.ranks
    assert "first rank not rejected at 1%" in selection.summary()
    assert "limit law" in selection._repr_html_()
    figure = selection.plot()
    assert list(figure.axes[0].lines[1].get_ydata()) == [r.pvalues["h2"] for r in selection.results]
    pyplot.close(figure)


@pytest.mark.parametrize(
    ("test", "options", "message"),
    [
        ("hegy", {}, "no rank to select"),
        (partial(cvgen.hegy, lags=0), {}, "hegy has no rank"),
        ("seasonal_vecm", {}, "Select the ranks with seasonal_rank"),
        ("cvm", {}, "is a law"),
        ("busseti", {}, "Did you mean 'busetti'"),
        ("busetti", {"rank": 1}, "leave it out"),
        ("busetti", {"level": 5}, "level must be"),
        ("busetti", {"bandwith": 5}, "Did you mean 'bandwidth'"),
    ],
)
def test_mistakes_are_named(test, options, message):
    with pytest.raises(cvgen.CvgenError, match=message):
        cvgen.select_rank(test, cvgen.dataset("UKconinc"), **options)


def test_a_rank_is_rejected_just_below_the_level_and_retained_just_above():
    samples = (trending(np.random.default_rng(seed), 0, nobs=100)[:, :1] for seed in range(50))
    data = next(y for y in samples if 0.1 < cvgen.nyblom_harvey(y).pvalues["statistic"] < 0.4)
    pvalue = cvgen.nyblom_harvey(data).pvalues["statistic"]
    for factor, rank in ((0.999, 0), (1.001, 1)):
        selection = cvgen.select_rank("nyblom_harvey", data, level=factor * pvalue)
        assert selection.ranks == {"statistic": rank}
