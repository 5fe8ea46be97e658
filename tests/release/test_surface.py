"""Every name, parameter and option that a release offered is still there."""

import inspect
import json
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace

import pytest

import xr_granger as xg
from xr_granger.cli import main
from xr_granger.plot import Plots

PUBLIC = {name: getattr(xg, name) for name in xg.__all__}
SURFACES = [json.loads(path.read_text()) for path in Path(__file__).parent.glob("*/surface.json")]
OFFERED = [entry for surface in SURFACES for entry in surface.items()]
COMMANDS = [(name, options) for name, options in OFFERED if name.startswith("xr-granger ")]
NAMES = [entry for entry in OFFERED if entry not in COMMANDS]


@pytest.mark.parametrize(("name", "released"), NAMES, ids=[name for name, _ in NAMES])
def test_a_released_name_takes_its_parameters(name, released):
    found = attrgetter(name)(SimpleNamespace(**PUBLIC, Plots=Plots, xr_granger=xg))
    if not released:
        return
    parameters = dict(inspect.signature(found).parameters)
    released = [parameter for parameter in released if parameter != "self"]
    parameters.pop("self", None)
    assert set(released) <= set(parameters)
    positional = [p.name for p in parameters.values() if p.kind != p.KEYWORD_ONLY]
    assert positional[: len(released)] == released[: len(positional)]
    assert all(p.default is not p.empty for p in parameters.values() if p.name not in released)


@pytest.mark.parametrize(("name", "released"), COMMANDS, ids=[name for name, _ in COMMANDS])
def test_a_released_command_takes_its_options(name, released):
    command = main.commands[name.removeprefix("xr-granger ")]
    parameters = command.get_params(command.make_context(name, [], resilient_parsing=True))
    assert set(released) <= {
        flag for parameter in parameters for flag in (*parameter.opts, *parameter.secondary_opts)
    }


def test_status_codes_keep_their_numbers():
    names = ["OK", "ALL_MISSING", "TOO_SHORT", "CONSTANT", "COLLINEAR", "EXACT_FIT", "SAME_RECORD"]
    assert [xg.Status[name] for name in names] == list(range(7))
