"""Two-regime and four-regime regression. The solver rivals are in test_solvers.py."""

import numpy as np
import pandas as pd
import pytest
from scaling import measure, measure_growth

import fastregime as fr

GRID = 100


def fit(data, **options):
    return fr.ThresholdRegression(data.y, data.x, z=data.z, **options).fit()


def grid_splits(z, min_rows):
    """For each of 100 slopes, the rows above each of 100 thresholds that span the trim."""
    ranks = np.linspace(min_rows - 1, len(z) - min_rows - 1, GRID).astype(int)
    for slope in np.linspace(-3, 3, GRID):
        index = z @ [1, slope]
        yield index > np.sort(index)[ranks, None]


def looped_grid(y, x, z, min_rows):
    """The usual script: one least-squares fit a boundary."""
    least = np.inf
    for splits in grid_splits(z, min_rows):
        for above in splits:
            design = np.hstack([x, x * above[:, None]])
            resid = y - design @ np.linalg.solve(design.T @ design, design.T @ y)
            least = min(least, resid @ resid)
    return least


def batched_grid(y, x, z, min_rows):
    """All thresholds of a slope at once, from moments."""
    k = x.shape[1]
    moments = (x[:, :, None] * np.column_stack([x, y])[:, None]).reshape(len(y), -1)
    total, most = moments.sum(axis=0), 0
    for splits in grid_splits(z, min_rows):
        upper = splits @ moments
        both = np.stack([upper, total - upper]).reshape(2, GRID, k, k + 1)
        gram, cross = both[..., :k], both[..., k:]
        most = max(most, (cross * np.linalg.solve(gram, cross)).sum(axis=(0, 2, 3)).max())
    return y @ y - most


def test_against_a_grid(race):
    data = fr.simulate.two_regime(200, n_regressors=1, n_index=2, serial=False, rng=0)
    ours = race("two regimes, T=200, 1 regressor, 2 z", lambda: fit(data, trim=0.05))
    assert ours.optimal
    for name, grid in [("one fit a boundary", looped_grid), ("batched moments", batched_grid)]:
        race.rival(
            f"NumPy 100 x 100 grid, {name}",
            lambda grid=grid: grid(data.y, np.ones((200, 1)), data.z, 10),
            target=100,
            agree=lambda ssr: ours.ssr * (1 - 1e-10) <= ssr <= 1.05 * ours.ssr,
        )
    ratios = []
    for seed in range(50):
        other = fr.simulate.two_regime(200, n_regressors=1, n_index=2, serial=False, rng=seed)
        ratios.append(
            fit(other, trim=0.05).ssr / batched_grid(other.y, np.ones((200, 1)), other.z, 10)
        )
    race.quantity("our SSR / the grid's, worst of 50 samples", round(max(ratios), 10), ceiling=1)


def test_unemployment(race, data_dir):
    data = pd.read_csv(data_dir / "unemployment.csv")
    y, x, z = data.y, data.filter(like="dy_l"), data[["q_l1", "F_l1"]]
    ours = race(
        "unemployment, both indexes, proved", lambda: fr.ThresholdRegression(y, x, z=z).fit()
    )
    assert ours.optimal
    assert ours.ssr / 424 == pytest.approx(0.02523088, abs=5e-9)


@pytest.mark.parametrize(("nobs", "regressors", "width"), [(200, 1, 4), (500, 6, 5)])
def test_more_variables(race, nobs, regressors, width):
    data = fr.simulate.two_regime(nobs, regressors, width, serial=False, rng=0)
    assert race(
        f"two regimes, T={nobs}, {regressors} x, {width} z, proved", lambda: fit(data)
    ).optimal


@pytest.mark.parametrize("width", [2, 3])
def test_no_threshold(race, width):
    data = fr.simulate.two_regime(200, n_index=width, effect=0, rng=0)
    assert race(f"no threshold in the data, T=200, {width} z, proved", lambda: fit(data)).optimal


def test_a_million_rows(race):
    small, large = measure_growth("threshold", "two_regime", 10**5)
    data = fr.simulate.two_regime(10**6, n_regressors=4, n_index=2, rng=0)
    assert race("two regimes, T=1,000,000, 4 regressors, 2 z, proved", lambda: fit(data)).optimal
    race.quantity("time / time at T=100,000", large.seconds / small.seconds, ceiling=15)
    given = data.y.nbytes + data.x.nbytes + data.z.nbytes
    race.quantity("peak memory / input", large.peak_bytes / given, ceiling=6)


@pytest.mark.parametrize("nobs", [400, 800, 1600])
def test_four_regimes(race, nobs):
    data = fr.simulate.four_regime(nobs, rng=0)
    ours = race(
        f"four regimes, design 7.1, T={nobs}, proved",
        lambda: fr.SegmentedRegression(data.y, data.x, z1=data.z1, z2=data.z2).fit(),
    )
    assert ours.optimal


@pytest.mark.parametrize(
    ("case", "nobs", "work"),
    [
        ("many_variables", 1000, "two regimes, T=1000, 10 regressors, 9 z"),
        ("many_variables_no_regimes", 1000, "the same with no regimes in the data"),
        ("four_regime_many_variables", 1000, "four regimes, T=1000, 10 regressors, 10 + 10 z"),
        ("four_regime_no_regimes", 1600, "four regimes, T=1600, none in the data"),
    ],
)
def test_default_fits_are_bounded(race, case, nobs, work):
    cost = measure("threshold", case, nobs)
    race.quantity("time of the default fit", cost.seconds, ceiling=10, unit="s", work=work)
    race.quantity("peak memory", cost.peak_bytes / 1e6, ceiling=500, unit="MB", work=work)


def test_search_reaches_the_true_split(race):
    reached = 0
    for seed in range(200):
        data = fr.simulate.two_regime(1000, n_regressors=10, n_index=9, rng=seed)
        found = fr.ThresholdRegression(data.y, data.x, z=data.z).fit("search")
        true = fr.ThresholdRegression(data.y, data.x, z=data.regimes, trim=0).fit()
        reached += found.ssr <= true.ssr * (1 + 1e-12)
    work = 'method="search", T=1000, 10 regressors, 9 z'
    race.quantity("at or below the true SSR, 200 draws", reached / 2, floor=99, unit="%", work=work)
