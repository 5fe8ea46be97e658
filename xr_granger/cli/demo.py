"""`xr-granger demo`: `direction` and the ratio on a simulated grid, beside the exact truth."""

import importlib.util
import itertools
from pathlib import Path
from typing import TYPE_CHECKING

import click
import numpy as np
import xarray as xr

from xr_granger.analysis.causality import ratio
from xr_granger.analysis.direction import direction
from xr_granger.cli import options
from xr_granger.cli.outputs.computing import Pool
from xr_granger.cli.outputs.delivery import Delivery
from xr_granger.models import Relaxators
from xr_granger.summary.document import Table

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# One band of cells for each, from left to right. Where it is negative, A drives B.
_COUPLINGS = (-1.5, -0.7, 0.0, 0.7, 1.5)
_ROWS, _BAND_WIDTH = 12, 5
_TAU, _STEP, _MAX_LAG, _SAMPLES = 25, 5, 50, 2000
_VERDICTS = {-1: "A drives B", 0: "undecided", 1: "B drives A"}


@click.command(params=[*options.OUTPUT_OPTIONS, *options.DASK_OPTIONS])
@click.option("--seed", type=click.IntRange(min=0), default=0, help="Draw another simulation.")
def demo(
    output: Path | None,
    plot: Path | None,
    overwrite: bool,
    workers: int | None,
    scheduler: str | None,
    seed: int,
) -> None:
    """Find a known coupling in a simulated grid.

    Each cell holds two noisy records, A and B. On the left A drives B, on the right B drives A,
    and in the middle they are independent. The result goes to xr-granger-demo.nc, with a figure
    if matplotlib is installed. A name that is taken gets a number.
    """
    can_draw = importlib.util.find_spec("matplotlib") is not None
    output = output or _unused_path(Path("xr-granger-demo.nc"), overwrite)
    if plot is None and can_draw:
        plot = _unused_path(output.with_suffix(".png"), overwrite)
    pool, delivery = Pool(workers, scheduler), Delivery(output, plot, overwrite)
    delivery.check()

    grid = _simulated_grid(seed)
    result = ratio(grid.A, grid.B, max_lag=_MAX_LAG, order=1)
    answer = direction(grid.A, grid.B, max_lag=_MAX_LAG)
    result = result.assign(verdict=answer.verdict, probability=answer.probability)
    result = result.assign(coupling=grid.coupling, exact_ratio=grid.exact_ratio)
    delivery.deliver(result.assign_attrs(seed=seed), pool, _summarise, _draw)
    if not can_draw:
        click.echo('For a figure too, run this in the xr_granger folder: pip install ".[plot]"')


def _unused_path(path: Path, overwrite: bool) -> Path:
    numbered = (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))
    return next(
        name for name in itertools.chain([path], numbered) if overwrite or not name.exists()
    )


def _simulated_grid(seed: int) -> xr.Dataset:
    random = np.random.default_rng(seed)
    grid = xr.concat([_band(coupling, random) for coupling in _COUPLINGS], "x")
    grid.time.attrs["units"] = "years"
    return grid.assign_coords(y=range(_ROWS), x=range(grid.sizes["x"]))


def _band(coupling: float, random: np.random.Generator) -> xr.Dataset:
    """Independent cells with one coupling, each drawn only when Dask needs it."""
    model = Relaxators(tau=_TAU, coupling=abs(coupling))
    cells = _ROWS * _BAND_WIDTH
    pairs = model.simulate(_SAMPLES, step=_STEP, n_members=cells, seed=random, chunks=cells)
    effect, cause = (
        xr.Variable(("y", "x", "time"), pairs[name].data.reshape(_ROWS, _BAND_WIDTH, -1))
        for name in ("effect", "cause")
    )
    exact = model.ratio(step=_STEP, max_lag=_MAX_LAG, order=1).ratio.item()
    a, b, exact = (effect, cause, exact) if coupling >= 0 else (cause, effect, 1 / exact)

    def column(value: float, long_name: str) -> xr.Variable:
        return xr.Variable("x", np.full(_BAND_WIDTH, value), {"long_name": long_name, "units": "1"})

    truth = {
        "coupling": column(coupling, "true coupling (positive where B drives A)"),
        "exact_ratio": column(exact, "exact causality ratio"),
    }
    return xr.Dataset({"A": a, "B": b, **truth}, {"time": pairs.time})


def _summarise(result: xr.Dataset) -> str:
    rows = []
    for coupling in _COUPLINGS:
        band = result.isel(x=result.coupling.values == coupling)
        rows.append(
            [
                _truth(coupling),
                f"{abs(coupling):.1f}",
                *(f"{(band.verdict == code).mean().item():.0%}" for code in _VERDICTS),
                f"{band.ratio.median().item():.2f}",
                f"{band.exact_ratio[0].item():.2f}" if coupling else "none",
            ]
        )
    heading = ["truth", "coupling", *_VERDICTS.values(), "median ratio", "exact ratio"]
    return (
        f"Simulated {result.ratio.size} cells, each with two records of {_SAMPLES} samples,\n"
        "and ran A.granger.direction(B) and A.granger.ratio(B) under Dask.\n\n"
        f"{Table(heading, rows)}\n\n"
        "The shares are the verdicts of `direction`, each of which needs a probability of 90%.\n"
        "A ratio above 1 points from B to A, but without coupling it is only noise."
    )


def _draw(result: xr.Dataset) -> None:
    from matplotlib import pyplot

    _, (upper, lower) = pyplot.subplots(2, figsize=(8, 7), layout="constrained")
    answer = ["verdict", "probability"]
    result[[*answer, "status"]].assign_attrs(method="direction").granger.plot(ax=upper)
    result.drop_vars(answer).ratio.assign_attrs(result.attrs).granger.plot(ax=lower)
    for ax in (upper, lower):
        _mark_bands(ax, result, with_ratio=ax is lower)


def _mark_bands(ax: "Axes", result: xr.Dataset, with_ratio: bool) -> None:
    bands = [band for _, band in result.groupby("coupling")]
    labels = [
        _truth(coupling)
        + (f"\n{band.exact_ratio[0].item():.2f}" if coupling and with_ratio else "")
        for coupling, band in zip(_COUPLINGS, bands, strict=True)
    ]
    ax.set_xticks([band.x.mean().item() for band in bands], labels)
    ax.set(xlabel="the truth" + ", and the exact ratio" * with_ratio, ylabel="", yticks=[])
    for band in bands[1:]:
        ax.axvline(band.x[0].item() - 0.5, color="black", linewidth=0.8)


def _truth(coupling: float) -> str:
    return _VERDICTS[int(np.sign(coupling))] if coupling else "uncoupled"
