"""Cells that name a month, a season or a time of day."""

import re
from functools import lru_cache

ENGLISH_MONTHS = (
    *("jan(?:uary)?", "feb(?:ruary)?", "mar(?:ch)?", "apr(?:il)?", "may", "june?", "july?"),
    *("aug(?:ust)?", "sep(?:t|tember)?", "oct(?:ober)?", "nov(?:ember)?", "dec(?:ember)?"),
)
# German, French, Spanish and Dutch, where they differ.
_OTHER_MONTHS = (
    "januari?|jän|janv(?:ier)?|ene(?:ro)?",
    "februari?|f[ée]vr?(?:ier)?|febrero",
    "märz?|mrz|mars|marzo|maart|mrt",
    "avr(?:il)?|abr(?:il)?",
    "mai|mayo|mei",
    "junio?|juin",
    "julio?|juil(?:let)?",
    "ao[uû]t|ago(?:sto)?|augustus",
    "septi?embre",
    "okt(?:ober)?|oct[ou]bre",
    "novi?embre",
    "dez(?:ember)?|d[ée]c(?:embre)?|dic(?:iembre)?",
)
_MONTHS = re.compile(
    "|".join(f"({'|'.join(names)})" for names in zip(ENGLISH_MONTHS, _OTHER_MONTHS, strict=True))
)
INITIALS = "jfmamjjasond"
# A run of months belongs to its middle one, or to the later of two: DJF and DJ are January.
_SEASONS = {
    **{
        (INITIALS * 2)[first : first + length]: (first + length // 2) % 12 + 1
        for length in (2, 3, 4, 5, 6)
        for first in range(12)
    },
    **{"winter": 1, "spring": 4, "summer": 7, "autumn": 10, "fall": 10},
    **{"q1": 1, "q2": 4, "q3": 7, "q4": 10},
    **{f"m{month:02}": month for month in range(1, 13)},
}
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?(?:([ap])\.?m\.?|z|utc|h)?")


@lru_cache(maxsize=4096)
def month_number(cell: str) -> int | None:
    """1 for "Jan", "January" or "enero", and so on."""
    found = _MONTHS.fullmatch(cell.lower().removesuffix("."))
    return found.lastindex if found else None


def season_month(cell: str) -> int | None:
    """The month that stands for a season or a quarter.

    >>> [season_month(cell) for cell in ("DJF", "NDJ", "JJAS", "DECJAN", "Q2", "wet")]
    [1, 12, 8, 1, 4, None]
    """
    if len(cell) == 6 and (first := month_number(cell[:3])) and (then := month_number(cell[3:])):
        return then if then == first % 12 + 1 else None
    return _SEASONS.get(cell.lower())


def hour_of_clock(cell: str) -> float | None:
    """20.5 for "20:30" or "8:30 PM"."""
    if not (found := _CLOCK.fullmatch(cell.lower())):
        return None
    hour, minute, second, half = found.groups()
    whole = int(hour) % 12 + 12 * (half == "p") if half else int(hour)
    return whole + int(minute) / 60 + float(second or 0) / 3600
