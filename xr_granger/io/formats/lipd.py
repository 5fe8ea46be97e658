"""LiPD files: a zip archive of headerless CSV tables, described by one JSON-LD document."""

import csv
import io
import json
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Any

import numpy as np
import pandas as pd

from xr_granger.core.arrays import Floats, Ints
from xr_granger.io.limits import TooLargeError, check_text_cells
from xr_granger.io.tables.containers import Attrs, Column, Options, Table, listing
from xr_granger.io.tables.headings import find_depth, make_names_unique, split_heading
from xr_granger.io.tables.layout.choose_table import choose_table
from xr_granger.io.tables.times.chronology import time_candidates
from xr_granger.io.text_encoding import decode
from xr_granger.io.warning import warn

Json = dict[str, Any]


@dataclass(frozen=True)
class _Entry:
    """A table's description, and the number of the paleoData or chronData object that has it."""

    name: str
    section: str
    owner: int
    description: Json
    missing: tuple[float, ...]
    """The missing-value codes of the table, and of everything that holds it."""


def metadata_member(archive: zipfile.ZipFile) -> str | None:
    """The name of the JSON-LD document, if the archive has one."""
    names = [name for name in archive.namelist() if not PurePosixPath(name).name.startswith("._")]
    return next((name for name in names if name.lower().endswith(".jsonld")), None)


def read_lipd(archive: zipfile.ZipFile, member: str, options: Options) -> list[Table]:
    """The measurement tables. If an ensemble is asked for, the chosen table carries its own."""
    try:
        metadata = json.loads(decode(archive.read(member), options.encoding), strict=False)
        entries = list(_entries(metadata, "measurementtable"))
        if options.for_dates:
            entries = [entry for entry in entries if entry.section == "chron"]
        tables = _readable_tables(archive, entries, options)
        attrs = _attrs(metadata)
    except (json.JSONDecodeError, AttributeError, TypeError) as error:
        raise ValueError(
            f"{member} is not valid LiPD metadata ({error}). Download or export the file again."
        ) from error
    inline = {}
    for table in tables:
        inline[table] = time_candidates([c for c in table.columns if c.values.ndim == 2])
        table.columns = [column for column in table.columns if column.values.ndim == 1]
        table.attrs = attrs
    if options.ensemble:
        table = choose_table(tables, options)
        entry = entries[tables.index(table)]
        table.ensemble = _ensemble(archive, metadata, entry, inline[table], options)
    return tables


def _readable_tables(
    archive: zipfile.ZipFile, entries: list[_Entry], options: Options
) -> list[Table]:
    """All tables. A damaged one is left empty, unless it is wanted or no record is intact."""
    tables, faults = [], {}
    for number, entry in enumerate(entries):
        try:
            tables.append(_table(archive, entry, options))
        except TooLargeError:
            raise
        except ValueError as fault:
            if options.table in (entry.name, number):
                raise
            tables.append(Table([], entry.name))
            if entry.section == "paleo" or options.for_dates:
                faults[entry.name] = fault
    for name, reason in faults.items() if options.table is None else ():
        if not any(t.columns and (options.for_dates or not t.auxiliary) for t in tables):
            raise reason
        warn(f"Left out the table {name!r}: {reason}")
    return tables


def _under(node: Json, ending: str) -> list[Json]:
    """The objects under a key. Versions differ in its prefix, and in whether one makes a list."""
    found = [value for key, value in node.items() if key.lower().endswith(ending)]
    items = [item for value in found for item in (value if isinstance(value, list) else [value])]
    return [item for item in items if isinstance(item, dict)]


