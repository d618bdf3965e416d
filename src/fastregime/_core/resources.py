"""Memory refusals, BLAS threads and progress bars."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any, Self

from .errors import FastRegimeError

_ALWAYS_FITS = 32 * 2**20
_CGROUP_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_PROGRESS_DELAY = 1.0  # seconds of work before a bar appears


def check_memory(nbytes: float, what: str, remedy: str) -> None:
    """Refuse, before allocating, work that needs more memory than the process can have."""
    if nbytes > _ALWAYS_FITS and nbytes > (limit := _memory_limit()):
        need = f"about {nbytes / 1e9:,.1f}" if nbytes < 1e18 else "over a billion"
        raise FastRegimeError(
            f"{what} needs {need} GB of memory, but {limit / 1e9:,.1f} GB is available; {remedy}"
        )


def _memory_limit() -> float:
    """The least of the machine's memory, the container's and what ulimit leaves."""
    if sys.platform == "win32":
        return 64e9  # no portable reading: catch only the absurd
    import resource

    page = os.sysconf("SC_PAGE_SIZE")
    limits = [page * os.sysconf("SC_PHYS_PAGES")]
    for path in _CGROUP_LIMITS:
        with suppress(OSError, ValueError), open(path) as file:
            limits.append(int(file.read()))
    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    if cap != resource.RLIM_INFINITY:
        with suppress(OSError), open("/proc/self/statm") as file:
            cap -= page * int(file.read().split()[0])
        limits.append(max(cap, 0))
    return float(min(limits))


@cache
def _blas_controller() -> Any:
    import scipy.linalg  # noqa: F401  (its BLAS must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


# The limit is process-wide, so overlapping threads share one and the last restores it.
_blas_lock = threading.Lock()
_blas_limits: list[Any] = []


@contextmanager
def single_blas_thread() -> Iterator[None]:
    """Run a loop of small BLAS calls on one thread: the pools' hand-offs cost more than they."""
    with _blas_lock:
        first = not _blas_limits
        _blas_limits.append(_blas_controller().limit(limits=1, user_api="blas") if first else None)
    try:
        yield
    finally:
        with _blas_lock:
            limit = _blas_limits.pop()
            if limit is not None:
                limit.restore_original_limits()


class Progress:
    """A bar that appears after a second of work, on a terminal or in a notebook only."""

    def __init__(self, total: float, label: str) -> None:
        self._total, self._label = total, label
        self._done: float = 0
        self._start = time.monotonic()
        self._bar: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(self, amount: float = 1) -> None:
        """Record that this much more of the total is done."""
        amount = min(amount, self._total - self._done)
        self._done += amount
        if self._bar is not None:
            self._bar.update(amount)
        elif time.monotonic() - self._start > _PROGRESS_DELAY and _someone_watches():
            self._bar = _new_bar(self._total, self._done, self._label)


def _someone_watches() -> bool:
    shell = getattr(sys.modules.get("IPython"), "get_ipython", lambda: None)()
    return hasattr(shell, "kernel") or (sys.stderr is not None and sys.stderr.isatty())


def _new_bar(total: float, done: float, label: str) -> Any:
    from tqdm import tqdm  # the text bar works in notebooks too, without widgets

    layout = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    return tqdm(total=total, initial=done, desc=label, leave=False, bar_format=layout)
