"""``cvgen.tabulate``: from a statistic and a range of lengths to a checked table."""

import math
import os
import shlex
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from cvgen.display.progress import spell_seconds
from cvgen.engine.design.experiment import Experiment
from cvgen.engine.execution import Resources, execute
from cvgen.engine.grid_bias import grid_biases
from cvgen.engine.store.location import locate
from cvgen.engine.store.stored_run import read_manifest
from cvgen.families.registry import find_statistic
from cvgen.model.errors import TableError, warn
from cvgen.model.parameter import Parameter, describe, params_key
from cvgen.model.statistic import Statistic
from cvgen.tables.choosing import describe_limits, has_stated_limit
from cvgen.tables.fit import Fit
from cvgen.tables.observing import diverging, provenance
from cvgen.tables.planning import Plan
from cvgen.tables.request import Request, read_request
from cvgen.tables.shipped import is_built_in
from cvgen.tables.surfaces.fitting import FittedSurface
from cvgen.tables.validate import SEED, TOLERANCES, Validation, Validator
from cvgen.tables.waiting import long_wait, say

REPLICATIONS = 1_000_000

_REPLICATIONS = Parameter("replications", int, minimum=1000, maximum=10**9)
# The check simulates this many points of each surface, and more for each further range.
_POINTS, _MORE_POINTS, _REPEAT = 3, 2, 2


def tabulate(
    statistic: str | Statistic,
    *,
    nobs: float | Sequence[float] | None = None,
    replications: int = REPLICATIONS,
    seed: int = 0,
    outputs: str | Sequence[str] | None = None,
    store: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: Any = None,
    powers: Any = None,
    **options: Any,
) -> Fit:
    """Make a table of a statistic's null distribution over a range of sample sizes, and check it.

    Parameters
    ----------
    statistic : str or Statistic
        A built-in name, or what `cvgen.statistic` or `cvgen.functional` made.
    nobs : pair of int, or list of int
        The shortest and the longest series. With ``math.inf`` the table reaches the limit law. One
        number tabulates one length. Three or more are the lengths to simulate: five or more get a
        surface, and fewer are tabulated one by one. A functional takes none.
    replications : int, optional
        For each simulated sample size. The default gives a 5% test its size to about 0.02 points.
    seed : int, optional
        Sets the draws. The check uses other ones.
    outputs : str or list of str, optional
        The outputs to tabulate. The default is all that have a null distribution.
    store, workers, client : optional
        As for `cvgen.run`. With a store, the same call resumes, or adds replications.
    progress : bool, optional
        False hides the progress and the findings, which go to standard error. If your statistic
        has a parameter of this name, the value goes to that.
    powers : list of float, optional
        The powers of ``1 / nobs`` to fit, in place of those that cvgen would choose. If your
        statistic has a parameter of this name, the value goes to that.
    **options
        The statistic's other parameters. A list gives several values, and a pair in parentheses,
        such as ``lags=(0, 8)``, gives a range. Up to two options that are real numbers may be
        ranges. A single value becomes the table's default.

    Returns
    -------
    Fit
        A table with ``distribution(output, **params)``, ``test(data)``, ``summary()``, ``plot()``
        and ``save(path)``. `cvgen.export` takes it too.

    Notes
    -----
    cvgen chooses the sample sizes, simulates them, and fits response surfaces. It then measures
    the true size of the 10%, 5% and 1% tests on fresh draws between those sample sizes, and warns
    if one is off. A statistic of your own is checked in both tails if it takes both signs, or if
    the table spans a real parameter, over which ``interval`` could invert it.

    References
    ----------
    MacKinnon, J. G. (1996). Numerical distribution functions for unit root and cointegration
    tests. Journal of Applied Econometrics 11, 601-618.

    Examples
    --------
    >>> table = cvgen.tabulate("hegy", nobs=(70, 200), period=7, lags=0, replications=10_000)
    >>> value = table.distribution("t_0", nobs=100).critical_value(0.05)
    """
    found = find_statistic(statistic)
    own = any(parameter.name == "progress" for parameter in found.parameters)
    if own and progress is not None:
        options["progress"] = progress
    if powers is not None and any(parameter.name == "powers" for parameter in found.parameters):
        options["powers"], powers = powers, None
    listed = [outputs] if isinstance(outputs, str) else outputs
    job = Tabulation(read_request(found, nobs, options, powers), listed, replications, seed)
    shown = own or progress is None or bool(progress)
    table = job.carry_out(store, Resources(workers, client), shown)
    for sentence in table.provenance.findings if shown else ():
        say(sentence)
    return table


