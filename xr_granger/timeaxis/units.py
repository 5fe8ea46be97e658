"""What the unit or name of a numeric time axis says about its scale, origin and direction."""

import re
from dataclasses import dataclass

from xr_granger.kernels.arrays import Floats

DAYS_PER_YEAR = 365.2425
SECONDS_PER_DAY = 86_400.0
_DAY = 1 / DAYS_PER_YEAR

# Label, length in years, spellings.
_SCALES = (
    ("Gyr", 1e9, r"ga|gyrs?"),
    ("Myr", 1e6, r"ma|mya|myrs?|my|millions? (?:of )?years?"),
    ("kyr", 1e3, r"ka|kya|kyrs?|ky|k ?years?|kilo ?years?|thousands? (?:of )?years?"),
    ("years", 1.0, r"years?|yrs?|y|a|annum"),
    ("months", 1 / 12, r"months?|mons?|mo"),
    ("weeks", 7 * _DAY, r"weeks?|w"),
    ("days", _DAY, r"days?|d"),
    ("hours", _DAY / 24, r"hours?|hrs?|h"),
    ("minutes", _DAY / 1440, r"minutes?|mins?"),
    ("seconds", _DAY / SECONDS_PER_DAY, r"seconds?|secs?|s"),
)
YEARS_IN = {label: years for label, years, _ in _SCALES}

# Words, the year CE that they count from, and whether they count into the past. First match wins.
_ERAS = (
    (r"b ?2 ?k", 2000.0, True),
    (r"bp|before present|ybp", 1950.0, True),
    (r"(?<!before )(?:ce|ad|common era)", 0.0, False),
    (r"bce?|before christ|before (?:the )?common era", 1.0, True),
    (r"ka|ma|ga|kya|mya|ago|before", 1950.0, True),
)
_DATED_ORIGIN = re.compile(
    r"(?<![a-z])(since|after|before|b|bp)[ _]*(?:present)?[ _(=]*(?:ad|ce)? ?"
    r"(-?\d+(?:\.\d+)?)(?![\d.]| ?k)(?:-(\d\d?)(?:-(\d\d?))?)?"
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

    def to_years_ce(self, values: Floats) -> Floats:
        """Astronomical years, in which 1 BCE is 0. An unknown origin counts as year 0."""
        return (self.origin or 0.0) + (-self.years if self.backward else self.years) * values


def scale_label(word: str) -> str | None:
    """The label of a bare unit of duration such as "yr" or "ka"; None for any other text."""
    spelled = word.strip().lower()
    return next((label for label, _, forms in _SCALES if re.fullmatch(forms, spelled)), None)


def parse_unit(text: str) -> TimeUnit | None:
    """Read a `units` attribute, an axis name or a column heading; None if it names no time unit.

    >>> parse_unit("cal ka BP")
    TimeUnit(label='kyr', origin=1950.0, backward=True)
    >>> parse_unit("year_CE")
    TimeUnit(label='years', origin=0.0, backward=False)
    >>> parse_unit("yr")
    TimeUnit(label='years', origin=None, backward=False)
    """
    words = _words(text)
    label = scale_label(words) or next(
        # A lone letter amid other words is seldom a unit.
        (label for label, _, forms in _SCALES if _mentions(rf"(?=\w\w)(?:{forms})", words)),
        None,
    )
    dated = _DATED_ORIGIN.search(text.lower())
    if dated and (label or dated[1] in ("b", "bp", "before")):
        relation, year, month, day = dated.groups()
        origin = float(year) + (int(month or 1) - 1) / 12 + (int(day or 1) - 1) * _DAY
        return TimeUnit(label or "years", origin, relation not in ("since", "after"))
    for forms, origin, backward in _ERAS:
        if _mentions(forms, words):
            return TimeUnit(label or "years", origin, backward)
    return TimeUnit(label) if label else None


def names_an_age(name: str) -> bool:
    """Whether a name such as "age" or "gas_age" suggests counting into the past."""
    return _mentions("ages?", _words(name))


def _words(text: str) -> str:
    """Lower-case words, split at punctuation and inside compounds such as "YearBP" or "calkaBP"."""
    text = re.sub(r"\b([A-Za-z])\. ?([A-Za-z])\.(?:([A-Za-z])\.)?", r"\1\2\3", text)
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).lower()
    text = re.sub(r"[^a-z0-9]+", " ", text)
    compound = r"\b(age)?(cal)?(k?years?|[km]?yrs?|[km]a|[km]y)?(bp|b2k|bce|ce|ad|bc)?\b"
    return " ".join(re.sub(compound, r"\1 \2 \3 \4", text).split())


def _mentions(forms: str, words: str) -> bool:
    return re.search(rf"\b(?:{forms})\b", words) is not None
