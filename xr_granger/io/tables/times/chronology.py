"""Which columns hold the time, and what they say in years CE."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.io.tables.containers import Column, Options, Table, has_fractions, listing
from xr_granger.io.tables.headings import find_depth, is_derived, names_a_time, split_heading, words
from xr_granger.io.tables.missing_codes import times_without_codes, without_codes
from xr_granger.io.tables.times import dates
from xr_granger.io.tables.times.date_parts import complete_date, complete_years
from xr_granger.io.tables.times.time_unit import (
    LATEST_YEAR,
    UNIT_EXAMPLES,
    UnclearUnitError,
    check_given,
    given_unit,
    own_unit,
    trend_between,
)
from xr_granger.timeaxis.parse.dates import Parts
from xr_granger.timeaxis.parse.units import YEARS_CE, TimeUnit, has_origin, names_an_age, parse_unit

_AGREEMENT = 1.01  # Years between two columns that give one chronology, rounding allowed for.
_MOST_CHRONOLOGIES = 12
_LEADING_COLUMNS = 4
_FIRST_INSTRUMENTS = 1600
_PER_YEAR = (12, 24, 36, 52.18, 73, 365.25)
_FURTHEST_DATE = 250_000
_ON_DEPTH = (
    'Open the record on its depths with axis="depth" and date it with .granger.age_model(dates), '
    "or pass a file of age models as ensemble="
)
_RADIOCARBON = re.compile(r"14 ?c\b|\bc ?14|radiocarbon|uncal|uncorr|conventional")


@dataclass(frozen=True)
class Chronology:
    """The time of each row, or its depth where that is to be the axis."""

    years: Floats
    columns: tuple[Column, ...]
    """The time column, and any that gave the month, the day or the hour."""
    read_as: str


def time_candidates(columns: Sequence[Column]) -> list[Column]:
    """The columns most like a time axis: by name, else by unit or content, else a leading "t"."""
    plain = [c for c in columns if not is_derived(c.heading) and "error:" not in c.description]
    plain = [column for column in plain if not column.label]
    # Beside a full column of dates, one that is mostly blank is a remark on a few rows.
    filled = [column for column in plain if _is_mostly_filled(column)]
    if any(column.dates is not None for column in filled):
        plain = filled
    named = [c for c in plain if names_a_time(c.heading)]
    calibrated = [c for c in named if not is_radiocarbon(c)]
    return (
        calibrated
        or [
            c
            for c in plain
            if c.dates is not None or (has_origin(c.unit) and not is_derived(c.unit))
        ]
        or named
        or [c for c in plain if names_a_time(c.description.partition(",")[0][:40])]
        or [c for c in plain if c.name == "t" or (c.name == "T" and c is columns[0])]
    )


def _is_mostly_filled(column: Column) -> bool:
    if column.dates is not None:
        sample = column.dates[:: len(column.dates) // 1000 + 1]
        return 2 * sample.count("") < len(sample)
    return bool(np.isfinite(column.values).mean() > 0.5)


def find_column(columns: Sequence[Column], key: str | int) -> Column | None:
    """The column with this position, name or heading; letter case counts only if it has to."""
    if not isinstance(key, str):
        return next((column for column in columns if column.position == key), None)
    for form in (str.strip, words):
        found = [c for c in columns if form(key) in (form(c.name), form(c.heading))]
        if exact := [column for column in found if column.name == key]:
            return exact[0]
        if len(found) == 1:
            return found[0]
    return next((column for column in columns if key == f"column_{column.position}"), None)


def named_column(columns: Sequence[Column], keyword: str, key: str | int) -> Column:
    """The column that a keyword names, or an error that lists the choices."""
    column = find_column(columns, key)
    if column is None:
        cause = f"{keyword}={key!r} names no single column of numbers or dates"
        raise choose_a_column(cause, columns, keyword=keyword)
    return column


def find_chronology(table: Table, options: Options) -> Chronology:
    """The times of a table's rows, or an error that says which keyword would settle them."""
    if options.time is not None:
        column = named_column(table.columns, "time", options.time)
        unit = given_unit(options.time_units)
        if _is_depth(column) and not (unit and unit.backward):
            raise ValueError(
                f"time={options.time!r} names a depth, which does not run forward as time does. "
                f"{_ON_DEPTH}."
            )
        return read_times(column, table, options)
    candidates = time_candidates(table.columns)
    unheaded = _unheaded_date(table, candidates, options)
    if not candidates and not unheaded:
        headed = any(column.heading for column in table.columns)
        cause = "no heading names a time or an age" if headed else "the table has no header"
        others = [column for column in table.columns if not _is_depth(column)]
        if len(others) < len(table.columns):
            cause += f". {_ON_DEPTH}. Or else a time stands under another heading"
        raise choose_a_column(cause, others, f", with its unit, such as {UNIT_EXAMPLES}")
    if unheaded and not candidates:
        return read_times(unheaded.columns[0], table, options) if options.time_units else unheaded
    if len(candidates) == 1 and not unheaded:
        return read_times(candidates[0], table, options)
    return _one_chronology(candidates, unheaded, table, options)


