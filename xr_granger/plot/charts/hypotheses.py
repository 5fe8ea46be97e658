"""Results of `direction`: how probable each kind of coupling is, and the verdicts."""

from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xr_granger.core.results import DIRECTIONS, VERDICTS
from xr_granger.plot.base import canvas, palette, wording
from xr_granger.plot.base.canvas import Drawn, Panels
from xr_granger.plot.base.coordinates import edges, is_named, positions, set_ticks
from xr_granger.plot.base.legends import key, legend
from xr_granger.plot.base.marks import Marks
from xr_granger.plot.base.view import View
from xr_granger.plot.charts import maps
from xr_granger.plot.charts.lines import lines
from xr_granger.summary.layout import in_most

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_COLOURS = palette.DIRECTION_COLOURS | {"mutual": "#a6d5bd", "none": "#f0e6c8"}
# Forward grows from the floor and backward from the ceiling, so both are easy to read off.
_STACKED = ("forward", "mutual", "none", "backward")
_SYMBOLS = {"forward": "^", "backward": "v", "undecided": "o"}
# The classes of a verdict map, numbered from -1 so that the first three are the verdicts.
_CLASSES = ("backward", "undecided", "forward", "mutual", "none")


def one_pair(view: View, ax: Panels) -> Drawn:
    """The four probabilities beside the posterior of the lag, and any chronologies' weights."""
    view = view.ready(0)
    extras = [name for name in ("lag_probability", "member_weight") if name in view.data]
    extras = [name for name in extras if set(view.data[name].dims) - {"direction"}]
    axes = canvas.panels(ax, 1, 1 + len(extras), (4.9 + 3.6 * len(extras), 3.3))
    _bars(view, axes[0])
    for name, panel in zip(extras, axes[1:], strict=False):
        (_lag_posterior if name == "lag_probability" else member_weights)(view, panel)
    return canvas.drawn(axes)


def member_weights(view: View, ax: Panels) -> Drawn:
    """The weight of each chronology of an age ensemble, beside the equal share it started with."""
    view = view.of("member_weight", source="direction on an age ensemble")
    cells = view.data.status.dims if "status" in view.data else view.free
    members = [dim for dim in view.values.dims if dim not in cells]
    view = replace(view, members=tuple(members)).ready(0)
    weights = view.values.stack(_=members) if len(members) > 1 else view.values
    coord = weights[members[0]] if len(members) == 1 else xr.DataArray(np.arange(weights.size))
    (panel,) = canvas.panels(ax)
    panel.vlines(
        positions(coord), 0, weights.values, palette.INK, lw=np.clip(120 / coord.size, 1, 6)
    )
    panel.axhline(1 / coord.size, color=palette.GUIDE, linestyle="--", lw=1, label="equal weights")
    canvas.open_frame(panel)
    panel.locator_params("x", integer=True)
    set_ticks(panel, "x", coord)
    panel.set(xlabel="chronology", ylabel="posterior weight", ylim=(0, None))
    squares = float((weights**2).sum())
    count = f"in effect {1 / squares:.3g} of {coord.size} chronologies" if squares else "no weights"
    canvas.heading(panel, count)
    legend(panel)
    return panel


def along_a_dim(view: View, ax: Panels) -> Drawn:
    """Stacked probabilities under a row of verdicts, through the windows or any other dim."""
    view = view.ready(1)
    if not view.free:
        view = _members_in_rank(view)
    (along,) = view.free
    if not is_named(view.data[along]):
        view = replace(view, data=view.data.sortby(view.data[along]))
    (panel,) = canvas.panels(ax, size=(7.6, 3.6 if "probability" in view.data else 1.8))
    stack(view, panel, along)
    key(panel, {_spelled(view, words): handle for words, handle in stack_entries(panel).items()})
    return panel


def stack_entries(ax: "Axes") -> dict[str, Any]:
    """What the key of a `stack` lists, from the top down."""
    handles, labels = ax.get_legend_handles_labels()
    return dict(zip(labels[::-1], handles[::-1], strict=True))


