"""Numba compilation that is cached where it can be, and works where it cannot.

    @jit  # or @jit(fastmath={"contract"}), with any of numba.njit's options
    def kernel(values: Array) -> float: ...

This module loads Numba, so import it, and every module of kernels that uses it, only on use.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba


def jit(function: Callable[..., Any] | None = None, /, **options: Any) -> Any:
    """Compile on the first call, without the GIL; dividing by zero gives infinity or NaN.

    The cache lives in ``NUMBA_CACHE_DIR``, beside the source or in the user's cache folder,
    whichever can first be written. If none can, each process compiles for itself: a shared
    temporary folder would let other users plant code. Numba notices edits only to a kernel's own
    file, so keep kernels that call each other in one.
    """
    if function is None:
        return partial(jit, **options)
    options = {"nogil": True, "error_model": "numpy", **options}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # "no locator available": there is nowhere to write
        return numba.njit(**options)(function)
