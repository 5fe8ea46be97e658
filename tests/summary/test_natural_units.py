import datetime

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_array_equal

import xr_granger as xg
from xr_granger.summary.natural_units import duration_text, in_natural_units


@pytest.mark.parametrize(
    ("value", "units", "text"),
    [
        (-0.25, "years", "-3 months"),
        (0.08333, "years", "1 month"),
        (1.25, "yr", "15 months"),
        (2.5, "years", "2.5 years"),
        (23.37, "years", "23.4 years"),
        (1234, "years", "1234 years"),
        (10 / 365.25, "years", "10 days"),
        (0.02, "kyr", "20 years"),
        (1.5, "kyr", "1.5 kyr"),
        (24, "months", "24 months"),
        (2, "week", "2 weeks"),
        (48, "hour", "2 days"),
        (-0.0, "years", "0 years"),
        (1, "metres", "1 metres"),
        (0.25, "", "0.25"),
        (np.timedelta64(90, "D"), "", "90 days"),
        (np.timedelta64(-30, "h"), "", "-30 hours"),
        (datetime.timedelta(minutes=10), "", "10 minutes"),
        (xr.DataArray(0.5, attrs={"units": "years"}), "", "6 months"),
    ],
)
def test_a_duration_reads_as_a_person_would_say_it(value, units, text):
    assert duration_text(value, units) == text


@pytest.mark.parametrize(
    ("time", "unit", "step"),
    [
        (("time", np.round(1900 + np.arange(200) / 12, 2), {"units": "years CE"}), "months", 1),
        (("time", 5.0 * np.arange(200), {"units": "years CE"}), "years", 5),
        (("time", 0.02 * np.arange(200), {"units": "ka BP"}), "years", 20),
        (xr.date_range("2000", periods=200, freq="6h"), "hours", 6),
        (xr.date_range("2000", periods=200, freq="D"), "days", 1),
    ],
)
def test_a_result_gets_the_unit_of_its_sampling_wherever_its_peaks_lie(time, unit, step):
    x, y = (xr.DataArray(v, {"time": time}) for v in np.random.default_rng(0).normal(size=(2, 200)))
    curves = xg.ccf(x, y, max_lag=None).to_dataset(name="ccf")
    lag = in_natural_units(curves).lag
    assert lag.units == unit
    assert_array_equal(lag.round(2), step * np.arange(-10, 11))
    peaks = xg.ratio(x, y)
    peaks["lag_at_max"] = peaks.lag_at_max.copy(data=0 * peaks.lag_at_max.values)
    assert in_natural_units(peaks).lag_at_max.units == unit
