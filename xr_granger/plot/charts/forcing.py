"""Results of `forced_response`: the record with its forced part, and the response to a pulse."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from xr_granger.engine.units import gain_unit, with_own_units
from xr_granger.plot import dispatch
from xr_granger.plot.base import canvas, palette, wording
from xr_granger.plot.base.canvas import Drawn, Panels
from xr_granger.plot.base.coordinates import positions, set_ticks
from xr_granger.plot.base.legends import legend, listed
from xr_granger.plot.base.view import View

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DRIVERS = 4


def response(view: View, ax: Panels) -> Drawn:
    """In full for one record and a few drivers, and otherwise the gain along the dims."""
    few = view.free == ["driver"] and view.data.sizes["driver"] <= _MOST_DRIVERS
    if (
        "pulse" not in view.data
        or "lag" not in view.data.dims
        or view.is_ensemble
        or (view.free and not few)
    ):
        # Gains in different units cannot share an axis.
        mixed = any(
            view.data[name].ndim for name in view.data.coords if str(name).endswith("_units")
        )
        return dispatch.by_dims(
            replace(view, name="explained") if mixed and "explained" in view.data else view, ax
        )

    view = view.ready(1)
    parts = [replace(one, data=with_own_units(one.data)) for one in view.each("driver")]
    shown = "fitted" in view.data and "observed" in view.data and "time" in view.data.dims
    axes = _panels(ax, len(parts), shown)
    colours = palette.DISTINCT[: len(parts)]
    if shown:
        _record(view, parts, colours, axes[0])
    for one, colour, panel in zip(parts, colours, axes[shown:], strict=False):
        _pulse(one, colour, panel)
    return canvas.drawn(axes)


def _panels(ax: Panels, count: int, with_record: bool) -> list["Axes"]:
    width = max(6.4, 3.4 * count)
    if ax is not None or not with_record:
        return canvas.panels(ax, 1, count + with_record, (width, 3.6))
    layout: Any = [[-1] * count, list(range(count))]
    return list(canvas.new_figure((width, 5.8)).subplot_mosaic(layout).values())


def _record(view: View, parts: list[View], colours: tuple[str, ...], ax: "Axes") -> None:
    # Drivers that were fitted one by one may each have had a grid of their own.
    parts = [_on_own_times(one) for one in parts] if len(parts) > 1 else parts
    first = parts[0].data
    times, observed = positions(first.time), first.observed
    name = wording.record_name(view, "response")
    ax.plot(times, observed, color=palette.GUIDE, linewidth=0.7, label=listed(name))
    level = float(observed.mean()) if observed.count() else 0.0
    for one, colour in zip(parts, colours, strict=True):
        share = float(one.data.get("explained", np.nan))
        label = f"forced by {wording.record_name(one, 'driver')}"
        label += f" ({100 * share:.2g}%)" * bool(np.isfinite(share))
        ax.plot(
            positions(one.data.time),
            level + one.data.fitted,
            color=colour,
            linewidth=1.2,
            label=label,
        )
    canvas.open_frame(ax)
    if first.time.dtype.kind == "f":
        # Ages have many digits.
        ax.locator_params("x", nbins=6)
    set_ticks(ax, "x", first.time)
    ax.set_xlabel(wording.caption(first.time))
    ax.set_ylabel(wording.with_unit(first.attrs.get("response", "response"), observed))
    canvas.heading(ax, ", ".join([f"{name} and its forced part", *wording.places(view)]))
    legend(ax, ncols=min(len(parts) + 1, 4))


def _on_own_times(view: View) -> View:
    known = view.data.observed.notnull().values
    has_gaps_only = (known[1:] & known[:-1]).any() or not known.any()
    return view if has_gaps_only else replace(view, data=view.data.isel(time=known))


def _pulse(view: View, colour: str, ax: "Axes") -> None:
    pulse, data = replace(view, name="pulse"), view.data
    lags = positions(data.lag)
    ax.plot(lags, pulse.values, color=colour)
    if interval := pulse.interval():
        low, high, words = interval
        ax.fill_between(lags, low, high, color=colour, alpha=0.18, linewidth=0, label=words)
    canvas.open_frame(ax)
    canvas.guide(ax, "y", 0)
    canvas.zero_lag(ax, "x", data.lag)
    set_ticks(ax, "x", data.lag)
    size = f"1 {data.attrs.get('driver_units', '')}".strip()
    words = wording.with_unit(f"time since a pulse of {size}", data.lag, 99)
    ax.set_xlabel(canvas.fitted(ax, words))
    like = pulse.values.assign_attrs(units=data.attrs.get("response_units", ""))
    ax.set_ylabel(wording.with_unit("response", like, 30))
    notes = []
    if view.values.notnull():
        gain = view.values.assign_attrs(units=gain_unit(data))
        notes.append(f"gain {wording.amount(float(gain), gain)}")
        notes += [wording.p_text(float(data.p_value))] if "p_value" in data else []
    words = "\n" + ", ".join(notes) if notes else wording.why_missing(view)
    canvas.heading(ax, wording.title(view) + words)
    legend(ax)
