"""The regressors of a response surface, as data that every export can evaluate."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import product


@dataclass(frozen=True)
class Linear:
    """The variable ``scale * parameter + shift``. The surface runs over that parameter."""

    parameter: str
    shift: float = 0.0
    scale: float = 1.0


@dataclass(frozen=True)
class Steps:
    """A variable that rises in steps with a finite ``nobs``, such as an automatic bandwidth."""

    rule: Callable[[int], int]


@dataclass(frozen=True)
class Cycle:
    """The variable ``values[nobs % len(values)]``, for a law that moves with the last season."""

    values: tuple[float, ...]


Variables = dict[str, Linear | Steps | Cycle]


@dataclass(frozen=True)
class SurfaceForm:
    """How quantiles vary over the parameters that a surface spans.

    Parameters that no `Linear` variable names are held fixed: each of their values has a surface
    of its own. The default form spans nothing, so it tabulates each cell as it is.

    Attributes
    ----------
    variables
        By name.
    terms
        The regressors beside the constant. Each is a product of powers of the variables, so
        ``{"m": 1, "n": -2}`` is m/n². At ``nobs=inf`` a term in ``nobs`` is zero.
    modulus, residues
        Where the law jumps with the calendar: the surface holds only where ``nobs % modulus``
        is among the residues.
    anchored
        Whether the limit law closes the surface. If not, it ends at its longest sample.
    piece
        Where the law jumps at some sample sizes: cells of different pieces get different surfaces.
    by_output
        The forms of the outputs whose laws move differently from the others.
    finer_terms
        Further regressors, which are fitted only to a run that has cells to spare for them.
    """

    variables: Mapping[str, Linear | Steps | Cycle] = field(default_factory=dict)
    terms: Sequence[Mapping[str, float]] = ()
    modulus: int = 1
    residues: tuple[int, ...] = (0,)
    anchored: bool = True
    piece: int = 0
    by_output: Mapping[str, "SurfaceForm"] = field(default_factory=dict)
    finer_terms: Sequence[Mapping[str, float]] = ()

    def of(self, output: str) -> "SurfaceForm":
        """The form of one output."""
        return self.by_output.get(output, self)

    @property
    def spanned(self) -> set[str]:
        """The parameters that it runs over."""
        return {v.parameter if isinstance(v, Linear) else "nobs" for v in self.variables.values()}


def products(**powers: Sequence[float]) -> list[dict[str, float]]:
    """A term for each combination of the variables' powers. A power of 0 leaves a variable out."""
    combinations = (zip(powers, chosen, strict=True) for chosen in product(*powers.values()))
    return [{name: power for name, power in pairs if power} for pairs in combinations]


def inverse_powers(lost: int = 0, degree: int = 3) -> SurfaceForm:
    """A polynomial in 1 / (nobs - lost), the form of MacKinnon (1996)."""
    terms = products(n=range(-1, -degree - 1, -1))
    return SurfaceForm({"n": Linear("nobs", shift=-lost)}, terms)
