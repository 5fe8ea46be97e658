"""`xr-granger demo`: `direction` on a simulated grid, beside the truth."""

import importlib.util
import itertools
from pathlib import Path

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
    if matplotlib is installed. The file also holds the causality ratio and its exact value. A name
    that is taken gets a number.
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
    rows = [
        [_truth(coupling), *(f"{(band.verdict == code).mean().item():.0%}" for code in _VERDICTS)]
        for coupling, band in _bands(result)
    ]
    return (
        f"Simulated {result.verdict.size} cells, each with two records of {_SAMPLES} samples,\n"
        "and ran A.granger.direction(B) under Dask. Its verdicts, by what is true in the cell:\n\n"
        f"{Table(['truth', *_VERDICTS.values()], rows)}\n\n"
        "A verdict needs a probability of 90%. Weak or absent coupling leaves cells undecided."
    )


def _draw(result: xr.Dataset) -> None:
    from matplotlib import pyplot

    _, ax = pyplot.subplots(figsize=(8.5, 4), layout="constrained")
    result[["verdict", "probability", "status"]].assign_attrs(method="direction").granger.plot(
        ax=ax
    )
    bands = _bands(result)
    labels = [_truth(coupling).replace(", ", ",\n") for coupling, _ in bands]
    ax.set_xticks([band.x.mean().item() for _, band in bands], labels)
    ax.set(title="The verdict in each cell", xlabel="the truth", ylabel="", yticks=[])
    for _, band in bands[1:]:
        ax.axvline(band.x[0].item() - 0.5, color="black", linewidth=0.8)


def _bands(result: xr.Dataset) -> list[tuple[float, xr.Dataset]]:
    return [(value, result.isel(x=result.coupling.values == value)) for value in _COUPLINGS]


def _truth(coupling: float) -> str:
    strength = "strongly" if abs(coupling) > 1 else "weakly"
    return f"{_VERDICTS[int(np.sign(coupling))]}, {strength}" if coupling else "uncoupled"
