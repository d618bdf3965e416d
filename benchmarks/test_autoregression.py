"""Threshold autoregressions against tsecon."""

import numpy as np
import pytest
from sizes.autoregression import series

import fastregime as fr


@pytest.mark.parametrize(
    ("delays", "title", "target"), [([1], "", 2), ([1, 2], ", best of 2 delays", None)]
)
def test_fit(race, delays, title, target):
    y = series(100_000)

    def fit():
        results = fr.ThresholdAutoregression(y, 2, delays).fit()
        return results, results.params, results.bse  # tsecon always computes the errors

    ours, params, _ = race(f"threshold AR(2), T=100,000{title}", fit)
    race.rival(
        "tsecon.setar",
        lambda tsecon: tsecon.setar(y, 2, delays=delays),
        needs="tsecon",
        target=target,
        agree=lambda theirs: (
            (theirs["delay"], theirs["n_low"]) == (ours.delay, ours.regime_sizes[0])
            and np.isclose(theirs["ssr"], ours.ssr, rtol=1e-9)
            and np.allclose([*theirs["params_low"], *theirs["params_high"]], params)
        ),
    )


def test_forecast(race):
    results = fr.ThresholdAutoregression(series(1000), 2).fit()
    forecast = race("threshold AR(2), 24 steps of 10,000 paths", lambda: results.forecast(24))
    assert (forecast.lower < forecast.mean).all()
    assert (forecast.mean < forecast.upper).all()
