"""The commands that run an analysis on files."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click
import numpy as np
import xarray as xr

from xr_granger.analysis.anomalies import anomalies as to_anomalies
from xr_granger.analysis.causality import causality, ratio
from xr_granger.analysis.significance import significance
from xr_granger.cli import options
from xr_granger.cli.computing import Pool
from xr_granger.cli.delivery import Delivery
from xr_granger.cli.opening import open_source
from xr_granger.cli.period import End, cut_to_period
from xr_granger.cli.sources import parse_source
from xr_granger.cli.summary import summarise
from xr_granger.timeaxis.recognition import dim_in

_ABOUT_SOURCES = """

RESPONSE and DRIVER are each a SOURCE, FILE[:VARIABLE][:KEY=VALUE]..., where FILE is netCDF, Zarr,
a quoted pattern for several of those, or a record in a text, spreadsheet or LiPD file. The keys
are time, time_units, table, ensemble, encoding, decimal, dayfirst and missing.

\b
  sst.nc    'tas_*.nc:tas'    lake.csv:pollen:time_units="yr BP"    cave.lpd:d18o:ensemble=true

A DURATION is a number in the response's unit of time (steps, for dates; years, for record files),
or has a unit of its own: 50yr, 12months, 10D.
"""


def _command(method: Callable[..., xr.Dataset], purpose: str) -> click.Command:
    def run(response: str, driver: str, controls: Sequence[str], **chosen: Any) -> None:
        if extra := click.get_current_context().args:
            raise click.UsageError(
                f"Got {2 + len(extra)} sources, but there is one response and one driver. "
                "Put a pattern in quotes, as in 'sst_*.nc', so that the shell leaves it alone."
            )
        _analyse(method, [response, driver, *controls], **chosen)

    return click.Command(
        method.__name__,
        callback=run,
        help=purpose + _ABOUT_SOURCES,
        short_help=purpose,
        no_args_is_help=True,
        context_settings={"allow_extra_args": True},
        params=[
            click.Argument(["response"]),
            click.Argument(["driver"]),
            *options.INPUT_OPTIONS,
            *options.method_options(method),
            *options.OUTPUT_OPTIONS,
            *options.DASK_OPTIONS,
        ],
    )


def _analyse(
    method: Callable[..., xr.Dataset],
    texts: Sequence[str],
    *,
    period: Sequence[End] | None,
    anomalies: bool,
    output: Path | None,
    plot: Path | None,
    overwrite: bool,
    workers: int | None,
    scheduler: str | None,
    **keywords: Any,
) -> None:
    pool, delivery = Pool(workers, scheduler), Delivery(output, plot, overwrite)
    sources = [parse_source(text) for text in texts]
    delivery.check([path for source in sources for path in source.paths])
    with ExitStack() as files:
        records = [open_source(source, keywords["dim"], files) for source in sources]
        records, notes = _prepared(records, keywords["dim"], period, anomalies)
        response, driver, *controls = _with_one_lazy(records)
        result = method(response, driver, controls=controls, **keywords)
        result.attrs |= notes | {"sources": "\n".join(texts)}
        delivery.deliver(result, pool, summarise, _draw)


def _prepared(
    records: list[xr.DataArray], dim: Hashable | None, period: Sequence[End] | None, anomalies: bool
) -> tuple[list[xr.DataArray], dict[str, str]]:
    """The records as they enter the analysis, and attrs that say what was done to them."""
    dims, notes = [dim_in(record, dim) for record in records], {}
    if period:
        records = cut_to_period(records, dims, period)
        notes["period"] = " to ".join(end.text for end in period)
    if anomalies:
        records = [to_anomalies(r, dim=d) for r, d in zip(records, dims, strict=True)]
        notes["anomalies"] = "; ".join(f"{r.name} less {r.attrs['removed']}" for r in records)
    return records, notes


def _with_one_lazy(records: Sequence[xr.DataArray]) -> list[xr.DataArray]:
    """One Dask array makes the whole analysis lazy, which spreads its members and windows."""
    records = list(records)
    for index, record in enumerate(records):
        # A series with gaps stays in memory, where its own spacing can be told from the file's.
        if record.chunks or record.ndim > 1 or np.isfinite(record.values).all():
            records[index] = record.copy(deep=False, data=record.variable.chunk({}).data)
            break
    return records


def _draw(result: xr.Dataset) -> None:
    """The natural picture. A command cannot select, so cells that do not fit in it are pooled."""
    cells = [dim for dim, size in result.status.sizes.items() if size > 1 and dim != "window"]
    if result.sizes.get("window", 1) > 1:
        pooled = cells if len(cells) > 1 or "lag" in result.dims else []
    else:
        pooled = cells[:-2]
    axes = np.ravel(result.granger.plot(ensemble=pooled or None))
    if pooled:
        axes[0].figure.suptitle(f"The median over {' and '.join(map(str, pooled))}")


ANALYSES = [
    _command(ratio, "The causality ratio: above 1 where the driver does the driving."),
    _command(causality, "How much each record helps predict the other, at every lag."),
    _command(significance, "Test for coupling, and put an interval on the ratio."),
]
