"""`robustness`: each variant is the call that it claims to be, and weak answers fall."""

import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from tests.samples import assert_same, fields, nothing_computed, pair, series
from xr_granger.engine.variants import SETTINGS

NO_VARIANTS = {setting: [] for setting in SETTINGS}


def relaxators(length=600, seed=0, **keywords):
    ds = xg.Relaxators(tau=25, coupling=1.5).simulate(length, step=5, seed=seed, **keywords)
    ds = ds.squeeze(drop=True)
    ds.time.attrs["units"] = "years CE"
    return ds.effect, ds.cause


def only(**vary):
    return {"vary": NO_VARIANTS | vary, "n_trials": 10, "seed": 0}


@pytest.fixture(scope="module")
def report():
    return xg.robustness(*relaxators(), max_lag=50, seed=0)


def test_a_clear_coupling_stands_and_every_setting_is_varied(report):
    assert (report.verdict, report.agreement) == (1, 1)
    assert report.false_rate <= 0.05
    assert list(dict.fromkeys(report.setting.values)) == ["plain", *SETTINGS]
    assert not report.variant_status.any()
    assert not any(report.reason.values)


def test_each_variant_equals_the_call_that_its_setting_and_value_name(report):
    response, driver = relaxators()
    for variant in (report.isel(variant=i) for i in range(report.sizes["variant"])):
        setting, value = variant.setting.item(), variant.value.item()
        records, keywords = [response, driver], {"step": 5, "max_lag": 50}
        if setting == "period":
            records = [one.granger.between(*map(float, value.split(" to "))) for one in records]
        elif setting == "detrend":
            records = [one.granger.detrend(float(value)) for one in records]
        elif setting == "without_event":
            records = [one.where(abs(one.time - float(value)) > 50) for one in records]
        elif value:
            keywords[setting] = float(value)
        direct = xg.direction(*records, **keywords)
        np.testing.assert_allclose(variant.probability, direct.probability, rtol=1e-6)
        np.testing.assert_allclose(variant.best_lag, direct.best_lag)
        assert variant.finding == direct.verdict


def test_the_events_are_the_drivers_largest():
    response, driver = relaxators()
    driver = driver + series(np.zeros(600), driver.time.values).copy(
        data=np.select([driver.time == t for t in (500, 520, 2000, 1000)], [-90, 80, 70, 60])
    )
    vary = {setting: [] for setting in SETTINGS if setting != "without_event"}
    found = xg.robustness(response, driver, vary=vary, n_trials=1)
    assert found.value.values.tolist() == ["", "500", "2000", "1000"]


def test_an_opposite_variant_overturns_the_verdict():
    response, driver = relaxators(2400)
    early = response.time < 2000
    records = driver.where(early, response), response.where(early, driver)
    periods = [(0, 1995), (2000, 7000), (7000, 12000), (3000, 12000)]
    found = xg.robustness(*records, **only(period=periods))
    assert found.finding.values.tolist() == [1, -1, 1, 1, 1]
    assert found.support.values.tolist() == [1, -1, 1, 1, 1]
    assert (found.agreement, found.verdict) == (0.75, 0)
    assert "the opposite comes out with period 0 CE to 1995 CE" in str(found.granger.summary())
    assert "What matters most is the period" in str(found.granger.summary())


def test_a_finding_that_rests_on_one_event_has_a_variant_that_differs():
    generator, times = np.random.default_rng(0), np.arange(400)
    response, driver = generator.normal(size=(2, 400))
    driver[200] += 15
    response[200:] += 10 * np.exp(-times[:200] / 3)
    keywords = {"method": "forced_response", "dating_error": 0, "n_surrogates": 99}
    found = xg.robustness(series(response), series(driver), **keywords, **only(without_event=[200]))
    assert found.finding.values.tolist() == [1, 0]
    assert found.verdict == 0


def test_a_negative_response_stands_as_found():
    response, driver = relaxators(300)
    keywords = {"method": "forced_response", "n_surrogates": 39}
    found = xg.robustness(-response, driver, **keywords, **only(step=[10]))
    direct = xg.forced_response(-response, driver, step=10, n_surrogates=39, seed=0)
    assert (found.verdict, found.gain[1]) == (1, direct.gain)
    assert direct.gain < 0


def test_surrogates_show_what_a_seasonal_cycle_fakes():
    generator, months = np.random.default_rng(0), xr.date_range("1950", periods=480, freq="MS")
    cycles = [2 * np.sin(2 * np.pi * (np.arange(480) - delay) / 12) for delay in (2, 0)]
    response, driver = (series(c + generator.normal(size=480), months) for c in cycles)
    keywords = {"method": "forced_response", "n_surrogates": 39, "season": range(1, 13)}
    seasonal = xg.robustness(response, driver, **keywords, **only(max_lag=[6]))
    assert seasonal.verdict == 0
    assert seasonal.seasonal


def test_a_variant_that_cannot_run_is_listed_with_its_reason():
    found = xg.robustness(*relaxators(), max_lag=50, **only(step=[10, 1000], without_event=[9e4]))
    assert (found.variant_status != 0).values.tolist() == [False, False, True, True]
    assert "max_lag=50 is less than" in found.reason[2].item()
    assert "outside the period" in found.reason[3].item()
    assert found.probability[2:].isnull().all()
    assert (found.agreement, found.verdict) == (1, 1)
    assert "Could not run step 1000 years. max_lag=50" in str(found.granger.summary())


