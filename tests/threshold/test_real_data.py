"""Published fits, from the reference data."""

import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastregime as fr

LAGS = [f"dy_l{lag}" for lag in range(1, 13)]
GNP_LAGS = ["y_l1", "y_l2", "y_l5"]


@pytest.mark.parametrize(
    ("z", "above", "mean_square", "differs", "coefficients"),
    [
        (["q_l1"], 117, 0.02636356, 0.1934, [[-0.0214, -0.1696], [0.0876, 0.2406]]),
        (["F_l1"], 64, 0.02721016, 0.1061, [[-0.0255, -0.1182], [0.0509, 0.3671]]),
        (["q_l1", "F_l1"], 69, 0.02523088, 0.1038, [[-0.0294, -0.1628], [0.1893, 0.2937]]),
    ],
)
def test_unemployment(data_dir, z, above, mean_square, differs, coefficients):
    data = pd.read_csv(data_dir / "unemployment.csv")
    results = fr.ThresholdRegression(data.y, data[LAGS], z=data[z]).fit(cov_type="HC3")
    assert results.optimal
    assert results.regimes.sum() == above
    assert results.ssr / 424 == pytest.approx(mean_square, abs=5e-9)
    assert (results.regimes != data.nber).mean() == pytest.approx(differs, abs=5e-5)
    np.testing.assert_allclose(results.regime_params[["const", "dy_l1"]], coefficients, atol=5e-5)
    assert ((data[z] @ results.gamma > results.threshold) == results.regimes).all()


def test_one_threshold_is_the_middle_of_its_gap(data_dir):
    data = pd.read_csv(data_dir / "unemployment.csv")
    results = fr.ThresholdRegression(data.y, data[LAGS], z=data.q_l1).fit()
    assert results.threshold == pytest.approx((0.30204016 + 0.32170074) / 2, abs=1e-8)


def test_gnp(data_dir):
    data = pd.read_csv(data_dir / "gnp.csv")
    results = fr.ThresholdRegression(data.y, data[GNP_LAGS], z=data.y_l2).fit()
    assert results.ssr / 169 == pytest.approx(13.859681, abs=5e-7)


@pytest.mark.parametrize("penalty", [0.410936, None])
def test_gnp_selection(data_dir, penalty):
    data = pd.read_csv(data_dir / "gnp.csv")
    model = fr.ThresholdRegression(data.y, data[GNP_LAGS], z=data[["y_l2", "y_l1", "y_l5"]])
    results = model.select_factors(penalty)
    assert results.selected == ["y_l2", "y_l5"]
    assert results.selection_optimal
    assert results.ssr / 169 == pytest.approx(13.355384, abs=5e-7)
    assert results.regimes.sum() == 91


def test_durlauf_johnson(data_dir):
    data = pd.read_csv(data_dir / "durlauf_johnson.csv")
    x = data[["LogGDP1960", "LogInvGDP", "LogPopGwth", "LogSchool"]]
    results = fr.ThresholdRegression(data.GDPGwth, x, z=data.GDP1960).fit()
    assert results.ssr == pytest.approx(8.024881, abs=5e-7)
    assert ((data.GDP1960 > 863) == results.regimes).all()
    expected = [4.31203, -0.65697, 0.22774, -0.29487, 0.01806]
    np.testing.assert_allclose(results.regime_params.loc[0], expected, atol=5e-6)


def test_the_unemployment_example_prints_the_table(data_dir, monkeypatch, capsys):
    script = Path(__file__).parents[2] / "examples" / "unemployment.py"
    monkeypatch.setattr(sys, "argv", [str(script), str(data_dir / "unemployment.csv")])
    runpy.run_path(str(script), run_name="__main__")
    printed = capsys.readouterr().out
    for figure in ["0.0264", "0.0272", "0.0252", "0.193", "0.106", "0.104", "-0.1628", "0.2937"]:
        assert figure in printed
