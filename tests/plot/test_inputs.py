"""Any time axis, name or storage can be drawn, and what cannot be drawn says why."""

import inspect
import subprocess
import sys

import dask
import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr
from matplotlib.dates import date2num
from numpy.testing import assert_allclose

import xr_granger as xg
from tests.plot.reading import colours_of, longest_line, title_of
from xr_granger.plot import Plots


def dated(pair, frequency, calendar="standard"):
    return pair.assign_coords(
        time=xr.date_range("2000", periods=300, freq=frequency, calendar=calendar)
    )


@pytest.mark.parametrize(("frequency", "unit", "size"), [("D", "days", 1), ("2h", "hours", 2)])
def test_timedelta_lags_get_a_unit(pair, frequency, unit, size):
    pair = dated(pair, frequency)
    ax = pair.rain.granger.ccf(pair.sun).granger.plot()
    assert ax.get_xlabel() == f"lag ({unit})"
    assert_allclose(longest_line(ax).get_xdata(), size * np.arange(-10, 11))


def test_monthly_lags_are_in_months_on_the_axis_and_at_the_peaks(pair):
    pair = pair.assign_coords(time=("time", 1900 + np.arange(300) / 12, {"units": "years CE"}))
    result = pair.rain.granger.causality(pair.sun)
    top, bottom = result.granger.plot()
    assert bottom.get_xlabel() == "lag (months)"
    assert_allclose(longest_line(top).get_xdata(), np.arange(-10, 11))
    assert all("month" in text.get_text() for text in top.texts)
    assert pair.rain.granger.ratio(pair.sun).granger.plot()[1].get_xlabel().endswith("(months)")
    assert result.lag.units == "years"


@pytest.mark.parametrize("method", ["ratio", "causality", "ccf"])
@pytest.mark.parametrize("window", [None, 500])
@pytest.mark.parametrize("min_lag", [30, 50])
def test_lags_may_start_anywhere(pair, method, window, min_lag):
    result = getattr(xg, method)(pair.rain, pair.sun, min_lag=min_lag, window=window)
    for ax in np.ravel(result.granger.plot()):
        assert ax.has_data()
        if ax.get_xlabel() == "lag (years)":
            assert ax.get_xlim()[0] > 25
        if ax.get_ylabel() == "lag (years)":
            assert ax.get_ylim() == (27.5, 52.5)


def test_windows_of_dates_lie_on_a_date_axis(pair):
    pair = dated(pair, "D")
    result = pair.rain.granger.ratio(pair.sun, window=100)
    line = longest_line(result.granger.plot.ratio())
    assert_allclose(line.get_xydata()[:, 0], date2num(result.window.values))


def test_windows_of_a_model_calendar_are_years_or_days(pair):
    monthly, daily = dated(pair, "MS", "360_day"), dated(pair, "D", "360_day")
    ax = monthly.rain.granger.ratio(monthly.sun, window=120).granger.plot.ratio()
    assert_allclose(longest_line(ax).get_xdata(), [2005, 2010, 2015, 2020])
    ax = daily.rain.granger.ratio(daily.sun, window=100).granger.plot.ratio()
    assert ax.xaxis.get_major_formatter()(2000 + 59 / 360) == "2000-02-30"


def test_ages_run_toward_the_present(pair):
    pair = pair.assign_coords(time=("time", 9000 - pair.time.values, {"units": "yr BP"}))
    for ax in (
        pair.rain.granger.ratio(pair.sun, window=500).granger.plot()[1],
        pair.rain.granger.causality(pair.sun, window=500).granger.plot()[1],
    ):
        assert ax.get_xlabel() == "window centre (yr BP)"
        assert ax.xaxis_inverted()


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_a_result_looks_the_same_after_netcdf(pair, calendar, tmp_path):
    pair = dated(pair, "D", calendar)
    result = pair.rain.granger.causality(pair.sun, window=100)
    result.to_netcdf(tmp_path / "result.nc")
    with xr.open_dataset(tmp_path / "result.nc") as stored:
        before, after = result.granger.plot()[1], stored.granger.plot()[1]
    assert_allclose(colours_of(after), colours_of(before))
    for read in (title_of, lambda ax: (ax.get_xlim(), ax.get_ylim(), ax.get_ylabel())):
        assert read(after) == read(before)


