"""Parameters, output and laws of Robinson's test."""

from dataclasses import replace

from cvgen.families.chi_square import ChiSquare
from cvgen.families.seasons import SEASONAL, TREND, fits_constant
from cvgen.model.lazy import Lazy
from cvgen.model.parameter import NOBS, PERIOD, Parameter, Params, require_nobs
from cvgen.model.statistic import Law, Output, Statistic, Wording, cell_by_cell, is_limit
from cvgen.model.surface_form import Cycle, Linear, SurfaceForm, Variables, products
from cvgen.processes.fractional.definition import D1, D2, FRACTIONAL, check_growth
from cvgen.processes.walks.definition import WHITE_NOISE

_KERNEL = f"{__package__}.kernel"

_NOISE_NOTE = (
    "In finite samples the law depends a little on the noise's autoregressive coefficient; "
    "this is the law where it is zero."
)


def has_terms(params: Params) -> bool:
    """Whether deterministic terms are fitted. Only through them does the law depend on d1, d2."""
    return bool(params["seasonal"] or params["trend"] != "n")


def _outputs(params: Params) -> tuple[Output, ...]:
    return (Output("R", "upper"),)


def _hypotheses(params: Params) -> Wording:
    noise = {"white": "white noise", "ar1": "an AR(1)", "sar1": "a seasonal AR(1)"}[params["noise"]]
    differences = f"(1 - L)^{params['d1']:g} (1 - L^{params['period']})^{params['d2']:g}"
    return {"R": (f"{differences} leaves {noise}", "other orders of integration")}


def _check(params: Params) -> None:
    # On k whole years ψ₂ takes k // 2 values. It needs one more than the terms that it is
    # regressed on: a constant, and with seasonal noise that noise's score.
    years = 6 if params["noise"] == "sar1" else 4
    require_nobs("robinson", params, max(years * params["period"], 16), "period", "noise")
    check_growth(params)


def _law(params: Params, output: str) -> Law:
    if is_limit(params):
        return Law(params, output)
    spelling = dict(params)
    if not has_terms(params):
        spelling.update(d1=0.0, d2=0.0)
    elif params["trend"] == "n":  # the dummies span a constant
        spelling.update(trend="c")
    return Law(spelling, output, "" if params["noise"] == "white" else _NOISE_NOTE)


def _surface(params: Params) -> SurfaceForm:
    """One surface for each residue of nobs modulo the period, together with its negative.

    gcd(period, nobs) sets how many frequencies are left out, and the residue sets how near the
    others lie to the seasonal ones.

    The score's bias is of order log(nobs) / √nobs, so no polynomial reaches the limit: a surface
    has no anchor, and ends at its longest sample.
    """
    if is_limit(params):
        return SurfaceForm()
    period = params["period"]
    residues = tuple(sorted({params["nobs"] % period, -params["nobs"] % period}))
    # In whole years the printed form is far from its limit, and takes one more term.
    steep = not params["centre"] and residues == (0,)
    terms = products(n=[-0.5, -1, -1.5, -2, -3] if steep else [-0.5, -1, -1.5, -2])
    variables: Variables = {"n": Linear("nobs")}
    if len(residues) == 2:  # the dummies tell a residue from its negative in short samples
        variables["late"] = Cycle(tuple(float(2 * extra > period) for extra in range(period)))
        terms.append({"late": 1, "n": -2})
    return SurfaceForm(variables, terms, period, residues, anchored=False)


ROBINSON = Statistic(
    name="robinson",
    title="Robinson's test of seasonal and long-run fractional integration",
    parameters=(
        NOBS,
        PERIOD,
        D1,
        D2,
        Parameter(
            "noise",
            str,
            "white",
            choices=("white", "ar1", "sar1"),
            doc="the filtered series is white noise, an AR(1) or a seasonal AR(1)",
        ),
        TREND,
        SEASONAL,
        Parameter("centre", bool, True, doc="centre the score; false is the printed form"),
    ),
    outputs=_outputs,
    check=_check,
    null=lambda params: (FRACTIONAL, {"d1": params["d1"], "d2": params["d2"]}),
    plain=Lazy(f"{__package__}.plain", "robinson"),
    null_fit=Lazy(f"{__package__}.null", "robinson"),
    kernel=cell_by_cell(Lazy(_KERNEL, "robinson"), _outputs),
    limit=cell_by_cell(Lazy(_KERNEL, "limit"), _outputs),
    law=_law,
    exact=lambda params, output: ChiSquare(2) if is_limit(params) else None,
    surface=_surface,
    hypotheses=_hypotheses,
    scale_free=True,
    level_free=fits_constant,
)

# Under the null the filtered series is white noise, and so are its Fourier coordinates. Drawing
# those gives the same law with no filter and no transform, on draws that all (d1, d2) share.
FROM_COORDINATES = replace(
    ROBINSON,
    name="robinson_from_coordinates",
    null=lambda params: (WHITE_NOISE, {}),
    plain=None,
    kernel=cell_by_cell(Lazy(_KERNEL, "from_coordinates"), _outputs),
)
