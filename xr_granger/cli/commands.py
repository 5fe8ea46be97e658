"""The commands that run an analysis on files."""

import inspect
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any

import click
import xarray as xr

from xr_granger.analysis.field import fdr as adjusted
from xr_granger.cli import options
from xr_granger.cli.inputs.opening import open_source
from xr_granger.cli.inputs.preparing import Preparation
from xr_granger.cli.inputs.sources import SOURCE_KEYS, parse_source
from xr_granger.cli.messages import reworded
from xr_granger.cli.outputs.computing import Pool
from xr_granger.cli.outputs.delivery import Delivery
from xr_granger.cli.outputs.figures import draw
from xr_granger.core.methods import Registered
from xr_granger.summary import summary
from xr_granger.timeaxis.align.periods import End
from xr_granger.timeaxis.parse.durations import Duration

_ABOUT_SOURCES = f"""

A SOURCE is FILE[:VARIABLE][:KEY=VALUE]..., where FILE is netCDF, Zarr, a quoted pattern for several
of those, or a record in a text, spreadsheet or LiPD file. A pattern's files are joined along time,
and stacked as members by their CMIP labels or else their names. The keys are
{", ".join(SOURCE_KEYS)}. Any other key selects along the coordinate of that name.

\b
  sst.nc    'tas_*.nc:tas'    lake.csv:pollen:time_units="yr BP"    cave.lpd:d18o:ensemble=true
  'ta_*.nc:level=50000:lat=-30:30:member=r1i1p1f1'    'tos_*.nc:box=190,240,-5,5:mean=true'

A box is WEST,EAST,SOUTH,NORTH, and mean=true averages over it by area.

A DURATION is a number in the first record's unit of time (steps, for dates; years, for record
files), or has a unit of its own: 50yr, 12months, 10D.
"""


def _command(method: Registered) -> click.Command:
    parameters = inspect.signature(method.function).parameters
    statement, takes_pair = method.statement, method.first_parameter == "response"
    offers_fdr = "p_value" in statement.variables and not statement.controls_fdr

    def run(
        response: str,
        driver: str,
        drivers: Sequence[str] = (),
        controls: Sequence[str] = (),
        **chosen: Any,
    ) -> None:
        if extra := click.get_current_context().args:
            raise click.UsageError(
                f"Got {2 + len(extra)} sources, but there is one response and one driver. "
                "Put a pattern in quotes, as in 'sst_*.nc', so that the shell leaves it alone."
            )
        if drivers and not chosen["joint"]:
            raise click.UsageError("Several drivers enter one model. Pass --joint as well.")
        if chosen.get("joint") and not drivers:
            drivers, controls = controls, ()
        _analyse(method, [[response], [driver, *drivers], controls], **chosen)

    def run_on_many(sources: Sequence[str], **chosen: Any) -> None:
        _analyse(method, [sources], **chosen)

    if takes_pair:
        arguments = [click.Argument(["response"]), click.Argument(["driver"])]
        about = "RESPONSE and DRIVER are each a SOURCE."
    else:
        arguments = [click.Argument(["sources"], nargs=-1, required=True, metavar="SOURCE...")]
        about = "A SOURCE that names no variable stands for all that its file has along time."
    return click.Command(
        method.function.__name__.replace("_", "-"),
        callback=run if takes_pair else run_on_many,
        help=f"{statement.purpose}\n\n{about}{_ABOUT_SOURCES}",
        short_help=statement.purpose,
        no_args_is_help=True,
        context_settings={"allow_extra_args": True},
        params=[
            *arguments,
            *[options.DRIVERS] * (takes_pair and "joint" in parameters),
            *[options.CONTROLS] * ("controls" in parameters),
            *options.INPUT_OPTIONS,
            *options.method_options(method),
            *[options.FDR] * offers_fdr,
            *options.OUTPUT_OPTIONS,
            options.STRICT,
            *options.DASK_OPTIONS,
        ],
    )


