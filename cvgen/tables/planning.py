"""The experiment behind a table. It grows where a range proves too wide for one surface."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from scipy.special import chdtrc

from cvgen.engine.design.cell import Cell
from cvgen.engine.design.experiment import Experiment, load_experiment
from cvgen.engine.replications.run import Run
from cvgen.engine.store.records import identity
from cvgen.model.parameter import Params, params_key
from cvgen.model.statistic import Statistic, is_limit
from cvgen.tables.choosing import fit_patches
from cvgen.tables.grid import Patch, choose_patches
from cvgen.tables.observing import keep_for, observe
from cvgen.tables.request import Request
from cvgen.tables.surfaces.fitting import FittedSurface
from cvgen.tables.surfaces.forms import length
from cvgen.tables.surfaces.surface import LEVEL

# A range is halved where the misfit would move the size of a 5% test by this much, up to this many
# times. Halving stops where more than this share of the misfit stays, as its cause lies elsewhere.
_TOLERATED, _MOST_HALVINGS, _KEPT = 0.0005, 5, 0.7
_BY_CHANCE = 0.002
# The mean chi-square over a law's quantiles varies as that of this many independent ones.
_INDEPENDENT_QUANTILES = 3


@dataclass
class _Piece:
    """A part of the request, with its patches and, once they are simulated, its surfaces."""

    request: Request
    patches: list[Patch]
    halvings: int = 0
    misfit_before: float = math.inf
    fits: list[FittedSurface] | None = None


class Plan:
    """The cells of a table, and the surfaces that are fitted to them.

    Attributes
    ----------
    adopted
        Whether it builds on the stored cells of an earlier cvgen, or of a narrower request.
    """

    def __init__(
        self,
        request: Request,
        outputs: Sequence[str] | None,
        replications: int,
        seed: int,
        stored: Sequence[Cell],
    ) -> None:
        self._statistic, self._outputs = request.statistic, outputs
        self._replications, self._seed = replications, seed
        real = [name for name, (low, _) in request.ranges.items() if isinstance(low, float)]
        self._divisible = real[0] if len(real) == 1 and request.statistic.general_surface else None
        self._pieces: list[_Piece] = []
        self._start(request, (), shared=True)

        held, planned = (
            set(map(identity, stored)),
            {identity(e.cell) for e in self.experiment.entries},
        )
        was_divided = self._divisible is not None and planned < held
        self.adopted = not (held <= planned or was_divided)
        if self.adopted:
            self._start(request, [cell.params for cell in stored], stored[0].shared)
        elif was_divided:  # the same halvings will ask for these cells again
            for cell in stored:
                self._grids.setdefault(
                    params_key(cell.params), self._grid(cell.params, cell.outputs)
                )

    @property
    def experiment(self) -> Experiment:
        """Every cell so far, in the order in which they were added."""
        contents = {
            "keep": keep_for(self._statistic),
            "share_draws": self._shared,
            "cells": list(self._grids.values()),
        }
        experiment = load_experiment(contents, replications=self._replications, seed=self._seed)
        return replace(experiment, name=self._statistic.name)

    @property
    def may_grow(self) -> bool:
        """Whether `grown` can add cells."""
        return self._divisible is not None

    def grown(self, run: Run) -> Experiment | None:
        """The experiment with the cells of further halves, or None if every surface will do."""
        self.fits(run)
        pieces = [half for piece in self._pieces for half in self._halves(piece)]
        if len(pieces) == len(self._pieces):
            return None
        self._pieces = pieces
        self._add([patch for piece in pieces if piece.fits is None for patch in piece.patches])
        return self.experiment

    def fits(self, run: Run) -> list[FittedSurface]:
        """The surfaces of every piece."""
        if waiting := [piece for piece in self._pieces if piece.fits is None]:
            cells = observe(run, self._statistic)
            for piece in waiting:
                piece.fits = fit_patches(
                    self._statistic, piece.patches, cells, piece.request.extrapolates
                )
        return [fit for piece in self._pieces for fit in piece.fits or ()]

    def _start(self, request: Request, held: Sequence[Params], shared: bool) -> None:
        patches = choose_patches(request, self._outputs, held)
        self._pieces = [_Piece(request, patches)]
        self._grids: dict[Hashable, dict[str, Any]] = {}
        self._add(patches)
        # The cells of one surface must be independent, and those of one length are not.
        lengths = [list(map(length, _simulated(self._statistic, patch))) for patch in patches]
        self._shared = shared and all(len(set(own)) == len(own) for own in lengths)

    def _add(self, patches: Sequence[Patch]) -> None:
        for patch in patches:
            for point in _simulated(self._statistic, patch):
                grid = self._grids.setdefault(params_key(point), self._grid(point, ()))
                grid["outputs"] = list(dict.fromkeys([*grid["outputs"], *patch.outputs]))

    def _grid(self, point: Params, outputs: Sequence[str]) -> dict[str, Any]:
        return {"statistic": self._statistic, **point, "outputs": list(outputs)}

    def _halves(self, piece: _Piece) -> list[_Piece]:
        """The piece itself, or its two halves if it fits badly and halving has helped so far."""
        misfit = max((_misfit(fit, self._replications) for fit in piece.fits or ()), default=0)
        helps = misfit < _KEPT * piece.misfit_before
        if misfit <= _TOLERATED or not helps or piece.halvings == _MOST_HALVINGS:
            return [piece]
        assert self._divisible is not None
        request, (low, high) = piece.request, piece.request.ranges[self._divisible]
        middle = round((low + high) / 2, 1 - math.floor(math.log10(high - low)))
        simulated = [point for patch in piece.patches for point in patch.points]
        halves = []
        for ends in ((low, middle), (middle, high)):
            half = replace(request, ranges={**request.ranges, self._divisible: ends})
            patches = choose_patches(half, self._outputs, simulated)
            halves.append(_Piece(half, patches, piece.halvings + 1, misfit))
        return halves


def _misfit(fit: FittedSurface, replications: int) -> float:
    """The error in size that the lack of fit implies, or 0 if chance explains it."""
    found = fit.surface.lack_of_fit
    if not found.dof:
        return 0.0
    pooled = _INDEPENDENT_QUANTILES * found.dof
    if min(chdtrc(found.dof, found.chi2), chdtrc(pooled, found.ratio * pooled)) > _BY_CHANCE:
        return 0.0
    ratio = max(found.ratio, found.chi2 / found.dof)
    return math.sqrt((ratio - 1) * LEVEL * (1 - LEVEL) / replications)


def _simulated(statistic: Statistic, patch: Patch) -> list[Params]:
    """The patch's points, but for the limits that anchor its surfaces and are known exactly."""

    def is_known(point: Params) -> bool:
        laws = (statistic.law(point, name) for name in patch.outputs)
        return all(statistic.exact(law.params, law.output) is not None for law in laws)

    if is_limit(patch.points[0]):
        return list(patch.points)
    return [point for point in patch.points if not (is_limit(point) and is_known(point))]
