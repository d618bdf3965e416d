"""Hidden Markov chains by enumeration of every path, and switching models written out in loops."""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp
from scipy.stats import multivariate_normal, norm


class Enumeration(NamedTuple):
    llf: float
    predicted: np.ndarray
    filtered: np.ndarray
    smoothed: np.ndarray
    counts: np.ndarray
    best_path: np.ndarray


def stationary(transition):
    values, vectors = np.linalg.eig(transition.T)
    vector = vectors[:, np.argmin(np.abs(values - 1))].real
    return vector / vector.sum()


def all_paths(nobs, k):
    return np.array(list(product(range(k), repeat=nobs)))


def log_priors(paths, transition, initial):
    """transition is (k, k), or (nobs, k, k) with entry t the move into row t."""
    nobs, k = paths.shape[1], len(initial)
    matrices = np.broadcast_to(transition, (nobs, k, k))
    with np.errstate(divide="ignore"):
        moves = np.log(matrices[np.arange(1, nobs), paths[:, :-1], paths[:, 1:]])
        return np.log(initial[paths[:, 0]]) + moves.sum(axis=1)


def enumerate_paths(terms, transition, initial):
    """terms[path, t] is row t's log density along each of all_paths."""
    nobs, k = terms.shape[1], len(initial)
    paths = all_paths(nobs, k)
    prior = log_priors(paths, transition, initial)

    def weights(seen):
        logs = prior + terms[:, :seen].sum(axis=1)
        return np.exp(logs - logsumexp(logs))

    def table(seen):
        return np.array([np.bincount(paths[:, t], weights(seen(t)), k) for t in range(nobs)])

    counts = np.zeros((k, k))
    for t in range(1, nobs):
        np.add.at(counts, (paths[:, t - 1], paths[:, t]), weights(nobs))
    return Enumeration(
        logsumexp(prior + terms.sum(axis=1)),
        table(lambda t: t),
        table(lambda t: t + 1),
        table(lambda t: nobs),
        counts,
        paths[weights(nobs).argmax()],
    )


def enumerate_chain(log_densities, transition, initial):
    nobs, k = log_densities.shape
    return enumerate_paths(log_densities[np.arange(nobs), all_paths(nobs, k)], transition, initial)


def autoregression_means(y, paths, const, phi, form):
    """E[y_t] given the earlier rows and each path; phi is (k, order). NaN in the first rows."""
    order, means = phi.shape[1], np.full(paths.shape, np.nan)
    for t in range(order, paths.shape[1]):
        means[:, t] = const[paths[:, t]]
        for lag in range(1, order + 1):
            past = y[..., t - lag] - (const[paths[:, t - lag]] if form == "mean" else 0)
            means[:, t] += phi[paths[:, t], lag - 1] * past
    return means


def autoregression_terms(y, const, phi, variance, form):
    """The terms of enumerate_paths; 0 for the first rows, and where y or a lag is missing."""
    paths = all_paths(len(y), len(const))
    means = autoregression_means(y, paths, const, phi, form)
    return np.nan_to_num(norm.logpdf(y, means, np.sqrt(variance[paths])))


def forecast_mixture(y, steps, const, phi, variance, transition, form):
    """The weight, mean, variance and regime of y[-1 + steps] along each path."""
    nobs, order = len(y), phi.shape[1]
    longer = np.append(y, np.full(steps, np.nan))
    paths = all_paths(nobs + steps, len(const))
    logs = log_priors(paths, transition, stationary(transition))
    logs += autoregression_terms(longer, const, phi, variance, form).sum(axis=1)
    expected = np.tile(longer, (len(paths), 1))
    shocks = np.zeros((len(paths), nobs + steps, steps))  # each row's response to each new shock
    for t in range(nobs, nobs + steps):
        expected[:, t] = autoregression_means(expected, paths, const, phi, form)[:, t]
        shocks[:, t, t - nobs] = np.sqrt(variance[paths[:, t]])
        for lag in range(1, order + 1):
            shocks[:, t] += phi[paths[:, t], lag - 1, None] * shocks[:, t - lag]
    weights = np.exp(logs - logsumexp(logs))
    return weights, expected[:, -1], (shocks[:, -1] ** 2).sum(axis=1), paths[:, -1]


def factor_log_densities(panel, means, covariances):
    """(T, k) from the full N x N covariances, each row on the series that it has."""
    table = np.empty((len(panel), len(means)))
    patterns, which = np.unique(~np.isnan(panel), axis=0, return_inverse=True)
    for j, (i, seen) in product(range(len(means)), enumerate(patterns)):
        law = multivariate_normal(means[j][seen], covariances[j][np.ix_(seen, seen)])
        table[which == i, j] = law.logpdf(panel[which == i][:, seen])
    return table


def central_differences(f, point, step=1e-6):
    """The derivative of f along each coordinate, as the last axis."""
    changes = step * np.eye(len(point))
    return np.stack([(f(point + e) - f(point - e)) / (2 * step) for e in changes], axis=-1)
