"""Years cut into a fixed number of nearly equal slots: dekads, pentads, satellite composites.

Counted as if all slots had their nominal length, such dates are evenly spaced.
"""

from dataclasses import dataclass

import numpy as np

from xr_granger.core.arrays import Array, Floats
from xr_granger.timeaxis.parse import dates
from xr_granger.timeaxis.parse.spacing import even_spacing
from xr_granger.timeaxis.parse.units import SECONDS_PER_DAY

_FEWEST_STAMPS = 6


@dataclass(frozen=True)
class Slots:
    """Slots of ``days``, of which the last in each month or year takes up what is left."""

    days: int
    per_year: int
    restart: str
    """Whether slots start afresh with "months" or with "years"."""
    fixed_dates: bool = False
    """Whether 29 February lengthens its slot, so that later slots keep their dates."""
    from_stamp: bool = False
    """Whether a sample begins at its stamp, as Aqua's do eight days after Terra's."""
    early: int = 0
    """By how many days the slots after a month's first begin early."""

    @property
    def step(self) -> float:
        return self.days * SECONDS_PER_DAY

    @property
    def year(self) -> float:
        """The nominal length of a year in seconds."""
        return self.per_year * self.step

    def nominal(self, seconds: Floats, like: Array) -> Floats:
        """Seconds since 1970 as nominal seconds since year 0."""
        ends = dates.dates_at(np.array([np.nanmin(seconds), np.nanmax(seconds)]), "seconds", like)
        years = dates.count(ends, "years")
        return np.asarray(np.interp(seconds, *self._edges(years, like)))

    def actual(self, nominal: Floats, like: Array) -> Floats:
        """The inverse of `nominal`."""
        return np.asarray(np.interp(nominal, *self._edges(nominal / self.year, like)[::-1]))

    def _edges(self, years: Floats, like: Array) -> tuple[Floats, Floats]:
        """Where the slots begin in and around these years, in actual and in nominal seconds."""
        first, last = np.floor(np.nanmin(years)) - 1, np.ceil(np.nanmax(years)) + 1
        months = dates.seconds_at(np.arange(12 * first, 12 * last), "months", like)
        if self.restart == "months":
            edges = months[:, None] + self.step * np.arange(self.per_year // 12)
            edges[:, 1:] -= self.early * SECONDS_PER_DAY
        else:
            edges = months[::12, None] + self.step * np.arange(self.per_year)
        if self.fixed_dates:
            leap_day = np.maximum(months[2::12] - months[::12] - 59 * SECONDS_PER_DAY, 0)
            edges += leap_day[:, None] * (self.days * np.arange(self.per_year) >= 59)
        return edges.ravel(), first * self.year + self.step * np.arange(edges.size)


_KINDS = (
    Slots(10, 36, "months"),
    Slots(15, 24, "months"),
    Slots(15, 24, "months", early=1),
    Slots(5, 72, "months"),
    Slots(5, 73, "years", fixed_dates=True),
    Slots(5, 73, "years"),
    Slots(7, 52, "years"),
    Slots(4, 92, "years", from_stamp=True),
    Slots(8, 46, "years", from_stamp=True),
    Slots(16, 23, "years", from_stamp=True),
)


def find_slots(
    stamps: Array, seconds: Floats, expected: Slots | None = None
) -> tuple[Slots, Floats] | None:
    """The slots that hold one stamp each, always at the same place, and the stamps' even times.

    Stamps with one fixed step need none, unless they are ``expected`` to share another record's.
    """
    intervals = np.diff(np.sort(seconds))
    if seconds.size < _FEWEST_STAMPS or not intervals.min() > 0:
        return None
    typical = np.median(intervals)
    if expected is None and not (intervals % typical).any():
        return None
    kinds = (kind for kind in _KINDS if expected is None or kind.per_year == expected.per_year)
    for slots in (kind for kind in kinds if abs(typical / kind.step - 1) < 0.15):
        index = np.floor(slots.nominal(seconds, stamps) / slots.step + 1e-9)
        if (spacing := even_spacing(index)) is None or spacing.step != 1:
            continue
        start, stop = (slots.actual((index + end) * slots.step, stamps) for end in (0, 1))
        for share, slack in ((0, 0.1), (1, 0.1), (0.5, 1.01)):
            if np.ptp(seconds - start - share * (stop - start)) <= slack * SECONDS_PER_DAY:
                within = np.median((seconds - start) / (stop - start))
                return slots, (index + within) * slots.step
    return None


def years_ce(stamps: Array) -> Floats | None:
    """Evenly spaced decimal years for dates that lie in slots; None for any others."""
    found = find_slots(stamps, dates.count(stamps, "seconds"))
    return None if found is None else found[1] / found[0].year
