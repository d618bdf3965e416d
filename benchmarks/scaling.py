"""Time and peak memory of each model at its usual size and at ten times that.

    python benchmarks/scaling.py [FAMILY | FAMILY.CASE ...]

Each measurement runs in a fresh process, on one thread. Declare cases in ``sizes/<family>.py``:

    from scaling import Case

    def two_regime(nobs: int) -> Callable[[], object]:
        data = fr.simulate.two_regime(nobs, rng=0)  # not measured
        return lambda: fr.ThresholdRegression(data.y, data.x, z=data.z).fit()  # measured

    CASES = [Case("two regimes, 3 z", two_regime, size=100_000, unit="T")]

The call first runs once at ``warm_up`` (a tenth of ``size`` unless given), so that imports and
caches are not counted. Peak memory is the most resident memory that the call adds to the process,
which excludes its input. From a benchmark, ``measure("threshold", "two_regime", 10**6)`` gives one
such measurement, with ``seconds`` and ``peak_bytes``; ``measure_growth`` gives a pair.
"""

import argparse
import ctypes
import gc
import importlib
import json
import os
import re
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

GROWTH = 10
TURNS = 3
THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")


@dataclass(frozen=True)
class Case:
    """``prepare(size)`` builds the data and returns the call to measure."""

    title: str
    prepare: Callable[[int], Callable[[], object]]
    size: int
    unit: str = "T"
    warm_up: int | None = None


@dataclass(frozen=True)
class Measurement:
    seconds: float
    peak_bytes: int


def measure(family: str, case: str, size: int) -> Measurement:
    """Measure a case, named by its title or its function, in a fresh process."""
    output = subprocess.run(
        [sys.executable, __file__, "--child", family, case, str(size)],
        env=os.environ | {f"{name}_NUM_THREADS": "1" for name in THREAD_VARIABLES},
        stdout=subprocess.PIPE,
        check=True,
    ).stdout
    return Measurement(*json.loads(output.splitlines()[-1]))


def measure_growth(
    family: str, case: str, size: int, factor: int = GROWTH
) -> tuple[Measurement, Measurement]:
    """At ``size`` and ``factor`` times that. They take turns, because a machine's speed drifts."""
    turns = [
        (measure(family, case, size), measure(family, case, size * factor)) for _ in range(TURNS)
    ]
    return sorted(turns, key=lambda turn: turn[1].seconds / turn[0].seconds)[TURNS // 2]


def _cases(family: str, name: str = "") -> list[Case]:
    cases = [
        case
        for case in importlib.import_module(f"sizes.{family}").CASES
        if name in ("", case.title, getattr(case.prepare, "__name__", ""))
    ]
    if not cases:
        raise SystemExit(f"sizes/{family}.py has no case {name!r}")
    return cases


def _reset_peak() -> None:
    """Forget the peak that building the data left. Only Linux can; elsewhere it hides ours."""
    gc.collect()
    if sys.platform == "linux":
        libc = ctypes.CDLL(None)
        if hasattr(libc, "malloc_trim"):
            libc.malloc_trim(0)  # or the call reuses freed pages unseen
        Path("/proc/self/clear_refs").write_text("5")


def _peak() -> int:
    if sys.platform == "linux":
        return 1024 * int(re.findall(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _measure_here(case: Case, size: int) -> tuple[float, int]:
    case.prepare(case.warm_up or case.size // GROWTH)()
    call = case.prepare(size)
    _reset_peak()
    before = _peak()
    times = [_time(call)]
    peak = _peak() - before
    while sum(times) < 1 and len(times) < 5:
        times.append(_time(call))
    return min(times), peak


def _time(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def _row(family: str, case: Case) -> list[str]:
    small, large = measure_growth(family, case.title, case.size)
    resolved = small.peak_bytes >= 1e6  # below this, pages and the allocator decide the figure
    return [
        case.title,
        f"{case.unit}={case.size:,}",
        f"{small.seconds:.3g} s",
        f"{large.seconds:.3g} s",
        f"{large.seconds / small.seconds:.1f}x",
        f"{small.peak_bytes / 1e6:.1f} MB",
        f"{large.peak_bytes / 1e6:.1f} MB",
        f"{large.peak_bytes / small.peak_bytes:.1f}x" if resolved else "",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("only", nargs="*", metavar="FAMILY[.CASE]")
    parser.add_argument("--child", nargs=3, help=argparse.SUPPRESS)
    args = parser.parse_args()
    if args.child:
        family, name, size = args.child
        print(json.dumps(_measure_here(_cases(family, name)[0], int(size))))
        return
    families = sorted(path.stem for path in Path(__file__).with_name("sizes").glob("[!_]*.py"))
    print("| model | size | time | at 10x | growth | peak memory | at 10x | growth |")
    print("|---" * 8 + "|")
    for choice in args.only or families:
        family, _, name = choice.partition(".")
        for case in _cases(family, name):
            print("| " + " | ".join(_row(family, case)) + " |", flush=True)


if __name__ == "__main__":
    main()
