"""A checked call, which runs a kernel and labels its arrays."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.methods import METHODS
from xr_granger.core.progress import part_of_the_work
from xr_granger.core.quantities import Quantity, Unit
from xr_granger.core.results import DIRECTIONS, SHARED, described, labels, provenance
from xr_granger.core.traits import EXAMINED, TRAITS, Trait
from xr_granger.engine.execution import Output, run
from xr_granger.engine.units import unit_attrs
from xr_granger.kernels.cells.inspection import MOST_CELLS, MOST_VALUES, Inspection
from xr_granger.kernels.cells.samples import common_frame
from xr_granger.kernels.cells.traversal import Chunk, Results, Tests, Year
from xr_granger.kernels.settings import Settings
from xr_granger.timeaxis.align.placement import Grid, Placed, Windows

_FEWEST_EXAMINED = 16
BY_DIRECTION: Mapping[Hashable, int] = {"direction": 2}
STATUS = {"status": Output({}, np.int8)}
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
    arrays: Sequence[xr.DataArray] = ()
    """The records as they were given, with their cells in one order."""
    compared: int = 0
    """How many of the records are compared, and not controls."""
    _noticed: dict[str, xr.Variable] = field(default_factory=dict)
    """The `traits` that the first run found, which copies of the plan share."""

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
        self,
        kernel: Callable[[Chunk], Results],
        outputs: Mapping[str, Output],
        draws: int = 1,
        tests: Tests | None = None,
        conclude: Callable[[Results], Results] | None = None,
    ) -> dict[str, xr.Variable]:
        """Apply a kernel that analyses ``draws`` pairs of records for each cell and window.

        Without ``tests``, a signal that pooled members share is left as it is. ``conclude`` adds
        to the results once the tests are final.
        """
        frames = self.windows.frames if self.windows else None
        work = self.length * self.settings.phases * math.prod(self.pooled.values()) * draws
        if self.attrs.get("pool"):
            kernel = self._pooling(kernel, tests)
        if conclude:
            kernel = partial(_concluded, kernel, conclude)
        if inspects := self.compared > 1 and not self._noticed:
            searched = [
                record.values.size <= MOST_VALUES and set(self.sizes) <= set(record.values.dims)
                for record in self.records
            ]
            inspection = Inspection(self.settings, self.compared, self._share_examined, searched)
            kernel = partial(_inspected, kernel, inspection)
            outputs = {**outputs, TRAITS: Output({}, np.int16)}
        found = run(kernel, self.records, self.sizes, frames, outputs, work, self.pooled, self.year)
        if inspects:
            self._noticed[TRAITS] = found.pop(TRAITS)
        return found

    def _pooling(
        self, kernel: Callable[[Chunk], Results], tests: Tests | None
    ) -> Callable[[Chunk], Results]:
        from xr_granger.kernels.cells.pooling import Pooling

        extents = [record.extent for record in self.records[:2] if record.extent]
        frame = common_frame(extents, self.settings.margin) if extents else None
        shape, axes = tuple(self.pooled.values()), len(self.attrs["pool"]) * bool(tests)
        compared = max(self.compared, 1 + self.settings.drivers)
        return Pooling(kernel, self.settings, shape, axes, compared, tests or Tests(()), frame)

    @property
    def _share_examined(self) -> float:
        cells, windows = (
            math.prod(self.sizes.values()),
            len(self.windows.starts) if self.windows else 1,
        )
        return min(max(MOST_CELLS // windows, _FEWEST_EXAMINED) / cells, 1.0)

    def duration(self, lags: xr.Variable) -> xr.Variable:
        """A variable that counts lag steps, in the response's unit of time."""
        return xr.Variable(lags.dims, self.grid.lengths(lags.data), self.grid.clock.duration_attrs)

    def in_lag_steps(self, durations: xr.Variable) -> xr.Variable:
        """The inverse of `duration`, also for a result that counts time in another unit."""
        clock, lengths, unit = self.grid.clock, durations.data, durations.attrs.get("units")
        if durations.dtype.kind == "m":
            lengths, unit = lengths / np.timedelta64(1, "s"), "seconds"
        if clock.unit and not clock.has_numbers:
            lengths = lengths * clock.years_in(str(unit)) / clock.years_in(clock.unit.label)
        return xr.Variable(durations.dims, lengths * self.grid.phases / self.grid.step)

    def dataset(
        self,
        method: str,
        variables: Mapping[str, xr.Variable],
        coords: Mapping[str, xr.Variable] | None = None,
        units: Mapping[str, str] | None = None,
        **settings: Any,
    ) -> xr.Dataset:
        """Label a method's variables as it has declared them.

        Durations among ``variables`` come in lag steps, and ``coords`` in their final unit.
        ``units`` are those of the response and the driver, for a method whose results need them.
        """
        declared = METHODS[method].statement.variables
        if undeclared := [name for name in variables if name not in declared]:
            raise KeyError(f"{method} returns {undeclared}, which its statement leaves out.")
        if TRAITS in self._noticed and TRAITS in declared:
            if self._share_examined < 1 and set(self.sizes) <= set(variables["status"].dims):
                settings[EXAMINED] = self._share_examined
            variables = {
                **variables,
                TRAITS: _commonest(
                    self._noticed[TRAITS], variables["status"], self._share_examined
                ),
            }
        variables = {
            name: self._described(name, variable, declared[name], units or {})
            for name, variable in variables.items()
        }
        dims = {dim for variable in variables.values() for dim in variable.dims}
        new = {}
        if "direction" in dims:
            new["direction"] = labels("direction", DIRECTIONS)
        if "lag" in dims:
            lags = xr.Variable("lag", self.settings.lags)
            new["lag"] = self._described("lag", lags, SHARED["lag"], {})
        if self.windows:
            axis_attrs = self.grid.clock.stamp_attrs
            for name, stamps in self.windows.labels(self.grid).items():
                new[name] = described(name, ["window"], stamps, **axis_attrs)
        for name, coord in (coords or {}).items():
            description = declared[name].attrs if name in declared else {}
            new[name] = xr.Variable(
                coord.dims, coord.data, description | coord.attrs, coord.encoding
            )
        settings |= {f"{role}_units": unit or None for role, unit in (units or {}).items()}
        result = xr.Dataset(variables, new, provenance(method, self.attrs | settings))
        if not self.coords:
            return result
        clashing = [name for name in declared if name in self.coords and name not in self.sizes]
        return result.assign_coords(self.coords.to_dataset().drop_vars(clashing).coords)

    def _described(
        self, name: str, variable: xr.Variable, quantity: Quantity, units: Mapping[str, str]
    ) -> xr.Variable:
        attrs = quantity.attrs
        if quantity.unit is Unit.DURATION:
            variable = self.duration(variable)
            attrs |= variable.attrs
        elif quantity.unit in (Unit.OF_RESPONSE, Unit.PER_DRIVER):
            attrs |= unit_attrs(quantity.unit, units["response"], units["driver"])
        return xr.Variable(variable.dims, variable.data, attrs)


def _concluded(
    kernel: Callable[[Chunk], Results], conclude: Callable[[Results], Results], chunk: Chunk
) -> Results:
    results = kernel(chunk)
    return {**results, **conclude(results)}


def _inspected(kernel: Callable[[Chunk], Results], inspection: Inspection, chunk: Chunk) -> Results:
    results = kernel(chunk)
    with part_of_the_work(1, 1):
        return {**results, TRAITS: inspection(chunk)[TRAITS] | results.get(TRAITS, 0)}


def _commonest(traits: xr.Variable, status: xr.Variable, share: float) -> xr.Variable:
    """On the dims of the status. Of an age ensemble, what most examined chronologies have."""
    if members := [dim for dim in traits.dims if dim not in status.dims]:
        votes = [((traits & int(bit) > 0).mean(members) >= share / 2) * int(bit) for bit in Trait]
        traits = sum(votes[1:], start=votes[0]).astype(traits.dtype)
    spread: xr.Variable = traits.set_dims(status.sizes)
    return spread.transpose(*status.dims)
