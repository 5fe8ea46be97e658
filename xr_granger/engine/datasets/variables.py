"""The analyses applied to the variables of a Dataset, chosen by name."""

import inspect
import warnings
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import Any, Literal

import numpy as np
import xarray as xr

from xr_granger.core.methods import METHODS
from xr_granger.core.results import described, labels
from xr_granger.core.seeds import fixed_seed
from xr_granger.core.status import Status
from xr_granger.engine.checks import as_records, check_type
from xr_granger.engine.datasets.bookkeeping import LEFT_OUT, bookkeeping
from xr_granger.engine.datasets.pairs import Result as Result
from xr_granger.engine.datasets.pairs import blanked, in_one_unit, in_units_of, pair_by_pair
from xr_granger.engine.datasets.selection import Names, Records, is_many, select, time_dim
from xr_granger.engine.provenance import about_records
from xr_granger.engine.regridding import regrid_together
from xr_granger.engine.removal import CUTOFF, cutoffs_text
from xr_granger.engine.units import with_own_units, with_units_by_pair
from xr_granger.timeaxis.align.records import plain_values
from xr_granger.timeaxis.parse.bounds import time_bounds, with_bounds, with_bounds_of
from xr_granger.timeaxis.parse.durations import Duration
from xr_granger.timeaxis.parse.recognition import dim_in

JOINT_DIM = "joint_driver"
"""On which the drivers of a block have their coefficients."""


def over_pairs(
    analysis: Callable[..., Result],
    dataset: xr.Dataset,
    driver: Names,
    response: Names,
    keywords: Mapping[str, Any],
) -> Result:
    """Every chosen driver against every chosen response. A list, or None, adds that dim."""
    keywords = dict(keywords)
    dim, controls = keywords.get("dim"), keywords.get("controls")
    # Once for all three choices, since lazy bounds have to be read.
    bounded = with_bounds(dataset)
    if isinstance(controls, xr.Dataset):
        keywords["controls"] = list(select(controls, None, dim).values())
    elif isinstance(controls, Mapping):
        keywords["controls"] = {
            name: with_bounds_of(array, dataset, bounded)
            if isinstance(array, xr.DataArray)
            else array
            for name, array in controls.items()
        }
    elif controls is not None:
        keywords["controls"] = list(select(dataset, controls, dim, bounded=bounded).values())
    taken = [getattr(control, "name", control) for control in keywords.get("controls") or ()]
    drivers: Records = select(dataset, driver, dim, taken, bounded)
    responses: Records = select(dataset, response, dim, taken, bounded)
    # Only a variable that the user has not named can be taken for no record.
    unasked = drivers if driver is None else responses if response is None else {}
    others = bookkeeping(unasked, dim)
    if keywords.get("joint") and driver is None:
        drivers = {name: one for name, one in drivers.items() if name not in others}
    pairs = [(d, r) for d in drivers for r in responses]
    by_name = not any(isinstance(names, xr.DataArray) for names in (driver, response))
    same = [by_name and d == r for d, r in pairs]
    if not pairs:
        raise ValueError(f"No record was named. Choose from {list(dataset.data_vars)}.")
    if is_many(driver) and is_many(response) and all(same):
        raise ValueError(
            f"The only record to compare is {pairs[0][0]!r}. Add another to the Dataset, "
            "or pass a DataArray as driver=."
        )
    keywords = _with_one_seed(analysis, keywords)

    drivers, responses = (
        {n: plain_values(r) for n, r in rs.items()} for rs in (drivers, responses)
    )
    no_record = [
        (driver is None and d in others) or (response is None and r in others) for d, r in pairs
    ]
    statuses = np.select([no_record, same], [Status.NOT_A_RECORD, Status.SAME_RECORD])
    statuses = statuses.astype(np.int8)
    if others and statuses.all():
        warnings.warn(
            f"No pair is compared, since {sorted(others)} seem to be numbers, depths, ages or "
            "errors of the samples. To compare them anyway, name them in driver and response.",
            stacklevel=4,
        )
    physical = METHODS[analysis.__name__].statement.has_physical_units
    scans = "cross_order" in inspect.signature(analysis).parameters
    if keywords.get("joint") and scans and is_many(driver):
        responses = in_one_unit(responses, dim)
        if response is None:
            responses = {name: one for name, one in responses.items() if name not in others}
        blocks: Result = _over_blocks(analysis, drivers, responses, by_name, keywords)
        blocks.attrs |= {LEFT_OUT: ", ".join(sorted(others))} if others else {}
        return blocks if is_many(response) else _only(blocks, "response")
    if keywords.get("joint") and len(drivers) > 1:
        analysis = _jointly(analysis, drivers, by_name)
    stacks = len(pairs) > 1 and (scans or not physical) and not keywords.get("joint")
    if stacks and _stackable([*drivers.values(), *responses.values()]):
        result = analysis(_stack(responses, "response"), _stack(drivers, "driver"), **keywords)
    else:
        result, statuses = pair_by_pair(
            analysis, drivers, in_one_unit(responses, dim), statuses, keywords
        )
    result = result.assign_coords(
        driver=labels("driver", list(drivers)), response=labels("response", list(responses))
    )
    if statuses.any():
        by_pair = xr.Variable(("driver", "response"), statuses.reshape(len(drivers), -1))
        result = blanked(result, by_pair)
    result = _named(result, drivers, responses, keywords)
    if physical and isinstance(result, xr.Dataset):
        result = with_units_by_pair(result, {"driver": drivers, "response": responses})
    records: list[xr.DataArray] = [*responses.values(), *drivers.values()]
    times = {time_dim(record, dim_in(record, dim)) for record in records}
    cells = dict.fromkeys(d for record in records for d in record.dims if d not in times)
    result = result.transpose(*(d for d in cells if d in result.dims), "driver", "response", ...)
    for role, names in (("driver", driver), ("response", response)):
        if not is_many(names):
            result = _only(result, role)
    return result