def stack(view: View, ax: "Axes", along: Hashable) -> None:
    """The body of `along_a_dim`, without its key."""
    coord = view.data[along]
    ax.set(ylim=(1, 1.12), yticks=[])
    if "probability" in view.data:
        style: dict[str, Any] = {"color": palette.INK, "lw": 0.7, "ls": "--"}
        ax.axhline(_level(view), label=f"{_level(view):g}, from either end", **style)
        ax.axhline(1 - _level(view), **style)
        shares, floor = _probabilities(view), np.zeros(coord.size)
        for name in (name for name in _STACKED if name in shares.hypothesis):
            top = floor + shares.sel(hypothesis=name).values
            ax.stairs(top, edges(coord), baseline=floor, fill=True, fc=_COLOURS[name], label=name)
            floor = top
        ax.set(
            ylim=(0, 1.12), yticks=[0, 0.5, 1], ylabel="mean " * view.is_ensemble + "probability"
        )
        ax.spines["left"].set_bounds(0, 1)
    note = ""
    if "verdict" in view.data:
        verdicts = _verdicts(view)
        size = np.clip(300 / coord.size, 2, 6)
        for code, word in VERDICTS.items():
            if (x := positions(coord)[verdicts.values == code]).size:
                colour = palette.VERDICT_COLOURS[word]
                dot: dict[str, Any] = {
                    "color": colour,
                    "mfc": colour if code else "white",
                    "ms": size,
                }
                ax.plot(x, np.full(x.size, 1.06), _SYMBOLS[word], label=f"verdict {word}", **dot)
        note = wording.tally(verdicts)
    ax.set(xlim=edges(coord)[[0, -1]], xlabel=wording.caption(coord))
    canvas.open_frame(ax)
    set_ticks(ax, "x", coord)
    canvas.heading(ax, wording.title(view), note)


def verdict_map(view: View, ax: Panels, **geography: Any) -> Drawn:
    """Each cell's verdict. Undecided cells that are surely mutual or uncoupled say so."""
    from matplotlib.colors import ListedColormap, Normalize
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    view, note = maps.fitting(view.of("verdict", source="direction or significance"))
    classes = _verdicts(view)
    dashes = _opposite(view, classes)
    names = {name: name for name in ("forward", "backward", "undecided")}
    if "probability" in view.data:
        shares = _probabilities(view)
        for name in (name for name in ("mutual", "none") if name in shares.hypothesis):
            sure = (classes == 0) & (shares.sel(hypothesis=name, drop=True) >= _level(view))
            if sure.any():
                classes = classes.where(~sure, _CLASSES.index(name) - 1)
                names[name] = f"undecided:\nP({name}) ≥ {_level(view):g}"
    shades = _COLOURS | {"undecided": "white"}
    colours = {"cmap": ListedColormap([shades[c] for c in _CLASSES]), "norm": Normalize(-1.5, 3.5)}
    painted = View(classes.to_dataset(name="verdict").assign_attrs(view.data.attrs), "verdict")
    one_map = not maps.layers(painted)

    def decided(part: View) -> str:
        return "" if one_map else wording.tally(part.values.where(abs(part.values) == 1))

    options = {"note": note, "remark": decided, "size": (7.6, 4.2), **geography}
    axes, _ = maps.paint(painted, ax, colours, dashes, **options)
    entries = {}
    for name, words in names.items():
        count = f" ({int((classes == _CLASSES.index(name) - 1).sum())})"
        entries[_spelled(view, words, count * one_map)] = shades[name]
    if classes.isnull().any():
        entries["no result"] = palette.MISSING
    handles: dict[str, Any] = {
        words: Patch(fc=shade, ec=palette.GUIDE, lw=0.5) for words, shade in entries.items()
    }
    if dashes and dashes.passed.any():
        handles[dashes.for_passed] = Line2D([], [], color=palette.INK, marker="_", ls="none")
    beside = max(axes, key=lambda panel: round(panel.get_position(original=True).x1, 3))
    key(beside, handles, title="median " * view.is_ensemble + "verdict" + " (cells)" * one_map)
    return canvas.drawn(axes)


