"""Excel workbooks, xlsx and xls."""

import datetime
import io
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

from xr_granger.core.extras import require
from xr_granger.io.limits import TooLargeError, check_cell_count, check_unpacked_size
from xr_granger.io.tables.containers import Options, Row, Table
from xr_granger.io.tables.layout.read_columns import read_grid
from xr_granger.io.text_encoding import plain

Sheets = Iterator[tuple[str, Iterable[Iterable[object]]]]


def read_workbook(path: Path, options: Options, *, legacy: bool) -> list[Table]:
    """The tables of all sheets. Each sheet's first table has the sheet's position in the list."""
    library = require("xlrd" if legacy else "openpyxl", "io", f"Reading {path.name}")
    sheets = (_xls_sheets if legacy else _xlsx_sheets)(library, path.read_bytes())
    first: list[Table] = []
    further: list[Table] = []
    for name, rows in _grids(sheets):
        tables = read_grid(rows, options) or [Table([])]
        for table in tables:
            table.name = name
        first.append(tables[0])
        further += tables[1:]
    return first + further


def _grids(sheets: Sheets) -> list[tuple[str, list[Row]]]:
    grids: list[tuple[str, list[Row]]] = []
    cells = letters = 0
    # Many cells may share one text, which is then held once, but counts for each.
    tidied = cache(_tidied)
    try:
        with warnings.catch_warnings():
            # openpyxl remarks on styles and extensions, which have no bearing on the values.
            warnings.filterwarnings("ignore", module="openpyxl")
            for name, rows in sheets:
                grids.append((name, []))
                for row in rows:
                    grids[-1][1].append(texts := [*(_text(v, tidied) for v in row), ""])
                    cells, letters = cells + len(texts), letters + sum(map(len, texts))
                    check_cell_count(cells)
                    check_unpacked_size(letters)
    except TooLargeError:
        raise
    except Exception as error:  # The libraries raise many kinds, from zip, XML and their own code.
        raise ValueError(
            f"the workbook cannot be read ({error}). It may be damaged or protected by a password; "
            "save it again, or export the sheet as CSV."
        ) from error
    return grids


def _xlsx_sheets(openpyxl: Any, content: bytes) -> Sheets:
    workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # Some programs state a wrong extent.
        yield sheet.title, sheet.iter_rows(values_only=True)


def _xls_sheets(xlrd: Any, content: bytes) -> Sheets:
    workbook = xlrd.open_workbook(file_contents=content, logfile=io.StringIO(), ragged_rows=True)

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE:
            date = xlrd.xldate_as_datetime(cell.value, workbook.datemode)
            return date.time() if 0 <= cell.value < 1 else date
        return None if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    for sheet in workbook.sheets():
        yield sheet.name, (map(value, row) for row in sheet.get_rows())


def _text(value: object, tidied: Callable[[str], str]) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # A fourth decimal keeps 1.234 from being taken for a thousand and more.
        return f"{text}0" if text[-4:-3] == "." and text[-3:].isdigit() else text
    if isinstance(value, datetime.date):
        return value.isoformat()
    return tidied(value) if isinstance(value, str) else "" if value is None else str(value)


def _tidied(text: str) -> str:
    return " ".join(plain(text).split())
