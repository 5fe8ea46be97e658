"""Completing a date from the columns beside it: by their headings, or by how they count."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from xr_granger.core.arrays import Bools, Floats
from xr_granger.io.tables.containers import Column, Table, has_fractions
from xr_granger.io.tables.headings import words
from xr_granger.io.tables.times.dates import position
from xr_granger.timeaxis.parse.dates import Parts
from xr_granger.timeaxis.parse.units import parse_unit

Found = dict[str, tuple[Column, Floats]]


@dataclass(frozen=True)
class _Rule:
    """How a column may give one part of a date."""

    part: str
    after: tuple[str, ...]
    """The finest part that is known, for this one to follow."""
    low: int
    high: int
    headings: str = ""
    """Headings that leave no doubt."""
    if_tied: str = ""
    """Headings that measurements bear too. They count where they put tied rows in order."""


_DAYS = "day|dy|dd|tag|jour|d[ií]a|dag"
_RULES = (
    _Rule(
        "month", ("year",), 1, 12, "months?|mon|mth|monat|mois|mes|maand", "mo|mm|mn|m|seas(?:on)?"
    ),
    _Rule("day", ("month",), 1, 31, f"{_DAYS}|day of month|dom", "d|da|days"),
    _Rule(
        "yday",
        ("year",),
        1,
        366,
        if_tied=f"{_DAYS}|days|d|doy|ddd|jd|[jy] ?day|julian(?: day)?"
        "|day ?of ?(?:the )?(?:year|yr)",
    ),
    _Rule("hour", ("day", "yday"), 0, 24, "hour|hh|stunde|heure|hora|uur", "hours|hrs?|h|time|utc"),
    _Rule("minute", ("hour",), 0, 59, "minutes?|mm|mn|mi", "min"),
    _Rule("second", ("minute",), 0, 59, "seconds?|ss", "sec|s"),
)
# Numbered periods of the year, with the part that they give, their number and their length.
_PERIODS = {"quarter|qtr|q": ("month", 4, 3), "week|wk": ("yday", 53, 7), "pentad": ("yday", 73, 5)}
_SHORT_FOR_MONTH = ("mo", "mm", "mn")
_DEKAD = re.compile(r"dekade?s?|dek")
_CLOCK_HEADING = re.compile(
    r"|.*\b(?:time|hour|hh ?mm|hrmn|clock|utc|gmt|uhrzeit|zeit|heure|hora)\b.*"
)
_FILLER = re.compile(r"\b(?:nu|no|nr|num|number|obs|utc|gmt|local|lst)\b")
_NO_DATE = re.compile(
    r"\b(?:id|no|site|station|core|tree|plot|sample|member|run|rep\w*|depth|level|layer|zone)\b"
)
# The ways in which a date goes on in the columns to the right, the shortest first.
_CLOCKS = (("hour",), ("hour", "minute"), ("hour", "minute", "second"))
_CHAINS = {
    "year": [
        *(("month",), ("yday",), ("month", "day")),
        *((*day, *clock) for clock in _CLOCKS for day in (("month", "day"), ("yday",))),
    ],
    "month": [("day",), *(("day", *clock) for clock in _CLOCKS)],
    "day": _CLOCKS,
    "yday": _CLOCKS,
    "hour": [("minute",)],
}
_RULE_OF = {rule.part: rule for rule in _RULES}
_MOSTLY = 0.9
_FEW_TIES = 0.02


def complete_date(parts: Parts, base: Column, table: Table) -> tuple[Parts, list[Column]]:
    """The parts with all that other columns add, and those columns."""
    parts, used = dict(parts), [base]
    # A date of midnight says nothing of the hour.
    if not any(np.nansum(parts[key]) for key in _CLOCKS[-1] if key in parts):
        parts = {key: values for key, values in parts.items() if key not in _CLOCKS[-1]}
    free = [
        column
        for column in table.columns
        if column is not base and column.values.shape == base.values.shape and column.dates is None
    ]
    while (finest := _finest(parts)) and free:
        tied = _tied(stamps := position(parts))
        found = _by_heading(parts, base, stamps, tied, free)
        # A "day" that stays below 32 is more likely that of a month whose heading is unknown.
        doubtful = "yday" in found and np.nanmax(found["yday"][1]) < 32
        if (doubtful or not found) and tied.mean() > _FEW_TIES:
            found = _by_counting(parts, finest, used, free) or found
        if not found:
            break
        for part, (column, values) in found.items():
            # An event of unknown month keeps its year; a year's total among its months has no date.
            parts[part] = np.where(np.isnan(values) & ~tied, _RULE_OF[part].low, values)
            if column in free:
                used.append(column)
                free.remove(column)
        if "month" in found:
            later = parts["month"] > 12
            parts |= {"year": parts["year"] + later, "month": parts["month"] - 12 * later}
    return parts, used[1:]


def complete_years(years: Floats, base: Column, table: Table) -> tuple[Parts, list[Column]]:
    """As `complete_date`, for years that may be written only on their first row."""
    written = np.isfinite(years)
    if written[0] and written.mean() < 0.5:
        repeated = years[written][np.cumsum(written) - 1]
        parts, others = complete_date({"year": repeated}, base, table)
        if others and (np.diff(position(parts)) > 0).all():
            return parts, others
    return complete_date({"year": years}, base, table)


def _finest(parts: Parts) -> str | None:
    """The last part so far; None if its fractions leave no room for another."""
    finest = next(key for key in (*reversed(_RULE_OF), "year") if key in parts)
    return None if has_fractions(parts[finest]) else finest


def _tied(stamps: Floats) -> Bools:
    steps = np.diff(stamps)
    if (steps >= 0).all() or (steps <= 0).all():
        return np.asarray(np.r_[False, steps == 0] | np.r_[steps == 0, False])
    _, group, sizes = np.unique(stamps, return_inverse=True, return_counts=True)
    return np.asarray((sizes[group] > 1) & np.isfinite(stamps))


def _by_heading(
    parts: Parts, base: Column, stamps: Floats, tied: Bools, free: Sequence[Column]
) -> Found:
    finest = _finest(parts) or ""
    dated, ties = np.isfinite(parts["year"]), tied.mean() > _FEW_TIES
    names = [" ".join(_FILLER.sub("", words(column.name)).split()) for column in free]
    for rule in (rule for rule in _RULES if finest in rule.after):
        for column, name in zip(free, names, strict=True):
            if column.label:
                values = _of_labels(column, rule.part, parts["year"], ties)
            elif re.fullmatch(rule.headings, name or "?") or (
                re.fullmatch(rule.if_tied, name or "?")
                and (
                    _orders_ties(name, column.values, stamps, tied)
                    or (name in _SHORT_FOR_MONTH and _is_beside_year(column, base))
                )
            ):
                values = _in_range(column.values, rule, dated)
                if name.startswith("seas") and values is not None:
                    values = 3 * values - 2 if np.nanmax(values) == 4 else None
            else:
                values = _of_periods(column.values, name, rule.part) if ties else None
            if values is None and rule.part == "hour" and ties and not column.label:
                named = column.heading and _CLOCK_HEADING.fullmatch(words(column.heading))
                values = _of_hhmm(column.values) if named else None
            if values is not None:
                return {rule.part: (column, values)}
    dekads = [column for column, name in zip(free, names, strict=True) if _DEKAD.fullmatch(name)]
    return _of_dekads(dekads[0], finest) if ties and dekads else {}


def _orders_ties(name: str, values: Floats, stamps: Floats, tied: Bools) -> bool:
    """Whether rows share their stamps, and a column goes one way within each."""
    # A symbol such as "Mn", or a count of "days", may order a few ties by chance.
    vague = len(name) <= 2 or name.endswith("s")
    if tied.mean() <= (0.5 if vague else _FEW_TIES):
        return False
    steps = np.diff(values)[np.diff(stamps) == 0]
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    return bool(max(rises, falls) >= _MOSTLY * (rises + falls))


def _is_beside_year(column: Column, base: Column) -> bool:
    """Whether a column stands where a list of events has its month."""
    near = abs(column.position - base.position) <= 2
    is_age = (unit := parse_unit(base.heading)) is not None and unit.backward
    return near and not (is_age or column.unit or (column.values == 0).any())


def _of_labels(column: Column, part: str, year: Floats, ties: bool) -> Floats | None:
    values = column.values
    if column.label == "clock":
        wanted = part == "hour" and (ties or _CLOCK_HEADING.fullmatch(words(column.heading)))
        return values if wanted else None
    named = re.fullmatch(f"{_RULE_OF['month'].headings}|mo|seas(?:on)?", words(column.name))
    if part != "month" or not (ties or named):
        return None
    # A winter that is listed after the autumn of its year has its January in the next.
    before_winter = (values[:-1] == 10) & (values[1:] == 1)
    if column.label == "season" and before_winter.any() and not np.diff(year)[before_winter].any():
        return np.where(values == 1, 13, values)
    return values


def _of_periods(values: Floats, name: str, part: str) -> Floats | None:
    for headings, (given, count, length) in _PERIODS.items():
        if given == part and re.fullmatch(headings, name):
            return length * (values - 1) + 1 if np.isin(values, range(1, count + 1)).all() else None
    return None


def _of_dekads(column: Column, finest: str) -> Found:
    """Thirds of a month, numbered through the month or through the year."""
    if finest not in ("year", "month") or not np.isin(column.values, range(1, 37)).all():
        return {}
    month, third = np.divmod(column.values - 1, 3)
    day = {"day": (column, 10 * third + 1)}
    if finest == "month":
        return day
    return {"month": (column, month + 1), **day} if month.any() else {}


def _of_hhmm(values: Floats) -> Floats | None:
    hour, minute = np.divmod(values, 100)
    fits = (values % 1 == 0) & (hour >= 0) & (hour <= 24) & (minute < 60)
    return hour + minute / 60 if (fits | np.isnan(values)).all() and (hour > 0).any() else None


def _in_range(values: Floats, rule: _Rule, dated: Bools) -> Floats | None:
    """A column as one part, NaN where it is out of range; None if that is so too often."""
    known = values[dated & np.isfinite(values)]
    if not known.size:
        return None
    if known.min() >= 1 and known.max() <= rule.high and not has_fractions(known):
        return np.where(dated, values, np.nan)
    # A count from zero, unless zero only stands for an unknown month.
    if 0 <= known.min() < 1 and (rule.part == "yday" or (rule.part, known.max()) == ("month", 11)):
        values = values + 1
    fits = (values >= rule.low) & (values < rule.high + 1)
    if rule.part in ("month", "minute"):
        fits &= values == np.floor(values)
    codes = (values <= 0) | (values == rule.high + 1) | np.isin(values, (99, 999))
    share = (fits | codes)[dated & np.isfinite(values)].mean()
    return np.where(fits, values, np.nan) if share >= _MOSTLY and fits[dated].any() else None


def _by_counting(
    parts: Parts, finest: str, used: Sequence[Column], free: Sequence[Column]
) -> Found:
    """Columns of any heading that put the tied rows in order, as only a date's parts would."""
    dated = np.isfinite(parts["year"])
    by_place = {c.position: c for c in free if not _NO_DATE.search(words(c.heading))}
    best: Found = {}
    fewest = 1 - _MOSTLY
    for chain, columns in _arrangements(finest, [column.position for column in used], by_place):
        found: Found = {}
        for part, column in zip(chain, columns, strict=True):
            values = _in_range(column.values, _RULE_OF[part], dated)
            if part == "hour" and values is None:
                values = _of_hhmm(column.values)
            if values is None or (part != "hour" and has_fractions(values)):
                break
            found[part] = column, values
        else:
            stamps = position(parts | {part: values for part, (_, values) in found.items()})
            disorder = _disorder(stamps, position(parts), found)
            if disorder <= _FEW_TIES:
                return found
            if disorder < fewest:
                best, fewest = found, disorder
    return best


