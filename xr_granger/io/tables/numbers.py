"""Numbers as people type them, and the words that stand in for a missing one."""

import re
from collections.abc import Iterable, Sequence
from itertools import compress

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.io.tables.times.dates import is_date

_NUMBER = re.compile(
    r"'?(?P<number>[-+−–]?(?:\d{1,3}(?:[ '’,.]\d{3})+(?:[.,]\d+)?|\d+(?:[.,]\d+|\.)?|[.,]\d+)"
    r"(?:[eEdD][-+−]\d{1,3}|[eE]\d{1,3})?)(?: ?[%‰]|\*\*?| ?(?:±|\+/-) ?[\d.,]+|\s+#.*)?"
)
_GROUPED = {mark: re.compile(rf"[-+−–]?[1-9]\d{{0,2}}\{mark}\d{{3}}") for mark in ".,"}
_PLAIN = str.maketrans("−–dD", "--ee", " '’")
_MISSING = re.compile(
    r"|[-–—.*?/_]+|-?nan|n\.?/?[adm]\.?|nat|(?-i:MM)|null|none|nil|missing|no ?data|<na>|\\n"
    r"|[-+]?inf(?:inity)?|#(?:n/a|nv|value!|div/0!|num!|ref!|name\?|null!)",
    re.IGNORECASE,
)


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def is_value(cell: str) -> bool:
    """Whether a cell is a number or a date."""
    return bool(cell) and (is_number(cell) or is_date(cell))


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or says "NA", "n.d." or the like."""
    return _MISSING.fullmatch(cell) is not None


def evident_decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first number that can be read in one way only."""
    for cell in cells:
        if ("." in cell or "," in cell) and (found := _NUMBER.fullmatch(cell)):
            number = found["number"]
            last = max(".,", key=number.rfind)
            if number.count(last) > 1:
                return "," if last == "." else "."
            if last in number and not _GROUPED[last].fullmatch(number):
                return last
    return None


def decimal_mark(cells: Sequence[str], elsewhere: str | None) -> str:
    """A column's decimal mark, from its own cells or else from the rest of the file."""
    mark = evident_decimal_mark(cells) or elsewhere
    if mark:
        return mark
    if doubtful := next((cell for cell in cells if "," in cell and is_number(cell)), None):
        raise ValueError(
            f"the comma in {doubtful!r} may mark decimals or thousands. "
            "Pass decimal=',' for the first or decimal='.' for the second."
        )
    return "."


def read_numbers(cells: Sequence[str], decimal: str) -> tuple[Floats, list[str]]:
    """The values, NaN where there is none, and the cells that could not be read."""
    if decimal == "." and "_" not in "".join(cells):
        try:
            return np.array([float(cell or "nan") for cell in cells]), []
        except ValueError:
            pass
    values = np.array([_read_number(cell, decimal) for cell in cells])
    unread = compress(cells, np.isnan(values))
    return values, [cell for cell in unread if not is_missing(cell)]


def _read_number(cell: str, decimal: str) -> float:
    found = _NUMBER.fullmatch(cell)
    if not found:
        return np.nan
    number = found["number"].translate(_PLAIN)
    grouping = "," if decimal == "." else "."
    whole, _, fraction = number.partition(decimal)
    if grouping in whole and re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}(?:\{grouping}\d{{3}})+", whole):
        number = f"{whole.replace(grouping, '')}.{fraction}"
    try:
        return float(number.replace(decimal, "."))
    except ValueError:
        return np.nan
