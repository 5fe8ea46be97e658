"""Forced records of known truth, for the tests and for `benchmarks.forcing`."""

from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from scipy import ndimage, signal

import xr_granger as xg

FINE, RUN_IN = 8, 200
ESTIMATES = ("gain", "tau", "best_lag", "amplitude")


def _red(rng, shape):
    roots = rng.uniform(0.3, 0.95, shape[0])
    return np.array([signal.lfilter([1], [1, -a], rng.standard_normal(shape[1])) for a in roots])


def _orbital(rng, shape):
    """Precession, obliquity and eccentricity, at a step of 1 to 3 kyr."""
    periods = np.array([19, 22.4, 23.7, 39.7, 41, 53.6, 95, 124])
    sizes = np.array([0.5, 0.6, 0.7, 0.4, 1, 0.3, 0.3, 0.25])
    times = rng.uniform(1, 3, (shape[0], 1, 1)) * np.arange(shape[1])[:, None]
    return np.sin(2 * np.pi * (times / periods + rng.random((shape[0], 1, 8)))) @ sizes


def _band_passed(rng, shape):
    def one(centre):
        sections = signal.butter(3, [centre / 1.5, centre * 1.5], "band", output="sos")
        return signal.sosfiltfilt(sections, rng.standard_normal(shape[1] + 400))[200:-200]

    return np.array([one(centre) for centre in rng.uniform(0.05, 0.25, shape[0])])


def _spiky(rng, shape):
    return -rng.lognormal(0, 1, shape) * (
        rng.random(shape) < rng.uniform(0.02, 0.15, (shape[0], 1))
    )


