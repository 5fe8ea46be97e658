"""What a reader sees on a picture."""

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
    dots = (artist for artist in ax.collections if isinstance(artist, PathCollection))
    return {tuple(point) for artist in dots for point in artist.get_offsets().tolist()}


def band_of(ax, x):
    """The lower and upper edge of the first band, at each x."""
    band = next(artist for artist in ax.collections if isinstance(artist, PolyCollection))
    corners = band.get_paths()[0].vertices
    heights = [corners[corners[:, 0] == place, 1] for place in np.asarray(x)]
    return [min(column) for column in heights], [max(column) for column in heights]