def test_with_no_variant_nothing_stands():
    found = xg.robustness(*relaxators(), **only())
    assert (found.finding.item(), found.verdict) == (1, 0)
    assert "no variant could be run" in str(found.granger.summary())


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"method": "ratio"}, "not supported"),
        ({"vary": {"steps": [1]}}, "Choose from"),
        ({"vary": [1]}, "names no settings"),
        ({"vary": {"period": [0, 100]}}, "pairs of a start and an end"),
        ({"vary": {"step": ["long"]}}, "step"),
        ({"method": "significance", "dating_error": 0}, "significance takes no dating_error"),
        ({"method": "forced_response", "n_surrogates": 0}, "no test"),
    ],
)
def test_a_bad_call_is_refused(keywords, message):
    with pytest.raises((ValueError, TypeError), match=message):
        xg.robustness(*pair(), **keywords)


@pytest.mark.parametrize("calendar", ["standard", "360_day"])
def test_lags_of_variants_on_dates_come_in_the_plain_calls_unit(calendar):
    months = xr.date_range("1900", periods=900, freq="MS", calendar=calendar)
    _, driver = pair(months, length=900)
    response = driver.shift(time=12) + 0.3 * pair(months, seed=1, length=900)[1]
    vary = {key: [] for key in ("max_lag", "detrend")} | {"step": ["1 year", "2 months"]}
    keywords = {"method": "significance", "n_surrogates": 19, "n_trials": 2, "max_lag": "3 years"}
    found = xg.robustness(response, driver, vary=vary, **keywords)
    assert not found.variant_status.any()
    assert found.lag_at_max.units == "months"
    np.testing.assert_allclose(found.lag_at_max.sel(direction="forward"), 12)


def test_a_lazy_field_gives_the_same_report():
    response, driver = fields(cell=3)
    keywords = {"n_trials": 6, "seed": 0, "vary": {"origin": [], "detrend": [], "max_lag": []}}
    with nothing_computed():
        lazy = xg.robustness(response.chunk(cell=2), driver.chunk(cell=1, time=50), **keywords)
    eager = xg.robustness(response, driver, **keywords)
    assert_same(lazy.compute(), eager, rtol=1e-4)
    assert eager.value.values[-3:].tolist() == ["largest", "second largest", "third largest"]


@pytest.mark.parametrize("method", ["direction", "forced_response"])
def test_an_age_ensemble_gets_one_report(method):
    response, driver = relaxators(300)
    ensemble = response.granger.age_ensemble(xg.RandomWalk(3), n_members=4, seed=0)
    keywords = {"n_surrogates": 19} if method == "forced_response" else {}
    vary = {"step": [10], "origin": [], "max_lag": []}
    found = xg.robustness(
        ensemble, driver, method=method, step=5, vary=vary, n_trials=3, **keywords
    )
    assert not found.variant_status.any(), found.reason.values
    assert found.false_rate.ndim == 0
    assert found.false_rate.notnull()


def test_replicates_and_controls_enter_the_trials():
    response, driver = fields(member=3)
    control = fields(seed=1, member=3)[1].rename("c")
    found = xg.robustness(response, driver, pool="member", controls=control, **only(step=[2]))
    assert found.false_rate.ndim == 0
    assert found.false_rate <= 0.2
    assert found.attrs["controls"] == "c"


def test_all_pairs_keep_their_own_variants(tmp_path):
    response, driver = relaxators(300)
    vary = {key: [] for key in ("origin", "max_lag", "period", "detrend")} | {"step": [1000]}
    found = xr.Dataset({"a": response, "b": driver}).granger.robustness(vary=vary, n_trials=4)
    found.to_netcdf(tmp_path / "pairs.nc")
    one = xr.load_dataset(tmp_path / "pairs.nc").sel(driver="b", response="a")
    alone = xg.robustness(
        response.rename("a"), driver.rename("b"), vary=vary, seed=found.seed, n_trials=4
    )
    assert one.granger.summary().body[:2] == alone.granger.summary().body[:2]
    assert len(one.granger.plot().get_yticks()) == alone.sizes["variant"]
    assert "b drives a" in str(found.granger.summary())


def test_the_figure_has_a_row_for_each_variant(report):
    ax = report.granger.plot()
    assert [tick.get_text() for tick in ax.get_yticklabels()] == list(report.variant.values)
    assert "forward stands" in ax.get_title()


def test_the_seesaw_is_undecided_or_stable(data_dir):
    folder = data_dir / "formats"
    south = xg.open_record(folder / "EDC_dD_temp_estim.tab")["δD"]
    dust = xg.open_record(folder / "NGRIP_dust_on_GICC05_20y_december2014.txt")
    north = -np.log(dust["NGRIP Dust content"])
    records = [one.granger.between("50 ka BP", "12 ka BP") for one in (south, north)]
    settings = [(50, 2000), (60, 2000), (50, 1000), (100, 2000)]
    verdicts = {
        int(xg.robustness(*records, step=step, max_lag=reach, n_trials=20, seed=0).verdict)
        for step, reach in settings
    }
    assert not {1, -1} <= verdicts
