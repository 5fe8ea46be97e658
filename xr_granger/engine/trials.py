"""Running a method again, cell by cell, on made-up responses beside the real driver."""

from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array, Floats
from xr_granger.core.methods import METHODS
from xr_granger.core.progress import part_of_the_work, tracked
from xr_granger.engine.execution import Output
from xr_granger.engine.plan import Plan
from xr_granger.engine.posterior import ensemble_dims
from xr_granger.kernels.cells.samples import Samples
from xr_granger.kernels.cells.traversal import Cell, Results, block_slices, over_cells
from xr_granger.kernels.processes.planting import places_of, surrogates_at_samples
from xr_granger.kernels.processes.sampling import keyed_stream
from xr_granger.timeaxis.align.placement import Grid, Placed

TRIAL = "trial"
ALPHA = 0.05
CHRONOLOGIES = 20
"""So many of an age ensemble enter each trial."""
# A batch of trials holds so many values of the response, and costs so many scans for each trial.
_BATCH_VALUES, _SCANS = 2**21, 100
# So many ranks among a trial's own surrogates lie in the tail that gives a verdict.
_RANKS = 5
_REPLICATE = "member"


def method_named(method: Any, choices: Sequence[str]) -> Callable[..., xr.Dataset]:
    """The function, without the warnings and the bar of a call of its own."""
    if not isinstance(method, str) or method not in choices:
        raise ValueError(f"method={method!r} is not supported. Pass one of {list(choices)}.")
    function: Callable[..., xr.Dataset] = METHODS[method].function.__dict__["__wrapped__"]
    return function


