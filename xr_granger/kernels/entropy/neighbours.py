"""The loops of Frenzel and Pompe's estimate of I(x; y | z), in the maximum norm.

Points lie in columns, which are boxes in x and z, and each column is cut along y into leaves of
`WIDTH` points. A whole leaf seeks its neighbours at once, one point in each lane, among the leaves
that are near enough. The axes of a point are y, x and then those of z, and its slot is its place
among the lanes of all leaves.
"""

from typing import Any, NamedTuple

from xr_granger.core.arrays import Array, Floats, Ints
from xr_granger.kernels.entropy.shorts import (
    WIDTH,
    Shorts,
    any_below,
    distance,
    is_below,
    larger,
    load,
    minus,
    plus,
    smaller,
    splat,
    store,
)
from xr_granger.kernels.jit.compiling import compiled, inner
from xr_granger.kernels.jit.pointers import Pointer, as_pointers

LEVELS = 2**14
"""Coordinates lie from 0 to below this, so the largest int16 is far from them all."""
BUCKETS = 256
_FAR = 2**15 - 1
_Y, _X, _Z = range(3)


class Space(NamedTuple):
    """What all draws of y share, and their working memory. All arrays are in C order."""

    rows: int
    axes: int
    columns: int
    height: int
    """The leaves in a column. The last column may have fewer."""
    neighbours: int
    fixed: Array
    """int16 on (rows, axes - 1): x and z, column by column."""
    by_z: Ints
    """The rows in their order along the first axis of z."""
    below: Ints
    """For each level and one more, how many rows lie below it on that axis."""
    digamma: Floats
    """Of 0 to ``rows``."""
    points: Array
    """int16 on (leaves, axes, `WIDTH`)."""
    boxes: Array
    """int16 on (leaves, axes, 2): the lowest and highest coordinates."""
    nearest: Array
    """int16 on (neighbours + 1, `WIDTH`): the least distances so far, with a point's own 0."""
    lanes: Array
    """int16 on (3, `WIDTH`)."""
    radii: Array
    """int16 on (slots)."""
    counts: Array
    """int32 on (slots, 3): the points within the radius in (y, z), in (x, z) and in z."""
    links: Ints
    """On (3 rows + 1), for lists of rows or slots."""
    trees: Array
    """int32 on (2, `LEVELS` + 1)."""
    filled: Ints
    """For each column, or each bucket and one more."""


