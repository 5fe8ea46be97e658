"""What the unit or name of a numeric time axis says about its scale, origin and direction."""

import re
from dataclasses import dataclass
from functools import lru_cache

from xr_granger.core.arrays import Floats
from xr_granger.timeaxis.parse.origins import with_iso_origin

DAYS_PER_YEAR = 365.2425
SECONDS_PER_DAY = 86_400.0
_DAY = 1 / DAYS_PER_YEAR

# Label, length in years, spellings.
_SCALES = (
    ("Gyr", 1e9, r"ga|gyrs?"),
    ("Myr", 1e6, r"ma|mya|myrs?|my|(?:millions? (?:of )?|mega ?)(?:years?|yrs?|annum)"),
    (
        "kyr",
        1e3,
        r"ka|kya|ky|millenni(?:a|um)|(?:k ?|kilo ?|thousands? (?:of )?)(?:years?|yrs?|annum)",
    ),
    ("years", 1.0, r"years?|yrs?|y|a|annum"),
    ("months", 1 / 12, r"months?|mons?|mo"),
    ("weeks", 7 * _DAY, r"weeks?|w"),
    ("days", _DAY, r"days?|d"),
    ("hours", _DAY / 24, r"hours?|hrs?|h"),
    ("minutes", _DAY / 1440, r"minutes?|mins?"),
    ("seconds", _DAY / SECONDS_PER_DAY, r"seconds?|secs?|s"),
    ("milliseconds", _DAY / SECONDS_PER_DAY / 1e3, r"millisec(?:ond)?s?|msecs?"),
    ("microseconds", _DAY / SECONDS_PER_DAY / 1e6, r"microsec(?:ond)?s?|usecs?"),
    ("nanoseconds", _DAY / SECONDS_PER_DAY / 1e9, r"nanosec(?:ond)?s?|nsecs?"),
)
YEARS_IN = {label: years for label, years, _ in _SCALES}

