"""Series that break other libraries, bad input, and invariances of the switching regressions."""

import pickle
import signal
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import fastregime as fr

from .panels import accuracy

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=6)
RNG = np.random.default_rng(0)
REGIMES = np.arange(240) // 30 % 2
NOISE, X = RNG.normal(size=240), RNG.normal(size=(240, 2))
Y = 3 * REGIMES + NOISE * (1 + 0.5 * REGIMES)
RETURNS = NOISE * (1 + 3 * REGIMES)


def altered(y, rows, value):
    y = y.copy()
    y[rows] = value
    return y


def test_returns_near_a_millionth():
    results = fr.MarkovRegression(1e-6 * RETURNS, 2, "n", switching_variance=True).fit()
    assert np.mean(results.regimes == REGIMES) > 0.95
    assert_allclose(results.params[-2:], [1e-12, 16e-12], rtol=0.25)
    assert (results.bse > 0).all()


@pytest.mark.parametrize("form", ["mean", "intercept"])
def test_log_price_levels(form):
    prices = np.log(100) + np.cumsum(0.01 * RETURNS)
    options = {"switching_ar": False, "switching_variance": True, "form": form}
    model = fr.MarkovAutoregression(prices, 2, 1, **options)
    results = model.fit()
    assert accuracy(results.regimes, REGIMES[1:]) > 0.95
    assert abs(results.params[-1] - 1) < 0.05 and np.isfinite(results.bse).all()
    assert np.isfinite(model.untransform_params(model.start_params)).all()


def test_a_constant_stretch_is_named():
    y = altered(RETURNS, slice(60, 150), 0)
    with (
        pytest.raises(
            (fr.FastRegimeError, fr.IdentificationWarning), match="90 rows from 60 to 149"
        ),
        warnings.catch_warnings(action="error"),
    ):
        fr.MarkovRegression(y, 2, switching_variance=True).fit()
    skipped = altered(y, slice(60, 150), np.nan)
    results = fr.MarkovRegression(skipped, 2, switching_variance=True, missing="skip").fit()
    assert results.nobs == 150 and results.params[-2:].min() > 0.5


def test_a_proper_maximum_beside_a_collapse_comes_with_a_warning():
    y = altered(Y, slice(60, 110), 1)
    with pytest.warns(fr.IdentificationWarning, match="unbounded.*50 rows from 60 to 109"):
        results = fr.MarkovRegression(y, 2, switching_variance=True).fit()
    assert results.params[-2:].min() > 0.3


def test_an_outlier_of_fifty_deviations():
    y = pd.Series(altered(NOISE, 100, 50), pd.date_range("2020", periods=240))
    with pytest.raises(fr.FastRegimeError, match="collapses onto row 2020-04-10"):
        fr.MarkovRegression(y, 2, switching_variance=True).fit()
    with pytest.warns(fr.IdentificationWarning, match="regime 1 holds only about 1.0"):
        results = fr.MarkovRegression(y, 2).fit()
    assert_allclose(results.params["const[1]"], 50)


def test_a_rare_regime_in_the_tail_is_found():
    y = np.random.default_rng(5).standard_t(3, 400)
    model = fr.MarkovRegression(y, 2)
    starts = ([0.99, 0.99, 0, tail, y.var()] for tail in (y.min(), y.max()))
    with warnings.catch_warnings(action="ignore", category=fr.IdentificationWarning):
        assert model.fit().llf > max(model.fit(start).llf for start in starts) - 1e-6


def test_a_regime_never_visited():
    model = fr.MarkovRegression(NOISE, 2)
    with pytest.warns(fr.IdentificationWarning, match="regime 1 is never visited"):
        results = model.fit([0.9, 0.1, 0, 1000, 1])
    assert np.isfinite(results.params).all()
    assert_allclose(results.params[[2, 4]], [NOISE.mean(), NOISE.var()], rtol=1e-5)
    assert np.isnan(results.bse[3]) and "nan where" in str(results.summary())


def test_an_absorbing_regime():
    later = np.arange(240) >= 150
    model = fr.MarkovRegression(NOISE + 6 * later, 2)
    assert_array_equal(model.fit().regimes, later)
    model.initialize_known([1, 0])
    results = model.fit()
    assert_array_equal(results.most_likely_path, later)
    assert_allclose(results.transition, [[151 / 152, 1 / 152], [0, 1]], atol=1e-6)
    given = model.smooth([0.99, 0, 0, 6, 1])
    assert given.expected_durations[1] == np.inf
    assert_allclose(given.forecast(3).probabilities[:, 1], 1)