def _one_over_f(rng, shape):
    size = 4 * shape[1]
    spectrum = np.fft.rfft(rng.standard_normal((shape[0], size)))
    return np.fft.irfft(spectrum / np.sqrt(1 + np.arange(size // 2 + 1)))[:, : shape[1]]


def _heavy_tailed(rng, shape):
    return signal.lfilter([1], [1, -0.5], rng.standard_t(3, shape))


def _trending(rng, shape):
    times = np.linspace(-1, 1, shape[1])
    slopes, bends = rng.normal(0, [[[3]], [[1.5]]], (2, shape[0], 1))
    return _unit(_red(rng, shape)) + slopes * times + bends * times**2


def _interpolated(rng, shape):
    times = np.arange(shape[1])

    def one(values):
        sampled = np.cumsum(rng.gamma(4, rng.uniform(2, 5) / 4, shape[1]))
        return np.interp(times, sampled, values)

    return np.array([one(values) for values in _red(rng, shape)])


def _seasonal(rng, shape):
    phases = np.arange(shape[1]) / 12 + rng.random((shape[0], 1))
    return _red(rng, shape) * (1 + 0.8 * np.cos(2 * np.pi * phases))


def _gappy(rng, shape):
    values = _red(rng, shape)
    values[rng.random(shape) < 0.05] = np.nan
    values[:, RUN_IN + 100 : RUN_IN + 140] = np.nan
    return values


def _showers(rng, shape):
    return np.maximum(_unit(_red(rng, shape)) - 0.3, 0) ** 1.5


def _cyclic(rng, shape):
    return signal.lfilter(
        [1], [1, -1.9 * np.cos(2 * np.pi / 20), 0.9025], rng.standard_normal(shape)
    )


def _unit(values):
    centred = values - np.nanmean(values, axis=-1, keepdims=True)
    return centred / np.nanstd(centred, axis=-1, keepdims=True)


DRIVERS = {"red": _red, "orbital": _orbital, "band-passed": _band_passed, "spiky": _spiky}
NOISES = {
    "autoregressive": _red,
    "1/f": _one_over_f,
    "heavy-tailed": _heavy_tailed,
    "trending": _trending,
    "interpolated": _interpolated,
    "band-passed": _band_passed,
}
FURTHER_NOISES = {"seasonal": _seasonal, "gappy": _gappy, "showers": _showers, "cyclic": _cyclic}


def relaxed(values, tau):
    """On the fine grid, by the trapezoidal rule."""
    if not tau:
        return values
    rate = 1 / (2 * tau * FINE)
    return signal.lfilter([rate, rate], [1 + rate, rate - 1], values)


SHAPES = {
    "first-order": relaxed,
    "two in a row": lambda v, tau: relaxed(relaxed(v, tau / 2), tau / 2),
    "fast and slow": lambda v, tau: 0.5 * relaxed(v, tau / 4) + 0.5 * relaxed(v, 1.75 * tau),
    "running mean": lambda v, tau: signal.lfilter(*_box(2 * tau * FINE), v),
    "blurred": lambda v, tau: ndimage.gaussian_filter1d(relaxed(v, tau), FINE),
}


def _box(points):
    return np.ones(round(points) + 1) / (round(points) + 1), [1]


def response_to(driver, tau, lag, shape="first-order"):
    """To a driver that is linear between its samples. The lag may vary along the record."""
    times, fine = np.arange(len(driver)), np.arange(len(driver) * FINE) / FINE
    return np.interp(times - lag, fine, SHAPES[shape](np.interp(fine, times, driver), tau))


def records(values, name):
    """Without the run-in."""
    values = values[:, RUN_IN:]
    coords = {"time": np.arange(values.shape[1])}
    return xr.DataArray(values, coords, ("case", "time"), name=name)


def unforced(driver, noise, members, seed, samples=500):
    rng, shape = np.random.default_rng(seed), (members, samples + RUN_IN)
    noises = (NOISES | FURTHER_NOISES)[noise](rng, shape)
    return records(noises, "response"), records(DRIVERS[driver](rng, shape), "driver")


def forced(driver, noise, members, seed, error=0, shape="first-order", samples=500):
    """A response, its driver and the truth. The forced part has 0.4 to 1.2 of the noise's size."""
    rng, size = np.random.default_rng(seed), (members, samples + RUN_IN + 30)
    drivers, noises = DRIVERS[driver](rng, size), (NOISES | FURTHER_NOISES)[noise](rng, size)
    taus, delays = np.exp(rng.uniform(0, np.log(10), members)), rng.uniform(0, 4, members)
    errors = np.zeros(size)
    if isinstance(error, xg.DatingError):
        streams = [rng] * members
        errors[:, RUN_IN:-30] = error.draw(np.arange(samples, dtype=float), streams)
    elif error:
        errors += (
            rng.uniform(-5, 5, (members, 1))
            if error == "unknown"
            else rng.normal(0, error, (members, 1))
        )
    lags = delays[:, None] - errors
    parts = np.array([response_to(*one, shape) for one in zip(drivers, taus, lags, strict=True)])
    kept = slice(RUN_IN, -30)
    amplitudes = rng.uniform(0.4, 1.2, members)
    sizes = parts[:, kept].std(axis=1, where=np.isfinite(noises[:, kept]))
    gains = rng.choice([-1, 1], members) * amplitudes / sizes
    response = gains[:, None] * parts + noises / np.nanstd(noises[:, kept], axis=1, keepdims=True)
    truth = dict(zip(ESTIMATES, (gains, taus, lags[:, kept].mean(axis=1), amplitudes), strict=True))
    return records(response[:, :-30], "response"), records(drivers[:, :-30], "driver"), truth


def false_alarms(driver, noise, members, seed, **keywords):
    result = xg.forced_response(*unforced(driver, noise, members, seed), seed=seed, **keywords)
    return result.p_value.values


def _held(result, truth):
    return {
        name: float(((result[f"{name}_low"] <= true) & (true <= result[f"{name}_high"])).mean())
        for name, true in truth.items()
    }


def coverage(driver, noise, members, seed, error=0, shape="first-order", **keywords):
    """How often each 90 % interval holds the truth."""
    *pair, truth = forced(driver, noise, members, seed, error, shape)
    keywords = {"dating_error": error, "n_surrogates": 0} | keywords
    return _held(xg.forced_response(*pair, **keywords), truth)


def beside_a_control(driver, members, seed):
    """Coverage, and false alarms, where a further forcing is correlated with the driver by 0.7."""
    response, forcing, truth = forced(driver, "autoregressive", members, seed)
    noise, other = unforced("red", "autoregressive", members, seed + 1)
    control = forcing.copy(data=_unit(forcing.values) + _unit(other.values)).rename("control")
    part = np.array([response_to(values, 2, 1) for values in control.values])
    fit = partial(xg.forced_response, driver=forcing, controls=control, dating_error=0, seed=seed)
    alarms = fit(noise + part, n_surrogates=39).p_value <= 0.05
    return _held(fit(response + part, n_surrogates=0), truth) | {"alarms": float(alarms.mean())}


def over_an_ensemble(misdated, members, seed, chronologies=100, dating_error=0):
    """Coverage where an age ensemble of one record, 0 or 1, states a random walk's error."""
    error = xg.RandomWalk(3)
    *pair, truth = forced("red", "autoregressive", members, seed, error)
    results = []
    for case in range(members):
        one = [record[case] for record in pair]
        one[misdated] = xg.age_ensemble(one[misdated], error, n_members=chronologies, seed=case)
        results.append(xg.forced_response(*one, step=1, dating_error=dating_error, n_surrogates=0))
    # On the chronologies, the lag is the travel time alone.
    delays = forced("red", "autoregressive", members, seed)[2]["best_lag"]
    return _held(xr.concat(results, "case"), truth | {"best_lag": delays})


def power_at_the_detectable_gain(driver, noise, members, seed, **keywords):
    """Take each member's detectable gain from noise alone, and add such a response to new noise."""
    rng, size = np.random.default_rng(seed), (members, 500 + RUN_IN)
    drivers, noises = DRIVERS[driver](rng, size), NOISES[noise](rng, (members, 2 * size[1]))
    first, second = np.split(noises, 2, axis=1)
    forcing = records(drivers, "driver")
    alone = xg.forced_response(records(first, "response"), forcing, seed=seed, **keywords)
    gains = alone.detectable_gain.values
    shapes = zip(drivers, alone.tau.values, alone.best_lag.values, strict=True)
    parts = np.array([response_to(*one) for one in shapes])
    finite = np.isfinite(gains)
    response = records(second + np.where(finite, gains, 0)[:, None] * parts, "response")
    found = xg.forced_response(response, forcing, seed=seed + 1, **keywords).p_value <= 0.05
    return float(found[finite].mean()), float(1 - finite.mean())


def real_pairs(folder):
    """The index's row, the response and the driver, on an axis that counts steps."""
    index = pd.read_csv(Path(folder, "index.tsv"), sep="\t", keep_default_na=False)
    for row in index.itertuples():
        table = pd.read_csv(Path(folder, f"{row.name}.csv"))
        coords = {"time": np.arange(len(table))}
        yield row, *(xr.DataArray(table[n].values, coords, name=n) for n in ("response", "driver"))


def moved_pairs(folder, count, seed, crossed):
    """Stretches of real records that cannot be related, each with its names and `max_lag`.

    They are a pair's own records a fifth of their length or more apart, or those of two pairs.
    """
    rng, pairs = np.random.default_rng(seed), list(real_pairs(folder))
    for number in range(count):
        row, response, driver = pairs[number % len(pairs)]
        if crossed:
            others = [pair for pair in pairs if pair[0].step != row.step]
            driver = others[rng.integers(len(others))][2]
            length = min(response.size, driver.size, 600)
            starts = [rng.integers(record.size - length + 1) for record in (response, driver)]
        else:
            apart = rng.integers(max(response.size // 5, 3 * row.max_lag), response.size // 2)
            length, starts = min(response.size - apart, 600), rng.permutation([0, apart])
        cut = [
            one[start : start + length]
            for one, start in zip((response, driver), starts, strict=True)
        ]
        yield row, *(one.assign_coords(time=np.arange(length)) for one in cut)
