"""Records that only seem linked, by their members or a control, for tests and benchmarks."""

import numpy as np
import xarray as xr
from scipy.signal import lfilter

from tests.methods import accepted, on_arrays

ONE_LAG = {"min_lag": 1, "max_lag": 1}


def red(generator, length=200, memory=0.6, **sizes):
    values = lfilter([1], [1, -memory], generator.standard_normal((*sizes.values(), length)))
    return xr.DataArray(values, {"time": np.arange(length)}, (*sizes, "time"))


def ensembles(kind, cases, seed=0):
    """A response and a driver that owe each other nothing."""
    generator = np.random.default_rng(seed)
    response, driver = (red(generator, case=cases, member=8) for _ in "rd")
    shared, other = (red(generator, case=cases) for _ in "rd")
    bias = xr.DataArray(generator.standard_normal((cases, 8)), dims=("case", "member"))
    pairs = {
        "different means": (response + 2 * bias, driver + 2 * bias),
        "one driver": (response + shared, other),
        "one driver, copied": (response + shared, other.broadcast_like(driver)),
        "a signal in each": (response + shared, driver + other),
        "one driver, a faint slow signal": (
            response + 0.05 * red(generator, memory=0.95, case=cases),
            red(generator, memory=0.95, case=cases),
        ),
    }
    return pairs[kind][0].rename("r"), pairs[kind][1].rename("d")


KINDS = ["different means", "one driver", "one driver, copied", "a signal in each"]
P_VALUES = {
    "ratio": lambda result: result.p_value,
    "spectrum": lambda result: result.p_overall,
    "information_flow": lambda result: result.p_value,
    "network": lambda result: result.p_value.sel(driver="d", response="r"),
    "significance": lambda result: result.p_value,
}


def pooled_alarms(kind, method, cases, seed):
    """The share of tests that pass 0.05. One without a result counts as an alarm."""
    keywords = accepted(method, pool="member", **ONE_LAG)
    result = on_arrays(method, *ensembles(kind, cases, seed), **keywords)
    return float(1 - (P_VALUES[method](result) > 0.05).mean())


def confounded(delay, cases, seed=0):
    """The control moves the driver after one step and the response after ``delay``."""
    noise = np.random.default_rng([seed, delay]).standard_normal((3, cases, 600))
    noise[2] = lfilter([1], [1, -0.5], noise[2])
    r, d, c = (xr.DataArray(v, {"time": np.arange(600)}, ("case", "time")) for v in noise)
    return (r + 0.5 * c.shift(time=delay)).rename("r"), (d + 0.7 * c.shift(time=1)).rename("d"), c


def controlled_alarms(delay, method, cases, seed):
    """The same for the forward test at the lag at which the control mimics a link."""
    response, driver, control = confounded(delay, cases, seed)
    lag = accepted(method, min_lag=delay - 1, max_lag=delay - 1)
    result = on_arrays(method, response, driver, controls=control.rename("c"), **lag)
    return float(1 - (P_VALUES[method](result).sel(direction="forward") > 0.05).mean())
