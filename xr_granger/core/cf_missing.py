"""What CF and netCDF call missing, where xarray leaves it in place."""

import contextlib
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array, Bools, Floats

_CODE_ATTRS = ("_FillValue", "missing_value")
# What netCDF stores in a cell that was never written. Bytes have none, as they need every value.
_DEFAULT_FILL = {
    "int16": -32767,
    "uint16": 65535,
    "int32": -2147483647,
    "uint32": 4294967295,
    "int64": -9223372036854775806,
    "uint64": 18446744073709551614,
    "float32": 9.969209968386869e36,
    "float64": 9.969209968386869e36,
}
_NINES = [whole + rest for whole in (99, 999, 9999, 99999, 999999) for rest in (0, 0.9, 0.99)]
_OBVIOUS_CODES = np.array([*_NINES, 32767, 32768, 65535])
_HUGE = 1e19
_MOST_OUT_OF_RANGE = 0.05


def equals_any(values: Array, codes: Floats) -> Bools:
    """Where values equal one of the codes, even if either went through single precision."""
    with np.errstate(over="ignore"):
        single, rounded = values.astype(np.float32, copy=False), codes.astype(np.float32)
    found = np.zeros(values.shape, bool)
    for code, short in zip(codes, rounded, strict=True):
        found |= single == short if values.dtype.kind == "f" else values == code
    return found


def masked(variable: xr.Variable, *, as_stored: bool = False) -> xr.Variable:
    """The variable with NaN for fill values, unwritten cells and values outside the valid range.

    Attrs outlive arithmetic, so a range in kelvin may label anomalies. Unless `as_stored` vouches
    for the values, it masks only obvious codes, and rare outliers in an array fresh from a file.

    >>> masked(xr.Variable("time", [1, -9, 3], {"missing_value": -9})).values
    array([ 1., nan,  3.])
    """
    if not isinstance(variable.dtype, np.dtype) or variable.dtype.kind not in "iuf":
        return variable
    codes, (low, high) = _codes(variable), _valid_range(variable)
    bounded = np.isfinite([low, high]).any()
    if not codes.size and not bounded:
        return variable
    from_file = "dtype" in variable.encoding
    dtype = variable.dtype if variable.dtype.kind == "f" else np.dtype(float)

    def missing_in(values: Array) -> Bools:
        missing = equals_any(values, codes)
        if bounded:
            outside = (values < low) | (values > high)
            if not as_stored:
                size = np.abs(values.astype(dtype, copy=False))
                obvious = outside & (equals_any(size, _OBVIOUS_CODES) | (size >= _HUGE))
                if not from_file or _vary_like_data(values[outside & ~obvious], values.size):
                    outside = obvious
            missing |= outside
        return missing

    def mask(values: Array) -> Array:
        return np.where(missing_in(values), np.nan, values).astype(dtype, copy=False)

    data: Any = variable.data
    if variable.chunks is not None:
        return variable.copy(deep=False, data=data.map_blocks(mask, dtype=dtype))
    if not isinstance(data, np.ndarray) or not missing_in(data).any():
        return variable
    return variable.copy(deep=False, data=mask(data))


def _vary_like_data(outliers: Array, size: int) -> bool:
    return outliers.size > _MOST_OUT_OF_RANGE * size and np.unique(outliers).size > 3


def _numbers(holder: Mapping[Any, Any], key: str) -> Floats:
    """An attr's numbers, also from text such as "0, 50" or "-9.9f"."""
    value = holder.get(key, ())
    if isinstance(value, str):
        value = [word.rstrip("fF") for word in re.findall(r"[^\s,;\[\]()]+", value)]
    with contextlib.suppress(TypeError, ValueError):
        return np.ravel(value).astype(float)
    return np.empty(0)


def _packing(variable: xr.Variable) -> tuple[float, float]:
    """The scale and offset that xarray has applied to the stored numbers."""
    encoding = variable.encoding
    scale, offset = encoding.get("scale_factor", 1), encoding.get("add_offset", 0)
    return float(np.ravel(scale)[0]), float(np.ravel(offset)[0])


def _with_sign(variable: xr.Variable, numbers: Floats) -> Floats:
    """Integers of the stored type, as its `_Unsigned` attr has them read."""
    stored = np.dtype(variable.encoding.get("dtype", float))
    unsigned, span = str(variable.encoding.get("_Unsigned")).lower(), 256.0**stored.itemsize
    if (stored.kind, unsigned) == ("i", "true"):
        return np.where(numbers < 0, numbers + span, numbers)
    if (stored.kind, unsigned) == ("u", "false"):
        return np.where(numbers >= span / 2, numbers - span, numbers)
    return numbers


def _codes(variable: xr.Variable) -> Floats:
    attrs, encoding = variable.attrs, variable.encoding
    scale, offset = _packing(variable)
    stored = np.dtype(encoding.get("dtype", bool))
    codes = [_numbers(attrs, key) for key in _CODE_ATTRS]

    def unpacked(numbers: Array) -> Floats:
        return np.asarray(numbers.astype(variable.dtype) * scale + offset, float)

    if stored.kind == "f" and (scale, offset) == (1, 0):
        # xarray misses a code whose precision differs from that of the values.
        codes += [_numbers(encoding, key) for key in _CODE_ATTRS]
    elif "_Unsigned" in encoding or isinstance(encoding.get("missing_value"), str):
        # It converts the sign of the fill value alone, and reads no text.
        codes.append(unpacked(_with_sign(variable, _numbers(encoding, "missing_value"))))
    has_own = "_FillValue" in attrs or encoding.get("_FillValue") is not None
    if not has_own and stored.name in _DEFAULT_FILL and "_Unsigned" not in encoding:
        codes.append(unpacked(np.array([_DEFAULT_FILL[stored.name]])))
    joined = np.concatenate(codes)
    return joined[np.isfinite(joined)]


def _valid_range(variable: xr.Variable) -> tuple[float, float]:
    attrs = variable.attrs
    limits = _numbers(attrs, "valid_range")
    if limits.size != 2:
        lowest, highest = _numbers(attrs, "valid_min"), _numbers(attrs, "valid_max")
        limits = np.array([[*lowest, -np.inf][0], [*highest, np.inf][0]])
    scale, offset = _packing(variable)
    stated = [attrs[key] for key in ("valid_range", "valid_min", "valid_max") if key in attrs]
    # CF gives the range in packed units; a range of floats on packed integers is unpacked.
    whole = all(np.asarray(limit).dtype.kind in "iu" for limit in stated)
    packed = np.dtype(variable.encoding.get("dtype", float)).kind in "iu"
    limits = _with_sign(variable, limits) if whole else limits
    if (scale, offset) != (1, 0):
        if whole or not packed:
            limits = limits * scale + offset
        limits = np.sort(limits) + np.array([-0.5, 0.5]) * abs(scale) * packed
    elif "scale_factor" in attrs and variable.dtype.kind in "iu" and not whole:
        return -np.inf, np.inf
    return float(limits.min()), float(limits.max())
