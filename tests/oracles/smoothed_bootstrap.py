"""Yan and Chen's section 5, one point at a time."""

import numpy as np

RIDGE, FLOOR = 1e-4, 0.25


def kernel(point, centres, bandwidth):
    exponents = -0.5 * np.square((centres - point) / bandwidth).sum(axis=1)
    return np.exp(exponents - exponents.max()), exponents.max()


def local_linear(point, centres, values, bandwidth):
    """Weighted least squares around the point, with a little ridge on the slopes and a floor."""
    weights = kernel(point, centres, bandwidth)[0]
    weights /= weights.sum()
    design = np.column_stack([np.ones(len(centres)), centres - point])
    normal = design.T * weights @ design + RIDGE * np.diag([0] + [1] * len(point))
    intercept = np.linalg.solve(normal, design.T * weights @ values)[0]
    return max(intercept, FLOOR * weights @ values)


def variance_loss(centres, values, bandwidth):
    """The squared error of predicting each value from all the others."""
    return sum(
        (values[t] - local_linear(point, np.delete(centres, t, 0), np.delete(values, t), bandwidth))
        ** 2
        for t, point in enumerate(centres)
    )


def density_loss(centres, bandwidth):
    """Less the log-likelihood of each point under the density of all the others."""
    total = 0
    for t, point in enumerate(centres):
        weights, peak = kernel(point, np.delete(centres, t, 0), bandwidth)
        total -= peak + np.log(weights.sum() / bandwidth ** len(point))
    return total


class Smoothed:
    """``variables`` is (nobs, distinct variables), with its ``n_dummies`` dummies first."""

    def __init__(self, variables, n_dummies, resid, bandwidths):
        self.mean, self.n_dummies = variables.mean(axis=0), n_dummies
        self.root = np.linalg.cholesky(np.atleast_2d(np.cov(variables.T, bias=True)))
        self.points = np.linalg.solve(self.root, (variables - self.mean).T).T
        self.squares, (self.h, self.b) = resid**2, bandwidths
        errors = resid / self.sigma(self.points)
        self.errors = errors - errors.mean()

    def sigma(self, points):
        return np.sqrt([local_linear(point, self.points, self.squares, self.b) for point in points])

    def draw(self, generator):
        """Step 1: the variables and the errors of one sample."""
        nobs = len(self.points)
        rows, picks = generator.integers(nobs, size=(2, nobs))
        points = self.points[rows]
        smooth = points[:, self.n_dummies :]
        smooth += self.h * generator.standard_normal(smooth.shape)
        smooth /= np.sqrt(1 + self.h**2)
        variables = self.mean + points @ self.root.T
        variables[:, : self.n_dummies] = variables[:, : self.n_dummies].round()
        return variables, self.sigma(points) * self.errors[picks]
