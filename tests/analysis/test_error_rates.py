"""False alarms, power and coverage, on ensembles just large enough to show a gross fault."""

import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from tests import calibration
from tests.calibration import leeway


@pytest.mark.parametrize(
    ("kind", "surrogates"),
    [
        ("relaxators", "ar"),
        ("10 % gaps", "phase"),
        ("driver a running mean of 8", "ar"),
        ("seasonal variance", "ar"),
        ("seasonal variance, no calendar", "ar"),
        ("showers", "phase"),
        ("showers with a wet season", "ar"),
        ("rare events", "ar"),
        ("random walks", "ar"),
        ("trends", "ar"),
        ("uneven", "ar"),
    ],
)
def test_uncoupled_records_raise_alarms_at_the_stated_rate(kind, surrogates):
    shares = calibration.false_alarms(kind, 200, 0, n_surrogates=39, surrogates=surrogates)
    assert shares.pop("verdict") <= 0.05
    np.testing.assert_allclose(list(shares.values()), 0.05, atol=leeway(0.05, 200))


@pytest.mark.parametrize("kind", ["no calendar", "daily rain"])
def test_so_do_records_whose_spread_changes_manyfold(kind):
    shares = calibration.false_alarms(f"400-fold seasons, {kind}", 400, 0, n_surrogates=19)
    both_ways = (shares["forward"] + shares["backward"]) / 2
    assert both_ways == pytest.approx(0.05, abs=leeway(0.05, 800))


@pytest.mark.parametrize("kind", calibration.ROWS)
def test_so_do_seasons_pools_and_past_lags(kind):
    shares = calibration.false_alarms_in_rows(kind, 150, 0, n_surrogates=39)
    assert max(shares.values()) <= 0.05 + leeway(0.05, 150)


@pytest.mark.parametrize("kind", ["mediator and common driver", "common driver within a step"])
def test_controls_invent_no_link_and_hide_none(kind):
    absent = calibration.with_controls(kind, 0, 60, 0, n_surrogates=19)
    assert max(absent.values()) <= 0.05 + leeway(0.05, 60)
    present = calibration.with_controls(kind, 0.3, 20, 0, n_surrogates=19)
    assert present["forward"] >= 0.9
    assert present["wrong"] == 0


@pytest.mark.parametrize(
    ("coupling", "samples", "members", "right"),
    [(0.71, 400, 600, 0), (0.71, 2000, 150, 0.35), (1.5, 2000, 150, 0.9)],
)
def test_coupled_records(coupling, samples, members, right):
    shares = calibration.with_coupling(coupling, samples, members, 0, n_surrogates=199)
    assert shares["detected"] >= 0.8
    assert shares["covered"] >= 0.85
    assert shares["covered"] == pytest.approx(0.9, abs=leeway(0.9, members))
    assert shares["wrong"] <= 0.05
    assert shares["right"] >= right


def test_the_offsets_interval_holds_the_truth():
    found = calibration.misdated(150, 0, n_surrogates=199)
    assert found["covered"] >= 0.85
    assert found["width"] <= 4


def test_the_interval_holds_its_estimate_where_the_draws_lean_to_one_side():
    generator = np.random.default_rng(0)
    spiky = generator.standard_cauchy((2, 60, 120))
    response, driver = (xr.DataArray(values, dims=("cell", "time")) for values in spiky)
    result = xg.significance(response, driver, n_surrogates=19, level=0.5, seed=0)
    assert ((result.ratio_low <= result.ratio) & (result.ratio <= result.ratio_high)).all()
