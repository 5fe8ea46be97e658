import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from xr_granger.cli.period import cut_to_period, parse_end

YEARS = 1900 + np.arange(120) / 12
MONTHLY = {
    "dates": xr.date_range("1900", periods=120, freq="MS"),
    "month ends": xr.date_range("1900", periods=120, freq="ME", calendar="360_day"),
    "years": YEARS,
    "rounded": YEARS.round(2),
    "float32": YEARS.astype("float32"),
    "mid-month": YEARS + 1 / 24,
    "ages": xr.Variable("time", (1950 - YEARS) / 1000, {"units": "ka BP"}),
}


def counting(time):
    return xr.DataArray(np.arange(len(time)), {"time": time}, "time", name="x")


def cut(records, *ends):
    return cut_to_period(records, [None] * len(records), [parse_end(end) for end in ends])


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("axis", MONTHLY)
@pytest.mark.parametrize(
    ("ends", "first", "last"),
    [
        (("1902", "1904"), 24, 59),
        (("1904", "1902"), 24, 59),
        (("1902-02", "1904-03"), 25, 50),
        (("..", "1901-12-31"), 0, 23),
        (("1908 CE", ".."), 96, 119),
    ],
)
def test_every_monthly_axis_keeps_the_same_samples(axis, order, ends, first, last):
    _, kept = cut([counting(MONTHLY["dates"]), counting(MONTHLY[axis])[::order]], *ends)
    assert sorted(kept.values) == list(range(first, last + 1))


def test_bare_numbers_are_in_the_unit_of_the_response():
    ages = counting(xr.Variable("time", np.arange(100, dtype="f4") / 10, {"units": "ka BP"}))
    years = counting(xr.Variable("time", 1950 - np.arange(100.0) * 100, {"units": "years CE"}))
    for ends in (("1.1", "2.3"), ("2300 yr BP", "1.1 ka BP")):
        for kept in cut([ages, years], *ends):
            assert list(kept.values) == list(range(11, 24))


def test_days_are_the_same_in_a_text_file_as_on_dates(tmp_path):
    dates = counting(xr.date_range("1969-12-01", periods=500))
    dates.to_pandas().rename_axis("date").to_csv(tmp_path / "daily.csv")
    text = xg.open_record(tmp_path / "daily.csv").x
    for start, end in (("1970", "1970"), ("1970-02-28", "1970-03-02")):
        for kept in cut([dates, text], start, end):
            np.testing.assert_array_equal(kept, dates.sel(time=slice(start, end)))


def test_each_member_is_cut_on_its_own_ages():
    time = xr.Variable(
        ("member", "sample"), np.add.outer([0, 3], np.arange(10.0)), {"units": "years CE"}
    )
    [kept] = cut([xr.DataArray(np.ones((2, 10)), {"time": time}, time.dims)], "4", "6")
    assert [list(row[np.isfinite(row)]) for row in kept.time.values] == [[4, 5, 6]] * 2


def test_a_date_needs_an_axis_with_a_calendar():
    assert list(cut([counting(np.arange(9) / 2)], "1", "2")[0].values) == [2, 3, 4]
    with pytest.raises(ValueError, match="does not say where 1990-01 lies"):
        cut([counting(np.arange(9))], "1990-01", "..")
