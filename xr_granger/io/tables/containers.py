"""What every reader returns: tables of named columns. Also the keywords of `open_record`."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.timeaxis.parse.units import TimeUnit

Attrs = dict[str, str | float | int]
Row = list[str]

_LONGEST_LISTING = 25


@dataclass(frozen=True)
class Options:
    """The keywords of `open_record`."""

    time: str | int | None = None
    time_units: str | None = None
    table: str | int | None = None
    ensemble: bool | str | os.PathLike[str] = False
    encoding: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    missing: tuple[float, ...] | None = None
    monthly: bool | None = None
    on_depth: bool = False
    unit: TimeUnit | None = None
    """What the time axis is to count, if not years CE."""
    depth: str | int | None = None
    for_dates: bool = False
    """Whether dating tables are wanted, with the text of their cells, and not the samples."""

    @property
    def names_a_file(self) -> bool:
        """Whether `ensemble` is a path, and not the name of a table."""
        path = self.ensemble
        is_file = isinstance(path, str) and Path(path).expanduser().is_file()
        return is_file or isinstance(path, os.PathLike)


@dataclass(eq=False)
class Column:
    """A column of numbers or dates, with numeric missing-value codes still in place."""

    name: str
    values: Floats
    position: int = 0
    heading: str = ""
    unit: str = ""
    description: str = ""
    missing: tuple[float, ...] = ()
    """The missing-value codes that the file declares."""
    dates: Sequence[str] | None = None
    """The cells of a column of dates, which are read only if it becomes the time axis."""
    label: str = ""
    """For text that was turned into months or hours: "month", "season" or "clock"."""
    calendar: str = ""
    unreadable: Sequence[str] = ()
    """Cells that are neither numbers nor a known mark for a missing value."""
    cells: Sequence[str] = ()
    """The text of every row, kept only in dating tables."""

    def summary(self) -> str:
        """The unit and range, for messages."""
        known = self.values[np.isfinite(self.values)]
        if self.dates is not None:
            return "dates"
        span = f"{known.min():.8g} to {known.max():.8g}" if known.size else "empty"
        return f"{span} {self.unit}".strip()


@dataclass(eq=False)
class Table:
    """Columns of equal length, with what the file says about them."""

    columns: list[Column]
    name: str = ""
    title: str = ""
    """The line of text just above the header."""
    series: str = ""
    """The name of what was measured, where the columns are only its months."""
    attrs: Attrs = field(default_factory=dict)
    preamble: str = ""
    """The text above the table."""
    skipped: Sequence[str] = ()
    """Lines amid or beside the rows that hold numbers but could not be read as rows."""
    auxiliary: bool = False
    """Whether the table is opened only on request, as a list of dated horizons is."""
    texts: Sequence[Column] = ()
    """The columns that have only `cells`."""
    notes: str = ""
    """The text amid and below the rows."""
    ensemble: tuple[Column, Column | None, bool] | None = None
    """Ages that the file marks as members, their depths, and whether they share these rows."""

    @property
    def n_rows(self) -> int:
        return len(self.columns[0].values) if self.columns else 0

    def summary(self) -> str:
        """The name, length and first columns, for messages."""
        names = [column.name for column in self.columns]
        shown = ", ".join(names[:6]) + (", ..." if len(names) > 6 else "")
        label = self.name or (self.title if len(self.title) <= 100 else f"...{self.title[-100:]}")
        return f"{label!r}, " * bool(label) + f"{self.n_rows} rows of {shown}"


def has_fractions(values: Floats) -> bool:
    """Whether any of the known values is not a whole number."""
    return bool((values > np.floor(values)).any())


def cell_at(row: Row, position: int) -> str:
    """A cell, or nothing if the row ends before it."""
    return row[position] if position < len(row) else ""


def line_of(row: Row) -> str:
    """The text of a row."""
    return " ".join(filter(None, row))


def listing(choices: Iterable[str]) -> str:
    """Indented lines to end a message with."""
    lines = list(choices)
    if len(lines) > _LONGEST_LISTING:
        lines[_LONGEST_LISTING:] = [f"and {len(lines) - _LONGEST_LISTING} more"]
    return "".join(f"\n    {line}" for line in lines)
