"""Choosing index variables, and latent factors among them."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest

import fastregime as fr
from tests.oracles.splits import best_split

from .problems import shape_warnings_allowed


@pytest.mark.parametrize("seed", range(3))
def test_selection_equals_trying_every_subset(seed):
    data = fr.simulate.two_regime(14, n_regressors=1, n_index=4, rng=seed)
    subsets = [(0, *rest) for size in range(4) for rest in combinations([1, 2, 3], size)]
    ssr = np.array([best_split(data.y, np.ones(14), data.z[:, c], 3)[0] for c in subsets])
    model = fr.ThresholdRegression(data.y, z=data.z)
    default = ssr[0] / 14 * np.log(14) / 14
    for penalty in (None, 0, 0.005, 0.03, 1):
        with shape_warnings_allowed():
            results = model.select_factors(penalty)
        assert results.penalty == pytest.approx(default if penalty is None else penalty)
        criteria = ssr / 14 + results.penalty * np.array([len(c) - 1 for c in subsets])
        best = subsets[np.flatnonzero(criteria < criteria.min() + 1e-12)[0]]
        assert results.selected == [f"z{j + 1}" for j in best]
        assert results.subsets.criterion[0] == pytest.approx(criteria.min())
        assert results.selection_optimal


def test_many_candidates_need_few_fits():
    data = fr.simulate.two_regime(400, n_index=7, gamma=[1, 0, 0, 1, 0, 0, 0], rng=0)
    results = fr.ThresholdRegression(data.y, data.x, z=data.z).select_factors(method="search")
    assert results.selected == ["z1", "z4"]
    assert len(results.subsets) < 32
    assert not results.selection_optimal
    assert "z2, z3, z5, z6, z7" in str(results.summary())
    for z in (data.z, data.z[:, [0, 3]]):
        np.testing.assert_allclose(results.predict(data.x, z=z), results.fittedvalues)


def test_a_first_variable_that_cannot_meet_the_trim_alone():
    rng = np.random.default_rng(0)
    z = np.column_stack([np.arange(60) < 4, rng.standard_normal(60)])
    with shape_warnings_allowed():
        results = fr.ThresholdRegression(z[:, 1] > 0, z=z).select_factors()
    assert results.selected == ["z1", "z2"]


@pytest.fixture(scope="module")
def latent():
    data = fr.simulate.two_regime(150, n_index=2, n_series=60, rng=3)
    return data, fr.FactorModel(pd.DataFrame(data.panel)).fit(2)


def test_factor_results_stand_for_their_factors(latent):
    data, factors = latent
    with shape_warnings_allowed():
        results = fr.ThresholdRegression(data.y, data.x, z=factors).fit()
        plain = fr.ThresholdRegression(data.y, data.x, z=factors.factors).fit()
    pd.testing.assert_series_equal(results.gamma, plain.gamma)
    agree = (results.regimes == data.regimes).mean()
    assert max(agree, 1 - agree) > 0.9
    assert plain._indexes[0].latent is None


def test_factors_beside_observed_variables_remember_their_rows(latent):
    data, factors = latent
    y, observed = data.y.copy(), pd.Series(data.z[:, 0], name="q")
    y[[0, 7]] = np.nan
    with shape_warnings_allowed():
        results = fr.ThresholdRegression(y, data.x, z=[observed, factors], missing="drop").fit()
    assert list(results.gamma.index) == ["q", *factors.factors.columns]
    index = results._indexes[0]
    assert index.latent.columns.tolist() == [-1, 0, 1]
    np.testing.assert_array_equal(index.latent.factors[index.latent.rows], index.values[:, 1:])


def test_other_results_are_refused(latent):
    data, factors = latent
    with pytest.raises(fr.FastRegimeError, match="results of one FactorModel"):
        fr.ThresholdRegression(data.y, z=[factors, factors])
    with pytest.raises(fr.FastRegimeError, match="BreakFactorResults, pass its factors"):
        fr.ThresholdRegression(data.y, z=fr.BreakFactorModel(data.panel).fit(2))
