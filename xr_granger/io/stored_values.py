"""The values of a netCDF or Zarr variable, under the rule for missing values that tables follow."""

from collections.abc import Hashable, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array
from xr_granger.core.cf_missing import masked
from xr_granger.io.tables.headings import names_a_time
from xr_granger.io.tables.missing_codes import report_loss, times_without_codes, without_codes

Codes = Sequence[float] | None


def cleaned(name: Hashable, variable: xr.Variable, chosen: Codes) -> xr.Variable:
    """With NaN for what the file declares missing, and for codes. A lazy variable stays so."""
    variable = masked(variable, as_stored=True)
    if variable.dtype.kind not in "iuf":
        return variable
    clean = partial(_without_codes, name, chosen, np.result_type(variable.dtype, np.float32))
    data: Any = variable.data
    if variable.chunks is not None:
        return variable.copy(deep=False, data=data.map_blocks(clean, dtype=clean.args[-1]))
    values = clean(data)
    return variable.copy(deep=False, data=values) if np.isnan(values).any() else variable


def _without_codes(name: Hashable, chosen: Codes, dtype: np.dtype[Any], values: Array) -> Array:
    clean = times_without_codes if names_a_time(str(name)) else without_codes
    return clean(values.astype(dtype, copy=False), (), chosen)


def report_lost_values(
    name: Hashable, variable: xr.Variable, time: Hashable, chosen: Codes
) -> None:
    """Say why, if most values are lost. Cells that hold only the fill value are land or sea."""
    if variable.dtype.kind not in "iuf":
        return
    stored = variable.to_numpy()
    present = np.isfinite(stored)
    fills = [variable.encoding.get(key) for key in ("_FillValue", "missing_value")]
    numeric = (f for f in map(np.asarray, fills) if f.dtype.kind in "iuf")
    fill = next((f for f in numeric if np.isfinite(f).all()), None)
    counted = present.any(axis=variable.get_axis_num(time), keepdims=True) | ~present.any()
    filled = int((counted & ~present).sum()) if fill is not None else 0
    valid = np.isfinite(masked(variable, as_stored=True).to_numpy())
    kept = np.isfinite(cleaned(name, variable, chosen).to_numpy())
    keys = [key for key in ("valid_range", "valid_min", "valid_max") if key in variable.attrs]
    stated = " and ".join(f"{key} {np.asarray(variable.attrs[key]).tolist()}" for key in keys)
    unmasked = "If they are real, open the file with xr.open_dataset(..., mask_and_scale=False)"
    declared = {
        f"they equal its fill value, {fill}. {unmasked}": filled,
        f"they lie outside its {stated}. If that is wrong, open the file with xr.open_dataset"
        if stated
        else "they hold the fill value of cells that were never written": (present & ~valid).sum(),
    }
    report_loss(str(name), stored[valid & ~kept], int(kept.sum()), declared)
