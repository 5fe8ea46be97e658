"""The headerless layouts in which climate indices are published.

KNMI's Climate Explorer has comments, one of which names the variable, and then a year with its
twelve months, or a time and one value. NOAA's Physical Sciences Laboratory (PSL) has the first and
the last year, a row for each year, the missing-value code on a line of its own, and a description.
"""

import re

import numpy as np

from xr_granger.io.formats.delimited import read_delimited
from xr_granger.io.tables.containers import Options, Table
from xr_granger.io.tables.headings import names_a_depth, names_a_time

_COMMENTS = re.compile(r"\s*+((?:#.*\n\s*+)++)(?=(\d++)[-.\s])")
_VARIABLE = re.compile(r"^# *([^\s\[:]+) +\[([^\]\n]*)\] *([^\[\n]*)$", re.MULTILINE)
_ENTRY = re.compile(r"^# *(\w+) :: *(.*\S)", re.MULTILINE)
_ATTRS = {"title": "title", "references": "citation", "institution": "institution"}
_PSL_SPAN = re.compile(r"\s*+(\d{1,4})[ \t]+\d{1,4}[ \t]*\n\s*+(?=0*\1(?:[ \t]*+-?[\d.]++){12})")
_PSL_END = re.compile(
    r"^[ \t]*+(?:(-?[\d.]+(?:e[-+]?\d+)?)[ \t]*+(?:[a-z].*)?$|[^-\d\s])", re.I | re.M
)


def is_climate_explorer(text: str) -> bool:
    """Whether a text has only comments before its numbers, in the Explorer's manner."""
    if not (found := _COMMENTS.match(text)):
        return False
    last = found[1].strip().rpartition("\n")[2]
    first_word = last.lstrip("# ").partition(" ")[0]
    if "::" not in last and (names_a_time(first_word) or names_a_depth(first_word)):
        return False
    in_years = 1500 <= int(found[2][:4]) <= 2500 and len(found[2]) in (4, 6, 8, 10)
    return bool(_ENTRY.search(found[1]) or (in_years and _VARIABLE.search(found[1])))


def read_climate_explorer(text: str, options: Options) -> list[Table]:
    """The series under the name and unit that the comments give it."""
    _, comments, _, _ = _COMMENTS.split(text, maxsplit=1)
    # As a line with a colon, no comment passes for a header.
    tables = read_delimited(text.replace(comments, f"{comments.rstrip()}\n# data:\n", 1), options)
    entries = dict(_ENTRY.findall(comments))
    variables = _VARIABLE.findall(comments)
    for table in tables:
        table.attrs |= {name: entries[key] for key, name in _ATTRS.items() if key in entries}
        year, *others = table.columns
        if not year.heading and year.dates is None:
            year.name = year.heading = "year"
        if variables and others and not others[-1].heading:
            name, unit, description = variables[-1]
            # Where years repeat, the columns before the last are the month and the day.
            one_row_a_year = (np.diff(year.values) > 0).all()
            measured = others if one_row_a_year else others[-1:]
            for number, column in enumerate(measured, 1):
                column.unit, column.description = unit, description.strip()
                if len(measured) < 12:
                    column.name = f"{name} {number}" if len(measured) > 1 else name
            table.series = name
    return tables


def is_psl(text: str) -> bool:
    """Whether a text begins with a span of years, and goes on with the first of them."""
    return _PSL_SPAN.match(text) is not None


def read_psl(text: str, options: Options) -> list[Table]:
    """The years and their twelve months, with the declared code and the description."""
    body = text.lstrip().partition("\n")[2]
    end = _PSL_END.search(body)
    rows, footer = (body[: end.start()], body[end.start() :]) if end else (body, "")
    code = end[1] if end else None
    lines = [" ".join(line.split()) for line in footer.split("\n")[bool(code) :] if line.strip()]
    tables = read_delimited(f"{rows}\nmissing value: {code}" if code else rows, options)
    for table in tables:
        table.columns[0].name = table.columns[0].heading = "year"
        table.preamble = lines[0] if lines else ""
        table.attrs |= {"comment": "\n".join(lines)} if lines else {}
    return tables
