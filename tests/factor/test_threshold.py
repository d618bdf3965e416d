"""`ThresholdFactorModel` as a user sees it; its searches are in test_threshold_search.py."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastregime as fr

seeded = settings(max_examples=6, derandomize=True, deadline=None, database=None)
METHODS = st.sampled_from(["auto", "lasso"])


def sample(seed=0, design="DGP2", nobs=150):
    return fr.simulate.threshold_factor(nobs, 50, design, rng=seed)


DATA = sample()


def in_time():
    """The regimes of DATA one after another, on monthly dates."""
    order = np.argsort(DATA.regimes, kind="stable")
    return pd.DataFrame(DATA.panel[order], pd.date_range("1990", periods=150, freq="MS"))


def test_each_regime_has_its_own_principal_components():
    fit = fr.ThresholdFactorModel(DATA.panel, DATA.z).fit()
    assert fit.n_factors == (2, 2, 2) and fit.n_pseudo_factors == 6
    x = (DATA.panel - DATA.panel.mean(axis=0)) / DATA.panel.std(axis=0)
    criteria, ssr = [], 0
    for j in range(3):
        rows = x[fit.regimes == j]
        left, values, right = np.linalg.svd(rows, full_matrices=False)
        common, n = left[:, :2] * values[:2] @ right[:2], len(rows)
        np.testing.assert_allclose(fit.factors[j] @ fit.loadings[j].T, common, atol=1e-9)
        np.testing.assert_allclose(fit.factors[j].T @ fit.factors[j] / n, np.eye(2), atol=1e-9)
        assert fit.connectedness[j] == pytest.approx(np.sum(values[:2] ** 2) / np.sum(values**2))
        assert fit.common_std[j] == pytest.approx(common.std(axis=0).mean())
        price = (n + 50) / (n * 50) * np.log(n * 50 / (n + 50))
        criteria.append(np.log(np.mean((rows - common) ** 2)) + 2 * price)
        ssr += np.sum((rows - common) ** 2)
    assert fit.ic == pytest.approx(np.mean(criteria))
    assert fit.ssr == pytest.approx(ssr)
    assert np.sum((fit.resid / DATA.panel.std(axis=0)) ** 2) == pytest.approx(ssr)


def test_a_threshold_is_the_last_z_of_the_lower_regime():
    fit = fr.ThresholdFactorModel(DATA.panel, DATA.z).fit()
    assert fit.thresholds.tolist() == [DATA.z[fit.regimes == j].max() for j in (0, 1)]
    assert np.mean(fit.regimes == DATA.regimes) > 0.98
    assert fit.breaks.tolist() == np.cumsum(fit.regime_sizes)[:-1].tolist()
    assert fit.break_dates is None


def test_factor_counts_differ_by_regime_unless_given():
    data = sample(design="DGP2.1", nobs=300)
    model = fr.ThresholdFactorModel(data.panel, data.z)
    assert model.fit().n_factors == (2, 1, 2)
    assert model.fit(n_factors=3).n_factors == (3, 3, 3)
    for n_factors in (None, 3):
        assert model.fit(n_factors=n_factors).changes["change"].tolist() == ["factor count"] * 2


def test_changed_loadings_are_told_from_changed_variance():
    rng = np.random.default_rng(0)
    z, loadings = rng.permutation(300), rng.standard_normal((2, 2, 60))
    factors = rng.standard_normal((300, 2)) * np.where(z < 100, 3, 1)[:, None]
    panel = np.where(z[:, None] < 200, factors @ loadings[0], factors @ loadings[1])
    fit = fr.ThresholdFactorModel(panel + rng.standard_normal((300, 60)), z, False).fit()
    np.testing.assert_allclose(fit.thresholds, [99, 199], atol=4)
    assert fit.changes.to_numpy().tolist() == [[2, 2, 2, "factor variance"], [2, 2, 4, "loadings"]]


@pytest.mark.parametrize(("n_series", "max_factors"), [(50, 2), (3, 15)])
def test_a_limit_on_the_factors_does_not_pass_for_changed_variance(n_series, max_factors):
    model = fr.ThresholdFactorModel(DATA.panel[:, :n_series], DATA.z)
    fit = model.fit(n_thresholds=2, max_factors=max_factors)
    assert fit.changes["change"].tolist() == ["unclear", "unclear"]


def test_a_regime_too_short_for_its_factors_does_not_pass_for_a_lost_factor():
    data = sample(design="DGP0")
    fit = fr.ThresholdFactorModel(data.panel, np.arange(150) >= 5, False).fit(
        n_thresholds=1, trim=0
    )
    assert fit.changes.to_numpy().tolist() == [[1, 2, 2, "unclear"]]
    assert "The count in regime 0 is at its limit" in str(fit.summary())
    assert "its limit" not in str(fr.ThresholdFactorModel(DATA.panel, DATA.z).fit().summary())


def test_the_criterion_prefers_the_true_threshold_variable():
    fits = [
        fr.ThresholdFactorModel(DATA.panel, z).fit(n_thresholds=2, trim=0.2)
        for z in (DATA.z, sample(1).z, range(150))
    ]
    assert fits[0].ic < min(fits[1].ic, fits[2].ic)


@pytest.mark.parametrize("z", [in_time().index, range(150), in_time().index.to_period("M")])
def test_time_as_z_gives_dates(z, plt):
    panel = in_time()
    fit = fr.ThresholdFactorModel(panel, z).fit()
    np.testing.assert_allclose(fit.breaks, np.bincount(DATA.regimes).cumsum()[:2], atol=1)
    months = [str(date)[:7] for date in panel.index[fit.breaks - 1]]
    assert [str(date)[:7] for date in fit.break_dates] == months
    assert months[0] in str(fit.summary()) and months[1] in repr(fit)
    assert fit.factors[1].index.equals(panel.index[slice(*fit.breaks)])
    assert [ax.get_xlabel() for ax in fit.plot().axes] == ["Date", "Regime"]


@pytest.mark.parametrize("method", ["auto", "lasso"])
def test_ties_stay_together_and_the_trim_holds(method):
    z = DATA.z.round(1)
    fit = fr.ThresholdFactorModel(DATA.panel, z).fit(method, n_thresholds=2, trim=0.25)
    assert fit.breaks.tolist() == [np.sum(z <= value) for value in fit.thresholds]
    assert fit.n_thresholds == 2 and fit.regime_sizes.min() >= 38
    assert fr.ThresholdFactorModel(DATA.panel, z).fit(method, max_thresholds=1).n_thresholds == 1


def test_gaps_are_filled_or_dropped():
    panel = DATA.panel.copy()
    panel[np.arange(10), np.arange(10)] = np.nan
    filled = fr.ThresholdFactorModel(panel, DATA.z, missing="em").fit()
    assert np.mean(filled.regimes == DATA.regimes) > 0.98 and np.isnan(filled.resid).sum() == 10
    dropped = fr.ThresholdFactorModel(panel, DATA.z, missing="drop").fit()
    assert dropped.ssr == fr.ThresholdFactorModel(panel[10:], DATA.z[10:]).fit().ssr


def test_a_diffusion_index_uses_each_regimes_factors_and_no_later_rows():
    data = sample(nobs=200)
    y = np.append(0, data.factors[:-1, 0]) + 0.1 * np.random.default_rng(0).standard_normal(200)

    def fit(panel, z):
        return fr.DiffusionIndex(y, fr.ThresholdFactorModel(panel, z).fit()).fit()

    first = fit(data.panel, data.z)
    assert first.rsquared > 0.85
    assert first.forecast() == pytest.approx(data.factors[-1, 0], abs=0.6)
    later = np.arange(200) >= 197
    second = fit(data.panel + 5 * later[:, None], data.z - later)
    forecasts = [each.evaluate(195).forecasts["forecast"] for each in (first, second)]
    np.testing.assert_array_equal(forecasts[0].loc[:197], forecasts[1].loc[:197])
    assert forecasts[0].iloc[-1] != forecasts[1].iloc[-1]


@seeded
@given(st.integers(0, 999), METHODS, st.sampled_from([(1e-8, 0), (1e8, 0), (1, 1e8)]))
def test_units_and_order_do_not_matter(seed, method, change):
    data, (unit, offset), rng = sample(seed), change, np.random.default_rng(seed)
    rows, columns = rng.permutation(150), rng.permutation(50)
    panel = (data.panel * rng.uniform(1, 9, 50) * unit + offset)[rows][:, columns]
    # Without the tests, which read the rows as a time series.
    fit = fr.ThresholdFactorModel(data.panel, data.z).fit(method, alpha=1)
    other = fr.ThresholdFactorModel(panel, np.exp(data.z[rows]) * unit).fit(method, alpha=1)
    np.testing.assert_array_equal(other.regimes, fit.regimes[rows])
    np.testing.assert_allclose(other.connectedness, fit.connectedness, rtol=1e-6)


@seeded
@given(st.integers(0, 999), METHODS)
def test_containers_agree_and_stay_unchanged(seed, method):
    polars = pytest.importorskip("polars")
    data = sample(seed)
    panel, z = (8 * data.panel).round(), data.z
    panel.flags.writeable = z.flags.writeable = False
    expected = fr.ThresholdFactorModel(panel, z).fit(method)
    for pair in [
        (panel.tolist(), z.tolist()),
        (np.asfortranarray(panel, dtype=np.float32), z[:, None]),
        (pd.DataFrame(panel, dtype="Int64"), pd.DataFrame(z)),
        (polars.DataFrame(panel), polars.Series(z)),
    ]:
        fit = pickle.loads(pickle.dumps(fr.ThresholdFactorModel(*pair).fit(method)))
        np.testing.assert_array_equal(fit.thresholds, expected.thresholds)
        np.testing.assert_allclose(fit.fittedvalues, expected.fittedvalues, atol=1e-9)
        assert fit.changes.equals(expected.changes)


def test_threads_change_nothing():
    def fit(z):
        results = fr.ThresholdFactorModel(DATA.panel, z).fit()
        return results.ssr, results.split_pvalues.tolist()

    variables = [DATA.z, range(150), -DATA.z, DATA.z.round()]
    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(fit, variables)) == list(map(fit, variables))


def test_the_plot_shows_z_and_its_thresholds(plt):
    fit = fr.ThresholdFactorModel(DATA.panel, pd.Series(DATA.z, name="stress")).fit()
    top = fit.plot().axes[0]
    assert top.get_ylabel() == "stress"
    assert [line.get_ydata()[0] for line in top.lines[1:]] == fit.thresholds.tolist()


@pytest.mark.parametrize(
    ("model", "fit", "message"),
    [
        ({"z": np.append(np.nan, DATA.z[1:])}, {}, "z has NaN at row 0"),
        ({"z": np.append(np.nan, DATA.z[1:]), "missing": "em"}, {}, "z has NaN at row 0"),
        ({"panel": DATA.panel + np.append(np.inf, [0] * 49)}, {}, "column 'x1' has infinity"),
        ({"z": DATA.z[1:]}, {}, "z has 149 rows"),
        ({"panel": in_time(), "z": pd.Series(DATA.z)}, {}, "indexes of panel and z disagree"),
        ({"panel": in_time().assign(name="a")}, {}, "column 'name' is not numeric"),
        ({"panel": in_time().assign(flat=1)}, {}, "column 'flat' is constant"),
        ({"z": np.ones(150)}, {}, "z is constant"),
        ({"z": DATA.factors}, {}, "z must be one series"),
        ({"z": np.arange(150) > 2}, {}, "too few rows"),
        ({"panel": DATA.panel[:5], "z": DATA.z[:5]}, {"method": "lasso"}, "too few rows"),
        ({}, {"n_thresholds": 4, "trim": 0.25}, "room for only 2"),
        ({}, {"method": "lasso", "n_thresholds": 1, "penalty": 99}, "lower n_thresholds or pen"),
        ({}, {"method": "lasso", "n_thresholds": 1, "max_factors": 1}, "one pseudo factor"),
        ({}, {"method": "exact"}, "method must be"),
        ({}, {"penalty": 0.1}, 'belong to method="lasso"'),
        ({}, {"alpha": 0.001}, "alpha must be"),
        ({}, {"n_factors": 51}, "n_factors must be"),
        ({}, {"rng": "seed"}, "rng must be"),
    ],
)
def test_bad_input_is_refused(model, fit, message):
    with pytest.raises(fr.FastRegimeError, match=message):
        fr.ThresholdFactorModel(**{"panel": DATA.panel, "z": DATA.z} | model).fit(**fit)