def _analyse(
    method: Registered,
    roles: Sequence[Sequence[str]],
    /,
    *,
    period: Sequence[End] | None,
    anomalies: bool,
    scaled_anomalies: bool,
    detrend: Duration | None,
    output: Path | None,
    plot: Path | None,
    overwrite: bool,
    strict: bool,
    workers: int | None,
    scheduler: str | None,
    fdr: bool | None = None,
    **keywords: Any,
) -> None:
    """``roles`` holds the sources of the response, drivers and controls; or of all alike."""
    pool, delivery = Pool(workers, scheduler), Delivery(output, plot, overwrite, strict)
    dim, step, pooled = keywords.get("dim"), keywords.get("step"), keywords.get("pool") or ()
    pooled = pooled if isinstance(pooled, tuple) else (pooled,)
    preparation = Preparation(dim, step, period, anomalies, scaled_anomalies, detrend, strict)
    sources = [[parse_source(text) for text in texts] for texts in roles]
    side_files = [path for source in chain(*sources) for path in source.side_files]
    delivery.check([*side_files, *(path for source in chain(*sources) for path in source.paths)])
    takes_all = [True] if len(roles) == 1 else [False, bool(keywords.get("joint")), False]
    with pool.joining(pooled) as whole, ExitStack() as files:
        opened = [
            [one for source in own for one in open_source(source, dim, files, every, whole)]
            for own, every in zip(sources, takes_all, strict=True)
        ]
        records, notes = preparation.apply(list(chain(*opened)))
        if plot and "fitted" in keywords and all(record.ndim == 1 for record in records):
            keywords["fitted"] = True
        in_turn = iter(records)
        by_role = [list(islice(in_turn, len(own))) for own in opened]
        result = _without_repeats(partial(run_method, method, by_role, keywords))
        if fdr:
            family = [dim for dim in result.p_value.dims if dim != "direction"]
            result["p_fdr"] = adjusted(result.p_value, family)
        paths = [path for one in chain(*opened) for path in one.paths]
        result.attrs |= notes | provenance(chain(*roles), [*paths, *side_files])
        delivery.deliver(result, pool, in_words, partial(draw, method.statement, fdr=fdr))


def provenance(texts: Iterable[str], paths: Iterable[Path]) -> dict[str, str]:
    """The attrs that list the sources as typed and the files that were read, one to a line."""
    return {"sources": "\n".join(texts), "files": "\n".join(map(str, dict.fromkeys(paths)))}


def run_method(
    method: Registered, roles: Sequence[Sequence[xr.DataArray]], keywords: Mapping[str, Any]
) -> xr.Dataset:
    """On a response, its drivers and any controls; or on many records alike."""
    result: xr.Dataset | xr.DataArray
    if method.first_parameter == "response":
        (response,), drivers, controls = roles
        further = {"controls": controls} if controls else {}
        driver = drivers if len(drivers) > 1 else drivers[0]
        result = method.function(response, driver, **further, **keywords)
    else:
        (records,) = roles
        names = [str(record.name) for record in records]
        if len(set(names)) < len(names):
            twice = max(names, key=names.count)
            raise ValueError(f"{twice!r} is given twice. Name each record once.")
        result = method.function(dict(zip(names, records, strict=True)), **keywords)
    return result if isinstance(result, xr.Dataset) else result.to_dataset(promote_attrs=True)


def _without_repeats(run: Callable[[], xr.Dataset]) -> xr.Dataset:
    """Hold back the warning that the summary will give as a caution."""
    with warnings.catch_warnings(record=True) as caught:
        result = run()
    for warning in caught:
        if str(warning.message) != result.attrs.get("warning"):
            warnings.warn(warning.message, stacklevel=1)
    return result


def in_words(result: xr.Dataset) -> str:
    """The summary, with options in place of the keywords that its cautions suggest."""
    found = summary(result)
    cautions = [replace(caution, remedy=reworded(caution.remedy)) for caution in found.cautions]
    return str(replace(found, cautions=cautions, next_step=reworded(found.next_step)))


ANALYSES = [_command(method) for method in options.COMMANDS]
