"""Chooses the cells to simulate, so that their surfaces hold over all that was requested."""

import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise

import numpy as np

from cvgen.engine.replications.evaluate import group_by
from cvgen.model.errors import ParameterError
from cvgen.model.limits import MAX_NOBS
from cvgen.model.parameter import Params, describe, params_key
from cvgen.model.statistic import is_limit
from cvgen.model.surface_form import SurfaceForm
from cvgen.tables.request import MOST_LENGTHS, Request
from cvgen.tables.surfaces.forms import (
    converging,
    fractions_among,
    general_forms,
    joined,
    length,
    pruned,
    roundings,
    with_more_terms,
)
from cvgen.tables.surfaces.grouping import surface_key
from cvgen.tables.surfaces.surface import Domain

# The cells are chosen among about this many points, with at least this many lengths.
_POINTS, _FEWEST_LENGTHS = 4000, 40
# A surface has this many cells at evenly growing lengths, and this many more cells than terms.
_SPREAD, _SPARE = 9, 2
# A range of at most this many whole numbers gets a surface for each.
_FEW_VALUES = 4
# On the way to a limit, the longest sample is at least this long, and this many times the shortest.
_LONG, _TO_ANCHOR, _TO_EXTRAPOLATE = 1000, 10, 32
# A share of the sample is moved to a date if its range holds this many. The coupled grids of a
# limit usually have a multiple of `_LIMIT_DATES` observations.
_FEWEST_DATES, _LIMIT_DATES = 6, 100


@dataclass(frozen=True)
class Patch:
    """The cells of some surfaces, one for each output, and the forms to try on them.

    Attributes
    ----------
    fractions
        Where general forms span several lengths: the options that may be a share of the sample,
        whose rounding makes a law jump from one length to the next. Otherwise None.
    usual_forms
        Where there are `fractions` and the user gave powers: the forms that those replaced.
    """

    outputs: tuple[str, ...]
    points: tuple[Params, ...]
    forms: tuple[SurfaceForm, ...]
    fractions: tuple[Fraction, ...] | None = None
    usual_forms: tuple[SurfaceForm, ...] = ()


def choose_patches(
    request: Request, outputs: Sequence[str] | None, held: Sequence[Params] = ()
) -> list[Patch]:
    """The patches that cover a request. They start from any cells that a store already holds."""
    patches: dict[object, Patch] = {}
    for options in request.combinations():
        for patch in _Planner(request, options, outputs, held).patches():
            patches.setdefault((patch.outputs, *map(params_key, patch.points)), patch)
    if not patches:
        raise ParameterError(f"No output of {request.statistic.name} to tabulate has a null law.")
    return list(patches.values())


