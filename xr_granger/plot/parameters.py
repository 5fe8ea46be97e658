"""What all pictures share: the documentation of their parameters, and their footnote."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

import xarray as xr

from xr_granger.engine.keywords import entry
from xr_granger.plot.base.canvas import Drawn, footnote, without_tex
from xr_granger.plot.base.coordinates import literal
from xr_granger.plot.base.view import COMPUTED
from xr_granger.summary.compose import main_caution

_Method = TypeVar("_Method", bound=Callable[..., Any])

_DRAWING = {
    "ax": (
        "Axes or sequence of Axes, optional",
        "Where to draw, by default in a new figure. Pass one for each panel, or a single one for "
        "the first panel alone.",
    ),
    "alpha": (
        "float or None",
        "The level of significance. Cells that pass it are stippled; on lines and in tables, "
        "values that fail are hollow or in brackets. For a ratio the larger peak counts, and the "
        "`verdict` if there is one. None marks nothing.",
    ),
    "fdr": (
        "bool, optional",
        "Whether to adjust the p-values within each panel for the false discovery rate. By "
        "default maps do, and other pictures do not.",
    ),
    "coastlines": (
        "bool, optional",
        "By default they are drawn if cartopy (the `maps` extra) has its coastline file on disk. "
        "True raises if it has not, and says how to fetch it.",
    ),
    "limit": (
        "float, optional",
        "The upper end of the colours. Ratios then start at its inverse, signed values at its "
        "negative, and others at 0.",
    ),
    "transform": (
        "cartopy CRS, optional",
        "The coordinates' own projection. Longitudes and latitudes on cartopy axes need none.",
    ),
    "label": ("str, optional", "A legend entry, to tell results apart on one Axes."),
    "color": ("matplotlib colour, optional", "The colour of the line."),
    "ensemble": (
        "str or list of str, optional",
        "The dims over which to take the median. By default those with names like `member` or "
        "`realization`; pass [] to draw their members one by one.",
    ),
    "band": ("float", "The central share of an ensemble that its band covers."),
}


def _is_lazy(subject: xr.Dataset | xr.DataArray) -> bool:
    arrays = subject.variables.values() if isinstance(subject, xr.Dataset) else [subject.variable]
    return any(array.chunks is not None for array in arrays)


def picture(method: _Method) -> _Method:
    """A drawing method, with its parameters and what it returns added to its docstring."""
    names = [name for name in inspect.signature(method).parameters if name != "self"]
    entries = "\n".join(entry(name, *_DRAWING[name]) for name in names)
    method.__doc__ = (
        f"{inspect.getdoc(method)}\n\nParameters\n----------\n{entries}\n\n"
        "Returns\n-------\nAxes, or an array of them if there are several panels\n"
    )

    @functools.wraps(method)
    def with_caution(self: Any, **keywords: Any) -> Drawn:
        computed: list[xr.Dataset] = []
        token = COMPUTED.set(computed)
        try:
            drawn: Drawn = method(self, **keywords)
        finally:
            COMPUTED.reset(token)
        subject = self._subject
        whole = computed[:1] if _is_lazy(subject) else [subject]
        if whole and (caution := main_caution(whole[0])):
            footnote(drawn, literal(f"Caution: {caution.fact}"), keywords.get("ax") is None)
        return drawn

    return cast("_Method", without_tex()(with_caution))
