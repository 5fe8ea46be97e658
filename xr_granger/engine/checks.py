"""Refusing a bad call at once, with its cause and its remedy."""

from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.limits import check_count, check_fits
from xr_granger.kernels.settings import SPARE_ROWS, Settings
from xr_granger.timeaxis.align.placement import Grid, Placed, TooLittleDataError


def as_records(given: Any, role: str) -> list[xr.DataArray]:
    """None, one record, several, or a mapping that names them, as a list."""
    if given is None:
        return []
    many = isinstance(given, Iterable) and not isinstance(given, xr.DataArray | np.ndarray | str)
    records = list(given.values() if isinstance(given, Mapping) else given if many else [given])
    for record in records:
        check_type(record, role)
    if isinstance(given, Mapping):
        return [record.rename(name) for name, record in zip(given, records, strict=True)]
    return records


def check_type(array: object, role: str) -> None:
    if isinstance(array, xr.DataArray):
        return
    if isinstance(array, str):
        remedy = f"Names work on a Dataset, as in ds.granger.ratio(...); here, pass ds[{array!r}]."
    elif isinstance(array, xr.Dataset):
        remedy = f"Pick one of its variables: {list(array.data_vars)}."
    else:
        remedy = "Wrap it with its times: xr.DataArray(values, coords={'time': times})."
    raise TypeError(f"Expected a DataArray as {role}, but got {type(array).__name__}. {remedy}")


def order_pair(order: Any, keyword: str, criteria: Sequence[str]) -> tuple[int | str, int | str]:
    """An order, a criterion or a pair of them, as one for each direction."""
    pair = tuple(order) if isinstance(order, tuple | list | np.ndarray) else (order, order)
    checked: list[int | str] = []
    for item in pair:
        if isinstance(item, str) and item.lower() in criteria:
            checked.append(item.lower())
        elif isinstance(item, int | np.integer) and not isinstance(item, bool) and item >= 1:
            checked.append(check_count(keyword, item))
    if len(pair) != 2 or len(checked) != 2:
        raise ValueError(
            f"{keyword}={order!r} is not an order. Pass an integer from 1 up, a pair of them, "
            f"or one of {list(criteria)}."
        )
    return checked[0], checked[1]


def check_probability(value: Any, keyword: str, example: float) -> None:
    if not isinstance(value, float | np.floating) or not 0 < value < 1:
        raise ValueError(
            f"{keyword}={value!r} is not a probability. "
            f"Pass a number between 0 and 1, such as {keyword}={example}."
        )


def pooled_dims(pool: Any, dims: Collection[Hashable]) -> list[Hashable]:
    """The dims that `pool` names, in one order however it lists them."""
    many = isinstance(pool, Iterable) and not isinstance(pool, str)
    names = list(pool) if many else [] if pool is None else [pool]
    if any(not isinstance(name, Hashable) or name not in dims for name in names):
        remedy = (
            f"Choose from {list(dims)}."
            if dims
            else 'They have none but time; join replicates first, with xr.concat(..., "member").'
        )
        raise ValueError(f"pool={pool!r} does not name dims of replicates in the records. {remedy}")
    return sorted(set(names), key=str)


def check_overlap(records: Sequence[Placed], grid: Grid) -> None:
    """Every record must share some time with the first."""

    def covered(record: Placed, start: int, stop: int) -> str:
        ends = (
            grid.clock.show_instant(grid.origin + n * grid.step) for n in sorted([start, stop - 1])
        )
        return f"{record.label} ({' to '.join(ends)})"

    first = records[0]
    for other in records[1:]:
        if first.filled and other.filled:
            starts, stops = zip(first.filled, other.filled, strict=True)
            if max(starts) > min(stops):
                raise TooLittleDataError(
                    f"{covered(first, *first.filled)} and {covered(other, *other.filled)} do not "
                    "overlap in time. Select a period that both cover, and check the units "
                    "attribute of each time axis."
                )


def check_length(
    extents: Sequence[tuple[int, int]],
    settings: Settings,
    series: int,
    grid: Grid,
    subject: str,
    members: int,
) -> None:
    """Every lag must leave more rows than coefficients, with the lowest orders on offer.

    ``series`` counts the records in the own model, and is 0 for a plain correlation.
    """
    shortfall = 0
    ends = settings.first_lag // settings.phases, -(-settings.max_lag // settings.phases)
    middle = min(max(0, ends[0]), ends[1])
    for way in (0, 1):
        (start, stop), (other_start, other_stop) = extents[way], extents[1 - way]
        order, cross_order = (
            1 if isinstance(wanted, str) else wanted
            for wanted in (settings.order[way], settings.cross_order[way])
        )
        order *= series > 0
        coefficients = 1 + series * order + cross_order
        for lag in (*ends, middle):
            rows = min(stop, other_stop + lag) - max(
                start + order, other_start + cross_order - 1 + lag
            )
            # Only the lag nearest to 0 must have more than one row to spare.
            spare = SPARE_ROWS if series and lag == middle else 1
            shortfall = max(shortfall, -(-(coefficients + spare) // members) - rows)
    if shortfall:
        shared = max(0, min(stop for _, stop in extents) - max(start for start, _ in extents))
        lags = f"lags up to max_lag = {grid.show(settings.max_lag / settings.phases)}"
        if settings.min_lag is not None:
            lags += f" from min_lag = {grid.show(settings.min_lag / settings.phases)}"
        raise TooLittleDataError(
            f"{subject} {shared} samples {grid.show(1)} apart, which is too short: "
            f"{'this order and ' if series else ''}{lags} need at least {shared + shortfall}. "
            f"Pass a smaller max_lag{' or order' if series else ''}, or use a longer stretch."
        )


def check_memory(points: float, bytes_each: float, grid: Grid) -> None:
    """Refuse a grid that could not fit, before anything is allocated for it."""
    keyword = "lag_step" if grid.phases > 1 else "step"
    subject = f"A {keyword} of {grid.show(1 / grid.phases)} makes a grid of {points:.3g} points"
    remedy = f"Pass a larger {keyword}, and check its unit."
    check_fits(points * bytes_each, f"{subject}, which", remedy)
