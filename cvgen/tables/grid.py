"""Chooses the cells to simulate, so that their surfaces hold over all that was requested."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from cvgen.engine.replications.evaluate import group_by
from cvgen.model.errors import ParameterError
from cvgen.model.limits import MAX_NOBS
from cvgen.model.parameter import Params, describe, params_key
from cvgen.model.statistic import is_limit
from cvgen.model.surface_form import SurfaceForm
from cvgen.tables.request import Request
from cvgen.tables.shipped import has_limit
from cvgen.tables.surfaces.forms import converges, general_forms, length, pruned, with_more_terms
from cvgen.tables.surfaces.grouping import surface_key

# The cells are chosen among about this many points, with at least and at most this many lengths.
_POINTS, _FEWEST_LENGTHS, MOST_LENGTHS = 4000, 40, 300
# A surface has this many cells at evenly growing lengths, and this many more cells than terms.
_SPREAD, _SPARE = 9, 2
# A range of at most this many whole numbers gets a surface for each.
_FEW_VALUES = 4
# On the way to a limit, the longest sample is at least this long, and this many times the shortest.
_LONG, _TO_ANCHOR, _TO_EXTRAPOLATE = 1000, 10, 32


@dataclass(frozen=True)
class Patch:
    """The cells of some surfaces, one for each output, and the forms to try on them."""

    outputs: tuple[str, ...]
    points: tuple[Params, ...]
    forms: tuple[SurfaceForm, ...]


def choose_patches(request: Request, outputs: Sequence[str] | None) -> list[Patch]:
    """The patches that cover a request. Nothing is simulated."""
    patches: dict[object, Patch] = {}
    for options in request.combinations():
        for patch in _Planner(request, options, outputs).patches():
            patches.setdefault((patch.outputs, *map(params_key, patch.points)), patch)
    if not patches:
        raise ParameterError(f"No output of {request.statistic.name} to tabulate has a null law.")
    return list(patches.values())


def extrapolates(request: Request) -> bool:
    """Whether the request reaches a limit that can be neither simulated nor computed."""
    return request.lengths[1] == math.inf and not has_limit(request.statistic)


class _Planner:
    """Plans for one combination of the listed options."""

    def __init__(self, request: Request, options: Params, outputs: Sequence[str] | None) -> None:
        self.request, self.statistic, self.outputs = request, request.statistic, outputs
        (self.low, self.high), self.top = request.lengths, _longest(request)
        self.starts = [_start(request, {**options, **level}) for level in request.levels()]
        self.count = min(max(_POINTS // len(self.starts), _FEWEST_LENGTHS), MOST_LENGTHS)
        for name in outputs or ():
            self.statistic.output(self.starts[-1], name)
        second = _second_variable(request, self.starts[0])
        general = second or self.statistic.general_surface
        self.general = general_forms(second) if general else []
        if self.high == math.inf and not extrapolates(request):
            self.general = list(filter(converges, self.general))

    def patches(self) -> Iterator[Patch]:
        """Outputs with the same candidate points and the same form share their cells."""
        groups: dict[tuple[Hashable, str], dict[Hashable, Params]] = {}
        for start in self.starts:
            for point in self._along(start):
                for served, names in self._served(point):
                    form, known_by = self._form(served), params_key(served)
                    usual = surface_key(form, served)
                    for name in names:
                        key = surface_key(form.of(name), served) if form.by_output else usual
                        groups.setdefault((key, name), {})[known_by] = served
        alike = group_by(groups, lambda key: (key[0], *groups[key]))
        for keys in alike:
            yield from self._cover(tuple(name for _, name in keys), [*groups[keys[0]].values()])

    def _form(self, point: Params) -> SurfaceForm:
        return self.general[-1] if self.general else self.statistic.surface(point)

    def _along(self, start: Params) -> list[Params]:
        """Valid points at lengths that grow evenly, with each season at each end, and each jump."""
        if is_limit(start):
            return [start]
        low, top, form = int(self.low), int(self.top), self._form(start)
        if top - low < self.count:
            lengths = set(range(low, top + 1))
        elif "nobs" in form.spanned:
            ends = min(max(form.modulus, start.get("period", 4)), top - low)
            lengths = {*np.geomspace(low, top, self.count).round().astype(int).tolist()}
            lengths |= {*range(low, low + ends), *range(top - ends, top)}
            for short, long in pairwise(sorted(lengths)):
                lengths |= self._jumps(start, short, long)
        else:
            raise ParameterError(
                f"With these options the law of {self.statistic.name} jumps from one length to the "
                f"next, so each length is simulated. Ask for at most {self.count} lengths."
            )
        points = ({**start, "nobs": nobs} for nobs in sorted(lengths))
        return [point for point in points if self._accepts(point)]

    def _jumps(self, start: Params, short: int, long: int) -> set[int]:
        """The lengths on either side of each change of piece between two lengths."""
        if len({self._form({**start, "nobs": nobs}).piece for nobs in (short, long)}) == 1:
            return set()
        if long - short == 1:
            return {short, long}
        middle = (short + long) // 2
        return self._jumps(start, short, middle) | self._jumps(start, middle, long)

    def _accepts(self, params: Params) -> bool:
        try:
            if self.statistic.check:
                self.statistic.check(params)
        except ParameterError:
            return False
        return True

    def _served(self, point: Params) -> Iterator[tuple[Params, list[str]]]:
        """The parameters and outputs at which a lookup of this point will read the table."""
        statistic = self.statistic
        tested = [output.name for output in statistic.outputs(point) if output.tail]
        laws = {n: statistic.law(point, n) for n in tested if n in (self.outputs or tested)}
        # A law with a note stands in for one that has nuisance parameters.
        yield from ((law.params, [law.output]) for law in laws.values() if law.note)
        if own := [name for name, law in laws.items() if not law.note]:
            moved = set() if self.general else statistic.surface(point).spanned
            dated = {k: v for k, v in laws[own[0]].params.items() if isinstance(point[k], float)}
            yield {**point, **{k: v for k, v in dated.items() if k in moved and v is not None}}, own

    def _cover(self, outputs: tuple[str, ...], points: list[Params]) -> Iterator[Patch]:
        """The cells for one surface of each output, among its candidate points."""
        form = self._form(points[0]).of(outputs[0])
        complete = is_limit(points[0]) or self.top - self.low < self.count
        real = any(isinstance(low, float) for low, _ in self.request.ranges.values())
        if complete and (len(points) == 1 or (len(points) <= _SPREAD and not real)):
            yield Patch(outputs, tuple(points), (SurfaceForm(),))
            return
        limits = self._limits(points, form)
        anchored = bool(limits) and form.anchored
        if anchored:
            points = points + limits
        elif limits:
            yield from self._cover(outputs, limits)
        tried = self.general or [form, with_more_terms(form)]
        forms, bases = zip(
            *(pruned(replace(f, anchored=anchored), points) for f in tried), strict=True
        )
        yield Patch(outputs, _informative(points, bases), forms)

    def _limits(self, points: Sequence[Params], form: SurfaceForm) -> list[Params]:
        """The points at ``nobs=inf``, if the request and this surface both reach that far."""
        longest = max(map(length, points))
        reached = self.high == math.inf and self.top - form.modulus < longest < math.inf
        if not reached or extrapolates(self.request):
            return []
        # A fraction is moved to a date in a finite sample, so the limit takes the one requested.
        dated = any(isinstance(points[0][name], float) for name in form.spanned)
        limits = (
            {**points[0], **{name: other[name] for name in form.spanned}, "nobs": math.inf}
            for other in (self.starts if dated else points)
        )
        return list(filter(self._accepts, {params_key(p): p for p in limits}.values()))


def _longest(request: Request) -> float:
    """The longest sample to simulate."""
    (low, high), statistic = request.lengths, request.statistic
    if not extrapolates(request):
        return min(max(_LONG, _TO_ANCHOR * low), MAX_NOBS) if low < high == math.inf else high
    if not statistic.general_surface:
        raise ParameterError(f"{statistic.name} has no limit law. Give a finite range of nobs.")
    if _TO_ANCHOR * low > MAX_NOBS:
        raise ParameterError(
            f"The limit of {statistic.name} is extrapolated from finite samples. Give a range "
            f"that starts at {MAX_NOBS // _TO_ANCHOR:,} or less, such as nobs=(25, math.inf)."
        )
    return min(max(_LONG, _TO_EXTRAPOLATE * low), MAX_NOBS)


def _start(request: Request, options: Params) -> Params:
    """The complete parameters at the shortest sample, which must be valid."""
    given = {**request.shortest, **options}
    try:
        return request.statistic.complete(given)
    except ParameterError as error:
        reason = str(error).partition("; this series")[0].rstrip(".")
        raise ParameterError(f"Cannot tabulate {describe(given)}: {reason}.") from None


def _second_variable(request: Request, start: Params) -> dict[str, tuple[float, float]]:
    """The range, if any, that needs a general form. Other whole numbers get a surface each."""
    spanned = request.statistic.surface(start).spanned
    ranges = {name: ends for name, ends in request.ranges.items() if name not in spanned}
    real = {name: ends for name, ends in ranges.items() if isinstance(ends[0], float)}
    if len(real) > 1:
        raise ParameterError(
            f"Only one of {' and '.join(real)} can be a range. Give the others as lists."
        )
    many = [
        name
        for name in ranges.keys() - {"period"}
        if request.statistic.general_surface and len(request.values_in(name)) > _FEW_VALUES
    ]
    return real or {name: ranges[name] for name in sorted(many)[:1]}


def _informative(points: Sequence[Params], bases: Sequence[np.ndarray]) -> tuple[Params, ...]:
    """Points spread over the region, and then those where the fit is least certain.

    It ends when no form would fit any quantile less precisely than a single cell gives it.
    """
    terms = max(basis.shape[1] for basis in bases)
    bases = [basis for basis in bases if basis.shape[1] >= 0.8 * terms]
    chosen = list(range(len(points))) if len(points) <= 1.5 * _SPREAD else _spread(points)
    while len(chosen) < len(points):
        leverages = np.max([_leverages(basis, chosen) for basis in bases], axis=0)
        leverages[chosen] = 0
        if leverages.max() <= 1 and len(chosen) >= terms + _SPARE:
            break
        # The first of near equals, so that every machine chooses the same and resumes a store.
        chosen.append(int(np.argmax(leverages > 0.99 * leverages.max())))
    return tuple(sorted((points[i] for i in chosen), key=length))


def _leverages(basis: np.ndarray, chosen: list[int]) -> np.ndarray:
    """The variance of a fit to the chosen cells at every point, relative to that of one cell."""
    information = basis[chosen].T @ basis[chosen] + 1e-10 * np.eye(basis.shape[1])
    return np.asarray((basis @ np.linalg.inv(information) * basis).sum(axis=1))


def _spread(points: Sequence[Params]) -> list[int]:
    """The ends of every range, and evenly growing lengths with the other parameters scattered."""
    chosen = []
    for name in points[0]:
        if len({point[name] for point in points}) > 1:
            values = [point[name] for point in points]
            chosen += [int(np.argmin(values)), int(np.argmax(values))]
    lengths = np.array(list(map(length, points)))
    finite = lengths[np.isfinite(lengths)]
    if not len(finite):
        return list(dict.fromkeys(chosen))
    for step, target in enumerate(np.geomspace(finite.min(), finite.max(), _SPREAD)):
        nearest = np.flatnonzero(lengths == lengths[np.abs(lengths - target).argmin()])
        chosen.append(int(nearest[int(len(nearest) * (step * 0.618 % 1))]))
    return list(dict.fromkeys(chosen))
