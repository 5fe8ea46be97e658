"""Which preparations fake links, and how often they get a caution: ``python -m benchmarks.traits``.

All pairs are unrelated. Figures are per cent: of the tests that pass 0.05, and of the pairs that
have any of the `traits`, at the records' own step and at a larger one.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
import xarray as xr
from scipy import interpolate, ndimage, signal

import xr_granger as xg
from benchmarks.direction_families import eruptions, interpolated, red, showers


def butter(order, band, kind="low"):
    return lambda values: signal.sosfiltfilt(signal.butter(order, band, kind, output="sos"), values)


def running_mean(count):
    return lambda values: ndimage.uniform_filter1d(values, count)


def splined(values, every=4):
    times = np.arange(values.shape[1])
    return interpolate.CubicSpline(times[::every], values[:, ::every], axis=1)(times)


def of_red(prepare, tau=3):
    return lambda rng, shape: prepare(red(rng, shape, tau))


def part_of_the_year(values, months=5):
    return values * (np.arange(values.shape[1]) % 12 >= months)


FAMILIES = {
    "white noise": lambda rng, shape: rng.normal(size=shape),
    "red noise": red,
    "very red noise": lambda rng, shape: red(rng, shape, 20),
    "oscillation": of_red(lambda values: signal.lfilter([1], [1, -1.5, 0.8], values), 0.1),
    "showers": showers,
    "eruptions": eruptions,
    "low-passed": of_red(butter(4, 0.1)),
    "gently low-passed": of_red(butter(2, 0.4)),
    "low-passed and rounded": of_red(lambda values: butter(4, 0.1)(values).round(2)),
    "band-passed": of_red(butter(3, [0.05, 0.2], "band")),
    "high-passed": of_red(butter(4, 0.2, "high")),
    "running mean of 3": of_red(running_mean(3)),
    "running mean of 5": of_red(running_mean(5)),
    "running mean of 12": of_red(running_mean(12)),
    "Gaussian filter": of_red(lambda values: ndimage.gaussian_filter1d(values, 2)),
    "splined": of_red(splined),
    "interpolated 2-fold": of_red(lambda values: interpolated(values, 2)),
    "interpolated 4-fold": of_red(interpolated),
    "interpolated 12-fold": of_red(lambda values: interpolated(values, 12)),
    "repeated 4-fold": of_red(lambda values: values[:, np.arange(values.shape[1]) // 4 * 4]),
    "random walk": lambda rng, shape: rng.normal(size=shape).cumsum(axis=1),
    "drifting walk": lambda rng, shape: rng.normal(0.3, size=shape).cumsum(axis=1),
    "summed red noise": of_red(lambda values: values.cumsum(axis=1)),
    "zero for 5 months": of_red(lambda values: part_of_the_year(values + 3)),
    "its anomalies": of_red(part_of_the_year),
    "zero for 9 months": of_red(lambda values: part_of_the_year(values, 9)),
}


def rates(response, driver, **keywords):
    ratio = xg.ratio(response, driver, **keywords)
    links = xg.network({"r": response, "d": driver}, **keywords).sel(driver="d", response="r")
    found = {
        "ratio": ratio.p_value,
        "spectrum": xg.spectrum(response, driver, **keywords).p_overall,
        "flow": xg.information_flow(response, driver, **keywords).p_value,
        "network": links.p_value,
    }
    shares = {name: (p < 0.05).sum() / p.count().clip(1) for name, p in found.items()}
    shares["caution"] = (ratio.traits > 0).mean() / ratio.attrs.get("share_examined", 1)
    return {name: float(100 * share) for name, share in shares.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pairs", type=int, default=400)
    parser.add_argument("--samples", type=int, default=600)
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--step", type=int, default=12, help="the larger step, in months")
    options = parser.parse_args()
    rng, rows = np.random.default_rng(options.seed), {}
    time = {"time": xr.date_range("1900", periods=options.samples, freq="MS")}
    warnings.simplefilter("ignore", xg.NoResultWarning)
    for name, family in FAMILIES.items():
        drawn = (family(rng, (options.pairs, 120 + options.samples))[:, 120:] for _ in "rd")
        pair = [xr.DataArray(values, time, ("pair", "time")) for values in drawn]
        coarse = rates(*pair, step=f"{options.step} months")
        rows[name] = rates(*pair) | {f"{key}, coarse": value for key, value in coarse.items()}
    print(pd.DataFrame(rows).T.round(1).to_string())


if __name__ == "__main__":
    main()
