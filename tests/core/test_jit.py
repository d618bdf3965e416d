import os
import subprocess
import sys

import pytest

KERNELS = """
from fastregime._core.jit import jit

@jit
def ratio(a, b):
    return a / b

@jit(fastmath={"contract"})
def twice(a, b):
    return 2 * ratio(a, b)

print(twice(3.0, 2.0), twice(1.0, 0.0))
"""


@pytest.mark.parametrize("writable", [True, False])
def test_kernels_are_cached_if_possible_and_run_regardless(tmp_path, writable):
    (tmp_path / "kernels.py").write_text(KERNELS)
    if not writable:  # a file where each folder should be stops even root, as permissions would not
        (tmp_path / "__pycache__").touch()
        (tmp_path / "home").touch()
    env = {k: v for k, v in os.environ.items() if k not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")}
    env["HOME"] = str(tmp_path / "home")
    command = [sys.executable, "-W", "error", str(tmp_path / "kernels.py")]
    assert subprocess.check_output(command, env=env, text=True).split() == ["3.0", "inf"]
    assert len(list(tmp_path.rglob("*.nbi"))) == (2 if writable else 0)
