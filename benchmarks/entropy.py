"""`transfer_entropy`: its speed beside tigramite, its growth, its bias, power and false alarms.

Name some of the parts to run only those, as in ``python -m benchmarks.entropy speed growth``.
"""

import sys
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

import xr_granger as xg
from benchmarks.timing import best_time, best_times, report

MEMBERS, SEED = 500, 1
DRAWS = 99


def red(shocks: np.ndarray, *memory: float) -> np.ndarray:
    return lfilter([1], [1, *np.negative(memory)], shocks)


def monthly(values: np.ndarray) -> xr.DataArray:
    """From (records, members, time), less the first 100 steps."""
    months = pd.date_range("1900", periods=values.shape[-1], freq="MS", unit="s")
    return xr.DataArray(values, {"time": months}, ("record", "member", "time"))[..., 100:]


def gaussian(samples: int, members: int, coupling: float, memory: float = 0.5) -> xr.DataArray:
    noise, shocks = np.random.default_rng(SEED).standard_normal((2, members, samples + 100))
    driver = red(shocks, memory)
    values = [red(noise + coupling * np.roll(driver, 1, axis=-1), memory), driver]
    return xr.DataArray(values, dims=("record", "member", "time"))[..., 100:]


def tigramite(values: np.ndarray, order: int) -> None:
    """Both directions at a lag of one step, each with its shuffle test, on one core."""
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.cmiknn import CMIknn

    test = CMIknn(knn=10, sig_samples=DRAWS, workers=1, seed=0)
    test.set_dataframe(DataFrame(values))
    for way in (0, 1):
        past = [(way, -lag) for lag in range(1, order + 1)]
        test.run_test([(1 - way, -1)], [(way, 0)], past, cut_off="max_lag")


def one_lag(both: xr.DataArray, order: int, draws: int = DRAWS) -> xr.Dataset:
    """At one lag no surrogate can be dropped early, so the work is that of `tigramite`."""
    return xg.transfer_entropy(*both, min_lag=1, max_lag=1, order=order, n_surrogates=draws, seed=0)


def speed() -> None:
    both = gaussian(1000, 1, 0.5).squeeze()
    for order in (1, 3):
        ours, theirs = partial(one_lag, both, order), partial(tigramite, both.values.T, order)
        seconds = best_times({"ours": ours, "theirs": theirs}, 2)
        report(f"order {order}, one lag, milliseconds", 1e3 * seconds["ours"])
        report("times faster than tigramite", seconds["theirs"] / seconds["ours"], ">= 10")
    report("the defaults, seconds", best_time(partial(xg.transfer_entropy, *both, seed=0), 1))


def growth() -> None:
    """From 2000 to 32,000 samples, n log n has the exponent 1.11."""
    for order in (1, 2, 3):
        calls = {str(n): partial(one_lag, gaussian(n, 1, 0.5), order, 19) for n in (2000, 32000)}
        short, long = best_times(calls, 2).values()
        report(f"order {order}: exponent of the growth", np.log(long / short) / np.log(16), "1.11")


def bias() -> None:
    for coupling, memory, order in ((0.5, 0.5, 1), (0.2, 0.98, 1), (2, 0.5, 1), (0.5, 0.5, 3)):
        for samples in (1000, 16000):
            both = gaussian(samples, 160000 // samples, coupling, memory)
            found = one_lag(both, order, 0).entropy.sel(direction="forward")
            g = xg.causality(*both, min_lag=1, max_lag=1, order=order).g.sel(direction="forward")
            case = f"coupling {coupling}, memory {memory}, order {order}, {samples} samples"
            report(case, found.mean(), f"{-np.log(1 - g).mean() / 2:.3g}")


def power() -> None:
    """At the default lags, with few surrogates, which costs some power."""
    noise, shocks = np.random.default_rng(SEED).standard_normal((2, 100, 1100))
    driver = red(shocks, 0.5) * np.sqrt(0.75)
    for size in (0.2, 0.3, 0.5):
        both = monthly(np.array([red(noise + size * np.roll(driver, 2, -1) ** 2, 0.5), driver]))
        for name, found in {
            "ratio": xg.ratio(*both),
            "transfer_entropy": xg.transfer_entropy(*both, n_surrogates=19, seed=SEED),
        }.items():
            share = (found.p_value.sel(direction="forward") <= 0.05).mean()
            report(f"a squared response of size {size}: found by {name}", share)


def unlinked(generator: np.random.Generator) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    """Pairs of 500 samples whose named directions have no link, with the call's keywords."""

    def noise(*memory: float) -> np.ndarray:
        return red(generator.standard_normal((2, MEMBERS, 600)), *memory)

    year = np.sin(np.arange(600) * np.pi / 6)
    yield "red noise", monthly(noise(0.7)), {}
    yield "very red noise", monthly(noise(0.98)), {}
    yield "skewed", monthly(np.exp(1.5 * noise(0.7))), {}
    yield "lognormal spikes", monthly(red(np.exp(1.5 * noise()), 0.7)), {}
    yield "70 % dry days", monthly(np.maximum(noise(0.6) - 0.65, 0) ** 2), {}
    yield "a dry season", monthly(np.maximum(noise(0.5) + 1.5 * year, 0).round(1)), {}
    yield "three levels", monthly(np.digitize(noise(0.8), [-1, 1])), {}
    yield "oscillations", monthly(noise(1.4, -0.8)), {}
    yield "a shared seasonal cycle", monthly(noise(0.7) + 2 * year), {}
    yield "both vary most in summer", monthly(noise() * (1.1 + year)), {}
    yield "5 % gaps", monthly(np.where(noise() > 1.645, np.nan, noise(0.7))), {}
    times = [np.sort(generator.uniform(0, 300, 600)) for _ in range(2)]
    proxies = [
        xr.DataArray(values, {"time": own}, ("member", "time"))
        for values, own in zip(noise(0.9), times, strict=True)
    ]
    yield "smoothed from uneven times", proxies, {"step": 1}

    (own, cause), common = noise(), noise(0.7)
    past, cause = {"min_lag": 1, "direction": "backward"}, red(cause, 0.7)
    for name, push in (("linear", 0.7 * cause), ("squared", 0.4 * cause**2)):
        effect = red(own + np.roll(push, 1, -1), 0.7)
        yield f"against a {name} coupling", monthly(np.array([effect, cause])), past
    folded = generator.standard_normal(cause.shape)
    for t in range(2, folded.shape[-1]):
        folded[:, t] += 1.5 * np.cos(folded[:, t - 2])
    both = monthly(np.array([red(own + np.roll(folded, 1, -1), 0.5), folded]))
    yield "against a driver with a curved memory of two steps", both, past | {"order": 2}
    for name, push in (("linear", 0.7 * common[0]), ("squared", 0.4 * common[0] ** 2)):
        both = monthly(red(noise() + np.roll(push, 1, -1), 0.5))
        yield (
            f"a {name} common driver as control",
            both,
            {"min_lag": 1, "controls": monthly(common)[0]},
        )


def alarms(chosen: slice = slice(None)) -> None:
    for name, both, keywords in list(unlinked(np.random.default_rng(SEED)))[chosen]:
        keywords = dict(keywords)
        way = keywords.pop("direction", slice(None))
        found = xg.transfer_entropy(*both, max_lag=2, n_surrogates=19, seed=SEED, **keywords)
        report(f"{name}: p <= 0.05", (found.p_value.sel(direction=way) <= 0.05).mean(), "0.03-0.07")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, growth, bias, power, alarms)}
    for part in sys.argv[1:] or parts:
        parts[part]()
