"""A checked call, which runs a kernel and labels its arrays."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.results import DIRECTIONS, described, labels, provenance
from xr_granger.engine.execution import Output, run
from xr_granger.kernels.cells.samples import common_frame
from xr_granger.kernels.cells.traversal import Chunk, Results, Year
from xr_granger.kernels.settings import Settings
from xr_granger.timeaxis.align.placement import Grid, Placed
from xr_granger.timeaxis.align.windows import Windows

BY_DIRECTION: Mapping[Hashable, int] = {"direction": 2}
STATUS = {"status": Output({}, np.int8)}
ORDERS = dict.fromkeys(["order", "cross_order"], Output(BY_DIRECTION, np.int64))
SEASONAL = {"seasonal": Output(BY_DIRECTION, np.bool_)}
# What a summary's cautions need, for a result that has no `direction` dim.
OF_THE_PAIR = {"n_obs": Output({}, np.int32), "seasonal": Output({}, np.bool_)}


@dataclass(frozen=True)
class Plan:
    """Records on a common grid, with the lags, orders and windows to scan."""

    grid: Grid
    records: list[Placed]
    settings: Settings
    windows: Windows | None
    sizes: dict[Hashable, int]
    coords: xr.Coordinates
    attrs: dict[str, Any]
    pooled: dict[Hashable, int]
    """The dims of replicates, which are not among `sizes`."""
    year: Year

    @property
    def length(self) -> int:
        """About how many grid points one fit covers."""
        if self.windows:
            return math.ceil(self.windows.length)
        extents = [record.extent for record in self.records[:2] if record.extent]
        if not extents:
            return int(self.records[0].values.sizes[self.records[0].dim])
        start, stop = common_frame(extents, self.settings.margin)
        return stop - start

    def run(
        self, kernel: Callable[[Chunk], Results], outputs: Mapping[str, Output], draws: int = 1
    ) -> dict[str, xr.Variable]:
        """Apply a kernel that analyses ``draws`` pairs of records for each cell and window."""
        frames = self.windows.frames if self.windows else None
        work = self.length * self.settings.phases * math.prod(self.pooled.values()) * draws
        return run(kernel, self.records, self.sizes, frames, outputs, work, self.pooled, self.year)

    def duration(self, name: str, lags: xr.Variable) -> xr.Variable:
        """A variable that counts lag steps, in the response's unit of time."""
        lengths = self.grid.lengths(lags.data)
        return described(name, lags.dims, lengths, **self.grid.clock.duration_attrs)

    def dataset(
        self,
        method: str,
        variables: Mapping[str, xr.Variable],
        coords: Mapping[str, xr.Variable] | None = None,
        **settings: Any,
    ) -> xr.Dataset:
        """Label the variables, describing those that have no attrs yet."""
        variables = {
            name: variable if variable.attrs else described(name, variable.dims, variable.data)
            for name, variable in variables.items()
        }
        dims = {dim for variable in variables.values() for dim in variable.dims}
        new = {}
        if "direction" in dims:
            new["direction"] = labels("direction", DIRECTIONS)
        if "lag" in dims:
            new["lag"] = self.duration("lag", xr.Variable("lag", self.settings.lags))
        if self.windows:
            axis_attrs = self.grid.clock.stamp_attrs
            for name, stamps in self.windows.labels(self.grid).items():
                new[name] = described(name, ["window"], stamps, **axis_attrs)
        attrs = provenance(method, self.attrs | settings)
        result = xr.Dataset(variables, new | dict(coords or {}), attrs)
        return result.assign_coords(self.coords) if self.coords else result
