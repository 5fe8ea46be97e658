"""Lengths of time as users write them."""

import datetime
import math
import re
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xr_granger.timeaxis.parse.units import YEARS_IN, scale_label

Duration = float | str | datetime.timedelta | np.timedelta64
"""A number in the time axis's unit (steps on a date axis), a timedelta, or text like "50 yr"."""

_AMOUNT_AND_UNIT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)?\s*([A-Za-z ]+)")
# Pandas' frequency codes, whose case matters, NumPy's calendar units, and words for multiples.
_MULTIPLES = (
    (r"M[SE]?", 1, "months"),
    (r"Q[SE]?|(?i:quarters?|seasons?)", 3, "months"),
    (r"Y[SE]?", 1, "years"),
    (r"(?i:decades?)", 10, "years"),
    (r"(?i:century|centuries)", 100, "years"),
    (r"(?i:pentads?)", 5, "days"),
    (r"(?i:dekads?)", 10, "days"),
)
_ISO_8601 = re.compile(
    r"([-+]?)P(?=.*\d)(?:{0}Y)?(?:{0}M)?(?:{0}W)?(?:{0}D)?(?:T(?:{0}H)?(?:{0}M)?(?:{0}S)?)?".format(
        r"(\d+(?:\.\d+)?)"
    )
)
_PARTS = ("years", "months", "weeks", "days", "hours", "minutes", "seconds")
_UNREADABLE = math.nan, None


class NoDurationError(ValueError):
    """A value cannot be read as a length of time."""


def parse_duration(value: Any, keyword: str) -> tuple[float, str | None]:
    """The amount and the label of its unit, which is None for a bare number."""
    if isinstance(value, xr.DataArray | np.ndarray) and value.ndim == 0:
        value = np.asarray(value)[()]
    amount, label = _amount_and_label(value)
    if not math.isfinite(amount):
        raise NoDurationError(
            f"{keyword}={value!r} is not a duration. Pass a number in the unit of the time axis, "
            f'a timedelta, or text such as {keyword}="50 yr", "12 months" or "10D".'
        )
    return amount, label


def _amount_and_label(value: Any) -> tuple[float, str | None]:
    if isinstance(value, np.timedelta64):
        if (code := np.datetime_data(value.dtype)[0]) in ("M", "Y"):
            return _of_text(f"{value.astype(np.int64)}{code}")
        return float(value / np.timedelta64(1, "s")), "seconds"
    if isinstance(value, datetime.timedelta):
        return value.total_seconds(), "seconds"
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value), None
    if type(value) is pd.DateOffset:
        return _of_parts({part: value.n * count for part, count in value.kwds.items()})
    if isinstance(value, pd.offsets.BaseOffset):
        return _of_text(value.freqstr.partition("-")[0])
    if hasattr(value, "magnitude"):
        return _of_text(f"{value.magnitude} {value.units}")
    return _of_text(value) if isinstance(value, str) else _UNREADABLE


def _of_text(text: str) -> tuple[float, str | None]:
    if iso := _ISO_8601.fullmatch(text.strip().upper()):
        sign, *counts = iso.groups()
        return _of_parts({p: float(sign + n) for p, n in zip(_PARTS, counts, strict=True) if n})
    if match := _AMOUNT_AND_UNIT.fullmatch(text):
        amount = float(match[1] or 1)
        for forms, multiple, unit in _MULTIPLES:
            if re.fullmatch(forms, match[2].strip()):
                return amount * multiple, unit
        if label := scale_label(match[2]):
            return amount, label
    # Pandas would read a bare number as nanoseconds, and "m", which may mean months, as minutes.
    if re.search(r"(?i)[\d\s](?:m\b|m\d|$)|^\W*P", text):
        return _UNREADABLE
    try:
        return pd.Timedelta(text).total_seconds(), "seconds"
    except ValueError:
        return _UNREADABLE


def _of_parts(counts: dict[str, float]) -> tuple[float, str | None]:
    """A sum such as 1 year and 6 months, in its smallest unit."""
    if not counts or counts.keys() - YEARS_IN.keys():
        return _UNREADABLE
    label = min(counts, key=YEARS_IN.__getitem__)
    total = sum(count * YEARS_IN[part] / YEARS_IN[label] for part, count in counts.items())
    return float(f"{total:.14g}"), label
