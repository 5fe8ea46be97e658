"""Several records as labelled arrays on one regular grid."""

import math
from collections.abc import Hashable, Sequence
from functools import partial

import numpy as np
import xarray as xr

from xr_granger.engine.broadcasting import cell_coords, cell_sizes
from xr_granger.engine.checks import check_memory
from xr_granger.engine.execution import Output, run
from xr_granger.engine.provenance import REGRIDDED
from xr_granger.kernels.cells.samples import totals
from xr_granger.kernels.cells.traversal import Chunk, Results, block_slices
from xr_granger.timeaxis.align.alignment import align
from xr_granger.timeaxis.align.periods import Instant
from xr_granger.timeaxis.align.records import PACKING_ATTRS, read_records
from xr_granger.timeaxis.parse.durations import Duration
from xr_granger.timeaxis.parse.stamps import COVERAGE, TO_MIDDLE

_BLOCK_VALUES = 2_000_000
# The float64 arrays that smoothing keeps for each grid point, besides its result.
_WORKING_ARRAYS = 10


def regrid_together(
    arrays: Sequence[xr.DataArray],
    step: Duration,
    kernel_width: Duration | None,
    dim: Hashable | None,
    how: str = "mean",
    origin: Instant = None,
) -> list[xr.DataArray]:
    """Several records on one grid that spans them all, in the first one's unit."""
    _check_call(step, kernel_width, how)
    parsed = read_records(arrays, dim)
    grid, records = align(parsed, step, kernel_width, origin=origin, regridding=how)
    starts, stops = zip(*(record.span(every_member=False) for record in records), strict=True)
    start, stop, clock = min(starts), max(stops), grid.clock
    if stop <= start:
        raise ValueError(
            f"No multiple of step={step!r} lies within {records[0].label}. Pass a smaller step."
        )
    in_memory = [r for r in records if r.values.chunks is None]
    cells = sum(r.values.size // r.values.sizes[r.dim] for r in in_memory)
    check_memory(stop - start, 8 * (cells + _WORKING_ARRAYS), grid)

    stamps = grid.stamps(np.arange(start, stop, dtype=float))
    outdated = ("bounds", TO_MIDDLE, COVERAGE, *PACKING_ATTRS)
    time_attrs = {key: value for key, value in clock.coord.attrs.items() if key not in outdated}
    time = xr.Variable([clock.name], stamps, time_attrs)
    stored_forward = clock.times[0] < clock.times[-1] if clock.times.ndim == 1 else clock.sign > 0

    regridded = []
    kernel = partial(_on_grid, start, stop, how)
    for array, record in zip(arrays, records, strict=True):
        sizes = cell_sizes([array], [record], [str(clock.name)])
        outputs = {"values": Output({clock.name: stop - start})}
        work = max(stop - start, array.sizes[record.dim])
        values = run(kernel, [record], sizes, None, outputs, work)["values"]
        order = [clock.name if name == record.dim else name for name in array.dims]
        coords = cell_coords([array], sizes, [str(clock.name)])
        attrs = {k: v for k, v in record.values.attrs.items() if k not in PACKING_ATTRS}
        if record.width or record.period:
            verb = (
                "summed in" if how == "sum" else "averaged in" if record.period else "smoothed to"
            )
            done = f"{verb} steps of {clock.say(grid.step)}"
            attrs[REGRIDDED] = ", ".join(filter(None, [attrs.get(REGRIDDED), done]))
        result = xr.DataArray(values.transpose(*order), coords, name=array.name, attrs=attrs)
        result = result.assign_coords({clock.name: time})
        regridded.append(result.isel({clock.name: slice(None, None, 1 if stored_forward else -1)}))
    return regridded


def _check_call(step: Duration | None, kernel_width: Duration | None, how: str) -> None:
    if step is None:
        raise TypeError('regrid needs a step, as in regrid(5) or regrid("1 month").')
    if not isinstance(how, str) or how not in ("mean", "sum"):
        raise ValueError(
            f'how={how!r} is not a way to regrid. Pass "mean" for samples of a quantity, '
            'or "sum" for a list of events.'
        )
    if how == "sum" and kernel_width is not None:
        raise ValueError('how="sum" adds up each step, and has no kernel. Leave kernel_width out.')


def _on_grid(start: int, stop: int, how: str, chunk: Chunk) -> Results:
    (record,) = chunk.records
    values = np.empty((*chunk.shape, 1, stop - start))
    cells = math.ceil(_BLOCK_VALUES / max(stop - start, record.values.shape[-1]))
    for index in block_slices(chunk.shape, cells):
        part = record.part(index)
        summed = how == "sum"
        values[index] = (
            totals(part, start, stop) if summed else part.on_grid(start, stop)[..., 0, :]
        )
    return {"values": values}
