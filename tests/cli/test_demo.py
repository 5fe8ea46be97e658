from pathlib import Path

import numpy as np
import xarray as xr


def test_the_demo_finds_the_truth_and_replaces_nothing(run):
    Path("xr-granger-demo.nc").write_text("an earlier run")
    lines = run("demo").stdout
    assert Path("xr-granger-demo.nc").read_text() == "an earlier run"
    assert Path("xr-granger-demo-2.png").read_bytes().startswith(b"\x89PNG")

    result = xr.load_dataset("xr-granger-demo-2.nc")
    for coupling, band in result.groupby("coupling"):
        if coupling:
            exact = band.exact_ratio[0].item()
            assert np.sign(exact - 1) == np.sign(coupling)
            np.testing.assert_allclose(band.ratio.median(), exact, rtol=0.15)
            assert f" {(band.verdict == np.sign(coupling)).mean().item():.0%}" in lines
            assert (band.verdict == np.sign(coupling)).mean() > 0.75
            assert (band.verdict == -np.sign(coupling)).mean() < 0.05
        else:
            assert (band.verdict != 0).mean() < 0.05
            assert (band.p_value < 0.05).mean() < 0.15
