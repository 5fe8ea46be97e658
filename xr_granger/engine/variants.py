"""The other settings that an analysis could have had, and the records without an event."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.engine.plan import Plan
from xr_granger.engine.posterior import ensemble_dims
from xr_granger.engine.priors import shared_span
from xr_granger.engine.provenance import instant_text
from xr_granger.engine.removal import shortest_cutoff
from xr_granger.timeaxis.align.clock import on_clock
from xr_granger.timeaxis.align.periods import position_on
from xr_granger.timeaxis.align.placement import Grid, Placed
from xr_granger.timeaxis.align.records import plain_values
from xr_granger.timeaxis.parse.axis import read_axis
from xr_granger.timeaxis.parse.durations import Duration

SETTINGS = ("step", "origin", "max_lag", "period", "detrend", "without_event")
PLAIN = "plain"

# The first are multiples of the plain call's value, and the cutoffs are shares of the period.
_STEPS, _COARSEST_STEP = (0.5, 0.75, 1.5, 2), 3
_ORIGINS, _MAX_LAGS, _CUTOFFS = (1 / 3, 2 / 3), (0.7, 2), (1 / 2, 1 / 5)
_RANKS = ("largest", "second largest", "third largest")
# An even record is smoothed evenly onto any step that holds so many of its samples.
_AMPLE = 3


@dataclass(frozen=True, eq=False)
class Variant:
    """The plain call with one setting changed."""

    setting: str
    value: Any
    """As a user would pass it, or for the events of many drivers their places on the grid."""
    text: str
    """The value as it is written."""
    label: str


def variants_of(plan: Plan, vary: Any, tests_past: bool) -> list[Variant]:
    """Those that ``vary`` names, and the usual ones of the other settings."""
    given = _checked(vary)
    variants: dict[str, Variant] = {}
    for setting in SETTINGS:
        if setting in given:
            found = [_variant(plan.grid, setting, value) for value in given[setting]]
        elif setting == "without_event":
            found = list(_largest_events(plan))
        else:
            usual = _usual_values(plan, setting, tests_past)
            found = [_variant(plan.grid, setting, value) for value in usual]
        variants |= {variant.label: variant for variant in found}
    return list(variants.values())


def _checked(vary: Any) -> dict[str, list[Any]]:
    example = 'as in vary={"step": [2, 5, 10]}'
    if vary is None:
        return {}
    if not isinstance(vary, Mapping):
        raise TypeError(f"vary={vary!r} names no settings. Pass their values by name, {example}.")
    given = {}
    for setting, values in vary.items():
        if setting not in SETTINGS:
            raise ValueError(f"vary names {setting!r}. Choose from {list(SETTINGS)}, {example}.")
        values = values.values if isinstance(values, xr.DataArray) else values
        several = isinstance(values, Iterable) and not isinstance(values, str)
        given[setting] = list(values) if several else [values] * (values is not None)
    for period in given.get("period", ()):
        if not isinstance(period, tuple | list | np.ndarray) or len(period) != 2:
            raise ValueError(
                f"vary gives the period {period!r}. Pass pairs of a start and an end, as in "
                'vary={"period": [(0, 1000), (1000, 2000)]}.'
            )
    return given


def _variant(grid: Grid, setting: str, value: Any) -> Variant:
    """Reading the value for the label also refuses one that is no duration or no instant."""
    clock = grid.clock

    def instant(end: Any) -> str:
        return ".." if end is None else instant_text(clock, position_on(clock, end))

    def written(one: Any) -> str:
        return f"{one:.10g}" if isinstance(one, float) else str(one)

    if setting == "period":
        text, words = (" to ".join(map(show, value)) for show in (written, instant))
    elif setting in ("origin", "without_event"):
        text, words = written(value), instant(value)
    else:
        text, words = written(value), clock.say(grid.steps_in(value, setting) * grid.step)
    return Variant(setting, value, text, f"{setting.replace('_', ' ')} {words}")


def _usual_values(plan: Plan, setting: str, tests_past: bool) -> list[Any]:
    grid, (start, stop) = plan.grid, shared_span(plan)
    if setting == "step":
        steps = [n for n in _STEPS if all(_suits(n, record) for record in plan.records)]
        return [duration_of(grid, n) for n in steps + [_COARSEST_STEP] * (len(steps) < 2)]
    if setting == "origin":
        return [_instant_at(grid, start + share) for share in _ORIGINS]
    if setting == "max_lag":
        reach = plan.settings.max_lag / grid.phases
        lags = (math.ceil(factor * reach) or 1 for factor in _MAX_LAGS)
        return [duration_of(grid, steps) for steps in lags if steps != reach]
    if setting == "period":
        first, middle, last = (_instant_at(grid, n) for n in (start, (start + stop) // 2, stop - 1))
        return [(first, middle), (middle, last)]
    shortest = shortest_cutoff(plan.length * math.prod(plan.pooled.values()) * tests_past)
    cutoffs = (float(f"{share * (stop - start):.2g}") for share in _CUTOFFS)
    return [duration_of(grid, max(math.ceil(cutoff), shortest)) for cutoff in cutoffs]


def _suits(steps: float, record: Placed) -> bool:
    """Whether a record can be put on so many steps without gaps or a beat in its smoothing."""
    places = record.positions
    if places is None or not (record.width or record.period):
        return steps % 1 == 0
    if places.chunks:
        return steps > 1
    apart = np.diff(np.sort(places.transpose(..., record.dim).values))
    usual, wide = np.nanquantile(apart, [0.5, 0.75])
    if record.axis.spacing is None:
        return bool(steps >= min(wide, 1))
    return bool(steps >= _AMPLE * usual or abs(math.remainder(steps / usual, 1)) < 0.02)


def duration_of(grid: Grid, steps: float) -> Duration:
    """So many steps, as the keywords take them."""
    length = steps * grid.step
    return float(f"{length:.12g}") if grid.clock.has_numbers else grid.clock.show(length, 12)


def _instant_at(grid: Grid, place: float) -> Any:
    stamp = grid.stamps(np.array([float(place)]))[0]
    if not grid.clock.has_numbers:
        return stamp
    # To a hundredth of a step, which keeps the label short.
    return round(float(stamp), 2 - math.floor(math.log10(grid.step)))


def _largest_events(plan: Plan) -> Iterator[Variant]:
    """The driver's largest departures from its mean, each beyond the lags of those before."""
    driver, dim = plain_values(plan.arrays[1]).variable, plan.records[1].dim
    places, (start, stop) = _places(plan, 1), shared_span(plan)
    if own := [name for name in ensemble_dims(plan) if name in driver.dims]:
        driver = driver.isel(dict.fromkeys(own, 0))
    known = (abs(driver) < np.inf) & (places >= start) & (places <= stop - 1)
    mean = driver.where(known, 0).sum([dim]) / known.sum([dim]).clip(min=1)
    sizes = abs(driver - mean).where(known, -1)
    for rank in _RANKS:
        place = places.where(sizes == sizes.max(dim), start).max(dim)
        sizes = sizes.where(abs(places - place) > 2 * _event_reach(plan), -1)
        if place.ndim or place.chunks is not None:
            yield Variant("without_event", place, rank, f"without the {rank} event")
        else:
            yield _variant(plan.grid, "without_event", _instant_at(plan.grid, float(place)))


def without_event(plan: Plan, event: Any) -> list[xr.DataArray]:
    """The response and the driver, with nothing within the lags of an event."""
    grid, (start, stop) = plan.grid, shared_span(plan)
    if not isinstance(event, xr.Variable):
        event = (position_on(grid.clock, event) - grid.origin) / grid.step
        if not start - _event_reach(plan) <= event < stop + _event_reach(plan):
            raise ValueError("It lies outside the period that the records share.")
    return [
        plain_values(array).where(abs(_places(plan, role) - event) > _event_reach(plan))
        for role, array in enumerate(plan.arrays[:2])
    ]


def _event_reach(plan: Plan) -> float:
    return max(plan.settings.reach, 1) + 0.25


def _places(plan: Plan, role: int) -> xr.Variable:
    """Where a record's samples lie on the grid; for an age ensemble, on average."""
    grid, own = plan.grid, plan.records[role].axis
    axis = read_axis(plan.arrays[role], own.name)
    places = xr.Variable(axis.coord.dims, on_clock(axis, grid.clock).times - grid.origin)
    members = [dim for dim in ensemble_dims(plan) if dim in places.dims]
    return (places.mean(members) if members else places) / grid.step
