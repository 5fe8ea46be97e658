"""The errors of a dating table, as one standard deviation in the scale of its ages."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import takewhile

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.io.tables.containers import Column, Options, Table
from xr_granger.io.tables.headings import names_a_depth, split_heading, words
from xr_granger.io.tables.missing_codes import without_codes
from xr_granger.io.tables.numbers import decimal_mark, read_numbers
from xr_granger.io.tables.times.chronology import choose_a_column, is_radiocarbon, named_column
from xr_granger.io.warning import warn
from xr_granger.timeaxis.parse.units import TimeUnit, parse_unit

ErrorKey = str | int | Sequence[str | int] | None

_PLUS_MINUS = re.compile(r"±|\+/?-")
_DEVIATION = r"σ|sig(?:mas?)?|s ?ds?|s ?e|std\w*|standard (?:dev|err)\w*"
_ERROR = re.compile(rf"\b(?:err\w*|unc|uncert\w*|[12]? ?(?:{_DEVIATION})|[12] ?s)\b|±|\+/?-")
_SIDE = re.compile(r"\b(?:pos|neg|plus|minus|up|low|high|old|young|min|max)")
_LEVELS = {
    1: re.compile(rf"\b(?:1|one) ?(?:{_DEVIATION}|s)\b|\b68 (?:\d+ )?percent"),
    2: re.compile(rf"\b(?:2|two) ?(?:{_DEVIATION}|s)\b|\b95 (?:\d+ )?percent"),
}


def is_error(column: Column) -> bool:
    """Whether a column's heading names an uncertainty."""
    return _ERROR.search(_label(column)) is not None or "error:" in column.description


def with_errors_apart(table: Table, options: Options) -> Table:
    """Cells such as "120 ± 4" and "±4" as columns of plain numbers."""
    columns = []
    for column in sorted([*table.columns, *table.texts], key=lambda column: column.position):
        errors = ["".join(_PLUS_MINUS.split(cell)[1:]).strip() for cell in column.cells]
        numeric = column in table.columns
        if not any(errors):
            columns += [column] * numeric
            continue
        alone = not any(_PLUS_MINUS.split(cell)[0] for cell in column.cells if "±" in cell)
        if alone and (is_error(column) or not numeric):
            errors = [_PLUS_MINUS.sub("", cell).strip() for cell in column.cells]
            name, heading = column.name, column.heading if is_error(column) else "±"
        else:
            plain = re.sub(r"(?:±|\+/?-) ?\w* ?(?:σ|sigma)?", "", column.heading)
            columns += [replace(column, heading=plain)] * numeric
            name, heading = f"{column.name} error", f"{column.heading} ±"
        values = read_numbers(errors, options.decimal or decimal_mark(errors, "."))[0]
        if np.isfinite(values).any():
            columns.append(replace(column, name=name, heading=heading, values=values))
    texts = [text for text in table.texts if text.position not in {c.position for c in columns}]
    return replace(table, columns=columns, texts=texts)


def error_columns(table: Table, age: Column, key: ErrorKey, lone_age: bool) -> list[Column]:
    """The error of these ages, or its two sides: next to them, or else named after them."""
    if key is not None:
        keys = [key] if isinstance(key, str | int) else list(key)
        if len(keys) not in (1, 2):
            raise ValueError(f"error={key!r} must name one column, or two for the two sides.")
        return [named_column(table.columns, "error", one) for one in keys]
    errors = [
        column
        for column in table.columns
        if is_error(column)
        and not names_a_depth(column.heading)
        and is_radiocarbon(column) <= is_radiocarbon(age)
    ]
    following = table.columns[table.columns.index(age) + 1 :]
    found = list(takewhile(errors.__contains__, following))
    found = found or [c for c in errors if lone_age and _is_plain(c, age)]
    found = found or [c for c in errors if words(c.name).startswith(f"{words(age.name)} ")]
    if len(found) == 1 or (len(found) == 2 and all(map(_is_one_side, found))):
        return found
    cause = f"{'several columns' if found else 'no column'} could be the error of {age.name!r}"
    others = found or [column for column in table.columns if column is not age]
    also = ", or a pair of them that are its two sides or its two bounds"
    raise choose_a_column(cause, others, also, keyword="error")


def errors_of(columns: Sequence[Column], ages: Floats, unit: TimeUnit, options: Options) -> Floats:
    """The stated errors in the scale of the ages. Two sides, or two bounds, are averaged."""
    sides = []
    for column in columns:
        if re.search(r"(?<!\d)(?<!\d )%", f"{column.heading} {column.unit}"):
            raise ValueError(f"the errors {column.name!r} are in percent. Give them in years.")
        stated = (parse_unit(text) for text in (column.unit, column.heading))
        scale = next((own.years for own in stated if own and own.years >= 1), unit.years)
        sides.append(
            without_codes(column.values, column.missing, options.missing) * (scale / unit.years)
        )
    known = np.isfinite(ages + sum(sides))
    low, high = np.min(sides, axis=0), np.max(sides, axis=0)
    if len(sides) == 2 and known.any() and ((low <= ages) & (ages <= high))[known].all():
        return np.asarray((high - low) / 2)
    if len(sides) == 2 and known.any() and np.median((low / np.maximum(abs(ages), 1))[known]) > 0.5:
        raise ValueError(
            f"{columns[0].name!r} and {columns[1].name!r} seem to be bounds, but some ages lie "
            "outside them. Correct the table, or name another column as error=."
        )
    return np.asarray(np.mean(np.abs(sides), axis=0))


def sigmas_of(columns: Sequence[Column], table: Table) -> tuple[int, str]:
    """How many standard deviations the errors are, and what says so."""
    column = columns[0]
    lines = f"{table.name}\n{table.preamble}\n{table.notes}".split("\n")
    remarks = [line for line in lines if re.search(r"err|uncert|precision|±|age|date", line, re.I)]
    # Names such as "err_95" leave out the percent sign.
    heading = re.sub(r"(?<!\d)(68|95)(?![\d.]| ?%)", r"\1%", f"{column.heading} {column.unit}")
    in_heading, in_notes = _levels(heading, column.description), _levels(*remarks)
    if len(in_heading) == 1:
        return in_heading[0], "the heading"
    if len(in_notes) == 1:
        return in_notes[0], "the notes"
    if words(column.heading).startswith("corr age uncert pos") or "SISAL" in "".join(lines):
        return 2, "SISAL's convention"
    plain = words(split_heading(column.heading)[0]) == "error"
    plain |= re.search(rf"\b(?:{_DEVIATION})\b", _label(column)) is not None
    if plain and not in_heading and not in_notes:
        return 1, "the heading's plain meaning"
    warn(
        f"The file does not say whether the errors {column.name!r} are one or two standard "
        "deviations, and they are taken as one. Pass sigma=1 or sigma=2. U-Th dates often have two."
    )
    return 1, "assumption"


def _label(column: Column) -> str:
    return words(f"{column.heading} {column.unit}")


def _levels(*texts: str) -> list[int]:
    spelled = [words(text.replace("%", " percent ")) for text in texts]
    return [level for level, pattern in _LEVELS.items() if any(map(pattern.search, spelled))]


def _is_one_side(column: Column) -> bool:
    signed = re.search(r"[-+−](?![\w/-])|(?<![\w/+])[-+−]", column.heading)
    return bool(signed or _SIDE.search(words(column.heading)))


def _is_plain(error: Column, age: Column) -> bool:
    """Whether an error's name mentions nothing but the ages."""
    rest = _ERROR.sub("", words(error.name)).split()
    return all(word in ("age", *words(age.heading).split()) or _SIDE.match(word) for word in rest)
