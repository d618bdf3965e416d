import numpy as np
import pytest

import fastregime as fr


def errors_of(data):
    return data.panel - np.einsum("tij,tj->ti", data.loadings[data.regimes], data.factors)


@pytest.mark.parametrize(
    ("design", "shares", "step"),
    [
        ("DGP0", [1], 1),
        ("DGP1", [1 / 2] * 2, 1),
        ("DGP2", [1 / 3] * 3, 1),
        ("DGP2.1", [0.6, 0.1, 0.3], 1),
        ("DGP2.2", [1 / 3] * 3, 4000 ** (-3 / 7)),
        ("DGP5", [1 / 6] * 6, 1),
    ],
)
def test_regimes_and_loadings_follow_the_paper(design, shares, step):
    data = fr.simulate.threshold_factor(4000, 400, design, rng=0)
    np.testing.assert_allclose(np.bincount(data.regimes) / 4000, shares, atol=0.04)
    np.testing.assert_array_equal(data.regimes, (data.z[:, None] > data.thresholds).sum(axis=1))
    means = 1 + step * np.arange(len(shares))
    np.testing.assert_allclose(data.loadings[:, :, 0].mean(axis=1), means, atol=0.2)
    np.testing.assert_allclose(data.factors.var(axis=0), 1, atol=0.15)


@pytest.mark.parametrize(
    ("case", "variance", "in_time", "across"),
    [
        ("C1", 2, 0, 0),
        ("C2", 2 * 13 / 12, 0, 0),
        ("C3", 2, 0.2, 0),
        ("C4", 2, 0, (2 * 0.1 + 18 * 0.01) / 1.2),
    ],
)
def test_the_errors_have_the_papers_moments(case, variance, in_time, across):
    e = errors_of(fr.simulate.threshold_factor(1000, 200, errors=case, rng=0))[:, 10:-10]
    assert e.var() == pytest.approx(variance, rel=0.1 if case == "C2" else 0.02)
    assert np.mean(e[1:] * e[:-1]) / e.var() == pytest.approx(in_time, abs=0.01)
    assert np.mean(e[:, 1:] * e[:, :-1]) / e.var() == pytest.approx(across, abs=0.01)


@pytest.mark.parametrize("option", [{"design": "DGP6"}, {"errors": "C5"}, {"nobs": 0}])
def test_bad_arguments_are_refused(option):
    with pytest.raises(fr.FastRegimeError, match=next(iter(option))):
        fr.simulate.threshold_factor(**option)
