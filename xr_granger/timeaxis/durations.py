"""Lengths of time as users write them."""

import datetime
import math
import re
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xr_granger.timeaxis.units import scale_label

Duration = float | str | datetime.timedelta | np.timedelta64
"""A number in the time axis's unit (steps on a date axis), a timedelta, or text like "50 yr"."""

_AMOUNT_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)?\s*([A-Za-z ]+)")
# Pandas' frequency codes, whose case matters, and NumPy's calendar units.
_CALENDAR_CODES = dict.fromkeys(["M", "MS", "ME"], "months") | dict.fromkeys(
    ["Y", "YS", "YE"], "years"
)


def parse_duration(value: Any, keyword: str) -> tuple[float, str | None]:
    """The amount and the label of its unit, which is None for a bare number."""
    if isinstance(value, xr.DataArray | np.ndarray) and value.ndim == 0:
        value = np.asarray(value)[()]
    amount, label = _amount_and_label(value)
    if not math.isfinite(amount):
        raise ValueError(
            f"{keyword}={value!r} is not a duration. Pass a number in the unit of the time axis, "
            f'a timedelta, or text such as {keyword}="50 yr", "12 months" or "10D".'
        )
    return amount, label


def _amount_and_label(value: Any) -> tuple[float, str | None]:
    if isinstance(value, np.timedelta64):
        if label := _CALENDAR_CODES.get(np.datetime_data(value.dtype)[0]):
            return float(value.astype(np.int64)), label
        return float(value / np.timedelta64(1, "s")), "seconds"
    if isinstance(value, datetime.timedelta):
        return value.total_seconds(), "seconds"
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value), None
    if not isinstance(value, str):
        return math.nan, None
    if (match := _AMOUNT_AND_UNIT.fullmatch(value)) and (
        label := _CALENDAR_CODES.get(match[2]) or scale_label(match[2])
    ):
        return float(match[1] or 1), label
    # Pandas would read a bare number as nanoseconds, and "m", which may mean months, as minutes.
    if re.search(r"[\d\s]m?$", value):
        return math.nan, None
    try:
        return pd.Timedelta(value).total_seconds(), "seconds"
    except ValueError:
        return math.nan, None
