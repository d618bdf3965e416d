"""`BreakRegression` against tsecon."""

import numpy as np
import pytest
import scaling
from sizes.breaks import four_regimes

import fastregime as fr


@pytest.mark.parametrize("p", [1, 3, 7])
def test_up_to_five_breaks(race, p):
    y, x = four_regimes(500, p)
    what = "a mean" if p == 1 else f"{p} regressors"
    ours = race(f"BreakRegression, T=500, {what}", lambda: fr.BreakRegression(y, x).fit())

    def agree(theirs):
        np.testing.assert_allclose(ours.criteria["ssr"], theirs["ssr_path"], rtol=1e-9)
        dates = [tuple(last + 1 for last in rows) for rows in theirs["break_dates_by_m"]]
        assert ours.criteria["breaks"].tolist()[1:] == dates

    race.rival(
        "tsecon.bai_perron",
        lambda tsecon: tsecon.bai_perron(y, x, max_breaks=5, trim=0.15),
        needs="tsecon",
        target=2,
        agree=agree,
    )
    race.note("its call includes errors and date intervals; ours come on first use")


def test_a_long_series_needs_no_table(race):
    nobs = 20_000
    y, x = four_regimes(nobs, 3)
    fit = race("BreakRegression, T=20,000, 3 regressors", lambda: fr.BreakRegression(y, x).fit())
    np.testing.assert_allclose(fit.breaks, [5_000, 10_000, 15_000], atol=30)
    peak = scaling.measure("breaks", "break_regression", nobs).peak_bytes
    race.quantity("peak memory / a T x T table", 100 * peak / (8 * nobs**2), ceiling=1, unit="%")
