"""Significance over a whole field."""

from collections.abc import Hashable, Iterable

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Floats
from xr_granger.kernels.fdr import adjusted_p_values


def fdr(p: xr.DataArray, dim: Hashable | Iterable[Hashable] | None = None) -> xr.DataArray:
    """P-values adjusted for the false discovery rate, by Benjamini and Hochberg's rule.

    Of m p-values, the k-th smallest becomes the least of ``m p(j) / j`` for ``j >= k``. Among the
    cells at or below a level, false alarms are then expected to make up at most that share.

    Parameters
    ----------
    p : DataArray
        Pointwise p-values. Missing cells stay missing and do not count as tests.
    dim : str or list of str, optional
        The dims that make up one field. By default all values form one family of tests.

    Returns
    -------
    DataArray
        Shaped like `p`, and lazy if `p` is.

    Examples
    --------
    >>> import xarray as xr
    >>> fdr(xr.DataArray([0.01, 0.04, float("nan"), 0.9], dims="cell")).values
    array([0.03, 0.06,  nan, 0.9 ])
    """
    if not isinstance(p, xr.DataArray):
        raise TypeError(
            f"fdr takes a DataArray of p-values, not {type(p).__name__}. "
            'Pass, for example, result.p_value.sel(direction="forward").'
        )
    dims: list[Hashable] = list(p.dims)
    if dim is not None:
        dims = list(dim) if isinstance(dim, Iterable) and not isinstance(dim, str) else [dim]
    if unknown := [name for name in dims if name not in p.dims]:
        raise ValueError(
            f"dim names {unknown}, but the p-values lie on {list(p.dims)}. Pick from those."
        )
    values = p.variable.chunk(dict.fromkeys(dims, -1)) if p.chunks else p.variable
    adjusted = xr.apply_ufunc(
        _adjust,
        values,
        input_core_dims=[dims],
        output_core_dims=[dims],
        kwargs={"axes": len(dims)},
        dask="parallelized",
        output_dtypes=[float],
        keep_attrs=False,
    )
    attrs = {"long_name": "p-value adjusted for the false discovery rate", "units": "1"}
    return xr.DataArray(adjusted.transpose(*p.dims), p.coords, name=p.name, attrs=attrs)


def _adjust(p: Floats, axes: int) -> Floats:
    if (outside := p[(p < 0) | (p > 1)]).size:
        raise ValueError(f"fdr got the value {outside[0]:g}. Pass p-values, which lie from 0 to 1.")
    return adjusted_p_values(np.asarray(p, dtype=float), axes)
