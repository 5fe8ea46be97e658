"""Text tables parted by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections import Counter
from collections.abc import Callable, Sequence

from xr_granger.io.formats.space_aligned import holds_values, split_aligned, tokens_of
from xr_granger.io.limits import check_text_cells
from xr_granger.io.tables.containers import Options, Row, Table
from xr_granger.io.tables.headings import LEGEND_ENTRY
from xr_granger.io.tables.layout.header_rows import dates_a_column
from xr_granger.io.tables.layout.plain_rows import SPACES, PlainLine, PlainRows, lift_plain_rows
from xr_granger.io.tables.layout.read_columns import read_grid, usual_decimal_mark
from xr_granger.io.tables.numbers import is_number, is_value

_DELIMITERS = ("\t", ";", ",", "|")
_SAMPLE_LINES = 300
_SAMPLE_WIDTH = 2000
_HEADER_LINES = 3
_MARK = re.compile(r'\s*"?[#%]+')
_DIGIT = re.compile(r"\d")
_LETTERS = re.compile(r"[^\W_]")
# Words and signs that a remark has, and a list of names has not.
_REMARK = re.compile(r":(?: |$)|=|(?<=\S) (?:of|the|from|for|and|by|is|are|with) (?=\S)")

IsComment = Callable[[str], bool]


def read_delimited(text: str, options: Options, *, comments: bool = True) -> list[Table]:
    """Every table in a text. Without `comments`, "#" and "%" are ordinary characters."""
    sample = _sample(text)
    marks = "#%" if "%" in text and text.startswith("%") + text.count("\n%") > 1 else "#"
    mark = re.compile(rf'\s*"?(?!#N/A|#NV|#DIV|#VALUE)[{marks}]' if comments else "(?!)")
    plain = [line for line in sample if not mark.match(line)]
    delimiter = _find_delimiter(plain if any(map(_DIGIT.search, plain)) else sample)
    check_text_cells(text, None if delimiter == SPACES else delimiter)
    is_comment = _comment_test(mark, [_split(line, delimiter) for line in plain], delimiter)
    numbers = [row for line in plain if any(map(is_value, row := _split(line, delimiter)))]
    decimal = options.decimal or usual_decimal_mark(numbers, delimiter) or "."
    rows = _rows(lift_plain_rows(text, delimiter, decimal), is_comment, delimiter)
    # Where pandas and the rules for spaces cut a line differently, the rules hold.
    if any(isinstance(row, PlainRows) and len(row) != len(row.columns) for row in rows):
        rows = _rows(text.split("\n"), is_comment, delimiter)
    return read_grid(rows, options, delimiter)


def _sample(text: str) -> list[str]:
    """Lines from all over a text."""
    if len(text) < _SAMPLE_LINES * _SAMPLE_WIDTH:
        lines = list(filter(_LETTERS.search, text.split("\n")))
        return [line[:_SAMPLE_WIDTH] for line in lines[:: len(lines) // _SAMPLE_LINES + 1]]
    stride = len(text) // _SAMPLE_LINES
    starts = {text.find("\n", place, place + stride) + 1 for place in range(0, len(text), stride)}
    spread = (text[start : start + _SAMPLE_WIDTH].partition("\n")[0] for start in sorted(starts))
    head = text[:_SAMPLE_WIDTH].split("\n")[:_HEADER_LINES]
    return list(filter(_LETTERS.search, [*head, *spread]))


def _split(line: str, delimiter: str) -> Row:
    if delimiter == SPACES:
        return tokens_of(line)
    cells = line.split(delimiter)
    if '"' in line and len(line) < csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    elif '"' in line:
        cells = [cell.strip('" ') for cell in cells]
    return [cell.strip() for cell in cells]


def _find_delimiter(sample: Sequence[str]) -> str:
    """The delimiter under which most of the text reads as numbers."""

    def score(delimiter: str) -> float:
        usable = filter(holds_values, sample) if delimiter == SPACES else sample
        rows = [row for line in usable if len(row := _split(line, delimiter)) > 1]
        length = sum(len(cell) for row in rows for cell in row if is_value(cell))
        # Spaces also part tabbed cells, and cannot show empty ones.
        return 0.7 * length if delimiter == SPACES else length

    return max((*_DELIMITERS, SPACES), key=score)


def _comment_test(mark: re.Pattern[str], plain: Sequence[Row], delimiter: str) -> IsComment:
    """Lines that begin with the mark are comments, except rows with a label such as "#12"."""
    rows = [row for row in plain if len(row) > 1 and any(map(is_value, row))]
    labelled = not any(is_value(row[0]) for row in rows)
    rows = rows or [row for row in plain if dates_a_column(row[1:])]
    width = Counter(map(len, rows)).most_common(1)[0][0] if rows and labelled else 0

    def is_comment(line: str) -> bool:
        if not mark.match(line):
            return False
        label, *cells = _split(line, delimiter)
        fits = len(cells) + 1 == width and re.fullmatch(r"#\S+", label)
        return not (fits and any(map(is_value, cells)))

    return is_comment


def _join_quoted(lines: Sequence[str], delimiter: str) -> list[str]:
    """Rejoin quoted cells that hold line breaks. A quote that is never closed joins nothing."""
    opening = re.compile(rf'(?:^|{re.escape(delimiter)})"(?:[^"]|"")*+$')
    joined: list[str] = []
    index = 0
    while index < len(lines):
        end = index
        if lines[index].count('"') % 2 and opening.search(lines[index]):
            ahead = range(index + 1, min(index + 6, len(lines)))
            end = next((i for i in ahead if lines[i].count('"') % 2), index)
        joined.append(lines[index] if end == index else " ".join(lines[index : end + 1]))
        index = end + 1
    return joined


def _commented_headers(lines: list[str], comments: set[int], delimiter: str) -> dict[int, str]:
    """The header lines that are written as the last comments before the numbers, as NumPy does."""
    uncommented: dict[int, str] = {}
    seen: set[str] = set()
    pending: list[int] = []
    opens_file = True
    for index, line in enumerate(lines):
        if not _LETTERS.search(line):
            continue
        if index in comments:
            pending.append(index)
            continue
        if pending and any(map(is_value, cells := _split(line, delimiter))):
            last = pending[-1]
            set_apart = not lines[pending[0] - 1].strip()
            for place in range(last, max(last - _HEADER_LINES, -1), -1):
                bare = _MARK.sub(lambda found: " " * len(found[0]), lines[place], count=1)
                labels = _split(bare, delimiter)
                if place not in comments or not _could_be_names(bare, labels, cells, delimiter):
                    break
                # Further down, most comments are remarks, whatever their number of words.
                if not (opens_file or bare in seen or (set_apart and dates_a_column(labels))):
                    break
                uncommented[place] = bare if "  " in bare.strip() else bare.lstrip(" ")
                seen.add(bare)
        pending, opens_file = [], False
    return uncommented


def _could_be_names(line: str, labels: Row, values: Row, delimiter: str) -> bool:
    if not labels or LEGEND_ENTRY.match(line):
        return False
    if any(map(is_number, labels)) and not (
        dates_a_column(labels[:1]) and len(labels) == len(values)
    ):
        return False
    if delimiter != SPACES:
        return len(labels) == len(values)
    listed = len(labels) > 2 and line.count(",") + 1 == len(values) > 2
    return listed or "  " in line.strip() or not _REMARK.search(re.sub(r"[(\[].*?[)\]]", "", line))


def _rows(lines: list[str], is_comment: IsComment, delimiter: str) -> list[Row]:
    """The cells of each line. A comment becomes one cell that begins with "#"."""
    if delimiter != SPACES:
        lines = _join_quoted(lines, delimiter)
    comments = {index for index, line in enumerate(lines) if is_comment(line)}
    uncommented = _commented_headers(lines, comments, delimiter) if comments else {}
    comments -= uncommented.keys()
    texts = [
        _MARK.sub("# ", line, 1) if index in comments else uncommented.get(index, line)
        for index, line in enumerate(lines)
    ]
    if delimiter == SPACES:
        rows = split_aligned(texts)
    else:
        rows = [
            [text.strip(f' "{delimiter}')] if index in comments else _split(text, delimiter)
            for index, text in enumerate(texts)
        ]
    # Older files use tabs for some lines and spaces for others.
    if delimiter == "\t" and any(len(row) == 1 and row[0][:1] not in "#" for row in rows):
        spaced = split_aligned(texts)
        rows = [
            spaced[i] if len(row) == 1 and row[0][:1] != "#" else row for i, row in enumerate(rows)
        ]
    return [
        PlainRows(row, line.columns) if isinstance(line, PlainLine) else row
        for row, line in zip(rows, lines, strict=True)
    ]
