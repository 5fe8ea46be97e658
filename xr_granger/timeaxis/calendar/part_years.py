"""Noticing a record that was cut to some months, where `season` was meant."""

from collections.abc import Callable, Sequence

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.kernels.cells.traversal import Year
from xr_granger.timeaxis.align.placement import Grid, Placed

_FEWEST_YEARS = 3
# A season of more steps loses only a few of its rows.
_MANY_STEPS = 40
_CELLS_PROBED = 16


def months_held(grid: Grid, year: Year, records: Sequence[Placed]) -> str | None:
    """A warning if one of the records holds only some months of each year, and else None.

    Rows whose past falls in the other months are lost, so that another question is answered.
    """
    if year.months is None:
        return None
    # With `season`, numbers that have no unit are decimal years.
    step = grid.months or 12 * grid.step
    for record in records:
        # A few cells nearly always show that a field has all months.
        if not _lacking(_places(record, _CELLS_PROBED), step, year.months):
            continue
        places = _places(record, record.values.size)
        lacking = _lacking(places, step, year.months)
        if year.season:
            lacking &= {month for own in year.season for month in (own, (own - 2) % 12 + 1)}
        if lacking:
            held = sorted(_months(places, year.months))
            return (
                f"{record.label} holds only the months {held}. A sample counts only if its past "
                "is there too, so the first of those months are never predicted. Pass the whole "
                f"year, and season={list(year.season or held)}."
            )
    return None


def _months(places: Floats, months: Callable[[Floats], Floats]) -> set[int]:
    return set((np.flatnonzero(np.bincount(months(places).astype(np.int64))) + 1).tolist())


def _lacking(places: Floats, step: float, months: Callable[[Floats], Floats]) -> set[int]:
    """The months that a grid with this step in months visits, and the places clearly never do."""
    steps = 12 * _FEWEST_YEARS / step
    # Where no two samples are neighbours, the record is merely coarser than the grid.
    if not places.size or np.ptp(places) < steps or not (abs(np.diff(places)) == 1).any():
        return set()
    held = _months(places, months)
    if len(held) == 12 or places.size < 4 * len(held) or len(held) > _MANY_STEPS * step:
        return set()
    return _months(places.min() + np.arange(steps), months) - held


def _places(record: Placed, cells: int) -> Floats:
    """The grid points nearest to the values in so many cells, or to all stamps of a lazy record."""
    values, positions = record.values, record.positions
    if positions is not None and (positions.ndim > 1 or positions.chunks):
        return np.empty(0)
    count = values.sizes[record.dim]
    places = record.first + np.arange(float(count)) if positions is None else positions.values
    if not values.chunks:
        series = np.moveaxis(values.values, values.dims.index(record.dim), -1)
        if series.size > cells * count:
            probed = np.linspace(0, series.size // count - 1, cells).astype(np.int64)
            series = series[np.unravel_index(probed, series.shape[:-1])]
        places = places[np.isfinite(series).any(axis=tuple(range(series.ndim - 1)))]
    return np.floor(places + 0.5)
