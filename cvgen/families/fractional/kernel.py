"""Robinson's statistic across lanes.

The series is filtered and put on an orthonormal Fourier basis. There the deterministic terms are
projected out, and each sum over the periodogram is a weighted sum of squared coordinates.
"""

import numpy as np

from cvgen.families.fractional.design import all_terms, frequencies, leading_terms
from cvgen.lanes.arrays import LaneArray, flat, lanes, zeros
from cvgen.lanes.compile import inlined, kernel, routine
from cvgen.lanes.layout import allocate
from cvgen.lanes.random import normal_pair, open_stream
from cvgen.lanes.values import Lanes, abs2, spread
from cvgen.model.parameter import Params
from cvgen.model.statistic import Kernel, LimitKernel
from cvgen.processes.fractional.binomial import difference
from cvgen.processes.fractional.fourier import fourier_coordinates
from cvgen.processes.fractional.kernel import fractional_filter


def robinson(params: Params) -> Kernel:
    whiten = fractional_filter(params["d1"], params["d2"], params["period"], params["nobs"])
    transform, test = fourier_coordinates(params["nobs"]), from_coordinates(params)

    def run(samples: np.ndarray, out: np.ndarray) -> None:
        series = allocate(*samples.shape[:-1])
        series[...] = samples
        whiten(series)
        transform(series)
        test(series, out)

    return run


def from_coordinates(params: Params) -> Kernel:
    """The statistic, from samples that are the Fourier coordinates of the filtered series."""
    at = frequencies(np.arange(1, params["nobs"] + 1) // 2, params)
    centre, autoregressive = params["centre"], params["noise"] != "white"
    mean = at.psi.sum(axis=1, keepdims=True) / at.size if centre else 0.0
    psi = (at.psi - mean) * at.scored
    sums = np.vstack([at.counted, psi])
    weights = np.vstack([sums, sums * at.cosine, at.scored, at.cosine])
    basis = _basis(params)
    constants = basis.T.copy(), basis, weights, psi @ psi.T, at.size, autoregressive, centre
    return lambda samples, out: _score_test(samples, out, *constants)


def limit(params: Params) -> LimitKernel:
    return _chi_square


def _basis(params: Params) -> np.ndarray:
    """Orthonormal columns that span the filtered terms, in Fourier coordinates."""
    nobs, leading = params["nobs"], leading_terms(params)
    filtered = difference(difference(leading, params["d2"], params["period"]), params["d1"], 1)
    transform = np.fft.rfft(all_terms(filtered, params))
    transform[:, 1 : (nobs + 1) // 2] *= np.sqrt(2)
    coordinates = np.delete(transform.view(float), 1, axis=1)[:, :nobs]
    return np.ascontiguousarray(np.linalg.qr(coordinates.T)[0])


@routine
def _quadratic_form(a1: Lanes, a2: Lanes, m11: Lanes, m12: Lanes, m22: Lanes) -> Lanes:
    """a' M⁻¹ a in two dimensions."""
    return (a1 * a1 * m22 - 2.0 * a1 * a2 * m12 + a2 * a2 * m11) / (m11 * m22 - m12 * m12)


@routine
def _epsilon_sums(tau: Lanes, weights: np.ndarray) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Σ ε, Σ ε², Σ ε ψ₁ and Σ ε ψ₂, where ε is the score of the noise's coefficient, halved."""
    psi1, psi2, scored, cosine = weights[1], weights[2], weights[6], weights[7]
    total = squares = with1 = with2 = spread(0.0)
    for t in range(len(cosine)):
        if scored[t]:
            epsilon = (cosine[t] - tau) / (1.0 + tau * (tau - 2.0 * cosine[t]))
            total += epsilon
            squares += epsilon * epsilon
            with1 += epsilon * psi1[t]
            with2 += epsilon * psi2[t]
    return total, squares, with1, with2


@inlined
def _three_dots(x: LaneArray, rows: np.ndarray, first: int) -> tuple[Lanes, Lanes, Lanes]:
    """The products of x with three rows, in one pass. Past the end, the last row repeats."""
    last = len(rows) - 1
    second, third = min(first + 1, last), min(first + 2, last)
    a = b = c = spread(0.0)
    for t in range(len(x)):
        a += x[t] * rows[first, t]
        b += x[t] * rows[second, t]
        c += x[t] * rows[third, t]
    return a, b, c


@routine
def _product(matrix: np.ndarray, x: LaneArray, out: LaneArray) -> None:
    """A plain matrix times a vector. `out` has two spare entries."""
    for i in range(0, len(matrix), 3):
        out[i], out[i + 1], out[i + 2] = _three_dots(x, matrix, i)


@kernel
def _score_test(
    samples: np.ndarray,
    out: np.ndarray,
    by_term: np.ndarray,
    by_coordinate: np.ndarray,
    weights: np.ndarray,
    gram: np.ndarray,
    size: int,
    autoregressive: bool,
    centre: bool,
) -> None:
    """The rows of `weights` are (counted, ψ₁, ψ₂), those times the cosine, scored, the cosine."""
    batches, results = lanes(samples), lanes(out)
    coefficients, power, sums = zeros(len(by_term) + 2), zeros(len(by_coordinate) + 2), zeros(8)
    for batch in range(len(batches)):
        z = flat(batches[batch])
        _product(by_term, z, coefficients)
        _product(by_coordinate, coefficients[: len(by_term)], power)
        for t in range(len(z)):
            power[t] = abs2(z[t] - power[t])
        _product(weights[: 6 if autoregressive else 3], power[: len(z)], sums)
        total, a1, a2 = sums[0], sums[1], sums[2]
        m11, m12, m22 = spread(gram[0, 0]), spread(gram[0, 1]), spread(gram[1, 1])
        if autoregressive:
            lagged, b1, b2 = sums[3], sums[4], sums[5]
            tau = lagged / total
            # Dividing by the noise's spectrum multiplies by 1 + τ² - 2τ cosine.
            total *= 1.0 - tau * tau
            a1 += tau * (tau * a1 - 2.0 * b1)
            a2 += tau * (tau * a2 - 2.0 * b2)
            epsilon, squares, with1, with2 = _epsilon_sums(tau, weights)
            if centre:  # ε is orthogonal to the whitened periodogram, so only its mean enters
                squares -= epsilon * epsilon / size
                shift = total * epsilon / (size * squares)
                a1 += with1 * shift
                a2 += with2 * shift
            m11 -= with1 * with1 / squares
            m12 -= with1 * with2 / squares
            m22 -= with2 * with2 / squares
        form = _quadratic_form(a1, a2, m11, m12, m22)
        results[0, batch] = 0.5 * size * size * form / (total * total)


@kernel
def _chi_square(key: np.ndarray, first: int, out: np.ndarray) -> None:
    results = lanes(out)[0]
    for batch in range(len(results)):
        a, b = normal_pair(open_stream(key, first + batch, 0))
        results[batch] = a * a + b * b
