"""From a model's data to a `Split`: run CBC, place the boundaries, and check what it proved."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._core.design import Design
from .._core.errors import ConvergenceWarning, require, warn
from .._core.typing import Array
from ..threshold._directions import Boundary
from ..threshold._index import Index
from ..threshold._objective import TIE, make_objective
from ..threshold._search import Effort
from ..threshold._split import SolverReport, Split, best_split, make_spaces, place_boundaries
from ._algorithms import solve
from ._formulation import Problem

_GAMMA_BOUND, _COEF_BOUND = 20.0, 20.0
_WIDENINGS = (1, 10, 100)
MAX_BOUND = 1e4  # beyond this, a big M times CBC's tolerance exceeds the margin
_LEAST_CHECK = 0.5  # seconds for the check, if CBC has used up the time limit


@dataclass(frozen=True)
class Task:
    """A model's data, and the bounds of its programme; None leaves a bound to us."""

    design: Design
    indexes: Sequence[Index]
    min_rows: int
    gamma_bound: float | None = None
    coef_bound: float | None = None

    def problem(self, widening: float = 1) -> Problem:
        require("mip", "mip")
        return Problem(
            self.design.orthonormal(),
            self.design.n_switching,
            [index.values for index in self.indexes],
            self.min_rows,
            self.gamma_bound or widening * _GAMMA_BOUND,
            self.coef_bound or widening * _COEF_BOUND,
        )


def solver_split(
    task: Task,
    effort: Effort,
    max_nodes: int | None = None,
    start: Array | None = None,
    constrain: Callable[[Problem], None] | None = None,
) -> Split:
    """A closed gap holds only within the bounds and the margin, so the exact search checks it.

    That search never supplies the split. It only says whether a better one exists.
    """
    began, exact = time.monotonic(), None
    objective = make_objective(task.design)

    def remaining(least: float) -> float | None:
        limit = effort.time_limit
        return limit and max(limit - (time.monotonic() - began), least)

    def ssr_of(sides: Array) -> float:
        return objective.accurate_ssr(2 ** np.arange(len(sides)) @ sides, 2 * len(sides))

    ours = constrain is None and task.gamma_bound is None and task.coef_bound is None
    path: list[float] = []
    for widening in _WIDENINGS if ours else (1,):
        problem = task.problem(widening)
        if constrain is not None:
            constrain(problem)
        solution = solve(problem, effort.method, remaining(1e-3), max_nodes, start)
        path += solution.path[bool(path) :]
        if not solution.closed:
            break
        if exact is None:
            check = Effort(budget=2.0, time_limit=remaining(_LEAST_CHECK))
            exact = best_split(objective, task.indexes, task.min_rows, check)
        least, start = ssr_of(exact.sides), solution.sides
        if ssr_of(solution.sides) <= least * (1 + TIE) + objective.floor:
            break

    optimal, lower = False, 0.0
    if exact is not None:
        beaten = ssr_of(solution.sides) > least * (1 + TIE) + objective.floor
        optimal = exact.optimal and not beaten
        lower = least * objective.scale if exact.optimal else exact.lower_bound
        if beaten and solution.closed and constrain is None:
            warn(
                f"CBC closed its gap at an SSR of {solution.ssr:.8g}, but a split beyond its "
                f"bounds or its tolerances has {least * objective.scale:.8g}; "
                'method="exact" has no such limits',
                ConvergenceWarning,
            )
    gap = 0.0 if solution.closed else 1 - solution.bound / solution.ssr
    report = SolverReport(solution.closed, gap, solution.bound, constrain is not None, tuple(path))
    pairs = zip(solution.gammas, solution.thresholds, strict=True)
    boundaries = [Boundary(gamma, threshold, False) for gamma, threshold in pairs]
    split = Split(boundaries, solution.sides, effort, optimal, lower, report)
    return split if constrain is not None else _centred(split, task.indexes)


def _centred(split: Split, indexes: Sequence[Index]) -> Split:
    spaces = make_spaces(indexes)
    thetas = [space.direction(b) for space, b in zip(spaces, split.boundaries, strict=True)]
    if not np.array_equal([s.above(t) for s, t in zip(spaces, thetas, strict=True)], split.sides):
        return split  # rounding moved a row
    boundaries, sides = place_boundaries(spaces, thetas)
    return replace(split, boundaries=boundaries, sides=sides)
