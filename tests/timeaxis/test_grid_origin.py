"""`origin` moves the grid, and a finer record is averaged over a coarser one's periods."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xr_granger as xg
from tests.methods import OF_PAIRS, accepted, as_dataset, on_arrays
from tests.samples import assert_same, pair, series, uneven


@pytest.mark.parametrize(
    ("units", "origin", "rest"),
    [
        ("years CE", 2, 2),
        ("years CE", "1 BP", 4),
        ("yr BP", 2, 2),
        ("yr BP", "1947 CE", 3),
        (None, -0.5, 4.5),
    ],
)
def test_the_grid_passes_through_the_origin(units, origin, rest):
    gridded = uneven(units=units).granger.regrid(5, origin=origin)
    np.testing.assert_allclose(gridded.time % 5, rest)


def test_an_origin_equals_a_shift_of_both_axes():
    records = uneven(), uneven(1)
    moved = [record.assign_coords(time=record.time - 0.7) for record in records]
    result = xg.ratio(*records, step=2, origin=0.7)
    assert_same(result, xg.ratio(*moved, step=2))
    assert result.origin == "0.7"
    assert result.ratio != xg.ratio(*records, step=2).ratio


def test_an_even_record_stays_put_only_on_the_origins_grid():
    records = pair(1 + 5 * np.arange(200))
    assert_same(xg.ratio(*records, step=5, origin=11), xg.ratio(*records))
    assert xg.ratio(*records, step=5, origin=12).smoothed == "r, d"


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_a_date_as_origin_gives_the_meteorological_seasons(calendar):
    months = xr.date_range("2000", periods=60, freq="MS", calendar=calendar)
    totals = series(np.ones(60), months).granger.regrid("3 months", how="sum", origin="1999-12")
    assert set(totals.time.dt.month.values) == {12, 3, 6, 9}
    assert totals.values[:3].tolist() == [2, 3, 3]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [({"origin": 1}, "Pass step="), ({"step": 2, "origin": "noon"}, "is not a time")],
)
def test_a_bad_origin_is_refused(keywords, message):
    with pytest.raises(ValueError, match=message):
        xg.ratio(*pair(), **keywords)


def finer_and_coarser(fine, coarse, periods, calendar="standard"):
    generator = np.random.default_rng(0)
    stamps = xr.date_range("1980", periods=periods, freq=fine, calendar=calendar)
    index = series(generator.normal(size=periods), stamps, "index")
    means = index.resample(time=coarse).mean()
    return (means / means.std() + generator.normal(size=means.size)).rename("field"), index, means


@pytest.mark.parametrize("method", OF_PAIRS)
def test_every_method_sees_a_daily_index_as_its_monthly_means(method):
    field, index, means = finer_and_coarser("D", "MS", 3653)
    keywords = {"step": "1 month"} | accepted(method, vary=dict.fromkeys(["step", "origin"], ()))
    found, wanted = (
        as_dataset(on_arrays(method, field, one, **keywords)) for one in (index, means)
    )
    if method in ("robustness", "power", "diagnose"):
        # Their made-up records follow the days.
        found, wanted = found[["n_obs"]], wanted[["n_obs"]]
    assert_same(found, wanted, rtol=1e-5)


@pytest.mark.parametrize(
    ("fine", "coarse", "periods", "step", "calendar"),
    [
        ("6h", "ME", 4 * 1800, "1 month", "360_day"),
        ("MS", "YS", 720, "1 yr", "noleap"),
        ("MS", "YE", 720, "1 yr", "standard"),
        ("MS", "QS-JAN", 720, "3 months", "standard"),
    ],
)
@pytest.mark.parametrize("swapped", [False, True])
def test_a_finer_record_equals_its_means(fine, coarse, periods, step, calendar, swapped):
    field, index, means = finer_and_coarser(fine, coarse, periods, calendar)
    index[100:103] = np.nan
    means = index.resample(time=coarse).mean()
    found, wanted = (
        xg.causality(*[field, one][:: -1 if swapped else 1], step=step, max_lag=step, order=1)
        for one in (index.chunk(time=100), means)
    )
    np.testing.assert_allclose(found.g, wanted.g, rtol=1e-7)
    assert found.averaged == "index"


def test_years_as_numbers_are_periods_too():
    field, index, means = finer_and_coarser("MS", "YS", 720)
    years = {"time": ("time", 1980 + np.arange(60), {"units": "years CE"})}
    found = xg.ccf(field.assign_coords(years), index, step=1, max_lag=2)
    np.testing.assert_allclose(found, xg.ccf(field, means, max_lag=2), rtol=1e-7)


def test_finer_lags_keep_the_periods_and_a_kernel_width_keeps_the_gaussian():
    field, index, means = finer_and_coarser("D", "MS", 3653)
    keywords = {"step": "1 month", "max_lag": "1 month"}
    finer = xg.ccf(field, index, lag_step="0.5 months", **keywords)
    np.testing.assert_allclose(finer[::2], xg.ccf(field, means, **keywords), rtol=1e-7)
    assert xg.ccf(field, index, kernel_width="1 month", **keywords).smoothed == "index"


def winters():
    index = series(
        np.random.default_rng(0).normal(size=600), pd.date_range("1950", periods=600, freq="MS")
    )
    starts = pd.date_range("1950-11", periods=48, freq="12MS")
    ends = starts + pd.DateOffset(months=5)
    means = [
        float(index.sel(time=slice(a, b - pd.Timedelta("1D"))).mean())
        for a, b in zip(starts, ends, strict=True)
    ]
    time = "time", starts + pd.Timedelta("75D"), {"bounds": "edges"}
    edges = ("time", "two"), np.column_stack([starts, ends])
    return xr.Dataset({"sst": ("time", means), "edges": edges}, {"time": time}), index


def test_a_seasonal_mean_meets_the_months_of_its_bounds():
    ds, index = winters()
    assert ds.granger.ccf(index, "sst", step="1 yr", max_lag=0).item() == pytest.approx(1)


def test_a_seasonal_mean_without_its_bounds_gets_a_warning():
    ds, index = winters()
    with pytest.warns(UserWarning, match="seasonal means.*'edges' stayed in the Dataset"):
        xg.ccf(ds.sst, index, step="1 yr")
