"""Synthetic records, and comparisons that many tests share."""

import contextlib

import dask
import numpy as np
import xarray as xr


def series(values, times=None, name=None, units=None, dim="time"):
    times = np.arange(len(values)) if times is None else times
    axis = xr.Variable(dim, times, {"units": units} if units else {})
    return xr.DataArray(values, coords={dim: axis}, dims=dim, name=name)


def coupled_values(seed=0, shape=(), length=200):
    """A response and its driver, both first-order autoregressions, with time last."""
    shocks = np.random.default_rng(seed).standard_normal((2, *shape, length))
    response, driver = np.zeros((2, *shape, length))
    for t in range(1, length):
        driver[..., t] = 0.5 * driver[..., t - 1] + shocks[0, ..., t]
        response[..., t] = 0.5 * (response[..., t - 1] + driver[..., t - 1]) + shocks[1, ..., t]
    return response, driver


def pair(times=None, units=None, seed=0, length=200):
    response, driver = coupled_values(seed, length=length)
    return series(response, times, "r", units), series(driver, times, "d", units)


def fields(seed=0, length=120, **sizes):
    """A response and a driver stored time-first, by default on 4 x 5 cells."""
    sizes = sizes or {"lat": 4, "lon": 5}
    coords = {dim: np.arange(size) for dim, size in {"time": length, **sizes}.items()}
    values = coupled_values(seed, tuple(sizes.values()), length)
    return tuple(
        xr.DataArray(np.moveaxis(v, -1, 0).copy(), coords, name=name)
        for v, name in zip(values, "rd", strict=True)
    )


def uneven(seed=0, count=900, span=300.0, name="proxy", units=None):
    generator = np.random.default_rng(seed)
    times = np.sort(generator.uniform(0, span, count))
    return series(np.sin(times / 3) + generator.standard_normal(count), times, name, units)


def assert_same(actual, expected, rtol=1e-9):
    """Equal values in every variable, whatever the order of dims and the scalar coordinates."""
    if isinstance(expected, xr.DataArray):
        actual, expected = actual.to_dataset(name="value"), expected.to_dataset(name="value")
    assert set(actual) == set(expected)
    for name, wanted in expected.items():
        found = actual[name].transpose(*wanted.dims)
        if wanted.dtype.kind == "f":
            np.testing.assert_allclose(found, wanted, rtol=rtol, atol=1e-13, err_msg=name)
        else:
            np.testing.assert_array_equal(found, wanted, err_msg=name)


@contextlib.contextmanager
def nothing_computed():
    def refuse(*_args, **_kwargs):
        raise AssertionError("a Dask graph was computed")

    with dask.config.set(scheduler=refuse):
        yield
