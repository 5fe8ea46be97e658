"""Maps, blocks of drivers and uneven variances with a known truth, for tests and benchmarks."""

import numpy as np
import xarray as xr
from scipy.signal import lfilter


def sparse_map(cells, seed, linked=None):
    """A field of white noise and an index, which drives the first cells: by default 1 % of them."""
    generator, time = np.random.default_rng(seed), {"time": np.arange(240)}
    index = xr.DataArray(generator.standard_normal(240), time, name="index")
    field = xr.DataArray(generator.standard_normal((240, cells)), time, ("time", "cell"), "field")
    field[1:, : linked or cells // 100] += index.values[:-1, None]
    return field, index


def _red(shocks, root=0.5):
    return lfilter([1], [1, -root], shocks)


def _seasonal(generator, shape):
    return (1 + 0.8 * np.cos(np.arange(shape[-1]) * np.pi / 6)) * generator.standard_normal(shape)


def _summer(generator, shape):
    summer = np.isin(np.arange(shape[-1]) % 12, [5, 6, 7])
    return np.where(summer, 1, 0.15) * generator.standard_normal(shape)


def _spells(generator, shape):
    """The records of a member share a volatility, which decays in ten steps."""
    volatility = np.exp(0.6 * np.sqrt(1 - 0.9**2) * _red(generator.standard_normal(shape[1:]), 0.9))
    return volatility * generator.standard_normal(shape)


def _garch(generator, shape):
    """They share a variance, which follows their last shocks."""
    shocks, variance = generator.standard_normal(shape), np.ones(shape[1])
    for t in range(shape[-1]):
        shocks[..., t] *= np.sqrt(variance)
        variance = 0.05 + 0.2 * np.square(shocks[..., t]).mean(axis=0) + 0.75 * variance
    return shocks


SHOCKS = {
    "constant": lambda generator, shape: generator.standard_normal(shape),
    "seasonal": _seasonal,
    "three loud months": _summer,
    "shared spells": _spells,
    "shared GARCH": _garch,
    "fading": lambda g, shape: np.geomspace(5, 1, shape[-1]) * g.standard_normal(shape),
    "heavy tails": lambda generator, shape: generator.standard_t(3, shape),
    "showers": lambda g, shape: g.gamma(0.6, 8, shape) * (g.random(shape) < 0.15),
}


def unrelated(kind, members, seed, count=2, months=480):
    """Monthly autoregressions on (member, time), whose shocks have such a variance."""
    values = _red(SHOCKS[kind](np.random.default_rng(seed), (count, members, months)))
    time = {"time": xr.date_range("1971", periods=months, freq="MS")}
    return [xr.DataArray(v, time, ("member", "time"), f"x{i}") for i, v in enumerate(values)]


def unrelated_to_a_block(kind, members, seed):
    """A response, and three drivers that follow each other at once and with a delay."""
    response, a, b, c = unrelated(kind, members, seed, 4)
    return response, {"a": a, "b": b + a, "c": c + b.roll(time=2)}
