"""Which column of a dating table holds the calendar ages, and in what unit."""

import re
from collections.abc import Sequence

import numpy as np

from xr_granger.core.arrays import Bools, Floats
from xr_granger.io.tables.containers import Column, Options, Table
from xr_granger.io.tables.dating.errors import is_error
from xr_granger.io.tables.dating.rows import column_like, row_numbers, rows_saying
from xr_granger.io.tables.headings import is_derived, names_a_time, words
from xr_granger.io.tables.missing_codes import times_without_codes
from xr_granger.io.tables.times.chronology import choose_a_column, is_radiocarbon, named_column
from xr_granger.io.tables.times.time_unit import (
    UnclearUnitError,
    given_unit,
    own_unit,
    trend_between,
)
from xr_granger.io.warning import warn
from xr_granger.timeaxis.parse.units import TimeUnit, has_origin

_FINAL = re.compile(r"\b(?:corr|cal(?:ib\w*|endar|bp|age|yr\w*|ka\w*)?\b)")
_CARBON = r"\b(?:14 ?c|c[ -]?14|radiocarbon|conventional)|¹⁴c"
CALIBRATE = (
    "Radiocarbon years are no calendar years. Calibrate the dates first, with a program such as "
    "OxCal, CALIB or rintcal, and give each one's mean in 'cal yr BP' and its standard deviation."
)


def age_candidates(columns: Sequence[Column]) -> list[Column]:
    """The columns that name an age or a year, and not its error."""
    plain = [c for c in columns if c.dates is None and not (is_error(c) or is_derived(c.heading))]
    return [column for column in plain if names_a_time(column.heading) or has_origin(column.unit)]


def age_column(table: Table, key: str | int | None, options: Options) -> Column:
    """The column that `age=` names, or else the ages that have been corrected or calibrated."""
    if key is not None:
        return named_column(table.columns, "age", key)
    named = age_candidates(table.columns)
    if not named:
        raise choose_a_column("no heading names an age", table.columns, keyword="age")
    usable = [column for column in named if not is_radiocarbon(column)] or named
    best = [column for column in usable if _is_final(column)] or usable
    # One set of ages is often given twice, from two origins, of which only one may be named.
    alike = [c for c in dict.fromkeys(best + usable) if _same_dates(c, best[0], options)]
    if not set(best) <= set(alike):
        raise choose_a_column("several columns could be the ages", best, keyword="age")
    if len(alike) > 1 and options.time_units:
        # The unit that was passed fits only one of them.
        alike = [c for c in alike if _unit(c, options) == given_unit(options.time_units)] or best
        if len(alike) > 1 and not np.array_equal(alike[0].values, alike[1].values, equal_nan=True):
            raise choose_a_column("time_units= may describe several columns", alike, keyword="age")
    return next((column for column in alike if _unit(column, options)), alike[0])


def ages_of(column: Column, options: Options) -> Floats:
    """The numbers of a column of ages, with NaN for its missing-value codes."""
    return times_without_codes(column.values, column.missing, options.missing)


def age_unit(table: Table, age: Column, depths: Floats, options: Options) -> TimeUnit:
    """The unit that is passed or stated, or else the one that the table's program prescribes."""
    if unit := given_unit(options.time_units) or _unit(age, options):
        return unit
    sisal = words(age.heading) == "corr age" and column_like(table, "corr age uncert pos")
    # SISAL's workbooks, unlike its database, may count from any year.
    sisal_database = sisal and not column_like(table, "modern reference")
    if sisal_database or column_like(table, "cc|cal curves?"):
        return TimeUnit("years", 1950.0, backward=True)
    ages = ages_of(age, options)
    return own_unit(age, ages, trend_between(depths, ages), table.preamble)


def check_calendar_ages(table: Table, age: Column, kept: Bools, options: Options) -> None:
    """Refuse radiocarbon ages that have not been calibrated, and warn of uncorrected ones."""
    label = words(f"{age.heading} {age.unit} {age.description}")
    calibrated = _FINAL.search(f"{label.replace('corr', '')} {words(options.time_units or '')}")
    if re.search(rf"{_CARBON}|\buncal", label) and not calibrated:
        raise ValueError(f"{age.name!r} holds uncalibrated radiocarbon ages. {CALIBRATE}")
    raw = rows_saying(table, r"\b(?:not |un)calibrated")
    if curves := column_like(table, "cc|cal curves?"):
        raw |= [not re.fullmatch(r"0(?:[.,]0*)?|normal|none", c, re.I) for c in curves.cells]
    elif not calibrated and not _is_final(age):
        raw |= rows_saying(table, _CARBON)
    if (raw & kept).any() and not _FINAL.search(label.replace("corr", "")):
        raise ValueError(
            f"{row_numbers(raw & kept)} of {age.name!r}: uncalibrated radiocarbon. {CALIBRATE}"
        )
    if calibrated or curves or _is_final(age):
        return
    remedy = "If they are calendar ages, say so with a unit like time_units='cal yr BP'."
    headings = [words(c.heading) for c in sorted([*table.columns, *table.texts], key=_position)]
    if headings[:4] == ["lab id", "age", "error", "depth"]:
        raise ValueError(
            f"in Bacon's layout without a column 'cc', the ages are uncalibrated radiocarbon. "
            f"{CALIBRATE} {remedy}"
        )
    if re.search(_CARBON, f"{table.preamble} {table.notes} {table.attrs.get('citation')}", re.I):
        warn(f"The notes speak of radiocarbon, and {age.name!r} may need calibrating. {remedy}")
    if is_radiocarbon(age):
        warn(f"The ages in {age.name!r} seem uncorrected, but are taken as calendar ages.")


def _position(column: Column) -> int:
    return column.position


def _is_final(column: Column) -> bool:
    return _FINAL.search(words(f"{column.heading} {column.unit}")) is not None


def _unit(column: Column, options: Options) -> TimeUnit | None:
    """The unit, if the column's own labels spell out its origin or its scale."""
    ages = ages_of(column, options)
    try:
        # As if the numbers rose with depth, so that a bare "year" is not yet taken for CE.
        return own_unit(column, ages, 1, "") if np.isfinite(ages).any() else None
    except UnclearUnitError:
        return None


def _same_dates(one: Column, other: Column, options: Options) -> bool:
    """Whether two columns differ only in their origin and direction, and by rounding."""
    first, second = ages_of(one, options), ages_of(other, options)
    known = np.isfinite(first)
    if one is other or (known != np.isfinite(second)).any() or known.sum() < 2:
        return one is other
    slack = min(1.01, 0.01 * np.ptp(first[known]))
    return any(np.ptp((first + sign * second)[known]) <= slack for sign in (1, -1))
