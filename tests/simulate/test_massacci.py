import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import fastregime as fr
from fastregime.simulate import break_factor, diffusion_index


def autocorrelation(x):
    return (x[1:] * x[:-1]).sum(axis=0) / (x**2).sum(axis=0)


def test_common_component_switches_loadings_at_the_break():
    data = break_factor(100, 50, (3, 2), break_fraction=0.29, shift=0.25, strength=0.6, rng=0)
    before, after = data.loadings
    assert data.break_index == 29  # although 0.29 * 100 rounds below it
    assert_allclose(data.common[:29], data.factors[:29] @ before.T)
    assert_allclose(data.common[29:], data.factors[29:, :2] @ after.T)
    shifted = np.arange(50) < 10  # floor(50 ** 0.6)
    assert_allclose(after - before[:, :2], 0.25 * np.column_stack([shifted, shifted]))


def test_series_have_the_papers_laws():
    long = break_factor(20_000, 3, factor_rho=0.7, error_rho=0.2, rng=0)
    assert_allclose(long.factors.var(axis=0), 1, atol=0.06)
    assert_allclose(autocorrelation(long.factors), 0.7, atol=0.02)
    assert_allclose(autocorrelation(long.panel - long.common), 0.2, atol=0.03)
    wide = break_factor(100, 5000, 1, error_rho=0, rng=0)
    variances = ((wide.panel - wide.common) ** 2).mean(axis=0)
    assert_allclose([variances.mean(), variances.var()], [1, 2], rtol=0.15)  # chi-squared(1)
    before, after = wide.loadings
    assert_allclose([before.mean(), before.std(), (after - before).std()], 1, atol=0.05)


def test_design_rng_fixes_the_loadings_alone():
    first, again, other = (break_factor(design_rng=5, rng=seed) for seed in (0, 0, 1))
    assert_array_equal(first.panel, again.panel)
    assert_array_equal(first.loadings, other.loadings)
    assert not np.allclose(first.factors, other.factors)


def test_response_follows_the_lagged_regressors():
    factors = break_factor(8000, 1, rng=0).factors
    data = diffusion_index(factors, 2, change=0.5, break_fraction=0.25, rng=1)
    regressors = np.column_stack([data.x, factors])
    assert data.break_index == 2000
    for rows, slope in zip(np.split(np.arange(7998), [2000]), (1, 1.5), strict=True):
        assert_allclose(np.linalg.lstsq(regressors[rows], data.y[rows + 2])[0], slope, atol=0.08)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"nobs": 1}, "nobs must be"),
        ({"n_factors": (1, 2, 3)}, "an integer or a pair"),
        ({"break_fraction": 1}, "break_fraction must be"),
        ({"factor_rho": 1}, "factor_rho must be"),
        ({"nobs": 10**8, "n_series": 10**6}, "GB of memory"),
    ],
)
def test_bad_designs_are_refused(options, message):
    with pytest.raises(fr.FastRegimeError, match=message):
        break_factor(**options)
