"""Delimited exports of data portals, whose preamble describes the columns.

PANGAEA has a description between /* and */, then one table. The US Geological Survey's water data
come as tab-delimited "rdb" files.
"""

import re

from xr_granger.io.formats.delimited import read_delimited
from xr_granger.io.tables.containers import Attrs, Options, Table

_DESCRIPTION = re.compile(r'\s*+"?/\*(.*?)^"?\*/[^\n]*', re.DOTALL | re.MULTILINE)
_KEYS = {"citation": "Citation", "license": "License"}
# Under the header, a row gives each column's width and type, as in "15s" or "14n".
_FORMAT_ROW = re.compile(r'\n *"?\d+[sdn]"?[\t,;]+"?\d+[sdn]\b.*', re.IGNORECASE)
_UNKNOWN_PART = re.compile(r"-00(?:(?<=\t\d{4}-00)(?=-\d\d\t)|(?<=\t\d{4}-\d\d-00)(?=\t))")
_SITE = re.compile(r"Data provided for site (\S+)")
_SERIES = re.compile(r"^#[ \t]+(\d+)[ \t]+(\d{5})[ \t]+(?:(\d{5})[ \t]+)?(\D.*)", re.MULTILINE)
_ZONES = {
    **{"AST": -4, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6},
    **{"PST": -8, "PDT": -7, "AKST": -9, "AKDT": -8, "HST": -10, "HDT": -9},
}


def is_pangaea(text: str) -> bool:
    """Whether a text begins with PANGAEA's description."""
    return re.match(r'\s*"?/\*', text) is not None


def read_pangaea(text: str, options: Options) -> list[Table]:
    """The table of a PANGAEA file, with its citation, licence and position."""
    found = _DESCRIPTION.match(text)
    description, body = (found[1], text[found.end() :]) if found else ("", text)
    attrs: Attrs = {}
    for key, label in _KEYS.items():
        if entry := _entry(label, description):
            attrs[key] = " ".join(entry).rstrip(", ")
    coverage = " ".join(_entry("Coverage", description))
    for key in ("latitude", "longitude"):
        if found := re.search(rf"{key.upper()}: (-?\d+\.?\d*)", coverage):
            attrs[key] = float(found[1])
    parameters = _entry(r"Parameter\(s\)", description)
    tables = read_delimited(body, options, comments=False)
    for table in tables:
        table.attrs |= attrs
        for column in table.columns:
            if column.position < len(parameters):
                column.description = parameters[column.position].partition(" * ")[0]
    return tables


def _entry(label: str, description: str) -> list[str]:
    """The lines of an entry; those after the first are indented."""
    found = re.search(rf"^{label}:(.*(?:\n[\t ].*)*)", description, re.MULTILINE)
    return [line.strip() for line in found[1].split("\n")] if found else []


def is_rdb(text: str) -> bool:
    """Whether a text has the row of column formats."""
    return _FORMAT_ROW.search(text) is not None


def read_rdb(text: str, options: Options) -> list[Table]:
    """A table for each site, on UTC where there are times of day, with units from the comments."""
    text = _FORMAT_ROW.sub("", text)
    # An unknown month or day is written as 00.
    text = _UNKNOWN_PART.sub("-01", text) if "-00" in text else text
    # In local time, the end of daylight saving would repeat an hour.
    for zone, hours in _ZONES.items():
        if f"\t{zone}\t" in text:
            text = re.sub(rf"\t{zone}\t(?<=:\d\d\t{zone}\t)", f"{hours:+03}:00\t{zone}\t", text)
    tables = read_delimited(text, options)
    for table in tables:
        table.name = "".join(_SITE.findall(table.preamble)[-1:])
        described = {
            "_".join(filter(None, key)): about for *key, about in _SERIES.findall(table.preamble)
        }
        for column in table.columns:
            if about := described.get(column.heading, "").strip():
                column.description = about
                column.unit = about.partition(" (")[0].rpartition(", ")[2] if ", " in about else ""
    return tables
