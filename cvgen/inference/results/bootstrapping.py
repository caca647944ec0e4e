"""Gives a result the p-values of its bootstrap."""

from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from cvgen.inference.checks.diagnostics import advice, warn
from cvgen.inference.checks.drawn_law import DrawnLaw, Draws
from cvgen.inference.checks.null_words import describe_model, gate_note, near_unit_root
from cvgen.inference.results.fields import Fields, judged
from cvgen.model.errors import DataError, ParameterError
from cvgen.model.parameter import Parameter, valid_seed

F = TypeVar("F", bound=Fields)

REPLICATIONS = Parameter("replications", int, 9999, minimum=19, maximum=10**8)
METHOD = Parameter("method", str, "arma", choices=("arma", "sieve"))

_SIEVE_AND_MA = (
    "The p-values may be unreliable, because the errors have a large moving average, which a "
    'sieve does not copy: use method="arma".'
)


def bootstrapped(result: F, replications: Any, seed: Any, method: Any) -> F:
    """The result, judged against draws from its null model."""
    replications, method = REPLICATIONS.clean(replications), METHOD.clean(method)
    seed, trial, tabulated = valid_seed(seed), result._trial, result._tabulated or result
    if trial is None or trial.statistic.null_fit is None:
        raise ParameterError(
            f"cvgen does not know how to fit a model under the null of {result.test}, so it has "
            "no bootstrap. Simulate its law under a process like your data with cvgen.simulate."
        )
    try:
        fit = trial.statistic.null_fit(trial.sample.values, trial.params, result.byproducts, method)
    except np.linalg.LinAlgError:
        raise DataError(
            f"The null model of {result.test} is singular on these data, so there is nothing to "
            "draw from. Use the table's p-values, or a longer sample."
        ) from None

    from cvgen.inference.checks.bootstrap import draw_statistics  # it loads Numba

    drawn = draw_statistics(trial.statistic, trial.params, fit.model, replications, seed)
    laws = {}
    for name, law in tabulated.laws.items():
        draws = Draws(drawn[law.output], law.tail)
        if 2 * draws.failures > replications:
            raise DataError(
                f"{result.test} failed on {draws.failures:,} of {replications:,} draws, as the "
                "residuals are too few or mostly zero. Use the table's p-values."
            )
        origin = f"wild bootstrap, method {method!r}, {replications:,} draws, seed {seed}"
        origin += f", of which {draws.failures:,} failed and count as extreme" * bool(
            draws.failures
        )
        about = law.statistic, law.output, law.params, law.tail
        laws[name] = DrawnLaw(*about, "bootstrap", origin, "", _law=draws)

    checks = tabulated._checks
    unmended = advice([check for check in checks if not check.bootstrap_helps])
    large_ma = method == "sieve" and any(c.flagged and c.name == "ma" for c in checks)
    warning = unmended or near_unit_root(fit.model.errors) or _SIEVE_AND_MA * large_ma
    warn(warning * bool(checks))
    of_laws = {law.note for law in tabulated.laws.values()}
    return replace(
        result,
        **judged(result.statistics, laws),
        notes=(*(note for note in tabulated.notes if note not in of_laws), *gate_note(fit.model)),
        warning=warning,
        null_model=describe_model(fit.model),
        _tabulated=tabulated,
    )
