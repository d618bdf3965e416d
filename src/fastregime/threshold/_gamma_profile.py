"""The LR statistic along one element of (*gamma, threshold), traced where it may be small."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.resources import Progress
from .._core.typing import Array
from ._gamma_fit import RestrictedFits
from ._gamma_restriction import free_basis
from ._interval import cut_ssrs
from ._sweep import find_cuts

TRACED = 3  # statistics beyond this many critical values are not worked out
_FARTHEST = 2.0**16  # a set that reaches this many units from the estimate is unbounded
_HALVINGS = 10  # of the grid's step, at each end of a piece


@dataclass(frozen=True, slots=True)
class Profile:
    """Rising values, their statistics, and the (pieces, 2) ends of the runs that are accepted."""

    values: Array
    statistics: Array
    pieces: Array
    n_unproved: int = 0


def trace(fits: RestrictedFits, element: int, critical: float, points: int, work: float) -> Profile:
    if fits.index.width == 1:
        return _every_threshold(fits, critical)
    return _Grid(fits, element, critical, work).trace(points)


def _runs(accepted: Array) -> Array:
    """The first and the last position of each run of true values."""
    edges = np.flatnonzero(np.diff(accepted, prepend=False, append=False))
    return edges.reshape(-1, 2) - [0, 1]


def _every_threshold(fits: RestrictedFits, critical: float) -> Profile:
    """With one z, a statistic holds from a value of z up to the next."""
    cuts = find_cuts(fits.index.values[:, 0], fits.min_rows)
    ends = cuts.values[np.column_stack([cuts.counts - 1, cuts.counts])]
    ssr = cut_ssrs(fits.objective, cuts, 1e-9 * fits.ssr, fits.ceiling(TRACED * critical))
    statistics = fits.statistic(ssr)
    statistics[ends[:, 0].searchsorted(fits.parameters[-1], "right") - 1] = 0
    statistics[statistics > TRACED * critical] = math.inf
    first, last = _runs(np.repeat(statistics <= critical, 2)).T
    values = ends.ravel()
    return Profile(values, np.repeat(statistics, 2), np.column_stack([values[first], values[last]]))


class _Grid:
    """Values are ``estimate + unit * offset``; a unit moves the index by about its own spread."""

    def __init__(self, fits: RestrictedFits, element: int, critical: float, work: float) -> None:
        self._fits, self._element, self._critical, self._work = fits, element, critical, work
        z = fits.index.values
        units = fits.estimate.distance.std() / z.std(axis=0)
        # An error in a weight moves the threshold by that error times the variable's mean.
        units = np.append(units, fits.estimate.distance.std() + abs(z.mean(axis=0)[1:]) @ units[1:])
        self._estimate, self._unit = fits.parameters[element], units[element]
        self._statistics, self._n_unproved = {0.0: 0.0}, 0

    def _accepts(self, offset: float) -> bool:
        if offset not in self._statistics:
            value = self._estimate + self._unit * offset
            basis = free_basis(self._fits.index.width, self._element, value)
            found = self._fits.fit(basis, TRACED * self._critical, self._work)
            self._statistics[offset] = found.statistic
            self._n_unproved += not found.proved
        return self._statistics[offset] <= self._critical

    def _reach(self, sign: int) -> float:
        """Twice the farthest accepted rung of a ladder that runs out from the estimate."""
        rungs = [_FARTHEST, 2.0**10, *2.0 ** np.arange(6, -24, -1)]
        farthest = next((rung for rung in rungs if self._accepts(sign * rung)), rungs[-1])
        return sign * (2 * farthest if farthest < 2**6 else _FARTHEST)

    def _sorted(self) -> tuple[Array, Array]:
        offsets, statistics = np.array(sorted(self._statistics.items())).T
        return offsets, statistics

    def trace(self, points: int) -> Profile:
        with Progress(points + 1, "Inverting") as progress:
            # Even steps in the angle: nearly even steps in a narrow set, and wide ones far out.
            angles = np.linspace(math.atan(self._reach(-1)), math.atan(self._reach(1)), points + 2)
            for offset in np.tan(angles[1:-1]).tolist():
                self._accepts(offset)
                progress.advance()
            for _ in range(_HALVINGS):
                offsets, statistics = self._sorted()
                for i in np.flatnonzero(np.diff(statistics <= self._critical)).tolist():
                    self._accepts(math.tan(np.arctan(offsets[i : i + 2]).mean()))
                progress.advance(1 / _HALVINGS)
        offsets, statistics = self._sorted()
        values = self._estimate + self._unit * offsets
        ends = np.concatenate([[-math.inf], values[1:-1], [math.inf]])
        return Profile(
            values, statistics, ends[_runs(statistics <= self._critical)], self._n_unproved
        )
