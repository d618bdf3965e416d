import math
import pickle
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastregime as fr

from ..oracles.splits import same_partition, split_ssr
from .problems import shape_warnings_allowed

SHAPES = ["four", "three_parallel", "three_crossing", "two", "two_corner", "one"]


def fit(y, x, z1, z2, **options):
    with shape_warnings_allowed():
        return fr.SegmentedRegression(y, x, z1=z1, z2=z2, **options).fit(budget=0.05)


def simulated(shape, nobs=400, seed=0):
    data = fr.simulate.four_regime(nobs, shape, rng=seed)
    return data, fit(data.y, data.x, data.z1, data.z2)


def naive_path(y, x, regimes, fixed):
    """Equation (6.7): regimes k and k + 1 (mod 4) are neighbours."""
    groups, path = [{k} for k in range(4)], [regimes]
    while len(groups) > 1:
        options = []
        for a, b in combinations(groups, 2):
            if any((i - j) % 4 in (1, 3) for i in a for j in b):
                merged = [g for g in groups if g not in (a, b)] + [a | b]
                labels = sum(k * np.isin(regimes, list(g)) for k, g in enumerate(merged))
                options.append((split_ssr(y, x, labels, fixed), merged, labels))
        _, groups, labels = min(options, key=lambda option: option[0])
        path.append(labels)
    return path


@pytest.mark.parametrize("with_fixed", [False, True])
@pytest.mark.parametrize("shape", ["four", "three_crossing", "two", "two_corner", "one"])
def test_the_path_and_the_criterion_are_the_papers(shape, with_fixed):
    data = fr.simulate.four_regime(150, shape, rng=1)
    fixed = np.random.default_rng(0).standard_normal((150, 1)) if with_fixed else None
    results = fit(data.y, data.x, data.z1, data.z2, fixed=fixed, trim=0.05)
    x = np.column_stack([np.ones(150), data.x])
    path = naive_path(data.y, x, results.regimes, fixed)
    ssr = np.array([split_ssr(data.y, x, labels, fixed) for labels in path])
    criterion = np.log(ssr / 150) + 5 * math.log(150) / 150 * np.array([4, 3, 2, 1])

    chosen = results.select(boundary_penalty=0)
    assert chosen.path.index.tolist() == [4, 3, 2, 1]
    np.testing.assert_allclose(chosen.path[["ssr", "criterion"]].T, [ssr, criterion], rtol=1e-10)
    assert chosen.n_regimes == 4 - criterion.argmin()
    for k, labels in zip([4, 3, 2, 1], path, strict=True):
        assert same_partition(chosen.select(n_regimes=k).regimes, labels)


@pytest.mark.parametrize("shape", SHAPES)
def test_it_finds_each_shape_and_returns_full_results(shape, plt):
    data, results = simulated(shape)
    chosen = results.select()
    assert (chosen.shape, chosen.n_regimes) == (shape, len(data.coef))
    assert (chosen.regimes == data.regimes).mean() > 0.96
    np.testing.assert_allclose(chosen.regime_params, data.coef, atol=0.6)
    assert np.isfinite(chosen.thresholds).sum() == len(data.thresholds)
    assert chosen.ssr == pytest.approx(chosen.path.loc[chosen.n_regimes, "ssr"])
    assert chosen.lower_bound <= chosen.ssr
    count = data.coef.size + data.gammas.size
    assert chosen.aic == pytest.approx(-2 * chosen.llf + 2 * count)

    np.testing.assert_allclose(chosen.predict(data.x, z1=data.z1, z2=data.z2), chosen.fittedvalues)
    new = fr.simulate.four_regime(500, rng=9)  # also where the fit had no rows
    assert np.isfinite(chosen.predict(new.x, z1=new.z1, z2=new.z2)).all()
    text = chosen.summary().as_text()
    assert text.count("\nBoundary ") == len(data.thresholds)
    assert text.count("\nRegime ") == (0 if shape == "one" else len(data.coef))
    assert len(chosen.plot().axes) == (1 if shape == "one" else 2)

    copy = pickle.loads(pickle.dumps(chosen))
    assert copy.summary().as_text() == text
    assert copy.select(n_regimes=3).ssr == chosen.path.loc[3, "ssr"]
    assert (results.n_regimes, results.path) == (4, None)