def _arrangements(
    finest: str, used: Sequence[int], by_place: dict[int, Column]
) -> Iterator[tuple[Sequence[str], list[Column]]]:
    """Each chain on the columns right of the date, and left of it in either order."""
    for chain in _CHAINS.get(finest, ()):
        right = [max(used) + 1 + step for step in range(len(chain))]
        left = [min(used) - 1 - step for step in range(len(chain))]
        for places in (right, left, left[::-1]):
            if all(place in by_place for place in places):
                yield chain, [by_place[place] for place in places]


def _disorder(stamps: Floats, coarse: Floats, found: Found) -> float:
    """The share of rows that do not move on in time; 1 if the columns need not be a date at all."""
    known = np.isfinite(stamps)
    steps, wraps = np.diff(stamps[known]), np.diff(coarse[known]) != 0
    if steps.size < 2 or known.mean() < _MOSTLY:
        return 1
    steps = steps * np.sign(np.median(steps))
    even = np.isclose(steps, np.median(steps), rtol=0.11, atol=0)
    (part, (column, values)), *others = found.items()
    # A month runs on into the next year at its usual pace; a number of a site or a sample does not.
    if wraps.any():
        convincing = even[wraps].mean() > 0.5 and even.mean() > 0.5
    else:
        convincing = even.mean() > 0.5 and not column.heading
    spans = part == "yday" and np.nanmax(values) > 350 and np.nanmin(values) < 20
    if not (((convincing or spans) and wraps.mean() <= 0.5) or (others and not column.heading)):
        return 1
    return float(np.mean(steps <= 0))
