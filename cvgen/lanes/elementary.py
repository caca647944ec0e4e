"""Logarithm, exponential, sine and cosine across lanes: branch-free polynomials in float64.

The coefficients are Chebyshev fits, highest power first, with errors under 5e-17.
"""

import math

from cvgen.lanes.compile import inlined, routine
from cvgen.lanes.values import Lanes, floor, from_bits, polynomial, to_bits, where

# log((1 + s) / (1 - s)) / s in s², for s² ≤ 0.0295
_LOG = (
    0.14809710360655276,
    0.1531252814836419,
    0.18183631680229329,
    0.22222197056726048,
    0.2857142876064168,
    0.3999999999930234,
    0.6666666666666765,
    2.0,
)
# sin(πx / 2) / x and cos(πx / 2) in x², for |x| ≤ 1/2
_SINE = (
    5.633933781537854e-08,
    -3.59864335298231e-06,
    0.0001604411507421909,
    -0.004681754132340976,
    0.07969262624604301,
    -0.6459640975062443,
    1.5707963267948966,
)
_COSINE = (
    4.6552961874867623e-07,
    -2.520013526428479e-05,
    0.000919259950041661,
    -0.02086348073494657,
    0.25366950789986475,
    -1.2337005501361513,
    1.0,
)
# Taylor's series of exp(x), for |x| ≤ log(2) / 2
_EXP = tuple(1.0 / math.factorial(k) for k in range(13, -1, -1))

_LOG_2 = math.log(2.0)
_MANTISSA = 2**52 - 1
_ONE = 0x3FF0000000000000
_ROOT_HALF = 0x3FE6A09E667F3BCD
_TWO_TO_52 = 0x4330000000000000


@inlined
def log_positive(x: Lanes) -> Lanes:
    """The logarithm of a finite x of at least 1e-307, unchecked."""
    # The offset splits x into 2^k m with m between √½ and √2.
    bits = to_bits(x) + (_ONE - _ROOT_HALF)
    k = from_bits((bits >> 52) | _TWO_TO_52) - (2.0**52 + 1023.0)
    m = from_bits((bits & _MANTISSA) + _ROOT_HALF)
    s = (m - 1.0) / (m + 1.0)
    return k * _LOG_2 + s * polynomial(s * s, _LOG)


@routine
def log(x: Lanes) -> Lanes:
    """The logarithm; NaN unless x is positive and finite."""
    return where((x > 0.0) & (x < math.inf), log_positive(x), math.nan)


@routine
def exp(x: Lanes) -> Lanes:
    """The exponential; zero below -708 and inf above 709."""
    k = floor(x / _LOG_2 + 0.5)
    power = from_bits(to_bits(k + (2.0**52 + 1023.0)) << 52)
    value = power * polynomial(x - k * _LOG_2, _EXP)
    return where(x < -708.0, 0.0, where(x > 709.0, math.inf, value))


@inlined
def quarter_turn(x: Lanes) -> tuple[Lanes, Lanes]:
    """The cosine and sine of πx / 2, for |x| ≤ 1/2."""
    square = x * x
    return polynomial(square, _COSINE), x * polynomial(square, _SINE)
