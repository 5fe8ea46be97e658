"""What every analysis shares: its keywords, its one warning and its progress."""

import inspect
import io
import itertools
import sys

import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from tests.samples import fields, nothing_computed, pair
from xr_granger.core import progress
from xr_granger.core.progress import reporting_to, tracked
from xr_granger.engine import keywords
from xr_granger.kernels.cells import traversal


@pytest.mark.parametrize("method", [xg.ratio, xg.DataArrayAccessor.ratio, xg.DatasetAccessor.ratio])
def test_help_shows_every_shared_keyword(method):
    parameters = inspect.signature(method).parameters
    for name, default in keywords.DEFAULTS.items():
        assert parameters[name].default == default
        assert f"\n{name} : " in method.__doc__


def test_a_keyword_that_a_method_lacks_is_refused():
    with pytest.raises(TypeError, match=r"'maxlag'\. Did you mean 'max_lag'"):
        xg.ratio(*pair(), maxlag=3)
    with pytest.raises(TypeError, match="'order'"):
        xg.ccf(*pair(), order=3)


def test_all_pairs_without_a_result_warn_once_and_at_the_call():
    response, driver = fields()
    dataset = xr.Dataset({"a": 0 * response, "b": 0 * driver, "c": driver})
    with pytest.warns(xg.NoResultWarning, match="constant") as caught:
        dataset.granger.ratio()
    assert [warning.filename for warning in caught] == [__file__]


def test_one_pair_with_a_result_or_a_lazy_call_does_not_warn():
    response, driver = fields()
    dataset = xr.Dataset({"a": 0 * response, "b": response, "c": driver})
    assert (dataset.granger.ratio().status == 0).any()
    with nothing_computed():
        lazy = xg.ratio(0 * response.chunk(), driver)
    assert (lazy.status == xg.Status.CONSTANT).all()


def test_selected_months_get_advice_that_works():
    months = xr.date_range("1950", periods=720, freq="MS")
    response, driver = pair(months, length=720)
    summer = np.isin(months.month, [6, 7, 8, 9])
    with pytest.warns(xg.NoResultWarning, match='season="JJAS"'):
        xg.ratio(response[summer], driver[summer])
    assert xg.ratio(response, driver, season="JJAS").lag_at_max[0] == 1


def test_nested_loops_report_their_true_share():
    shares = []
    with reporting_to(shares.append):
        for outer in tracked(range(2)):
            list(tracked(range(4 if outer else 2)))
    assert sorted(set(shares)) == [0.25, 0.5, 0.625, 0.75, 0.875, 1]
    assert shares == sorted(shares)


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "patience", "shown"),
    [(Terminal, 0, True), (io.StringIO, 0, False), (Terminal, 1e3, False)],
)
def test_a_bar_shows_only_long_work_and_only_in_a_terminal(monkeypatch, stream, patience, shown):
    monkeypatch.setattr(progress, "PATIENCE", patience)
    monkeypatch.setattr(sys, "stderr", stream())
    xg.ratio(*fields(length=1000, cell=400))
    assert ("ratio:" in sys.stderr.getvalue()) == shown


def test_an_interrupt_ends_a_call_and_leaves_nothing_behind(monkeypatch):
    store, calls = traversal.store_part, itertools.count()

    def interrupted(*arguments):
        if next(calls) == 1:
            raise KeyboardInterrupt
        store(*arguments)

    monkeypatch.setattr(traversal, "store_part", interrupted)
    response, driver = fields(length=1000, cell=400)
    with pytest.raises(KeyboardInterrupt):
        xg.ratio(response, driver)
    assert next(calls) == 2
    with pytest.warns(xg.NoResultWarning):
        xg.ratio(0 * response, driver)