def _entries(metadata: Json, kind: str) -> Iterator[_Entry]:
    for section in ("paleo", "chron"):
        for owner, node in enumerate(_under(metadata, f"{section}data")):
            holders = [node, *_under(node, "model")]
            tables = [table for holder in holders for table in _under(holder, kind)]
            # The first version of the format has no level between a section and its tables.
            if kind == "measurementtable" and "columns" in node:
                tables = [node]
            for number, table in enumerate(tables):
                names = (value for key, value in table.items() if key.lower().endswith("tablename"))
                name = next(names, f"{section}{owner}{kind.removesuffix('table')}{number}")
                yield _Entry(str(name), section, owner, table, _codes(table, *holders, metadata))


def _frame(archive: zipfile.ZipFile, entry: _Entry, options: Options) -> pd.DataFrame:
    """The table's CSV file."""
    filename = PurePosixPath(str(entry.description.get("filename", ""))).name
    members = [name for name in archive.namelist() if PurePosixPath(name).name == filename]
    if not members:
        raise ValueError(
            f"the archive lacks {filename!r}, the file of table {entry.name!r}. Download it again."
        )
    text = decode(archive.read(members[0]), options.encoding)
    if not text.strip():
        return pd.DataFrame()
    check_text_cells(text, ",")
    try:
        frame = pd.read_csv(io.StringIO(text), header=None, low_memory=False)
    except pd.errors.ParserError as error:
        raise ValueError(
            f"{filename} is not a regular table ({error}). Export it again."
        ) from error
    _check_alignment(frame, text, filename, entry)
    return frame


def _check_alignment(frame: pd.DataFrame, text: str, filename: str, entry: _Entry) -> None:
    """A comma in an unquoted note makes one cell more, and moves those after it."""
    columns = enumerate(_under(entry.description, "columns"))
    described = max((_numbers_of(c, position).max() + 1 for position, c in columns), default=0)
    noted = any(frame[column].dtype.kind not in "iuf" for column in frame.columns[: described - 1])
    if frame.shape[1] <= described or not noted:
        return
    if len({len(row) for row in csv.reader(io.StringIO(text)) if row}) > 1:
        raise ValueError(
            f"some rows of {filename} have more cells than its {described} columns, as when a note "
            "holds a comma. Put such notes in quotes, or export the table again."
        )
    if frame.iloc[:, described:].notna().any(axis=None):
        warn(
            f"{filename} has more cells in a row than its {described} columns. If its notes hold "
            "commas, the columns after them are shifted: put the notes in quotes."
        )


def _numbers_of(column: Json, position: int) -> Ints:
    """Where a column lies in its table, from 0. That of an ensemble spans several."""
    numbers: Ints = np.atleast_1d(column.get("number", position + 1)).astype(float).astype(int)
    return numbers - 1


def _numbers(frame: pd.DataFrame) -> Floats:
    """With NaN for any text."""
    numbers = (
        column if column.dtype.kind in "iuf" else pd.to_numeric(column.astype(str), errors="coerce")
        for _, column in frame.items()
    )
    return np.array([column.to_numpy(float) for column in numbers]).T


def _table(archive: zipfile.ZipFile, entry: _Entry, options: Options) -> Table:
    """The numeric columns of a table. A column that spans several has 2-D values."""
    frame = _frame(archive, entry, options)
    cells = _numbers(frame)
    columns: list[Column] = []
    texts: list[Column] = []
    for position, described in enumerate(_under(entry.description, "columns")):
        numbers = _numbers_of(described, position)
        heading = str(described.get("variableName") or f"column_{position}").strip()
        if cells.size and ((numbers < 0) | (numbers >= cells.shape[1])).any():
            raise ValueError(
                f"{heading!r} is said to be a column that table {entry.name!r} does not have. "
                "The metadata and the tables do not match; download or export the file again."
            )
        if cells.size:
            name, unit = split_heading(heading)
            column = Column(name, cells[:, numbers], int(numbers[0]), heading)
            column.unit = str(described.get("units") or unit)
            column.description = str(described.get("description") or "")
            column.missing = _codes(described) + entry.missing
            if options.for_dates:
                column.cells = [str(cell) for cell in frame[column.position]]
            (columns if np.isfinite(column.values).any() else texts).append(column)
    make_names_unique(columns)
    for column in columns:
        column.values = column.values[:, 0] if column.values.shape[1] == 1 else column.values
    notes = str(entry.description.get("notes") or "")
    return Table(columns, entry.name, auxiliary=entry.section == "chron", texts=texts, notes=notes)


