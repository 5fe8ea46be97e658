"""Significance, intervals, the dating offset, the diagnosis and the false discovery rate."""

from functools import partial

import numpy as np
import pytest
import xarray as xr
from scipy import stats
from statsmodels.stats.multitest import multipletests

import xr_granger as xg
from tests.calibration import leeway
from tests.samples import assert_same, fields, nothing_computed, pair, uneven
from xr_granger.core.progress import reporting_to
from xr_granger.engine import calls


@pytest.mark.parametrize("draws", [19, 1500])
def test_p_values_count_the_data_among_the_surrogates(draws):
    response, driver = pair(length=1000)
    result = xg.significance(response, driver, n_surrogates=draws, order=1, seed=0)
    assert result.p_value[0] == 1 / (draws + 1)
    assert float(result.p_ratio_f22) == pytest.approx(stats.f.sf(float(result.ratio), 2, 2))
    assert result.ratio == xg.ratio(response, driver, order=1).ratio


def test_swapping_the_records_turns_the_verdict():
    ds = xg.Relaxators(5, 2).simulate(4000, step=1, seed=0).squeeze()
    verdict = ds.granger.significance(n_surrogates=99, seed=0).verdict
    assert verdict.sel(driver="cause", response="effect") == 1
    assert verdict.sel(driver="effect", response="cause") == -1
    assert verdict.flag_values.tolist() == [-1, 0, 1]


@pytest.mark.parametrize(
    ("method", "keywords"),
    [
        (xg.significance, {"n_surrogates": 39}),
        (xg.significance, {"n_surrogates": 39, "surrogates": "phase", "step": 2, "lag_step": 1}),
        (xg.significance, {"n_surrogates": 19, "controls": pair(seed=5, length=120)[0]}),
        (xg.significance, {"n_surrogates": 39, "pool": "lat", "min_lag": 1}),
        (xg.dating_offset, {"n_surrogates": 39}),
        (xg.diagnose, {"n_members": 5, "dating_error": [0, 3]}),
    ],
)
def test_one_seed_gives_one_answer_under_any_chunking(method, keywords):
    response, driver = fields(lat=2, lon=3)
    driver = driver.isel(lon=0, drop=True)
    wanted = method(response, driver, seed=3, **keywords)
    for chunks in ({"lat": 1}, {"lon": 2, "time": 31}):
        with nothing_computed():
            lazy = method(response.T.chunk(chunks), driver, seed=3, **keywords)
        assert_same(lazy.compute(), wanted)
    assert not method(response, driver, seed=4, **keywords).equals(wanted)


def test_cells_draw_their_own_numbers_and_the_seed_is_kept():
    response, driver = (record.expand_dims(cell=4).chunk(cell=1) for record in pair())
    result = xg.significance(response, driver, n_surrogates=39).compute()
    assert len(np.unique(result.ratio_low)) == 4
    assert_same(xg.significance(response, driver, n_surrogates=39, seed=result.seed), result)


def test_age_ensembles_and_controls():
    members = uneven(0).granger.age_ensemble(xg.RandomWalk(2), n_members=3, seed=0)
    keywords = {"step": 2, "lag_step": 1, "controls": uneven(2), "cross_order": 2}
    result = xg.significance(members.chunk(member=2), uneven(1), n_surrogates=39, **keywords)
    np.testing.assert_allclose(result.ratio, xg.ratio(members, uneven(1), **keywords).ratio)
    assert (result.ratio_low < result.ratio_high).all()


ROWS = [{"season": "JJAS"}, {"min_lag": 2}, {"pool": "run"}]
ROWS.append({"season": "DJF", "min_lag": -1, "pool": "run", "window": 180})


def monthly_runs():
    months = xr.date_range("1950-01", periods=360, freq="MS")
    return [record.assign_coords(time=months) for record in fields(0, 360, run=3)]


