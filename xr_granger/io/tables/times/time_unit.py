"""What the numbers of a time column count: their scale, their origin and their direction."""

import re
from dataclasses import replace

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.io.tables.containers import Column
from xr_granger.io.warning import warn
from xr_granger.timeaxis.parse.cf import check_units, is_packed
from xr_granger.timeaxis.parse.units import (
    LATEST_YEAR_OF_AN_AGE,
    YEARS_CE,
    TimeUnit,
    names_an_age,
    parse_unit,
)

LATEST_YEAR = 2500  # Scenarios run this far.
UNIT_EXAMPLES = "time_units='yr BP', 'ka BP', 'yr b2k' or 'yr CE'"
# As a spreadsheet numbers the days from 1913 to 2100.
_SERIAL_DAYS = 5000, 73_415
_CALENDAR_NAME = re.compile(r"year|yr|date|yy|jahr|jaar|datum|ann[eé]e|año|fecha")
_MENTIONS_AGES = re.compile(r"(?:\b|yrs?|ka)(?:bp|b2k|b\.p)\b|before present|years ago", re.I)
_NAMES_THE_PRESENT = re.compile(r"b\.? ?p|present|1950", re.IGNORECASE)
_OTHER_PRESENT = re.compile(
    r"b2k|\b(?:ages?|years?|ka|kyr)\b.{0,30}before (?:ad |ce )?20\d\d", re.I
)
_REDEFINED_PRESENT = re.compile(
    r"(?:\b0|zero|present) ?(?:=|:|is|as|at)? ?(?:ad |ce )?(?:19[6-9]|20[0-4])\d\b", re.I
)
_SPELLS_YEARS = re.compile(r"(?:cal\w*\.? )?(?:years?|yrs?|a)\b.*", re.IGNORECASE)


class UnclearUnitError(ValueError):
    """A time column does not say what it counts from, or in which direction."""


def given_unit(time_units: str | None) -> TimeUnit | None:
    """The meaning of the `time_units` keyword."""
    if time_units is None or is_packed(time_units):
        return None
    check_units(time_units)
    unit = parse_unit(time_units)
    if unit is None or unit.origin is None:
        raise ValueError(
            f"time_units={time_units!r} does not say what the times count from. "
            f"Pass one like {UNIT_EXAMPLES}, or 'years since 1850'."
        )
    return unit


def own_unit(column: Column, values: Floats, trend: int, preamble: str) -> TimeUnit:
    """The unit that the file gives or implies. `trend` is how the values go with depth."""
    unit = _stated_unit(column)
    if unit is None and re.search(r"\bsince [-+]?\d", column.unit) and not parse_unit(column.unit):
        raise UnclearUnitError(
            f"the unit of time {column.unit!r} is not known. Give the times in one like 'days "
            "since 1950-01-31' or 'years since 1950'."
        )
    if unit is None and _may_be_serial_days(column, values):
        raise UnclearUnitError(
            f"the time column {column.name!r} ({column.summary()}) seems to hold a spreadsheet's "
            "day numbers. If so, pass time_units='days since 1899-12-30', or from 1904-01-01 for "
            "old Mac files. If they are ages, pass their unit, such as 'yr BP'."
        )
    if unit is None:
        if column.name.lower() == "yy" and np.nanmax(values) < 100:
            raise UnclearUnitError(
                f"the years in {column.name!r} name no century. If they all lie in one, pass "
                "time_units='years since 1900' or 'years since 2000'; else write them in full."
            )
        if _must_be_years_ce(column, values, trend, preamble):
            return YEARS_CE
        hint = {1: "rise with depth, as ages do", -1: "fall with depth, as years CE do"}.get(trend)
        scale = (_named_unit(column) or YEARS_CE).label
        negative = f", or '{scale} since 1950' if they are negative in the past"
        raise UnclearUnitError(
            f"the time column {column.name!r} ({column.summary()}) is ambiguous: it may hold years "
            f"CE or ages BP, and the file does not say. {f'The values {hint}. ' * bool(hint)}"
            f"Pass {UNIT_EXAMPLES}{negative * bool(np.nanmedian(values) < 0)}."
        )
    _check_origin(column, unit, preamble)
    latest = np.nanmax(unit.to_years_ce(values))
    if unit.backward and latest > LATEST_YEAR_OF_AN_AGE:
        raise UnclearUnitError(f"{_in_the_future(column, unit)}; else {UNIT_EXAMPLES}.")
    if unit == YEARS_CE and latest > 2 * LATEST_YEAR:
        raise UnclearUnitError(
            f"{column.name!r} is labelled as years CE but reaches {latest:g}. Pass {UNIT_EXAMPLES}."
        )
    return unit


