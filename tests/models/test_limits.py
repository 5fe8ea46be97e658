import subprocess
import sys

import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from tests.samples import nothing_computed, pair
from xr_granger.core import limits

MODEL = xg.Relaxators(tau=5, coupling=1)
RESPONSE, DRIVER = pair()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: xg.significance(RESPONSE, DRIVER, n_surrogates=10**9), "n_surrogates is 1,000,"),
        (lambda: xg.power(RESPONSE, DRIVER, n_trials=10**10), "n_trials is"),
        (lambda: xg.robustness(RESPONSE, DRIVER, n_trials=10**10), "n_trials is"),
        (lambda: xg.diagnose(RESPONSE, DRIVER, n_members=10**9), "n_members is"),
        (lambda: xg.age_ensemble(DRIVER, xg.RandomWalk(1), n_members=10**400), "n_members is"),
        (lambda: MODEL.simulate(np.int64(10**10)), "n_samples is"),
        (lambda: MODEL.ratio(max_lag=1e9), "lags is 2,000,000,000, .* smaller max_lag"),
        (lambda: MODEL.ccf(min_lag=-1e9), "number of lags"),
        (lambda: MODEL.acf(max_lag=1e300, lag_step=1e-300), "number of lags"),
        (lambda: MODEL.ratio(order=10_000), "order is 10,000, beyond the limit of 1,000"),
        (lambda: MODEL.causality(cross_order=(1, xr.DataArray([1, 5000]))), "cross_order is"),
    ],
)
def test_counts_beyond_their_limits_are_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda: MODEL.simulate(10**6),
        lambda: MODEL.simulate(1000, n_members=10_000),
        lambda: MODEL.simulate(1000, n_members=10**6, chunks=10_000),
        lambda: MODEL.simulate(1000, n_members=100, driver_noise=xr.DataArray(np.ones(100))),
        lambda: xg.age_ensemble(DRIVER, xg.RandomWalk(1), n_members=10**5),
        lambda: MODEL.ratio(max_lag=10**5, order=20),
    ],
)
def test_products_beyond_the_memory_are_refused(call, monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 10**8)
    with pytest.raises(ValueError, match=r"GiB of memory, and 0\.0931 are available\. Pass"):
        call()


def test_chunks_are_a_remedy_that_works(monkeypatch):
    monkeypatch.setattr(limits, "available_memory", lambda: 10**8)
    with nothing_computed():
        assert MODEL.simulate(1000, n_members=10_000, chunks="auto").sizes["member"] == 10_000


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_a_cap_on_the_process_counts():
    script = (
        "import resource, xr_granger as xg\n"
        "resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2)\n"
        "xg.Relaxators(5, 1).simulate(1000, n_members=120_000)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "\nValueError: 1,000 samples of 120,000 members" in run.stderr
