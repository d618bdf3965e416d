"""The searches against the papers' own algorithms on mixed-integer solvers.

A full run takes about six minutes. ``SOLVER_TIME_SHARE=0.02`` shortens every limit, to try the
code; the ratios then mean nothing.
"""

import os
import time

import numpy as np
import pytest

import fastregime as fr

SHARE = float(os.environ.get("SOLVER_TIME_SHARE", 1))
TIE = 1 + 1e-9


def with_constant(x):
    return np.column_stack([np.ones(len(x)), x])


def race_scip(race, ours, paper, solve, target):
    """SCIP's parameters are bounded, so even a finished run may end above the proved optimum."""
    assert ours.optimal
    run = race.rival(
        f"SCIP on {paper}",
        solve,
        needs="rivals.scip",
        target=target,
        seconds=lambda run: run.seconds,
        agree=lambda run: ours.ssr <= run.ssr * TIE,
    )
    if run is not None:
        state = "finished" if run.finished else "stopped at its limit"
        found = f"SSR {run.ssr / ours.ssr:.3f}x ours" if run.ssr < np.inf else "no split found"
        race.note(f"{state}, {found}")


def test_two_regimes_against_scip(race):
    data = fr.simulate.two_regime(200, 1, 2, serial=False, rng=0)
    ours = race(
        "two regimes, T=200, 1 regressor, 2 z, proved",
        lambda: fr.ThresholdRegression(data.y, z=data.z, trim=0.05).fit(),
    )
    x = with_constant(data.x)
    race_scip(
        race,
        ours,
        "Lee et al.'s Algorithm 1",
        lambda scip: scip.two_regime(data.y, x, data.z, min_rows=10, limit=60 * SHARE),
        target=5000,
    )


def test_four_regimes_against_scip(race):
    data = fr.simulate.four_regime(200, rng=0)
    ours = race(
        "four regimes, design 7.1, T=200, proved",
        lambda: fr.SegmentedRegression(data.y, data.x, z1=data.z1, z2=data.z2).fit(),
    )
    x = with_constant(data.x)
    race_scip(
        race,
        ours,
        "Yan and Chen's MIQP",
        lambda scip: scip.four_regime(data.y, x, data.z1, data.z2, limit=120 * SHARE),
        target=500,
    )


def test_search_against_block_coordinate_descent(race):
    pytest.importorskip("mip")
    data = fr.simulate.two_regime(1000, 10, 9, serial=False, rng=0)

    def fit(method, **options):
        return fr.ThresholdRegression(data.y, data.x, z=data.z, trim=0.05).fit(method, **options)

    ours = race("two regimes, T=1000, 10 regressors, 9 z, search", lambda: fit("search"))
    limit = 1000 * race.seconds * SHARE
    theirs, seconds = timed(lambda: fit("bcd", time_limit=limit))
    race.quantity("SSR of BCD on CBC over ours", theirs.ssr / ours.ssr * TIE, floor=1)
    race.note(
        f"BCD was allowed {limit:.0f} s, {1000 * SHARE:,g}x our time, and used {seconds:.0f} s"
    )

    default, seconds = timed(lambda: fit("auto"))
    race.quantity(
        "SSR of BCD on CBC over ours",
        theirs.ssr / default.ssr * TIE,
        floor=1,
        work="the same, default fit",
    )
    race.note(f"ours took {seconds:.2f} s")


def timed(call):
    start = time.perf_counter()
    return call(), time.perf_counter() - start
