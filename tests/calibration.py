"""Ensembles with a known truth, for the tests and the calibration benchmark."""

import itertools

import numpy as np
import pandas as pd
import xarray as xr
from scipy.signal import lfilter

import xr_granger as xg

TAU = 5  # in steps
SAMPLES = 400


def leeway(share, members):
    """Three standard errors of a share."""
    return 3 * np.sqrt(share * (1 - share) / members)


def _relaxators(generator, members, samples=SAMPLES):
    ds = xg.Relaxators(TAU, 0).simulate(samples, step=1, n_members=members, seed=generator)
    return ds.cause


def _record(values, times=None):
    times = np.arange(values.shape[1]) if times is None else times
    return xr.DataArray(values, {"time": times}, ("member", "time"))


def _gappy(generator, members):
    return _relaxators(generator, members).where(generator.random((members, SAMPLES)) >= 0.1)


def _running_mean(generator, members):
    return _relaxators(generator, members, SAMPLES + 7).rolling(time=8).mean()[:, 7:]


def _summer(months):
    return np.where(np.isin(np.arange(months) % 12, [5, 6, 7]), 1, 0.15)


def _seasonal(generator, members):
    shocks = generator.standard_normal((members, 480)) * _summer(480)
    return _record(lfilter([1], [1, -0.3], shocks))


def _seasonal_with_dates(generator, members):
    dates = pd.date_range("1971", periods=480, freq="MS")
    return _seasonal(generator, members).assign_coords(time=dates).granger.anomalies()


def _seasonal_amplitude(generator, members):
    values = lfilter([1], [1, -0.7], generator.standard_normal((members, 480))) * _summer(480)
    return _record(values, pd.date_range("1971", periods=480, freq="MS")).granger.anomalies()


def _stark(memory, dated, skewed=False, samples=480, year=12):
    """The spread changes 400-fold through the year."""

    def make(generator, members):
        shocks = generator.standard_normal((members, samples))
        values = lfilter([np.sqrt(1 - memory**2)], [1, -memory], shocks)
        values = np.exp(0.6 * values) if skewed else values
        values *= np.exp(3 * np.cos(2 * np.pi * np.arange(samples) / year))
        dates = pd.date_range("1971", periods=samples, freq="MS" if year == 12 else "D")
        return _record(values, dates).granger.anomalies() if dated else _record(values)

    return make


def _trending(generator, members):
    record = _relaxators(generator, members)
    return record + 4 * record.std() * record.time / SAMPLES


def _skewed(generator, members):
    record = _relaxators(generator, members)
    return np.exp(record / record.std())


def _showers(generator, members, wet=0.15):
    shape = (members, 1000)
    return _record(generator.gamma(0.6, 8, shape) * (generator.random(shape) < wet))


def _wet_season(generator, members):
    return _showers(generator, members, 0.2 + 0.18 * np.cos(np.arange(1000) * 2 * np.pi / 365.25))


def _rare_events(generator, members):
    shape = (members, 1000)
    return _record(generator.lognormal(size=shape) * (generator.random(shape) < 0.02))


def _random_walk(generator, members):
    return _record(generator.standard_normal((members, SAMPLES)).cumsum(axis=1))


def _fading(generator, members):
    shocks = generator.standard_normal((members, SAMPLES)) * np.geomspace(5, 1, SAMPLES)
    return _record(lfilter([1], [1, -0.6], shocks))


def _uneven(per_step, noise=0.0):
    def make(generator, members):
        times = np.sort(generator.uniform(0, SAMPLES, round(per_step * SAMPLES)))
        return (
            xg.Relaxators(TAU, 0)
            .simulate(times=times, n_members=members, seed=generator, driver_noise=noise)
            .cause
        )

    return make