def check_given(column: Column, values: Floats, text: str) -> None:
    """Doubt ages in the future, unless the unit spells out that it counts back from a year."""
    unit = given_unit(text)
    if not (unit and unit.backward) or re.search(r"before \d", text):
        return
    future = unit.to_years_ce(values[np.isfinite(values)]) > LATEST_YEAR_OF_AN_AGE
    meant = f"if the future is meant, time_units='{unit.label} before {unit.origin:g}'."
    if future.mean() > 0.5:
        raise ValueError(f"{_in_the_future(column, unit)}; {meant}")
    if future.any():
        warn(f"In part, {_in_the_future(column, unit)}; {meant}")


def _in_the_future(column: Column, unit: TimeUnit) -> str:
    return (
        f"read as {unit.text}, the ages in {column.name!r} ({column.summary()}) would lie in the "
        f"future. If they are negative in the past, pass "
        f"time_units='{unit.label} since {unit.origin:g}'"
    )


def _named_unit(column: Column) -> TimeUnit | None:
    """What the name and the unit field say together, with or without an origin."""
    return parse_unit(f"{column.name} {column.unit}")


def _may_be_serial_days(column: Column, values: Floats) -> bool:
    if names_an_age(column.heading) or np.nanmax(values) <= LATEST_YEAR:
        return False
    if re.search("date|datum|fecha|day", column.name.lower()):
        return bool(np.nanmin(values) > 0 and np.nanmax(values) < _SERIAL_DAYS[1])
    within = _SERIAL_DAYS[0] < np.nanmin(values) and np.nanmax(values) < _SERIAL_DAYS[1]
    steps = abs(np.diff(values[np.isfinite(values)]))
    step = float(np.median(steps)) if steps.size else 0
    by_calendar = step <= 1 or step == 7 or 28 <= step <= 31 or 365 <= step <= 366
    return bool(within and by_calendar and not _named_unit(column))


def _check_origin(column: Column, unit: TimeUnit, preamble: str) -> None:
    """By custom "ka" counts from 1950, but not under a note of b2k, and "years ago" does not."""
    labels = f"{column.heading} {column.unit} {column.description}"
    if not unit.backward or unit.origin != 1950:
        return
    unsaid = not _NAMES_THE_PRESENT.search(labels) and (
        unit.label == "years" or _OTHER_PRESENT.search(preamble)
    )
    if unsaid or _REDEFINED_PRESENT.search(labels):
        raise UnclearUnitError(
            f"the ages in {column.name!r} do not say which year they count back from. Pass "
            f"time_units='{unit.label} BP' for 1950, or one like '{unit.label} before 2000'."
        )


def _stated_unit(column: Column) -> TimeUnit | None:
    """The unit that the heading, the unit field and the description spell out between them."""
    found = [unit for text in (column.unit, column.heading) if (unit := parse_unit(text))]
    anchored = [unit for unit in found if unit.origin is not None]
    described = parse_unit(column.description)
    if not anchored and described and described.origin is not None:
        found, anchored = [*found, described], [described]
    elif described and described.backward and any(unit.backward for unit in anchored):
        anchored.append(described)
    if len({unit.backward for unit in anchored}) > 1:
        raise UnclearUnitError(
            f"the name of {column.name!r} and its unit {column.unit!r} disagree on the direction "
            f"of time. Pass {UNIT_EXAMPLES}."
        )
    # "years" is also what a bare "BP" or a column named "year" yields, so other scales prevail.
    label = next((unit.label for unit in found if unit.label != "years"), "years")
    if label != "years" and _SPELLS_YEARS.fullmatch(column.unit) and found[0].label == "years":
        raise UnclearUnitError(
            f"{column.name!r} is labelled both {column.unit!r} and {label!r}. Pass {UNIT_EXAMPLES}."
        )
    if anchored:
        return replace(next((u for u in anchored if u.origin != 1950), anchored[0]), label=label)
    if label in ("kyr", "Myr", "Gyr") and names_an_age(column.heading):
        return TimeUnit(label, 1950.0, backward=True)
    return None


def _must_be_years_ce(column: Column, values: Floats, trend: int, preamble: str) -> bool:
    """Whether a column that names no era can safely be taken for calendar years."""
    unit = _named_unit(column)
    if names_an_age(column.heading) or (unit and unit.label != "years") or trend > 0:
        return False
    if trend == 0 and _MENTIONS_AGES.search(preamble):
        return False
    earliest, latest = np.nanmin(values), np.nanmax(values)
    if _CALENDAR_NAME.search(column.name.lower()):
        return bool(latest <= LATEST_YEAR)
    return bool(1500 <= latest <= LATEST_YEAR and (earliest >= 800 or trend < 0))


def trend_between(one: Floats, other: Floats) -> int:
    """The sign of a strong correlation, or 0."""
    known = np.isfinite(one) & np.isfinite(other)
    if known.sum() < 2 or not np.ptp(one[known]) or not np.ptp(other[known]):
        return 0
    correlation = np.corrcoef(one[known], other[known])[0, 1]
    return int(np.sign(correlation)) if abs(correlation) > 0.6 else 0
