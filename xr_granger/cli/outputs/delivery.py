"""From a lazy result to its file, its summary and its figure."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import click
import xarray as xr

from xr_granger.cli.exits import NoResult
from xr_granger.cli.outputs.computing import Pool
from xr_granger.cli.outputs.targets import Target, temporary_folder
from xr_granger.core.extras import require
from xr_granger.core.methods import main_variable
from xr_granger.core.status import Status
from xr_granger.io.formats.netcdf import decoded, open_undecoded

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NETCDF_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")
# Lags that were timedeltas come back as such, and those that were numbers of days stay numbers.
_TIMEDELTAS = xr.coders.CFTimedeltaCoder(decode_via_units=False)


@dataclass(frozen=True)
class Delivery:
    """The files that the user asked for."""

    output: Path | None
    plot: Path | None
    overwrite: bool
    strict: bool = False
    """Whether to fail, and write nothing, if no cell has a result."""

    def check(self, inputs: Sequence[Path] = ()) -> None:
        """Refuse now what could not be written after the work is done."""
        if self.output and self.output.suffix.lower() == ".zarr":
            require("zarr", "io", "Writing Zarr")
        elif self.output and self.output.suffix.lower() not in _NETCDF_SUFFIXES:
            raise ValueError(f"{self.output} names no format. End it in .nc or .zarr.")
        if self.plot:
            backends = require("matplotlib.backend_bases", "plot", "--plot")
            if (
                self.plot.suffix[1:].lower()
                not in backends.FigureCanvasBase.get_supported_filetypes()
            ):
                raise ValueError(f"{self.plot} names no format. End it in .png, .pdf or .svg.")
        for path in filter(None, (self.output, self.plot)):
            Target(path, self.overwrite).check(inputs)

    def deliver(
        self,
        result: xr.Dataset,
        pool: Pool,
        summarise: Callable[[xr.Dataset], str],
        draw: Callable[[xr.Dataset], object],
    ) -> None:
        """Compute the result into a file, from which the summary and the figure are then made."""
        with ExitStack() as stack:
            path = self.output or stack.enter_context(temporary_folder()) / "result.nc"
            with Target(path, self.overwrite).atomic_write() as draft:
                pool.store(result, draft)
                if self.strict:
                    with _reopened(draft) as stored:
                        if _is_empty(stored):
                            raise NoResult(f"Nothing is written.\n{summarise(stored)}")
            stored = stack.enter_context(_reopened(path))
            click.echo(summarise(stored))
            if self.output:
                click.echo(f"\nWrote {self.output}")
            if self.plot:
                with (
                    Target(self.plot, self.overwrite).atomic_write() as draft,
                    _drawn(draw, stored) as figure,
                ):
                    figure.savefig(draft, dpi=150, bbox_inches="tight")
                click.echo(f"Wrote {self.plot}" if self.output else f"\nWrote {self.plot}")


@contextmanager
def _reopened(path: Path) -> Iterator[xr.Dataset]:
    with open_undecoded(path, decode_timedelta=_TIMEDELTAS) as stored:
        yield stored.assign_coords({n: decoded(c.variable) for n, c in stored.coords.items()})


def _is_empty(result: xr.Dataset) -> bool:
    """A curve's status is set as soon as one lag has no fit, so its values count too."""
    if "status" in result and (result["status"] == Status.OK).any():
        return False
    main = result.variables[main_variable(result)]
    return main.dtype.kind != "f" or not main.chunk("auto").notnull().any()


@contextmanager
def _drawn(draw: Callable[[xr.Dataset], object], result: xr.Dataset) -> Iterator["Figure"]:
    from matplotlib import pyplot

    # No window must open, and there may be no display.
    pyplot.switch_backend("agg")
    try:
        draw(result)
    except ValueError as error:
        # The remedy is Python code, which must not be reworded into options.
        raise click.ClickException(f"The result could not be drawn. {error}") from error
    figure = pyplot.gcf()
    try:
        yield figure
    finally:
        pyplot.close(figure)
