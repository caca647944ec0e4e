import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cvgen.cli.assignments import read_assignments
from cvgen.model.errors import ParameterError
from cvgen.model.parameter import NOBS, PERIOD, Parameter, complete

LAGS = Parameter("lags", int, "aic", minimum=0, choices=("aic",))
MATRIX = Parameter("covariance", float, None, ndim=2)


def test_equal_values_get_one_spelling():
    cleaned = [PERIOD.clean(value) for value in (4, 4.0, np.int32(4), np.float32(4))]
    assert repr(cleaned) == "[4, 4, 4, 4]"
    assert NOBS.clean(np.inf) == math.inf
    assert MATRIX.clean(np.eye(2)) == MATRIX.clean([[1, 0], [0, 1]]) == ((1.0, 0.0), (0.0, 1.0))


@pytest.mark.parametrize(
    ("parameter", "value"),
    [(PERIOD, v) for v in (52.18, 1, 10**400, True, "4", None, math.inf, math.nan, [4])]
    + [(LAGS, "bic"), (NOBS, -math.inf), (MATRIX, [[1, 2], [3]])],
)
def test_a_bad_value_is_refused_by_name(parameter, value):
    with pytest.raises(ParameterError, match=f"{parameter.name} must be"):
        parameter.clean(value)


def test_a_misspelt_or_missing_name_is_explained():
    with pytest.raises(ParameterError, match="Did you mean 'lags'"):
        complete("hegy", [NOBS, LAGS], {"nobs": 50, "lag": 1})
    with pytest.raises(ParameterError, match="hegy needs nobs"):
        complete("hegy", [NOBS, LAGS], {})


VALUES = st.integers() | st.floats(allow_nan=False) | st.booleans() | st.sampled_from(["ct", "n"])


@given(st.dictionaries(st.sampled_from("abc"), VALUES | st.lists(VALUES, min_size=2)))
def test_assignments_read_back_what_python_prints(values):
    assert read_assignments(f"{name}={value}" for name, value in values.items()) == values


@pytest.mark.parametrize("words", [["lags"], ["=4"], ["lags="], ["a=1", "a=2"]])
def test_a_malformed_assignment_is_refused(words):
    with pytest.raises(ParameterError):
        read_assignments(words)
