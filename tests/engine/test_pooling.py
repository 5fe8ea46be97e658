"""Pooled members that differ in their means, or share a signal."""

import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from tests import textbook
from tests.calibration import leeway
from tests.hidden_causes import KINDS, ONE_LAG, P_VALUES, ensembles, pooled_alarms, red
from tests.methods import WITH_STATUS, on_arrays
from tests.samples import assert_same, fields, nothing_computed
from xr_granger.core.methods import METHODS
from xr_granger.core.traits import Trait


@pytest.mark.parametrize("method", P_VALUES)
@pytest.mark.parametrize("kind", KINDS)
def test_unrelated_ensembles_pass_at_the_stated_rate(kind, method):
    cases = 60 if method == "significance" else 400
    assert pooled_alarms(kind, method, cases, 0) == pytest.approx(0.05, abs=leeway(0.05, cases))


@pytest.mark.parametrize("kind", KINDS)
def test_a_link_is_still_found(kind):
    response, driver = ensembles(kind, 20)
    result = xg.ratio(response + 0.5 * driver.shift(time=1), driver, pool="member", **ONE_LAG)
    assert (result.p_value.sel(direction="forward") < 0.01).all()


@pytest.mark.parametrize("method", WITH_STATUS)
def test_no_method_depends_on_the_means_of_members_that_differ(method):
    records = fields(member=3)
    moved = [[(r + size * r.member).rename(r.name) for r in records] for size in (5, -40)]
    main = METHODS[method].statement.main[0]
    near, far = (on_arrays(method, *pair, pool="member")[main] for pair in moved)
    assert near.notnull().any()
    np.testing.assert_allclose(near, far, rtol=1e-5)


def test_members_that_differ_are_centred():
    response, driver = fields(member=4)
    result = xg.causality(response + 3 * response.member, driver, max_lag=2, order=2, pool="member")
    centred = ((record - record.mean("time")).values.T for record in (response, driver))
    np.testing.assert_allclose(result.g, textbook.curves(*centred, 2, 2)["g"], rtol=1e-8)


def test_with_one_driver_the_test_is_that_of_the_ensemble_mean():
    response, driver = (record.isel(case=0) for record in ensembles("one driver", 1))
    pooled = xg.causality(response, driver, pool="member", order=1)
    assert_same(pooled.p_value, xg.causality(response.mean("member"), driver, order=1).p_value)
    assert pooled.traits & Trait.TESTED_ON_MEANS
    assert "mean" in pooled.granger.summary().cautions[0].fact


def test_a_signal_in_each_record_is_taken_out():
    response, driver = (record.isel(case=0) for record in ensembles("a signal in each", 1))
    more = 0.5 * red(np.random.default_rng(1))
    result = xg.causality(response, driver, pool="member")
    assert result.traits & Trait.SHARED_SIGNAL_REMOVED
    assert_same(xg.causality(response + more, driver - more, pool="member").g, result.g, 1e-6)


def test_each_cell_and_window_is_judged_alone_and_lazily():
    mixed = zip(*(xr.broadcast(*ensembles(kind, 2)) for kind in KINDS), strict=True)
    response, driver = (xr.concat(parts, "case") for parts in mixed)
    keywords = {"pool": "member", "max_lag": 2}
    with nothing_computed():
        lazy = xg.ratio(response.chunk(case=3), driver, window=100, stride=100, **keywords)
    result = lazy.compute()
    assert len(np.unique(result.traits)) > 2
    for case in range(8):
        late = {"case": case, "time": slice(100, None)}
        assert_same(
            result.isel(case=case, window=1), xg.ratio(response[late], driver[late], **keywords)
        )


def test_runs_that_share_their_models_signal():
    generator = np.random.default_rng(0)
    response, driver = (
        red(generator, case=300, model=3, run=4) + red(generator, case=300, model=3) for _ in "rd"
    )
    result = xg.ratio(response, driver, pool=["model", "run"], **ONE_LAG)
    assert (result.p_value <= 0.05).mean() == pytest.approx(0.05, abs=leeway(0.05, 600))
