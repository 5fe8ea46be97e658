"""What a reader sees on a picture."""

from xml.etree import ElementTree

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.collections import PathCollection, PolyCollection, QuadMesh


def legend_of(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def title_of(ax):
    return " ".join(filter(None, (ax.get_title(side) for side in ("left", "center", "right"))))


def line_of(ax, label):
    (line,) = (line for line in ax.lines if line.get_label() == label)
    return line


def longest_line(ax):
    return max(ax.lines, key=lambda line: len(line.get_xydata()))


def single_points(ax):
    return [tuple(line.get_xydata()[0]) for line in ax.lines if len(line.get_xydata()) == 1]


def mesh_of(ax):
    (mesh,) = (artist for artist in ax.collections if isinstance(artist, QuadMesh))
    return mesh


def colours_of(ax):
    return np.ma.filled(mesh_of(ax).get_array(), np.nan)


def dots_of(ax):
    points = (artist for artist in ax.collections if isinstance(artist, PathCollection))
    # Stations are points too, which have values.
    dots = (artist for artist in points if artist.get_array() is None)
    return {tuple(point) for artist in dots for point in artist.get_offsets().tolist()}


def places(where, x="lon", y="lat"):
    cells = where.stack(cell=[x, y])
    return set(cells.cell.values[cells.values])


def svg_text(figure, folder):
    """The strings as they are printed. A formula would come apart into single letters."""
    with plt.rc_context({"svg.fonttype": "none"}):
        figure.savefig(folder / "figure.svg")
    texts = ElementTree.parse(folder / "figure.svg").iterfind(".//{*}text")
    return [text.text for text in texts if text.text]


def hidden_by_legend(ax):
    """How many points of the lines, and corners of the labels, lie under the legend."""
    ax.figure.draw_without_rendering()
    box = ax.get_legend().get_window_extent()
    lines = [line for line in ax.lines if line.get_transform() is ax.transData]
    points = [ax.transData.transform(line.get_xydata()) for line in lines]
    points += [text.get_window_extent().corners() for text in ax.texts]
    return box.count_contains(np.concatenate(points))


def band_of(ax, x):
    """The lower and upper edge of the first band, at each x."""
    band = next(artist for artist in ax.collections if isinstance(artist, PolyCollection))
    corners = band.get_paths()[0].vertices
    heights = [corners[corners[:, 0] == place, 1] for place in np.asarray(x)]
    return [min(column) for column in heights], [max(column) for column in heights]
