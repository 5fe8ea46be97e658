"""What every reader returns: tables of named columns. Also the keywords of `open_record`."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from xr_granger.core.arrays import Floats

Attrs = dict[str, str | float | int]
Row = list[str]

_LONGEST_LISTING = 25


@dataclass(frozen=True)
class Options:
    """The keywords of `open_record`."""

    time: str | int | None = None
    time_units: str | None = None
    table: str | int | None = None
    ensemble: bool | str = False
    encoding: str | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    missing: tuple[float, ...] | None = None
    monthly: bool | None = None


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
    calendar: str = "standard"
    unreadable: Sequence[str] = ()
    """Cells that are neither numbers nor a known mark for a missing value."""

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
