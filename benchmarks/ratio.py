"""`ratio` on a grid: against its peers, against its floor, and against itself on harder input."""

from functools import partial

import numpy as np
import xarray as xr
from numpy.lib.stride_tricks import sliding_window_view

import xr_granger as xg
from benchmarks.timing import best_times, peak_memory, report
from benchmarks.workloads import SETTINGS, fields, statsmodels_ratio

CELLS = 16_384
FEW = 4

ratio = partial(xg.ratio, **SETTINGS)


def tigramite(response: np.ndarray, driver: np.ndarray) -> None:
    """Lags 0 to 20 in both directions; it has no negative lags, and takes 20 own-past terms."""
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    frame = DataFrame(np.column_stack([response, driver]))
    PCMCI(frame, ParCorr(), verbosity=0).run_bivci(tau_max=20)


def against_peers(response: xr.DataArray, driver: xr.DataArray) -> None:
    rows, other_rows = (np.ascontiguousarray(field.values.T) for field in (response, driver))
    windows = sliding_window_view(np.pad(other_rows, ((0, 0), (23, 23))), rows.shape[1], axis=1)
    pairs = list(zip(rows[:FEW], other_rows[:FEW], strict=True))
    looped = [statsmodels_ratio(*pair, 20, (3, 3)) for pair in pairs]
    np.testing.assert_allclose(ratio(response, driver).ratio[:FEW], looped, rtol=1e-8)

    seconds = best_times(
        {
            "ours": lambda: ratio(response, driver),
            "floor": lambda: np.vecdot(rows[:, None], windows),
            "statsmodels": lambda: [statsmodels_ratio(*pair, 20, (3, 3)) for pair in pairs],
            "tigramite": lambda: [tigramite(*pair) for pair in pairs],
        }
    )
    correlation = best_times(
        {"xr": lambda: [xr.corr(response, driver.shift(time=k), "time") for k in range(-20, 21)]}, 1
    )["xr"]
    ours = seconds["ours"]
    report("ratio, microseconds a cell", 1e6 * ours / CELLS)
    report("times faster than statsmodels", seconds["statsmodels"] / FEW / ours * CELLS, ">= 1000")
    report("times faster than tigramite", seconds["tigramite"] / FEW / ours * CELLS)
    report("times faster than xr.corr and shift", correlation / ours, ">= 30")
    report("times the lagged cross-products alone", ours / seconds["floor"], "<= 5, aim 2")


def against_itself(response: xr.DataArray, driver: xr.DataArray) -> None:
    generator = np.random.default_rng(1)

    def without(field: xr.DataArray, missing: np.ndarray) -> xr.DataArray:
        return field.copy(data=np.where(missing, np.nan, field.values))

    land = generator.random(CELLS) < 0.3
    hiatuses = (np.arange(1000) % 200 >= 190)[:, None]
    scattered = generator.random((2, 1000, 1)) < 0.05
    at_random = generator.random((2, *response.shape)) < 0.05
    longer = fields(CELLS, 1500)[1].assign_coords(time=np.arange(-250, 1250))
    both = (response, driver)
    cases = {
        "one 1-D driver": ("<= 1", partial(ratio, response, driver[:, 0].copy())),
        'order="bic"': ("<= 2", partial(ratio, *both, order="bic")),
        "30 % land": ("<= 2", partial(ratio, *(without(field, land) for field in both))),
        "a longer driver": ("<= 2", partial(ratio, response, longer)),
        "five shared gaps of 10 in both": (
            "<= 2",
            partial(ratio, *(without(field, hiatuses) for field in both)),
        ),
        "5 % of time steps missing from the response": (
            "<= 2",
            partial(ratio, without(response, scattered[0]), driver),
        ),
        "5 % of time steps missing from each": (
            "<= 2",
            partial(ratio, *map(without, both, scattered)),
        ),
        "5 % missing at random in each cell of both": (
            "<= 15",
            partial(ratio, *map(without, both, at_random)),
        ),
    }
    calls = {name: call for name, (_, call) in cases.items()}
    seconds = best_times(calls | {"plain": partial(ratio, *both)}, 4)
    for name, (target, _) in cases.items():
        report(f"times the plain call: {name}", seconds[name] / seconds["plain"], target)


def scaling(response: xr.DataArray, driver: xr.DataArray) -> None:
    sizes = {"small": (CELLS // 10, 1000), "wide": (CELLS, 1000), "long": (CELLS // 10, 10_000)}
    seconds = best_times({name: partial(ratio, *fields(*size)) for name, size in sizes.items()})
    report("time for ten times the cells", seconds["wide"] / seconds["small"], "<= 12")
    report("time for ten times the samples", seconds["long"] / seconds["small"], "<= 12")
    allowed = response.nbytes + driver.nbytes + ratio(response, driver).nbytes
    peak = peak_memory(lambda: ratio(response, driver))
    report("peak extra memory over input plus output", peak / allowed, "< 1")


def windows() -> None:
    response, driver = fields(4096)
    moving = partial(ratio, response, driver, window=200, stride=10)
    count = moving().sizes["window"]
    short = fields(4096, 200)
    seconds = best_times(
        {"moving": moving, "cells": lambda: [ratio(*short) for _ in range(count)]}, 3
    )
    report("a window of 200 over a separate cell", seconds["moving"] / seconds["cells"], "<= 1")
    extra = peak_memory(moving) - moving().nbytes
    report("windows: working memory over the input", extra / (response.nbytes + driver.nbytes))


if __name__ == "__main__":
    workload = fields(CELLS)
    against_peers(*workload)
    against_itself(*workload)
    scaling(*workload)
    windows()
