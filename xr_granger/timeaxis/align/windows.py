"""Moving windows on the common grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from xr_granger.core.arrays import Array, Floats, Ints
from xr_granger.timeaxis.align.placement import Grid, Placed, TooLittleDataError
from xr_granger.timeaxis.parse.durations import Duration

_ROUNDING = 1e-6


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
    length = _steps(window, "window", grid)
    advance = max(length / 2, 1) if stride is None else _steps(stride, "stride", grid)
    starts, stops = zip(*(record.span(every_member=True) for record in compared), strict=True)
    overlap = min(stops) - max(starts)
    if length > overlap + _ROUNDING:
        raise TooLittleDataError(
            f"window={window!r} is longer than the {grid.show(max(overlap, 0))} covered by "
            f"{' and '.join(record.label for record in compared)}. Pass a shorter window, or none."
        )
    count = math.floor((overlap - length) / advance + _ROUNDING) + 1
    return Windows(max(starts) + advance * np.arange(count, dtype=float), length, advance)


def _steps(duration: Duration, keyword: str, grid: Grid) -> float:
    steps = grid.steps_in(duration, keyword)
    if abs(steps - round(steps)) < 1e-3:
        steps = round(steps)
    if steps < 1:
        raise ValueError(
            f"{keyword}={duration!r} is less than one step. Pass at least {grid.show(1)}."
        )
    return steps
