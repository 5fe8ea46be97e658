"""The names, descriptions and settings that make a result describe itself."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xr_granger._version import __version__
from xr_granger.core.status import Status

FORMAT_VERSION = 1
DIRECTIONS = ("forward", "backward")
HYPOTHESES = ("forward", "backward", "mutual", "none")
VERDICTS = {-1: "backward", 0: "undecided", 1: "forward"}
ARRAY_METHODS = ("ccf", "acf", "relaxation_time")
"""Their result is one DataArray, with no `status`."""


def _number(long_name: str) -> dict[str, Any]:
    return {"long_name": long_name, "units": "1"}


def _flags(long_name: str, meanings: Mapping[int, str]) -> dict[str, Any]:
    return {
        "long_name": long_name,
        "flag_values": np.array(list(meanings), dtype=np.int8),
        "flag_meanings": " ".join(meanings.values()),
    }


_DESCRIPTIONS: dict[str, dict[str, Any]] = {
    "direction": {"long_name": "direction (forward is driver to response)"},
    "lag": {"long_name": "lag of the predicting record"},
    "window": {"long_name": "centre of the window"},
    "window_start": {"long_name": "start of the window"},
    "window_end": {"long_name": "end of the window (excluded)"},
    "driver": {"long_name": "driver"},
    "response": {"long_name": "response"},
    "g": _number("prediction improvement"),
    "f_stat": _number("F statistic"),
    "p_value": _number("p-value"),
    "p_bonferroni": _number("threshold for the pointwise p-values (Bonferroni)"),
    "p_ordered": _number("threshold for the pointwise p-values (tests ordered from lag 0)"),
    "n_obs": _number("number of regression rows"),
    "order": _number("number of own-past terms"),
    "cross_order": _number("number of terms of the predicting record"),
    "status": _flags("reason for a missing result", {s.value: s.name.lower() for s in Status}),
    "ratio": _number("causality ratio"),
    "g_max": _number("largest prediction improvement"),
    "lag_at_max": {"long_name": "lag of the largest prediction improvement"},
    "at_edge": {"long_name": "peak lies on the first or last lag"},
    "ccf": _number("cross-correlation"),
    "acf": _number("autocorrelation"),
    "relaxation_time": {"long_name": "e-folding time of the autocorrelation"},
    "ratio_low": _number("lower end of the causality ratio's bootstrap interval"),
    "ratio_high": _number("upper end of the causality ratio's bootstrap interval"),
    "verdict": _flags("direction of coupling", VERDICTS),
    "p_ratio": _number("probability of a ratio this high in uncoupled surrogates"),
    "p_ratio_f22": _number("F(2, 2) approximation to p_ratio of Smirnov et al."),
    "offset": {"long_name": "dating error of the driver relative to the response"},
    "offset_low": {"long_name": "lower end of the dating offset's bootstrap interval"},
    "offset_high": {"long_name": "upper end of the dating offset's bootstrap interval"},
    "tau": {"long_name": "fitted relaxation time"},
    "coupling": _number("fitted coupling"),
    "hypothesis": {"long_name": "how the records are coupled"},
    "probability": _number("posterior probability"),
    "evidence": _number("log10 Bayes factor of forward over backward coupling"),
    "best_lag": {"long_name": "most probable lag"},
    "sign": _number("sign of the relation (+1 if the records vary together)"),
    "seasonal": {"long_name": "a predicted record has a clear seasonal cycle"},
    "lag_probability": _number("posterior probability of the lag"),
    "member_weight": _number("posterior weight of the chronology"),
    "strength": _number("partial correlation"),
    "link": {"long_name": "link is significant after control of the false discovery rate"},
    "frequency": {"long_name": "frequency"},
    "period": {"long_name": "period"},
    "causality": _number("spectral Granger causality (Geweke)"),
    "mean_causality": _number("mean of the spectral Granger causality over frequency"),
    "p_overall": _number("p-value of causality at any frequency"),
    "flow": _number("information flow (Liang), in nats a step"),
    "normalised": _number("normalised information flow"),
    "dating_error": {"long_name": "dating error of the driver's older half"},
    "driver_noise": _number("noise variance in the driver, relative to the signal's"),
    "mean_ratio": _number("mean causality ratio of the simulated records"),
    "p_low_ratio": _number("probability of a ratio as low as observed"),
    "p_early_peak": _number("probability of a forward peak as early as observed"),
}
RESULT_NAMES = frozenset(_DESCRIPTIONS)
DURATION_NAMES = frozenset(
    [
        "lag",
        "lag_at_max",
        "best_lag",
        "period",
        "relaxation_time",
        "offset",
        "offset_low",
        "offset_high",
        "tau",
        "dating_error",
    ]
)


def described(name: str, dims: Sequence[Hashable], data: Any, **attrs: Any) -> xr.Variable:
    """A fresh variable, free of any input's attrs and encoding, with its standard description."""
    return xr.Variable(tuple(dims), data, {**_DESCRIPTIONS[name], **attrs})


def labels(name: str, values: Sequence[str]) -> xr.Variable:
    """A coordinate of text, in the dtype that both netCDF and Zarr store."""
    return described(name, [name], np.array(values, dtype=object))


def provenance(method: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """Attrs that say how a result was made, in types that netCDF accepts."""
    return {
        "method": method,
        **{name: _storable(value) for name, value in settings.items() if value is not None},
        "xr_granger_version": __version__,
        "xr_granger_format": FORMAT_VERSION,
    }


def _storable(value: Any) -> int | float | str:
    if isinstance(value, np.integer | np.floating) and not isinstance(value, np.timedelta64):
        value = value.item()
    if isinstance(value, float) or (type(value) is int and abs(value) < 2**63):
        return value
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return str(value)


def distinct_links(network: xr.Dataset) -> xr.DataArray:
    """Which links of a `network` join different records, with each one at lag 0 counted once."""
    driver, response, lag = (network[dim] for dim in ("driver", "response", "lag"))
    mirrored = (lag == 0) & (driver > response) & driver.isin(response) & response.isin(driver)
    return (driver != response) & ~mirrored
