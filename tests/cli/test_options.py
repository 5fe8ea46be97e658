"""Options follow from the annotations of a method's keywords."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import click
import pytest
import xarray as xr

import xr_granger as xg
from xr_granger.cli.commands import _command
from xr_granger.cli.options import method_options
from xr_granger.core.methods import METHODS, Registered
from xr_granger.engine.datasets.selection import Names

STATEMENT = METHODS["ratio"].statement


def made_up(
    response: xr.DataArray,
    driver: xr.DataArray,
    *,
    controls: Any = None,
    n_surrogates: int | Literal["auto"] = 999,
    origin: Any | None = None,
    errors: Literal["classical", "robust"] = "classical",
    method: Literal["direction", "significance"] | None = None,
    explained: float | Sequence[float] = (0.1, 0.2),
    through: Names = None,
    joint: bool = False,
    centre: bool = True,
    vary: Mapping[str, Iterable[Any]] | None = None,
) -> xr.Dataset:
    """A ratio that notes its records."""
    drivers = driver if isinstance(driver, list) else [driver]
    roles = [[record.name for record in own] for own in (drivers, controls or [])]
    return xg.ratio(response, drivers[0]).assign_attrs(roles=str(roles), chosen=str(method))


def of_many(records: Mapping[Any, xr.DataArray], driver: Names, response: Names = None) -> None:
    """Its driver and response are names."""


def parsed(line, function=made_up):
    command = click.Command("x", params=method_options(Registered(function, STATEMENT)))
    return command.make_context("x", shlex.split(line)).params


def test_the_defaults_are_those_of_python():
    expected = made_up.__kwdefaults__ | {"explained": [0.1, 0.2]}
    assert parsed("") | {"controls": None} == expected


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("--n-surrogates 99", 99),
        ("--n-surrogates auto", "auto"),
        ("--origin -12.5", -12.5),
        ("--origin 1950", 1950),
        ("--origin 1950-06-01T12:30", "1950-06-01T12:30"),
        ("--origin '12 ka BP'", "12 ka BP"),
        ("--errors robust", "robust"),
        ("--method significance", "significance"),
        ("--explained 1", 1.0),
        ("--explained 0.05,.4", [0.05, 0.4]),
        ("--through 850", "850"),
        ("--through 'ln(dust),soi' --through nao", ["ln(dust)", "soi", "nao"]),
        ("--joint", True),
        ("--vary step=2,5,10 --vary max-lag=50yr", {"step": [2, 5, 10], "max_lag": ["50yr"]}),
        (
            "--vary detrend=none --vary detrend=.5 --vary step=",
            {"detrend": [None, 0.5], "step": []},
        ),
        ("--vary period=1000:1500,-50:..", {"period": [(1000, 1500), (-50, None)]}),
        ("--vary 'period=1979-06:2 ka BP'", {"period": [("1979-06", "2 ka BP")]}),
    ],
)
def test_a_value(line, expected):
    assert repr(parsed(line)[line.split()[0][2:].replace("-", "_")]) == repr(expected)


def test_a_flag_that_is_on_can_be_turned_off():
    assert parsed("--no-centre")["centre"] is False


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("--n-surrogates 9.5", "whole number, nor auto"),
        ("--origin soon", "not a time"),
        ("--errors bold", "'classical', 'robust'"),
        ("--explained 0.1,half", "a list like"),
        ("--vary step", "step=2,5,10"),
        ("--vary period=1000,1500", "START:END"),
    ],
)
def test_a_bad_value(line, message):
    with pytest.raises(click.BadParameter, match=message):
        parsed(line)


def test_among_many_records_the_driver_is_a_name():
    assert parsed("--driver soi", of_many) == {"driver": "soi", "response": None}
    with pytest.raises(click.MissingParameter):
        parsed("--response rain", of_many)


@pytest.mark.parametrize(
    ("drivers", "roles"),
    [
        ("indices.nc", [["nino", "nao"], []]),
        ("indices.nc:nino --control indices.nc:nao", [["nino", "nao"], []]),
        ("indices.nc:nino --driver soi.nc --control indices.nc:nao", [["nino", "soi"], ["nao"]]),
    ],
)
def test_joint_drivers(run, data, drivers, roles):
    data.nao.rename("soi").to_netcdf("soi.nc")
    line = f"field.nc {drivers} --joint --method direction -o out.nc"
    _command(Registered(made_up, STATEMENT)).main(line.split(), standalone_mode=False)
    attrs = xr.load_dataset("out.nc").attrs
    assert (attrs["roles"], attrs["chosen"]) == (str(roles), "direction")


def test_a_further_driver_needs_joint(run, data):
    line = "forced-response field.nc indices.nc:nino --driver indices.nc:nao"
    assert "--joint" in run(line, 2).stderr
