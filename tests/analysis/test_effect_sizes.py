"""Coefficients, robust tests and blocks of drivers, against statsmodels and known truths."""

import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.ndimage import gaussian_filter1d
from statsmodels.multivariate.manova import MANOVA
from statsmodels.regression.linear_model import OLS

import xr_granger as xg
from tests import linear_trials as trials
from tests import textbook
from tests.calibration import leeway
from tests.samples import assert_same, fields, nothing_computed, pair
from xr_granger.core.traits import Trait

COVARIANCES = {"classical": "nonrobust", "robust": "HC3"}
FORWARD = {"direction": "forward"}


def records(case):
    """A response, three drivers and a control, each in its own unit and with its own gaps."""
    generator = np.random.default_rng(0)
    y, a, b, c, z = trials.unrelated("seasonal", 2, 1, count=5, months=240)
    found = [y + 0.3 * (a - b).roll(time=1), a, b + 0.5 * a, c, z]
    if case == "smooth":
        found = [one.copy(data=gaussian_filter1d(one, 4)) for one in found]
    if case in ("gaps", "pool"):
        found = [one.where(generator.random(one.shape) > 0.02) for one in found]
    units = zip(found, (40, 0.1, 3, 1, 2), "yabcz", strict=True)
    found = [(scale * (one + 2)).rename(name) for one, scale, name in units]
    return found if case == "pool" else [one[0] for one in found]


def wanted(models, predictors, terms, errors):
    """What statsmodels says of the last terms. It has no robust test for several models."""
    fits = [model.fit(cov_type=COVARIANCES[errors]) for model in models]
    design = models[0].exog
    last = np.eye(design.shape[1])[-predictors * terms :]
    sums = [fit.t_test(last.reshape(predictors, terms, -1).sum(axis=1)) for fit in fits]
    own = [OLS(model.endog, design[:, : -len(last)]).fit() for model in models]
    joint, alone = (np.array([fit.resid for fit in each]) for each in (fits, own))
    found = {
        "g": 1 - np.linalg.det(joint @ joint.T) / np.linalg.det(alone @ alone.T),
        "coefficient": np.ravel([one.effect for one in sums]),
        "coefficient_error": np.ravel([one.sd for one in sums]),
        "n_obs": len(design),
    }
    if len(fits) == 1:
        test = fits[0].wald_test(last, use_f=True, scalar=True)
        return found | {"f_stat": test.statistic, "p_value": test.pvalue}
    # MANOVA inverts the design's square, which loses the digits of smooth records.
    if errors == "classical" and np.linalg.cond(design) < 1e4:
        test = MANOVA(np.column_stack([m.endog for m in models]), design).mv_test([("", last)])
        wilks = test.results[""]["stat"].loc["Wilks' lambda"]
        found |= {"f_stat": wilks["F Value"], "p_value": wilks["Pr > F"]}
    return found


@pytest.mark.parametrize("errors", COVARIANCES)
@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize(
    ("case", "orders", "terms"),
    [("plain", (2, 1), 1), ("gaps", (1, 3), 3), ("pool", (2, 2), 2), ("smooth", (3, 3), 2)],
)
def test_sizes_and_tests_are_those_of_statsmodels(case, orders, terms, count, errors):
    response, *drivers, control = records(case)
    drivers, controls = drivers[:count], [control] * (case != "plain")
    keywords = {"pool": "member", "season": "MJJASO"} if case == "pool" else {}
    in_season = response.time.dt.month.isin(range(5, 11)).values if keywords else True
    keywords |= {"order": orders, "cross_order": terms, "errors": errors, "controls": controls}
    given = drivers if count > 1 else drivers[0]
    result = xg.causality(response, given, joint=count > 1, max_lag=6, **keywords)
    assert result.status == 0
    for way, (predicted, others) in enumerate((([response], drivers), (drivers, [response]))):
        for lag in (-6, 0, 1, 6):
            models = textbook.block_fit(
                predicted, others, lag, orders[way], terms, controls, in_season
            )
            for name, value in wanted(models, len(others), terms, errors).items():
                assert_allclose(result[name][way].sel(lag=lag), value, rtol=1e-8, err_msg=name)


def test_the_robust_test_of_a_block_backward_is_the_sandwich_of_all_its_equations():
    response, *drivers, _ = records("gaps")
    result = xg.causality(response, drivers, joint=True, errors="robust", order=1, cross_order=2)
    fits = [model.fit() for model in textbook.block_fit(drivers, [response], 1, 1, 2)]
    left = 1 - fits[0].get_influence().hat_matrix_diag
    pulls = np.vstack([fit.model.pinv_wexog[-2:] * fit.resid / left for fit in fits])
    terms = np.concatenate([fit.params[-2:] for fit in fits])
    wald = terms @ np.linalg.solve(pulls @ pulls.T, terms)
    assert_allclose(result.f_stat.sel(direction="backward", lag=1), wald / 6, rtol=1e-8)


