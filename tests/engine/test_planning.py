import sys
from collections import Counter

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xr_granger as xg
from xr_granger.engine.planning import compare
from xr_granger.timeaxis.parse import axis, cf, recognition, stamps

MONTHS = pd.date_range("1990", periods=60, freq="MS")
AXES = {
    "numbers": xr.Variable("time", np.arange(60.0)),
    "ages": xr.Variable("time", np.arange(60.0), {"units": "yr BP"}),
    "dates": xr.Variable("time", MONTHS),
    "periods": xr.Variable("time", MONTHS.to_period()),
    "packed": xr.Variable("time", 100 * MONTHS.year + MONTHS.month),
}


def calls_in(run):
    """How often each function's code is entered, under whatever name it was imported."""
    counts, previous = Counter(), sys.getprofile()
    sys.setprofile(lambda frame, event, _: counts.update([frame.f_code] * (event == "call")))
    try:
        run()
    finally:
        sys.setprofile(previous)
    return counts


def field(time, cells):
    values = np.random.default_rng(0).standard_normal((time.size, len(cells)))
    return xr.DataArray(values, {"time": time, "cell": cells}, ("time", "cell"))


@pytest.mark.parametrize("kind", AXES)
def test_the_time_of_each_record_is_read_once(kind):
    time = AXES[kind]
    records = {"response": field(time, [0, 1]), "driver": field(time[::-1], [1, 0])}
    counts = calls_in(lambda: compare(records, {"controls": field(time, [0, 1])}))
    for stage in (recognition.find_time, stamps.plain_stamps, axis.read_axis, axis._parsed):
        assert counts[stage.__code__] == 3, stage.__name__


def test_cf_offsets_are_decoded_once():
    offsets = xr.Variable("time", (MONTHS - MONTHS[0]).days, {"units": "days since 1990-01-01"})
    records = {"response": field(AXES["dates"], [0]), "driver": field(offsets, [0])}
    assert calls_in(lambda: compare(records, {}))[cf.decode.__code__] == 1


@pytest.mark.parametrize("lazy", [False, True])
def test_reordered_members_keep_their_own_ages(lazy):
    values, gaps = np.random.default_rng(0).random((2, 2, 3, 80))
    dims = ("member", "sample")
    response, driver = (
        xr.DataArray(own, {"member": [0, 1, 2], "time": (dims, ages.cumsum(axis=1))}, dims)
        for own, ages in zip(values, gaps, strict=True)
    )
    shuffled = driver.isel(member=[2, 0, 1])
    found, expected = (
        xg.ratio(response, other.chunk(member=1) if lazy else other, step=1, max_lag=1, order=1)
        for other in (shuffled, driver)
    )
    assert np.isfinite(expected.ratio).all()
    xr.testing.assert_identical(found.compute(), expected.compute())
