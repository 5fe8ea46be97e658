"""Compiling must not hurt: nothing on import, a cache that is safe, and no need for one."""

import os
import pty
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import xr_granger as xg
from tests.samples import pair
from xr_granger.kernels.jit import compiling
from xr_granger.kernels.jit.cache import CachedFiles

PACKAGE = Path(xg.__file__).parent

# Four threads start cold together. The last line tells whether the scan came from the cache.
RATIO = """
from concurrent.futures import ThreadPoolExecutor
import xr_granger as xg
from tests.samples import pair
(ratio,) = set(ThreadPoolExecutor(4).map(lambda _: float(xg.ratio(*pair()).ratio), range(4)))
from xr_granger.kernels.regression.scan.cells import LANES, compiled_scan
print(xg.__file__, LANES, ratio, sum(compiled_scan.dispatcher.stats.cache_hits.values()), sep="\\n")
"""

# One small loop with inner ones: g / (1 - g) for a correlation of 0.6, and the hits in the cache.
SMALL = """
from xr_granger.kernels.regression.elimination import _solve, improvement_odds
odds, _ = improvement_odds([[1.0], [0.0, 1.0], [0.0, 0.6, 1.0]], 1)
print(round(float(odds), 9), sum(_solve.dispatcher.stats.cache_hits.values()), sep="\\n")
"""
COMPILED, LOADED = ["0.5625", "0"], ["0.5625", "1"]


def start(code, folder, stderr=None, **environment):
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    paths = os.pathsep.join([str(folder), str(Path(__file__).parents[2])])
    environment = inherited | {"PYTHONPATH": paths} | {k: str(v) for k, v in environment.items()}
    command = [sys.executable, "-W", "error::UserWarning", "-c", code]
    return subprocess.Popen(
        command, cwd=folder, env=environment, stdout=subprocess.PIPE, stderr=stderr, text=True
    )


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


def test_nowhere_to_write(tmp_path):
    package = copy_of_the_package(tmp_path)
    # A file where a folder is needed stops even an administrator, as permissions would not.
    for folder in [package, *filter(Path.is_dir, package.rglob("*"))]:
        (folder / "__pycache__").touch()
    home = tmp_path / "home"
    home.touch()
    before = set(tmp_path.rglob("*"))
    code = f"import xr_granger; print(xr_granger.__file__)\n{SMALL}"
    path, *rest = finish(start(code, tmp_path, HOME=home, XDG_CACHE_HOME=home))
    assert (Path(path).parent, rest) == (package, COMPILED)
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


@pytest.fixture(scope="module")
def warm_cache(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cache")
    assert finish(start(SMALL, folder, NUMBA_CACHE_DIR=folder)) == COMPILED
    return folder


DAMAGE = {
    "cut code": ("*.nbc", lambda data: data[: len(data) // 2]),
    "a lost block": ("*.nbc", lambda data: data[:4096] + bytes(4096) + data[8192:]),
    "an empty index": ("*.nbi", lambda data: b""),
    "a cut checksum": ("*.sha256", lambda data: data[:9]),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_compiled_anew_and_then_serves_again(warm_cache, tmp_path, damage):
    shutil.copytree(warm_cache, tmp_path, dirs_exist_ok=True)
    pattern, spoil = DAMAGE[damage]
    (path,) = tmp_path.rglob(pattern)
    path.write_bytes(spoil(path.read_bytes()))
    runs = [finish(start(SMALL, tmp_path, NUMBA_CACHE_DIR=tmp_path)) for _ in range(2)]
    assert runs == [COMPILED, LOADED]


def double(value):
    return 2 * value


@pytest.mark.parametrize("fault", ["cannot delete", "cannot save"])
def test_a_cache_that_refuses_changes_costs_no_result(tmp_path, monkeypatch, fault):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    assert compiling.compiled(double)(2) == 4
    (path,) = tmp_path.rglob("*.nbc")
    path.write_bytes(b"")

    def refuse(*_, **__):
        raise PermissionError

    monkeypatch.setattr(
        *((Path, "unlink") if fault == "cannot delete" else (os, "replace")), refuse
    )
    assert compiling.compiled(double)(3) == 6


def test_a_second_signature_is_signed_too(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    loop = compiling.compiled(double)
    assert (loop(2), loop(0.25)) == (4, 0.5)
    files = CachedFiles(loop.dispatcher.stats.cache_path, double, compiling.source_digest(__file__))
    assert files.keep_if_intact()
    assert len(list(tmp_path.rglob("*.nbc"))) == 2


def test_a_terminal_is_told_of_a_compile_and_a_log_is_not(tmp_path):
    def told(stderr, cache):
        process = start(SMALL, tmp_path, stderr, NUMBA_CACHE_DIR=tmp_path / cache)
        return process.communicate()[1]

    screen, terminal = pty.openpty()
    told(terminal, "one")
    told(terminal, "one")
    os.close(terminal)
    assert os.read(screen, 4096).decode().count("Compiling") == 1
    os.close(screen)
    assert told(subprocess.PIPE, "other") == ""


def test_the_private_route_is_taken_on_this_numba():
    """If this fails, all still works, but `internals.py` no longer shortens the first call."""
    assert compiling.inner(double) is double


@pytest.mark.parametrize(
    "name",
    [
        "compiler.compile_extra",
        "codegen.JITCodeLibrary",
        "codegen.CPUCodeLibrary._optimize_final_module",
        "base.BaseContext.call_internal",
    ],
)
@pytest.mark.parametrize("change", ["gone", "other arguments"])
def test_a_changed_private_name_turns_the_private_route_off(name, change, monkeypatch):
    if change == "gone":
        monkeypatch.delattr(f"numba.core.{name}")
    else:
        monkeypatch.setattr(f"numba.core.{name}", lambda: None)
    monkeypatch.delitem(sys.modules, "xr_granger.kernels.jit.internals")
    assert runpy.run_path(compiling.__file__)["_njit_inner"] is numba.njit


def some_results():
    """From loops on pointers and on plain arrays."""
    return [float(xg.ratio(*pair()).ratio), *xg.information_flow(*pair()).flow.values]


def test_the_public_route_gives_the_same_results(tmp_path):
    code = """
import sys
sys.modules["xr_granger.kernels.jit.internals"] = None
from tests.kernels.test_compiling import some_results
print(*some_results(), sep="\\n")
"""
    found = np.array(finish(start(code, tmp_path, NUMBA_CACHE_DIR=tmp_path)), float)
    np.testing.assert_allclose(found, some_results(), rtol=1e-10)
