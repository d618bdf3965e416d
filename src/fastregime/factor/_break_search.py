"""The least-squares break date of a factor model, proved from a few eigendecompositions.

Every candidate date carries a floor for the SSR on each of its sides. The search solves the date
whose floors add up to least, and each solved side raises the floors of the others in two ways:
a side that holds more rows has at least its SSR, and one that holds fewer is bounded closely by
`ssr_floors`. It ends when no floor is below the best SSR found.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.resources import Progress
from .._core.typing import Array
from .._kernels.factor_break import ssr_floors
from ._pca import Spectrum

_TIE = 1e-13  # SSRs closer than this share of the sum of squares differ by rounding alone
_FIRST_LOOK = 32  # dates whose floors pick the first date to solve
_PRECISION = 1e-4  # of each eigenvalue in a floor, as a share of one row's SSR
_GAP_SHARE = 0.9


class Split(NamedTuple):
    """The best date, with the spectra of the rows before and after it."""

    index: int
    ssr: float
    sides: tuple[Spectrum, Spectrum]
    solved: int  # how many dates took an eigendecomposition


def find_break(x: Array, whole: Spectrum, counts: tuple[int, int], dates: Array) -> Split:
    """Return the date, among ascending ``dates``, with the least SSR for these factor counts."""
    sides = (_Side(x, counts[0], dates, 1), _Side(x, counts[1], dates, -1))
    position = 0
    if len(dates) > 1:
        sample = np.zeros(len(dates), dtype=bool)
        sample[:: -(-len(dates) // _FIRST_LOOK)] = True
        for side in sides:
            side.raise_floors(whole, len(x), sample)
        position = int(np.where(sample, sides[0].floors + sides[1].floors, np.inf).argmin())

    alive = np.ones(len(dates), dtype=bool)
    solved, best = 0, (math.inf, 0, (whole, whole))
    with Progress(len(dates), "Searching for the break") as progress:
        while (remaining := np.count_nonzero(alive)) > 0:
            spectra = (sides[0].solve(position), sides[1].solve(position))
            solved, alive[position] = solved + 1, False
            ssr = float(sides[0].floors[position] + sides[1].floors[position])
            if ssr < best[0]:
                best = (ssr, int(dates[position]), spectra)
            sources = [(s, spectra[j], s.sizes[position]) for j, s in enumerate(sides)]
            if solved == 1:
                sources += [(side, whole, len(x)) for side in sides]
            limit = best[0] - _TIE * whole.total
            for side, spectrum, size in sources:
                alive &= sides[0].floors + sides[1].floors < limit
                side.raise_floors(spectrum, size, alive)
            floors = sides[0].floors + sides[1].floors
            alive &= floors < limit
            position = int(np.where(alive, floors, np.inf).argmin())
            progress.advance(remaining - np.count_nonzero(alive))
    return Split(best[1], best[0], best[2], solved)


class _Side:
    """The rows before each date (direction 1) or from it on (direction -1)."""

    def __init__(self, x: Array, n_factors: int, dates: Array, direction: int) -> None:
        self._x, self._n_factors, self._direction = x, n_factors, direction
        self.sizes = dates if direction == 1 else len(x) - dates
        self.floors = np.zeros(len(dates))
        self._solved = [0]  # sizes

    def solve(self, position: int) -> Spectrum:
        """Replace one floor by the SSR itself."""
        size = int(self.sizes[position])
        spectrum = Spectrum(self._x[:size] if self._direction == 1 else self._x[-size:])
        self.floors[position] = self._ssr(spectrum)
        self._solved.append(size)
        self._spread()
        return spectrum

    def raise_floors(self, spectrum: Spectrum, size: int, wanted: Array) -> None:
        """Bound the wanted dates that lie between a side of this size and the next one solved."""
        nearest = max(other for other in self._solved if other < size)
        positions = np.flatnonzero(wanted & (self.sizes > nearest) & (self.sizes < size))
        ssr = self._ssr(spectrum)
        if len(positions) == 0 or ssr == 0:
            return
        positions = positions[:: -self._direction]
        kept = _directions_to_keep(spectrum.shares, self._n_factors, self._x.shape[1])
        width = spectrum.shares[0] * spectrum.total / (_PRECISION * ssr / size)
        floors = ssr_floors(
            self._x,
            size - 1 if self._direction == 1 else len(self._x) - size,
            -self._direction,
            size - self.sizes[positions],
            spectrum.directions(kept),
            np.append(spectrum.shares, 0.0)[: kept + 1],
            spectrum.total,
            self._n_factors,
            min(math.ceil(math.log2(width)), 50),
        )
        self.floors[positions] = np.fmax(self.floors[positions], floors)
        self._spread()

    def _ssr(self, spectrum: Spectrum) -> float:
        return float(spectrum.shares[self._n_factors :].sum() * spectrum.total)

    def _spread(self) -> None:
        growing = self.floors[:: self._direction]
        np.maximum.accumulate(growing, out=growing)


def _directions_to_keep(shares: Array, n_factors: int, n_series: int) -> int:
    """Floors are tight if the first eigenvalue left out is well below the last factor's.

    Each direction costs time at every date, so keep the fewest that open most of that gap.
    """
    most = min(n_factors + min(max(n_series // 10, 4), 24), len(shares) - 1)
    gaps = shares[n_factors - 1] - shares[n_factors : most + 1]
    kept = n_factors + int(np.argmax(gaps >= _GAP_SHARE * gaps[-1]))
    # From half of the series on, keeping them all is no dearer, and exact.
    return n_series if n_series <= min(2 * kept, len(shares)) else kept
