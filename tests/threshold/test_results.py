"""Coefficients, covariances, predictions and displays of a two-regime fit."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import fastregime as fr


@pytest.fixture(scope="module")
def frame():
    data = fr.simulate.two_regime(150, n_regressors=3, n_index=2, rng=0)
    w = np.random.default_rng(0).standard_normal(150)
    columns = np.column_stack([data.y + w, data.x, data.z, w])
    dates = pd.date_range("2000-01-01", periods=150, freq="MS")
    return pd.DataFrame(columns, dates, ["y", "a", "b", "q", "r", "w"])


def model_of(frame, z=("q", "r"), **options):
    return fr.ThresholdRegression(
        frame.y, frame[["a", "b"]], z=frame[list(z)], fixed=frame.w, **options
    )


@pytest.mark.parametrize(
    ("cov_type", "cov_kwds"),
    [
        *((name, None) for name in ["nonrobust", "HC0", "HC1", "HC2", "HC3"]),
        ("HAC", {"maxlags": 3}),
        ("HAC", {"maxlags": 5, "use_correction": True}),
    ],
)
def test_inference_equals_ols_on_the_same_split(frame, cov_type, cov_kwds):
    results = model_of(frame).fit(cov_type=cov_type, cov_kwds=cov_kwds)
    x, above = sm.add_constant(frame[["a", "b"]].to_numpy()), results.regimes.to_numpy()[:, None]
    options = {"cov_type": cov_type, "cov_kwds": cov_kwds}
    ols = sm.OLS(frame.y, np.column_stack([x * (1 - above), x * above, frame.w])).fit(**options)
    for name in ["params", "bse", "tvalues", "pvalues", "resid", "fittedvalues", "ssr", "llf"]:
        np.testing.assert_allclose(
            getattr(results, name), getattr(ols, name), rtol=1e-8, err_msg=name
        )
    np.testing.assert_allclose(results.conf_int(0.1), ols.conf_int(0.1), rtol=1e-8)
    np.testing.assert_allclose(results.cov_params(), ols.cov_params(), atol=1e-12)
    assert results.rsquared == pytest.approx(ols.rsquared)
    # The boundary adds two parameters: a weight and the threshold.
    assert results.aic == pytest.approx(ols.aic + 4)
    assert results.bic == pytest.approx(ols.bic + 2 * np.log(150))

    jumps = sm.OLS(frame.y, np.column_stack([x, x * above, frame.w])).fit(**options)
    changes = results.differences()
    np.testing.assert_allclose(changes.coef, jumps.params[3:6], rtol=1e-8)
    np.testing.assert_allclose(changes.bse, jumps.bse[3:6], rtol=1e-8)


def test_results_carry_names_and_dates(frame):
    results = model_of(frame).fit()
    assert list(results.params.index) == [
        "const[0]",
        "a[0]",
        "b[0]",
        "const[1]",
        "a[1]",
        "b[1]",
        "w",
    ]
    assert list(results.gamma.index) == ["q", "r"]
    for series in (results.regimes, results.resid, results.fittedvalues, results.predict()):
        assert series.index.equals(frame.index)


def test_predict_reproduces_the_fit_and_matches_columns_by_name(frame):
    results, tail = model_of(frame).fit(), frame.tail(20)
    predicted = results.predict(tail[["b", "a"]], z=tail[["r", "q"]], fixed=tail.w)
    pd.testing.assert_series_equal(predicted, results.fittedvalues.tail(20))
    pd.testing.assert_series_equal(results.predict_regimes(tail), results.regimes.tail(20))
    row = tail.iloc[-1]
    one = results.predict([row.a, row.b], z=[row.q, row.r], fixed=[row.w])
    np.testing.assert_allclose(one, predicted.iloc[-1:])


def test_predict_runs_a_time_trend_on():
    t = np.arange(1.0, 61)
    z = np.sin(t)
    y = np.where(z > 0, 1 + 2 * t, 5 - t)
    results = fr.ThresholdRegression(y, z=z, trend="ct").fit()
    np.testing.assert_allclose(results.predict(z=[1, -1]), [1 + 2 * 61, 5 - 62])


def test_predict_names_what_it_lacks(frame):
    results = model_of(frame).fit()
    with pytest.raises(fr.FastRegimeError, match=r"needs z, with columns \['q', 'r'\]"):
        results.predict(frame[["a", "b"]], fixed=frame.w)
    with pytest.raises(fr.FastRegimeError, match="needs fixed"):
        results.predict(frame[["a", "b"]], z=frame[["q", "r"]])
    with pytest.raises(fr.FastRegimeError, match="z has 3 columns but the model was fitted with 2"):
        results.predict(frame[["a", "b"]], z=np.ones((150, 3)), fixed=frame.w)


def test_the_profile_is_the_ssr_of_every_threshold(frame):
    results = model_of(frame, z=["q"]).fit()
    thresholds, ssr = results._profile
    assert len(thresholds) == 150 - 2 * 23 + 1
    x = sm.add_constant(frame[["a", "b"]].to_numpy())
    for threshold, value in zip(thresholds[::15], ssr[::15], strict=True):
        above = (frame[["q"]] > threshold).to_numpy()
        assert value == pytest.approx(sm.OLS(frame.y, np.c_[x, x * above, frame.w]).fit().ssr)
    assert ssr.min() == pytest.approx(results.ssr)


def test_summary_says_whether_the_optimum_is_proved(frame):
    proved, found = model_of(frame).fit(), model_of(frame).fit("search")
    assert "not proved" not in str(proved.summary())
    assert "not proved" in str(found.summary())
    assert f"{proved.gamma['r']:.4f}" in str(proved.summary())
    assert f"<td>{proved.params['w']:.4f}</td>" in proved.summary()._repr_html_()
    assert repr(proved).startswith("<ThresholdResults: nobs=150")


@pytest.mark.parametrize(
    ("z", "labels"),
    [
        (["q"], ("Threshold in q", "Sum of squared residuals")),
        (["q", "r"], ("q", "r")),
        (["q", "r", "a"], ("q", "Rest of the index")),
    ],
)
def test_plot(frame, plt, z, labels):
    results = model_of(frame, z).fit()
    series, detail = results.plot().axes
    assert (series.get_xlabel(), series.get_ylabel()) == ("Date", "y")
    assert (detail.get_xlabel(), detail.get_ylabel()) == labels
    if len(z) == 2:
        np.testing.assert_allclose(detail.lines[0].get_xydata() @ results.gamma, results.threshold)


def test_results_pickle_and_do_not_share_the_callers_arrays():
    data = fr.simulate.two_regime(100, rng=1)
    y, x, z = data.y.copy(), data.x.copy(), data.z.copy()
    results = fr.ThresholdRegression(y, x, z=z).fit(cov_type="HC1")
    for array, original in [(y, data.y), (x, data.x), (z, data.z)]:
        np.testing.assert_array_equal(array, original)
        array[:] = 0
    results.gamma[:] = results.resid[:] = results.params[:] = 0
    copy = pickle.loads(pickle.dumps(results))
    fresh = fr.ThresholdRegression(data.y, data.x, z=data.z).fit(cov_type="HC1")
    for other in (results, copy):
        assert str(other.summary()) == str(fresh.summary())
        np.testing.assert_allclose(other.predict(data.x, z=data.z), fresh.fittedvalues)
