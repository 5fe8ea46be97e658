"""Which seasonal cycle a record's sampling can show."""

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.kernels.seasonal_fit import Cycle
from xr_granger.timeaxis.parse import dates
from xr_granger.timeaxis.parse.axis import Axis

# Up to this many samples a year, each season has its own mean. Beyond, the cycle is smooth.
_MOST_SEASONS = 24
_MOST_HARMONICS = 6
_FEWEST_YEARS = 2


def in_years(axis: Axis) -> Floats:
    """Time in years of the record's own calendar, or as it stands if it has no unit."""
    if axis.has_dates and not (axis.by_period or axis.slots):
        return dates.count(axis.coord.values, "years")
    return np.asarray(axis.times) * (axis.years_in(axis.unit.label) if axis.unit else 1.0)


def cycle_of(axis: Axis, years: Floats) -> Cycle:
    steps = np.diff(np.sort(years))
    steps = steps[steps > 0]
    if axis.unit is None or not steps.size:
        return Cycle()
    even = axis.spacing
    step = even.step * axis.years_in(axis.unit.label) if even else float(np.median(steps))
    # Sparse samples show the seasons only if their dates are known to the day.
    if step > 0.9 and (even or not axis.has_dates):
        return Cycle()
    span = np.nanmax(years) - np.nanmin(years) + step
    if span < _FEWEST_YEARS - 0.01:
        raise ValueError(
            f"{axis.record} covers {span:.2g} years, which is too short to tell its seasonal "
            f"cycle from the rest. Use at least {_FEWEST_YEARS} years, or do without anomalies."
        )
    seasons = round(1 / step)
    if even and seasons <= _MOST_SEASONS and abs(seasons * step - 1) * span < step / 4:
        return Cycle(seasons=seasons)
    return Cycle(harmonics=min(max(seasons // 2, 1), _MOST_HARMONICS))
