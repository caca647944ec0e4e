"""The parameters of the unobserved-components model: Busetti (2003), equations (2) to (7).

y_t is noise with the matrix `covariance`, plus a random-walk level, plus at each seasonal frequency
a cosine and a sine whose coefficients are random walks from zero. A q is the square root of a
signal-to-noise ratio: that walk's steps have q² times the covariance of the noise.
"""

import numpy as np

from cvgen.model.errors import ParameterError
from cvgen.model.lazy import Lazy
from cvgen.model.parameter import Parameter, Params
from cvgen.model.process import Process


def _check(params: Params) -> None:
    nseries, period = params["nseries"], params["period"]
    if (params["harmonic"] or 0) > period // 2:
        raise ParameterError(f"harmonic must be at most {period // 2} for period={period}.")
    if period == 1 and (params["q"] or params["q_other"]):
        raise ParameterError("A seasonal component needs a period of at least 2.")
    if params["q_other"] and params["harmonic"] is None:
        raise ParameterError("q applies at every frequency, so q_other at none: give a harmonic.")
    _check_covariance(params, "covariance", [nseries])
    _check_covariance(params, "seasonal_covariance", [nseries, 2 * nseries])


def _check_covariance(params: Params, name: str, sizes: list[int]) -> None:
    if params[name] is None:
        return
    matrix = np.array(params[name])
    if matrix.shape not in [(size, size) for size in sizes]:
        shapes = " or ".join(f"{size} by {size}" for size in sizes)
        raise ParameterError(f"{name} must be {shapes} for nseries={params['nseries']}.")
    tolerance = 1e-12 * np.abs(matrix).max()
    if np.abs(matrix - matrix.T).max() > tolerance or np.linalg.eigvalsh(matrix)[0] < -tolerance:
        raise ParameterError(f"{name} must be symmetric and positive semidefinite.")


UNOBSERVED_COMPONENTS = Process(
    "unobserved_components",
    "Noise, a random-walk level, and seasonal cycles with random-walk coefficients",
    (
        Parameter("q", float, 0.0, minimum=0, doc="root signal-to-noise ratio at the harmonic"),
        Parameter("harmonic", int, None, minimum=1, doc="where q applies; by default, everywhere"),
        Parameter("q_other", float, 0.0, minimum=0, doc="the same at the other harmonics"),
        Parameter("q_level", float, 0.0, minimum=0, doc="the same for the level"),
        Parameter("covariance", float, None, ndim=2, doc="of the noise; by default, the identity"),
        Parameter(
            "seasonal_covariance",
            float,
            None,
            ndim=2,
            doc="in place of covariance where q applies; at twice the size, of cosines then sines",
        ),
    ),
    Lazy("cvgen.processes.components.kernel", "unobserved_components"),
    _check,
)
