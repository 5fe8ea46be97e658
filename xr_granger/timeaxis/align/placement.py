"""The common grid of an analysis, and where records and moving windows lie on it."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array, Floats, Ints
from xr_granger.core.status import Status
from xr_granger.timeaxis.parse.axis import Axis
from xr_granger.timeaxis.parse.durations import Duration
from xr_granger.timeaxis.parse.spacing import multiples

# "0.33" years is meant as four months, and "365D" as twelve.
_LAG_SLACK = 0.05
_ROUNDING = 1e-6


class TooLittleDataError(ValueError):
    """Records hold too little for a call. Among many pairs, such a pair gets the status instead."""

    def __init__(self, message: str, status: Status = Status.TOO_SHORT) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Grid:
    """The instants ``origin + step * n`` on a clock, each step divided into ``phases`` lags."""

    clock: Axis
    origin: float
    step: float
    phases: int = 1
    to_middle: float = 0.0
    """From those instants, which label the points, to the middle of what each stands for."""

    @property
    def months(self) -> float:
        """The step in months; 0 on an axis without a unit."""
        unit = self.clock.unit
        return 12 * self.step * self.clock.years_in(unit.label) if unit else 0.0

    def steps_in(self, duration: Duration, keyword: str) -> float:
        return self.clock.duration(duration, keyword, self.step) / self.step

    def first_lag_from(self, min_lag: Duration) -> int:
        """The first lag that reaches ``min_lag``."""
        return math.ceil(self.steps_in(min_lag, "min_lag") * self.phases - _LAG_SLACK)

    def lags_in(self, max_lag: Duration) -> int:
        """How many lags lie between 0 and ``max_lag``."""
        steps = self.steps_in(max_lag, "max_lag")
        if steps < 0:
            raise ValueError(
                f"max_lag={max_lag!r} is negative. Lags run from -max_lag to +max_lag, "
                "so pass zero or more."
            )
        lags = math.floor(steps * self.phases + _LAG_SLACK)
        if steps and not lags:
            spacing = self.show(1 / self.phases)
            raise ValueError(
                f"max_lag={max_lag!r} is less than the {spacing} between lags. "
                f"Pass at least {spacing}, or 0 for the zero lag alone."
            )
        return lags

    def lengths(self, lags: Array) -> Array:
        """Counts of lag steps as the durations that results show."""
        return self.clock.durations(multiples(lags, self.step / self.phases))

    def stamps(self, points: Floats) -> Array:
        """Grid points, whole or not, as values of the clock's coordinate."""
        return self.clock.stamps(multiples(points + self.origin / self.step, self.step))

    def show(self, steps: float) -> str:
        """A number of steps as text with its unit."""
        return self.clock.show(steps * self.step)


@dataclass(frozen=True)
class Placed:
    """A record with the places of its samples, in steps from the grid's origin."""

    label: str
    values: xr.Variable
    dim: Hashable
    positions: xr.Variable | None
    """None for consecutive grid points from `first`."""
    first: int
    width: float | None
    """The kernel width in steps; None for a record that exists only at the grid points."""
    extent: tuple[int, int] | None
    """The grid points within the time axis, last excluded; None while its ages are lazy."""
    filled: tuple[int, int] | None
    """The same without the leading and trailing gaps of a single series in memory."""
    axis: Axis
    """As the record states it, with its `coord` in the order of the values."""
    period: float | None = None
    """The length in steps of the periods over which it is averaged, in place of the kernel."""

    @property
    def cell_dims(self) -> list[Hashable]:
        return [dim for dim in self.values.dims if dim != self.dim]

    def reordered(self, dim: Hashable, order: Ints) -> "Placed":
        """The record with its cells, and any ages of their own, in another order."""
        positions = self.positions
        if positions is not None and dim in positions.dims:
            positions = positions.isel({dim: order})
        return replace(self, values=self.values.isel({dim: order}), positions=positions)

    def span(self, every_member: bool) -> tuple[int, int]:
        """The grid points that every, or any, member of an age ensemble covers.

        Lazy ages have to be read for this.
        """
        if self.filled and (self.positions is None or self.positions.ndim == 1):
            return self.filled
        assert self.positions is not None
        ends = xr.Dataset(
            {"a": self.positions.min([self.dim]), "b": self.positions.max([self.dim])}
        )
        starts, stops = ends.compute().data_vars.values()
        if every_member:
            return points_within(float(starts.max()), float(stops.min()))
        return points_within(float(starts.min()), float(stops.max()))


def points_within(first: float, last: float) -> tuple[int, int]:
    """The whole numbers from ``first`` to ``last``, as a start and an excluded stop."""
    return math.ceil(first - 1e-7), math.floor(last + 1e-7) + 1


@dataclass(frozen=True)
class Windows:
    """Windows ``[start, start + length)``, in steps from the grid's origin."""

    starts: Floats
    length: float
    stride: float

    @property
    def frames(self) -> Ints:
        """The first grid point of each window and the first one after it, as (windows, 2)."""
        return np.ceil(self.starts[:, None] + [0, self.length] - _ROUNDING).astype(np.int64)

    def labels(self, grid: Grid) -> dict[str, Array]:
        offsets = {"window": 0.5, "window_start": 0, "window_end": 1}
        return {name: grid.stamps(self.starts + at * self.length) for name, at in offsets.items()}


def cut_windows(
    window: Duration | None, stride: Duration | None, grid: Grid, compared: Sequence[Placed]
) -> Windows | None:
    """The whole windows from where all records have begun to where the first one ends."""
    if window is None:
        if stride is not None:
            raise ValueError(f"stride={stride!r} moves a window. Pass window= as well.")
        return None
    length = _window_steps(window, "window", grid)
    advance = max(length / 2, 1) if stride is None else _window_steps(stride, "stride", grid)
    starts, stops = zip(*(record.span(every_member=True) for record in compared), strict=True)
    overlap = min(stops) - max(starts)
    if length > overlap + _ROUNDING:
        raise TooLittleDataError(
            f"window={window!r} is longer than the {grid.show(max(overlap, 0))} covered by "
            f"{' and '.join(record.label for record in compared)}. Pass a shorter window, or none."
        )
    count = math.floor((overlap - length) / advance + _ROUNDING) + 1
    return Windows(max(starts) + advance * np.arange(count, dtype=float), length, advance)


def _window_steps(duration: Duration, keyword: str, grid: Grid) -> float:
    steps = grid.steps_in(duration, keyword)
    if abs(steps - round(steps)) < 1e-3:
        steps = round(steps)
    if steps < 1:
        raise ValueError(
            f"{keyword}={duration!r} is less than one step. Pass at least {grid.show(1)}."
        )
    return steps
