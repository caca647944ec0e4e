"""Fourier transforms and convolutions of any length, one series in each lane.

The transform is Stockham's self-sorting form of the mixed-radix algorithm. A length with a large
prime factor goes through a convolution (Bluestein 1970).
"""

from collections.abc import Callable

import numpy as np

from cvgen.lanes.arrays import LaneArray, clear, complex_zeros, flat, lanes
from cvgen.lanes.compile import inlined, kernel, routine
from cvgen.lanes.values import Lanes, conj, make_complex
from cvgen.processes.fractional.binomial import smooth_length

# Overwrites each sample of an array [batch, time, series, lane].
Transform = Callable[[np.ndarray], None]

_LARGEST_RADIX = 43  # beyond this a convolution is the faster way
_SINE_OF_THIRD = 0.75**0.5


def convolution(weights: np.ndarray) -> Transform:
    """Filters each series by ``weights``, which is as long as it, with zeros before the start."""
    # Turned through a right angle, the terms that wrap around land in the imaginary part, so the
    # series needs no padding to twice its length (Crandall and Fagin 1994).
    nobs, size = len(weights), smooth_length(len(weights))
    turn = np.exp(0.5j * np.pi * np.arange(nobs) / size)
    gain = np.fft.fft(weights * turn, size) / size
    radices, roots = _plan(size)
    return lambda samples: _convolve(samples, turn, gain, radices, roots)


def fourier_coordinates(nobs: int) -> Transform:
    """Gives one series on the orthonormal basis 1, cos λ₁t, -sin λ₁t, cos λ₂t, -sin λ₂t, ..."""
    count = nobs // 2 + 1
    scale = np.where(2 * np.arange(count) % nobs, 2 / nobs, 1 / nobs) ** 0.5 + 0j
    radices, roots = _plan(nobs)
    chirp = gain = np.empty(0, dtype=complex)
    if radices.max() > _LARGEST_RADIX:
        size = smooth_length(nobs + count)
        radices, roots = _plan(size)
        chirp = np.exp(-1j * np.pi * (np.arange(nobs) ** 2 % (2 * nobs)) / nobs)
        lags = np.arange(1 - nobs, count)
        weights = np.zeros(size, dtype=complex)
        weights[lags] = chirp[abs(lags)].conj()
        gain = np.fft.fft(weights) / size
        scale *= chirp[:count]
    return lambda samples: _to_coordinates(samples, chirp, gain, scale, radices, roots)


def _plan(size: int) -> tuple[np.ndarray, np.ndarray]:
    """The radices of a transform, and the roots of unity."""
    radices, rest = [], size
    for radix in (4, *range(2, _LARGEST_RADIX + 1)):
        while rest % radix == 0:
            radices.append(radix)
            rest //= radix
    if rest > 1:
        radices.append(rest)
    return np.array(radices, dtype=np.int64), np.exp(-2j * np.pi * np.arange(size) / size)


@inlined
def _times_i(z: Lanes) -> Lanes:
    return make_complex(-z.imag, z.real)


# A pass splits each of `stride` interleaved transforms into `radix` shorter ones.
@routine
def _pass_2(x: LaneArray, y: LaneArray, stride: int, roots: np.ndarray) -> None:
    gap = len(x) // 2
    for start in range(0, gap, stride):
        for i in range(start, start + stride):
            a, b = x[i], x[i + gap]
            y[start + i] = a + b
            y[start + i + stride] = (a - b) * roots[start]


@routine
def _pass_3(x: LaneArray, y: LaneArray, stride: int, roots: np.ndarray) -> None:
    gap = len(x) // 3
    for start in range(0, gap, stride):
        for i in range(start, start + stride):
            b, c, to = x[i + gap], x[i + 2 * gap], 2 * start + i
            both, odd = b + c, _times_i(b - c)
            even = x[i] - 0.5 * both
            y[to] = x[i] + both
            y[to + stride] = (even - _SINE_OF_THIRD * odd) * roots[start]
            y[to + 2 * stride] = (even + _SINE_OF_THIRD * odd) * roots[2 * start]


