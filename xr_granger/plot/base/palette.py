"""What each colour means, and the colours of each scale."""

from typing import Any

import numpy as np
import xarray as xr

from xr_granger.core.arrays import Array
from xr_granger.core.quantities import Scale
from xr_granger.plot.base.coordinates import is_named

# Okabe and Ito's colours, which stay distinct under every common colour blindness.
DISTINCT = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000", "#f0e442")
DIRECTION_COLOURS = {"forward": DISTINCT[0], "backward": DISTINCT[1]}
INK, GUIDE, MISSING = "#262626", "#999999", "#d4d4d4"
CAUTION = "#8a3b00"
VERDICT_COLOURS = DIRECTION_COLOURS | {"undecided": GUIDE}

_BACKWARD_TO_FORWARD = ("#a84300", "#ee9a56", "#fbfbfb", "#6db3dc", "#08609c")


def of_direction(direction: str | None) -> str:
    return DIRECTION_COLOURS.get(direction or "", INK)


def colours_along(coord: xr.DataArray) -> list[Any]:
    """Distinct colours for names, and a ramp for labels that have an order."""
    from matplotlib import colormaps

    if is_named(coord) and coord.size <= len(DISTINCT):
        return list(DISTINCT[: coord.size])
    return list(map(tuple, colormaps["viridis"](np.linspace(0, 0.85, coord.size))))


def ink_on(colours: Array) -> Array:
    """For each RGBA colour, the one of black and white that shows on it."""
    return np.where(colours[..., :3] @ [0.3, 0.59, 0.11] < 0.5, "white", INK)


def colouring(scale: Scale, values: Array, limit: float | None = None) -> dict[str, Any]:
    """The `norm` and `cmap` for a variable. A few extreme cells do not set the range."""
    from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize

    least = 1 if scale is Scale.RATIO else 0
    if limit is not None and not least < limit < np.inf:
        raise ValueError(f"limit={limit!r} cannot end the colours. Pass a number above {least}.")
    diverging = LinearSegmentedColormap.from_list("direction", _BACKWARD_TO_FORWARD)
    finite = values[np.isfinite(values)].astype(float)
    if scale is Scale.RATIO:
        sizes = abs(np.log(finite[finite > 0]))
        reach = np.quantile(sizes, 0.98, method="higher") if sizes.size else 0
        top = limit or max(float(np.exp(reach)), 1.25)
        return {"norm": LogNorm(1 / top, top), "cmap": diverging}
    if scale is Scale.PROBABILITY:
        return {"norm": Normalize(0, limit or 1), "cmap": "Purples"}
    top = limit or float(abs(finite).max(initial=0)) or 1.0
    if scale.is_centred_on_zero:
        return {
            "norm": Normalize(-top, top),
            "cmap": "RdBu_r" if scale is Scale.SIGNED else diverging,
        }
    return {"norm": Normalize(0, top), "cmap": "YlGnBu"}


def with_missing(cmap: Any) -> Any:
    """Colours that show a missing value, for markers that have no grey ground behind them."""
    from matplotlib import colormaps

    return colormaps.get_cmap(cmap).with_extremes(bad=MISSING)


def paintable(scale: Scale, values: Array) -> Array:
    """Ratios of 0 and infinity are the extremes of the scale, and must not pass for missing."""
    return np.clip(values, 1e-30, 1e30) if scale is Scale.RATIO else values
