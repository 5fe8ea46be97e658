"""Maps, blocks of drivers and uneven variances with a known truth, for tests and benchmarks."""

import numpy as np
import xarray as xr


def sparse_map(cells, seed, linked=None):
    """A field of white noise and an index, which drives the first cells: by default 1 % of them."""
    generator, time = np.random.default_rng(seed), {"time": np.arange(240)}
    index = xr.DataArray(generator.standard_normal(240), time, name="index")
    field = xr.DataArray(generator.standard_normal((240, cells)), time, ("time", "cell"), "field")
    field[1:, : linked or cells // 100] += index.values[:-1, None]
    return field, index
