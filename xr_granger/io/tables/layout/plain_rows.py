"""Letting pandas parse the long, regular stretches of a text table.

Titles, headers and anything odd need their cells as text, which is slow. A stretch that pandas
reads cleanly is lifted out, and its first line stands for it until the columns are put together.
"""

import io
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from xr_granger.core.arrays import Array
from xr_granger.io.tables.containers import Row
from xr_granger.io.tables.numbers import is_number, is_value

SPACES = " "
# Characters in a stretch. One that is not regular is tried again in smaller pieces.
SIZES = (2**21, 2**17, 2**14)
_FEWEST_LINES = 8
_MARGIN = 120
_MISSING = ["NA", "NaN", "nan", "NAN", "N/A", "n/a", "null", "-", "--", "***", "****", "MM"]


class PlainLine(str):
    """The first line of a stretch, which carries the columns of the lines that were lifted out."""

    columns: Sequence[Array]


class PlainRows(Row):
    """The same line, cut into cells."""

    def __init__(self, first: Row, columns: Sequence[Array]) -> None:
        super().__init__(first)
        self.columns = columns


def lift_plain_rows(text: str, delimiter: str, decimal: str) -> list[str]:
    """The lines of a text, of each regular stretch only the first and the last."""
    start, end = 0, len(text)
    for _ in range(_MARGIN):
        start, end = text.find("\n", start) + 1 or len(text), max(text.rfind("\n", 0, end), 0)
    if end - start < SIZES[-1]:
        return text.split("\n")
    lines = text[: start - 1].split("\n")
    for piece, columns in _stretches(text[start:end], delimiter, decimal, SIZES):
        if columns:
            first = PlainLine(piece[: piece.index("\n")])
            first.columns = [column[1:-1] for column in columns]
            lines += [first, piece[piece.rindex("\n") + 1 :]]
        else:
            lines += piece.split("\n")
    return lines + text[end + 1 :].split("\n")


def _stretches(
    text: str, delimiter: str, decimal: str, sizes: Sequence[int]
) -> Iterator[tuple[str, list[Array] | None]]:
    start = 0
    while start <= len(text):
        end = text.find("\n", start + sizes[0])
        piece = text[start:] if end < 0 else text[start:end]
        start += len(piece) + 1
        columns = _parse(piece, delimiter, decimal)
        if columns is None and len(sizes) > 1:
            yield from _stretches(piece, delimiter, decimal, sizes[1:])
        else:
            yield piece, columns


def _parse(piece: str, delimiter: str, decimal: str) -> list[Array] | None:
    """Columns of floats or of text; None unless every line is a row of the same table."""
    content = piece.encode()
    count = np.count_nonzero(np.frombuffer(content, np.uint8) == ord("\n")) + 1
    marked = (mark in piece and f"\n{mark}" in f"\n{piece}" for mark in "#%")
    if count < _FEWEST_LINES or any(marked) or decimal == delimiter:
        return None
    try:
        frame = pd.read_csv(
            io.BytesIO(content),
            sep=r"\s+" if delimiter == SPACES else delimiter,
            header=None,
            decimal=decimal,
            keep_default_na=False,
            skip_blank_lines=False,
            skipinitialspace=True,
            low_memory=False,
            # With spaces, an absent cell could be any of them, so it must not pass as missing.
            na_values=_MISSING if delimiter == SPACES else [*_MISSING, ""],
        )
    except ValueError:
        return None
    if len(frame) != count or frame.shape[1] < 2:
        return None
    padded = any(dtype.kind not in "iuf" for dtype in frame.dtypes) and _is_padded(
        content, delimiter
    )
    columns = [_column(series, padded) for _, series in frame.items()]
    return columns if _is_regular(columns, delimiter) else None


def _is_padded(content: bytes, delimiter: str) -> bool:
    """Whether any cell ends in a space."""
    characters = np.frombuffer(content + b"\n", np.uint8)
    following = characters[np.flatnonzero(characters == ord(" ")) + 1]
    return delimiter != SPACES and bool(np.isin(following, [ord(delimiter), ord("\n")]).any())


def _column(series: "pd.Series[Any]", padded: bool) -> Array:
    if series.dtype.kind in "iuf":
        return series.to_numpy(float)
    cells = series.astype("string") if series.dtype in (bool, object) else series
    return np.asarray((cells.str.strip() if padded else cells).to_numpy(object, na_value=""))


def _is_regular(columns: Sequence[Array], delimiter: str) -> bool:
    texts = [column for column in columns if column.dtype == object]
    # Numbers that pandas left as text have something among them, perhaps another header.
    if any(is_number(cell) for text in texts for cell in text[:: len(text) // 16 + 1]):
        return False
    if delimiter == SPACES and columns[-1].dtype == object and (columns[-1] == "").any():
        return False
    bare = np.ones(len(columns[0]), bool)
    for column in columns:
        if column.dtype != object:
            bare &= np.isnan(column)
    return all(any(is_value(text[row]) for text in texts) for row in np.flatnonzero(bare))


def spliced(own: Array, lifted: dict[int, Array]) -> Array:
    """A column's own rows, with those that were lifted out put back after their first."""
    pieces = np.split(own, [row + 1 for row in lifted])
    between = [part for pair in zip(pieces, lifted.values(), strict=False) for part in pair]
    return np.concatenate([*between, pieces[-1]])


def as_text(column: Array, decimal: str) -> Array:
    """Lifted cells as text again, for a column that is not all numbers."""
    if column.dtype == object:
        return column
    cells = ("" if np.isnan(value) else repr(value).removesuffix(".0") for value in column.tolist())
    return np.array([cell.replace(".", decimal) for cell in cells], dtype=object)
