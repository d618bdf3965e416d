"""Tests whether z splits a regime better than a variable like z that has no effect.

Heavy tails and persistent factors inflate the likelihood gain of any split, so a fixed penalty
finds thresholds that are not there. The statistic is the largest gain from one more threshold in
any regime. Its null distribution comes from circular shifts of z, which keep the panel and the
dynamics of z as they are. A shifted trend or season still makes the same groups of rows, so for
such a z the factors are resampled instead.
"""

import numpy as np

from .._core.typing import Array
from ._threshold_likelihood import MAX_CUTS, Segments, spans, thin

DRAWS = 99
_BATCH_CELLS = 500_000
_GROUPS = 5


class SplitTest:
    """The test for one sorted panel; ``order[s]`` is the date of sorted row s."""

    def __init__(self, segments: Segments, order: Array, rng: np.random.Generator) -> None:
        self._segments, self._order, self._rng = segments, order, rng
        nobs = len(order)
        self._rank = np.argsort(order)
        # Evenly spaced round the circle, so that the unshifted z is like any other.
        self._shifts = np.arange(1, min(DRAWS + 1, nobs)) * nobs // min(DRAWS + 1, nobs)
        self._shifts_z = not self._shifts_keep_groups()
        self._draws = len(self._shifts) if self._shifts_z else DRAWS
        # Successive partitions share most of their regimes.
        self._gains: dict[tuple[int, int], Array] = {}
        self.least_pvalue = 1 / (1 + self._draws)

    def pvalue(self, breaks: Array) -> float:
        """The p-value of these breaks against one more."""
        segments, nobs = self._segments, len(self._order)
        gains = np.full(1 + self._draws, -np.inf)
        draw = self._shifted_gains if self._shifts_z else self._resampled_gains
        for span in spans(breaks, nobs):
            if span not in self._gains and len(cuts := segments.cuts_within(*span)):
                self._gains[span] = draw(*span, thin(cuts, MAX_CUTS) - span[0])
            np.maximum(gains, self._gains.get(span, -np.inf), out=gains)
        return int(np.count_nonzero(gains >= gains[0])) / len(gains)

    def _shifts_keep_groups(self) -> bool:
        """Whether the fifths of z, after a typical shift, have a Cramer's V above 1/2 with z's."""
        nobs, cuts = len(self._order), self._segments.cuts
        edges = np.append(cuts, nobs)[
            np.searchsorted(cuts, np.arange(1, _GROUPS) * nobs // _GROUPS)
        ]
        group = np.searchsorted(np.unique(edges), self._rank, side="right")
        counts = np.bincount(group)
        k, expected = len(counts), np.outer(counts, counts).ravel()
        twice = np.tile(group, 2)
        squares = [
            np.sum(np.bincount(group * k + twice[shift:][:nobs], minlength=k * k) ** 2 / expected)
            for shift in self._shifts[2::7]
        ]
        return bool(squares) and bool(np.median(squares) - 1 > (k - 1) / 4)

    def _shifted_gains(self, start: int, stop: int, sizes: Array) -> Array:
        segments, nobs = self._segments, len(self._order)
        dates, shifts = self._order[start:stop], np.append(0, self._shifts)
        # NumPy's stable sort of small integers is a radix sort.
        ranks = np.tile(self._rank, 2).astype(np.min_scalar_type(nobs))
        rows = segments.factors[start:stop]
        batch = max(8, _BATCH_CELLS // nobs // 8 * 8)  # the kernel takes 8 draws at a time
        batches = np.split(shifts, range(batch, len(shifts), batch))
        least = [
            segments.split_costs(rows, orders, sizes).min(axis=1)
            for orders in (ranks[some[:, None] + dates].argsort(kind="stable") for some in batches)
        ]
        return segments.whole_costs(rows, np.arange(stop - start)[None]) - np.concatenate(least)

    def _resampled_gains(self, start: int, stop: int, sizes: Array) -> Array:
        """Gains of the regime, then of AR(1) copies of it driven by its shuffled innovations."""
        from scipy.linalg import solve_banded

        segments, rows = self._segments, self._segments.factors[start:stop]
        n, r = rows.shape
        in_time = self._order[start:stop].argsort()
        rho, shocks = _innovations(rows[in_time])
        by_z = in_time.argsort()

        def gains(data: Array, orders: Array) -> Array:
            split = segments.split_costs(data, orders, sizes).min(axis=1)
            return segments.whole_costs(data, orders) - split

        found = [gains(rows, np.arange(n)[None])]
        block = int(np.ceil(n ** (1 / 3)))
        batch = max(8, _BATCH_CELLS // (n * r) // 8 * 8)
        for done in range(0, DRAWS, batch):
            count = min(batch, DRAWS - done)
            picks = _shuffled_blocks(n, block, count, self._rng)
            copies = np.empty((count, n, r))
            for j in range(r):
                drawn = shocks[picks, j]
                drawn[:, 0] /= np.sqrt(1 - rho[j] ** 2)
                bands = np.repeat([[1.0], [-rho[j]]], n, axis=1)
                copies[:, :, j] = solve_banded((1, 0), bands, drawn.T, check_finite=False).T
            found.append(gains(copies.reshape(-1, r), by_z + n * np.arange(count)[:, None]))
        return np.concatenate(found)


def _innovations(rows: Array) -> tuple[Array, Array]:
    """AR(1) coefficients and innovations of the rows' uncorrelated, most persistent mixtures."""
    n = len(rows)
    white = np.linalg.svd(rows, full_matrices=False)[0] * np.sqrt(n)
    lagged = white[1:].T @ white[:-1] / n
    rho, axes = np.linalg.eigh((lagged + lagged.T) / 2)
    rho = np.clip(rho + (1 + 3 * rho) / n, -0.97, 0.97)  # least squares is biased towards zero
    series = white @ axes
    shocks = series - rho * np.roll(series, 1, axis=0)
    shocks[0] = series[0] * np.sqrt(1 - rho**2)
    return rho, shocks


def _shuffled_blocks(n: int, block: int, count: int, rng: np.random.Generator) -> Array:
    """``count`` permutations of n rows that keep runs of ``block`` rows, and so volatile spells."""
    n_blocks = -(-n // block)
    starts = rng.permuted(np.tile(np.arange(n_blocks) * block, (count, 1)), axis=1)
    picks = (starts[:, :, None] + np.arange(block)).reshape(count, -1)
    return (picks[picks < n].reshape(count, n) + rng.integers(n, size=(count, 1))) % n
