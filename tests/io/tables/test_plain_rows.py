"""Long tables: pandas must give what the rules give, and the work must grow as the file does."""

import sys
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from xr_granger.io import RecordWarning, limits
from xr_granger.io.formats import delimited, tucson
from xr_granger.io.tables.layout import plain_rows

ODD_ROWS = [
    "",
    "# a remark",
    "when,x,y,flag",
    "{},<0.1,2,A",
    "{},NA,-999,A",
    "{},1",
    "{},inf,1e3,A",
    "{},n.d.,−2.5,A",
    "NA,1.5,2.5,A",
]


def outcome(read, text):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", RecordWarning)
        return read(text), [str(warning.message) for warning in caught]


@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize(
    ("delimiter", "decimal"), [(",", "."), (";", ","), ("\t", "."), (" ", ".")]
)
def test_lifted_rows_equal_rows_read_one_by_one(read, monkeypatch, delimiter, decimal, dated):
    rng = np.random.default_rng(0)
    times = pd.date_range("1990", periods=1200).strftime("%Y-%m-%d") if dated else range(1200)
    rows = [f"{time},{rng.normal():.3f},{rng.normal():.2f},A" for time in times]
    for odd, place in zip(
        ODD_ROWS, rng.choice(range(150, 1050), len(ODD_ROWS), replace=False), strict=True
    ):
        rows[place] = odd.format(times[place])
    text = "\n".join([ODD_ROWS[2], *rows]).replace("when", "date" if dated else "year")
    text = text.replace(",", delimiter).replace(".", decimal)

    monkeypatch.setattr(plain_rows, "SIZES", (2**12, 2**9))
    assert len(plain_rows.lift_plain_rows(text, delimiter, decimal)) < 700
    fast, fast_warnings = outcome(read, text)
    monkeypatch.setattr(plain_rows, "SIZES", (2**30,))
    slow, slow_warnings = outcome(read, text)
    xr.testing.assert_identical(fast, slow)
    assert fast_warnings == slow_warnings


def calls(read, text):
    """The number of function calls in reading a text, which no load on the machine can change."""
    count = 0

    def note(*_):
        nonlocal count
        count += 1

    sys.setprofile(note)
    try:
        read(text)
    finally:
        sys.setprofile(None)
    return count


def wide(count, delimiter, name="x{}"):
    rows = [
        ["year", *map(name.format, range(count))],
        ["1990", *"1" * count],
        ["1991", *"2" * count],
    ]
    return "\n".join(map(delimiter.join, rows))


def long(count, row="{},1.5\n"):
    return "age_BP,x\n" + "".join(map(row.format, range(count)))


GROWING = {
    "columns": lambda n: wide(n, ","),
    "columns parted by spaces": lambda n: wide(n, " "),
    "columns of one name": lambda n: wide(n, ",", "x"),
    "blank lines": lambda n: long(n, "{},1.5\n\n"),
    "empty rows": lambda n: long(2) + ",\n" * 9 * n + "\t\n" * 9 * n + "5,1\n",
    "comments": lambda n: "# a note\n" * n + long(n, "{},1.5\n# checked\n"),
}


@pytest.mark.parametrize("text", GROWING.values(), ids=GROWING)
def test_work_is_linear(read, text):
    read(text(400))  # Fills the caches for both sizes.
    assert calls(read, text(400)) < 9 * calls(read, text(50))


@pytest.mark.parametrize("row", ["{},1.5\n", "{}  1.5\n", "{};1,5\n"])
def test_further_plain_rows_are_left_to_pandas(read, row):
    def text(count):
        return long(count, row).replace("age_BP,x", row.format("age_BP").replace("1", "x"))

    assert calls(read, text(100_000)) < calls(read, text(50_000)) + 50_000


@pytest.mark.parametrize(
    ("head", "row"),
    [
        ("year,x\n", "1,2,3,4\n"),
        ("year x\n", "1 2 3 4\n"),
        ("# Study_Name: x\nage_BP\tx\n", "1\t2\t3\t4\n"),
        ("year x\n1 2\n", "1 2 3 4 "),
        ("", "AB1     1998   118   118\nAB1     2000   118   999\n"),
    ],
)
def test_too_many_cells_are_refused_before_the_text_is_cut(read, monkeypatch, head, row):
    def too_late(*_):
        pytest.fail("the text was cut into cells")

    monkeypatch.setattr(limits, "MAX_CELLS", 1000)
    monkeypatch.setattr(delimited, "lift_plain_rows", too_late)
    monkeypatch.setattr(tucson, "_runs", too_late)
    with pytest.raises(ValueError, match="limit of 1,000 cells"):
        read(head + row * 300)


@pytest.mark.parametrize("delimiter", [",", " "])
def test_one_wide_row_among_short_ones_counts_in_full(read, monkeypatch, delimiter):
    monkeypatch.setattr(limits, "MAX_CELLS", 1000)
    with pytest.raises(ValueError, match="limit of 1,000 cells"):
        read(wide(50, delimiter) + f"\n1992{delimiter}1" * 50)