@compiled
def add_terms(space: Space, draws: Array, first: int, visits: Ints, sums: Floats) -> None:
    """For each draw of y, add the terms of the points in some columns, from ``first`` on.

    ``draws`` is int16 on (draws, rows). ``visits`` is (some columns, all columns, 4): the others
    from near to far, each with its least distance in (x, z), that of all from it on, and its own
    in z. A term is ψ(k) + ψ(n_z) - ψ(n_xz) - ψ(n_yz), where each count includes the point itself.
    """
    own = as_pointers(space)
    leaves, size = (own.rows + WIDTH - 1) // WIDTH, own.height * WIDTH
    start, stop = first * size, min((first + len(visits)) * size, own.rows)
    for draw in range(len(draws)):
        _fill_leaves(own, draws[draw])
        total = 0.0
        for slot in range(start, stop, WIDTH):
            near = visits[slot // size - first]
            total += _find_radii(own, slot // WIDTH, leaves, near)
            if own.axes > _Z + 1:
                _count_in_leaves(own, slot // WIDTH, leaves, near)
        if own.axes == _Z + 1:
            _count_in_a_sweep(own, draws[draw], start, stop)
        for slot in range(start, stop):
            counts = own.counts + 3 * slot
            total += own.digamma[counts[_Z]] - own.digamma[counts[_X]] - own.digamma[counts[_Y]]
        sums[draw] += total


@inner
def _fill_leaves(own: Any, y: Array) -> None:
    """Sort each column along y, as finely as buckets do, and find the boxes of its leaves."""
    for bucket in range(BUCKETS + 1):
        own.filled[bucket] = 0
    for row in range(own.rows):
        own.filled[y[row] // (LEVELS // BUCKETS) + 1] += 1
    for bucket in range(BUCKETS):
        own.filled[bucket + 1] += own.filled[bucket]
    size = own.height * WIDTH
    for column in range(own.columns):
        for row in range(column * size, min((column + 1) * size, own.rows)):
            bucket = y[row] // (LEVELS // BUCKETS)
            own.links[own.filled[bucket]] = column << 32 | row
            own.filled[bucket] += 1

    for column in range(own.columns):
        own.filled[column] = column * size
    for axis in range(own.axes):
        store(own.points, ((own.rows - 1) // WIDTH * own.axes + axis) * WIDTH, splat(_FAR))
    for rank in range(own.rows):
        column, row = own.links[rank] >> 32, own.links[rank] & 0xFFFFFFFF
        leaf, lane = divmod(own.filled[column], WIDTH)
        own.filled[column] += 1
        point = own.points + (leaf * own.axes * WIDTH + lane)
        point[0] = y[row]
        for axis in range(1, own.axes):
            point[axis * WIDTH] = own.fixed[row * (own.axes - 1) + axis - 1]

    for leaf in range((own.rows + WIDTH - 1) // WIDTH):
        for side in range(leaf * own.axes, (leaf + 1) * own.axes):
            low = high = own.points[side * WIDTH]
            for lane in range(1, min(WIDTH, own.rows - leaf * WIDTH)):
                value = own.points[side * WIDTH + lane]
                low, high = min(low, value), max(high, value)
            own.boxes[2 * side], own.boxes[2 * side + 1] = low, high


@inner
def _find_radii(own: Any, leaf: int, leaves: int, visits: Ints) -> float:
    """Keep each point's distance to its k-th neighbour, 0 in empty lanes, and sum their ψ(k)."""
    for lane in range(WIDTH):
        own.lanes[lane] = _FAR if leaf * WIDTH + lane < own.rows else 0
    radii = load(own.lanes, 0)
    for rank in range(own.neighbours + 1):
        store(own.nearest, rank * WIDTH, radii)
    level = leaf % own.height
    for visit in range(own.columns):
        if not any_below(splat(visits[visit, 2]), radii):
            break
        if not any_below(splat(visits[visit, 1]), radii):
            continue
        # Outward from the leaf's own level, since the nearest leaves shrink the radii most.
        for turn in range(2 * max(level, own.height - 1 - level) + 1):
            step = level + (turn + 1 >> 1 if turn & 1 else -(turn >> 1))
            other = visits[visit, 0] * own.height + step
            if (
                0 <= step < own.height
                and other < leaves
                and any_below(_to_box(own, leaf, other, _Y, _X), radii)
                and any_below(_to_box(own, leaf, other, _Y, own.axes), radii)
            ):
                _keep_nearest(own, leaf, other)
                radii = load(own.nearest, own.neighbours * WIDTH)
    total = 0.0
    store(own.radii, leaf * WIDTH, radii)
    for lane in range(min(WIDTH, own.rows - leaf * WIDTH)):
        # A point must count itself, and none that ties with its k-th neighbour.
        radius = own.radii[leaf * WIDTH + lane] = max(own.radii[leaf * WIDTH + lane], 1)
        inside = own.neighbours
        while own.nearest[(inside - 1) * WIDTH + lane] == radius:
            inside -= 1
        total += own.digamma[inside]
    return total


@inner
def _keep_nearest(own: Any, leaf: int, other: int) -> None:
    """Pass another leaf's distances through each lane's sorted list, with no branches."""
    for lane in range(0, WIDTH, 4):
        a, b, c, d = _to_points(own, leaf, other, lane, _Y, own.axes)
        for rank in range(own.neighbours + 1):
            kept = load(own.nearest, rank * WIDTH)
            kept, a = smaller(kept, a), larger(kept, a)
            kept, b = smaller(kept, b), larger(kept, b)
            kept, c = smaller(kept, c), larger(kept, c)
            kept, d = smaller(kept, d), larger(kept, d)
            store(own.nearest, rank * WIDTH, kept)


@inner
def _count_in_leaves(own: Any, leaf: int, leaves: int, visits: Ints) -> None:
    """Fill in a leaf's counts from all the leaves that are near enough in z."""
    radii, counts, pending = load(own.radii, leaf * WIDTH), own.counts + 3 * leaf * WIDTH, 0
    for place in range(3 * WIDTH):
        counts[place] = own.lanes[place] = 0
    for visit in range(own.columns):
        if any_below(splat(visits[visit, 3]), radii):
            start = visits[visit, 0] * own.height
            for other in range(start, min(start + own.height, leaves)):
                if any_below(_to_box(own, leaf, other, _Z, own.axes), radii):
                    _count_leaf(own, leaf, other, radii)
                    pending += WIDTH
        # The counts move to wider integers before they can overflow.
        if pending > LEVELS or visit == own.columns - 1:
            for place in range(3 * WIDTH):
                counts[3 * (place % WIDTH) + place // WIDTH] += own.lanes[place]
                own.lanes[place] = pending = 0


@inner
def _count_leaf(own: Any, leaf: int, other: int, radii: Shorts) -> None:
    for lane in range(0, WIDTH, 4):
        a, b, c, d = _to_points(own, leaf, other, lane, _Z, own.axes)
        _tally(own, _Z, radii, a, b, c, d)
        for axis in range(_Z):
            e, f, g, h = _to_points(own, leaf, other, lane, axis, axis + 1)
            _tally(own, axis, radii, larger(a, e), larger(b, f), larger(c, g), larger(d, h))


@inner
def _tally(own: Any, axis: int, radii: Shorts, a: Shorts, b: Shorts, c: Shorts, d: Shorts) -> None:
    count = plus(load(own.lanes, axis * WIDTH), plus(is_below(a, radii), is_below(b, radii)))
    store(own.lanes, axis * WIDTH, plus(count, plus(is_below(c, radii), is_below(d, radii))))


@inner
def _count_in_a_sweep(own: Any, y: Array, start: int, stop: int) -> None:
    """Fill in some slots' counts in n log n steps, if z has one axis.

    The points enter Fenwick trees over y and x in the order of z. A count is what a tree holds
    around a point at the upper end of its range in z, less what it held at the lower.
    """
    heads, nexts = own.links, own.links + (own.rows + 1)
    for rank in range(own.rows + 1):
        heads[rank] = -1
    for slot in range(start, stop):
        z, radius = own.points[_place(slot, _Z)], own.radii[slot]
        low, high = own.below[max(z - radius + 1, 0)], own.below[min(z + radius, LEVELS)]
        nexts[2 * slot], heads[low] = heads[low], 2 * slot
        nexts[2 * slot + 1], heads[high] = heads[high], 2 * slot + 1
        counts = own.counts + 3 * slot
        counts[_Y], counts[_X], counts[_Z] = 0, 0, high - low

    for node in range(2 * (LEVELS + 1)):
        own.trees[node] = 0
    for rank in range(1, own.rows + 1):
        row = own.by_z[rank - 1]
        _enter(own.trees, y[row])
        _enter(own.trees + (LEVELS + 1), own.fixed[2 * row])
        end = heads[rank]
        while end >= 0:
            slot, sign = end >> 1, 2 * (end & 1) - 1
            for axis in range(_Z):
                tree, level = own.trees + axis * (LEVELS + 1), own.points[_place(slot, axis)]
                own.counts[3 * slot + axis] += sign * _held_around(tree, level, own.radii[slot])
            end = nexts[end]


@inner
def _place(slot: int, axis: int) -> int:
    return (slot // WIDTH * (_Z + 1) + axis) * WIDTH + slot % WIDTH


@inner
def _enter(tree: Pointer, level: int) -> None:
    node = level + 1
    while node <= LEVELS:
        tree[node] += 1
        node += node & -node


@inner
def _held_around(tree: Pointer, level: int, radius: int) -> int:
    low, high, count = max(level - radius + 1, 0), min(level + radius, LEVELS), 0
    while high > low:
        count, high = count + tree[high], high & (high - 1)
    while low > high:
        count, low = count - tree[low], low & (low - 1)
    return count


@inner
def _to_box(own: Any, leaf: int, other: int, first: int, stop: int) -> Shorts:
    """From each point of a leaf to another's box, along some axes."""
    gap = splat(0)
    for axis in range(first, stop):
        points = load(own.points, (leaf * own.axes + axis) * WIDTH)
        box = own.boxes + 2 * (other * own.axes + axis)
        gap = larger(gap, larger(minus(splat(box[0]), points), minus(points, splat(box[1]))))
    return gap


@inner
def _to_points(
    own: Any, leaf: int, other: int, lane: int, first: int, stop: int
) -> tuple[Shorts, Shorts, Shorts, Shorts]:
    """From each point of a leaf to four of another, along some axes."""
    a = b = c = d = splat(0)
    for axis in range(first, stop):
        points = load(own.points, (leaf * own.axes + axis) * WIDTH)
        four = own.points + ((other * own.axes + axis) * WIDTH + lane)
        a = larger(a, distance(points, splat(four[0])))
        b = larger(b, distance(points, splat(four[1])))
        c = larger(c, distance(points, splat(four[2])))
        d = larger(d, distance(points, splat(four[3])))
    return a, b, c, d
