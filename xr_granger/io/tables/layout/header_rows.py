"""Telling a table's rows of names and units from the titles and notes above them."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from xr_granger.io.tables.containers import Row, cell_at, line_of
from xr_granger.io.tables.headings import (
    LEGEND_ENTRY,
    is_time_unit,
    is_unit,
    names_a_time,
    split_heading,
)
from xr_granger.io.tables.numbers import is_value

_LONGEST_HEADING = 80
# A key with its colon, or a span such as "5-9 kyr".
_NOTE = re.compile(
    r".*:(?: .*)?|(?:notes?|source|remarks?)\b.*|[\d.]+ ?(?:-|–|to) ?[\d.]+ .*", re.I
)
_PROSE = re.compile(r"\b(?:is|are|was|were|in|on|from|for|to|with|of|the)\b", re.IGNORECASE)


def labels_of(row: Row) -> list[str]:
    """The cells that are not empty."""
    return [cell for cell in row if cell]


def dates_a_column(row: Row) -> bool:
    """Whether one of a row's cells could head a time column."""
    return any(len(cell) <= _LONGEST_HEADING and names_a_time(cell) for cell in row)


def find_header(text: Sequence[Row], run: Sequence[Row]) -> tuple[list[Row], Row]:
    """The rows of names and the row of units among the text above a run of values."""
    last = [row for row in text if len(row) > 1 or not row[0].startswith("#")][-4:]
    if not last:
        return [], []
    places = {i for values in run[:100] for i, cell in enumerate(values) if is_value(cell)}

    def could_head(row: Row) -> bool:
        """Whether a row has labels over the columns of values, as a title or a remark does not."""
        if LEGEND_ENTRY.match(line_of(row)) or not any(cell_at(row, i) for i in places):
            return False
        # pandas and R leave the heading of their row labels empty.
        return len(labels_of(row)) > 1 or (len(row) == 2 and not row[0])

    def is_upper_row(row: Row) -> bool:
        return could_head(row) and not _NOTE.fullmatch(labels_of(row)[0])

    # Names may run on in a row of their own, between their first row and the units.
    if len(last) > 2 and is_upper_row(last[-3]) and not last[-2][0] and last[-3][0]:
        names = [line_of(list(cells)) for cells in zip_longest(*last[-3:-1], fillvalue="")]
        if dates_a_column(last[-3]) and _gives_units(names, last[-1]):
            return last[-3:-1], last[-1]
    units: Row = []
    if len(last) > 1 and is_upper_row(last[-2]) and _gives_units(last[-2], last[-1]):
        units = last.pop()
    # A subtitle, such as the name of a core, may part the header from its rows.
    elif len(last) > 1 and not could_head(last[-1]) and dates_a_column(last[-2]):
        last.pop()
    if not last or not could_head(last[-1]):
        return [], []
    header = [last.pop()]
    if last and is_upper_row(upper := last[-1]):
        if _begins_names(upper, header[0]):
            header.insert(0, upper)
        # A note would begin at the margin, and not leave the first column bare as the names do.
        elif 0 in places and not upper[0] and not header[0][0] and len(labels_of(upper)) > 2:
            header.insert(0, _where_unnamed(upper, header[0]))
    return header, units


def _where_unnamed(upper: Row, lower: Row) -> Row:
    """The upper labels of the columns that have nothing below, or only a bracket."""
    return [cell * (cell_at(lower, place)[:1] in "([") for place, cell in enumerate(upper)]


def _begins_names(upper: Row, lower: Row) -> bool:
    """Whether a row holds the first halves of the names below it, that of the time among them."""
    # Under the first row of a split heading, "(yr BP)" only completes the name.
    names = [cell for cell in lower if not (cell[:1] in "([" and is_unit(cell))]
    if dates_a_column(names) or len(labels_of(upper)) < len(labels_of(lower)) - 1:
        return False
    for place, cell in enumerate(upper):
        if dates_a_column([cell]):
            name, unit = split_heading(below := cell_at(lower, place))
            complete = name != below and is_time_unit(unit) and is_time_unit(cell.split()[-1])
            return not complete and not _PROSE.search(cell)
    return False


def _gives_units(names: Row, row: Row) -> bool:
    labels = labels_of(row)
    if len(labels) > len(labels_of(names)) + 1:
        return False
    if sum(map(is_unit, labels)) > len(labels) / 2:
        return True
    times = [i for i, name in enumerate(names) if names_a_time(name)]
    if not times or not all(is_time_unit(cell_at(row, i) or "yr") for i in times):
        return False
    # Under a title that mentions time, "year" is a name; then the title is short of cells.
    others = [cell for i, cell in enumerate(row) if cell and i not in times]
    bracketed = sum(is_unit(cell) or bool(split_heading(cell)[1]) for cell in others)
    return 2 * bracketed >= len(others) or all(len(names[i].split()) == 1 for i in times)
