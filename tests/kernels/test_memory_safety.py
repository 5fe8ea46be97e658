"""The loops check no bounds. These tests check what they assume, and that they keep to it."""

import ctypes
import mmap
import os
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

from tests.kernels import test_memory_orders
from tests.samples import coupled_values
from xr_granger.kernels.cells.traversal import Block
from xr_granger.kernels.jit.lanes import LANES, load, splat, store, total
from xr_granger.kernels.regression.estimator import Extras, estimate
from xr_granger.kernels.regression.scan import cells, workspace
from xr_granger.kernels.settings import Settings


def fenced(count, dtype, at_start):
    """An array that begins or ends at a page which crashes the process if it is touched."""
    size, page = count * np.dtype(dtype).itemsize, mmap.PAGESIZE
    room = size + -size % page
    memory = np.frombuffer(mmap.mmap(-1, room + 2 * page), np.uint8)
    for fence in (memory[:page], memory[-page:]):
        address = ctypes.c_void_p(fence.ctypes.data)
        assert ctypes.CDLL(None).mprotect(address, ctypes.c_size_t(page), 0) == 0
    first = page if at_start else page + room - size
    return memory[first : first + size].view(dtype)


def random_scan(generator):
    """Sizes on both sides of every vector, tile and group of lags, with all kinds of rows."""
    count, members, length = generator.integers(1, [12, 4, 140], endpoint=True)
    records = [*coupled_values(0, (count, members), length + 1)]
    records += [generator.standard_normal((1, 1, length + 1)) for _ in range(generator.integers(4))]
    if generator.random() < 0.2:
        records = [record.cumsum(-1).cumsum(-1).cumsum(-1) for record in records]
    for record in records:
        record[generator.random(record.shape) < generator.choice([0, 0.03, 0.5])] = np.nan
    in_season = np.arange(length + 1) % 12 < generator.integers(1, 12)
    order, cross_order = (("bic", 1, 2, 13)[i] for i in generator.integers(4, size=2))
    last = int(generator.integers(60))
    first = int(generator.integers(-60, last + 1))
    drivers = 1 if cross_order == "bic" else int(generator.integers(1, len(records)))
    tests = {"drivers": drivers, "robust": generator.random() < 0.3}
    settings = Settings(last, 1, (order,) * 2, (cross_order,) * 2, min_lag=first, **tests)
    return records, in_season[None, None] if generator.random() < 0.3 else None, settings


def scans_behind_fences():
    """Every array is fenced in, and what is not zeroed starts as NaN. Nothing may change."""
    generator, plain = np.random.default_rng(0), workspace._floats
    for trial in range(300):
        records, in_season, settings = random_scan(generator)
        dtype, at_start = generator.choice(["f4", "f8"]), trial % 2

        def floats(count, zeroed=False, at_start=at_start):
            array = fenced(count, float, at_start)
            array[:] = 0 if zeroed else np.nan
            return array

        guarded = []
        for record in records:
            memory = fenced(record.size, dtype, at_start)
            guarded.append(memory.reshape(record.shape, order="CF"[trial // 2 % 2]))
            guarded[-1][...] = record
        found, extras = [], Extras(coefficients=trial % 3 == 0, variance=True)
        for workspace._floats, series in ((floats, guarded), (plain, [g.copy() for g in guarded])):
            block = Block([r[:, :, None] for r in series], in_season, 12.0)
            found.append(estimate(block, settings, extras))
        for one, other in zip(*found, strict=True):
            for name in ("signed_odds", "walds", "coefficients", "errors", "uneven"):
                np.testing.assert_array_equal(getattr(one, name), getattr(other, name))


def at_this_width():
    if "NUMBA_CPU_NAME" in os.environ:
        # It holds all of the plain scan, so one slow compilation serves.
        cells.compiled_scan = cells._full_scan
    scans_behind_fences()
    test_memory_orders.test_any_gaps_seasons_members_and_lags_agree_with_least_squares()
    print(LANES)


# LLVM takes the last word on a feature, and splits the wide vectors for any processor.
WIDTHS = {4: "", 8: "+avx512f,-avx512f"}


@pytest.mark.parametrize("lanes", WIDTHS)
def test_the_scan_stays_within_its_memory_and_is_right_at_both_widths(lanes, tmp_path):
    environment = dict(os.environ)
    if lanes != LANES:
        environment |= {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": WIDTHS[lanes]}
        environment["NUMBA_CACHE_DIR"] = str(tmp_path)
    code = f"from {__name__} import at_this_width; at_this_width()"
    root = Path(__file__).parents[2]
    output = subprocess.check_output([sys.executable, "-c", code], cwd=root, env=environment)
    assert int(output) == lanes


def test_a_fence_does_stop_an_overrun():
    code = f"""
import ctypes
from {__name__} import fenced
array = fenced(5, float, False)
ctypes.c_double.from_address(array.ctypes.data + 8 * 5).value
"""
    assert (
        subprocess.run([sys.executable, "-c", code], cwd=Path(__file__).parents[2]).returncode < 0
    )


@pytest.mark.parametrize(
    "other",
    [np.ones((1, 49)), np.ones((2, 50)), np.ones((1, 50), int), np.ones((1, 50), ">f8")],
    ids=["shorter", "fewer members", "integers", "big-endian"],
)
def test_series_that_the_loops_would_misread_are_refused(other):
    with pytest.raises(AssertionError, match="compiled loop needs"):
        workspace.sources_of([np.ones((3, 50)), other], ())


def test_too_little_padding_is_refused():
    rows = workspace.rows_for(
        workspace.sources_of([np.ones((1, 50))] * 2, ()), 5, 1, np.ones((0, 50))
    )
    with pytest.raises(AssertionError, match="padding"):
        workspace.fit_for(rows, 2, 1, -40, 81)


@pytest.mark.parametrize(
    "change", [{"order": np.array([1, 2])}, {"lags": 500}, {"odds": np.zeros(3)}], ids=str
)
def test_a_scan_beyond_its_workspace_is_refused(change, monkeypatch):
    checked = cells.scan_cells
    monkeypatch.setattr(cells, "scan_cells", lambda *a: checked(*a[:3], a[3]._replace(**change)))
    with pytest.raises(AssertionError, match="compiled loop needs"):
        estimate(Block([v[:, None] for v in coupled_values(0, (1,), 50)]), Settings(5))


@pytest.mark.parametrize("array", [np.ones(64)[::2], np.ones(64, int)], ids=["strided", "integers"])
def test_vectors_compile_only_for_contiguous_floats(array):
    read = numba.njit(lambda values: total(load(values, 0)))
    assert read(np.ones(64, "f4")) == LANES
    for loop in (read, numba.njit(lambda values: store(values, 0, splat(0.0)))):
        with pytest.raises(numba.TypingError):
            loop(array)


def test_other_users_of_numba_get_no_pointer_arithmetic():
    with pytest.raises(numba.TypingError):
        numba.njit("float64(CPointer(float64))")(lambda pointer: (pointer + 1)[0])
