"""From any result to its summary."""

from collections.abc import Hashable, Iterator

import xarray as xr

from xr_granger.core.natural_units import in_natural_units
from xr_granger.core.results import ARRAY_METHODS, RESULT_NAMES
from xr_granger.core.status import Status
from xr_granger.engine.empty import main_failure
from xr_granger.summary import many
from xr_granger.summary.document import Block, Caution, Summary
from xr_granger.summary.reading import Reading
from xr_granger.summary.readings import READINGS, Values
from xr_granger.summary.wording import place, setting_text

_MOST_BYTES = 2**28
_SETTINGS = (
    *("model", "period", "anomalies", "events", "controls", "season", "pool", "dating_error"),
    *("prior", "delay", "step", "min_lag", "max_lag", "window", "stride", "seed"),
)
_NO_PLACE = {*many.NAMING_DIMS, "window_start", "window_end"}


def summary(result: xr.Dataset | xr.DataArray) -> Summary:
    """What ``result.granger.summary()`` returns."""
    method, whole = _recognised(result)
    kind = READINGS.get(method, Values)
    if not _is_complete(whole, kind):
        kind = Values
    first = whole[next(iter(kind.needs or whole.data_vars))]
    sizes = {dim: size for dim, size in first.sizes.items() if dim not in kind.own_dims}
    lone = [dim for dim, size in sizes.items() if size == 1]
    sizes = {dim: size for dim, size in sizes.items() if size > 1}
    cells = in_natural_units(_sample(whole.squeeze(lone), list(sizes)))
    if _is_averaged(cells):
        kind = Values
    reading = kind(kind.prepared(cells))

    exact = " (exact)" * str(whole.attrs.get("method")).startswith("exact")
    title = f"{reading.title}{exact}: {reading.subject}".removesuffix(": ")
    body = list(_body(reading, sizes))
    return Summary(title, body, list(_cautions(reading)), list(_settings(reading)))


def _recognised(result: xr.Dataset | xr.DataArray) -> tuple[str, xr.Dataset]:
    """The method that made a result, and the result as a Dataset with the usual names."""
    if not isinstance(result, xr.Dataset | xr.DataArray):
        raise TypeError(f"Expected the result of an analysis, but got {type(result).__name__}.")
    arrays = list(result.values()) if isinstance(result, xr.Dataset) else [result]
    # A DataArray that was saved comes back as the only variable of a Dataset.
    attrs = next((a.attrs for a in (result, *arrays) if "xr_granger_format" in a.attrs), {})
    if not arrays or not (attrs or all(array.name in RESULT_NAMES for array in arrays)):
        raise ValueError(
            "This is not the result of an analysis, so there is nothing to summarise. Run one "
            "first, as in response.granger.direction(driver).granger.summary()."
        )
    if not all(array.size for array in arrays):
        raise ValueError(f"The result is empty: its sizes are {dict(result.sizes)}. Select more.")
    method = str(attrs.get("method", "")).removeprefix("exact ")
    if isinstance(result, xr.DataArray):
        name = method if method in ARRAY_METHODS else result.name or "values"
        result = result.drop_vars([name], errors="ignore").to_dataset(name=name)
    elif method in ("acf", "relaxation_time") and method not in result:
        stacked = result.to_dataarray("record").assign_attrs(arrays[0].attrs)
        result = stacked.to_dataset(name=method)
    return method, result.assign_attrs(attrs)


def _is_complete(result: xr.Dataset, kind: type[Reading]) -> bool:
    """Whether selecting has left all that a method's reading needs."""
    own = set(kind.own_dims)
    if not (set(kind.needs) <= set(result.data_vars) and own <= set(result.dims)):
        return False
    cells = {frozenset(result[name].dims) - own for name in kind.needs}
    if "status" in result:
        cells.add(frozenset(result.status.dims))
    whole = {"direction": 2, "hypothesis": 4}
    return len(cells) <= 1 and all(result.sizes[d] == whole[d] for d in own & whole.keys())


def _is_averaged(cells: xr.Dataset) -> bool:
    """Whether the flags have lost their meaning, as in a mean over members."""
    return any((cells[name] % 1 > 0).any() for name in ("status", "verdict") if name in cells)


def _sample(result: xr.Dataset, dims: list[Hashable]) -> xr.Dataset:
    """The result in memory, thinned evenly along its longest dims if it is too large for that."""
    dims = [dim for dim in dims if dim not in many.NAMING_DIMS]
    while result.nbytes > _MOST_BYTES and any(result.sizes[dim] > 2 for dim in dims):
        result = result.thin({max(dims, key=result.sizes.__getitem__): 2})
    return result.compute()


def _body(reading: Reading, sizes: dict[Hashable, int]) -> Iterator[Block]:
    status = reading.cells.status
    if not (status == Status.OK).any():
        why = _commonest_cause(reading)
        yield f"{'No cell has a result' if reading.dims else 'No result'}: {why.fact}."
    elif reading.dims:
        yield from many.describe(reading)
    else:
        yield from reading.answer()
    if reading.dims:
        yield many.census(reading, sizes)


def _commonest_cause(reading: Reading) -> Caution:
    cause = main_failure(reading.cells.status.values)
    return reading.why_not(cause) if cause else Caution("it is masked")


def _cautions(reading: Reading) -> Iterator[Caution]:
    if warning := reading.cells.attrs.get("warning"):
        # Its last sentence is the remedy.
        fact, stop, remedy = str(warning).rpartition(". ")
        yield Caution(f"{fact}.", remedy) if stop else Caution(remedy)
    status = reading.cells.status
    if not (status == Status.OK).any():
        if remedy := _commonest_cause(reading).remedy:
            yield Caution("Nothing could be estimated.", remedy)
        return
    for where, fact, remedy in reading.concerns():
        if count := reading.count(where):
            start = f"In {many.of_all(reading, count)}, {fact[0]}" if reading.dims else ""
            yield Caution(f"{start or fact[0].upper()}{fact[1:]}.", remedy)
    for code in Status:
        count = int((status == code).sum())
        if count and code not in (Status.OK, Status.ALL_MISSING, Status.SAME_RECORD):
            why = reading.why_not(code)
            missing = f"{count} of the {many.noun(reading)}s {'has' if count == 1 else 'have'}"
            yield Caution(f"{missing} no result: {why.fact}.", why.remedy)


def _settings(reading: Reading) -> Iterator[str]:
    """Where a selection lies, and the choices that shape the answer."""
    cells = reading.cells
    for name, coord in cells.coords.items():
        if not coord.ndim and name not in _NO_PLACE and coord.notnull():
            yield f"{name} {place(cells, name)}"
    for name in _SETTINGS:
        if name in cells.attrs:
            # What the command line notes of the records is a phrase already.
            heading = "" if name in ("anomalies", "events") else f"{name.replace('_', ' ')} "
            yield f"{heading}{setting_text(cells.attrs[name])}"
