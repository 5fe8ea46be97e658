"""Tables of years by twelve months, as one monthly series."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.io.tables.containers import Column, Options, Table, has_fractions
from xr_granger.io.tables.headings import words
from xr_granger.io.tables.missing_codes import without_codes
from xr_granger.io.tables.times.calendar_words import INITIALS, month_number, season_month
from xr_granger.io.tables.times.chronology import (
    Chronology,
    find_chronology,
    find_column,
    time_candidates,
)
from xr_granger.io.tables.times.time_unit import LATEST_YEAR, given_unit
from xr_granger.timeaxis.parse.units import YEARS_CE

_NUMBERED = re.compile(r"(.*?)[ _]?(0?[1-9]|1[0-2])")
_MONTH_WORD = re.compile(r"m|mo|mon|month|x|v")
_FIRST_INSTRUMENTS = 1500
_WATER_YEAR = re.compile(r"\b(?:wy|water|hydro\w*)\b")


def date_table(table: Table, options: Options) -> tuple[Table, Chronology]:
    """A table with the time of each row, after stacking any columns of months."""
    named = _named_months(table.columns, numbered=bool(options.monthly))
    series = named or (_unnamed_months(table, options) if options.monthly is not False else {})
    if not series:
        chronology = find_chronology(table, options)
        check_monthly(chronology, options)
        return table, chronology
    if options.missing is None:
        for months in series.values():
            _mask_future_months(months)
    yearly = _years_of_rows(table, series, options)
    if named and not options.monthly:
        return table, yearly
    if has_fractions(yearly.years):
        raise ValueError(
            f"monthly=True needs one row for each whole year, which {yearly.columns[0].name!r} "
            "does not give. Open the file without it."
        )
    years = yearly.years[:, None] + _offsets(next(iter(series.values())), yearly.columns[0])
    columns = [_stack_months(name, members, table) for name, members in series.items()]
    monthly = Chronology(years.ravel(), yearly.columns, "years by months")
    return replace(table, columns=columns), monthly


def _years_of_rows(table: Table, series: dict[str, list[Column]], options: Options) -> Chronology:
    """The year stands before the months. A "YEAR" after them is their mean or their sum."""
    months = {column for columns in series.values() for column in columns}
    rest = [column for column in table.columns if column not in months]
    if options.time is not None or not rest:
        return find_chronology(table, options)
    first = min(month.position for month in months)
    before = [column for column in rest if column.position < first]
    bare = [column for column in before if not column.heading]
    if time_candidates(before):
        return find_chronology(replace(table, columns=before), options)
    if not bare and (time_candidates(rest) or not options.monthly):
        return find_chronology(replace(table, columns=rest), options)
    year = bare[-1] if bare else rest[0]
    headed = replace(year, name="year", heading=f"{year.heading} year".strip())
    read = find_chronology(replace(table, columns=[headed]), options)
    return replace(read, columns=(year,))


def _mask_future_months(months: Sequence[Column]) -> None:
    """The rest of the last year is sometimes filled with -1, where all else is positive."""
    values = np.column_stack([month.values for month in months]).ravel()
    future = np.logical_and.accumulate(values[::-1] == -1)[::-1]
    if not (values[~future] <= 0).any():
        for month, blank in zip(months, future.reshape(-1, 12).T, strict=True):
            month.values = np.where(blank, np.nan, month.values)


def check_monthly(chronology: Chronology, options: Options) -> None:
    """Refuse `monthly=True` for a record that has neither columns nor rows for the months."""
    if options.monthly and not has_fractions(chronology.years):
        raise ValueError(
            "monthly=True needs a column for each of the twelve months, and found none. "
            "Open the file without it."
        )


def _named_months(columns: Sequence[Column], numbered: bool) -> dict[str, list[Column]]:
    """January to December of each series, by what their headings say besides the month."""
    for read in (_by_name, _by_season, _by_number)[: 2 + numbered]:
        found: dict[str, dict[int, Column]] = defaultdict(dict)
        for column in columns:
            stem, month = read(column.name)
            if month:
                found[stem].setdefault(month, column)
        if series := {
            stem: [months[month] for month in sorted(months)]
            for stem, months in found.items()
            if len(months) == 12
        }:
            return series
    initials = "".join(c.heading.lower() if len(c.heading) == 1 else " " for c in columns)
    start = initials.find(INITIALS)
    return {"": list(columns[start : start + 12])} if start >= 0 else {}


def _by_name(name: str) -> tuple[str, int | None]:
    pieces = re.split(r"[ _.]+", name)
    for end in (-1, 0):
        if month := month_number(pieces[end]):
            return " ".join(pieces[1:] if end == 0 else pieces[:-1]), month
    return "", None


def _by_season(name: str) -> tuple[str, int | None]:
    return "", season_month(name)


def _by_number(name: str) -> tuple[str, int | None]:
    if not (found := _NUMBERED.fullmatch(name)) or found[1] == "column" or found[1][-1:].isdigit():
        return "", None
    return "" if _MONTH_WORD.fullmatch(found[1].lower()) else found[1], int(found[2])


def _unnamed_months(table: Table, options: Options) -> dict[str, list[Column]]:
    """Twelve columns without headings after one of years, and perhaps their mean or sum."""
    year, *others = table.columns
    if len(others) < 12 or any(column.heading or column.dates for column in others):
        return {}
    if not options.monthly:
        steps, known = np.diff(year.values), year.values[np.isfinite(year.values)]
        yearly = steps.size and np.median(steps) == 1 and (steps != 0).all() and not any(known % 1)
        calendar = yearly and known.max() <= LATEST_YEAR
        # With time= among unheaded columns, the others are expected to stay separate.
        clearly_years = calendar and options.time is None and known.max() > _FIRST_INSTRUMENTS
        if not (clearly_years or (calendar and year.heading)):
            return {}
        if given_unit(options.time_units) not in (None, YEARS_CE):
            return {}
    if options.time is not None and find_column(table.columns, options.time) is not year:
        return {}
    fits = len(others) == 12 or (len(others) == 13 and (options.monthly or _ends_in_total(others)))
    return {"": others[:12]} if fits else {}


def _ends_in_total(columns: Sequence[Column]) -> bool:
    values = np.array([without_codes(column.values, column.missing, None) for column in columns])
    values = values[:, np.isfinite(values).all(axis=0)]
    if not values.size:
        return False
    slack = 0.05 * values[:12].std()
    totals = (values[12], values[12] / 12)
    return any(np.median(np.abs(values[:12].mean(axis=0) - total)) <= slack for total in totals)


def _offsets(months: Sequence[Column], year: Column) -> Floats:
    """Each month's place in its row's year. Those before January belong to the year before."""
    early = np.array([month.position < months[0].position for month in months])
    alphabetical = sorted(months, key=lambda m: m.position) == sorted(months, key=lambda m: m.name)
    if alphabetical:
        early[:] = False
    if early.any() and not _WATER_YEAR.search(words(year.heading)):
        first = min(months, key=lambda month: month.position)
        raise ValueError(
            f"the rows begin with {first.name!r}, so their months lie in two calendar years. If "
            f"{year.name!r} is the year in which a row ends, head it 'water year'."
        )
    return np.asarray(np.arange(12) / 12 - early)


def _stack_months(name: str, months: Sequence[Column], table: Table) -> Column:
    title = table.preamble.partition("\n")[0].strip("#% ")
    return Column(
        name or table.series or "value",
        np.column_stack([month.values for month in months]).ravel(),
        unit=months[0].unit,
        description=months[0].description or " ".join(title.split()),
        missing=months[0].missing,
        unreadable=[cell for month in months for cell in month.unreadable],
    )
