"""Fourier transforms and convolutions of any length, one series in each lane.

The transform is the mixed-radix algorithm of Gentleman and Sande (1966), in place. It leaves the
frequencies in digit-reversed order, from which its transpose starts, so nothing is ever sorted.
A length with a large prime factor goes through a convolution (Bluestein 1970).
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cvgen.lanes.arrays import LaneArray, clear, complex_zeros, flat, lanes
from cvgen.lanes.compile import inlined, kernel, routine
from cvgen.lanes.values import Lanes, conj, make_complex
from cvgen.processes.fractional.binomial import smooth_length

# Overwrites each sample of an array [batch, time, series, lane].
Transform = Callable[[np.ndarray], None]

_LARGEST_RADIX = 61  # beyond this a convolution is the faster way
_SINE_OF_THIRD = 0.75**0.5


class _Plan(NamedTuple):
    radices: np.ndarray
    roots: np.ndarray  # of unity
    order: np.ndarray  # the frequency that ends up in each place


def convolution(weights: np.ndarray) -> Transform:
    """Filters each series by ``weights``, which is as long as it, with zeros before the start."""
    # Turned through a right angle, the terms that wrap around land in the imaginary part, so the
    # series needs no padding to twice its length (Crandall and Fagin 1994).
    nobs, size = len(weights), smooth_length(len(weights))
    radices, roots, order = _plan(size)
    turn = np.exp(0.5j * np.pi * np.arange(nobs) / size)
    gain = np.fft.fft(weights * turn, size)[order] / size
    return lambda samples: _convolve(samples, turn, gain, radices, roots)


def fourier_coordinates(nobs: int) -> Transform:
    """Gives one series on the orthonormal basis 1, cos λ₁t, -sin λ₁t, cos λ₂t, -sin λ₂t, ..."""
    # An even length is packed into half as many complex numbers, whose transform Z has that of
    # the series in its terms j and -j.
    packed, j = nobs % 2 == 0, np.arange(nobs // 2 + 1)
    length = nobs // 2 if packed else nobs
    wanted: np.ndarray = np.array([j, -j]) % length if packed else np.array([j, j])
    odd = -1j * np.exp(-2j * np.pi * j / nobs)
    mixture = np.array([1 + odd, 1 - odd]) / 2 if packed else np.array([[1 + 0j], [0]])
    mixture = mixture * np.sqrt(np.where(2 * j % nobs, 2, 1) / nobs)
    radices, roots, order = _plan(length)
    places = np.argsort(order)[wanted]
    chirp = gain = np.empty(0, dtype=complex)
    if radices.max() > _LARGEST_RADIX:
        lags = np.arange(1 - length, int(wanted.max()) + 1)
        radices, roots, order = _plan(smooth_length(len(lags)))
        chirp = np.exp(-1j * np.pi * (np.arange(length) ** 2 % (2 * length)) / length)
        weights = np.zeros(len(roots), dtype=complex)
        weights[lags] = chirp[abs(lags)].conj()
        places, gain = wanted, np.fft.fft(weights)[order] / len(roots)
    return lambda samples: _to_coordinates(samples, chirp, gain, places, mixture, radices, roots)


def _plan(size: int) -> _Plan:
    radices, rest = [], size
    for radix in (4, *range(2, _LARGEST_RADIX + 1)):
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    if rest > 1 or not radices:
        radices.append(rest)
    roots = np.exp(-2j * np.pi * np.arange(size) / size)
    order = np.arange(size).reshape(radices[::-1]).T.ravel()
    return _Plan(np.array(radices, dtype=np.int64), roots, order)


@inlined
def _times_i(z: Lanes) -> Lanes:
    return make_complex(-z.imag, z.real)


@inlined
def _pair(series: LaneArray, t: int) -> Lanes:
    return make_complex(series[2 * t], series[2 * t + 1])


@inlined
def _turn(z: Lanes, roots: np.ndarray, angle: int) -> Lanes:
    return z * roots[angle] if angle else z


# A butterfly is the short transform of x[i], x[i + gap], ... Its term k is turned by k times one
# angle before it, and by k times another after it. One of the two angles is always zero.
@inlined
def _butterfly_2(x: LaneArray, i: int, gap: int, roots: np.ndarray, pre: int, post: int) -> None:
    a, b = x[i], _turn(x[i + gap], roots, pre)
    x[i] = a + b
    x[i + gap] = _turn(a - b, roots, post)


@inlined
def _butterfly_3(x: LaneArray, i: int, gap: int, roots: np.ndarray, pre: int, post: int) -> None:
    b, c = _turn(x[i + gap], roots, pre), _turn(x[i + 2 * gap], roots, 2 * pre)
    both, odd = b + c, _times_i(b - c)
    even = x[i] - 0.5 * both
    x[i] += both
    x[i + gap] = _turn(even - _SINE_OF_THIRD * odd, roots, post)
    x[i + 2 * gap] = _turn(even + _SINE_OF_THIRD * odd, roots, 2 * post)


@inlined
def _butterfly_4(x: LaneArray, i: int, gap: int, roots: np.ndarray, pre: int, post: int) -> None:
    b, d = _turn(x[i + gap], roots, pre), _turn(x[i + 3 * gap], roots, 3 * pre)
    both, odd = b + d, _times_i(b - d)
    a, c = x[i], _turn(x[i + 2 * gap], roots, 2 * pre)
    x[i] = a + c + both
    x[i + 2 * gap] = _turn(a + c - both, roots, 2 * post)
    x[i + gap] = _turn(a - c - odd, roots, post)
    x[i + 3 * gap] = _turn(a - c + odd, roots, 3 * post)


@inlined
def _butterfly_odd(
    x: LaneArray, i: int, gap: int, roots: np.ndarray, pre: int, post: int, folded: LaneArray
) -> None:
    """Folds terms k and radix - k into a sum and a difference, which take real weights."""
    radix, size = len(folded), len(roots)
    half, step = radix // 2 + 1, size // radix
    folded[0] = x[i]
    for k in range(1, half):
        a = _turn(x[i + k * gap], roots, k * pre)
        b = _turn(x[i + (radix - k) * gap], roots, (radix - k) * pre)
        folded[k], folded[radix - k] = a + b, _times_i(a - b)
        x[i] += a + b
    for r in range(1, half):
        even, odd, angle = folded[0], make_complex(0.0, 0.0), 0
        for k in range(1, half):
            angle += r * step - (size if angle + r * step >= size else 0)
            even += folded[k] * roots[angle].real
            odd += folded[radix - k] * roots[angle].imag
        x[i + r * gap] = _turn(even + odd, roots, r * post)
        x[i + (radix - r) * gap] = _turn(even - odd, roots, (radix - r) * post)


@routine
def _passes(
    x: LaneArray,
    length: int,
    radices: np.ndarray,
    roots: np.ndarray,
    back: int,
    spare: LaneArray,
) -> None:
    """Split transforms of this length by each radix in turn or, going `back`, join them."""
    for stage in range(len(radices)):
        radix = radices[len(radices) - 1 - stage if back else stage]
        gap = length if back else length // radix
        length = gap * radix if back else gap
        step = len(roots) // (gap * radix)
        for start in range(0, len(x), gap * radix):
            for j in range(gap):
                pre, post = back * j * step, (1 - back) * j * step
                if radix == 4:
                    _butterfly_4(x, start + j, gap, roots, pre, post)
                elif radix == 3:
                    _butterfly_3(x, start + j, gap, roots, pre, post)
                elif radix == 2:
                    _butterfly_2(x, start + j, gap, roots, pre, post)
                else:
                    _butterfly_odd(x, start + j, gap, roots, pre, post, spare[:radix])


@routine
def _transform(
    x: LaneArray, gain: np.ndarray, radices: np.ndarray, roots: np.ndarray, spare: LaneArray
) -> None:
    """Σ x[t] exp(-2πi jt / n); or, given a `gain`, the conjugate of the cyclic convolution."""
    forth, back, length = 0, 1, len(x) // radices[0]
    _passes(x, len(x), radices[:1], roots, forth, spare)
    for start in range(0, len(x), length):  # each part is finished while it is in the cache
        part = x[start : start + length]
        _passes(part, length, radices[1:], roots, forth, spare)
        if len(gain):
            for j in range(length):
                part[j] = conj(part[j] * gain[start + j])
            _passes(part, back, radices[1:], roots, back, spare)
    if len(gain):
        _passes(x, length, radices[:1], roots, back, spare)


@kernel
def _convolve(
    samples: np.ndarray, turn: np.ndarray, gain: np.ndarray, radices: np.ndarray, roots: np.ndarray
) -> None:
    batches = lanes(samples)
    x, spare = complex_zeros(len(roots)), complex_zeros(1)
    for batch in range(len(batches)):
        sample = batches[batch]
        nobs, nseries = sample.shape
        for series in range(nseries):
            for t in range(nobs):
                x[t] = sample[t, series] * turn[t]
            clear(x[nobs:])
            _transform(x, gain, radices, roots, spare)
            for t in range(nobs):
                sample[t, series] = (x[t] * turn[t]).real


@kernel
def _to_coordinates(
    samples: np.ndarray,
    chirp: np.ndarray,
    gain: np.ndarray,
    places: np.ndarray,
    mixture: np.ndarray,
    radices: np.ndarray,
    roots: np.ndarray,
) -> None:
    batches = lanes(samples)
    x, spare = complex_zeros(len(roots)), complex_zeros(_LARGEST_RADIX)
    for batch in range(len(batches)):
        series = flat(batches[batch])
        nobs = len(series)
        length = nobs if nobs % 2 else nobs // 2
        for t in range(length):
            x[t] = make_complex(series[t], 0.0) if nobs % 2 else _pair(series, t)
        clear(x[length:])
        for t in range(len(chirp)):
            x[t] *= chirp[t]
        _transform(x, gain, radices, roots, spare)
        for t in range(len(chirp)):
            x[t] = conj(x[t]) * chirp[t]
        for j in range(mixture.shape[1]):
            value = x[places[0, j]] * mixture[0, j] + conj(x[places[1, j]]) * mixture[1, j]
            series[max(2 * j - 1, 0)] = value.real
            if 0 < 2 * j < nobs:
                series[2 * j] = value.imag
