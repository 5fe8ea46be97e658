"""A result's default figure, with the median over the dims for which it has no room."""

from collections.abc import Hashable
from contextlib import suppress
from math import prod

import numpy as np
import xarray as xr

from xr_granger.cli.inputs.selecting import MEMBER_NAME
from xr_granger.core.areas import longitude_and_latitude
from xr_granger.core.methods import Method

Pooled = list[Hashable] | None
"""None leaves it to the plot, which pools members."""

_MOST_MAPS = 12


def draw(statement: Method, result: xr.Dataset, fdr: bool | None) -> None:
    """The fullest picture that the method has."""
    *fuller, plainest = _poolings(statement, result)
    for pooled in fuller:
        # Not every method has a row of maps.
        with suppress(ValueError):
            return _draw(result, pooled, fdr)
    return _draw(result, plainest, fdr)


def _poolings(statement: Method, result: xr.Dataset) -> list[Pooled]:
    """The dims that could be pooled, from the fewest to all that one panel cannot show."""
    sizes = result["status" if "status" in result else statement.main[0]].sizes
    cells = [dim for dim, size in sizes.items() if size > 1 and dim not in ("window", "lag")]
    windows: list[Hashable] = ["window"] if result.sizes.get("window", 1) > 1 else []
    if statement.one_cell_per_figure:
        return [[*cells, *windows] or None]
    places = longitude_and_latitude(result, cells)
    mapped = {dim for name in places for dim in result[name].dims} if all(places) else cells[-2:]
    others = [dim for dim in cells if dim not in mapped]
    if windows and len(cells) < 2 and "lag" not in result.dims:
        return [None]
    members = [dim for dim in others if MEMBER_NAME.fullmatch(str(dim))]
    in_a_row = others == members and not windows and prod(sizes[d] for d in others) <= _MOST_MAPS
    poolings: list[Pooled] = [[]] if members and in_a_row else []
    poolings += [dims or None for dims in (members, others, cells if windows else others)]
    return [pooled for n, pooled in enumerate(poolings) if pooled not in poolings[:n]]


def _draw(result: xr.Dataset, pooled: Pooled, fdr: bool | None) -> None:
    choices = {} if fdr is None else {"fdr": fdr}
    axes = np.ravel(result.granger.plot(ensemble=pooled, **choices))
    if pooled:
        figure = axes[0].figure
        median = f"The median over {' and '.join(map(str, pooled))}"
        figure.suptitle(
            f"{median}\n{figure.get_suptitle()}".strip(), parse_math=False, size="medium"
        )
