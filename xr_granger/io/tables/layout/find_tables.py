"""Finding where each table begins and ends in a grid of cells."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from xr_granger.io.tables.containers import Row, cell_at, line_of
from xr_granger.io.tables.headings import is_time_unit, names_a_time
from xr_granger.io.tables.layout.header_rows import dates_a_column, find_header, labels_of
from xr_granger.io.tables.missing_codes import looks_like_a_code
from xr_granger.io.tables.numbers import is_missing, is_number, is_value, read_numbers
from xr_granger.io.tables.times.dates import rough_year

_FEWEST_ROWS = 3
_PAGE_BREAK = re.compile(r"\b(?:page|continued|cont)\b", re.IGNORECASE)
_FOOTNOTE = re.compile(r"(?:sources?|notes?|references?|citation) ?:", re.IGNORECASE)
_REMARK = re.compile(r"[#%]|.*\b(?:hiatus|gap)\b", re.IGNORECASE)


@dataclass(eq=False)
class Block:
    """The rows of one table."""

    header: list[Row]
    units: Row
    above: list[Row]
    """The text between the table before and this one's header."""
    rows: list[Row] = field(default_factory=list)
    below: list[Row] = field(default_factory=list)
    """The text amid the rows, and after them if no table follows."""
    skipped: list[str] = field(default_factory=list)


def find_blocks(rows: Sequence[Row]) -> list[Block]:
    """Split a grid into tables.

    Blank rows, remarks and a repeated header do not end a table. Another header does, and so does
    any break after which the times start afresh.
    """
    blocks: list[Block] = []
    for gap, run in _runs(rows):
        text = [row for row in gap if re.search(r"[^\W_]|[‰%°]", line_of(row))]
        if not run:
            if blocks:
                blocks[-1].below += text
                blocks[-1].skipped += _skipped_rows(text)
            break
        header, units = find_header(text, run)
        above = [row for row in text if row is not units and row not in header]
        before = blocks[-1] if blocks else None
        if before and header and _is_repeated_header(before, header, above, run):
            before.below += above
        elif not before or (header and _starts_table(header, run, before, gap)):
            # A stray line of numbers must not cut a table off from the text that describes it.
            if before and not before.header and len(before.rows) < _FEWEST_ROWS:
                above, before.above = before.above + above, []
            under_header = text[text.index(header[-1]) + 1 :] if header else []
            blocks.append(Block(header, units, above, skipped=_skipped_rows(under_header)))
        elif _is_new_section(gap, text, run, before):
            same = _width(run) == _width(before.rows)
            blocks.append(Block(before.header * same, before.units * same, text))
        else:
            before.below += text
            digits = [line for line in map(line_of, text) if re.match(r"[^#%]*\d", line)]
            before.skipped += dict.fromkeys(digits + _skipped_rows(text))
        blocks[-1].rows += run
    for block in blocks:
        if len(block.rows) > 1 and _is_lone_code(block.rows[-1]):
            block.below.append([f"missing value: {line_of(block.rows.pop())}"])
    return blocks


def _runs(rows: Sequence[Row]) -> Iterator[tuple[list[Row], list[Row]]]:
    """Each stretch of rows of values with the other rows before it; last, the rest with none."""
    gap: list[Row] = []
    run: list[Row] = []
    for index, row in enumerate(rows):
        if any(row) and _holds_values(row, rows[index + 1 : index + 4], in_run=bool(run)):
            run.append(row)
            continue
        if run:
            yield gap, run
            gap, run = [], []
        gap.append(row)
    if run:
        yield gap, run
        gap = []
    yield gap, []


def _holds_values(row: Row, following: Sequence[Row], in_run: bool) -> bool:
    if len(row) < 2:
        return in_run and any(map(is_value, row))
    text = [i for i, cell in enumerate(row) if not is_value(cell)]
    if len(text) == len(row) or _FOOTNOTE.match(row[0]):
        return False
    if in_run and not text:
        return True
    below = next((other for other in following if any(other)), [])
    if not in_run and numbers_the_columns(labels_of(row)) and dates_a_column(below):
        return False
    # A header may hold numbers too, as "year, 1, 2, 3" does, and so may a row of units.
    return not any(
        not is_missing(row[i])
        and is_value(cell_at(below, i))
        and (names_a_time(row[i]) or is_time_unit(row[i]))
        for i in text
    )