# Words, the year CE that they count from, and whether they count into the past. First match wins.
_ERAS = (
    (r"b ?2 ?k", 2000.0, True),
    (r"bp|before present|ybp", 1950.0, True),
    (r"(?<!before )(?<!before the )(?:ce|ad|common era|anno domini)", 0.0, False),
    (r"bce?|before christ|before (?:the )?common era", 1.0, True),
    (r"ka|ma|ga|kya|mya|ago|before", 1950.0, True),
)
_ERA_NAMES = {" before 1950": " BP", " before 2000": " b2k", " before 1": " BCE", " since 0": " CE"}
_DATED_ORIGIN = re.compile(
    r"(?<![a-z])(since|after|before present|before|bp|b)[ _(=,]*(?:present[ =]*)?(?:ad|ce)? ?"
    r"(-?\d+(?:\.\d+)?)(?!\.?\d| ?k)(?:-(\d\d?)(?:-(\d\d?))?)?"
)
# The grammar of UDUNITS, which CF follows.
_REFERENCE = re.compile(
    r"\s*(?:(?:common|calendar|julian|gregorian)[ _])?(?P<unit>[a-zµ]+)"
    r"\s*(?:\s(?:since|after|from|ref)\s|@)\s*"
    r"(?:(?P<packed>\d{8})|(?P<year>[-+]?\d{1,6})(?:[-/](?P<month>\d\d?)(?:[-/](?P<day>\d\d?))?)?)"
    r"(?:[t\s_]+(?P<hour>\d\d?)(?::?(?P<minute>\d\d?)(?::?(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r"\s*(?:z|\(?(?:utc|gmt)\)?)?"
    r"\s*(?:(?P<sign>[-+]|(?<=\s))(?P<zone>\d\d?)(?::?(?P<zone_minute>\d\d))?)?\s*"
)
# Outside that grammar these would more often mean something else.
_SYMBOLS = {"ms": "msec", "us": "usec", "µs": "usec", "ns": "nsec"}
# "10^3 yr", "x1000 yr" and "yr x 10^3"
_THOUSANDS = r"(?:10(?:\^|\*\*)3|10³|1e3|1,?000)"
_THOUSAND_YEARS = re.compile(
    rf"(?<![\d.]){_THOUSANDS}s? ?(?:cal\.? )?(?:years?|yrs?)"
    rf"|(?:years?|yrs?)(?=.*[x×*] ?{_THOUSANDS})"
    r"|(?<![a-z0-9])k ?(?=bp)",
    re.IGNORECASE,
)
_COUNTED = re.compile(
    r"\s*(?P<unit>.*?)[\s_]*(?:(?<![a-z])(?:since|after|from|ref)|@)[\s_]*(?P<origin>[-+]?\d.*?)\s*",
    re.IGNORECASE,
)
_SCALED = re.compile(
    r"^-|^[\d.e]+\W*(?![\dC])\w|[*/^]\s*\d|^Ms$|(?i:leap|sidereal|lunar|work)[ _]",
)
# A year or a date, and after it at most a remark that changes neither.
_PLAIN_ORIGIN = re.compile(
    r"[-+]?\d{1,5}(?:\.\d+|-(?:0?[1-9]|1[0-2])(?:-[0-3]?\d(?:[ T_]0+:0+(?::[0.]+)?)?)?)?"
    r"(?: ?(?:ad|ce)\b)?(?:[)\]]|\s*[(\[,;].*)?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class TimeUnit:
    """The meaning of the numbers on a time axis."""

    label: str
    """The unit of differences, such as "years" or "kyr"."""
    origin: float | None = None
    """The year CE at which the axis reads 0, or None where the text does not tell."""
    backward: bool = False
    """Whether the numbers are ages, which grow into the past."""

    @property
    def years(self) -> float:
        """The length of one unit."""
        return YEARS_IN[self.label]

    @property
    def on_calendar(self) -> bool:
        """Whether the numbers tell the date. Plain years are taken as years CE."""
        return self.origin is not None or self.label == "years"

    @property
    def text(self) -> str:
        """A `units` attribute that reads back as this unit."""
        relation = "before" if self.backward else "since"
        era = "" if self.origin is None else f" {relation} {self.origin:g}"
        return self.label + _ERA_NAMES.get(era, era)

    def to_years_ce(self, values: Floats) -> Floats:
        """Astronomical years, in which 1 BCE is 0. An unknown origin counts as year 0."""
        return (self.origin or 0.0) + (-self.years if self.backward else self.years) * values


YEARS_CE = TimeUnit("years", origin=0.0)
LATEST_YEAR_OF_AN_AGE = 2100
"""Age models overshoot the present by decades at most, so a later age has the wrong sign."""


@dataclass(frozen=True)
class Reference:
    """What a unit such as "days since 1850-01-01 12:00" says."""

    label: str
    date: tuple[int, int, int]
    seconds: float
    """From the start of that date in UTC to the origin."""


@lru_cache(maxsize=256)
def parse_reference(text: str) -> Reference | None:
    """Read a CF unit of time in any of its spellings; None for other text."""
    found = _REFERENCE.fullmatch(with_iso_origin(text).lower())
    label = found and scale_label(_SYMBOLS.get(found["unit"], found["unit"]))
    if not found or not label:
        return None
    if packed := found["packed"]:
        date = int(packed[:4]), int(packed[4:6]), int(packed[6:])
    else:
        date = int(found["year"]), int(found["month"] or 1), int(found["day"] or 1)
    hour, minute, second, zone, zone_minute = (
        float(found[part] or 0) for part in ("hour", "minute", "second", "zone", "zone_minute")
    )
    ahead = (60 * zone + zone_minute) * (-1 if found["sign"] == "-" else 1)
    return Reference(label, date, 60 * (60 * hour + minute - ahead) + second)


def fault_in(units: str) -> str | None:
    """Why a unit that counts from an origin cannot be read as it is meant, if it cannot."""
    found = _COUNTED.fullmatch(_THOUSAND_YEARS.sub("kyr", with_iso_origin(units)))
    if not found or not (parse_unit(found["unit"]) or parse_reference(units)):
        return None
    if _SCALED.search(found["unit"]):
        return "it is a multiple or an unusual kind of its unit"
    if reference := parse_reference(units):
        _, month, day = reference.date
        # These are a year with a month, or with a day of the year.
        packed = re.fullmatch(r"\d{6}|\d{4}-\d{3}", found["origin"])
        is_read = 1 <= month <= 12 and 1 <= day <= 31 and not packed
    else:
        is_read = _PLAIN_ORIGIN.fullmatch(_undotted(found["origin"])) is not None
    return None if is_read else "its origin is not plainly a year, a month and a day"


def seconds_in(label: str) -> float:
    """The length of a unit, free of rounding."""
    return float(f"{YEARS_IN[label] / YEARS_IN['seconds']:.12g}")


def scale_label(word: str) -> str | None:
    """The label of a bare unit of duration such as "yr" or "ka"; None for any other text."""
    spelled = word.strip().lower()
    return next((label for label, _, forms in _SCALES if re.fullmatch(forms, spelled)), None)


@lru_cache(maxsize=256)
def parse_unit(text: str) -> TimeUnit | None:
    """Read a `units` attribute, an axis name or a column heading; None if it names no time unit.

    >>> parse_unit("cal ka BP")
    TimeUnit(label='kyr', origin=1950.0, backward=True)
    >>> parse_unit("year_CE")
    TimeUnit(label='years', origin=0.0, backward=False)
    >>> parse_unit("yr")
    TimeUnit(label='years', origin=None, backward=False)
    """
    if reference := parse_reference(text):
        year, month, day = reference.date
        # Months since 31 January are January and so on, and must not round up to February.
        day = min(day, 27) if reference.label == "months" else day
        return TimeUnit(reference.label, _decimal_year(year, month, day))
    text = with_iso_origin(text)
    words = _words(text)
    label = scale_label(words) or next(
        # A lone letter amid other words is seldom a unit.
        (label for label, _, forms in _SCALES if _mentions(rf"(?=\w\w)(?:{forms})", words)),
        None,
    )
    for dated in _DATED_ORIGIN.finditer(_undotted(text).lower()):
        relation = dated[1]
        origin = _decimal_year(float(dated[2]), int(dated[3] or 1), int(dated[4] or 1))
        if relation in ("since", "after"):
            if label:
                return TimeUnit(label, origin)
        # Only a recent year can define the present: "BP 14C" and "age_BP_2" name no origin.
        elif relation == "before" or 1900 <= origin <= 2100:
            return TimeUnit(label or "years", origin, backward=True)
    # In "0 = 1950 AD" the era belongs to that year, and says nothing about the axis.
    words = re.sub(r"\b(?:\d{4} (?:ad|ce)|(?:ad|ce) \d{4})\b", "", words)
    for forms, origin, backward in _ERAS:
        if _mentions(forms, words):
            return TimeUnit(label or "years", origin, backward)
    return TimeUnit(label) if label else None


def has_origin(text: str) -> bool:
    """Whether a unit or name says what its times count from."""
    unit = parse_unit(text)
    return unit is not None and unit.origin is not None


@lru_cache(maxsize=256)
def names_an_age(name: str) -> bool:
    """Whether a name such as "age" or "gas_age" suggests counting into the past."""
    return _mentions(r"(?:\w*\d)?(?:gas|ice|cal)?ages?\d*", _words(name))


def _decimal_year(year: float, month: int, day: int) -> float:
    return year + (month - 1) / 12 + (day - 1) * _DAY


def _undotted(text: str) -> str:
    """Turn "B.P." into "BP" and "B.C.E" into "BCE"."""
    initials = r"(?<![A-Za-z])([ABCabc])\. ?([CDEPcdep])(?:\. ?([Ee]))?(?![A-Za-z])\.?"
    return re.sub(initials, r"\1\2\3", text)


def _words(text: str) -> str:
    """Lower-case words, split at punctuation and inside compounds such as "YearBP" or "calkaBP"."""
    text = _THOUSAND_YEARS.sub(" kyr ", _undotted(text))
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower()
    text = re.sub(r"[^a-z0-9]+", " ", text)
    compound = r"\b(age)?(cal)?(k?years?|[km]?yrs?|[km]a|[km]y)?(bp|b2k|bce|ce|ad|bc)?\b"
    return " ".join(re.sub(compound, r"\1 \2 \3 \4", text).split())


def _mentions(forms: str, words: str) -> bool:
    return re.search(rf"\b(?:{forms})\b", words) is not None
