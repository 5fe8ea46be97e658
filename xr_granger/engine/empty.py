"""Telling the user when no cell of a call has a result, and what would help."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array
from xr_granger.core.status import Status


class NoResultWarning(UserWarning):
    """No cell of an in-memory call has a result."""


_FEWER_TERMS = "Pass a smaller max_lag or order"
_FEWER_TERMS_IN = {
    "network": "Pass a smaller max_lag or fewer variables",
    "spectrum": "Pass a smaller order or fewer controls",
    "information_flow": "Pass fewer controls",
    "direction": "Pass a smaller max_lag",
    "dating_drift": "Pass a smaller max_lag",
}
ADVICE = {
    Status.ALL_MISSING: (
        "a record has no values where the other has",
        "Check the selection and any mask; for an uneven record, pass a larger step",
    ),
    Status.TOO_SHORT: (
        "too few complete rows are left at some lag",
        f"{_FEWER_TERMS}, or a larger step if a record is sparse. If only some months were "
        'selected, pass the whole year and name them with season, as in season="JJAS"',
    ),
    Status.CONSTANT: ("a record is constant", "Check the selection, or pass a longer window"),
    Status.COLLINEAR: (
        "the predictors copy one another at some lag",
        f"{_FEWER_TERMS}, and leave out controls that repeat a record",
    ),
    Status.EXACT_FIT: (
        "a record follows exactly from its own past, as a line or a pure cycle does",
        "Check the selection, or analyse its .granger.anomalies()",
    ),
}
_NO_PAIRS = "a record is constant, or has too few values", "Check the selection and any mask"
_CORRELATIONS = {
    "ccf": _NO_PAIRS,
    "acf": _NO_PAIRS,
    "relaxation_time": (
        "the autocorrelation does not fall to 1/e, or the record is constant or missing",
        "Pass a larger max_lag, or remove a trend with .granger.anomalies()",
    ),
}


def advice_for(status: Status, method: str) -> tuple[str, str]:
    """The cause of a status and its remedy, in the keywords that this method has."""
    cause, remedy = ADVICE[status]
    return cause, remedy.replace(_FEWER_TERMS, _FEWER_TERMS_IN.get(method, _FEWER_TERMS))


def main_failure(statuses: Array) -> Status:
    """The commonest reason for a missing result; OK if no cell gives one."""
    counts = {code: np.count_nonzero(statuses == code) for code in Status if code}
    present = [code for code, count in counts.items() if count]
    # Land is missing in any field, and the diagonal in any table of pairs, so others say more.
    telling = [code for code in present if code not in (Status.ALL_MISSING, Status.SAME_RECORD)]
    return max(telling or present[:1], key=counts.__getitem__, default=Status.OK)


def warn_once(result: object) -> None:
    """Of an empty result, or else of what the plan noticed. Lazy values are not looked at."""
    if not isinstance(result, xr.Dataset | xr.DataArray):
        return
    method, noticed = result.attrs.get("method"), result.attrs.get("warning")
    arrays = dict(result.data_vars) if isinstance(result, xr.Dataset) else {result.name: result}
    if not result.chunks and (advice := _advice(arrays, method)):
        message = "No cell has a result: {}. {}.".format(*advice)
        warnings.warn(message, NoResultWarning, stacklevel=3)
    elif noticed and "xr_granger_format" in result.attrs:
        warnings.warn(noticed, UserWarning, stacklevel=3)


def _advice(arrays: Mapping[Any, xr.DataArray], method: Any) -> tuple[str, str] | None:
    if method in _CORRELATIONS:
        if any(np.isfinite(array.values).any() for array in arrays.values()):
            return None
        return _CORRELATIONS[method]
    if method is None or "status" not in arrays or not arrays["status"].values.all():
        return None
    # The status of a curve is set as soon as one lag has no fit, though the others may have one.
    if "g" in arrays and np.isfinite(arrays["g"].values).any():
        return None
    cause = main_failure(arrays["status"].values)
    return advice_for(cause, method) if cause in ADVICE else None
