"""The date in a unit such as "days since 1-JAN-1950", in the spellings that files have."""

import re

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_NAME = rf"(?:{'|'.join(_MONTHS)})[a-z]*\.?"
_BREAK = r"[-/., ]{1,2}"
_ORIGINS = [
    re.compile(rf"((?:\b(?:since|after|from|ref|before)|@)\s*){date}(?![\d:])", re.IGNORECASE)
    for date in (
        rf"(?P<day>\d\d?)[-/., ]?(?P<month>{_NAME})[-/., ]{{0,2}}(?P<year>\d{{4}})",
        rf"(?P<month>{_NAME}){_BREAK}(?:(?P<day>\d\d?){_BREAK})?(?P<year>\d{{4}})",
        rf"(?P<year>\d{{4}})[-/. ](?P<month>{_NAME})[-/. ](?P<day>\d\d?)",
        r"(?P<year>\d{4})(?P<mark>[. ])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        r"(?P<one>\d\d?)(?P<mark>[-/.])(?P<other>\d\d?)(?P=mark)(?P<year>\d{4})",
    )
]


def with_iso_origin(text: str) -> str:
    """The text with its origin as year, month and day. One that could be two dates stays.

    >>> with_iso_origin("days since 15-MAR-1950 12:00"), with_iso_origin("days since 02/03/1950")
    ('days since 1950-03-15 12:00', 'days since 02/03/1950')
    """
    for origin in _ORIGINS:
        text = origin.sub(_iso, text)
    return text


def _iso(found: re.Match[str]) -> str:
    parts = found.groupdict()
    if "one" in parts:
        month, day = sorted([int(parts["one"]), int(parts["other"])])
        if month != day <= len(_MONTHS):
            return found[0]
    else:
        name, day = parts["month"].lower(), int(parts["day"] or 1)
        month = int(name) if name.isdigit() else 1 + _MONTHS.index(name[:3])
    return f"{found[1]}{parts['year']}-{month:02}-{day:02}"
