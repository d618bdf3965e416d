"""The sup-LR linearity test against tsecon, and on Lee et al.'s unemployment data."""

import numpy as np
import pandas as pd
from sizes.autoregression import series

import fastregime as fr


def test_autoregression(race):
    from scipy.stats import ks_2samp

    y = series(1000)
    ours = race(
        "linearity, threshold AR(2), T=1000, 999 draws",
        lambda: fr.ThresholdAutoregression(y, 2, delay=1).fit().test_linearity(999, rng=0),
    )
    race.rival(
        "tsecon.setar_test",
        lambda tsecon: tsecon.setar_test(y, 2, delay=1, n_boot=999),
        needs="tsecon",
        target=3,
        # The random numbers differ, so the draws can agree only in distribution.
        agree=lambda theirs: (
            np.isclose(theirs["stat"], ours.statistic, rtol=1e-8)
            and ks_2samp(theirs["boot_stats"], ours.draws).pvalue > 0.001
        ),
    )


def test_unemployment(race, data_dir):
    data = pd.read_csv(data_dir / "unemployment.csv")
    y, x, z = data.y, data.filter(like="dy_l"), data[["q_l1", "F_l1"]]
    test = race(
        "linearity, unemployment with both indexes, 499 draws",
        lambda: fr.ThresholdRegression(y, x, z=z).fit().test_linearity(499, rng=0),
    )
    assert (test.optimal, test.n_unproved) == (True, 0)
    race.note(f"every draw proved optimal; p = {test.pvalue:.3f}")
