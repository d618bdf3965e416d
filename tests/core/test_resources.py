"""Memory refusals, BLAS threads and progress bars."""

import io
import subprocess
import sys

import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from fastregime._core import resources


@pytest.mark.skipif(sys.platform != "linux", reason="needs a limit on address space")
def test_under_a_memory_cap_each_model_refuses_before_allocating():
    code = """
import os, resource
import numpy as np
import fastregime as fr
rng = np.random.default_rng(0)
y, z = rng.standard_normal(2_000_000), rng.standard_normal((2_000_000, 2))
panel = rng.standard_normal((3000, 3000))
calls = [
    lambda m=fr.ThresholdRegression: m(y, z, z=z).fit(),
    lambda m=fr.SegmentedRegression: m(y, z1=z, z2=z).fit(),
    lambda m=fr.ThresholdAutoregression: m(y, 20).fit(),
    lambda m=fr.BreakRegression: m(y, z).fit(),
    lambda m=fr.FactorModel: m(panel).fit(),
    lambda m=fr.BreakFactorModel: m(panel).fit(),
    lambda m=fr.ThresholdFactorModel: m(panel, panel[:, 0]).fit(),
    lambda m=fr.MarkovRegression: m(y, 8).fit(),
    lambda m=fr.MarkovAutoregression: m(y[:10_000], 3, 9).fit(),
    lambda m=fr.MarkovFactorModel: m(panel).fit(),
]
used = int(open("/proc/self/statm").read().split()[0]) * os.sysconf("SC_PAGE_SIZE")
resource.setrlimit(resource.RLIMIT_AS, (used + 200_000_000, resource.RLIM_INFINITY))
for call in calls:
    try:
        call()
    except fr.FastRegimeError as error:
        print(error)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=120)
    assert done.stderr == ""
    assert done.stdout.count("GB of memory") == 10, done.stdout


def test_blas_threads_are_restored_after_overlapping_limits():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    resources._blas_controller()
    with threadpool_limits(2, "blas"):
        before = threads()
        first, second = resources.single_blas_thread(), resources.single_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert 1 in threads()
        second.__exit__(None, None, None)
        assert threads() == before


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(monkeypatch, terminal):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    monkeypatch.setattr(resources, "_PROGRESS_DELAY", -1)
    with resources.Progress(4, "Searching") as progress:
        progress.advance(1)
    assert ("Searching:  25%" in screen.getvalue()) == terminal
