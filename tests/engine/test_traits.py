"""What the engine notices in records, for every method."""

import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from tests.methods import WITH_STATUS, on_arrays
from tests.samples import fields, pair
from xr_granger.core.traits import Trait


def has(result, trait):
    return result.traits & int(trait) > 0


def share_with(result, trait):
    return has(result, trait).mean() / result.share_examined


def warming(record, size=12):
    return (record + size * (record.time / record.time.size) ** 3).rename(record.name)


@pytest.mark.parametrize("method", WITH_STATUS)
def test_every_method_notices_a_shared_trend(method):
    records = pair(length=300)[0], pair(seed=1, length=300)[1]
    assert has(on_arrays(method, *map(warming, records)), Trait.SHARED_TREND)
    assert not on_arrays(method, *records).traits


def test_the_curve_that_anomalies_leave_is_named_and_detrending_cures_it():
    field = warming(fields(cell=300, length=240)[0], 30)
    index = warming(pair(seed=1, length=240)[1], 30)
    field[:40, :100] = np.nan
    left = xg.ratio(field.granger.anomalies(), index.granger.anomalies(), min_lag=1, max_lag=3)
    assert share_with(left, Trait.SHARED_TREND) > 0.9
    caution = left.granger.summary().cautions[0]
    assert "share a slow trend" in caution.fact
    assert "detrend" in caution.remedy
    cured = xg.ratio(field.granger.detrend(130), index.granger.detrend(130), min_lag=1, max_lag=3)
    assert "share a slow trend" not in str(cured.granger.summary())


def test_a_trend_in_one_record_or_in_a_control_too_is_no_matter():
    response, driver = pair(length=300)
    assert not xg.ratio(warming(response), driver).traits
    control = warming(0.1 * pair(seed=1, length=300)[1]).rename("c")
    assert not xg.ratio(warming(response), warming(driver), controls=control).traits


def test_stationary_fields_are_seldom_flagged_and_chunks_do_not_matter():
    response, driver = fields(cell=2000, length=300)
    assert share_with(xg.ratio(response, driver), Trait.SHARED_TREND) < 0.01
    trending = [warming(record, 2.5) for record in (response, driver)]
    whole = xg.ratio(*trending)
    assert 0.1 < share_with(whole, Trait.SHARED_TREND) < 1
    xr.testing.assert_equal(xg.ratio(*(r.chunk(cell=150) for r in trending)).traits, whole.traits)