@pytest.mark.parametrize("keywords", ROWS)
def test_the_estimates_are_those_of_ratio(keywords):
    records = monthly_runs()
    wanted = xg.ratio(*records, **keywords)
    tested = xg.significance(*records, n_surrogates=39, seed=0, **keywords)
    shared = [name for name in wanted if name != "p_value"]
    assert_same(tested[shared], wanted[shared])
    assert ((tested.ratio_low < tested.ratio) & (tested.ratio < tested.ratio_high)).all()
    peak = wanted.lag_at_max.sel(direction="forward", drop=True)
    dated = xg.dating_offset(*records, n_surrogates=39, seed=0, **keywords)
    assert_same(dated.offset, 0.5 - peak)
    assert (dated.offset_high <= 1 - keywords.get("min_lag", -10)).all()
    diagnosed = xg.diagnose(*records, dating_error=0, n_members=5, seed=0, **keywords)
    assert_same(diagnosed.ratio, wanted.ratio)
    assert_same(diagnosed.lag_at_max, peak)
    assert diagnosed.mean_ratio.notnull().all()


def test_a_coupling_is_found_in_its_season_and_at_its_lag():
    months = xr.date_range("1900-01", periods=1200, freq="MS")
    noise, driver = (
        xr.DataArray(values, {"time": months})
        for values in np.random.default_rng(0).standard_normal((2, 1200))
    )
    winter = months.month.isin([12, 1, 2])
    response = noise + np.where(winter, np.roll(driver, 4), np.roll(driver, -3))
    keywords = {"n_surrogates": 199, "seed": 0}
    for season, lag in (("DJF", 4), ("JJA", -3)):
        dated = xg.dating_offset(response, driver, season=season, **keywords)
        assert (dated.offset_low, dated.offset_high) == (-lag, 1 - lag)
    past = partial(xg.significance, response, driver, min_lag=1, **keywords)
    assert past(season="DJF").p_value[0] == 1 / 200
    assert past(season="JJA").p_value[0] > 0.01


@pytest.mark.parametrize("keywords", [{}, {"step": 2}])
def test_an_empty_member_is_left_out_of_a_pool(keywords):
    response, driver = fields(run=3)
    response[:, 1] = np.nan
    result = xg.significance(response, driver, pool="run", n_surrogates=39, seed=0, **keywords)
    assert result.p_value[0] == 1 / 40
    assert_same(
        result.ratio, xg.ratio(response[:, ::2], driver[:, ::2], pool="run", **keywords).ratio
    )


def test_pooling_narrows_what_chance_can_do():
    ds = xg.Relaxators(5, 1).simulate(150, step=1, n_members=40, seed=0)
    keywords = {"driver": "cause", "response": "effect", "order": 1, "seed": 0}
    pooled = ds.granger.significance(pool="member", n_surrogates=99, **keywords)
    alone = ds.isel(member=slice(8)).granger.significance(n_surrogates=99, **keywords)
    assert pooled.verdict == 1
    pooled_width, widths = (np.log(r.ratio_high / r.ratio_low) for r in (pooled, alone))
    assert pooled_width < widths.median() / 3
    cases = {"dating_error": 0, "driver_noise": 0, "n_members": 40}
    diagnosed = ds.granger.diagnose(pool="member", **cases, **keywords)
    exact = xg.Relaxators(float(diagnosed.tau), float(diagnosed.coupling)).ratio(step=1, order=1)
    assert diagnosed.mean_ratio.item() == pytest.approx(float(exact.ratio), rel=0.05)


@pytest.mark.parametrize(
    ("method", "count"),
    [
        (xg.significance, "n_surrogates"),
        (xg.dating_offset, "n_surrogates"),
        (xg.diagnose, "n_members"),
    ],
)
def test_absurd_counts_are_refused(method, count):
    with pytest.raises(ValueError, match=f"{count} is 1,000,000,000.*fewer"):
        method(*pair(), **{count: 10**9})


@pytest.mark.parametrize("method", [xg.significance, xg.dating_offset])
def test_progress_rises_within_one_cell(method, monkeypatch):
    shares = []
    monkeypatch.setattr(calls, "progress_bar", lambda _: reporting_to(shares.append))
    method(*pair(), n_surrogates=4000, seed=0)
    steps = np.diff([0, *shares])
    assert -1e-12 < steps.min() <= steps.max() <= 0.25
    assert shares[-1] == pytest.approx(1)


