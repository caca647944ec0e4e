"""The test of given cointegrating vectors, as a statistic that can be pickled and bootstrapped."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from cvgen.families.chi_square import ChiSquare
from cvgen.families.cointegration import null
from cvgen.families.cointegration.definition import SEASONAL_VECM, check_model
from cvgen.families.cointegration.specification import ranks_by_harmonic, width
from cvgen.families.cointegration.system import (
    choose_order,
    concentrate,
    estimate,
    terms,
    vector_test,
)
from cvgen.lanes.layout import allocate, from_lanes
from cvgen.model.errors import DataError
from cvgen.model.parameter import Params
from cvgen.model.statistic import Kernel, Law, Output, Statistic, Wording


@dataclass(frozen=True, eq=False)
class VectorTest:
    """The null that the columns of `known` are cointegrating vectors, with `df` restrictions.

    `words` states that null for the user.
    """

    known: np.ndarray
    df: int
    words: str

    def statistic(self) -> Statistic:
        return Statistic(
            SEASONAL_VECM.name,
            "Likelihood-ratio test of a cointegrating vector",
            SEASONAL_VECM.parameters,
            self.outputs,
            check=check_model,
            null_fit=partial(null.seasonal_vecm, known=self.known),
            kernel=self.kernel,
            law=self.law,
            exact=self.exact,
            hypotheses=self.hypotheses,
            scale_free=True,
            level_free=SEASONAL_VECM.level_free,
        )

    def outputs(self, params: Params) -> tuple[Output, ...]:
        return (Output("LR", "upper", params["harmonic"]),)

    def hypotheses(self, params: Params) -> Wording:
        return {"LR": (self.words, "it does not")}

    def law(self, params: Params, output: str) -> Law:
        return SEASONAL_VECM.law(params, output)

    def exact(self, params: Params, output: str) -> ChiSquare:
        return ChiSquare(self.df)

    def kernel(self, cells: Sequence[Params]) -> Kernel:
        """That of ``seasonal_vecm`` for one whole vector at rank 1. Else each sample is fitted."""
        [params], vector = cells, self.known[:, 0]
        rank = ranks_by_harmonic(params)[params["harmonic"]]
        if rank > 1 or len(vector) != width(params, params["harmonic"]):
            return partial(self._one_by_one, params)
        given = {**params, "vector": tuple(vector.real), "vector_imag": tuple(vector.imag)}
        assert SEASONAL_VECM.kernel is not None
        whole = SEASONAL_VECM.kernel([given])
        names = [output.name for output in SEASONAL_VECM.outputs(given)]

        def ratio_alone(samples: np.ndarray, out: np.ndarray) -> None:
            whole(samples, values := allocate(len(names), len(samples)))
            out[0] = values[names.index("LR")]

        return ratio_alone

    def _one_by_one(self, params: Params, samples: np.ndarray, out: np.ndarray) -> None:
        ratios = [self._ratio(sample, params) for sample in from_lanes(samples)]
        out[0] = np.reshape(ratios, out.shape[1:])

    def _ratio(self, sample: np.ndarray, params: Params) -> float:
        method, cap = params["method"], params["max_iterations"]
        try:
            system = concentrate(terms(sample, params, choose_order(sample, params)))
            fitted = estimate(system, ranks_by_harmonic(params), method, cap)
            return vector_test(system, fitted, method, params["harmonic"], self.known, cap)[0]
        except (DataError, np.linalg.LinAlgError):
            return np.nan