@routine
def _pass_4(x: LaneArray, y: LaneArray, stride: int, roots: np.ndarray) -> None:
    gap = len(x) // 4
    for start in range(0, gap, stride):
        for i in range(start, start + stride):
            to = 3 * start + i
            even, odd = x[i] + x[i + 2 * gap], x[i + gap] + x[i + 3 * gap]
            y[to] = even + odd
            y[to + 2 * stride] = (even - odd) * roots[2 * start]
            even, odd = x[i] - x[i + 2 * gap], _times_i(x[i + gap] - x[i + 3 * gap])
            y[to + stride] = (even - odd) * roots[start]
            y[to + 3 * stride] = (even + odd) * roots[3 * start]


@routine
def _pass_odd(x: LaneArray, y: LaneArray, stride: int, roots: np.ndarray, radix: int) -> None:
    """Folds terms k and radix - k into a sum and a difference, which take real weights."""
    size, gap, half = len(x), len(x) // radix, radix // 2
    for start in range(0, gap, stride):
        for i in range(start, start + stride):
            to, total = (radix - 1) * start + i, x[i]
            for k in range(gap, (half + 1) * gap, gap):
                a, b = x[i + k], x[i + size - k]
                x[i + k], x[i + size - k] = a + b, _times_i(a - b)
                total += a + b
            y[to] = total
            for r in range(1, half + 1):
                even, odd, angle = x[i], make_complex(0.0, 0.0), 0
                for k in range(1, half + 1):
                    angle += r * gap - (size if angle + r * gap >= size else 0)
                    even += x[i + k * gap] * roots[angle].real
                    odd += x[i + size - k * gap] * roots[angle].imag
                y[to + r * stride] = (even + odd) * roots[r * start]
                y[to + (radix - r) * stride] = (even - odd) * roots[(radix - r) * start]


@routine
def _transform(
    x: LaneArray, spare: LaneArray, radices: np.ndarray, roots: np.ndarray
) -> tuple[LaneArray, LaneArray]:
    """Σ x[t] exp(-2πi jt / n). Returns the array that holds it, and the other one."""
    stride = np.int64(1)
    for radix in radices:
        if radix == 4:
            _pass_4(x, spare, stride, roots)
        elif radix == 3:
            _pass_3(x, spare, stride, roots)
        elif radix == 2:
            _pass_2(x, spare, stride, roots)
        else:
            _pass_odd(x, spare, stride, roots, radix)
        x, spare, stride = spare, x, stride * radix
    return x, spare


@routine
def _cyclic(
    x: LaneArray, spare: LaneArray, gain: np.ndarray, radices: np.ndarray, roots: np.ndarray
) -> LaneArray:
    """The conjugate of the cyclic convolution whose transform is multiplied by `gain`."""
    x, spare = _transform(x, spare, radices, roots)
    for j in range(len(x)):
        x[j] = conj(x[j] * gain[j])
    return _transform(x, spare, radices, roots)[0]


@kernel
def _convolve(
    samples: np.ndarray, turn: np.ndarray, gain: np.ndarray, radices: np.ndarray, roots: np.ndarray
) -> None:
    batches = lanes(samples)
    x, spare = complex_zeros(len(roots)), complex_zeros(len(roots))
    for batch in range(len(batches)):
        sample = batches[batch]
        nobs, nseries = sample.shape
        for series in range(nseries):
            for t in range(nobs):
                x[t] = sample[t, series] * turn[t]
            clear(x[nobs:])
            y = _cyclic(x, spare, gain, radices, roots)
            for t in range(nobs):
                sample[t, series] = (y[t] * turn[t]).real


@kernel
def _to_coordinates(
    samples: np.ndarray,
    chirp: np.ndarray,
    gain: np.ndarray,
    scale: np.ndarray,
    radices: np.ndarray,
    roots: np.ndarray,
) -> None:
    batches = lanes(samples)
    x, spare = complex_zeros(len(roots)), complex_zeros(len(roots))
    for batch in range(len(batches)):
        series = flat(batches[batch])
        nobs = len(series)
        if len(chirp):
            for t in range(nobs):
                x[t] = series[t] * chirp[t]
            clear(x[nobs:])
            y = _cyclic(x, spare, gain, radices, roots)
            for j in range(len(scale)):
                y[j] = conj(y[j])
        else:
            for t in range(nobs):
                x[t] = series[t]
            y = _transform(x, spare, radices, roots)[0]
        series[0] = (y[0] * scale[0]).real
        for j in range(1, len(scale)):
            value = y[j] * scale[j]
            series[2 * j - 1] = value.real
            if 2 * j < nobs:
                series[2 * j] = value.imag
