"""From any result to its summary."""

from collections.abc import Hashable, Iterator
from pkgutil import resolve_name

import xarray as xr

from xr_granger.core.age_models import has_age_model
from xr_granger.core.methods import Method, recognise, statement_of
from xr_granger.core.status import Status
from xr_granger.engine.calls import main_failure
from xr_granger.engine.datasets.bookkeeping import LEFT_OUT
from xr_granger.engine.provenance import PERIOD
from xr_granger.engine.removal import CUTOFF
from xr_granger.summary import many, traits
from xr_granger.summary.age_models import age_model_summary
from xr_granger.summary.base import MethodSummary
from xr_granger.summary.document import Block, Caution, Summary
from xr_granger.summary.layout import left_out_text
from xr_granger.summary.natural_units import in_natural_units
from xr_granger.summary.values import Values
from xr_granger.summary.wording import place, setting_text
from xr_granger.timeaxis.parse.display import age_unit, display_unit
from xr_granger.timeaxis.parse.recognition import is_length

_MOST_BYTES = 2**28
_SETTINGS = (
    *("model", "repeated", "period", "anomalies", CUTOFF, "events", "controls", "season", "pool"),
    *("dating_error", "prior", "archive_memory", "delay", "tau", "joint", "errors"),
    *("step", "origin", "min_lag", "max_lag", "window", "stride", "seed"),
)
_NO_FAULT = (Status.OK, Status.ALL_MISSING, Status.SAME_RECORD, Status.NOT_A_RECORD)
_LAGS = ("lag", "lag_at_max", "best_lag", "offset")
_NO_PLACE = {*many.NAMING_DIMS, "window_start", "window_end", "driver_units", "response_units"}


def summary(result: xr.Dataset | xr.DataArray) -> Summary:
    """What ``result.granger.summary()`` returns."""
    if isinstance(result, xr.Dataset | xr.DataArray) and has_age_model(result):
        return age_model_summary(result)
    report, sizes = _report(_checked_result(result))
    exact = " (exact)" * str(report.cells.attrs.get("method")).startswith("exact")
    title = f"{report.title}{exact}: {report.subject}".removesuffix(": ")
    body = list(_body(report, sizes))
    next_step = report.next_step() if (report.cells.status == Status.OK).any() else ""
    return Summary(title, body, list(_cautions(report)), list(_settings(report)), next_step)


def main_caution(result: xr.Dataset | xr.DataArray) -> Caution | None:
    """The first that its summary would list."""
    whole = None if has_age_model(result) else recognise(result)
    return None if whole is None else next(_cautions(_report(whole)[0]), None)


def _report(whole: xr.Dataset) -> tuple[MethodSummary, dict[Hashable, int]]:
    """With the sizes of the cells' dims before any thinning."""
    statement = statement_of(whole.attrs)
    kind = summary_class(statement) if statement else Values
    if not _is_complete(whole, kind):
        kind = Values
    first = whole[next(iter(kind.needs or whole.data_vars))]
    sizes = {dim: size for dim, size in first.sizes.items() if dim not in kind.own_dims}
    lone = [dim for dim, size in sizes.items() if size == 1]
    sizes = {dim: size for dim, size in sizes.items() if size > 1}
    cells = in_natural_units(_sample(whole.squeeze(lone), list(sizes)))
    if _is_averaged(cells):
        kind = Values
    prepared = kind.prepared(cells)
    # Arithmetic may drop the attrs of coordinates, and with them the unit of the windows.
    report = kind(
        prepared.assign_coords(window=cells["window"].variable) if "window" in sizes else prepared
    )
    return report, sizes


def summary_class(statement: Method) -> type[MethodSummary]:
    kind: type[MethodSummary] = resolve_name(f"xr_granger.summary.methods.{statement.summary}")
    return kind


def _checked_result(result: xr.Dataset | xr.DataArray) -> xr.Dataset:
    if not isinstance(result, xr.Dataset | xr.DataArray):
        raise TypeError(f"Expected the result of an analysis, but got {type(result).__name__}.")
    if (recognised := recognise(result)) is None:
        raise ValueError(
            "This is not the result of an analysis, so there is nothing to summarise. Run one "
            "first, as in response.granger.direction(driver).granger.summary()."
        )
    if not all(array.size for array in recognised.values()):
        raise ValueError(f"The result is empty: its sizes are {dict(result.sizes)}. Select more.")
    return recognised


