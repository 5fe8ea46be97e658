"""From a call's arguments to a checked plan."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.limits import check_count
from xr_granger.core.results import RESULT_NAMES
from xr_granger.engine import checks
from xr_granger.engine.broadcasting import (
    cell_coords,
    cell_sizes,
    in_same_order,
    with_paired_members,
)
from xr_granger.engine.keywords import DEFAULTS
from xr_granger.engine.plan import Plan
from xr_granger.engine.provenance import (
    about_grid,
    about_records,
    about_sampling,
    instant_text,
    record_names,
)
from xr_granger.engine.removal import cutoff_warning
from xr_granger.engine.stations import crossed_warning
from xr_granger.kernels.cells.samples import common_frame
from xr_granger.kernels.settings import DEFAULT_LAG_STEPS, Settings, deepest_control
from xr_granger.timeaxis.align.alignment import align
from xr_granger.timeaxis.align.periods import position_on
from xr_granger.timeaxis.align.placement import Grid, Placed, cut_windows
from xr_granger.timeaxis.align.records import read_records
from xr_granger.timeaxis.calendar.seasons import months_held, year_of
from xr_granger.timeaxis.parse.durations import Duration

_NEW_DIMS = ("direction", "lag", "window", "dating_error", "driver_noise")
# The float64 arrays that a scan keeps for each grid point of one cell, at usual orders.
_WORKING_ARRAYS = 40


def compare(
    arrays: Mapping[str, xr.DataArray],
    shared: Mapping[str, Any],
    reserved: Iterable[str] = (),
    needs_past: bool = True,
    refuse_short: bool = True,
    tests_past: bool = False,
) -> Plan:
    """Check a call's shared keywords and plan it.

    ``arrays`` maps roles to records, the response first. ``reserved`` names the dims that the
    method adds, beyond the usual ones. Only a correlation uses samples whose past is missing.
    Without ``refuse_short``, records that share too little are left to the kernel's `status`.
    ``tests_past`` marks a method that, like those with an `order`, tests one record's past.
    """
    given = DEFAULTS | dict(shared)
    for role, array in arrays.items():
        checks.check_type(array, role)
    controls = checks.as_records(given["controls"], "each control")
    inputs = with_paired_members([*arrays.values(), *controls], given["dim"])
    parsed = read_records(inputs, given["dim"])
    sampling = {key: given[key] for key in ("step", "kernel_width", "lag_step", "origin")}
    grid, records = align(parsed, **sampling)
    inputs, records = in_same_order(inputs, records)
    sizes = cell_sizes(inputs, records, (*_NEW_DIMS, *reserved))
    pooled = {dim: sizes.pop(dim) for dim in checks.pooled_dims(given["pool"], sizes)}
    if refuse_short:
        checks.check_overlap(records, grid)

    settings = lag_settings(grid, given["min_lag"], given["max_lag"])
    attrs: dict[str, Any] = {"step": grid.show(1), "lag_step": grid.show(1 / grid.phases)}
    attrs["max_lag"] = grid.show(settings.max_lag / grid.phases)
    if settings.min_lag is not None:
        attrs["min_lag"] = grid.show(settings.min_lag / grid.phases)
    if widths := [record.width for record in records if record.width and not record.period]:
        attrs["kernel_width"] = grid.show(widths[0])
    if given["origin"] is not None:
        attrs["origin"] = instant_text(grid.clock, position_on(grid.clock, given["origin"]))
    if "order" in shared:
        settings = _with_orders(settings, given, records, len(controls))
    attrs |= {key: shared[key] for key in ("order", "cross_order", "max_order") if key in shared}
    attrs["controls"] = [control.name or "unnamed" for control in controls] or None
    attrs["pool"] = list(pooled) or None
    year = year_of(grid, given["season"])
    attrs["season"] = year.season
    names = record_names(dict(zip(arrays, inputs, strict=False)))
    named = list(zip([*names.values(), *(attrs["controls"] or ())], inputs, strict=True))
    compared, members = records[: len(arrays)], math.prod(pooled.values())
    attrs |= about_records(named) | about_grid(grid, compared) | grid.clock.display_attrs
    attrs |= about_sampling([name for name, _ in named], records)

    crossed = crossed_warning(list(zip(inputs, records, strict=True)))
    held = months_held(grid, year, compared) if needs_past else None
    attrs["warning"] = " ".join(filter(None, [crossed, held])) or None
    extents = [record.extent for record in compared if record.extent]
    if extents:
        start, stop = common_frame(extents, settings.margin)
        checks.check_memory((stop - start) * grid.phases, 8 * _WORKING_ARRAYS, grid)
    windows = cut_windows(given["window"], given["stride"], grid, compared)
    if windows:
        attrs |= {"window": grid.show(windows.length), "stride": grid.show(windows.stride)}
        extents, subject = [(0, math.floor(windows.length))], f"window={given['window']!r} holds"
    else:
        subject = " and ".join(record.label for record in compared)
        subject += " share" if len(compared) > 1 else " has"
    if extents and refuse_short:
        series = 1 + len(controls) if "order" in shared else 0
        checks.check_length([extents[0], extents[-1]], settings, series, grid, subject, members)

    coords = cell_coords(inputs, sizes, RESULT_NAMES - set(sizes))
    attrs = names | attrs
    plan = Plan(
        grid, records, settings, windows, sizes, coords, attrs, pooled, year, inputs, len(arrays)
    )
    rows = plan.length * members if tests_past or "order" in shared else 0
    if needs_past and (leak := cutoff_warning(inputs, grid, rows)):
        plan.attrs["warning"] = f"{attrs['warning'] or ''} {leak}".strip()
    return plan


def lag_settings(grid: Grid, min_lag: Duration | None, max_lag: Duration | None) -> Settings:
    """The lags that a call asks for, in fractions of a step."""
    last = DEFAULT_LAG_STEPS * grid.phases if max_lag is None else grid.lags_in(max_lag)
    if min_lag is None:
        return Settings(last, grid.phases)
    first = grid.first_lag_from(min_lag)
    if first > last:
        raise ValueError(
            f"min_lag={min_lag!r} lies beyond max_lag, which is {grid.show(last / grid.phases)}. "
            "Pass a smaller min_lag or a larger max_lag."
        )
    return Settings(last, grid.phases, min_lag=first)


def _with_orders(
    settings: Settings, given: Mapping[str, Any], records: list[Placed], controls: int
) -> Settings:
    # No record can support more terms than a third of its length.
    lengths = [np.ptp(r.extent) if r.extent else r.values.sizes[r.dim] for r in records]
    settings = replace(
        settings,
        order=checks.order_pair(given["order"], "order", ("bic", "aic")),
        cross_order=checks.order_pair(
            given["cross_order"], "cross_order", ("bic", "aic", "bonferroni")
        ),
        max_order=check_count("max_order", given["max_order"], cap=max(lengths) // 3 + 1),
    )
    if not (controls and any(isinstance(order, str) for order in settings.order)):
        return settings
    return replace(settings, control_depth=deepest_control(settings.max_order, controls))
