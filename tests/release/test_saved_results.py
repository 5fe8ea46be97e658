"""Results that a release saved still open whole, and can be drawn."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray as xr

import xr_granger as xg
from xr_granger.core.methods import statement_of
from xr_granger.core.results import FORMAT_VERSION

SAVED = sorted(Path(__file__).parent.glob("*/*.nc"))


@pytest.fixture(params=SAVED, ids=lambda path: f"{path.parent.name}-{path.stem}")
def saved(request):
    result = xr.load_dataset(request.param)
    yield result if "xr_granger_format" in result.attrs else xr.load_dataarray(request.param)
    plt.close("all")


def test_the_samples_are_there():
    assert len(SAVED) >= 10


def test_a_saved_result_needs_no_migration(saved):
    assert saved.attrs["xr_granger_format"] == FORMAT_VERSION
    variables = saved.data_vars if isinstance(saved, xr.Dataset) else {saved.name: saved}
    assert set(variables) <= set(statement_of(saved.attrs).variables)
    if "status" in variables:
        flags = saved.status.attrs
        meanings = [xg.Status(value).name.lower() for value in flags["flag_values"]]
        assert meanings == flags["flag_meanings"].split()


def test_a_saved_result_is_drawn(saved):
    panels = np.ravel(saved.granger.plot())
    panels[0].figure.canvas.draw()
    # A network is drawn in annotations alone.
    assert all(panel.has_data() or len(panel.texts) > 2 for panel in panels)
