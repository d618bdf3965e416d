"""Lee, Liao, Seo and Shin's (2021) statistic and Algorithm 3, as printed, for tens of rows.

The mixed-integer step tries every split that the restriction allows.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import null_space

from .splits import _as_integers, _cells, split_ssr


def allowed_splits(z, restriction, value, min_rows):
    """Each ``z @ gamma > c`` with ``gamma[0] = 1`` and ``restriction @ (*gamma, c) = value``."""
    width = z.shape[1] + 1
    equations = np.vstack([np.eye(1, width), np.reshape(restriction, (-1, width))])
    particular = np.linalg.lstsq(equations, np.append(1, value))[0]
    basis = np.column_stack([null_space(equations), particular])
    points = np.column_stack([z, -np.ones(len(z))]) @ basis
    # One more point keeps the weight of the particular solution positive.
    points = np.vstack([points, np.eye(basis.shape[1])[-1]])
    cells = _cells(np.array([_as_integers(column) for column in points.T], dtype=object).T)
    splits = cells[cells[:, -1], :-1]
    above = splits.sum(axis=1)
    return splits[np.minimum(above, len(z) - above) >= min_rows]


@dataclass
class Regression:
    """``x`` holds the constant. ``estimate`` is the fitted (*gamma, threshold)."""

    y: np.ndarray
    x: np.ndarray
    fixed: np.ndarray
    z: np.ndarray
    estimate: np.ndarray
    min_rows: int

    def design(self, sides):
        return np.column_stack([self.fixed, self.x, self.x * sides[:, None]])

    def statistic(self, restriction, value):
        """LR, and the regimes of the restricted fit."""
        splits = allowed_splits(self.z, restriction, value, self.min_rows)
        ssrs = [split_ssr(self.y, self.x, sides, self.fixed) for sides in splits]
        least = split_ssr(self.y, self.x, above(self.z, self.estimate), self.fixed)
        return max(min(ssrs) / least - 1, 0), splits[np.argmin(ssrs)]

    def draw(self, eta, z, restriction, restricted_start, steps, null=None):
        """LR* for these multipliers and this draw's z; the start is a labelling.

        ``null``, the restricted regimes and the null's value, draws under the null for observed z.
        """
        design = self.design(null[0] if null else above(self.z, self.estimate))
        fitted = design @ np.linalg.lstsq(design, self.y)[0]
        y = fitted + eta * (self.y - fitted)
        start, value = null or (above(z, self.estimate), np.dot(restriction, self.estimate))
        min_rows = min(self.min_rows, start.sum(), (~start).sum())
        free = self._steps(y, start, allowed_splits(z, [], [], min_rows), steps)
        splits = allowed_splits(z, restriction, value, min_rows)
        restricted = self._steps(y, restricted_start, splits, steps)
        return restricted / min(free, restricted) - 1

    def _steps(self, y, sides, splits, steps):
        for _ in range(steps):
            alpha = np.linalg.lstsq(self.design(sides), y)[0]
            low, high = ((y - self.design(np.full(len(y), side)) @ alpha) ** 2 for side in (0, 1))
            ssrs = np.where(splits, high, low).sum(axis=1)
            sides = splits[ssrs.argmin()]
        return ssrs.min()


def above(z, parameters):
    return z @ parameters[:-1] > parameters[-1]


def poet(resid, constant):
    """Fan, Liao and Mincheva's (2013) adaptive soft thresholding of the errors' covariance."""
    nobs, count = resid.shape
    rate = 1 / np.sqrt(count) + np.sqrt(np.log(count) / nobs)
    covariance = np.empty((count, count))
    for i, j in np.ndindex(count, count):
        products = resid[:, i] * resid[:, j]
        limit = 0 if i == j else constant * rate * products.std()
        covariance[i, j] = np.sign(products.mean()) * max(abs(products.mean()) - limit, 0)
    return covariance


def redrawn_factors(factors, loadings, root, normals):
    """Lines 4 to 6: a new panel, its principal components, and (5.1) with H from (4.7)."""
    panel = factors @ loadings.T + normals @ root.T
    (nobs, count), rank = panel.shape, factors.shape[1]
    values, vectors = np.linalg.eigh(panel @ panel.T / (nobs * count))
    components = np.sqrt(nobs) * vectors[:, ::-1][:, :rank]
    rotation = np.diag(1 / values[::-1][:rank]) @ (components.T @ factors / nobs)
    rotation = rotation @ (loadings.T @ loadings / count)  # H'
    return np.linalg.solve(rotation, components.T).T


def perturbed_factors(factors, loadings, covariance, normals):
    """The Gaussian variant, for the factors in ``factors`` and ``loadings``' first columns."""
    weights = np.linalg.pinv(loadings)[: factors.shape[1]]
    values, vectors = np.linalg.eigh(weights @ covariance @ weights.T)
    return factors + normals @ vectors @ np.diag(np.sqrt(values)) @ vectors.T