def _codes(*descriptions: Json) -> tuple[float, ...]:
    stated = [v for d in descriptions for k, v in d.items() if k.lower().startswith("missingvalue")]
    return tuple(map(float, re.findall(r"-?\d+\.?\d*(?:[eE][-+]?\d+)?", str(stated))))


def _ensemble(
    archive: zipfile.ZipFile,
    metadata: Json,
    samples: _Entry,
    inline: list[Column],
    options: Options,
) -> tuple[Column, Column | None, bool] | None:
    """The ensemble for `samples`: a table of its own, or else one of their `inline` columns."""
    entries = list(_entries(metadata, "ensembletable"))
    names = [*(entry.name for entry in entries), *(column.name for column in inline)]
    if options.ensemble not in names and (options.names_a_file or not names):
        return None
    if options.ensemble is not True:
        fitting = [entry for entry in entries if entry.name == options.ensemble]
        inline = [column for column in inline if column.name == options.ensemble]
    else:
        fitting = [entry for entry in entries if entry.section == "chron"] or entries
        # Where each record has a chronology of its own, they come in the same order.
        if len(_under(metadata, "paleodata")) == len(_under(metadata, "chrondata")):
            fitting = [entry for entry in fitting if entry.owner == samples.owner]
    if len(fitting) != 1:
        if len(inline) == 1:
            return inline[0], None, True
        choices = listing(f"ensemble={name!r}" for name in names)
        raise ValueError(f"no single ensemble belongs to {samples.name!r}. Pass one of:{choices}")
    columns = _table(archive, fitting[0], options).columns
    depth = find_depth([column for column in columns if column.values.ndim == 1])
    others = [column for column in columns if column is not depth]
    members = time_candidates([c for c in others if c.values.ndim == 2] or others)
    if not members:
        raise ValueError(
            f"the ensemble {fitting[0].name!r} holds no ages. Open the file without ensemble=True."
        )
    ages = members[0]
    if ages.values.ndim == 1:
        ages.values = np.column_stack([member.values for member in members])
        ages.missing = tuple({code for member in members for code in member.missing})
    return ages, depth, False


def _attrs(metadata: Json) -> Attrs:
    attrs: Attrs = {
        "title": str(metadata.get("dataSetName") or ""),
        "archive": str(metadata.get("archiveType") or ""),
        "citation": next(filter(None, map(_citation, _under(metadata, "pub"))), ""),
    }
    for geo in _under(metadata, "geo"):
        for geometry in _under(geo, "geometry"):
            position = zip(
                ("longitude", "latitude"), geometry.get("coordinates") or (), strict=False
            )
            attrs |= {
                key: float(value) for key, value in position if isinstance(value, int | float)
            }
    return {key: value for key, value in attrs.items() if value != ""}


def _citation(publication: Json) -> str:
    authors = publication.get("author") or publication.get("authors") or []
    names = [
        str(author.get("name", "") if isinstance(author, dict) else author)
        for author in (authors if isinstance(authors, list) else [authors])
    ]
    year = publication.get("year") or publication.get("pubYear") or ""
    identifiers = (identifier.get("id") for identifier in _under(publication, "identifier"))
    doi = publication.get("doi") or publication.get("DOI") or next(identifiers, None)
    parts = (
        ", ".join(filter(None, names)),
        str(year).removesuffix(".0"),
        publication.get("title"),
        publication.get("journal"),
        doi and f"doi:{doi}",
    )
    return ". ".join(str(part).strip(". ") for part in parts if part) or str(
        publication.get("citation") or ""
    )
