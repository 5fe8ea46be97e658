"""Taking a fitted part out of a record, and the attrs by which records and results tell of it."""

import math
from collections.abc import Callable, Iterable

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array, Floats
from xr_granger.timeaxis.align.placement import Grid
from xr_granger.timeaxis.align.records import PACKING_ATTRS
from xr_granger.timeaxis.parse.axis import Axis

CUTOFF = "detrend_cutoff"
"""The attr of a detrended record, and of the results that it enters."""
# The shortest harmless cutoffs, as benchmarks/detrending.py measures them.
_FEWEST_STEPS, _STEPS_PER_ROOT = 20, 8
_AND = ", and "


def remainder(
    record: xr.DataArray,
    axis: Axis,
    times: Floats,
    kernel: Callable[[Array, Floats], Array],
    removed: str,
) -> xr.DataArray:
    """What a kernel leaves of each whole series. ``removed`` joins what the attrs name already."""

    def whole(variable: xr.Variable) -> xr.Variable:
        if len(variable.chunksizes.get(axis.dim, ())) < 2:
            return variable
        # Joining time alone would put the whole field in one chunk.
        return variable.chunk(dict.fromkeys(variable.dims, "auto") | {axis.dim: -1})

    left = xr.apply_ufunc(
        kernel,
        whole(record.variable),
        whole(xr.Variable(axis.coord.dims, times)),
        input_core_dims=[[axis.dim], [axis.dim]],
        output_core_dims=[[axis.dim]],
        dask="parallelized",
        output_dtypes=[np.result_type(record.dtype, np.float32)],
    )
    result = record.copy(deep=False, data=left.transpose(*record.dims).data).drop_encoding()
    if result.chunks:
        lazy = {name: coord.variable for name, coord in result.coords.items() if coord.chunks}
        chunks = result.variable.chunksizes
        result = result.assign_coords(
            {name: coord.chunk({d: chunks[d] for d in coord.dims}) for name, coord in lazy.items()}
        )
    result.attrs = {key: value for key, value in record.attrs.items() if key not in PACKING_ATTRS}
    parts = [*str(record.attrs.get("removed", "")).split(_AND), removed]
    return result.assign_attrs(removed=_AND.join(dict.fromkeys(filter(None, parts))))


def cutoff_on(axis: Axis, record: xr.DataArray) -> float:
    """The cutoff that a record's attrs state, in the unit of an axis. Infinite if there is none."""
    if CUTOFF not in record.attrs:
        return math.inf
    amount, _, unit = str(record.attrs[CUTOFF]).partition(" ")
    try:
        # Bare numbers are years beside dates.
        unit = unit or "years" * axis.has_dates
        return axis.duration(f"{amount} {unit}" if unit else float(amount), CUTOFF)
    except ValueError:
        return math.inf


def cutoffs_text(records: Iterable[xr.DataArray]) -> str | None:
    """The one cutoff of all these records, or else each one's; None if none was detrended."""
    stated = [(record.name, str(record.attrs.get(CUTOFF, "none"))) for record in records]
    if len(cutoffs := {cutoff for _, cutoff in stated}) == 1:
        return None if "none" in cutoffs else cutoffs.pop()
    return ", ".join(dict.fromkeys(f"{cutoff} for {name or 'unnamed'}" for name, cutoff in stated))


def shortest_cutoff(rows: int) -> int:
    """In steps, where so many rows enter each test of a record's past, or 0 if none is made."""
    return max(_FEWEST_STEPS, math.ceil(_STEPS_PER_ROOT * math.sqrt(rows)))


def cutoff_warning(records: Iterable[xr.DataArray], grid: Grid, rows: int) -> str | None:
    """A warning if detrending has leaked enough of a record's future into it to mislead.

    ``rows`` enter each test of a record's past, and are 0 for a method that makes none. The leak
    biases a coefficient by about 1 / cutoff, which such a test resolves as sqrt(rows) grows.
    """
    clock = grid.clock
    shortest = min(cutoff_on(clock, record) for record in records)
    limit = shortest_cutoff(rows) * grid.step
    if shortest >= limit * (1 - 1e-5):
        return None
    harm = "can make a response seem to drive its driver" if rows else "blurs which record leads"
    other = ", or use .granger.direction()" * (rows > 0 and shortest >= _FEWEST_STEPS * grid.step)
    return (
        f"Detrending at {clock.say(shortest)} leaks each record's future into its past, which "
        f"{harm}. Pass a cutoff of {clock.say(limit)} or more{other}."
    )
