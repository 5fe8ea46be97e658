"""A record's values as plain numbers, however pandas, pint or a file has wrapped them."""

import numpy as np
import pandas as pd
import xarray as xr

from xr_granger.core.cf_missing import masked
from xr_granger.timeaxis.parse.recognition import label_of

PACKING_ATTRS = (
    *("_FillValue", "missing_value", "valid_range", "valid_min", "valid_max", "actual_range"),
    *("scale_factor", "add_offset"),
)
"""Attrs that hold for the stored numbers, and not for any that are computed from them."""


def is_numeric(variable: xr.Variable | xr.DataArray) -> bool:
    return variable.dtype.kind in "biuf"


def plain_values(array: xr.DataArray, role: str = "the record") -> xr.DataArray:
    """The same record in a NumPy dtype, with NaN for what is missing. Dask input stays lazy."""
    if not is_numeric(array):
        remedy = ".real or abs()" if array.dtype.kind == "c" else ".astype(float)"
        raise TypeError(
            f"{label_of(array, role)} holds {array.dtype} values, not real numbers. "
            f"Choose a numeric variable, or convert it with {remedy}."
        )
    if not isinstance(array.dtype, np.dtype):
        array = array.copy(
            deep=False, data=pd.array(array.data).to_numpy(dtype=float, na_value=np.nan)
        )
    elif hasattr(data := array.data, "magnitude"):
        array = array.copy(deep=False, data=data.magnitude).assign_attrs(units=str(data.units))
    if (values := masked(array.variable)) is not array.variable:
        array = array.copy(deep=False, data=values.data)
    if array.attrs.keys() & {"scale_factor", "add_offset"}:
        scale, offset = array.attrs.get("scale_factor", 1), array.attrs.get("add_offset", 0)
        array = array.copy(deep=False, data=array.data * float(scale) + float(offset))
        array.attrs = {key: value for key, value in array.attrs.items() if key not in PACKING_ATTRS}
    return array
