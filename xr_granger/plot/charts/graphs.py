"""The network of one cell as a graph."""

import textwrap
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from xr_granger.core.arrays import Array
from xr_granger.plot.base import canvas, palette, wording
from xr_granger.plot.base.canvas import Drawn, Panels
from xr_granger.plot.base.coordinates import as_text, literal
from xr_granger.plot.base.legends import key
from xr_granger.plot.base.view import PAIR, View
from xr_granger.plot.charts.links import LINK, found, with_link_dims

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.text import Text

MOST_NODES = 16
_FEW_NODES, _MOST_LAGS_NAMED = 6, 3
_WRAPPER = textwrap.TextWrapper(
    11, break_long_words=False, expand_tabs=False, replace_whitespace=False
)
_SIGNS = {1: "positive", -1: "negative"}
_COLOURS = {1: "#b2182b", -1: "#2166ac"}
# Where along its arrow a label may stand, the best place first.
_STATIONS = np.array([0.5, 0.56, 0.44, 0.62, 0.38, 0.68, 0.32])
# In radii of the circle: around a label, between the arrows of a pair, and from the nodes passed.
_CLEARANCE, _SPACING, _MARGIN = 0.14, 0.16, 0.19
_SHORT = 0.8


class _Arrow(NamedTuple):
    """The links of one sign from one record to another, or those at lag 0 between the two."""

    driver: str
    response: str
    lags: Array
    """The strongest first."""
    strength: float
    bend: float = 0

    @property
    def directed(self) -> bool:
        return bool(self.lags[0] != 0)


def graph(view: View, ax: Panels) -> Drawn:
    """Records on a circle, and arrows labelled by lag, coloured by sign and sized by strength."""
    view = with_link_dims(view.of("link", source="network").of("strength", source="network"))
    view = view.ready(0, LINK)
    names = list(dict.fromkeys(str(name) for dim in PAIR for name in view.data[dim].values))
    angles = np.pi / 2 + np.pi / len(names) - 2 * np.pi * np.arange(len(names)) / len(names)
    reach = 1.6 if len(names) > _FEW_NODES else 1.35
    bottom, top = np.sin(angles).min() - 0.35, np.sin(angles).max() + 0.35
    radius = float(np.clip(1.1 + 0.11 * len(names), 1.5, 6))
    size = (2 * reach * radius + 1.7, max((top - bottom) * radius + 0.6, 2.4))
    (panel,) = canvas.panels(ax, size=size)
    places = dict(zip(names, np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))
    nodes = {name: _node(panel, name, place) for name, place in places.items()}

    arrows = _arrows(view)
    between = _fanned([arrow for arrow in arrows if arrow.driver != arrow.response], places)
    for arrow in between:
        _draw_arrow(panel, arrow, nodes[arrow.driver], nodes[arrow.response])
    for arrow, (x, y) in zip(between, _label_spots(between, places), strict=True):
        if arrow.directed:
            backing = {"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none"}
            style: dict[str, Any] = {"ha": "center", "va": "center", "bbox": backing, "zorder": 4}
            panel.text(x, y, _lag_text(arrow.lags), color=_colour(arrow), size="small", **style)
    for name, node in nodes.items():
        if own := [a.lags for a in arrows if a.driver == a.response == name]:
            _own_past(panel, node, np.concatenate(own), crowded=len(names) > _FEW_NODES)

    panel.set(xlim=(-reach, reach), ylim=(bottom, top), aspect="equal")
    panel.set_axis_off()
    canvas.heading(panel, _title(view, bool(between)))
    _key(panel, between, wording.with_unit("lag", view.data.lag))
    return panel


def _arrows(view: View) -> list[_Arrow]:
    strengths = view.median().where(found(view)).transpose(*LINK).values
    drivers, responses, lags = (view.data[dim].values for dim in LINK)
    arrows: list[_Arrow] = []
    undirected = set()
    for (row, driver), (column, response) in product(enumerate(drivers), enumerate(responses)):
        values = strengths[row, column]
        ranked = np.argsort(-abs(values))[: np.isfinite(values).sum()]
        ends = str(driver), str(response)
        if (at_once := ranked[lags[ranked] == 0]).size and frozenset(ends) not in undirected:
            undirected.add(frozenset(ends))
            arrows.append(_Arrow(*ends, lags[at_once], values[at_once[0]]))
        lagged = ranked[lags[ranked] != 0]
        for sign in dict.fromkeys(values[lagged] > 0):
            alike = lagged[(values[lagged] > 0) == sign]
            arrows.append(_Arrow(*ends, lags[alike], values[alike[0]]))
    return arrows


def _fanned(arrows: list[_Arrow], places: dict[str, Array]) -> list[_Arrow]:
    """Bent so that the arrows of a pair lie side by side, and pass inside the nodes between."""
    neighbours = 2 * np.sin(np.pi / len(places))
    bent = []
    for pair in dict.fromkeys(frozenset(arrow[:2]) for arrow in arrows):
        first, second = sorted(pair)
        # One way, then lag 0, then the other way.
        fan = [arrow for arrow in arrows if set(arrow[:2]) == pair]
        fan.sort(key=lambda arrow: arrow.directed * (1 if arrow.driver == first else -1))
        chord, middle = places[second] - places[first], (places[first] + places[second]) / 2
        length = np.hypot(*chord)
        sags = min(_SPACING, length / 4) * (np.arange(len(fan)) - (len(fan) - 1) / 2)
        if length > 1.01 * neighbours:
            inward = -np.sign(middle @ _right_of(chord))
            sags += inward * max(np.hypot(*middle) + sags.max() + _MARGIN - 1, 0)
        for arrow, sag in zip(fan, sags, strict=True):
            bent.append(arrow._replace(bend=(2 if arrow.driver == first else -2) * sag / length))
    return bent


