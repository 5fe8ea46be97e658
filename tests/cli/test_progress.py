"""The bar follows the work inside a task, and a task stops when its pool is left."""

import threading

import dask.array as da
import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from xr_granger.core.progress import tracked
from xr_granger.lazy.schedulers import ProgressThreadPool


def test_the_share_rises_evenly_through_a_real_analysis(data, monkeypatch):
    shares, report = [], ProgressThreadPool._report

    def noting(threads, share):
        report(threads, share)
        shares.append(threads.fraction_done())

    monkeypatch.setattr(ProgressThreadPool, "_report", noting)
    sea = data.sst.fillna(data.nao).chunk(lat=1)
    result = xg.significance(sea, data.nino, n_surrogates=19, seed=0)
    with ProgressThreadPool(1) as threads, threads.as_scheduler():
        result.compute()
    assert threads.fraction_done() == 1
    # Six cells in two tasks.
    steps = np.diff([0, *shares, 1])
    assert steps.min() > -1e-9
    assert steps.max() < 1 / 6 + 1e-9


def test_a_running_task_stops_at_its_next_report():
    started, rounds = threading.Event(), []

    def work(block):
        if block[0]:
            started.wait()
            raise KeyboardInterrupt
        for index in tracked(range(3000)):
            started.set()
            rounds.append(index)
            threading.Event().wait(0.01)
        return block

    pending = xr.DataArray(da.arange(2, chunks=1).map_blocks(work, meta=np.empty(0)))
    with pytest.raises(KeyboardInterrupt), ProgressThreadPool(2) as threads, threads.as_scheduler():
        pending.compute()
    assert 0 < len(rounds) < 3000
