"""Made-up model output, laid out as CMIP6's is."""

from pathlib import Path

import numpy as np
import xarray as xr

PATTERN = "CMIP6/*/historical/*/*/{0}/gn/*/{0}_*.nc"


def write_run(root, number, *, lats=12, lons=18, files=5, years=10):
    """One member's `ts` and `pr`. Rain north of 30°N follows El Niño a month later."""
    random = np.random.default_rng(number)
    months = 12 * years * files
    edges = xr.date_range("1950", periods=months + 1, freq="MS", calendar="noleap", use_cftime=True)
    lat_edges, lon_edges = np.linspace(-90, 90, lats + 2), np.linspace(0, 360, lons + 1)
    lat, lon = ((ends[1:] + ends[:-1]) / 2 for ends in (lat_edges, lon_edges))
    run = xr.Dataset(
        {
            "time_bnds": (("time", "bnds"), np.c_[edges[:-1], edges[1:]]),
            "lat_bnds": (("lat", "bnds"), np.c_[lat_edges[:-1], lat_edges[1:]]),
        },
        {
            "time": ("time", edges[:-1] + (edges[1:] - edges[:-1]) / 2, {"bounds": "time_bnds"}),
            "lat": ("lat", lat, {"units": "degrees_north", "bounds": "lat_bnds"}),
            "lon": ("lon", lon, {"units": "degrees_east"}),
        },
        {
            "source_id": "Toy-1",
            "experiment_id": "historical",
            "sub_experiment_id": "none",
            "variant_label": f"r{number}i1p1f1",
            "frequency": "mon",
        },
    )
    run.time.encoding["units"] = "days since 1850-01-01"
    enso = xr.DataArray(random.standard_normal(months, "f4"), dims="time")
    cycle = np.cos(np.pi / 6 * run.time.dt.month).astype("f4")
    pacific = (abs(run.lat) < 10) & (run.lon > 180) & (run.lon < 250)
    signals = {
        "ts": 290 + 3 * enso * pacific,
        "pr": 5 + 0.5 * enso.shift(time=1, fill_value=0) * (run.lat > 30),
    }
    for name, signal in signals.items():
        noise = random.standard_normal((months, lat.size, lon.size), "f4")
        field = xr.DataArray(noise, dims=("time", "lat", "lon")) + signal + 2 * cycle
        whole = run.assign({name: field.astype("f4").variable})
        folder = Path(root, "CMIP6/Toy-1/historical", run.variant_label, "Amon", name, "gn/v2019")
        folder.mkdir(parents=True)
        for first in range(1950, 1950 + years * files, years):
            last = first + years - 1
            part = whole.sel(time=slice(str(first), str(last)))
            labels = f"Amon_Toy-1_historical_{run.variant_label}_gn"
            part.to_netcdf(folder / f"{name}_{labels}_{first}01-{last}12.nc")