def test_fine_lags_and_chosen_orders_keep_the_sizes_of_whole_lags():
    keywords = {"step": 2, "max_lag": 4, "cross_order": "bic", "errors": "robust"}
    response, driver = pair(length=600)
    whole = xg.causality(response, 50 * driver, **keywords)
    fine = xg.causality(response, 50 * driver, lag_step=1, **keywords).sel(lag=whole.lag)
    assert_same(fine, whole)


@pytest.mark.parametrize("scale", [1e-200, 1e22])
def test_coefficients_follow_the_units(scale):
    response, driver = pair()
    plain = xg.causality(response, driver)
    result = xg.causality(
        (response + 1e4).assign_attrs(units="mm"), (scale * driver).assign_attrs(units="K")
    )
    assert_allclose(result.coefficient * [[scale], [1 / scale]], plain.coefficient, rtol=1e-8)
    assert result.coefficient_error.units == "mm/K forward, K/mm backward"
    assert "units" not in plain.coefficient.attrs


def test_pairs_and_blocks_of_unlike_units_name_them_in_coordinates():
    ds = xr.merge(records("plain")[:3])
    for name, units in zip("yab", ("mm", "K", "Pa"), strict=True):
        ds[name].attrs["units"] = units
    for joint in (False, True):
        for result in (
            ds.granger.causality(["a", "b"], "y", joint=joint),
            xg.causality(ds.y, [ds.a, ds.b], joint=joint),
        ):
            assert result.driver_units.values.tolist() == ["K", "Pa"]
            assert result.response_units == "mm"
            assert "units" not in result.coefficient.attrs


def test_exact_coefficients_are_the_limit_of_estimates():
    model = xg.Relaxators(tau=4, coupling=2)
    noisy = {"step": 1, "driver_noise": 0.3, "dating_error": xg.Shift(2, fraction=1)}
    keywords = {"max_lag": 4, "order": (2, 1), "cross_order": (2, 3)}
    ds = model.simulate(50_000, seed=0, **noisy).squeeze()
    found, exact = (
        xg.causality(ds.effect, ds.cause, **keywords),
        model.causality(**noisy, **keywords),
    )
    assert (abs(found.coefficient - exact.coefficient) < 4 * found.coefficient_error).all()
    assert (abs(exact.coefficient).max("lag") > 20 * found.coefficient_error.max("lag")).all()


def test_a_lag_without_a_fit_has_no_coefficient_and_one_row_no_robust_error():
    response, driver = pair()
    copied = xg.causality(response, response, order=1, errors="robust").sel(FORWARD)
    assert copied[["coefficient", "coefficient_error", "p_value"]].sel(lag=1).isnull().all()
    assert_allclose([copied.coefficient.sel(lag=0), 1 + copied.p_value.sel(lag=0)], 1)
    spike = (driver.time == 90) * 1.0
    result = xg.causality(response + 30 * spike, spike, order=1, errors="robust").sel(FORWARD)
    assert (result.p_value > 0.99).all()


@pytest.mark.parametrize("kind", ["seasonal", "shared spells"])
def test_robust_tests_keep_their_false_alarms_where_f_tests_do_not(kind):
    unrelated = trials.unrelated(kind, 1000, 0)
    classical, robust = (
        (xg.ratio(*unrelated, min_lag=1, max_lag=1, errors=errors).p_value <= 0.05).mean()
        for errors in COVARIANCES
    )
    assert classical > 0.1
    assert abs(robust - 0.05) < leeway(0.05, 2000)


def is_uneven(result):
    return result.traits & int(Trait.UNEVEN_VARIANCE) > 0


@pytest.mark.parametrize("kind", ["three loud months", "showers"])
def test_a_robust_ratio_tests_its_peak_or_under_uneven_variance_its_clearest_lag(kind):
    unrelated = trials.unrelated(kind, 20, 0)
    result, plain = xg.ratio(*unrelated, errors="robust"), xg.ratio(*unrelated)
    curves = xg.causality(*unrelated, errors="robust").p_value
    tested = curves.min("lag").where(is_uneven(result), curves.sel(lag=result.lag_at_max))
    assert_allclose(result.p_value, np.minimum(21 * tested, 1))
    assert_same(result.drop_vars("p_value"), plain.drop_vars("p_value"))


@pytest.mark.parametrize("method", [xg.ratio, xg.causality])
def test_uneven_variance_in_both_records_is_flagged(method):
    loud, steady = (trials.unrelated(kind, 64, 0) for kind in ("seasonal", "constant"))
    smooth = [one.copy(data=gaussian_filter1d(one, 2)) for one in steady]
    one_month = [one * (1 + 4 * (one.time.dt.month == 7)) for one in steady]
    for both in (loud, one_month, trials.unrelated("shared spells", 64, 0)):
        assert is_uneven(method(*both)).mean() > 0.9
    for both in (steady, smooth, (loud[0], steady[1]), (steady[0], loud[1])):
        assert is_uneven(method(*both, order=2)).mean() < 0.1