@dataclass(frozen=True)
class Tabulation:
    """All that sets the numbers of a table."""

    request: Request
    outputs: Sequence[str] | None
    replications: int
    seed: int

    def __post_init__(self) -> None:
        object.__setattr__(self, "replications", _REPLICATIONS.clean(self.replications))

    def carry_out(
        self, store: str | os.PathLike[str] | None, resources: Resources, progress: bool
    ) -> Fit:
        """Plan, simulate, fit and check."""
        statistic = self.request.statistic
        storage = None if store is None else locate(store)
        manifest = None if storage is None else read_manifest(storage)
        stored = [entry.cell for entry in manifest.experiment.entries] if manifest else []
        plan = Plan(self.request, self.outputs, self.replications, self.seed, stored)
        experiment = plan.experiment
        if progress:
            _announce(experiment)
        run = execute(
            experiment, storage, resources, progress, plan.grown if plan.may_grow else None
        )
        fits, notes = plan.fits(run), []
        if plan.adopted:
            notes.append("It builds on the cells of its store, and would differ without them.")
        if unsettled := diverging(run):
            if not fits:
                raise TableError(unsettled[0])
            notes.append(f"{unsettled[0]} The table leaves that limit out.")
            warn(notes[-1])
        for bias in grid_biases(run, resources, progress):
            notes.append(str(bias))
            warn(notes[-1])
        notes += describe_limits(self.request, fits)
        if all(cell.compiled for cell in run.cells) and resources.client is None:
            resources = replace(resources, threads_only=True)
        two_sided = self._two_sided(fits)
        validation = self._check(fits, two_sided, resources, progress)
        made = provenance(run, run.experiment.name, self.seed, self._command())
        covered = ", ".join(self._covered(fits)) or "the default options"
        findings = (f"It covers {covered}.", *notes, *_verdict(validation, self.request, two_sided))
        if validation.failed:
            worst = validation.decisive
            warn(
                f"The table of {statistic.name} misses its level: the {worst.level:.0%} test of "
                f"{worst} has size {worst.percent}. {self._remedies(fits)}"
            )
        built_in = is_built_in(statistic)
        return Fit(
            statistic.name,
            statistic.title,
            self.request.parameters,
            replace(made, findings=findings),
            tuple(fit.surface for fit in fits),
            tuple(fits),
            built_in=built_in,
            validation=validation,
            _code=None if built_in else statistic,
        )

    def _remedies(self, fits: Sequence[FittedSurface]) -> str:
        """What may mend a table that misses its level. What the user stated comes first."""
        statistic, remedies = self.request.statistic, []
        if any(has_stated_limit(statistic, fit) for fit in fits):
            remedies.append(f"Check that {statistic.name} does tend to the law given as limit=.")
        if self.request.powers:
            remedies.append("The powers may be the wrong ones: without them, cvgen chooses.")
        remedies.append("A narrower range, or a longer shortest sample, is easier to fit.")
        return " ".join(remedies)

    def _two_sided(self, fits: Sequence[FittedSurface]) -> set[str]:
        """The outputs of a user's statistic whose tables may be read in both tails.

        Those are all that `interval` can invert, and any that take both signs, as a t-ratio does.
        """
        if not self.request.statistic.general_surface:
            return set()
        invertible = any(isinstance(low, float) for low, _ in self.request.ranges.values())
        outputs = set()
        for fit in fits:
            low, high = fit.surface.curve(fit.points[0]).ppf(np.array([0.01, 0.99]))
            if invertible or low < 0 < high:
                outputs.add(fit.surface.output)
        return outputs

    def _check(
        self,
        fits: Sequence[FittedSurface],
        two_sided: set[str],
        resources: Resources,
        progress: bool,
    ) -> Validation:
        # A table of few replications is held only to the precision that they can give.
        tolerances = {
            level: max(tolerance, 2 * math.sqrt(level * (1 - level) / self.replications))
            for level, tolerance in TOLERANCES.items()
        }
        return Validator(self.request.statistic, resources, tolerances, progress, two_sided).check(
            [fit.surface for fit in fits],
            min(self.replications, REPLICATIONS),
            _POINTS + _MORE_POINTS * len(self.request.ranges),
            _REPEAT,
            SEED + 2 if self.seed in (SEED, SEED + 1) else SEED,
        )

    def _covered(self, fits: Sequence[FittedSurface]) -> list[str]:
        """The request, but with the lengths that the surfaces do reach."""
        words = self.request.words()
        if not self.request.shortest:
            return words
        regions = [fit.surface.region.ranges.get("nobs", (math.inf, math.inf)) for fit in fits]
        finite = [high for low, high in regions if low < math.inf]
        if self.request.sizes and all(low == high for low, high in regions):
            words[0] = f"nobs={','.join(map(str, sorted({low for low, _ in regions})))}"
        elif finite:
            words[0] = f"nobs={self.request.lengths[0]}"
            words[0] += f"..{max(finite)}" if max(finite) > self.request.lengths[0] else ""
            words[0] += ",inf" if len(finite) < len(regions) and max(finite) < math.inf else ""
        return words

    def _command(self) -> str:
        """What remakes the table. Only Python can name a statistic that is not installed."""
        request, name = self.request, self.request.statistic.name
        by_name = is_built_in(request.statistic) or request.statistic.package
        if by_name and request.typeable:
            words = ["cvgen", "tabulate", name, *(self.outputs or ()), *request.words()]
            words += [word for power in request.powers or () for word in ("--power", f"{power:g}")]
            words += ["--replications", str(self.replications), "--seed", str(self.seed)]
            return shlex.join([*words, "-o", f"{name}_table.json"])
        arguments = [*request.arguments(), f"replications={self.replications}", f"seed={self.seed}"]
        arguments += [f"outputs={list(self.outputs)!r}"] if self.outputs else []
        named = repr(name) if by_name else name
        return f"cvgen.tabulate({', '.join([named, *arguments])})"


