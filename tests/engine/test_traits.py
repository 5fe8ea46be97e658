"""What the engine notices in records, for every method."""

import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from benchmarks.traits import FAMILIES
from tests.calibration import leeway
from tests.methods import WITH_STATUS, on_arrays
from tests.samples import fields, pair
from xr_granger.core.traits import Trait


def has(result, trait):
    return result.traits & int(trait) > 0


def share_with(result, trait):
    return has(result, trait).mean() / result.attrs.get("share_examined", 1)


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


def prepared(family, pairs=40):
    generator = np.random.default_rng(0)
    time = {"time": xr.date_range("1900", periods=600, freq="MS")}
    drawn = (FAMILIES[family](generator, (pairs, 720))[:, 120:] for _ in "rd")
    return [xr.DataArray(v, time, ("pair", "time"), n) for v, n in zip(drawn, "rd", strict=True)]


@pytest.mark.parametrize(
    ("family", "trait", "remedy"),
    [
        ("low-passed", Trait.FILTERED, "step"),
        ("band-passed", Trait.FILTERED, "step"),
        ("running mean of 12", Trait.FILTERED, "step"),
        ("splined", Trait.FILTERED, "step"),
        ("interpolated 4-fold", Trait.FILTERED, "step"),
        ("summed red noise", Trait.RANDOM_WALKS, "diff"),
        ("zero for 5 months", Trait.DEAD_SEASON, "season"),
    ],
)
@pytest.mark.parametrize("method", ["ratio", "network", "spectrum", "information_flow"])
def test_prepared_records_get_a_caution_with_its_remedy(method, family, trait, remedy):
    result = on_arrays(method, *prepared(family))
    assert share_with(result, trait) > 0.8
    assert any(remedy in caution.remedy for caution in result.granger.summary().cautions)


@pytest.mark.parametrize("family", ["white noise", "red noise", "oscillation", "eruptions"])
def test_plain_records_are_not_called_filtered(family):
    assert share_with(xg.ratio(*prepared(family)), Trait.FILTERED) == 0


def test_a_larger_step_cures_a_running_mean():
    result = xg.information_flow(*prepared("running mean of 3", 400), step="6 months")
    assert (result.p_value <= 0.05).mean() == pytest.approx(0.05, abs=leeway(0.05, 800))


@pytest.mark.parametrize("method", ["ratio", "network", "significance"])
def test_one_wild_value_gets_a_caution(method):
    response, driver = pair()
    driver[90] = -999
    result = on_arrays(method, response, driver)
    assert has(result, Trait.WILD_VALUE)
    assert "extreme value" in str(result.granger.summary())
