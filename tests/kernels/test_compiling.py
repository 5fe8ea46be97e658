"""Compiling must not hurt: nothing on import, a cache that is safe, and no need for one."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import xr_granger as xg
from tests.samples import pair

PACKAGE = Path(xg.__file__).parent

# Four threads start cold together. The last line tells whether the scan came from the cache.
RATIO = """
from concurrent.futures import ThreadPoolExecutor
import xr_granger as xg
from tests.samples import pair
(ratio,) = set(ThreadPoolExecutor(4).map(lambda _: float(xg.ratio(*pair()).ratio), range(4)))
from xr_granger.kernels.regression.scan.cells import LANES, scan_cells
print(xg.__file__, LANES, ratio, sum(scan_cells.stats.cache_hits.values()), sep="\\n")
"""


def start(code, folder, **environment):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    paths = os.pathsep.join([str(folder), str(Path(__file__).parents[2])])
    environment = inherited | {"PYTHONPATH": paths} | {k: str(v) for k, v in environment.items()}
    command = [sys.executable, "-W", "error::UserWarning", "-c", code]
    return subprocess.Popen(command, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True)


def finish(process):
    lines = process.communicate()[0].splitlines()
    assert process.returncode == 0
    return lines


def copy_of_the_package(folder):
    ignored = shutil.ignore_patterns("__pycache__")
    return shutil.copytree(PACKAGE, folder / "xr_granger", ignore=ignored)


def test_importing_loads_nothing_heavy(tmp_path):
    heavy = {
        "numba",
        "llvmlite",
        "tqdm",
        "matplotlib",
        "scipy.special",
        "dask.array",
        "xr_granger.io",
    }
    code = f"import sys, xr_granger; print(sorted({heavy} & set(sys.modules)))"
    assert finish(start(code, tmp_path)) == ["[]"]


def test_workers_that_start_cold_together_leave_a_cache_for_later(tmp_path):
    workers = [start(RATIO, tmp_path, NUMBA_CACHE_DIR=tmp_path) for _ in range(2)]
    found = [finish(worker) for worker in workers]
    found.append(finish(start(RATIO, tmp_path, NUMBA_CACHE_DIR=tmp_path)))
    assert {float(lines[2]) for lines in found} == {float(xg.ratio(*pair()).ratio)}
    assert found[-1][3] == "1"


def test_nowhere_to_write_and_a_plain_processor(tmp_path):
    package = copy_of_the_package(tmp_path)
    # A file where a folder is needed stops even an administrator, as permissions would not.
    for folder in [package, *filter(Path.is_dir, package.rglob("*"))]:
        (folder / "__pycache__").touch()
    home = tmp_path / "home"
    home.touch()
    before = set(tmp_path.rglob("*"))
    process = start(RATIO, tmp_path, HOME=home, XDG_CACHE_HOME=home, NUMBA_CPU_NAME="generic")
    path, lanes, ratio, _ = finish(process)
    assert (Path(path).parent, lanes) == (package, "4")
    assert float(ratio) == pytest.approx(float(xg.ratio(*pair()).ratio), rel=1e-12)
    assert set(tmp_path.rglob("*")) == before


def test_a_change_to_a_loop_in_another_file_renews_the_cache(tmp_path):
    kernels = copy_of_the_package(tmp_path) / "kernels"
    header = "from xr_granger.kernels.jit.compiling import compiled, inner\n"
    caller = "from xr_granger.kernels.callee import value\n@compiled\ndef call(): return value()\n"
    (kernels / "caller.py").write_text(header + caller)
    for value in ("1", "22"):
        (kernels / "callee.py").write_text(f"{header}@inner\ndef value(): return {value}\n")
        code = "from xr_granger.kernels.caller import call; print(call())"
        assert finish(start(code, tmp_path)) == [value]
