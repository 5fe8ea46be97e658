"""A cell without a fit gives NaN and a status, silently, and leaves the others alone."""

import numpy as np
import pytest

import xr_granger as xg
from tests.methods import EVERY_METHOD, WITH_STATUS, on_arrays
from tests.samples import assert_same, fields, pair, series, uneven
from xr_granger import Status
from xr_granger.core.methods import METHODS


def spoiled():
    response, driver = fields(cell=30)
    response[:, 0] = np.nan
    response[:, 1] = 271.35
    response[8:, 2] = np.nan
    response[:, 3] = driver[:, 3]
    response[:, 4] = 0.1 * np.arange(120)
    driver[:, 5] = 0
    response[17, 6] = np.inf
    response[1:, 7] = np.nan
    return response, driver


@pytest.mark.parametrize("order", [1, "bic"])
def test_each_fault_has_its_status(order):
    result = xg.ratio(*spoiled(), order=order)
    assert result.status[:8].values.tolist() == [
        Status.ALL_MISSING,
        Status.CONSTANT,
        Status.TOO_SHORT,
        Status.COLLINEAR,
        Status.EXACT_FIT,
        Status.CONSTANT,
        Status.OK,
        Status.TOO_SHORT,
    ]
    for name in ("ratio", "g_max", "lag_at_max", "p_value"):
        assert (result[name].isnull() == (result.status != 0)).all()
    clean = xg.ratio(*fields(cell=30), order=order)
    assert_same(result.isel(cell=slice(8, None)), clean.isel(cell=slice(8, None)))
    meanings = dict(
        zip(result.status.flag_values, result.status.flag_meanings.split(), strict=True)
    )
    assert meanings[Status.CONSTANT] == "constant"


@pytest.mark.parametrize(
    ("method", "keywords", "name"),
    [
        (xg.causality, {"cross_order": "bic"}, "g"),
        (xg.significance, {"n_surrogates": 19}, "p_value"),
        (xg.significance, {"n_surrogates": 19, "surrogates": "phase"}, "ratio_low"),
        (xg.dating_offset, {"n_surrogates": 19}, "offset"),
        (xg.diagnose, {"n_members": 3, "dating_error": 0, "driver_noise": 0}, "mean_ratio"),
    ],
)
def test_resampling_and_order_selection_bear_bad_cells(method, keywords, name):
    result = method(*(record[:, :9] for record in spoiled()), **keywords)
    assert result[name].isel(cell=[0, 1, 5, 7]).isnull().all()
    assert result[name].isel(cell=[6, 8]).notnull().all()
    assert (result.status != 0).values.tolist() == [True] * 6 + [False, True, False]


@pytest.mark.parametrize("method", WITH_STATUS)
def test_every_method_bears_bad_cells(method):
    result = on_arrays(method, *(record[:, :9] for record in spoiled()))
    main = result["agreement" if method == "robustness" else METHODS[method].statement.main[0]]
    assert result.status[[0, 1, 2, 5, 7]].all()
    assert main.isel(cell=[0, 1, 5, 7]).isnull().all()
    assert not result.status[[6, 8]].any()
    assert main.isel(cell=[6, 8]).notnull().all()
    # Only a curve keeps the lags that have a fit.
    assert method == "causality" or main.isel(cell=result.status.values > 0).isnull().all()


@pytest.mark.parametrize("method", EVERY_METHOD)
def test_every_method_warns_if_no_cell_has_a_result(method):
    response, driver = pair()
    with pytest.warns(xg.NoResultWarning, match="constant"):
        on_arrays(method, 0 * response, driver)


def test_correlations_bear_bad_cells():
    response, driver = spoiled()
    assert xg.ccf(response, driver)[[0, 1, 5, 7]].isnull().all()
    assert xg.relaxation_time(response)[[0, 1, 7]].isnull().all()


def test_gaps_that_leave_no_row_in_any_cell():
    response, driver = fields(length=400, cell=13)
    response[::2] = np.nan
    with pytest.warns(xg.NoResultWarning, match="too few complete rows"):
        assert (xg.ratio(response, driver, order=1).status == Status.TOO_SHORT).all()


@pytest.mark.parametrize("keywords", [{}, {"window": 100}, {"lag_step": 1}])
def test_a_constant_stays_one_when_smoothed(keywords):
    constant = uneven() * 0 + 271.35
    with pytest.warns(xg.NoResultWarning, match="constant"):
        assert (xg.ratio(constant, uneven(1), step=2, **keywords).status == Status.CONSTANT).all()
    with pytest.warns(xg.NoResultWarning, match="constant"):
        assert xg.ccf(constant, uneven(1), step=2, **keywords).isnull().all()


def test_an_infinity_is_a_gap():
    response, driver = pair()
    infinite, missing = (response.where(response.time != 70, bad) for bad in (-np.inf, np.nan))
    assert_same(xg.causality(infinite, driver), xg.causality(missing, driver))


@pytest.mark.parametrize("spike", range(21))
def test_a_lone_spike_never_gives_a_negative_f(spike):
    response = series(1.0 * (np.arange(21) == spike))
    result = xg.causality(response, pair(length=21)[1], order=4)
    assert not (result.f_stat < 0).any()
    assert not ((result.g < 0) | (result.g > 1)).any()
    assert bool(result.status != 0) == bool(result.g.isnull().any())


@pytest.mark.parametrize("delay", [0, 1])
def test_a_copy_of_the_driver_is_predicted_exactly_or_collinear(delay):
    _, driver = pair()
    result = xg.causality(driver.shift(time=delay), driver, order=2, max_lag=4)
    forward = result.sel(direction="forward")
    exact = forward.sel(lag=delay)
    assert (exact.g, exact.f_stat, exact.p_value) == (1, np.inf, 0)
    assert forward.lag[forward.g.isnull()].values.tolist() == [delay + 1, delay + 2]
    assert result.status == Status.COLLINEAR


def test_a_control_that_copies_the_response_is_collinear():
    response, driver = pair()
    with pytest.warns(xg.NoResultWarning, match="controls"):
        assert xg.ratio(response, driver, controls=2 * response + 273).status == Status.COLLINEAR


@pytest.mark.parametrize("cells", [1, 13])
@pytest.mark.parametrize(
    ("scale", "offset", "rtol"),
    [(1e22, 0, 1e-9), (1e-16, 0, 1e-9), (1e250, 0, 1e-9), (1e-250, 0, 1e-9), (1, 1e8, 1e-5)],
)
def test_units_and_offsets_do_not_matter(cells, scale, offset, rtol):
    response, driver = fields(cell=cells)
    changed, plain = xg.ratio(response, scale * driver + offset), xg.ratio(response, driver)
    np.testing.assert_allclose(changed.g_max, plain.g_max, rtol=rtol)


@pytest.mark.parametrize("dtype", [np.int16, np.uint8, np.float32, bool])
def test_narrow_types_are_computed_in_double_precision(dtype):
    records = [(20 * record).clip(0, 200).astype(dtype) for record in fields()]
    assert_same(xg.causality(*records), xg.causality(*(r.astype(float) for r in records)))
