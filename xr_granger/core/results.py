"""The names, descriptions and settings that make a result describe itself."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xr_granger._version import __version__
from xr_granger.core.quantities import Quantity, Scale, Unit
from xr_granger.core.status import Status
from xr_granger.core.traits import TRAITS, Trait

FORMAT_VERSION = 1
DIRECTIONS = ("forward", "backward")
HYPOTHESES = ("forward", "backward", "mutual", "none")
VERDICTS = {-1: "backward", 0: "undecided", 1: "forward"}

RESULT_NAMES = frozenset(
    """
    acf at_edge best_lag causality ccf coupling cross_order dating_error direction driver
    driver_noise evidence f_stat flow frequency g g_max hypothesis lag lag_at_max lag_probability
    link mean_causality mean_ratio member_weight n_obs normalised offset offset_high offset_low
    order p_bonferroni p_early_peak p_low_ratio p_ordered p_overall p_ratio p_ratio_f22 p_value
    period probability ratio ratio_high ratio_low relaxation_time response seasonal sign status
    strength tau verdict window window_end window_start
    """.split()  # noqa: SIM905
)
"""No result keeps an input's coordinate of such a name. Never add one, as it would drop that
coordinate from every method's results. A method's own names are dropped from its results alone."""


def _label(long_name: str, short: str = "") -> Quantity:
    return Quantity(long_name, Unit.NONE, Scale.PLAIN, short=short)


SHARED = {
    "direction": _label("direction (forward is driver to response)"),
    "hypothesis": _label("how the records are coupled"),
    "lag": Quantity("lag of the predicting record", Unit.DURATION, Scale.PLAIN, short="lag"),
    "window": _label("centre of the window", short="window centre"),
    "window_start": _label("start of the window"),
    "window_end": _label("end of the window (excluded)"),
    "driver": _label("driver"),
    "response": _label("response"),
    "status": Quantity(
        "reason for a missing result",
        Unit.NONE,
        Scale.PLAIN,
        flags={status.value: status.name.lower() for status in Status},
    ),
    TRAITS: Quantity(
        "what in the records can mislead",
        Unit.NONE,
        Scale.PLAIN,
        masks={int(trait): str(trait.name).lower() for trait in Trait},
    ),
    "seasonal": _label("a predicted record has a clear seasonal cycle"),
    "at_edge": _label("peak lies on the first or last lag"),
    "n_obs": Quantity("number of regression rows", Unit.ONE, Scale.PLAIN),
    "order": Quantity("number of own-past terms", Unit.ONE, Scale.PLAIN),
    "control_order": Quantity("most past values of any one control", Unit.ONE, Scale.PLAIN),
    "cross_order": Quantity("number of terms of the predicting record", Unit.ONE, Scale.PLAIN),
    "p_value": Quantity("p-value", Unit.ONE, Scale.P_VALUE, short="p-value"),
    "sign": Quantity(
        "sign of the relation (+1 if the records vary together)", Unit.ONE, Scale.SIGNED
    ),
    "g": Quantity(
        "prediction improvement",
        Unit.ONE,
        Scale.MAGNITUDE,
        short="prediction improvement g",
        tested=True,
        figure="dispatch:by_dims",
        marks_peak=True,
    ),
    "g_max": Quantity(
        "largest prediction improvement",
        Unit.ONE,
        Scale.MAGNITUDE,
        short="peak of g",
        tested=True,
        figure="dispatch:peak_heights",
    ),
    "lag_at_max": Quantity(
        "lag of the largest prediction improvement",
        Unit.DURATION,
        Scale.DIRECTED,
        short="lag of the peak",
    ),
    "ratio": Quantity(
        "causality ratio", Unit.ONE, Scale.RATIO, tested=True, figure="dispatch:ratio"
    ),
    "ccf": Quantity(
        "cross-correlation",
        Unit.ONE,
        Scale.DIRECTED,
        figure="dispatch:by_dims",
        title="{response}(t) with {driver}(t − lag)",
        marks_peak=True,
    ),
    "acf": Quantity(
        "autocorrelation", Unit.ONE, Scale.DIRECTED, figure="dispatch:by_dims", title="{record}"
    ),
    "verdict": Quantity(
        "direction of coupling",
        Unit.NONE,
        Scale.DIRECTED,
        figure="dispatch:verdicts",
        title="{driver} and {response}",
        flags=VERDICTS,
    ),
    "offset": Quantity(
        "dating error of the driver relative to the response",
        Unit.DURATION,
        Scale.DIRECTED,
        short="dating offset",
        tested=True,
        figure="dispatch:by_dims",
        title="dates of {driver} against {response}",
    ),
    "probability": Quantity(
        "posterior probability", Unit.ONE, Scale.PROBABILITY, figure="dispatch:probabilities"
    ),
    "member_weight": Quantity(
        "posterior weight of the chronology",
        Unit.ONE,
        Scale.PLAIN,
        figure="charts.hypotheses:member_weights",
    ),
}
"""What several methods return, or a method and exact theory."""

DURATION_NAMES = {name for name, quantity in SHARED.items() if quantity.unit is Unit.DURATION}
"""Each method adds its own as it is registered."""


def shared_variables(*names: str) -> dict[str, Quantity]:
    return {name: SHARED[name] for name in names}


def described(name: str, dims: Sequence[Hashable], data: Any, **attrs: Any) -> xr.Variable:
    """A fresh shared variable with its description, free of any input's attrs and encoding."""
    return xr.Variable(tuple(dims), data, SHARED[name].attrs | attrs)


def labels(name: str, values: Sequence[str], **attrs: Any) -> xr.Variable:
    """A coordinate of text, in the dtype that both netCDF and Zarr store."""
    array = np.array(values, dtype=object)
    coord = described(name, [name], array) if name in SHARED else xr.Variable(name, array, attrs)
    # Without this, Zarr's labels come back in a dtype that `idxmax` cannot give a NaN.
    coord.encoding["missing_value"] = ""
    return coord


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