def _only(result: Result, role: str) -> Result:
    """Without the dim of a role that one record has, whose name stays text that Zarr can store."""
    name = described(role, [], np.array(result.attrs[role], dtype=object))
    return result.isel({role: 0}).assign_coords({role: name})


def _named(
    result: Result, drivers: Records, responses: Records, keywords: Mapping[str, Any]
) -> Result:
    """With attrs that speak of all the records, and not of the first pair alone."""
    result = result.assign_attrs(driver=", ".join(drivers), response=", ".join(responses))
    controls: list[xr.DataArray] = as_records(keywords.get("controls"), "each control")
    named = [*(responses | drivers).items(), *((one.name, one) for one in controls)]
    return result.assign_attrs({key: text for key, text in about_records(named).items() if text})


def named_records(records: Any, dim: Hashable | None) -> Records:
    """The drivers in a Dataset, a dict or a list."""
    if isinstance(records, xr.Dataset):
        return select(records, None, dim)
    if not (named := select(xr.Dataset(), as_records(records, "each driver"), dim)):
        raise ValueError("The list of drivers is empty. Pass at least one record.")
    return named


def over_drivers(
    analysis: Callable[..., Result],
    response: xr.DataArray,
    drivers: Records,
    keywords: Mapping[str, Any],
) -> Result:
    """One response against each of some drivers."""
    check_type(response, "response")
    named: Any = [record.rename(name) for name, record in drivers.items()]
    return over_pairs(
        analysis, xr.Dataset(), named, response.rename(response.name or "response"), keywords
    )


def _jointly(analysis: Callable[..., Any], drivers: Records, by_name: bool) -> Callable[..., Any]:
    """The analysis of a pair, as that driver's part in one fit of the response to all drivers."""
    fits: dict[Hashable, xr.Dataset] = {}

    def part(response: xr.DataArray, driver: xr.DataArray, **keywords: Any) -> xr.Dataset:
        if response.name not in fits:
            others = {n: one for n, one in drivers.items() if not by_name or n != response.name}
            fits[response.name] = analysis(response, others, **keywords)
        name = next(name for name, one in drivers.items() if one is driver)
        return with_own_units(fits[response.name].sel(driver=name)).drop_vars(
            ["driver", "driver_units"], errors="ignore"
        )

    return part