def test_a_lazy_result_is_computed_once_and_only_if_it_fits(field, pair):
    calls = []

    def counting(graph, keys, **options):
        calls.append(keys)
        return dask.get(graph, keys, **options)

    lazy = field.chunk(lat=1).granger.ratio(pair.sun, window=500, order=1)
    with dask.config.set(scheduler=counting):
        with pytest.raises(ValueError, match="too much"):
            lazy.expand_dims(run=2, model=2).granger.plot()
        assert not calls
        lazy.isel(lat=0, lon=0).granger.plot()
        lazy.isel(window=[0, 1]).granger.plot()
    assert len(calls) == 2
    assert lazy.chunks


@pytest.mark.parametrize("method", ["ratio", "causality", "ccf"])
def test_the_selection_that_an_error_suggests_works(field, pair, method):
    records = dated(pair.assign(rain=field), "D", "360_day")
    result = getattr(xg, method)(records.rain, records.sun, window=100, max_lag=2)
    result = result.isel(window=[0, 1]).expand_dims(plev=[850, 200], model=["a", "b"])
    with pytest.raises(ValueError, match=r"result\.sel\(model=") as error:
        result.granger.plot()
    assert not plt.get_fignums()
    drawn = eval(str(error.value).partition("as in ")[2], {"result": result})
    assert colours_of(np.ravel(drawn)[0]).shape == (3, 4)


def test_suggestions_avoid_a_record_against_itself_and_keep_a_map(trio, field):
    with pytest.raises(ValueError, match=r"sel\(driver='(\w+)', response='(?!\1)\w+'\)"):
        trio.granger.causality(window=500).granger.plot()
    with pytest.raises(ValueError, match=r"sel\(driver='\w+', response='\w+'\)"):
        trio.assign(rain=field).granger.ratio(order=1).granger.plot()


def test_a_dim_without_labels_is_selected_by_position(field, pair):
    result = field.granger.ratio(pair.sun, order=1).expand_dims(model=3, plev=3, run=2)
    with pytest.raises(ValueError, match=r"result\.isel\(run=1\)"):
        result.granger.plot()


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda r: r.granger.plot.causality(), "needs 'g'.*result of causality"),
        (lambda r: r.granger.plot.map(), "needs two dims"),
        (lambda r: r.granger.plot.matrix(), r"several values along \['driver', 'response'\]"),
        (lambda r: r.granger.plot(ensemble="run"), r"ensemble names \['run'\].*\['window'\]"),
        (lambda r: r.granger.plot(fdr=0.1), "fdr=True, and the level as alpha"),
        (lambda r: r.granger.plot(band=90), "band=90 is not a probability"),
        (lambda r: r.granger.plot(ax=plt.subplots(3)[1]), r"plt.subplots\(2, 1\)"),
        (lambda r: r.isel(window=[]).granger.plot(), r"empty along \['window'\]"),
    ],
)
def test_a_picture_that_does_not_suit_says_why(pair, draw, message):
    with pytest.raises(ValueError, match=message):
        draw(pair.rain.granger.ratio(pair.sun, window=500))


def test_records_are_sent_to_the_overview(pair):
    for records in (pair, pair.rain, pair.rain.rename("ratio")):
        with pytest.raises(ValueError, match=r"not the result of an analysis.*overview"):
            records.granger.plot()


def test_a_figure_is_not_axes(pair):
    with pytest.raises(TypeError, match="not Figure"):
        pair.sun.granger.acf().granger.plot(ax=plt.figure())


def test_a_missing_matplotlib_names_the_extra(pair, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match="'plot' extra"):
        pair.sun.granger.acf().granger.plot()


def test_matplotlib_waits_until_something_is_drawn():
    code = "import sys, xr_granger.plot; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("name", ["__call__", *(n for n in vars(Plots) if n[0] != "_")])
def test_every_parameter_is_documented(name):
    method = getattr(Plots, name)
    for parameter in list(inspect.signature(method).parameters)[1:]:
        assert f"\n{parameter} :" in method.__doc__