def test_too_few_steps_warn():
    with pytest.warns(fr.ConvergenceWarning, match="maxiter=1"):
        results = fr.MarkovRegression(Y, 2).fit([0.5, 0.5, 1, 2, 9], maxiter=1, em_iter=0)
    assert not results.mle_retvals["converged"]


def test_huge_orders_are_refused_at_once():
    with pytest.raises(fr.FastRegimeError, match=r'3\^41 joint states.*GB.*form="intercept"'):
        fr.MarkovAutoregression(Y, 3, 40)
    model = fr.MarkovAutoregression(Y, 3, 40, form="intercept")
    assert np.isfinite(model.loglike(model.start_params))
    with pytest.raises(fr.FastRegimeError, match="GB of memory"):
        fr.MarkovRegression(Y, 10**6)


@seeded
@given(st.sampled_from([1e-8, -1e-3, 1e8]), st.sampled_from([0, 1e8]), st.sampled_from([0, 1]))
def test_units_change_the_likelihood_only_by_the_jacobian(scale, offset, order):
    def fit(y, x):
        return fr.MarkovAutoregression(y, 2, order, exog=x, switching_variance=True).fit()

    plain, moved = fit(Y, X), fit(scale * (Y + offset), X * [1e-8, 1e8] + [0, offset * 1e8])
    # An offset of 1e8 leaves the data eight digits.
    assert_allclose(moved.llf + plain.nobs * np.log(abs(scale)), plain.llf, atol=1e-4)
    probabilities = moved.smoothed_marginal_probabilities[:, :: int(np.sign(scale))]
    assert_allclose(probabilities, plain.smoothed_marginal_probabilities, atol=1e-4)


@seeded
@given(st.integers(0, 1000))
def test_regimes_come_in_ascending_order_from_any_seed(seed):
    assert np.mean(fr.MarkovRegression(Y, 2).fit(rng=seed).regimes == REGIMES) > 0.9
    results = fr.MarkovRegression(RETURNS, 2, switching_trend=False, switching_variance=True)
    assert np.mean(results.fit(rng=seed).regimes == REGIMES) > 0.9


def test_containers_and_types_give_one_answer():
    polars = pytest.importorskip("polars")
    y, x = np.round(10 * Y), np.round(10 * X)
    y.flags.writeable = x.flags.writeable = False
    expected = fr.MarkovRegression(y, 2, exog=x).fit().params
    for endog, exog in [
        (y.tolist(), x.tolist()),
        (y.astype(np.int32), np.asfortranarray(x, np.float32)),
        (pd.DataFrame(y), pd.DataFrame(x).astype("Int64")),
        (polars.Series(y), polars.DataFrame(x)),
        (y.repeat(2)[::2], x[::-1].copy()[::-1]),
    ]:
        assert_array_equal(fr.MarkovRegression(endog, 2, exog=exog).fit().params, expected)


def test_the_model_keeps_its_own_copy_of_the_data():
    y = Y.copy()
    results = fr.MarkovRegression(y, 2, "n", switching_variance=True).smooth([0.9, 0.1, 1, 9])
    assert_array_equal(y, Y)
    y[:] = 0
    assert_array_equal(results.model.endog, Y)


def test_a_users_constant_is_not_doubled():
    ours = fr.MarkovRegression(Y, 2, exog=X).fit()
    theirs = fr.MarkovRegression(Y, 2, exog=np.column_stack([np.ones(240), X])).fit()
    assert theirs.param_names == ours.param_names
    assert_allclose(theirs.params, ours.params, atol=1e-6)


def test_drop_closes_gaps_and_skip_keeps_them():
    y = pd.Series(altered(Y, [7, 100], np.nan))
    dropped, skipped = (fr.MarkovRegression(y, 2, missing=how).fit() for how in ("drop", "skip"))
    assert dropped.llf == fr.MarkovRegression(y.dropna(), 2).fit().llf
    assert (len(dropped.regimes), len(skipped.regimes), skipped.nobs) == (238, 240, 238)
    rows = skipped.filtered_marginal_probabilities, skipped.predicted_marginal_probabilities
    assert_allclose(rows[0].loc[100], rows[1].loc[100])


def test_two_threads_give_unchanged_results():
    models = [fr.MarkovRegression(Y, 2, exog=X), fr.MarkovAutoregression(Y, 2, 2)] * 2
    with ThreadPoolExecutor(2) as pool:
        together = list(pool.map(lambda model: model.fit(), models))
    for model, results in zip(models[:2] * 2, together, strict=True):
        assert_array_equal(results.params, model.fit().params)