def _right_of(chord: Array) -> Array:
    return np.array([chord[1], -chord[0]])


def _node(ax: "Axes", name: str, place: Array) -> "Text":
    box = {
        "boxstyle": "round,pad=0.55",
        "facecolor": "#f4f4f4",
        "edgecolor": palette.INK,
        "lw": 0.8,
    }
    # The tabs let a long name break after an underscore.
    rows = _WRAPPER.wrap(name.replace("\t", " ").replace("_", "_\t"))
    text = literal("\n".join(rows).replace("\t", ""))
    # Drawn before the arrows, which end at the box as it was last laid out.
    return ax.text(place[0], place[1], text, ha="center", va="center", bbox=box, zorder=2)


def _own_past(ax: "Axes", node: "Text", lags: Array, crowded: bool) -> None:
    """Written outside the circle, where no arrow runs."""
    x, y = node.get_position()
    right, up = (int(np.sign(x)), 0) if crowded and abs(x) > 0.8 else (0, 1 if y > -1e-9 else -1)
    ax.annotate(
        ("own past:\n" if right else "own past: ") + _lag_text(lags),
        (0.5 + right / 2, 0.5 + up / 2),
        (9 * right, 8 * up),
        xycoords=node,
        textcoords="offset points",
        ha=("right", "center", "left")[right + 1],
        va=("top", "center", "bottom")[up + 1],
        fontsize="x-small",
        color="#555555",
    )


def _colour(arrow: _Arrow) -> str:
    return _COLOURS[1 if arrow.strength > 0 else -1]


def _width(strength: float) -> float:
    """In points, on one scale for all graphs, so that they can be compared."""
    return 0.5 + 7 * abs(strength)


def _draw_arrow(ax: "Axes", arrow: _Arrow, tail: "Text", head: "Text") -> None:
    from matplotlib.patches import FancyArrowPatch

    width = _width(arrow.strength)
    patch = FancyArrowPatch(
        tail.get_position(),
        head.get_position(),
        arrowstyle="-|>" if arrow.directed else "-",
        connectionstyle=f"arc3,rad={arrow.bend}",
        patchA=tail.get_bbox_patch(),
        patchB=head.get_bbox_patch(),
        shrinkA=3,
        shrinkB=3,
        mutation_scale=11 + 1.5 * width,
        linewidth=width,
        linestyle="-" if arrow.directed else (0, (2, 1)),
        color=_colour(arrow),
        capstyle="butt",
        joinstyle="miter",
        zorder=3,
    )
    ax.add_patch(patch)


def _label_spots(arrows: list[_Arrow], places: dict[str, Array]) -> list[Array]:
    """A point on each arrow that is clear of the other arrows and of the labels before it."""

    def along(arrow: _Arrow, shares: Array) -> Array:
        start, end, t = places[arrow.driver], places[arrow.response], shares[:, None]
        # The quadratic curve of matplotlib's "arc3".
        control = (start + end) / 2 + arrow.bend * _right_of(end - start)
        return np.asarray((1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end)

    def room(points: Array, obstacles: list[Array]) -> Array:
        others = np.vstack([np.empty((0, 2)), *obstacles])
        distances = np.linalg.norm(points[:, None] - others, axis=-1)
        return np.asarray(distances.min(axis=1, initial=_CLEARANCE))

    curves = [along(arrow, np.linspace(0, 1, 40)) for arrow in arrows]
    spots: list[Array] = []
    for index, arrow in enumerate(arrows):
        chord = places[arrow.response] - places[arrow.driver]
        points = along(arrow, _STATIONS)
        if (length := np.hypot(*chord)) < _SHORT:
            # A label on the arrow would hide most of it. A straight one has room outside.
            side = np.sign(arrow.bend or points[0] @ _right_of(chord))
            points = points[:1] + 0.07 * side * _right_of(chord) / length
        score = room(points, curves[:index] + curves[index + 1 :]) + 2 * room(points, spots)
        spots.append(points[score.argmax()])
    return spots


def _lag_text(lags: Array) -> str:
    named = ", ".join(as_text(float(f"{lag:.4g}")) for lag in sorted(lags[:_MOST_LAGS_NAMED]))
    return named + ", …" * (len(lags) > _MOST_LAGS_NAMED)


def _title(view: View, any_links: bool) -> str:
    if view.values.isnull().all():
        words = "no result" + wording.why_missing(view)
    else:
        words = "direct links" if any_links else "no direct links"
        if "alpha" in view.data.attrs:
            words += f" at a false discovery rate of {view.data.attrs['alpha']:g}"
        words += f" in most of {view.n_members} members" * view.is_ensemble
    return ", ".join([words, *wording.places(view)])


def _key(ax: "Axes", arrows: list[_Arrow], numbers: str) -> None:
    from matplotlib.lines import Line2D

    def stroke(colour: str, width: float, style: Any = "-") -> Line2D:
        return Line2D([], [], color=colour, lw=width, linestyle=style, solid_capstyle="butt")

    entries = {}
    if arrows:
        entries = {words: stroke(_COLOURS[sign], 2.5) for sign, words in _SIGNS.items()}
        for size in (0.1, 0.3, 0.6):
            entries[f"|partial r| = {size}"] = stroke(palette.GUIDE, _width(size))
    if not all(arrow.directed for arrow in arrows):
        entries["lag 0: no direction"] = stroke(palette.GUIDE, 2, (0, (2, 1)))
    key(ax, entries | {numbers: Line2D([], [], color=palette.INK, marker="$1$", ms=7, mew=0, lw=0)})