def test_the_caution_names_robust_errors_until_they_are_used():
    noise, driver = (one[0] for one in trials.unrelated("seasonal", 1, 0))
    both, remedy = (noise + driver.shift(time=1), driver), 'Pass errors="robust"'
    assert remedy in str(xg.ratio(*both).granger.summary())
    assert remedy not in str(xg.ratio(*both, errors="robust").granger.summary())
    assert remedy not in str(xg.significance(*both, n_surrogates=99, seed=0).granger.summary())


def test_a_block_does_not_depend_on_how_its_drivers_are_mixed():
    response, a, b, c, _ = records("gaps")
    keywords = {"joint": True, "order": 2, "n_surrogates": 39, "seed": 0}
    result = xg.significance(response, [a, b, c], **keywords)
    assert_same(xg.significance(response, {"u": c - a, "v": 7 * b + c, "w": a}, **keywords), result)
    assert (result.attrs["driver"], *result.sign.values) == ("a + b + c", 0, 0)
    assert (result.p_value[0], result.lag_at_max[0]) == (1 / 40, 1)


@pytest.mark.parametrize("keywords", [{}, {"window": 90}])
def test_drivers_of_unlike_periods_may_come_in_any_order(keywords):
    response, a, b, *_ = records("plain")
    block = [a[30:], b[:200]]
    one, other = (xg.ratio(response[10:], block[::way], joint=True, **keywords) for way in (1, -1))
    # What counts as a clear cycle follows the length of the frame, which the first driver sets.
    assert_same(one.drop_vars("seasonal"), other.drop_vars("seasonal"))
    assert (one.status == 0).all()


def test_a_block_takes_the_highest_order_that_a_driver_needs():
    response, a, b = (one[0] for one in trials.unrelated("constant", 1, 0, count=3, months=2000))
    b = b + 0.8 * b.roll(time=3)
    orders = [xg.ratio(response, one).order[1] for one in (a, b)]
    assert orders[0] < orders[1] == xg.ratio(response, [a, b], joint=True).order[1]


@pytest.mark.parametrize("controlled", [False, True])
def test_surrogates_of_a_block_keep_their_false_alarms(controlled):
    response, drivers = trials.unrelated_to_a_block("seasonal", 120, 0)
    keywords = {"joint": True, "max_lag": 3, "n_surrogates": 19, "seed": 0}
    if controlled:
        (common,) = trials.unrelated("constant", 120, 1, count=1)
        response, drivers["c"] = response + common.roll(time=1), drivers["c"] + common.roll(time=1)
        assert (xg.significance(response, drivers, **keywords).p_value <= 0.05).mean() > 0.9
        keywords["controls"] = common
    result = xg.significance(response, drivers, **keywords)
    assert (result.p_value <= 0.05).mean() < 0.05 + leeway(0.05, 120)
    assert 0.4 < result.p_value.mean() < 0.65


@pytest.mark.parametrize(
    ("method", "keywords"),
    [
        (xg.causality, {"errors": "robust", "window": 60}),
        (xg.ratio, {"errors": "robust", "pool": "lat"}),
        (xg.significance, {"n_surrogates": 19, "seed": 0, "window": 60}),
    ],
)
def test_blocks_are_lazy_and_any_chunking_gives_one_answer(method, keywords):
    response, field = fields(lat=2, lon=3)
    field[40, 0, 1], response[:, :, 2] = np.nan, np.nan
    index = pair(seed=3, length=120)[1].rename("index")
    keywords |= {"joint": True, "max_lag": 3}
    with nothing_computed():
        lazy = method(response.chunk(lon=1, time=50), [index, field.chunk(lon=2)], **keywords)
    assert_same(lazy.compute(), method(response, [index, field], **keywords))


def test_a_dataset_tests_each_response_against_the_other_drivers(tmp_path):
    ds = xr.merge(records("plain")[:3])
    result = ds.granger.causality(joint=True)
    assert result.driver.values.tolist() == ["a + b", "y + b", "y + a"]
    alone = xg.causality(ds.a, ds[["y", "b"]], joint=True)
    assert_same(result.sel(response="a", joint_driver=["y", "b"]), alone)
    assert result.coefficient.sel(response="a", joint_driver="a").isnull().all()
    named = ds.granger.causality(["y", "b"], "a", joint=True)
    assert_same(named, alone)
    named.to_netcdf(tmp_path / "block.nc")
    assert "driver y + b, response a" in str(
        xr.load_dataset(tmp_path / "block.nc").granger.summary()
    )


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"errors": "HC3"}, '"classical" or "robust"'),
        ({"joint": "mode"}, "neither True nor False"),
        ({"cross_order": "bic"}, "cannot for a block"),
        ({"step": 2, "lag_step": 1}, "cannot shift a block"),
        ({"driver": fields(mode=3)[1]}, "to_dataset"),
        ({"driver": []}, "list of drivers is empty"),
        ({"driver": {n: pair()[1] for n in range(101)}}, "fewer drivers"),
    ],
)
def test_what_a_block_cannot_do_is_refused(keywords, message):
    response, driver = pair()
    block = {"driver": [driver, pair(seed=1)[0].rename("other")], "joint": True}
    with pytest.raises(ValueError, match=message):
        xg.ratio(response, **block | keywords)
