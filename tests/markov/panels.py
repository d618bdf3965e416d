"""Panels from a Markov switching factor model, and a score for an estimate of their regimes."""

from itertools import permutations

import numpy as np


def draw_regimes(transition, nobs, rng):
    edges = np.cumsum(transition, axis=1)[:, :-1]
    regimes = [0]
    for uniform in rng.random(nobs - 1):
        regimes.append(int(np.sum(edges[regimes[-1]] <= uniform)))
    return np.array(regimes)


def draw_panel(seed, nobs=500, n_series=100, counts=(2, 2), stay=0.95, shift=0.0, regimes=None):
    """The panel, its regimes and its factors; `shift` is the deviation of the regimes' means."""
    rng, k = np.random.default_rng(seed), len(counts)
    if regimes is None:
        leave = (1 - stay) / (k - 1)
        regimes = draw_regimes(leave + (stay - leave) * np.eye(k), nobs, rng)
    factors = rng.normal(size=(len(regimes), max(counts)))
    x = rng.normal(size=(len(regimes), n_series))
    for j, count in enumerate(counts):
        common = factors[regimes == j, :count] @ rng.normal(size=(count, n_series))
        x[regimes == j] += common + shift * rng.normal(size=n_series)
    return x, regimes, factors


def accuracy(found, truth):
    """The share of rows that agree under the best relabelling."""
    orders = permutations(range(max(found.max(), truth.max()) + 1))
    return max(np.mean(np.array(order)[found] == truth) for order in orders)