UNCOUPLED = {
    "relaxators": (_relaxators, _relaxators),
    "10 % gaps": (_gappy, _gappy),
    "driver a running mean of 8": (_relaxators, _running_mean),
    "seasonal variance": (_seasonal_with_dates, _seasonal_with_dates),
    "seasonal variance, no calendar": (_seasonal, _seasonal),
    "seasonal amplitude": (_seasonal_amplitude, _seasonal_amplitude),
    "fading variance": (_fading, _fading),
    "showers": (_showers, _showers),
    "showers with a wet season": (_wet_season, _wet_season),
    "rare events": (_rare_events, _rare_events),
    "random walks": (_random_walk, _random_walk),
    "trends": (_trending, _trending),
    "lognormal": (_skewed, _skewed),
    "uneven": (_uneven(3), _uneven(1.5)),
    "uneven and sparse": (_uneven(1), _uneven(1)),
    "uneven and noisy": (_uneven(3, 0.5), _uneven(1.5, 0.5)),
    "400-fold seasons": (_stark(0.7, True),) * 2,
    "400-fold seasons, no calendar": (_stark(0.9, False),) * 2,
    "400-fold seasons, daily rain": (_stark(0.6, True, True, 1461, 365.25),) * 2,
}
"""What makes the response, and what the driver."""


def _alarms(result):
    forward, backward = (result.p_value <= 0.05).mean("member").values
    return {
        "forward": forward,
        "backward": backward,
        "p_ratio": float((result.p_ratio <= 0.05).mean()),
        "verdict": float((result.verdict != 0).mean()),
    }


def _uncoupled(kind, members, seed):
    generator = np.random.default_rng(seed)
    response, driver = (make(generator, members) for make in UNCOUPLED[kind])
    return {"response": response, "driver": driver, "step": 1 if "uneven" in kind else None}


def false_alarms(kind, members, seed, **keywords):
    """The shares of uncoupled members that each test rejects at 0.05, and that get a verdict."""
    return _alarms(xg.significance(**_uncoupled(kind, members, seed), seed=seed, **keywords))


def f_test_alarms(kind, members, seed):
    """The same share for the F-tests of `ratio`, over both directions."""
    return float((xg.ratio(**_uncoupled(kind, members, seed)).p_value <= 0.05).mean())


ROWS = {
    "season": {"season": "JJAS"},
    "min_lag": {"min_lag": 1},
    "pool": {"pool": "run"},
    "pool with one driver": {"pool": "run"},
}


def false_alarms_in_rows(kind, members, seed, **keywords):
    """The same for anomalies with seasonal variance, under each keyword that picks the rows."""
    generator = np.random.default_rng(seed)
    response, driver = (_seasonal_with_dates(generator, members) for _ in range(2))
    if kind.startswith("pool"):
        coords, dims = {"time": response.time[:60]}, ("member", "run", "time")
        response, driver = (
            xr.DataArray(record.values.reshape(members, 8, 60), coords, dims)
            for record in (response, driver)
        )
    if kind.endswith("one driver"):
        driver = driver.isel(run=0)
    return _alarms(xg.significance(response, driver, seed=seed, **ROWS[kind], **keywords))


def with_coupling(coupling, samples, members, seed, **keywords):
    """The shares of coupled members that are detected, covered, and given each verdict."""
    model = xg.Relaxators(TAU, coupling)
    ds = model.simulate(samples, step=1, n_members=members, seed=seed)
    result = xg.significance(ds.effect, ds.cause, seed=seed, **keywords)
    exact = float(model.ratio(step=1, order=1).ratio)
    return {
        "detected": float((result.p_value.sel(direction="forward") <= 0.05).mean()),
        "covered": float(((result.ratio_low <= exact) & (exact <= result.ratio_high)).mean()),
        "right": float((result.verdict == 1).mean()),
        "wrong": float((result.verdict == -1).mean()),
    }


def misdated(members, seed, **keywords):
    """How often the interval holds a dating error of 4 steps, and its median width."""
    error = xg.Shift(4, fraction=1)
    model = xg.Relaxators(TAU, 0.71)
    ds = model.simulate(2000, step=1, n_members=members, seed=seed, dating_error=error)
    result = xg.dating_offset(ds.effect, ds.cause, seed=seed, **keywords)
    return {
        "covered": float(((result.offset_low <= 4) & (result.offset_high >= 4)).mean()),
        "width": float((result.offset_high - result.offset_low).median()),
    }


