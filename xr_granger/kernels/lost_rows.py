"""Which regression rows a pattern of gaps costs at each lag, worked out once for all its cells."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from xr_granger.kernels.arrays import Bools, Floats, Ints
from xr_granger.kernels.products import lagged_products
from xr_granger.kernels.records import Term, delayed, depth_of

# Up to this many lost rows are cheaper to subtract one by one than to follow along the edges.
_FEW_ROWS = 128


@dataclass(frozen=True)
class Edges:
    """The gaps of the other side, the space beyond its ends included."""

    holes: Ints
    """The gaps of a single step."""
    stops: Ints
    """The first time of each longer gap."""
    resumes: Ints
    """The first time after each."""
    inside: Ints
    """The times within those at which this side has values."""


@dataclass(frozen=True)
class Side:
    """The own terms or the cross terms, and what must come off their sums over whole records."""

    complete: Bools
    """Where all of this side's terms exist."""
    fringe: Ints
    """Runs of times, as (run length, runs), that cover where only some do."""
    in_fringe: Floats
    """1 at those times, and 0 in the rest of each run."""
    sampled: Ints
    """The times that the listed rows draw on."""
    listed: Ints
    """The rows to subtract one by one, as places in `sampled`."""
    weights: Floats
    """(lags, listed + 1): -1 where a lag subtracts a row, and last a 1 for the whole sum."""
    edges: Edges | None
    """None if the listed rows are all that is lost; else they are only the fringe."""


@dataclass(frozen=True)
class Rows:
    """The rows for lags from ``-reach`` to ``reach``."""

    own: Side
    cross: Side
    reach: int
    counts: Floats


def rows_for(own: list[Term], cross: list[Term], row: int, column: int, reach: int) -> Rows:
    """The rows of the cell at ``row`` and ``column``."""
    keys = []
    for terms in (own, cross):
        present = [record.masks[record.pattern[record.cell_at(row, column)]] for record, _ in terms]
        masks = [delayed(mask, term.delay) for mask, term in zip(present, terms, strict=True)]
        keys += [np.all(masks, axis=0).tobytes(), np.any(masks + present, axis=0).tobytes()]
    return _rows(tuple(keys), reach, depth_of(own), depth_of(cross))


@lru_cache(maxsize=16)
def _rows(masks: tuple[bytes, ...], reach: int, own_depth: int, cross_depth: int) -> Rows:
    own, own_touched, cross, cross_touched = (np.frombuffer(mask, dtype=bool) for mask in masks)
    lags = np.arange(-reach, reach + 1)
    counts = lagged_products(cross.astype(float), np.pad(own, reach).astype(float))
    return Rows(
        _side(own, own_touched, cross, -lags, own_depth),
        _side(cross, cross_touched, own, lags, cross_depth),
        reach,
        np.rint(counts),
    )


def _side(complete: Bools, touched: Bools, other: Bools, shifts: Ints, depth: int) -> Side:
    """At each lag, the row at time t is paired with the other side's at ``t + shift``."""
    partial = touched & ~complete
    # Rows of one run share a stretch of the other record, which pays where there are many.
    run = depth + 1 if np.count_nonzero(partial) > _FEW_ROWS // 8 else 1
    starts: list[int] = []
    for time in np.flatnonzero(partial).tolist():
        if not starts or time >= starts[-1] + run:
            starts.append(time)
    fringe = np.arange(run)[:, None] + np.array(starts, dtype=np.int64)

    reach = len(shifts) // 2
    running = np.cumsum(np.pad(other, (reach + 1, reach)))
    always_paired: Bools = running[len(shifts) :] - running[: -len(shifts)] == len(shifts)
    listed, edges = np.flatnonzero(touched & ~(complete & always_paired)), None
    if len(listed) <= _FEW_ROWS:
        weights = ~(complete[listed, None] & other[listed[:, None] + shifts])
    else:
        listed = np.flatnonzero(partial)
        weights = other[listed[:, None] + shifts]
        holes = ~other & np.roll(other, 1) & np.roll(other, -1)
        changes = np.diff((other | holes).astype(np.int8), prepend=np.int8(0))
        marks = (holes, changes < 0, changes > 0, touched & ~other & ~holes)
        edges = Edges(*map(np.flatnonzero, marks))
    sampled = np.unique(listed[:, None] - np.arange(depth + 1))
    signed = np.column_stack([-1.0 * weights.T, np.ones(len(shifts))])
    places = np.searchsorted(sampled, listed)
    return Side(complete, fringe, partial[fringe].astype(float), sampled, places, signed, edges)
