"""`forced_response`: against a statsmodels loop, on two threads, and its time and memory."""

from functools import partial

import numpy as np
import xarray as xr

import xr_granger as xg
from benchmarks.timing import best_time, best_times, peak_memory, report, thread_gain
from benchmarks.workloads import fields
from tests.forcing_trials import response_to

CELLS, TIMED_CANDIDATES, TAUS = 2048, 40, 16

estimate = partial(xg.forced_response, n_surrogates=0)


def a_map(cells: int) -> tuple[xr.DataArray, xr.DataArray]:
    """Red noise in each cell, with gains from -1 to 1 on one driver."""
    noise, drivers = fields(cells)
    driver = drivers[:, 0].drop_vars("cell")
    forced = driver.copy(data=response_to(driver.values, 3, 2))
    return noise + forced * xr.DataArray(np.linspace(-1, 1, cells), dims="cell"), driver


def against_statsmodels() -> None:
    """With noise of order 4, and candidates that are made beforehand.

    Every cell is fitted on the first grid and on a refined one of the same size, and some on more.
    """
    from statsmodels.regression.linear_model import GLSAR

    response, driver = a_map(CELLS)
    designs = [
        np.column_stack([np.ones(driver.size), response_to(driver.values, 1 + k % 8, k / 4)])
        for k in range(TIMED_CANDIDATES)
    ]
    cell = response.values[:, 0].copy()
    seconds = best_times(
        {
            "loop": lambda: [GLSAR(cell, design, 4).iterative_fit(4) for design in designs],
            "exact dates": partial(estimate, response, driver, dating_error=0),
            "unknown dates": partial(estimate, response, driver),
        },
        3,
    )
    for name, lags in {"exact dates": 21, "unknown dates": 41}.items():
        loop, ours = seconds["loop"] / TIMED_CANDIDATES * lags * TAUS, seconds[name] / CELLS
        report(f"milliseconds a cell, {name}", 1e3 * ours)
        report(f"times faster than GLSAR on two grids, {name}", 2 * loop / ours, ">= 1000")
        report("  than GLSAR on the first grid alone", loop / ours)


def with_the_test() -> None:
    response, driver = a_map(CELLS)
    tested = partial(xg.forced_response, response[:, :8], driver, seed=0)
    seconds = best_times({"tested": tested, "not": partial(estimate, response, driver)}, 2)
    report("a cell with 999 surrogates, over none", seconds["tested"] / 8 / seconds["not"] * CELLS)


def threads() -> None:
    response, driver = a_map(CELLS)
    for error in (0, "unknown"):
        lazy = estimate(response.chunk(cell=512), driver, dating_error=error)
        report(f"two threads against one, dating_error={error!r}", thread_gain(lazy), ">= 1.8")


def one_pair() -> None:
    response, driver = a_map(1)
    call = partial(xg.forced_response, response[:, 0], driver, seed=0)
    for error in (0, "unknown"):
        seconds = best_time(partial(call, dating_error=error))
        report(
            f"seconds for one pair and 999 surrogates, dating_error={error!r}", seconds, "about 1"
        )

    def growth(small: partial, large: partial) -> float:
        return peak_memory(large) / peak_memory(small)

    surrogates = (partial(call, n_surrogates=count) for count in (999, 9999))
    report("peak memory for ten times the surrogates", growth(*surrogates), "1")
    lags = (partial(call, n_surrogates=0, max_lag=lag) for lag in (40, 320))
    report("peak memory for eight times max_lag", growth(*lags), "<= 8")
    for count in (200, 2000):
        ensemble = response[:, 0].granger.age_ensemble(xg.RandomWalk(3), n_members=count, seed=0)
        peak = peak_memory(partial(estimate, ensemble, driver, step=1))
        report(f"peak MiB with {count} chronologies", peak / 2**20)
        report("  the MiB of their ages", ensemble.time.nbytes / 2**20)


if __name__ == "__main__":
    against_statsmodels()
    with_the_test()
    threads()
    one_pair()
