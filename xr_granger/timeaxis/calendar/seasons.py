"""The `season` keyword, and the warning for records that were cut to a season instead."""

import re
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.kernels.cells.traversal import Year
from xr_granger.timeaxis.align.placement import Grid, Placed
from xr_granger.timeaxis.calendar.time_of_year import EqualMonths, has_calendar, time_of_year
from xr_granger.timeaxis.parse.bounds import warn_of_lost_bounds

MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
_INITIALS = "".join(month[0] for month in MONTHS)
_EXAMPLES = 'season="JJAS", "Dec-Feb" or [6, 7, 8]'
_FEWEST_YEARS = 3
# A season of more steps loses only a few of its rows.
_MANY_STEPS = 40
_CELLS_PROBED = 16


def year_of(grid: Grid, season: Any = None) -> Year:
    """The grid's place in the year. Raises if ``season`` cannot be told on it."""
    if season is None:
        return Year(time_of_year(grid, assume_years=False))
    wanted, clock = parse_season(season), grid.clock
    months = time_of_year(grid, assume_years=True)
    if months is None and has_calendar(clock, assume_years=False):
        raise ValueError(
            f"season={season!r} needs several samples a year, but the step is {grid.show(1)}. "
            "Leave season out, or use finer records with a step of a month or less."
        )
    if months is None:
        raise ValueError(
            f"season={season!r} needs a calendar, but the time axis of {clock.record} has none. "
            "Give it dates or decimal years, or say where it starts: "
            f"{clock.advice_on_units('months since 1950-01-01', 'days since 1950-01-01')}."
        )
    if isinstance(months, EqualMonths) and months.step > 1:
        _refuse_split_steps(season, wanted, months, grid)
    warn_of_lost_bounds([clock], by_season=True)
    return Year(months, wanted)


def parse_season(season: Any) -> tuple[int, ...]:
    """Month numbers from initials, names, numbers, ranges such as "Jun-Sep", or several of them.

    >>> parse_season("DJF"), parse_season("Nov-Jan"), parse_season(["June", 7])
    ((1, 2, 12), (1, 11, 12), (6, 7))
    """
    if isinstance(season, str):
        parts: list[Any] = re.split(
            r"[\s,;+]+", re.sub(r"\s*[-–]\s*|\s+to\s+", "-", season.strip())
        )
    elif hasattr(season, "__array__"):
        parts = np.ravel(season).tolist()
    else:
        parts = list(season) if isinstance(season, Iterable) else [season]
    if not parts:
        raise ValueError(f"season={season!r} holds no month. Pass some, as in {_EXAMPLES}.")
    return tuple(sorted({month for part in parts for month in _months_in(part, season)}))


def _months_in(part: Any, season: Any) -> list[int]:
    if month := _month(part):
        return [month]
    if isinstance(part, str):
        first, _, last = map(_month, part.partition("-"))
        if first and last:
            return _consecutive(first, (last - first) % 12 + 1)
        starts = [m for m in range(1, 13) if (2 * _INITIALS).startswith(part.upper(), m - 1)]
        if len(starts) == 1 and len(part) <= 12:
            return _consecutive(starts[0], len(part))
        if part and len(starts) > 1:
            raise ValueError(
                f"season={season!r} could mean {' or '.join(MONTHS[m - 1] for m in starts)}. "
                f"Pass the name or the number, as in season={starts[0]}."
            )
    raise ValueError(
        f"season={season!r} names no months. Pass the initials of consecutive months, their "
        f"names, or their numbers from 1 to 12, as in {_EXAMPLES}."
    )


def _month(part: Any) -> int | None:
    if isinstance(part, str) and not part.isdecimal():
        named = (m for m, name in enumerate(MONTHS, 1) if name.startswith(part.capitalize()))
        return next(named, None) if len(part) >= 3 else None
    if isinstance(part, bool) or not isinstance(part, str | Real):
        return None
    return int(float(part)) if float(part) in range(1, 13) else None


def _consecutive(first: int, length: int) -> list[int]:
    return [(first - 1 + ahead) % 12 + 1 for ahead in range(length)]


def _refuse_split_steps(
    season: Any, wanted: tuple[int, ...], months: EqualMonths, grid: Grid
) -> None:
    """A season must hold some of the points, and on dates the whole of their periods."""
    middles = sorted({int(month) + 1 for month in months(np.arange(12.0))})
    length = round(months.step) if grid.clock.has_dates and 12 % months.step == 0 else 1
    periods = [_consecutive(middle - length // 2, length) for middle in middles]
    whole = {month for period in periods if set(period) <= set(wanted) for month in period}
    if not whole or (length > 1 and whole != set(wanted)):
        raise ValueError(
            f"season={season!r} does not fit the step of {grid.show(1)}, whose samples stand for "
            f"the months {', '.join(map(str, periods))}. Pass some of those, as in "
            f"season={periods[0]}, or use monthly records."
        )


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
        if not _missing_months(_filled_points(record, _CELLS_PROBED), step, year.months):
            continue
        places = _filled_points(record, record.values.size)
        missing = _missing_months(places, step, year.months)
        if year.season:
            missing &= {month for own in year.season for month in (own, (own - 2) % 12 + 1)}
        if missing:
            held = sorted(_months_visited(places, year.months))
            return (
                f"{record.label} holds only the months {held}. A sample counts only if its past "
                "is there too, so the first of those months are never predicted. Pass the whole "
                f"year, and season={list(year.season or held)}."
            )
    return None


def _months_visited(places: Floats, months: Callable[[Floats], Floats]) -> set[int]:
    return set((np.flatnonzero(np.bincount(months(places).astype(np.int64))) + 1).tolist())


def _missing_months(places: Floats, step: float, months: Callable[[Floats], Floats]) -> set[int]:
    """The months that a grid with this step in months visits, and the places clearly never do."""
    steps = 12 * _FEWEST_YEARS / step
    # Where no two samples are neighbours, the record is merely coarser than the grid.
    if not places.size or np.ptp(places) < steps or not (abs(np.diff(places)) == 1).any():
        return set()
    held = _months_visited(places, months)
    if len(held) == 12 or places.size < 4 * len(held) or len(held) > _MANY_STEPS * step:
        return set()
    return _months_visited(places.min() + np.arange(steps), months) - held


def _filled_points(record: Placed, cells: int) -> Floats:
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
