"""`ratio` on a grid: against its peers, against its floor, and on harder input."""

from functools import partial

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d

import xr_granger as xg
from benchmarks.timing import best_times, peak_memory, report
from benchmarks.workloads import SETTINGS, fields, floor, statsmodels_ratio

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
    pairs = [(response.values[:, cell], driver.values[:, cell]) for cell in range(FEW)]
    looped = [statsmodels_ratio(*pair, 20, (3, 3)) for pair in pairs]
    np.testing.assert_allclose(ratio(response, driver).ratio[:FEW], looped, rtol=1e-8)

    seconds = best_times(
        {
            "ours": lambda: ratio(response, driver),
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


def against_the_floor(response: xr.DataArray, driver: xr.DataArray) -> None:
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
        "the plain call": partial(ratio, *both),
        'order="bic"': partial(ratio, *both, order="bic"),
        "float32": partial(ratio, *(field.astype("f4") for field in both)),
        "stored time-last": partial(ratio, *(f.copy(data=np.asfortranarray(f)) for f in both)),
        "one 1-D driver": partial(ratio, response, driver[:, 0].copy()),
        "30 % land": partial(ratio, *(without(field, land) for field in both)),
        "a longer driver": partial(ratio, response, longer),
        "five shared gaps of 10": partial(ratio, *(without(field, hiatuses) for field in both)),
        "5 % missing, the same steps in all cells": partial(ratio, *map(without, both, scattered)),
        "5 % missing at random in each cell": partial(ratio, *map(without, both, at_random)),
    }
    seconds = best_times(cases | {"floor": floor(*both)})
    report("the floor, microseconds a cell", 1e6 * seconds["floor"] / CELLS)
    for name in cases:
        report(f"floors: {name}", seconds[name] / seconds["floor"])


def smooth_records() -> None:
    """Records so smooth that every lag goes through QR."""
    rough = fields(256)
    smooth = [field.copy(data=gaussian_filter1d(field, 8, axis=0)) for field in rough]
    seconds = best_times({"smooth": partial(ratio, *smooth), "floor": floor(*rough)})
    report("floors: very smooth records", seconds["smooth"] / seconds["floor"])


def seasons_and_pools(response: xr.DataArray, driver: xr.DataArray) -> None:
    months = xr.date_range("1940", periods=1000, freq="MS")
    both = [field.assign_coords(time=months) for field in (response, driver)]

    def in_members(field: xr.DataArray, count: int) -> xr.DataArray:
        return xr.DataArray(field.values.reshape(count, -1, CELLS), dims=["member", "time", "cell"])

    for label, call in {"": ratio, ", default lags and orders": xg.ratio}.items():
        cases = {f"season={s!r}": partial(call, *both, season=s) for s in ("JJAS", "MJJASO")}
        for count in (2, 10):
            members = [in_members(field, count) for field in both]
            cases[f"a pool of {count} x {1000 // count}"] = partial(call, *members, pool="member")
        seconds = best_times(cases | {"plain": partial(call, response, driver)})
        for name in cases:
            report(f"times the plain call{label}: {name}", seconds[name] / seconds["plain"])


def effects(response: xr.DataArray, driver: xr.DataArray) -> None:
    block = {str(shift): driver.roll(cell=shift) for shift in range(3)}
    cases = {
        'errors="robust"': partial(ratio, response, driver, errors="robust"),
        "a block of three drivers": partial(ratio, response, block, joint=True),
        "causality, with its coefficients": partial(xg.causality, response, driver, **SETTINGS),
    }
    seconds = best_times(cases | {"plain": partial(ratio, response, driver)}, 3)
    for name in cases:
        report(f"times the plain call: {name}", seconds[name] / seconds["plain"])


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
    report("a window of 200 over a separate cell", seconds["moving"] / seconds["cells"], "<= 0.5")
    extra = peak_memory(moving) - moving().nbytes
    report("windows: working memory over the input", extra / (response.nbytes + driver.nbytes))


if __name__ == "__main__":
    workload = fields(CELLS)
    against_peers(*workload)
    against_the_floor(*workload)
    smooth_records()
    seasons_and_pools(*workload)
    effects(*workload)
    scaling(*workload)
    windows()
