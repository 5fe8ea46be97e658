"""Which column holds the depths, and in what unit."""

import re
from collections.abc import Sequence

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.io.tables.containers import Column, Options, Table
from xr_granger.io.tables.headings import find_depth, is_derived, words
from xr_granger.io.tables.missing_codes import without_codes
from xr_granger.io.tables.times.chronology import Chronology, choose_a_column, named_column
from xr_granger.io.warning import warn

# Symbol, length in metres, spellings.
_LENGTHS = (
    ("µm", 1e-6, r"[µμu]m|microns?|micromet(?:er|re)s?"),
    ("mm", 1e-3, r"mm|millimet(?:er|re)s?"),
    ("cm", 1e-2, r"cm|cm(?:bsf|blf|cd)|centimet(?:er|re)s?"),
    ("m", 1.0, r"m|m(?:bsf|blf|cd)|met(?:er|re)s?"),
)
METRES = {symbol: metres for symbol, metres, _ in _LENGTHS}


def depth_column(columns: Sequence[Column], key: str | int | None) -> Column | None:
    """The column that `depth=` names, or else the one whose heading names a depth."""
    if key is not None:
        return named_column(columns, "depth", key)
    return find_depth([c for c in columns if not is_derived(c.heading)]) or find_depth(columns)


def depth_unit(column: Column) -> str:
    """The symbol of the length that the unit or the name gives, or else the unit as it stands.

    >>> depth_unit(Column("depth_top_mm", np.empty(0))), depth_unit(Column("mbsf", np.empty(0)))
    ('mm', 'm')
    """
    return _symbol(column.unit) or _symbol(column.name) or column.unit


def depth_factor(source: str, target: str) -> float:
    """From one unit of depth to another; 1 unless both are known."""
    metres = [METRES.get(_symbol(unit) or "") for unit in (source, target)]
    return metres[0] / metres[1] if metres[0] and metres[1] else 1.0


def _symbol(text: str) -> str | None:
    return next(
        (s for s, _, forms in _LENGTHS if re.search(rf"\b(?:{forms})\b", words(text))), None
    )


def depths_of(column: Column, options: Options) -> Floats:
    """The numbers of a depth column, with NaN for its missing-value codes."""
    return without_codes(column.values, column.missing, options.missing)


def depth_axis(table: Table, options: Options) -> Chronology:
    """The depths of a table's rows, growing downward, in place of their times."""
    column = depth_column(table.columns, options.depth)
    if column is None:
        raise choose_a_column("no heading names a depth", table.columns, keyword="depth")
    depths = depths_of(column, options)
    if not np.isfinite(depths).any():
        raise choose_a_column(f"{column.name!r} holds no depths", table.columns, keyword="depth")
    if np.nanmax(depths) <= 0 and np.nanmin(depths) < 0:
        warn(f"No depth in {column.name!r} is above 0, so their sign was turned to count down.")
        depths = 0.0 - depths
    return Chronology(depths, (column,), depth_unit(column))