def _is_complete(result: xr.Dataset, kind: type[MethodSummary]) -> bool:
    """Whether selecting has left all that a method's summary needs."""
    own = set(kind.own_dims)
    if not (set(kind.needs) <= set(result.data_vars) and own <= set(result.dims)):
        return False
    cells = {frozenset(result[name].dims) - own for name in kind.needs}
    if "status" in result:
        cells.add(frozenset(result.status.dims))
    whole = {"direction": 2, "hypothesis": 4}
    return (
        len(cells) <= 1
        and all(result.sizes[d] == whole[d] for d in own & whole.keys())
        and kind.has_enough(result)
    )


def _is_averaged(cells: xr.Dataset) -> bool:
    """Whether the flags have lost their meaning, as in a mean over members."""
    return any((cells[name] % 1 > 0).any() for name in ("status", "verdict") if name in cells)


def _sample(result: xr.Dataset, dims: list[Hashable]) -> xr.Dataset:
    """The result in memory, thinned evenly along its longest dims if it is too large for that."""
    dims = [dim for dim in dims if dim not in many.NAMING_DIMS]
    while result.nbytes > _MOST_BYTES and any(result.sizes[dim] > 2 for dim in dims):
        result = result.thin({max(dims, key=result.sizes.__getitem__): 2})
    return result.compute()


def _body(report: MethodSummary, sizes: dict[Hashable, int]) -> Iterator[Block]:
    status = report.cells.status
    if not (status == Status.OK).any():
        why = _commonest_cause(report)
        lack = f"No {many.noun(report)} has a result" if report.dims else "No result"
        yield f"{lack}: {why.fact}."
    elif report.dims:
        yield from many.describe(report)
    else:
        yield from report.answer()
    if report.dims:
        yield many.status_counts(report, sizes)
    if left_out := report.cells.attrs.get(LEFT_OUT):
        yield left_out_text(str(left_out).split(", "))


def _commonest_cause(report: MethodSummary) -> Caution:
    cause = main_failure(report.cells.status.values)
    return report.why_not(cause) if cause else Caution("it is masked")


def _cautions(report: MethodSummary) -> Iterator[Caution]:
    if warning := report.cells.attrs.get("warning"):
        # Its last sentence is the remedy.
        fact, stop, remedy = str(warning).rpartition(". ")
        yield Caution(f"{fact}.", remedy) if stop else Caution(remedy)
    lags = [report.cells[name] for name in _LAGS if name in report.cells]
    if any(is_length(lag.attrs.get("units")) for lag in lags):
        yield Caution(
            "The time axis is a length. If it is a depth, cause and effect are swapped.",
            "Date the record with .granger.age_model(dates).",
        )
    status = report.cells.status
    if not (status == Status.OK).any():
        if remedy := _commonest_cause(report).remedy:
            yield Caution("Nothing could be estimated.", remedy)
        return
    yield from traits.cautions(report)
    yield from many.cautions(report)
    for where, fact, remedy in report.concerns():
        if count := report.count(where):
            start = f"In {many.of_all(report, count)}, {fact[0]}" if report.dims else ""
            yield Caution(f"{start or fact[0].upper()}{fact[1:]}.", remedy)
    for code in Status:
        count = int((status == code).sum())
        if count and code not in _NO_FAULT:
            why = report.why_not(code)
            missing = f"{count} of the {many.noun(report)}s {'has' if count == 1 else 'have'}"
            yield Caution(f"{missing} no result: {why.fact}.", why.remedy)


def _settings(report: MethodSummary) -> Iterator[str]:
    """Where a selection lies, and the choices that shape the answer."""
    cells = report.cells
    # Zarr keeps no order among the coordinates.
    for name, coord in sorted(cells.coords.items(), key=lambda item: str(item[0])):
        if not coord.ndim and name not in _NO_PLACE and coord.notnull():
            yield f"{name} {place(cells, name)} {age_unit(coord.attrs)}".rstrip()
    told_otherwise = "period" in cells.attrs or "window" in cells.coords
    if not told_otherwise and "\n" not in cells.attrs.get(PERIOD, "\n"):
        yield f"period {cells.attrs[PERIOD]}"
    for name in _SETTINGS:
        if name in cells.attrs:
            # What the command line notes of the records is a phrase already.
            heading = "" if name in ("anomalies", "events") else f"{name.replace('_', ' ')} "
            yield f"{heading}{setting_text(cells.attrs[name], display_unit(cells.attrs))}"