def _opposite(view: View, verdicts: xr.DataArray) -> Marks | None:
    """The cells with a verdict in which the records vary oppositely."""
    if "sign" not in view.data or view.data["sign"].sizes.get("direction") != 2:
        return None
    ahead, back = (view.data["sign"].sel(direction=way, drop=True) for way in DIRECTIONS)
    agrees = (view.data.verdict == verdicts) & (verdicts != 0)
    negative = in_most(ahead.where(verdicts > 0, back) < 0, agrees, view.members)
    return Marks(negative, ~negative, "vary oppositely", "", are_dashes=True)


def _spelled(view: View, words: str, count: str = "") -> str:
    """A key's entry, with the records' names if it is a direction."""
    return words + count + (f"\n{wording.claim(view, words)}" if words in DIRECTIONS else "")


def _level(view: View) -> float:
    return float(view.data.attrs.get("level", 0.9))


def _probabilities(view: View) -> xr.DataArray:
    """Means over an ensemble, because medians would not add up to 1."""
    shares = view.data.probability
    mean: xr.DataArray = shares.mean([dim for dim in view.members if dim in shares.dims])
    return mean


def _verdicts(view: View) -> xr.DataArray:
    """NaN where there is no result. An ensemble needs a majority."""
    verdicts = view.data.verdict.astype(float)
    if "status" in view.data:
        verdicts = verdicts.where(view.data.status == 0)
    typical = view.median(verdicts)
    return typical.where(abs(typical) != 0.5, 0)


def _members_in_rank(view: View) -> View:
    """An ensemble's members along one dim, from the most surely forward to the most backward."""
    data = view.data.stack(rank=view.members, create_index=False)
    lean = data.probability.isel(hypothesis=0) if "probability" in data else data.verdict
    data = data.isel(rank=np.argsort(-lean.values, kind="stable"))
    rank = xr.Variable("rank", 1 + np.arange(lean.size), {"long_name": "members, ranked"})
    return replace(view, data=data.assign_coords(rank=rank), members=())


def _bars(view: View, ax: "Axes") -> None:
    names = [str(name) for name in view.data.hypothesis.values]
    shares = view.values.values
    colours = [_COLOURS[name] for name in names]
    bars = ax.barh(
        range(len(names)), np.nan_to_num(shares), 0.62, color=colours, ec=palette.GUIDE, lw=0.4
    )
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
    ax.bar_label(bars, [*map(wording.chance, shares)], padding=3, fontsize="small", bbox=backing)
    ax.axvline(_level(view), color=palette.INK, linewidth=0.8, linestyle="--")
    words = {"mutual": "mutual, or a\ncommon driver", "none": "no coupling"}
    ax.set_yticks(range(len(names)), [words.get(n) or wording.claim(view, n) for n in names])
    ax.set(xlim=(0, 1.18), ylim=(len(names) - 0.5, -0.5), xticks=[0, 0.25, 0.5, 0.75, 1])
    ax.set_xlabel(f"probability (a verdict needs {_level(view):g})")
    ax.tick_params("y", length=0)
    ax.spines["bottom"].set_bounds(0, 1)
    canvas.open_frame(ax)
    canvas.heading(ax, ", ".join([_finding(view), *wording.places(view)]))


def _finding(view: View) -> str:
    if view.values.isnull().all():
        return "no result" + wording.why_missing(view)
    if "verdict" not in view.data:
        return wording.arrow(view)
    verdict = VERDICTS[int(view.data.verdict)]
    relation = wording.relation(view.towards(verdict)) if verdict in DIRECTIONS else ""
    return f"verdict {verdict}" + (relation and f", {relation}")


def _lag_posterior(view: View, ax: "Axes") -> None:
    """Each curve sums to 1 however unlikely its direction, so one that is ruled out is pale."""
    shares = {way: float(view.values.sel(hypothesis=way)) for way in DIRECTIONS}
    pale = [way for way in DIRECTIONS if shares[way] < 1 - _level(view)]
    lines(replace(view, name="lag_probability"), ax, pale=pale)
    canvas.heading(ax, "lag by direction" + " (pale: unlikely)" * bool(pale))
