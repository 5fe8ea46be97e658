"""A table's row numbers, depths, ages and errors are no records, unless they are named."""

import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from tests.methods import OF_PAIRS, WITH_STATUS, on_dataset
from tests.samples import assert_same, nothing_computed, pair

NOISE = np.random.default_rng(1).standard_normal(200)
RISING = np.cumsum(abs(NOISE))
COLUMNS = {
    "depth": RISING,
    "Depth (mm)": -RISING,
    "age_BP": 5000 - RISING,
    "sample_id": NOISE,
    "index": np.arange(200),
    "r_err": NOISE,
    "r_sd": NOISE,
    "2 sigma": NOISE,
    "age uncertainty": NOISE,
}


def table(**columns):
    return xr.merge(pair()).assign({name: ("time", values) for name, values in columns.items()})


@pytest.mark.parametrize("name", COLUMNS)
def test_such_a_column_gets_a_status_and_changes_no_other_pair(name):
    result = table(**{name: COLUMNS[name]}).granger.ratio()
    for role in ("driver", "response"):
        assert (result.status.sel({role: name}) == xg.Status.NOT_A_RECORD).all()
        assert result.ratio.sel({role: name}).isnull().all()
    assert_same(result.sel(driver=["r", "d"], response=["r", "d"]), table().granger.ratio())


@pytest.mark.parametrize(
    "columns",
    [{"snow_depth": NOISE}, {"sea_level": RISING}, {"age_of_air": NOISE}, {"sigma_theta": NOISE}],
)
def test_real_quantities_with_such_words_stay(columns):
    assert xg.Status.NOT_A_RECORD not in table(**columns).granger.ratio().status


@pytest.mark.parametrize("method", sorted({*OF_PAIRS} & {*WITH_STATUS} - {"robustness", "power"}))
def test_every_method_leaves_it_out_and_says_so(method):
    result = on_dataset(method, table(depth=RISING), None, "r")
    assert result.status.sel(driver="depth") == xg.Status.NOT_A_RECORD
    assert "no record to compare: depth" in str(result.granger.summary())


def test_the_title_and_the_figure_leave_it_out():
    result = table(depth=RISING).granger.ratio()
    assert result.granger.summary().title.endswith("all pairs of r, d")
    ax = np.ravel(result.granger.plot())[0]
    assert [label.get_text() for label in ax.get_xticklabels()] == ["r", "d"]


def test_a_name_outranks_the_guess():
    ds = table(r_err=NOISE)
    assert ds.granger.ratio("r_err", "r").status == xg.Status.OK
    assert ds.granger.ratio("r_err").status.sel(response="r") == xg.Status.OK
    assert "r_err" in ds.granger.network(["r", "r_err"], max_lag=1).driver
    assert ds.granger.effects("r_err", "r", max_lag=1).status == xg.Status.OK


@pytest.mark.parametrize(
    "call",
    [
        lambda ds: ds.granger.network(max_lag=2),
        lambda ds: ds.granger.effects("d", "r", max_lag=2),
        lambda ds: ds.granger.ratio(response="r", joint=True),
    ],
)
def test_a_joint_model_drops_it(call):
    result = call(table(depth=RISING))
    assert_same(result, call(table()))
    assert "no record to compare: depth" in str(result.granger.summary())


def test_a_table_with_one_record_says_why_nothing_is_compared():
    with pytest.warns(UserWarning, match=r"\['depth'\] seem to be"):
        table(depth=RISING).drop_vars("d").granger.ratio()


def test_lazy_values_are_not_read_for_it():
    with nothing_computed():
        result = table(depth=RISING).chunk().granger.ratio()
    assert (result.status.sel(driver="depth") == xg.Status.NOT_A_RECORD).all()
