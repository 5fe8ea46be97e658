"""Quick calls of every registered method, so that a new one is tested without being named."""

import inspect

import xarray as xr

import xr_granger as xg
from xr_granger.core.methods import METHODS

EVERY_METHOD = sorted(METHODS)
OF_PAIRS = [name for name in EVERY_METHOD if METHODS[name].first_parameter == "response"]
WITH_STATUS = [name for name in EVERY_METHOD if not METHODS[name].statement.returns_array]

_QUICK = {"n_surrogates": 19, "n_members": 3, "n_trials": 4, "seed": 0}
# What makes a method quick, or makes it return its optional variables.
_OWN_KEYWORDS = {
    "forced_response": {"fitted": True},
    "robustness": {"vary": {key: [] for key in ("origin", "max_lag", "detrend", "without_event")}},
    "power": {"explained": [0.1, 0.7]},
    "diagnose": {"dating_error": [0, 2], "driver_noise": 0},
}


def takes(name, keyword):
    return keyword in inspect.signature(METHODS[name].function).parameters


def accepted(name, **keywords):
    """Those of the keywords that the method has."""
    return {keyword: value for keyword, value in keywords.items() if takes(name, keyword)}


def quick(name):
    return accepted(name, **_QUICK) | _OWN_KEYWORDS.get(name, {})


def on_arrays(name, response, driver, **keywords):
    records = {
        "response": [response, driver],
        "records": [{response.name: response, driver.name: driver}],
        "record": [response],
    }
    if name == "effects":
        keywords = {"driver": driver.name, "response": response.name} | keywords
    return getattr(xg, name)(*records[METHODS[name].first_parameter], **quick(name) | keywords)


def on_dataset(name, dataset, *roles, **keywords):
    """``roles`` names the driver and the response, for the methods that have them."""
    roles = roles if name in (*OF_PAIRS, "effects") else ()
    return getattr(dataset.granger, name)(*roles, **quick(name) | keywords)


def as_dataset(result):
    return result if isinstance(result, xr.Dataset) else result.to_dataset()
