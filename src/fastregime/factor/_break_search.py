"""The least-squares break date of a factor model, proved from a few eigendecompositions.

Every candidate date carries a floor for the SSR on each of its sides. Solving one date raises the
floors of the others in two ways: a side that holds more rows has at least its SSR, and one that
holds fewer is bounded closely by `ssr_floors`. The search ends when no date's floors add up to
less than the best SSR found.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._core.resources import Progress
from .._core.typing import Array
from .._kernels.factor_break import ssr_floors
from ._pca import Spectrum

_TIE = 1e-13  # SSRs closer than this share of the sum of squares differ by rounding alone
_PRECISION = 1e-4  # of each eigenvalue in a floor, as a share of one row's SSR
_GUESS_GRID = 64  # dates that each round of the first guess looks at


@dataclass(frozen=True, slots=True)
class Split:
    """The best date, with the spectra of the rows before and after it."""

    index: int
    ssr: float
    sides: tuple[Spectrum, Spectrum]
    solved: int  # how many dates took an eigendecomposition


def find_break(x: Array, whole: Spectrum, counts: tuple[int, int], dates: Array) -> Split:
    """Return the date, among ascending ``dates``, with the least SSR for these factor counts."""
    before, after = _Side(x, counts[0], dates, 1), _Side(x, counts[1], dates, -1)
    alive = np.ones(len(dates), dtype=bool)
    position = _first_guess(x, whole, counts, dates)
    solved: list[int] = []
    best = Split(0, math.inf, (whole, whole), 0)
    with Progress(len(dates), "Searching for the break") as progress:
        while True:
            remaining = np.count_nonzero(alive)
            left, right = before.solve(position), after.solve(position)
            ssr = left.ssr(counts[0]) + right.ssr(counts[1])
            if ssr < best.ssr:
                best = Split(int(dates[position]), ssr, (left, right), 0)
            alive[position] = False
            solved.append(position)
            sources = [(before, left), (after, right)]
            if len(solved) == 1:
                sources += [(before, whole), (after, whole)]
            limit = best.ssr - _TIE * whole.total
            alive &= before.floors + after.floors < limit
            for side, spectrum in sources:
                side.raise_floors(spectrum, alive)
                alive &= before.floors + after.floors < limit
            if not alive.any():
                return replace(best, solved=len(solved))
            progress.advance(remaining - np.count_nonzero(alive))
            position = _next_position(before.floors + after.floors, alive, solved)


def _first_guess(x: Array, whole: Spectrum, counts: tuple[int, int], dates: Array) -> int:
    """The best date for the panel's leading components alone, on ever finer grids."""
    if len(dates) == 1 or whole.total == 0:
        return 0
    kept = max(_directions_to_keep(whole, count, x.shape[1]) for count in set(counts))
    scores, basis = x @ whole.directions(kept).T, np.eye(kept)
    total = float(whole.shares(kept).sum())
    shares = np.append(whole.shares(kept) / total, 0.0)
    known = (basis, shares, total * whole.total)
    low, high, nobs = 0, len(dates), len(x)
    while True:
        stride = -(-(high - low) // _GUESS_GRID)
        grid = np.ascontiguousarray(dates[low:high:stride])
        ssr = ssr_floors(scores, nobs - 1, -1, nobs - grid[::-1], *known, counts[0], 24)[::-1]
        ssr += ssr_floors(scores, 0, 1, grid, *known, counts[1], 24)
        position = low + stride * int(ssr.argmin())
        if stride == 1:
            return position
        low, high = max(position - stride + 1, 0), min(position + stride, len(dates))


def _next_position(floors: Array, alive: Array, solved: list[int]) -> int:
    """The middle live date between the two solved ones that enclose the lowest floor.

    Floors are loosest far from a solved date, so the lowest itself would creep in from the ends.
    """
    lowest = int(np.where(alive, floors, np.inf).argmin())
    start = max((other for other in solved if other < lowest), default=0)
    stop = min((other for other in solved if other > lowest), default=len(alive))
    live = start + np.flatnonzero(alive[start:stop])
    return int(live[len(live) // 2])


class _Side:
    """The rows before each date (direction 1) or from it on (direction -1)."""

    def __init__(self, x: Array, n_factors: int, dates: Array, direction: int) -> None:
        self._x, self._n_factors, self._direction = x, n_factors, direction
        self._sizes = dates if direction == 1 else len(x) - dates
        self._solved_sizes = [0]
        self.floors = np.zeros(len(dates))

    def solve(self, position: int) -> Spectrum:
        """Replace one floor by the SSR itself."""
        size = int(self._sizes[position])
        spectrum = Spectrum(self._x[:size] if self._direction == 1 else self._x[-size:])
        self.floors[position] = spectrum.ssr(self._n_factors)
        self._solved_sizes.append(size)
        self._spread()
        return spectrum

    def raise_floors(self, spectrum: Spectrum, wanted: Array) -> None:
        """Bound the wanted dates whose side is smaller than this one, down to the next solved."""
        size, ssr = spectrum.nobs, spectrum.ssr(self._n_factors)
        nearest = max(other for other in self._solved_sizes if other < size)
        positions = np.flatnonzero(wanted & (self._sizes > nearest) & (self._sizes < size))
        if len(positions) == 0 or ssr == 0:
            return
        positions = positions[:: -self._direction]
        kept = _directions_to_keep(spectrum, self._n_factors, self._x.shape[1])
        floors = ssr_floors(
            self._x,
            size - 1 if self._direction == 1 else len(self._x) - size,
            -self._direction,
            size - self._sizes[positions],
            spectrum.directions(kept),
            np.append(spectrum.shares(kept + 1), 0.0)[: kept + 1],
            spectrum.total,
            self._n_factors,
            min(math.ceil(math.log2(spectrum.total / ssr * size / _PRECISION)), 50),
        )
        self.floors[positions] = np.fmax(self.floors[positions], floors)
        self._spread()

    def _spread(self) -> None:
        growing = self.floors[:: self._direction]
        np.maximum.accumulate(growing, out=growing)


def _directions_to_keep(spectrum: Spectrum, n_factors: int, n_series: int) -> int:
    """Floors are tight if the first eigenvalue left out is well below the last factor's.

    Each direction costs time at every date, so keep the fewest that open most of that gap.
    """
    if spectrum.order <= n_factors:
        return spectrum.order
    spare = min(max(n_series // 10, 4), 24)
    shares = spectrum.shares(n_factors + spare + 1)[n_factors - 1 :].tolist()
    enough = shares[-1] + 0.1 * (shares[0] - shares[-1])
    kept = n_factors + sum(share > enough for share in shares[1:-1])
    # From half of the series on, keeping them all is no dearer, and exact.
    return n_series if n_series <= min(2 * kept, spectrum.order) else kept
