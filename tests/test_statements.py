"""What a method states about its result is true and complete, and the rest follows from it."""

from copy import deepcopy
from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from tests.methods import EVERY_METHOD, as_dataset, on_arrays, takes
from tests.samples import fields, pair
from xr_granger.core import methods
from xr_granger.core.methods import METHODS, Method, quantity_of, register, status_advice
from xr_granger.core.quantities import Quantity, Scale, Unit, with_interval
from xr_granger.core.results import shared_variables
from xr_granger.engine.planning import compare
from xr_granger.plot.dispatch import figure_of
from xr_granger.summary.compose import summary_class

SLOPE = Quantity("slope", Unit.PER_DRIVER, Scale.SIGNED, tested=True, figure="dispatch:by_dims")
TAU = Quantity("time to settle", Unit.DURATION, Scale.MAGNITUDE, short="settling time")
TRIAL = Method(
    purpose="A method that the package lacks.",
    rank=0,
    variables={
        **with_interval("slope", SLOPE, "the slope's interval"),
        **shared_variables("p_value", "status"),
        "tau": TAU,
    },
    main=("slope",),
    summary="measures:Flow",
    advice=status_advice(),
)


def trial(response, driver, names=tuple(TRIAL.variables)):
    plan = compare({"response": response, "driver": driver}, {})
    found = {name: xr.Variable((), 0 if name == "status" else 2.0) for name in names}
    return plan.dataset("trial", found, units={"response": "K", "driver": "W"})


@pytest.fixture(autouse=True)
def _with_a_trial_method(monkeypatch):
    monkeypatch.setattr(methods, "_MEANINGS", deepcopy(methods._MEANINGS))
    register(trial, TRIAL)
    yield
    del METHODS["trial"]
    plt.close("all")


@pytest.mark.parametrize("name", EVERY_METHOD)
def test_a_method_returns_what_it_declares(name):
    declared = METHODS[name].statement.variables
    result = as_dataset(on_arrays(name, *pair(units="years CE")))
    # Only an age ensemble has these.
    of_ensembles = {"member_weight", "probability_error"}
    returned = {*result, *result.coords}
    for method in ("forced_response", "significance") if name == "robustness" else ():
        returned |= set(on_arrays(name, *pair(), method=method))
    if takes(name, "controls"):
        returned |= set(on_arrays(name, *pair(), controls=pair(seed=1)[1].rename("c")))
    assert set(result) <= set(declared) <= returned | of_ensembles
    assert all(quantity_of(result[key]) == declared[key] for key in result)
    assert all(coord.long_name for key, coord in result.coords.items() if key != "time")


@pytest.mark.parametrize("name", EVERY_METHOD)
def test_a_method_has_its_summary_its_figures_and_its_public_names(name):
    function, statement = METHODS[name]
    assert set(summary_class(statement).needs) <= set(statement.variables)
    assert all(callable(figure_of(quantity)) for quantity in statement.variables.values())
    assert name in xg.__all__
    assert getattr(xg, name) is function
    assert hasattr(xg.DatasetAccessor, name)
    assert hasattr(xg.DataArrayAccessor, name) == (METHODS[name].first_parameter != "records")
    result = on_arrays(name, *pair())
    assert result.granger.summary().title.startswith(summary_class(statement).title)
    np.ravel(result.granger.plot())[0].figure.canvas.draw()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"main": ("slop",)}, "must name some of"),
        ({"main": ("tau",)}, "needs a figure"),
        ({"variables": {**TRIAL.variables, "slope": replace(SLOPE, tested=False)}}, "tested=True"),
        ({"advice": {}}, "leaves out.*COLLINEAR"),
        ({"variables": {**TRIAL.variables, "tau": replace(TAU, short="")}}, "own long_name"),
        ({"variables": {**TRIAL.variables, "tau": SLOPE}}, "a duration in every method"),
    ],
)
def test_a_faulty_statement_is_refused(change, message):
    with pytest.raises(ValueError, match=message):
        register(trial, replace(TRIAL, **change))


def test_an_undeclared_variable_is_refused():
    with pytest.raises(KeyError, match="'extra'"):
        trial(*pair(), names=["slope", "extra"])


def test_units_come_from_the_time_axis_and_from_the_call():
    result = trial(*pair(5 * np.arange(200), "years CE"))
    assert (result.tau, result.tau.units) == (10, "years")
    assert result.slope.units == result.slope_low.units == "K/W"
    assert "2 K/W" in str(result.slope.granger.summary())
    assert result.granger.plot().get_xlabel() == "slope (K/W)"


def test_two_methods_may_describe_one_name_differently():
    records = pair(units="years CE")
    assert trial(*records).tau.granger.plot().get_xlabel() == "settling time (years)"
    fitted = on_arrays("diagnose", *records).tau
    assert fitted.granger.plot().get_xlabel().startswith("fitted relaxation time")


def test_a_methods_own_names_displace_coordinates_in_its_results_alone():
    response, driver = (record[:, 0].assign_coords(slope=7) for record in fields(cell=1))
    assert xg.ratio(response, driver).coords["slope"] == 7
    assert trial(response, driver).data_vars["slope"] == 2


def test_an_array_that_became_a_dataset_keeps_its_names_in_words_and_in_figures():
    result = xg.ccf(*pair())
    assert result.to_dataset().granger.plot().get_title() == "r(t) with d(t − lag)"
    assert str(result.to_dataset().granger.summary()) == str(result.granger.summary())