def _is_depth(column: Column) -> bool:
    timed = names_a_time(column.heading) or has_origin(column.unit)
    return find_depth([column]) is not None and not timed


def _unheaded_date(table: Table, named: Sequence[Column], options: Options) -> Chronology | None:
    """Dates that no heading announces, in the first columns: their numbers can be nothing else."""
    for column in table.columns[:_LEADING_COLUMNS]:
        if column in named or column.label or (named and column.heading and column.dates is None):
            continue
        if _is_depth(column):
            continue
        values = column.values[np.isfinite(column.values)]
        in_years = values.size > 2 and values.min() > -LATEST_YEAR and values.max() >= 100
        packed = dates.parts_of_digits(values) if values.size > 2 else None
        if not (column.dates is not None or packed or (in_years and values.max() <= LATEST_YEAR)):
            continue
        try:
            read = read_times(column, table, replace(options, time_units="yr CE"))
        except ValueError:
            if named:
                continue
            raise
        if read.read_as == "dates" or _steps_through_years(values):
            return read
    return None


def _steps_through_years(values: Floats) -> bool:
    """Whether numbers go by months or days, as neither ages nor depths do."""
    steps = np.diff(values)
    if values.min() < _FIRST_INSTRUMENTS or not np.median(steps) > 0:
        return False
    step = steps[steps < 1.5 * np.median(steps)].mean()
    return bool(np.isclose(step * np.array(_PER_YEAR), 1, rtol=0.015).any())


def _one_chronology(
    candidates: Sequence[Column], unheaded: Chronology | None, table: Table, options: Options
) -> Chronology:
    """Several time columns are no ambiguity if all that can be read agree."""
    readable = [unheaded] if unheaded else []
    for column in islice(candidates, _MOST_CHRONOLOGIES):
        try:
            readable.append(read_times(column, table, replace(options, time_units=None)))
        except UnclearUnitError:
            continue
    # A "time" that gave the hour of a date is no alternative to it.
    used = {column for read in readable for column in read.columns[1:]}
    readable = [read for read in readable if read.columns[0] not in used]
    if readable:
        best = max(readable, key=lambda read: _precision_rank(read, candidates))
        if all(_agree(best.years, other.years) for other in readable):
            if options.time_units is None:
                return best
            wanted = parse_unit(options.time_units)
            for read in (best, *readable):
                if (YEARS_CE if read.read_as == "dates" else parse_unit(read.read_as)) == wanted:
                    return read
    if len(candidates) == 1:
        return read_times(candidates[0], table, options)
    raise choose_a_column("several columns could be the time", candidates)


