"""The stability statistics of one sample, in NumPy."""

import numpy as np

from cvgen.families.least_squares import residuals, triangle
from cvgen.families.seasons import dummies, harmonics, waves
from cvgen.families.stability.definition import bandwidth_of, frequency_outputs
from cvgen.families.stability.design import Design, busetti_design, nyblom_harvey_design
from cvgen.model.parameter import Params


def busetti(sample: np.ndarray, params: Params) -> dict[str, float]:
    """Equations (15), (17) and (19) of Busetti (2003)."""
    values = _by_frequency(sample, busetti_design(params))
    names = [output.name for output in frequency_outputs(params)]
    return dict(zip(names, [*values, sum(values)], strict=True))


def nyblom_harvey(sample: np.ndarray, params: Params) -> dict[str, float]:
    """The same statistic at frequency zero. For one series it is KPSS."""
    return {"statistic": _by_frequency(sample, nyblom_harvey_design(params))[0]}


def canova_hansen(sample: np.ndarray, params: Params) -> dict[str, float]:
    """The trigonometric form of Canova and Hansen (1995), with its robust covariance."""
    period, times = params["period"], np.arange(len(sample))
    errors = _errors(sample, dummies(times, period))
    scores = {f"h{h}": errors * waves(times, period, h) for h in harmonics(period)}
    scores["joint"] = np.hstack(list(scores.values()))
    bandwidth = bandwidth_of(params)
    return {name: float(_roots(u, bandwidth, "real").sum()) for name, u in scores.items()}


def _errors(series: np.ndarray, regressors: np.ndarray) -> np.ndarray:
    """An orthonormal basis of the residuals, which the statistics cannot tell from them."""
    triangle(np.hstack([regressors, series]))
    return np.asarray(np.linalg.qr(residuals(series, regressors))[0])


def _by_frequency(sample: np.ndarray, design: Design) -> list[float]:
    values = []
    for stage in design.stages:
        filtered = np.column_stack([np.convolve(y, stage.weights, "valid") for y in sample.T])
        errors = _errors(filtered, stage.regressors)
        for h in stage.harmonics:
            wave = waves(np.arange(len(errors)), design.period, h)
            turned = errors * (wave @ [1, -1j][: wave.shape[1]])[:, None]
            smallest = _roots(turned, design.bandwidth, design.form)[: -design.rank or None]
            values.append(wave.shape[1] * float(smallest.sum()))
    return values


def _roots(scores: np.ndarray, bandwidth: int, form: str) -> np.ndarray:
    """The roots of det(C - l Ω) = 0, rising: C from partial sums, Ω the long-run covariance."""
    rows = len(scores)
    sums = scores.cumsum(axis=0)
    c = sums.T @ sums.conj() / rows**2
    omega = scores.T @ scores.conj() / rows
    for lag in range(1, min(bandwidth, rows - 1) + 1):
        gamma = scores[lag:].T @ scores[:-lag].conj() / rows
        omega += (1 - lag / (bandwidth + 1)) * (gamma + gamma.conj().T)
    if form != "hermitian":
        c = c.real
    if form == "real":
        omega = omega.real
    values, vectors = np.linalg.eigh(omega)
    triangle((vectors * np.sqrt(np.abs(values))).conj().T)
    white = vectors / np.sqrt(values)
    return np.linalg.eigvalsh(white.conj().T @ c @ white)