def _over_blocks(
    analysis: Callable[..., Any],
    drivers: Records,
    responses: Records,
    by_name: bool,
    keywords: Mapping[str, Any],
) -> Any:
    """Each response against all drivers together, less itself. `driver` names each one's block."""
    blocks = {
        name: {n: one for n, one in drivers.items() if not by_name or n != name} or drivers
        for name in responses
    }

    def against_its_block(response: xr.DataArray, _: xr.DataArray, **keywords: Any) -> Any:
        block = blocks[next(name for name, one in responses.items() if one is response)]
        return analysis(response, block, **keywords).drop_vars("driver_units", errors="ignore")

    same = [Status.SAME_RECORD * (by_name and name in block) for name, block in blocks.items()]
    first = dict(list(drivers.items())[:1])
    result, statuses = pair_by_pair(
        against_its_block, first, responses, np.array(same, np.int8), keywords
    )
    if statuses.any():
        result = blanked(result, xr.Variable(("driver", "response"), statuses[None]))
    names = labels("driver", [" + ".join(block) for block in blocks.values()])
    result = result.isel(driver=0).assign_coords(
        response=labels("response", list(responses)),
        driver=names[0] if len(set(names.values)) == 1 else ("response", names.data, names.attrs),
    )
    result = _named(result, drivers, responses, keywords).assign_attrs(driver=" + ".join(drivers))
    if JOINT_DIM in result.dims:
        result = result.reindex({JOINT_DIM: np.array(list(drivers), object)})
        result[JOINT_DIM].encoding = dict(names.encoding)
        result = with_units_by_pair(result, {"driver": drivers}, JOINT_DIM)
        result = with_units_by_pair(result, {"response": responses})
    cells = [dim for dim in result.status.dims if dim not in ("response", "window")]
    return result.transpose(*cells, "response", ...)


def over_records(
    analysis: Callable[..., xr.DataArray], dataset: xr.Dataset, *arguments: Any, **keywords: Any
) -> xr.Dataset:
    """An analysis of one record, for every numeric variable along time."""
    records = select(dataset, None, keywords.get("dim"))
    keywords = _with_one_seed(analysis, keywords)
    if "max_lag" in inspect.signature(analysis).parameters:
        records = in_one_unit(records, keywords.get("dim"))
    found = [analysis(record, *arguments, **keywords) for record in records.values()]
    merged = xr.merge(
        [
            in_units_of(found[0], array).rename(name)
            for name, array in zip(records, found, strict=True)
        ],
        join="outer",
        compat="no_conflicts",
        combine_attrs="drop_conflicts",
    )
    if cutoffs := cutoffs_text(merged.values()):
        merged.attrs[CUTOFF] = cutoffs
    # A result on the Dataset's own time axis keeps its stamps, and the bounds that explain them.
    for name, bounds in time_bounds(dataset).items():
        if name in merged.coords and merged[name].sizes == dataset[name].sizes:
            merged = merged.assign_coords({name: dataset.variables[name]})
            # The results have all of time in one chunk, and a Dataset's chunks must agree.
            edges = dataset.variables[bounds]
            kept = {bounds: edges.chunk(-1) if edges.chunks else edges}
            merged = merged.assign_coords(kept) if bounds in dataset.coords else merged.assign(kept)
    return merged


def regrid(
    dataset: xr.Dataset,
    step: Duration,
    *,
    how: Literal["mean", "sum"] = "mean",
    kernel_width: Duration | None = None,
    dim: Hashable | None = None,
) -> xr.Dataset:
    """All numeric variables along time on one grid. Those without time stay as they are.

    The keywords are those of `DataArray.granger.regrid`.
    """
    records = select(dataset, None, dim)
    regridded = regrid_together(list(records.values()), step, kernel_width, dim, how)
    timeless = dataset.drop_dims({time_dim(record, dim) for record in records.values()})
    timeless = timeless.assign_coords(xr.merge(regridded, compat="override", join="exact").coords)
    return timeless.assign({record.name: record.variable for record in regridded})


def _with_one_seed(analysis: Callable[..., Any], keywords: dict[str, Any]) -> dict[str, Any]:
    """The attrs hold one seed, and the variables of one core must share their chronologies."""
    if "seed" not in inspect.signature(analysis).parameters:
        return keywords
    return keywords | {"seed": fixed_seed(keywords.get("seed"))}


def _stackable(records: Sequence[xr.DataArray]) -> bool:
    """Whether these are single series on one axis, with no padding left by a merge.

    One call then serves all pairs. For fields that would save nothing, and copy them.
    """
    first = records[0]
    return all(
        record.ndim == 1
        and record.sizes == first.sizes
        and record.coords.identical(first.coords)
        and record.attrs.get(CUTOFF) == first.attrs.get(CUTOFF)
        and (record.chunks is not None or np.isfinite(record.values).all())
        for record in records
    )


def _stack(records: Records, role: str) -> xr.DataArray:
    arrays = list(records.values())
    values = xr.Variable.concat([array.variable for array in arrays], role, combine_attrs="drop")
    coords = arrays[0].drop_vars(role, errors="ignore").coords
    attrs = {key: value for key, value in arrays[0].attrs.items() if key in (CUTOFF, "units")}
    return xr.DataArray(values, coords, name=", ".join(records), attrs=attrs)
