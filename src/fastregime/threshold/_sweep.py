"""One index variable: sort it, and try every cut between distinct values."""

import math
from dataclasses import dataclass

import numpy as np

from .._core.typing import Array
from .._kernels.sweep import sweep
from ._objective import TIE, Objective

_TRUSTED = 1e-9  # the most relative error accepted from a Gram matrix, as in the tree


@dataclass(frozen=True, slots=True)
class Cuts:
    """The splits of one variable that meet the trim."""

    order: Array  # the rows, by rising z
    values: Array  # z in that order
    counts: Array  # the rows below each cut

    def thresholds(self, cuts: int | slice = slice(None)) -> Array:
        """The middle of each cut's gap."""
        low, high = self.values[self.counts[cuts] - 1], self.values[self.counts[cuts]]
        middle = low + (high - low) / 2
        return np.where(middle < high, middle, low)  # adjacent floats have no middle

    def above(self, cut: int) -> Array:
        sides = np.ones(len(self.order), bool)
        sides[self.order[: self.counts[cut]]] = False
        return sides


def find_cuts(z: Array, min_rows: int) -> Cuts:
    order = np.argsort(z)
    values = z[order]
    inner = values[min_rows - 1 : len(z) - min_rows + 1]
    return Cuts(order, values, np.flatnonzero(inner[1:] != inner[:-1]) + min_rows)


def profile(objective: Objective, cuts: Cuts) -> Array:
    """The scaled SSR of every cut. The least, and any that could be, are exact to rounding."""
    ssr, lower, error = sweep(objective.rows, objective.n_switching, cuts.order, cuts.counts)
    doubtful = np.flatnonzero(error > _TRUSTED * ssr)
    if len(doubtful):
        ssr[doubtful] += error[doubtful]  # an upper bound, until it is refitted
        np.minimum(ssr, 1, out=ssr)
        best = math.inf if len(doubtful) == len(ssr) else float(ssr.min())
        for cut in doubtful[np.lexsort((ssr[doubtful], lower[doubtful]))].tolist():
            if lower[cut] >= best * (1 - TIE) - objective.floor:
                break
            ssr[cut] = objective.accurate_ssr(cuts.above(cut))
            best = min(best, ssr[cut])
    return ssr
