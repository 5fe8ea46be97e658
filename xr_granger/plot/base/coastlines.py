"""Coastlines from the Natural Earth files that cartopy has on disk. Nothing is downloaded."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from xr_granger.core.arrays import Array
from xr_granger.core.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_STYLE: dict[str, Any] = {"color": "#333333", "linewidth": 0.6, "zorder": 1.5}
# A map narrower than this many degrees is better served by the finer files.
_REGIONAL = 60
_FETCH = "python -c \"from cartopy.io.shapereader import natural_earth as n; n(name='coastline')\""


def coastline_file(wanted: bool | None, span: float) -> tuple[str, Path] | None:
    """The scale and file that suit ``span`` degrees. Lacking one is an error only if ``wanted``."""
    if wanted is not None and not wanted:
        return None
    try:
        cartopy = require("cartopy", "maps", "Drawing coastlines")
    except ImportError:
        if wanted:
            raise
        return None
    for scale in ("50m", "10m", "110m") if span < _REGIONAL else ("110m", "50m", "10m"):
        for folder in (cartopy.config["pre_existing_data_dir"], cartopy.config["data_dir"]):
            path = Path(folder, "shapefiles/natural_earth/physical", f"ne_{scale}_coastline.shp")
            if path.is_file():
                return scale, path
    if wanted:
        raise FileNotFoundError(f"cartopy has no coastlines yet. Fetch them once with: {_FETCH}")
    return None


def draw_coastlines(ax: "Axes", scale: str, path: Path) -> None:
    """On cartopy's axes, or on plain ones whose units are degrees in any longitude convention."""
    from matplotlib.collections import LineCollection

    if hasattr(ax, "coastlines"):
        ax.coastlines(scale, **_STYLE)
        return
    west, east = sorted(ax.get_xlim())
    turns = range(int((west + 180) // 360), int((east + 180) // 360) + 1)
    shifted = (line + np.array([360 * turn, 0]) for turn in turns for line in _lines(path))
    seen = [line for line in shifted if line[:, 0].max() >= west and line[:, 0].min() <= east]
    ax.add_collection(LineCollection(seen, **_STYLE), autolim=False)


@functools.lru_cache(maxsize=2)
def _lines(path: Path) -> list[Array]:
    from cartopy.io.shapereader import Reader

    reader = Reader(path)
    try:
        shapes = list(reader.geometries())
    finally:
        reader.close()
    return [np.array(line.coords) for shape in shapes for line in getattr(shape, "geoms", [shape])]