def _precision_rank(read: Chronology, candidates: Sequence[Column]) -> tuple[int, ...]:
    """The finest times, and among equals those with the least rounding in them."""
    detail = np.unique(read.years[np.isfinite(read.years)].round(6)).size
    name = split_heading(read.columns[0].heading)[0]
    distinct = sum(split_heading(column.heading)[0] == name for column in candidates) <= 1
    # Decimal years are precise enough for months, but not for days.
    return detail, len(read.columns) > 2, distinct, read.read_as == "years CE", len(read.columns)


def _agree(one: Floats, other: Floats) -> bool:
    if one.shape != other.shape:
        return False
    differences = np.abs(one - other)
    return bool(np.isfinite(differences).any() and np.nanmax(differences) <= _AGREEMENT)


def choose_a_column(
    cause: str, columns: Sequence[Column], also: str = "", keyword: str = "time"
) -> ValueError:
    """An error that lists the columns as values of a keyword."""
    choices = listing(f"{keyword}={column.name!r}  ({column.summary()})" for column in columns)
    return ValueError(f"{cause}. Pass one of these{also}:{choices}")


def read_times(column: Column, table: Table, options: Options) -> Chronology:
    """Convert one column to years CE, with the parts of its dates that other columns hold."""
    if column.dates is not None:
        return _of_parts(dates.parts_of_text(column.dates, options.dayfirst), column, table)
    values = times_without_codes(column.values, column.missing, options.missing)
    if not np.isfinite(values).any() or column.label:
        example = f", only cells like {column.unreadable[0]!r}" if column.unreadable else ""
        raise UnclearUnitError(
            f"the time column {column.name!r} holds no plain numbers{example}. "
            "Correct it, or pass another as time=."
        )
    counted = dates.years_of_offsets(values, options.time_units or column.unit, column.calendar)
    if counted is not None:
        return Chronology(counted, (column,), "dates")
    if unit := given_unit(options.time_units):
        check_given(column, values, str(options.time_units))
    if (
        values.ndim == 1
        and _may_be_packed(column, unit)
        and (parts := dates.parts_of_digits(values))
    ):
        return _of_parts(parts, column, table)
    unit = unit or own_unit(column, values, _depth_trend(values, table, options), table.preamble)
    years = unit.to_years_ce(values)
    whole = unit.label == "years" and years.ndim == 1 and not has_fractions(years)
    if whole and np.nanmax(np.abs(years)) < _FURTHEST_DATE:
        parts, others = complete_years(years, column, table)
        if others:
            return Chronology(dates.years_of_parts(parts), (column, *others), "dates")
    return Chronology(years, (column,), unit.text)


def _of_parts(parts: Parts, column: Column, table: Table) -> Chronology:
    parts, others = complete_date(parts, column, table)
    return Chronology(dates.years_of_parts(parts), (column, *others), "dates")


def _may_be_packed(column: Column, given: TimeUnit | None) -> bool:
    """Whether nothing speaks against reading 195001 as January 1950."""
    if given is not None:
        return given == YEARS_CE
    stated = [parse_unit(text) for text in (column.unit, column.heading)]
    calendar = all(unit == YEARS_CE or unit.origin is None for unit in stated if unit)
    return calendar and not names_an_age(column.heading)


def _depth_trend(values: Floats, table: Table, options: Options) -> int:
    """+1 if values clearly rise with the table's depth, -1 if they clearly fall, else 0."""
    depth = find_depth(table.columns)
    if depth is None or depth.values.shape != values.shape:
        return 0
    return trend_between(
        np.abs(without_codes(depth.values, depth.missing, options.missing)), values
    )


def is_radiocarbon(column: Column) -> bool:
    """Whether a column holds radiocarbon or other uncorrected ages, which are no calendar years."""
    spelled = words(f"{column.heading} {column.unit}")
    return bool(_RADIOCARBON.search(spelled)) and not re.search(r"\bcal", spelled)