def numbers_the_columns(cells: Sequence[str]) -> bool:
    """Whether a row reads 1, 2, 3, ..., as one above a header does to tie it to a legend."""
    return len(cells) > 1 and all(cell == str(i) for i, cell in enumerate(cells, 1))


def _is_lone_code(row: Row) -> bool:
    return len(labels_of(row)) == 1 and looks_like_a_code(line_of(row))


def _skipped_rows(text: Sequence[Row]) -> list[str]:
    """The lines that look like rows of values, though they are commented out or fit no columns."""
    lost = []
    for line in map(line_of, text):
        cells = re.split(r"[\s,;|]+", line.lstrip("#% "))
        if len(cells) > 1 and is_value(cells[0]) and 2 * sum(map(is_value, cells)) > len(cells):
            lost.append(line)
    return lost


def _width(rows: Sequence[Row]) -> int:
    return len({i for row in rows[:100] for i, cell in enumerate(row) if cell})


def _time_column(block: Block) -> int:
    """Where the time probably is: under the first heading that names one, or else leftmost."""
    places = [i for i, cell in enumerate(block.rows[0]) if is_value(cell)]
    named = (i for i in places if dates_a_column([cell_at(row, i) for row in block.header]))
    return next(named, places[0])


def _steps_back(before: Block, run: Sequence[Row]) -> float:
    """How far a run starts behind the table's end, in lengths of the table; NaN if unknown."""
    place = _time_column(before)
    ends = before.rows[0], before.rows[-1], run[0]
    cells = [cell_at(row, place) for row in ends]
    first, last, new = (
        read_numbers([cell.replace(",", ".")], ".")[0][0] if is_number(cell) else rough_year(cell)
        for cell in cells
    )
    if first != last:
        return float((last - new) / (last - first))
    # Within one year or day, only the next cell can tell.
    return float(ends[0][: place + 2] == ends[2][: place + 2]) if new == last else -np.inf


def _is_repeated_header(before: Block, header: list[Row], above: list[Row], run: list[Row]) -> bool:
    """Whether a header is only repeated, as on each page of one long table."""
    if list(map(labels_of, header[-1:])) != list(map(labels_of, before.header[-1:])):
        return False
    known = {word for row in before.above[-10:] + before.header for word in line_of(row).split()}
    lines = map(line_of, above)
    if not all(known.issuperset(line.split()) or _PAGE_BREAK.search(line) for line in lines):
        return False
    return not _steps_back(before, run) > 0


def _starts_table(header: list[Row], run: list[Row], before: Block, gap: list[Row]) -> bool:
    """Whether text amid rows of values is a header, rather than a row that holds only remarks."""
    labels = [cell for cell in labels_of(header[-1]) if not is_missing(cell)]
    if any(map(dates_a_column, header)) or not before.header:
        return True
    return len(labels) >= _width(run) and (not all(map(any, gap)) or len(run) >= _FEWEST_ROWS)


def _is_new_section(gap: list[Row], text: list[Row], run: list[Row], before: Block) -> bool:
    """Whether rows after a break, but under no new header, are another table."""
    long_enough = min(len(run), len(before.rows)) >= _FEWEST_ROWS
    if long_enough and _steps_back(before, run) > 0.5 and _is_monotonic(run, _time_column(before)):
        return True
    if all(_REMARK.match(line_of(row)) for row in text):
        return False
    set_apart = not all(map(any, gap))
    if _width(run) != _width(before.rows):
        runs_on = len(before.rows) >= _FEWEST_ROWS and -0.5 <= _steps_back(before, run) < 0
        return (set_apart and not runs_on) or len(before.rows) < _FEWEST_ROWS
    return set_apart and len(run) >= _FEWEST_ROWS


def _is_monotonic(run: Sequence[Row], place: int) -> bool:
    cells = [cell_at(row, place) for row in run[:100]]
    steps = np.diff(read_numbers(cells, ".")[0])
    return not ((steps > 0).any() and (steps < 0).any())
