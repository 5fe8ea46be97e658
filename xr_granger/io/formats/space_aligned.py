"""Cutting tables that are lined up with spaces into cells."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from statistics import median

from xr_granger.io.limits import check_cell_count
from xr_granger.io.tables.containers import Row
from xr_granger.io.tables.headings import LEGEND_ENTRY, is_time_unit, names_a_time
from xr_granger.io.tables.missing_codes import looks_like_a_code
from xr_granger.io.tables.numbers import is_missing, is_value
from xr_granger.io.tables.times.calendar_words import hour_of_clock, month_number, season_month

Span = tuple[float, float]
Token = re.Match[str]

_TOKEN = re.compile(
    r'"[^"]*"|(?:\d{4}-\d\d-\d\d )?\d\d?:\d\d\S*(?: [AaPp][Mm]\b)?|\S+(?: {1,4}± ?\S+)?'
)
# Numbers that fill their fixed width run together, as in "2.5-999.9" or "-49*****".
_PIECE = re.compile(r"-?(?:\d+\.?\d*|\.\d+)|\*+")
_GLUED = re.compile(
    r"(?<!\S)(?:-?\d*\.?\d++|\*++)(?:-\d*\.\d++|-9{3,}+|\*{3,}+|(?<=\*)-\d++)++(?!\S)"
)
# A bracketed unit stays with the word before it.
_LABEL = re.compile(r'"[^"]*"|(?:[(\[][^)\]]{0,80}[)\]]|\S)+(?: [(\[][^)\]]{0,80}[)\]]\S*)*')
_PHRASE = re.compile(r"\S+(?: \S+)*")
_HEADER_LINES = 3


def tokens_of(line: str) -> Row:
    """The cells of a line, if spaces part them all."""
    return [token.strip('"') for token in _TOKEN.findall(line)]


def holds_values(line: str) -> bool:
    """Whether a line is a row of a table, rather than prose with a number in it."""
    if line.lstrip().startswith(("# ", "%")):
        return False
    cells = (
        [token[0] for token in _split_fixed_width(line)] if _GLUED.search(line) else tokens_of(line)
    )
    values = [is_value(cell) for cell in cells]
    if len(cells) < 2 or not any(values):
        return False
    known = [value or _is_known_word(cell) for cell, value in zip(cells, values, strict=True)]
    mostly = sum(values) >= 2 and 2 * sum(known) + values[-1] > len(cells)
    return (all(known[:2]) or mostly) and not LEGEND_ENTRY.match(line)


def _is_known_word(cell: str) -> bool:
    return is_missing(cell) or hour_of_clock(cell) is not None


def split_aligned(lines: Sequence[str]) -> list[Row]:
    """Cells for the lines of tables and their headers. Any other line becomes a single cell."""
    lines = [line.expandtabs() for line in lines]
    rows = [[line.strip()] for line in lines]
    text: list[int] = []
    run: list[int] = []
    spans: list[Span] = []
    for index, line in enumerate([*lines, "end"]):
        if not line.strip():
            continue
        if holds_values(line) or (run and is_value(line.strip())):
            run.append(index)
        elif not (run and line.lstrip().startswith("#")):
            if run:
                spans = _cut_table(lines, run, spans, rows)
                _cut_header(lines, text[-_HEADER_LINES:], spans, rows)
                text, run = [], []
            if re.search(r"[^-=_\s]", line):
                text.append(index)
    return rows


def _split_fixed_width(line: str) -> list[Token]:
    tokens: list[Token] = []
    for token in _TOKEN.finditer(line):
        tokens += _PIECE.finditer(line, *token.span()) if _GLUED.fullmatch(token[0]) else [token]
    return tokens


def _could_be_range(glued: str) -> bool:
    low, *rest = _PIECE.findall(glued)
    if "*" in glued or len(rest) > 1 or looks_like_a_code(rest[0]):
        return False
    return 0 <= float(low) < -2 * float(rest[0])


def _cut_table(lines: list[str], run: list[int], before: list[Span], rows: list[Row]) -> list[Span]:
    """Cut the lines of a run, and say where its columns lie."""
    cells = {index: tokens_of(lines[index]) for index in run}
    glued = {index: found for index in run if (found := _GLUED.findall(lines[index]))}
    widest = max((len(cells[index]) for index in run if index not in glued), default=0)
    parted = set()
    for index, found in glued.items():
        pieces = [token[0] for token in _split_fixed_width(lines[index])]
        if len(pieces) <= widest or not all(map(_could_be_range, found)):
            cells[index] = pieces
            parted.add(index)

    def tokens(index: int) -> list[Token]:
        line = lines[index]
        return (_split_fixed_width(line) if index in parted else [*_TOKEN.finditer(line)])[
            : len(cells[index])
        ]

    # Remarks at the end of a few rows make no column.
    usual = Counter(map(len, cells.values())).most_common(1)[0][0]
    for row in cells.values():
        while len(row) > usual and not is_value(row[-1]):
            row.pop()
    width = max(map(len, cells.values()))
    check_cell_count(width * len(run))
    full = [tokens(i) for i in islice((i for i in run if len(cells[i]) == width), 200)]
    spans: list[Span] = [
        (median(token.start() for token in column), median(token.end() for token in column))
        for column in zip(*full, strict=True)
    ]
    # A few short rows after a page break still stand in the columns of the page before.
    if len(run) < 3 and width < len(before) and {s[1] for s in spans} <= {s[1] for s in before}:
        spans = before
    lined_up = all(_is_aligned(column) for column in zip(*full, strict=True))
    for index in run:
        if len(cells[index]) == len(spans):
            rows[index] = cells[index]
        elif (lined_up or index != run[-1]) and (
            placed := _cells_by_position(tokens(index), spans)
        ):
            rows[index] = placed
        elif index == run[-1]:
            # The last row may end early, with the last month that was measured.
            rows[index] = cells[index]
    return spans


def _is_aligned(column: Sequence[Token]) -> bool:
    edges = ({token.start() for token in column}, {token.end() for token in column})
    points = {token.start() + token[0].find(".") for token in column}
    return min(*map(len, edges), len(points)) == 1


def _cells_by_position(line: Sequence[Token], spans: Sequence[Span]) -> Row | None:
    """A short row has blank cells, and only the positions of its numbers say which."""
    line = [token for token in line if token[0].strip("*")]
    by_place = {_nearest(token, spans): token[0].strip('"') for token in line}
    if len(by_place) < len(line):
        return None
    return [by_place.get(place, "") for place in range(len(spans))]


def _cut_header(lines: list[str], above: list[int], spans: list[Span], rows: list[Row]) -> None:
    above = [i for i in above if not LEGEND_ENTRY.match(lines[i]) and lines[i].lstrip()[0] != "#"]
    for index in above:
        rows[index] = _cut_labels(lines[index], spans) or rows[index]
    if len(above) > 1 and above[-2] + 1 == above[-1]:
        groups, names = _PHRASE.findall(lines[above[-2]]), rows[above[-1]]
        if named := _within_groups(groups, names):
            rows[above[-2]], rows[above[-1]] = [""], named


def _within_groups(groups: Row, names: Row) -> Row | None:
    """Names that recur under each label of the line above, with that label before them."""
    size = names[-2::-1].index(names[-1]) + 1 if names[-1] in names[:-1] else 0
    start = len(names) - size * len(groups)
    if len(groups) < 2 or size < 2 or start < 1 or names[start:] != names[-size:] * len(groups):
        return None
    return names[:start] + [f"{group} {name}" for group in groups for name in names[-size:]]


def _cut_labels(line: str, spans: Sequence[Span]) -> Row | None:
    labels = list(_LABEL.finditer(line))
    phrases = list(_PHRASE.finditer(line))
    names = [label[0].strip('"') for label in labels]
    listed = [name.strip() for name in re.split(r"[,;](?![^(\[]{0,80}[)\]])", line.rstrip(",; "))]
    # Words that begin beyond the second column match the columns' number only by chance.
    inset = len(spans) > 2 and bool(labels) and labels[0].start() > spans[1][1]
    by_word = () if inset else (names, _join_time_units(names))
    for cells in (listed, [phrase[0] for phrase in phrases], *by_word):
        if len(cells) == len(spans):
            return cells
    # R puts no heading over its row labels, and tables of months often have none over the years.
    months = all(month_number(name) or season_month(name) for name in names[:12])
    if len(names) == len(spans) - 1 and (line.startswith('"') or months):
        return ["", *names]
    if len(phrases) < 2 and not line.startswith("  "):
        return None
    # A heading beyond the last column belongs to remarks, which were cut off.
    if len(phrases) > len(spans) and phrases[len(spans)].start() > spans[-1][1]:
        return [phrase[0] for phrase in phrases[: len(spans)]]
    placed = [""] * len(spans)
    for label in labels:
        place = _nearest(label, spans)
        placed[place] = f"{placed[place]} {label[0]}".strip()
    return placed


def _join_time_units(names: Row) -> Row:
    """Rejoin "Age", "ka" and "BP"."""
    joined: Row = []
    for name in names:
        if joined and is_time_unit(name) and names_a_time(joined[-1]):
            joined[-1] += f" {name}"
        else:
            joined.append(name)
    return joined


def _nearest(token: Token, spans: Sequence[Span]) -> int:
    """The column that a token overlaps most, or else misses by least."""
    start, end = token.span()
    near = range(max(bisect(spans, (start,)) - 1, 0), min(bisect(spans, (end,)) + 1, len(spans)))
    return max(near, key=lambda place: min(end, spans[place][1]) - max(start, spans[place][0]))
