"""Factor models and diffusion indexes by the textbook: an SVD or a regression at every date."""

import itertools

import numpy as np


def standardized(panel):
    return (panel - panel.mean(axis=0)) / panel.std(axis=0)


def common_component(x, n_factors):
    u, s, vt = np.linalg.svd(x, full_matrices=False)
    return (u[:, :n_factors] * s[:n_factors]) @ vt[:n_factors]


def ssr(x, n_factors):
    return float((np.linalg.svd(x, compute_uv=False)[n_factors:] ** 2).sum())


def ssr_by_date(x, counts, dates):
    return np.array([ssr(x[:k], counts[0]) + ssr(x[k:], counts[1]) for k in dates])


def penalty(criterion, t, n):
    return {
        "ic_p1": (n + t) / (n * t) * np.log(n * t / (n + t)),
        "ic_p2": (n + t) / (n * t) * np.log(min(n, t)),
        "ic_p3": np.log(min(n, t)) / min(n, t),
    }[criterion]


def minimise_criterion(x, dates, max_factors, criterion, equal):
    """The date and counts with the least value of Massacci's (13)."""
    counts = range(1, max_factors + 1)
    price = penalty(criterion, *x.shape)
    values = {}
    for k in dates:
        left, right = (np.linalg.svd(rows, compute_uv=False) ** 2 for rows in (x[:k], x[k:]))
        for a, b in itertools.product(counts, counts):
            if (a == b or not equal) and a < k and b < len(x) - k:
                values[k, (a, b)] = np.log(left[a:].sum() + right[b:].sum()) + (a + b) * price
    return min(values, key=values.get)


def two_step(x, dates, max_factors, criterion, equal):
    """Count at the date that max_factors factors give, then date the break again."""
    k = dates[ssr_by_date(x, (max_factors, max_factors), dates).argmin()]
    counts = minimise_criterion(x, [k], max_factors, criterion, equal)[1]
    return dates[ssr_by_date(x, counts, dates).argmin()], counts


def em_fill(panel, n_factors, steps):
    gaps = np.isnan(panel)
    filled = np.where(gaps, np.nanmean(panel, axis=0), panel)
    for _ in range(steps):
        common = common_component(standardized(filled), n_factors)
        filled = np.where(gaps, common * filled.std(axis=0) + filled.mean(axis=0), panel)
    return filled


def split_regression(y, switching, fixed, k, **fit):
    """statsmodels' regression on (switching before k, switching from k on, fixed)."""
    import statsmodels.api as sm

    late = (np.arange(len(y)) >= k)[:, None]
    return sm.OLS(y, np.hstack([switching * ~late, switching * late, fixed])).fit(**fit)


def wald(y, switching, fixed, k, **fit):
    results = split_regression(y, switching, fixed, k, **fit)
    q = switching.shape[1]
    contrast = np.hstack([-np.eye(q), np.eye(q), np.zeros((q, fixed.shape[1]))])
    change = contrast @ results.params
    return change @ np.linalg.solve(contrast @ results.cov_params() @ contrast.T, change)