def test_the_one_boundary_may_be_the_second():
    data = fr.simulate.four_regime(300, "two", rng=2)
    chosen = fit(data.y, data.x, data.z2, data.z1).select()
    assert (chosen.shape, chosen.thresholds[0]) == ("two", -math.inf)
    assert (chosen.predict_regimes(data.z2, data.z1) == data.regimes).mean() > 0.96
    assert "Regime 0: above boundary 2" in chosen.summary().as_text()


def test_the_default_charges_log_nobs_for_each_boundary_parameter():
    results = simulated("two")[1]
    extra = results.select().path.criterion - results.select(boundary_penalty=0).path.criterion
    np.testing.assert_allclose(extra, np.array([4, 4, 2, 0]) * math.log(400) / 400)
    assert results.select(0).n_regimes == 4
    assert results.select(1e6).n_regimes == 1


def test_merged_regimes_claim_no_proof():
    data = fr.simulate.four_regime(300, rng=0)
    results = fr.SegmentedRegression(data.y, data.x, z1=data.z1, z2=data.z2).fit()
    fits = [results.select(n_regimes=k) for k in (4, 3, 2, 1)]
    assert [f.optimal for f in fits] == [True, False, False, True]
    assert fits[1].lower_bound == pytest.approx(results.ssr)


def test_an_empty_regime_is_dropped_and_its_neighbours_can_merge():
    rng = np.random.default_rng(0)
    z = rng.standard_normal(200)
    band = np.abs(z) < 0.6
    results = fit(5 * band + rng.standard_normal(200), None, z, z)
    assert (results.shape, results.n_regimes) == ("three_parallel", 4)
    chosen = results.select()
    assert chosen.path.index.tolist() == [3, 2, 1]
    assert chosen.shape == "two_corner"
    assert same_partition(chosen.regimes, band)
    with pytest.raises(fr.FastRegimeError, match="n_regimes=4 is more than the 3 regimes"):
        results.select(n_regimes=4)


def test_an_outlier_does_not_become_a_regime():
    rng = np.random.default_rng(0)
    z, x = np.sort(rng.standard_normal(200)), rng.standard_normal(200)
    y = x + 8 * (z > 0) + rng.standard_normal(200)
    y[0] += 30
    results = fit(y, x, z, z)
    assert 0 < np.sort(results.regime_sizes)[1] <= 2
    chosen = results.select()
    assert chosen.path.loc[3, "criterion"] == math.inf
    assert same_partition(chosen.regimes, z > 0)


@pytest.mark.parametrize("shape", ["three_crossing", "two", "one"])
def test_a_perfect_fit_gets_the_fewest_regimes_that_give_it(shape):
    data = fr.simulate.four_regime(200, shape, rng=3)
    y = data.coef[data.regimes, 0] + (data.x * data.coef[data.regimes, 1:]).sum(axis=1)
    assert fit(y, data.x, data.z1, data.z2).select().n_regimes == len(data.coef)


@settings(max_examples=6, derandomize=True, deadline=None, database=None)
@given(st.sampled_from(SHAPES[:5]), st.sampled_from([1e-8, -3.0, 1e8]), st.integers(0, 99))
def test_units_row_order_and_container_do_not_matter(shape, unit, seed):
    data, results = simulated(shape, 300, seed)
    rows = np.random.default_rng(seed).permutation(300)
    y = pd.Series(unit * (data.y[rows] + 100), index=rows)
    moved = fit(y, data.x[rows].tolist(), data.z1[rows], data.z2[rows]).select()
    assert moved.shape == results.select().shape
    assert moved.regimes.index.equals(y.index)
    assert (moved.regimes.sort_index() == results.select().regimes).mean() > 0.98


@pytest.mark.parametrize(
    "options",
    [
        {"penalty": -1},
        {"penalty": "bic"},
        {"boundary_penalty": math.nan},
        {"n_regimes": 0},
        {"n_regimes": 2.0},
    ],
)
def test_bad_arguments_are_named(options):
    with pytest.raises(fr.FastRegimeError, match=f"^{next(iter(options))} must be"):
        simulated("four", 100)[1].select(**options)
