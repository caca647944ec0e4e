import math

import numpy as np
import pytest
from scipy import stats

import cvgen
from cvgen.model.errors import ParameterError
from cvgen.tables.distribution import Distribution
from cvgen.tables.lookup import distributions
from cvgen.tables.surfaces.curve import PROBABILITIES, QuantileCurve


def normal(tail, source):
    law, errors = stats.norm(), None
    if source == "table":
        law, errors = QuantileCurve(law.ppf(PROBABILITIES), tail), PROBABILITIES.copy
    return Distribution("z", "z", {}, tail, source, source, "", _law=law, _errors=errors)


@pytest.fixture(params=[(t, s) for t in ("lower", "upper") for s in ("exact", "table")], ids=str)
def law(request):
    return normal(*request.param)


def test_the_tail_sets_the_side(law):
    sign = -1 if law.tail == "lower" else 1
    assert law.critical_value(0.05) == pytest.approx(sign * 1.644854)
    assert law.pvalue(sign * 2.326348) == pytest.approx(0.01, abs=1e-6)
    assert law.cdf(law.ppf(0.3141)) == pytest.approx(0.3141)


def test_numbers_give_numbers_and_arrays_keep_their_shape(law):
    for method in (law.critical_value, law.pvalue, law.cdf, law.ppf, law.standard_error):
        assert type(method(0.2)) is float
        assert method([[0.1, 0.2, 0.3]]).tolist() == [[method(p) for p in (0.1, 0.2, 0.3)]]
        assert method([]).shape == (0,)


def test_a_pvalue_is_never_zero_or_one(law):
    least = 0.0001 if law.source == "table" else 1e-12
    assert sorted(law.pvalue([-math.inf, math.inf])) == [least, 1 - least]
    assert law.is_bound([-50, 0, 3, 50, math.nan]).tolist() == [True, False, False, True, False]
    assert math.isnan(law.pvalue(math.nan))


def test_the_standard_error_is_that_of_the_critical_value():
    assert normal("lower", "table").standard_error(0.05) == pytest.approx(0.05)
    assert normal("upper", "table").standard_error(0.05) == pytest.approx(0.95)
    assert normal("upper", "exact").standard_error(0.05) == 0


@pytest.mark.parametrize("level", [0, 1, 5, -0.1, math.nan, [0.05, 2], "0.05", None, True, 1j])
def test_a_level_that_is_no_probability_is_refused(law, level):
    with pytest.raises(ParameterError, match="level must be"):
        law.critical_value(level)


def test_a_table_is_not_extrapolated_beyond_its_last_quantile():
    with pytest.raises(ParameterError, match=r"from 0\.0001 to 0\.9999"):
        normal("lower", "table").critical_value(0.00001)


def test_an_exact_law_comes_first():
    law = cvgen.distribution("busetti", "joint", nobs=math.inf)
    assert (law.source, law.note) == ("exact", "")
    assert law.critical_value(0.05) == cvgen.distribution("cvm", df=3).critical_value(0.05)
    assert list(distributions("busetti", {"nobs": np.inf})) == ["h1", "h2", "joint"]


@pytest.mark.parametrize(
    ("arguments", "params", "message"),
    [
        (["hegyy"], {}, "Did you mean 'hegy'"),
        (["hegy"], {"nobs": 100}, "Name one of hegy's outputs"),
        (["hegy", "lags"], {"nobs": 100}, "by-product"),
        (["hegy", "t_0"], {}, "needs nobs"),
        (["hegy", "t_0"], {"nobs": 10**9}, "nobs must be"),
    ],
)
def test_a_mistake_is_named(arguments, params, message):
    with pytest.raises(ParameterError, match=message):
        cvgen.distribution(*arguments, **params)


def test_a_bound_on_a_cramer_von_mises_pvalue_is_true():
    """With two degrees of freedom the upper tail is 2 Σ (-1)^(k+1) exp(-k²π²x/2)."""
    law = cvgen.distribution("cvm", df=2)
    x = np.linspace(4, 7, 301)
    true, given, bound = 2 * np.exp(-(np.pi**2) * x / 2), law.pvalue(x), law.is_bound(x)
    assert 0 < bound.sum() < len(x)
    assert (true[bound] < 1.01 * given[bound]).all()
    np.testing.assert_allclose(given[~bound], true[~bound], rtol=0.01)


@pytest.mark.parametrize(
    ("name", "params"), [("cvm", {}), ("cvm2", {}), ("periodic_msb", {"nobs": np.inf})]
)
def test_a_level_beyond_a_laws_resolution_is_refused(name, params):
    law = cvgen.distribution(name, **params or {"df": 1})
    assert law.pvalue(law.critical_value(1e-10)) == pytest.approx(1e-10, rel=0.01)
    with pytest.raises(cvgen.CvgenError, match="from 1e-11"):
        law.critical_value(1e-12)