def test_the_offset_follows_its_definition():
    keywords = {"step": 4, "lag_step": 1, "max_lag": 12}
    peak = xg.ratio(uneven(0), uneven(1), **keywords).lag_at_max[0]
    result = xg.dating_offset(uneven(0), uneven(1), delay=3, **keywords)
    assert result.offset == 3 + 2 - peak
    assert result.offset_low < result.offset < result.offset_high


def test_windows_trace_an_error_through_time():
    ds = xg.Relaxators(5, 3).simulate(4000, step=1, seed=0, dating_error=xg.Shift(6, 0.5))
    result = ds.granger.dating_offset("cause", "effect", window=1000, stride=1000, seed=0)
    np.testing.assert_allclose(result.offset.squeeze(), [6, 6, 0, 0], atol=0.5)


@pytest.mark.parametrize("coupling", [-0.5, 1.5])
def test_diagnose_recovers_the_model_despite_a_dating_error(coupling):
    model = xg.Relaxators(25, coupling)
    ds = model.simulate(20_000, step=5, n_members=6, seed=0, dating_error=xg.Shift(20, 1))
    fitted = xg.diagnose(ds.effect, ds.cause, dating_error=0, driver_noise=0, n_members=1)
    assert float(fitted.tau.mean()) == pytest.approx(25, rel=0.06)
    assert float(fitted.coupling.mean()) == pytest.approx(coupling, rel=0.1)


def test_diagnose_agrees_with_simulating_by_hand():
    ds = xg.Relaxators(25, 0.8).simulate(400, step=5, seed=0).squeeze()
    keywords = {"order": (3, 4), "max_lag": 50}
    cases = {"dating_error": [0, 20], "driver_noise": [0, 1]}
    found = xg.diagnose(ds.effect, ds.cause, n_members=1500, seed=0, **cases, **keywords)
    model = xg.Relaxators(float(found.tau), float(found.coupling))
    for error, noise in ((0, 0), (20, 0), (20, 1)):
        faults = {"dating_error": xg.Shift(error, 0.5), "driver_noise": noise}
        members = model.simulate(400, step=5, n_members=1500, seed=1, **faults)
        by_hand = members.granger.ratio("cause", "effect", **keywords)
        wanted = [
            by_hand.ratio.mean(),
            (by_hand.ratio <= found.ratio).mean(),
            (by_hand.lag_at_max[:, 0] <= found.lag_at_max).mean(),
        ]
        case = found.sel(dating_error=error, driver_noise=noise)
        shares = [case.mean_ratio, case.p_low_ratio, case.p_early_peak]
        np.testing.assert_allclose(shares, wanted, atol=leeway(0.5, 750))


def test_fdr_is_benjamini_hochberg_without_the_missing_cells():
    values = np.random.default_rng(0).random((2, 6, 7)) ** 3
    values[:, 2:4, 1] = np.nan
    p = xr.DataArray(values, dims=["direction", "lat", "lon"])
    with nothing_computed():
        lazy = xg.fdr(p.chunk(lat=2), ["lon", "lat"])
    for adjusted, family in ((xg.fdr(p).values, values), (lazy[1].values, values[1])):
        tested = ~np.isnan(family)
        np.testing.assert_allclose(
            adjusted[tested], multipletests(family[tested], method="fdr_bh")[1]
        )
        assert np.isnan(adjusted[~tested]).all()
    assert xg.fdr(p * np.nan).isnull().all()


def test_fdr_refuses_what_is_no_p_value():
    with pytest.raises(ValueError, match="from 0 to 1"):
        xg.fdr(xr.DataArray([0.2, 3.0]))
    with pytest.raises(ValueError, match="lie on"):
        xg.fdr(xr.DataArray([0.2]), "lat")
    with pytest.raises(TypeError, match="p_value"):
        xg.fdr(xg.ratio(*pair()))