def _announce(experiment: Experiment) -> None:
    """Say how much there is to do. The cost of a cell is taken to grow with its length."""
    cells, count = [entry.cell for entry in experiment.entries], experiment.entries[0].replications
    say(f"tabulating {cells[0].statistic.name}: {len(cells):,} cells of {count:,} replications.")
    finite = sorted((c for c in cells if c.process), key=lambda cell: cell.params["nobs"])
    typical = (finite or cells)[len(finite) // 2]
    steps = sum(c.params["nobs"] for c in finite) + sum(
        sum(c.grids.steps) for c in cells if c.grids
    )
    share = steps / typical.params["nobs"] if finite else len(cells)
    if seconds := long_wait(typical, round(count * share), workers=1):
        say(f"one core would take about {spell_seconds(seconds)}, before the check of the size.")


def _verdict(validation: Validation, request: Request, two_sided: set[str]) -> list[str]:
    """A sentence on the worst size at each level, and one on what those sizes show."""
    places = {params_key(check.params) for check in validation.checks}
    points = f"{len(places):,} points" if len(places) > 1 else "its one point"
    varied = [*request.shortest, *request.ranges, *(k for k, v in request.values.items() if v[1:])]
    tails = ""
    if two_sided:
        is_all = two_sided == {check.surface.output for check in validation.checks}
        tails = (
            ", in both tails" if is_all else f", in both tails for {', '.join(sorted(two_sided))}"
        )
    sentences = [f"Its sizes were measured on fresh draws at {points}{tails}."]
    for worst in map(validation.worst_at, validation.levels):
        point = {
            name: float(f"{value:.4g}") if isinstance(value, float) else value
            for name, value in worst.params.items()
        }
        output = "" if worst.surface.output == "statistic" else f"for {worst.surface.output} "
        sentences.append(
            f"The worst size of a {worst.level:.0%} test is {worst.percent}{worst.in_tail}, "
            f"{output}at {describe(point, *varied)}."
        )
    return [*sentences, validation.conclusion]