def test_results_pickle():
    results = fr.MarkovAutoregression(pd.Series(Y), 2, 1).fit()
    text = str(results.summary())
    restored = pickle.loads(pickle.dumps(results))
    assert str(restored.summary()) == text
    assert_array_equal(restored.forecast(2), pickle.loads(pickle.dumps(results.forecast(2))))


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a POSIX timer")
def test_a_signal_stops_the_kernel():
    from fastregime.markov._search import Search

    standard = fr.MarkovAutoregression(np.tile(Y, 10), 2, 8)._standard()
    starts = np.tile(np.linspace(-0.1, 0.1, standard.likelihood().size), (200, 1))
    before = starts.copy()
    climber = Search(standard, 1000).climber
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            signal.setitimer(signal.ITIMER_VIRTUAL, 0.05)
            climber.climb(starts, 5, 0, 1e-4)
    finally:
        signal.signal(signal.SIGVTALRM, previous)
    assert_array_equal(starts[-1], before[-1])


def test_fitting_loads_nothing_heavy():
    code = (
        "import sys, fastregime as fr;"
        "fr.MarkovRegression(fr.datasets.load_nile(), 2).fit().regimes;"
        "print(*(m for m in ('numba', 'mip', 'matplotlib', 'scipy.stats') if m in sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"endog": altered(Y, 3, np.nan)}, 'endog.* has NaN at row 3.*missing="skip"'),
        ({"endog": altered(Y, 3, np.inf), "missing": "skip"}, "infinity at row 3"),
        ({"endog": np.full(240, np.nan), "missing": "skip"}, "no row is complete"),
        ({"endog": np.ones(240)}, "endog is constant"),
        ({"endog": REGIMES, "order": 0}, "the regimes fit endog exactly"),
        ({"endog": Y[:6]}, "5 usable rows, too few for 7 parameters"),
        ({"endog": X}, "must be one series"),
        ({"endog": []}, "no rows"),
        ({"endog": pd.Series(Y), "exog": pd.Series(NOISE, range(5, 245))}, "indexes of endog"),
        ({"exog": X[1:]}, "exog has 239 rows but endog has 240"),
        ({"exog": pd.DataFrame({"city": ["a"] * 240})}, "exog column 'city' is not numeric"),
        ({"exog": X[:, [0, 0]]}, "collinear: exog column 'x2'"),
        ({"exog_tvtp": np.ones((240, 2))}, "exog_tvtp column 'z2' is a linear combination"),
        ({"exog_tvtp": altered(X, 2, np.nan), "missing": "skip"}, "exog_tvtp column 'z1' has NaN"),
        ({"k_regimes": 1}, "k_regimes must be an integer of at least 2"),
        ({"order": -1}, "order must be an integer"),
        ({"order": 240}, "lower the order"),
        ({"trend": "quadratic"}, "trend must be one of"),
        ({"form": "level"}, "form must be one of"),
        ({"switching_ar": [True, False]}, "switching_ar must be True, False or a list of 1"),
        ({"switching_ar": False, "switching_trend": False}, "nothing switches"),
        ({"dates": ["2020-01-01"]}, "dates has 1 entries"),
    ],
)
def test_bad_models(change, message):
    with pytest.raises(fr.FastRegimeError, match=message):
        fr.MarkovAutoregression(**{"endog": Y, "k_regimes": 2, "order": 1, **change}).fit()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start_params": [0.9, 0.1]}, "start_params must hold 5 values"),
        ({"start_params": [1.5, 0.1, 0, 1, 1]}, "none may be negative"),
        ({"start_params": [0.9, 0.1, 0, 1, 0]}, "0 for sigma2; it must be positive"),
        ({"start_params": [0.9, 0.1, np.nan, 1, 1]}, r"nan for const\[0\]"),
        ({"cov_type": "HC9"}, "cov_type must be one of"),
        ({"serch_reps": 5}, "fit has no keyword 'serch_reps'"),
        ({"search_reps": 2**31 - 1}, "GB of memory"),
        ({"rng": "seed"}, "rng must be"),
        ({"callback": 1}, "callback must be a function"),
    ],
)
def test_bad_fits(options, message):
    with pytest.raises(fr.FastRegimeError, match=message):
        fr.MarkovRegression(Y, 2).fit(**options)
