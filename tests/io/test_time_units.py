"""A file's unit of time and its calendar are read right, or refused by name."""

import re

import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from tests.samples import pair

COUNTS = np.arange(40.0)


@pytest.fixture
def years(tmp_path):
    def years(counts=COUNTS, **attrs):
        dataset = xr.Dataset({"x": ("time", np.sin(COUNTS))}, {"time": ("time", counts, attrs)})
        dataset.to_netcdf(tmp_path / "a.nc")
        return xg.open_record(tmp_path / "a.nc").time.values

    return years


@pytest.mark.parametrize(
    "origin",
    ["25-MAR-1950", "25 March 1950", "Mar 25, 1950", "25/03/1950", "03/25/1950", "1950.03.25"],
)
def test_an_origin_in_any_order(years, origin):
    np.testing.assert_allclose(
        years(units=f"days since {origin}"), years(units="days since 1950-03-25"), rtol=1e-12
    )


@pytest.mark.parametrize(
    "units",
    [
        "days since 02/03/1950",
        "days since 195003",
        "days since 1950-001",
        "3 hours since 1950-01-01",
        "lunar_months since 1950-01-01",
        "Ms since 1950-01-01",
        "fortnights since 1950-01-01",
    ],
)
def test_what_could_be_misread_is_refused(years, units):
    with pytest.raises(ValueError, match=re.escape(units)):
        years(units=units)


@pytest.mark.parametrize(
    ("attrs", "calendar"),
    [
        ({"calendar": "utc"}, "standard"),
        ({"calendar": "tai"}, "standard"),
        ({"calendar": "NOLEAP  "}, "noleap"),
        ({"month_lengths": [30] * 12}, "360_day"),
        ({"month_lengths": [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31]}, "noleap"),
    ],
)
def test_a_calendar_by_another_name(years, attrs, calendar):
    counts, units = 400 * COUNTS, "days since 1980-01-01"
    wanted = years(counts, units=units, calendar=calendar)
    np.testing.assert_allclose(years(counts, units=units, **attrs), wanted, rtol=1e-12)


def test_a_calendar_of_its_own_is_refused(years):
    with pytest.raises(ValueError, match=r"month_lengths 34 .*years since"):
        years(units="days since 1-1-1", month_lengths=[34] + [30] * 11)


def test_days_beyond_any_type_of_date(years):
    found = years(-365 * 20_000 * COUNTS[::-1], units="days since 1950-01-01", calendar="noleap")
    np.testing.assert_allclose(found, 1950 - 20_000 * COUNTS[::-1])


def test_times_that_are_negative_in_the_past_are_not_turned_round(read):
    text = "".join(f"{-k} {np.sin(k):.3f}\n" for k in range(50))
    with pytest.raises(ValueError, match="would lie in the future") as refusal:
        read(text, time=0, time_units="ka BP")
    advised = re.search("time_units='(.*?)'", str(refusal.value))[1]
    assert read(text, time=0, time_units=advised).time[0] == 1950 - 49_000


def test_a_spreadsheets_day_numbers_are_named_and_the_advice_works(read):
    text = "time,x\n" + "".join(f"{36_526 + k},{np.sin(k):.3f}\n" for k in range(50))
    with pytest.raises(ValueError, match="spreadsheet's day numbers") as refusal:
        read(text)
    advised = re.search("time_units='(.*?)'", str(refusal.value))[1]
    assert read(text, time_units=advised).time[0] == 2000


def test_times_that_are_negative_in_the_past_are_offered_their_unit(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text("Time (kyr),x\n-30,1\n-20,2\n-10,3\n")
    with pytest.raises(ValueError, match="'kyr since 1950' if they are negative"):
        xg.open_record(path)
    assert xg.open_record(path, time_units="kyr since 1950").time[0] == -28050


@pytest.mark.parametrize("order", [1, -1])
def test_day_numbers_among_dates_count_if_they_fit(tmp_path, order):
    def read(may):
        cells = ["36526", "2000-02-01", "2000-03-01", "2000-04-01", may, "2000-06-01", "2000-07-01"]
        rows = [f"{cell},{month}" for month, cell in enumerate(cells)][::order]
        (tmp_path / "a.csv").write_text("\n".join(["Date,x", *rows]))
        return xg.open_record(tmp_path / "a.csv").x

    np.testing.assert_allclose(read("36647").time, 2000 + np.arange(7) / 12)
    with pytest.warns(UserWarning, match="Dropped 2 rows"):
        assert read("35185").values.tolist() == [1, 2, 3, 5, 6]


def test_dates_of_mixed_types_lose_no_samples():
    dates = xr.date_range("1670", periods=200, freq="MS", use_cftime=True)
    late = xr.date_range("1680", periods=80, freq="MS")
    mixed = np.array([*dates[:120], *late], object)
    found, wanted = (xg.causality(*pair(times), max_lag=2) for times in (mixed, dates))
    np.testing.assert_array_equal(found.g, wanted.g)
