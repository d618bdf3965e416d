"""Small seeded regressions of the kinds that trouble an exact search."""

import warnings
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

import fastregime as fr

KINDS = [
    "continuous",
    "lattice",
    "dummies",
    "repeats",
    "no_threshold",
    "constant_in_a_regime",
    "near_perfect",
    "perfect",
    "fixed",
    "outlier",
    "z_in_x",
    "scaled",
    "offset",
]


@dataclass
class Problem:
    y: np.ndarray
    x: np.ndarray
    zs: list
    fixed: np.ndarray | None = None

    @property
    def design(self):
        return np.column_stack([np.ones(len(self.y)), self.x])


def draw_z(rng, kind, nobs, width):
    while True:
        z = rng.standard_normal((nobs, width))
        if kind == "lattice":
            z = rng.integers(-2, 3, (nobs, width)).astype(float)
        elif kind == "dummies":
            first = rng.integers(0, 2)  # half the time, the first is continuous
            z[:, first:] = rng.integers(0, 2, (nobs, width - first))
        elif kind == "repeats":
            z = z[rng.integers(0, nobs // 2 + width, nobs)]
        elif kind == "outlier":
            z[0] *= 1e5
        elif kind == "offset":
            z = np.round(z * 64) / 64  # exact after adding 1e8
        if np.linalg.matrix_rank(z - z[0]) == width:
            return z


def make_problem(kind, widths, nobs, seed):
    """The problem for the oracle, the same as the model sees it, and the ratio of their SSRs."""
    rng = np.random.default_rng([seed, KINDS.index(kind), *widths])
    zs = [draw_z(rng, kind, nobs, width) for width in widths]
    x = np.round(rng.standard_normal((nobs, rng.integers(0, 3 if len(zs) == 1 else 2))) * 64) / 64
    indexes = [z @ rng.uniform(0.3, 1.5, z.shape[1]) for z in zs]
    sides = [index > np.quantile(index, rng.uniform(0.3, 0.6)) for index in indexes]
    regimes = sum(side << b for b, side in enumerate(np.array(sides, int)))
    if kind == "constant_in_a_regime":
        x = (sides[0] * rng.integers(0, 2, nobs))[:, None].astype(float)
        x[:2, 0] = 0, 1
    elif kind == "z_in_x":
        x = zs[0][:, :1].copy()
    coef = rng.standard_normal((4, 1 + x.shape[1]))
    coef = coef[regimes * (kind != "no_threshold")]
    noise = {"near_perfect": 1e-7, "perfect": 0}.get(kind, 0.7) * rng.standard_normal(nobs)
    y = coef[:, 0] + (coef[:, 1:] * x).sum(axis=1) + noise
    fixed = rng.standard_normal((nobs, 2)) if kind == "fixed" else None
    if kind == "offset":
        y = np.round(y * 1024) / 1024
    clean = Problem(y if fixed is None else y + fixed.sum(axis=1), x, zs, fixed)
    if kind == "offset":
        return clean, Problem(y + 1e8, x - 1e8, [z + 1e8 for z in zs]), 1.0
    if kind == "scaled":
        units = [rng.choice([1e-8, 1e8], part.shape[1]) for part in (x, *zs)]
        zs = [z * unit for z, unit in zip(zs, units[1:], strict=True)]
        return clean, replace(clean, y=y * 1e-8, x=x * units[0], zs=zs), 1e-16
    return clean, clean, 1.0


@contextmanager
def shape_warnings_allowed():
    """Tiny random problems often have regimes too small to estimate, or an idle first z."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fr.IdentificationWarning)
        warnings.simplefilter("ignore", fr.NormalizationWarning)
        yield


def fit(problem, trim, **options):
    common = {"fixed": problem.fixed, "trim": trim}
    if len(problem.zs) == 1:
        model = fr.ThresholdRegression(problem.y, problem.x, z=problem.zs[0], **common)
    else:
        z1, z2 = problem.zs
        model = fr.SegmentedRegression(problem.y, problem.x, z1=z1, z2=z2, **common)
    with shape_warnings_allowed():
        return model.fit(**options)
