"""Tree-ring files in the Tucson layout, a decade to a line: widths (rwl) and chronologies (crn)."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.io.limits import check_cell_count, check_text_cells
from xr_granger.io.tables.containers import Column, Options, Table
from xr_granger.io.tables.headings import unused_name

# The mark that ends a core, and the units in a millimetre that it stands for.
_ENDS = {999: 100, -9999: 1000}
_NO_INDEX = 9990
_SAMPLE_LINES = 60
_WIDTHS = (
    re.compile(
        r"(\S.{6}(?=-\d{4})|\S.{7})(-\d{4}|[-\d ]{3}\d)((?:[-\d ]{5}\d){1,11})"
        r"(?: +(?:[^\d\s]|(?<=.{73})).*)?"  # A remark, or the site's code beyond the last width.
    ),
    re.compile(r"(\S+)\s+(-?\d{1,5})((?:\s+-?\d+){1,11})"),
)
_INDICES = re.compile(
    r"(\S.{4}(?=-\d{4})|\S.{5})(-\d{4}|[-\d ]{3}\d)((?:[-\d ]{3}\d[\d ]{3}){1,10})(.*)"
)


@dataclass
class _Line:
    name: str
    year: int
    values: list[int]
    counts: list[int]

    def is_continued_by(self, other: "_Line") -> bool:
        return self.name == other.name and self.year + len(self.values) == other.year


def _width_line(line: str) -> _Line | None:
    for form in _WIDTHS:
        if found := form.fullmatch(line.rstrip()):
            text = found[3]
            fixed = form is _WIDTHS[0]
            cells = [text[i : i + 6] for i in range(0, len(text), 6)] if fixed else text.split()
            try:
                return _Line(found[1].strip(), int(found[2]), [*map(int, cells)], [])
            except ValueError:
                continue
    return None


def _index_line(line: str) -> _Line | None:
    if not (found := _INDICES.fullmatch(line)):
        return None
    starts = range(0, len(found[3]), 7)
    try:
        year = int(found[2])
        values = [int(found[3][i : i + 4]) for i in starts]
        counts = [int(found[3][i + 4 : i + 7].strip() or 0) for i in starts]
    except ValueError:
        return None
    # The first line bears the first year, but is padded to the start of its decade.
    year -= year % 10 if len(values) == 10 or values[0] == _NO_INDEX else 0
    tag = re.search(r"[A-Za-z]\w*", found[4])
    return _Line(f"{found[1].strip()} {tag[0] if tag else ''}".strip(), year, values, counts)


def _line_reader(text: str) -> Callable[[str], _Line | None] | None:
    """The layout under which the first lines follow on from each other, decade by decade."""
    sample = [line for line in text[:20_000].split("\n") if line.strip() and line[0] != "#"]
    for read in (_width_line, _index_line):
        lines = [line for line in map(read, sample[:_SAMPLE_LINES]) if line]
        pairs = [(one, other) for one, other in pairwise(lines) if one.name == other.name]
        follow = [a for a, b in pairs if a.is_continued_by(b) and b.year % 10 == 0]
        if len(follow) > 0.7 * len(pairs) and any(len(line.values) > 1 for line in follow):
            return read
    return None


def is_tucson(text: str) -> bool:
    """Whether a text holds series by decades."""
    return _line_reader(text) is not None


def read_tucson(text: str, options: Options) -> list[Table]:
    """One table: each core's widths in mm, or each chronology's index with its number of cores."""
    read = _line_reader(text)
    assert read is not None
    check_text_cells(text, None)
    lines, other = [], []
    for row in filter(str.strip, text.split("\n")):
        line = None if row[0] == "#" or re.match(r".{6} [123] [^\d ]", row) else read(row)
        if line:
            lines.append(line)
        else:
            other.append(row)
    runs = list(_runs(lines))
    first = min(run.year for run in runs)
    length = max(run.year + len(run.values) for run in runs) - first
    check_cell_count(length * len(runs))
    columns: dict[str, Column] = {}
    taken = {"year": 1}
    for run in runs:
        for name, unit, values in _series(run):
            span = slice(run.year - first, run.year - first + len(values))
            # A core may go on after a gap; one that overlaps its namesake is another.
            if name not in columns or np.isfinite(columns[name].values[span]).any():
                name = unused_name(name, taken)
                columns[name] = Column(name, np.full(length, np.nan), len(columns) + 1, unit=unit)
            columns[name].values[span] = values
    measured = np.flatnonzero(np.any([np.isfinite(c.values) for c in columns.values()], axis=0))
    year = Column("year", np.arange(first, first + length, dtype=np.float64), 0, "year CE")
    for column in (year, *columns.values()):
        column.values = column.values[measured.min(initial=length) : measured.max(initial=0) + 1]
    title = next((row[8:61].strip() for row in other if re.match(r".{6} 1 ", row)), "")
    skipped = [
        row for row in other if row[0] != "#" and re.match(r".{5,8}\d{4}(?: *-?\d+){2}", row)
    ]
    return [
        Table([year, *columns.values()], attrs={"title": title} if title else {}, skipped=skipped)
    ]


def _runs(lines: list[_Line]) -> Iterator[_Line]:
    """Lines that follow on from each other, joined."""
    run = lines[0]
    for line in lines[1:]:
        # At the end of a full decade, 999 may be a width.
        ended = run.values[-1] == -9999 or (run.values[-1] == 999 and line.year % 10)
        if run.is_continued_by(line) and not ended:
            run.values += line.values
            run.counts += line.counts
        else:
            yield run
            run = line
    yield run


def _series(run: _Line) -> Iterator[tuple[str, str, Floats]]:
    values = np.array(run.values, float)
    if run.counts:
        known = values != _NO_INDEX
        yield run.name, "", np.where(known, values / 1000, np.nan)
        yield f"{run.name} samples", "", np.where(known, run.counts, np.nan)
        return
    end, last = run.values[-1], len(values)
    while end in _ENDS and last and values[last - 1] == end:
        last -= 1
    widths = values[:last] / _ENDS.get(end, _ENDS[999])
    yield run.name, "mm", np.where(widths >= 0, widths, np.nan)