def keywords_for(method: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are set. One that the method lacks would otherwise be dropped in silence."""
    known = METHODS[method].function.__dict__["__signature__"].parameters
    chosen = {name: value for name, value in given.items() if value is not None}
    if stray := [name for name in chosen if name not in known and name != "seed"]:
        raise TypeError(
            f"{method} takes no {stray[0]}. Leave {stray[0]}= out, or pass another method=."
        )
    return {name: value for name, value in chosen.items() if name in known}


def finding_of(result: xr.Dataset) -> xr.Variable:
    """The verdict, or for a method without one +1 where its test finds a response."""
    if "verdict" in result:
        return result["verdict"].variable
    return (result["p_value"].variable <= ALPHA).astype(np.int8)


def settings_of(plain: xr.Dataset) -> dict[str, Any]:
    """The attrs of the call that was repeated, for a result that is made from it."""
    own = {str(key): value for key, value in plain.attrs.items() if key != "method"}
    return own | {"repeated": plain.attrs["method"]}


def of_the_plain_call(plain: xr.Dataset) -> dict[str, xr.Variable]:
    """Its status, and what the cautions on its records need."""
    status = plain["status"].variable
    rows, cycle = (plain[name].variable for name in ("n_obs", "seasonal"))
    return {
        "n_obs": rows.min("direction") if "direction" in rows.dims else rows,
        "seasonal": cycle.any("direction") if "direction" in cycle.dims else cycle,
        "status": status,
    }


@dataclass(frozen=True)
class _Template:
    """What makes a record's samples a DataArray again."""

    name: Hashable
    dim: Hashable
    time_name: Hashable
    time: xr.Variable | None
    """None for an age ensemble, whose ages follow from their places on the grid."""
    attrs: Mapping[Any, Any]

    @classmethod
    def of(cls, record: Placed) -> "_Template":
        axis = record.axis
        time = axis.coord if axis.coord.ndim == 1 else None
        methods = {"cell_methods": "time: point"} if axis.instantaneous else {}
        return cls(record.label, record.dim, axis.name, time, methods)


@dataclass(frozen=True)
class _Call:
    method: str
    keywords: Mapping[str, Any]
    templates: Sequence[_Template]
    grid: Grid
    has_chronologies: bool
    seed: int


@dataclass(frozen=True)
class Study:
    """One cell's records, with what it takes to analyse other responses in their place."""

    cell: Cell
    call: _Call

    @cached_property
    def generator(self) -> np.random.Generator:
        return keyed_stream(self.call.seed, *self.cell.keys[:2])

    @cached_property
    def response(self) -> Samples:
        """With a row for each replicate, or on one of its chronologies."""
        record = self.cell.records[0]
        if self.call.has_chronologies:
            fullest = int(np.isfinite(record.values).sum(axis=1).argmax())
            return record.part([slice(fullest, fullest + 1)])
        shape = self.cell.members, record.values.shape[-1]
        return replace(record, values=np.broadcast_to(record.values, shape))

    @cached_property
    def has_result(self) -> bool:
        with part_of_the_work(0, 0):
            real = self.analysed(self._entering(self.cell.records[0].values)[None])
        return not real["status"].any()

    @cached_property
    def surrogates(self) -> Callable[[int], Floats]:
        """What draws so many of the response, as (trials, replicates, samples)."""
        return surrogates_at_samples(self.response, self.cell.frame, self.cell.year, self.generator)

    def batches(self, trials: int) -> Iterator[int]:
        """The sizes of the batches that make up so many trials."""
        values = self._entering(self.cell.records[0].values).size
        for (some,) in tracked(block_slices((trials,), _BATCH_VALUES // values)):
            yield some.stop - some.start

    def analysed(self, responses: Array) -> xr.Dataset:
        """The method's result on `trial`, for responses on (trials, replicates, samples)."""
        call, keywords = self.call, dict(self.call.keywords)
        rows = len(self._entering(self.cell.records[0].values))
        responses = np.broadcast_to(
            responses, (len(responses), max(rows, responses.shape[1]), responses.shape[2])
        )
        values = [responses, *(self._entering(one.values) for one in self.cell.records[1:])]
        response, driver, *controls = map(self._labelled, call.templates, self.cell.records, values)
        if self.cell.members > 1 and not call.has_chronologies:
            keywords["pool"] = _REPLICATE
        if "seed" in keywords:
            keywords["seed"] = self.generator
        analysis = method_named(call.method, [call.method])
        return analysis(response, driver, **keywords | {"controls": controls or None})

    def _entering(self, rows: Array) -> Array:
        return rows[:CHRONOLOGIES] if self.call.has_chronologies else rows

    def _labelled(self, template: _Template, record: Samples, values: Array) -> xr.DataArray:
        grid, time = self.call.grid, template.time
        data = xr.Variable((TRIAL, _REPLICATE, template.dim)[-values.ndim :], values)
        if time is None:
            times = grid.origin + grid.to_middle + grid.step * self._entering(places_of(record))
            stamps = grid.clock.stamps(times)
            time = xr.Variable(data.dims[-2:], stamps, grid.clock.stamp_attrs)
        if data.sizes[_REPLICATE] == 1:
            data, time = (one.isel({_REPLICATE: 0}, missing_dims="ignore") for one in (data, time))
        coords = {template.time_name: time}
        return xr.DataArray(data, coords, name=template.name, attrs=template.attrs)


def run_trials(
    plan: Plan,
    method: str,
    keywords: Mapping[str, Any],
    task: Callable[[Study], Results],
    outputs: Mapping[str, Output],
    trials: int,
    seed: int,
) -> dict[str, xr.Variable]:
    """Apply a task that analyses so many trials to each cell for which the method has a result."""
    averaged = "member_weight" in METHODS[method].statement.variables
    members = {dim: plan.sizes[dim] for dim in ensemble_dims(plan)} if averaged else {}
    if members and plan.pooled:
        raise ValueError(
            "Surrogates cannot be made for an age ensemble and pooled replicates at once. Leave "
            "pool out, or select one chronology and state its uncertainty with dating_error=."
        )
    grid = plan.grid
    if grid.clock.coord.chunks:
        # Lazy ages must not travel in the task. Their unit is all that it needs.
        coord = xr.Variable(grid.clock.dim, np.empty(0), grid.clock.coord.attrs)
        grid = replace(grid, clock=replace(grid.clock, coord=coord, times=np.empty(0)))
    own = {name: value for name, value in keywords.items() if name not in ("controls", "pool")}
    if "seed" in own:
        # A test is exact at any count that resolves its level.
        tail = (1 - own["level"]) / 2
        own["n_surrogates"] = round(_RANKS / tail) - 1 if method == "significance" else 19
    call = _Call(method, own, list(map(_Template.of, plan.records)), grid, bool(members), seed)
    blank = {name: output.blank for name, output in outputs.items()}
    cells = {dim: size for dim, size in plan.sizes.items() if dim not in members}
    whole = replace(plan, sizes=cells, pooled=plan.pooled | members)
    kernel = partial(over_cells, partial(_in_cell, task, call, blank), plan.settings)
    return whole.run(kernel, outputs, _SCANS * trials)


def _in_cell(task: Callable[[Study], Results], call: _Call, blank: Results, cell: Cell) -> Results:
    study = Study(cell, call)
    return task(study) if study.has_result else blank
