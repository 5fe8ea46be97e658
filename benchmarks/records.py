"""Uneven records: the paper's analysis, an age ensemble, and regridding."""

from functools import partial

import numpy as np
import xarray as xr

import xr_granger as xg
from benchmarks.timing import best_times, peak_memory, report
from benchmarks.workloads import shifted, statsmodels_test

MEMBERS = 1000

ratio = partial(xg.ratio, step=5, lag_step=1, max_lag=50)


def statsmodels_loop(yearly: xr.DataArray, tsi: xr.DataArray) -> float:
    """The loop over lags alone: it is handed the smoothed record and the orders."""
    years = np.arange(tsi.time[0] - 50, tsi.time[-1] + 51)
    proxy, sun = yearly.reindex(time=years).values, tsi.reindex(time=years[::5]).values
    lags = range(-50, 51)
    forward = max(statsmodels_test(shifted(proxy, -lag)[::5], sun, 3) for lag in lags)
    return forward / max(statsmodels_test(sun, shifted(proxy, lag)[::5], 4) for lag in lags)


def belize() -> None:
    yok = xg.tutorial.open_record("yok").d18O.sel(time=slice(-15, 2010))
    tsi = xg.tutorial.open_record("tsi").dTSI.sel(time=slice(-15, 2010))
    yearly = yok.assign_coords(time=yok.time - 0.5).granger.regrid(1, kernel_width=5)
    yearly = yearly.assign_coords(time=yearly.time + 0.5)
    np.testing.assert_allclose(statsmodels_loop(yearly, tsi), ratio(yok, tsi).ratio, rtol=1e-6)
    seconds = best_times(
        {"call": lambda: ratio(yok, tsi), "loop": lambda: statsmodels_loop(yearly, tsi)}, 30
    )
    report("the paper's analysis, milliseconds", 1e3 * seconds["call"])
    report("times faster than a statsmodels loop", seconds["loop"] / seconds["call"], ">= 10")

    members = yok.granger.age_ensemble(xg.RandomWalk(17), n_members=MEMBERS, seed=0)
    analyse = partial(ratio, members, tsi)
    each = best_times({"all": analyse}, 3)["all"] / MEMBERS
    report("one of 1000 age members over one call", each / seconds["call"], "<= 0.33")
    held = members.nbytes + members.time.nbytes
    report("their memory with the input, GiB", (peak_memory(analyse) + held) / 2**30, "< 1")


def regridding() -> None:
    generator = np.random.default_rng(0)
    calls = {}
    for size in (10**5, 10**6, 10**7):
        times = np.cumsum(generator.exponential(0.5, size))
        record = xr.DataArray(generator.standard_normal(size), {"time": times})
        calls[size] = partial(xg.regrid, record, 5)
    seconds = best_times(calls, 3)
    report("regridding 10^6 over 10^5 samples", seconds[10**6] / seconds[10**5], "about 10")
    report("regridding 10^7 over 10^6 samples", seconds[10**7] / seconds[10**6], "about 10")
    report("regridding 10^7 samples, seconds", seconds[10**7])


if __name__ == "__main__":
    belize()
    regridding()
