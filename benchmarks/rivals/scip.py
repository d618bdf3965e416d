"""The two papers' mixed-integer quadratic programmes, solved by SCIP.

SCIP takes a quadratic only as a constraint, so each squared residual gets an upper bound and their
sum is minimised. Otherwise the programmes are as printed. Every big M is the least that is valid.
The bounds of 3 and the relative gap are those of Lee et al.'s own simulations.
"""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from pyscipopt import Model, quicksum

EPSILON = 1e-6
GAP = 1e-4
GAMMA_BOUND = 3.0


@dataclass(frozen=True)
class Run:
    """``ssr`` is refitted on SCIP's best split, and infinite if it found none."""

    ssr: float
    seconds: float  # SCIP's own clock, which leaves out building the model; at most the limit
    finished: bool


def two_regime(
    y: np.ndarray, x: np.ndarray, z: np.ndarray, min_rows: int, limit: float, bound: float = 3.0
) -> Run:
    """Lee, Liao, Seo and Shin's Algorithm 1. ``x`` holds the constant; ``z`` does not."""
    model = Model()
    above = _sides(model, z)
    model.addCons(quicksum(above) >= min_rows)
    model.addCons(quicksum(above) <= len(y) - min_rows)
    beta = [model.addVar(lb=-bound, ub=bound) for _ in x.T]
    shifts = _switched(model, x, above, bound)
    fitted = [_dot(row, beta) + shift for row, shift in zip(x, shifts, strict=True)]
    return _solve(model, y, x, fitted, [above], limit)


def four_regime(
    y: np.ndarray, x: np.ndarray, z1: np.ndarray, z2: np.ndarray, limit: float, bound: float = 4.0
) -> Run:
    """Yan and Chen's (4.6) and (4.7). Their design has coefficients of 3, hence the wider bound."""
    model = Model()
    sides = [_sides(model, z1), _sides(model, z2)]
    fits = []
    for signs in [(1, 1), (-1, 1), (-1, -1), (1, -1)]:
        inside = [model.addVar(vtype="B") for _ in y]
        for indicator, *pair in zip(inside, *sides, strict=True):
            first, second = (s * g + (1 - s) / 2 for s, g in zip(signs, pair, strict=True))
            model.addCons(indicator <= first)
            model.addCons(indicator <= second)
            model.addCons(indicator >= first + second - 1)
        fits.append(_switched(model, x, inside, bound))
    return _solve(model, y, x, [quicksum(row) for row in zip(*fits, strict=True)], sides, limit)


def _dot(weights: np.ndarray, variables: list[Any]) -> Any:
    return quicksum(w * v for w, v in zip(weights.tolist(), variables, strict=True))


def _sides(model: Model, z: np.ndarray) -> list[Any]:
    """A binary for each row that is 1 where the index is positive."""
    gamma = [model.addVar(lb=-GAMMA_BOUND, ub=GAMMA_BOUND) for _ in z.T]
    above = [model.addVar(vtype="B") for _ in z]
    for row, side in zip(z, above, strict=True):
        rest = np.append(row[1:], -1.0)
        index = float(row[0]) + _dot(rest, gamma)
        big = float(abs(row[0]) + GAMMA_BOUND * np.abs(rest).sum())
        model.addCons(index <= big * side)
        model.addCons(index >= EPSILON + (side - 1) * (big + EPSILON))
    return above


def _switched(model: Model, x: np.ndarray, inside: list[Any], bound: float) -> list[Any]:
    """Each row's ``inside * (x @ coef)``, for a new vector of coefficients."""
    coef = [model.addVar(lb=-bound, ub=bound) for _ in x.T]
    terms = []
    for row, indicator in zip(x, inside, strict=True):
        products = [model.addVar(lb=-bound, ub=bound) for _ in coef]
        for product, factor in zip(products, coef, strict=True):
            for sign in (1, -1):
                model.addCons(sign * product <= bound * indicator)
                model.addCons(sign * (factor - product) <= bound * (1 - indicator))
        terms.append(_dot(row, products))
    return terms


def _solve(
    model: Model, y: np.ndarray, x: np.ndarray, fitted: list[Any], sides: list[Any], limit: float
) -> Run:
    for value, fit in zip(y.tolist(), fitted, strict=True):
        resid, square = model.addVar(lb=None), model.addVar(obj=1.0)
        model.addCons(resid + fit == value)
        model.addCons(resid * resid <= square)
    model.hideOutput()
    model.setParams({"limits/time": limit, "limits/gap": GAP})
    with TemporaryDirectory() as folder:
        # The METIS in SCIP's wheel corrupts the heap on these problems, so order by minimum fill.
        options = Path(folder, "ipopt.opt")
        options.write_text("mumps_pivot_order 2\n")
        model.setParam("nlpi/ipopt/optfile", str(options))
        model.optimize()
    ssr = np.inf
    if model.getNSols():
        above = np.array([[model.getVal(side) > 0.5 for side in one] for one in sides])
        regimes = 2 ** np.arange(len(sides)) @ above
        design = np.hstack([x * (regimes == k)[:, None] for k in np.unique(regimes)])
        ssr = float(np.sum((y - design @ np.linalg.lstsq(design, y)[0]) ** 2))
    finished = model.getStatus() in ("optimal", "gaplimit")
    return Run(ssr, min(model.getSolvingTime(), limit), finished)
