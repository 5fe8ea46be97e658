"""The command that dates a record."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from xr_granger.analysis.age_models import age_model as modelled
from xr_granger.cli import options
from xr_granger.cli.commands import in_words, provenance
from xr_granger.cli.inputs.sources import DATES_KEYWORDS, READER_KEYWORDS, parse_source
from xr_granger.cli.outputs.computing import Pool
from xr_granger.cli.outputs.delivery import Delivery
from xr_granger.cli.values import value
from xr_granger.io import open_dates, open_record


@click.command(
    "age-model",
    no_args_is_help=True,
    short_help="Turn depths and a table of dates into an age ensemble.",
    params=[*options.OUTPUT_OPTIONS],
    help=f"""Turn depths and a table of dates into an age ensemble, which every analysis takes.

RECORD is FILE[:VARIABLE][:KEY=VALUE]..., with a column of depths. DATES is FILE[:KEY=VALUE]...,
with the keys {", ".join(DATES_KEYWORDS)}.

\b
  xr-granger age-model cave.csv:d18O dates.csv:sigma=2 -o cave.nc --plot ages.png
""",
)
@click.argument("record")
@click.argument("dates")
@click.option("--n-members", type=int, default=1000, show_default=True, help="Chronologies.")
@click.option("--hiatus", type=float, multiple=True, metavar="DEPTH", help="May be repeated.")
@click.option("--top", type=value, metavar="AGE", help="The age at depth 0, such as '2004 CE'.")
@click.option("--seed", type=click.IntRange(min=0), metavar="N", help="Makes the draw repeatable.")
def age_model(
    record: str,
    dates: str,
    hiatus: Sequence[float],
    output: Path | None,
    plot: Path | None,
    overwrite: bool,
    **keywords: Any,
) -> None:
    core, table = parse_source(record, READER_KEYWORDS), parse_source(dates, DATES_KEYWORDS)
    for source in (core, table):
        if len(source.paths) > 1:
            raise ValueError(f"{source.pattern} matches {len(source.paths)} files. Name one.")
    if table.variable:
        raise ValueError(f"{dates} names a variable. Name columns as in :age={table.variable}.")
    delivery = Delivery(output, plot, overwrite)
    paths = [*core.paths, *table.paths]
    delivery.check(paths)
    on_depth: dict[str, Any] = {**core.keywords, "axis": "depth"}
    samples = open_record(core.paths[0], **on_depth)
    samples = samples[list(core.choose(list(samples), every=True))]
    dated = open_dates(table.paths[0], **table.keywords)
    result = modelled(samples, dated, hiatus=hiatus or None, **keywords)
    result.attrs |= provenance([record, dates], paths)
    delivery.deliver(result, Pool(), in_words, lambda saved: saved.granger.plot())