# Links as (source, target, delay, weight). x and y are tested, and the others are the controls.
SYSTEMS = {
    "mediator": [("y", "z", 1, 0.4), ("z", "x", 1, 0.4)],
    "mediator and common driver": [
        *[("y", "z", 1, 0.4), ("z", "x", 1, 0.4)],
        *[("w", "y", 1, 0.4), ("w", "x", 1, 0.4)],
    ],
    "mediator within a step": [("y", "z", 0, 0.6), ("z", "x", 0, 0.6)],
    "common driver, 1 and 5 steps before": [("z", "y", 1, 0.5), ("z", "x", 5, 0.5)],
    "common driver within a step": [("z", "y", 0, 0.6), ("z", "x", 0, 0.6)],
    "common effect": [("y", "z", 1, 0.5), ("x", "z", 1, 0.5)],
    "common effect within a step": [("y", "z", 0, 0.6), ("x", "z", 0, 0.6)],
    "unrelated control": [("z", "z", 2, 0.1)],
}


def system(links, members, seed, samples=600):
    """A Dataset of first-order autoregressions with these links, listed causes first."""
    generator = np.random.default_rng(seed)
    names = sorted({"x", "y", *(name for link in links for name in link[:2])})
    values = {name: generator.standard_normal((samples + 50, members)) for name in names}
    for t in range(10, samples + 50):
        for series in values.values():
            series[t] += 0.6 * series[t - 1]
        for source, target, delay, weight in links:
            values[target][t] += weight * values[source][t - delay]
    return xr.Dataset({name: _record(series[50:].T) for name, series in values.items()})


def with_controls(kind, direct, members, seed, **keywords):
    """The shares of alarms and of each verdict, if y drives x with the weight ``direct``."""
    ds = system([*SYSTEMS[kind], ("y", "x", 1, direct)], members, seed)
    controls = ds.drop_vars(["x", "y"])
    result = xg.significance(ds.x, ds.y, controls=controls, seed=seed, **keywords)
    forward, backward = (result.p_value <= 0.05).mean("member").values
    return {"forward": forward, "backward": backward, **_verdicts(result)}


def _verdicts(result):
    return {
        "right": float((result.verdict == 1).mean()),
        "wrong": float((result.verdict == -1).mean()),
    }


def _real_series(folder, daily):
    """Each measured series as (source, values by time, samples in its cycle or 0)."""
    index = pd.read_csv(folder / "index.tsv", sep="\t")
    for pair in index[index.step == "1 day" if daily else index.n >= 1000].itertuples():
        table = pd.read_csv(folder / f"{pair.id}.csv", index_col="time")
        yield from ((pair.repo, series, pair.cycle) for _, series in table.items())


def _without_cycle(series, cycle):
    """Less three harmonics of its cycle, which leaves the cycle of its variance."""
    if not cycle:
        return series
    angles = np.outer(np.arange(len(series)), [1, 2, 3]) * 2 * np.pi / cycle
    waves = np.column_stack([np.ones(len(series)), np.cos(angles), np.sin(angles)])
    present = series.notna().to_numpy()
    return series - waves @ np.linalg.lstsq(waves[present], series[present])[0]


REAL = ("any step, cycles removed, no calendar", "daily anomalies", "daily values")


def real_false_alarms(folder, kind, members, seed, **keywords):
    """The same for stretches of 1000 measured values, paired across sources and years.

    Daily stretches all begin on 1 January, so that their seasons coincide.
    """
    generator, daily = np.random.default_rng(seed), kind.startswith("daily")
    stretches = []
    for source, series, cycle in _real_series(folder, daily):
        values = series if kind == "daily values" else _without_cycle(series, cycle)
        stamps = series.index.astype(str)
        starts = np.flatnonzero(stamps.str.endswith("-01-01")) if daily else range(0, 9999, 480)
        stretches += [
            (source, stamps[start][:4], values.to_numpy()[start : start + 1000])
            for start in starts
            if values.iloc[start : start + 1000].count() >= 900 and start + 1000 <= len(values)
        ]
    pairs = [
        (one[2], other[2])
        for one, other in itertools.permutations(stretches, 2)
        if one[0] != other[0] and one[1] != other[1]
    ]
    chosen = np.array([pairs[i] for i in generator.choice(len(pairs), members, replace=False)])
    times = pd.date_range("2001", periods=1000) if daily else None
    response, driver = (_record(chosen[:, role], times) for role in (0, 1))
    return _alarms(xg.significance(response, driver, seed=seed, **keywords))
