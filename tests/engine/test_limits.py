"""Calls that are too large or too long: memory, and Ctrl-C."""

import signal
import sys

import numpy as np
import pytest

import xr_granger as xg
from tests.samples import assert_same, fields, pair, series
from xr_granger.core import limits
from xr_granger.engine import execution
from xr_granger.kernels.regression import estimator


@pytest.mark.parametrize(
    "keywords",
    [{}, {"errors": "robust"}, {"cross_order": "aic"}, {"controls": pair(seed=1, length=120)[0]}],
    ids=["plain", "robust", "cross order", "control"],
)
def test_lags_in_stretches_are_the_lags_at_once(monkeypatch, keywords):
    records = fields(cell=3)
    whole = xg.causality(*records, max_lag=30, **keywords)
    monkeypatch.setattr(estimator, "_MOST_SUMS", 1)
    assert_same(xg.causality(*records, max_lag=30, **keywords), whole, rtol=1e-7)


def test_results_that_cannot_fit_are_refused_with_their_keywords(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 2**20)
    with pytest.raises(ValueError, match=r"results of 2,001 cells and windows.*max_lag.*stride"):
        xg.causality(*pair(length=2100), window=100, stride=1, max_lag=20)


def test_memory_that_runs_out_all_the_same_is_explained(monkeypatch):
    monkeypatch.setattr(execution._Task, "__call__", lambda *_: np.empty(2**60, np.uint8))
    with pytest.raises(ValueError, match=r"ratio\(\) with max_lag=7 ran out of memory"):
        xg.ratio(*pair(), max_lag=7)


@pytest.mark.skipif(sys.platform == "win32", reason="needs an interval timer")
def test_a_signal_gets_into_one_long_compiled_loop(monkeypatch):
    from xr_granger.kernels.regression.scan import cells

    records = [series(values) for values in np.random.default_rng(0).normal(size=(2, 2_000_000))]
    xg.ccf(*pair())
    loop, outcome = cells.compiled_scan, []

    def interrupted(sources, rows, fit, scan):
        scan.n_obs[:] = -1
        signal.setitimer(signal.ITIMER_REAL, 0.05)
        try:
            loop(sources, rows, fit, scan)
        finally:
            outcome.append(scan.n_obs[-1])

    monkeypatch.setattr(cells, "compiled_scan", interrupted)
    before = signal.signal(signal.SIGALRM, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            xg.ccf(*records, max_lag=50_000)
    finally:
        signal.signal(signal.SIGALRM, before)
    assert outcome == [-1]