class _Planner:
    """Plans for one combination of the listed options."""

    def __init__(
        self,
        request: Request,
        options: Params,
        outputs: Sequence[str] | None,
        held: Sequence[Params],
    ) -> None:
        self.request, self.statistic, self.outputs = request, request.statistic, outputs
        (self.low, self.high), self.top, self.held = request.lengths, _longest(request), held
        self.starts = [_start(request, {**options, **level}) for level in request.levels()]
        self.count = min(max(_POINTS // len(self.starts), _FEWEST_LENGTHS), MOST_LENGTHS)
        for name in outputs or ():
            self.statistic.output(self.starts[-1], name)
        ranges = _general_ranges(request, self.starts[0])
        self.general: list[SurfaceForm] = []
        if ranges or request.powers or self.statistic.general_surface:
            self.general = general_forms(ranges, request.powers if request.shortest else ())
        self.usual = general_forms(ranges) if request.powers else []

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
            return [self._on_a_date(start)]
        low, top, form = int(self.low), int(self.top), self._form(start)
        if self.request.sizes:
            lengths = {int(nobs) for nobs in self.request.sizes if nobs < math.inf}
        elif top - low < self.count:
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
        points = (self._on_a_date({**start, "nobs": nobs}) for nobs in sorted(lengths))
        return [point for point in points if self._accepts(point)]

    def _on_a_date(self, point: Params) -> Params:
        """The point, with each range that may be a share of the sample moved to a whole date.

        A user's function then has nothing to round. The ends of a range stay in the longest sample
        and in the limit, so that the surface reaches them.
        """
        if not self.statistic.general_surface or "nobs" not in point:
            return point
        nobs, moved = _LIMIT_DATES if is_limit(point) else point["nobs"], dict(point)
        for name, (low, high) in self.request.ranges.items():
            share = isinstance(low, float) and low >= 0 and high <= 1
            stays = point[name] in (low, high) and point["nobs"] >= self.top
            if share and not stays and (high - low) * nobs >= _FEWEST_DATES:
                nearby = (
                    round(point[name] * nobs) + step for step in sorted(range(-9, 10), key=abs)
                )
                # 0.29 * 100 is a hair below 29, so such a share would still be rounded.
                dates = (k for k in nearby if k / nobs * nobs == k)
                moved[name] = next(
                    (k / nobs for k in dates if low <= k / nobs <= high), moved[name]
                )
        return moved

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
        request, form = self.request, self._form(points[0]).of(outputs[0])
        limits = self._limits(points, form)
        if self._as_they_are(points):
            yield Patch(outputs, tuple(points), (SurfaceForm(),))
            if limits:
                yield from self._cover(outputs, limits)
            return
        anchored = bool(limits) and form.anchored
        if limits and not anchored:
            yield from self._cover(outputs, limits)
        held = self._held_beside(points[0], form)
        candidates = [*points, *held, *(limits if anchored else ())]
        points = list({params_key(point): point for point in candidates}.values())

        tried = self.general or [form, with_more_terms(form)]
        fitting = [pruned(replace(f, anchored=anchored), points) for f in tried]
        fitting = list({repr(f.terms): (f, basis) for f, basis in fitting}.values())
        forms = tuple(f for f, _ in fitting)
        designed = converging(forms) if anchored else forms
        bases = [basis for f, basis in fitting if f in designed]
        fractions, usual = None, []
        if self.statistic.general_surface and len(set(map(length, points))) > 1:
            fixed = {k: v for k, v in points[0].items() if k not in request.ranges}
            fractions = tuple(fractions_among(fixed))
            rounded = (more for fraction in fractions for more in roundings(fraction))
            bases += [pruned(joined(converging(forms)[0], more), points)[1] for more in rounded]
            usual = [pruned(f, points)[0] for f in self.usual]
        chosen = _informative(points, bases, self._first_choice(points, held))
        yield Patch(outputs, chosen, forms, fractions, tuple(usual))

    def _as_they_are(self, points: Sequence[Params]) -> bool:
        """Whether each point is tabulated by itself, with no surface through them."""
        request = self.request
        real = any(isinstance(low, float) for low, _ in request.ranges.values())
        if is_limit(points[0]) or not (request.sizes or request.powers):
            complete = is_limit(points[0]) or self.top - self.low < self.count
            return complete and (len(points) == 1 or (len(points) <= _SPREAD and not real))
        return len(points) == 1 or (request.size_by_size and not real)

    def _held_beside(self, point: Params, form: SurfaceForm) -> list[Params]:
        """The held cells that lie on the surface through this point, and within the request."""
        lengths = {"nobs": (point["nobs"], self.high)} if "nobs" in point else {}
        region, key = Domain({}, {**lengths, **self.request.ranges}), surface_key(form, point)
        return [
            other
            for other in self.held
            if other.keys() == point.keys()
            and surface_key(self._form(other), other) == key
            and region.spans(other)
        ]

    def _first_choice(self, points: Sequence[Params], held: Sequence[Params]) -> list[int]:
        """The points to simulate in any case."""
        if held:
            keys = set(map(params_key, held))
            return _ends(points) + [i for i, p in enumerate(points) if params_key(p) in keys]
        if len(points) <= 1.5 * _SPREAD:
            return list(range(len(points)))
        listed = [nobs for nobs in self.request.sizes if nobs < math.inf]
        return _ends(points) + _spread(points, listed)

    def _limits(self, points: Sequence[Params], form: SurfaceForm) -> list[Params]:
        """The points at ``nobs=inf``, if the request and this surface both reach that far."""
        longest = max(map(length, points))
        reached = self.high == math.inf and self.top - form.modulus < longest < math.inf
        if not reached or self.request.extrapolates:
            return []
        # A fraction is moved to a date in a finite sample, so the limit takes the one requested.
        dated = any(isinstance(points[0][name], float) for name in form.spanned)
        limits = (
            self._on_a_date({**points[0], **{k: other[k] for k in form.spanned}, "nobs": math.inf})
            for other in (self.starts if dated else points)
        )
        return list(filter(self._accepts, {params_key(p): p for p in limits}.values()))


def _longest(request: Request) -> float:
    """The longest sample to simulate."""
    (low, high), statistic = request.lengths, request.statistic
    listed = max((nobs for nobs in request.sizes if nobs < math.inf), default=0)
    if not request.extrapolates:
        usual = min(max(_LONG, _TO_ANCHOR * low), MAX_NOBS) if low < high == math.inf else high
        return listed or usual
    if not statistic.general_surface:
        raise ParameterError(f"{statistic.name} has no limit law. Give a finite range of nobs.")
    if _TO_ANCHOR * low > MAX_NOBS or request.size_by_size:
        raise ParameterError(
            f"The limit of {statistic.name} is extrapolated from finite samples. Give a range "
            f"that starts at {MAX_NOBS // _TO_ANCHOR:,} or less, such as nobs=(25, math.inf)."
        )
    return listed or min(max(_LONG, _TO_EXTRAPOLATE * low), MAX_NOBS)


def _start(request: Request, options: Params) -> Params:
    """The complete parameters at the shortest sample, which must be valid."""
    given = {**request.shortest, **options}
    try:
        return request.statistic.complete(given)
    except ParameterError as error:
        reason = str(error).partition("; this series")[0]
        reason, newline, code = reason.partition("\n")  # a functional's message quotes its line
        raise ParameterError(
            f"Cannot tabulate {describe(given)}: {reason.rstrip('.')}.{newline}{code}"
        ) from None


def _general_ranges(request: Request, start: Params) -> dict[str, tuple[float, float]]:
    """The ranges that need a general form. Other whole numbers get a surface each."""
    spanned = set() if request.powers else request.statistic.surface(start).spanned
    ranges = {name: ends for name, ends in request.ranges.items() if name not in spanned}
    real = {name: ends for name, ends in ranges.items() if isinstance(ends[0], float)}
    if real:  # the general form replaces the statistic's own, so it must span those ranges too
        real = {name: ends for name, ends in request.ranges.items() if isinstance(ends[0], float)}
    if real or not request.statistic.general_surface or request.lengths[0] == math.inf:
        return real
    many = [k for k in ranges.keys() - {"period"} if len(request.values_in(k)) > _FEW_VALUES]
    return {name: ranges[name] for name in sorted(many)[:1]}


def _informative(
    points: Sequence[Params], bases: Sequence[np.ndarray], first: Sequence[int]
) -> tuple[Params, ...]:
    """The `first` points, and then those where the fit is least certain.

    It ends when no form would fit any quantile less precisely than a single cell gives it.
    """
    terms = max(basis.shape[1] for basis in bases)
    bases = [basis for basis in bases if basis.shape[1] >= 0.8 * terms]
    chosen = list(dict.fromkeys(first))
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


def _ends(points: Sequence[Params]) -> list[int]:
    """A point at each end of every range."""
    chosen = []
    for name in points[0]:
        values = [point[name] for point in points]
        if len(set(values)) > 1:
            chosen += [int(np.argmin(values)), int(np.argmax(values))]
    return chosen


def _spread(points: Sequence[Params], listed: Sequence[float]) -> list[int]:
    """The listed lengths, or else evenly growing ones, with the other parameters scattered."""
    lengths = np.array(list(map(length, points)))
    finite = lengths[np.isfinite(lengths)]
    if not len(finite):
        return []
    chosen = []
    for step, target in enumerate(listed or np.geomspace(finite.min(), finite.max(), _SPREAD)):
        nearest = np.flatnonzero(lengths == lengths[np.abs(lengths - target).argmin()])
        chosen.append(int(nearest[int(len(nearest) * (step * 0.618 % 1))]))
    return chosen
