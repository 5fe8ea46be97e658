"""`n_surrogates="auto"`: the rule itself, and the maps that need it."""

import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from tests.calibration import leeway
from tests.linear_trials import sparse_map
from tests.samples import assert_same, nothing_computed, pair
from xr_granger.kernels.resampling.stopping import Stopping

AUTO = {"n_surrogates": "auto", "seed": 0}
CLASSICAL = {"min_lag": 1, "max_lag": 2, "order": 1}


def one_by_one(reached):
    """Besag and Clifford's p-value and number of draws, as their paper has them."""
    count = 0
    for drawn, hit in enumerate(reached, start=1):
        count += hit
        if count == 10:
            return 10 / drawn, drawn
    return (count + 1) / (drawn + 1), drawn


@pytest.mark.parametrize("largest", [1, 7, 1024])
@pytest.mark.parametrize("chances", [(1, 0.3, 0.02), (0.5, 0.0004, 0)])
def test_batches_give_the_p_values_of_drawing_one_by_one(largest, chances):
    reached = np.random.default_rng(0).random((9999, 3)) < chances
    rule = Stopping.of("auto")
    batches = np.split(reached, np.cumsum(list(rule.batches(largest)))[:-1])
    p_values, drawn = rule.p_values(batches)
    wanted, needed = zip(*map(one_by_one, reached.T), strict=True)
    assert p_values.tolist() == list(wanted)
    assert max(needed) <= drawn < max(needed) + largest


def test_exchangeable_draws_give_uniform_p_values():
    generator, rule = np.random.default_rng(0), Stopping.of("auto")
    p_values = np.array(
        [
            rule.p_values(generator.random((size, 1)) < true for size in rule.batches(4096))[0]
            for true in generator.random(4000)
        ]
    )
    for alpha in (0.01, 0.05, 0.2):
        assert abs((p_values <= alpha).mean() - alpha) < leeway(alpha, 4000)


def test_strong_links_in_one_cell_of_a_hundred_pass_fdr():
    result = xg.significance(*sparse_map(300, 1), **AUTO, **CLASSICAL)
    forward = result.p_value.sel(direction="forward")
    assert (xg.fdr(forward)[:3] < 0.05).all()
    assert (result.n_draws[:3] == 9999).all()
    assert result.n_draws.mean() < 500
    assert abs((forward[3:] <= 0.05).mean() - 0.05) < leeway(0.05, 297)
    assert result.n_surrogates == "auto"


@pytest.mark.parametrize(
    ("method", "keywords"),
    [
        (xg.significance, CLASSICAL),
        (xg.significance, {**CLASSICAL, "controls": sparse_map(1, 9)[1], "window": 120}),
        (xg.forced_response, {"dating_error": 0, "max_lag": 2, "tau": 0}),
    ],
)
def test_any_chunking_gives_one_answer(method, keywords):
    field, index = sparse_map(5, 2, linked=1)
    field[:, 2] = np.nan
    wanted = method(field, index, **AUTO, **keywords)
    with nothing_computed():
        lazy = method(field.chunk(cell=2, time=100), index, **AUTO, **keywords)
    assert_same(lazy.compute(), wanted)
    assert (wanted.n_draws[0] == 9999).all()
    assert (wanted.n_draws[2] == 0).all()
    assert wanted.n_draws[1:].median() < 999
    assert wanted.n_surrogates == "auto"


def test_the_interval_is_that_of_the_default_and_the_result_is_saved(tmp_path):
    result, fixed = xg.significance(*pair(), **AUTO), xg.significance(*pair(), seed=0)
    assert (result.ratio_low, fixed.n_draws) == (fixed.ratio_low, 999)
    result.to_netcdf(tmp_path / "auto.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "auto.nc"), result)


@pytest.mark.parametrize(
    ("method", "keywords", "message"),
    [
        (xg.significance, {"n_surrogates": "many"}, 'an integer, or "auto"'),
        (xg.forced_response, {"n_surrogates": "999"}, 'an integer, or "auto"'),
        (xg.significance, {**AUTO, "level": 0.999}, "n_surrogates=1999 or more"),
        (xg.dating_offset, AUTO, "must be an integer"),
    ],
)
def test_a_count_that_cannot_serve_is_refused(method, keywords, message):
    with pytest.raises(ValueError, match=message):
        method(*pair(), **keywords)
