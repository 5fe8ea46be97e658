"""Sets of rows as runs of consecutive ones, so that the work on them grows with the gaps alone.

``runs[0]`` is where the list ends. Up to there, starts and excluded stops alternate.
"""

from xr_granger.kernels.jit.compiling import inner
from xr_granger.kernels.jit.lanes import LANES, splat, store
from xr_granger.kernels.jit.pointers import Pointer


@inner
def covered(runs: Pointer) -> int:
    """The number of rows."""
    count = 0
    for i in range(1, runs[0], 2):
        count += runs[i + 1] - runs[i]
    return count


@inner
def copy(runs: Pointer, target: Pointer) -> None:
    for i in range(runs[0]):
        target[i] = runs[i]


@inner
def are_same(runs: Pointer, others: Pointer) -> bool:
    i = 0
    while i < runs[0] and runs[i] == others[i]:
        i += 1
    return bool(i == runs[0])


@inner
def narrow(runs: Pointer, present: Pointer, near: int, far: int, spare: Pointer) -> None:
    """Keep the rows ``t`` for which all of ``t - far`` to ``t - near`` are present."""
    copy(runs, spare)
    i, j, end = 1, 1, 1
    if present[0] == 3:
        # Against a single run, no step has to wait for the one before it.
        start, stop = present[1] + far, present[2] + near
        while i < spare[0]:
            first, last = max(spare[i], start), min(spare[i + 1], stop)
            if first < last:
                runs[end], runs[end + 1], end = first, last, end + 2
            i += 2
    while i < spare[0] and j < present[0]:
        own_stop, other_stop = spare[i + 1], present[j + 1] + near
        runs[end], runs[end + 1] = max(spare[i], present[j] + far), min(own_stop, other_stop)
        # Arithmetic in place of branches, which scattered gaps would make unpredictable.
        end += 2 * (runs[end] < runs[end + 1])
        i += 2 * (own_stop <= other_stop)
        j += 2 * (other_stop <= own_stop)
    runs[0] = end


@inner
def complement(runs: Pointer, stop: int, target: Pointer) -> None:
    """The other rows from 0 to ``stop``. The first and last run may be empty."""
    target[0], target[1], target[runs[0] + 1] = runs[0] + 2, 0, stop
    for i in range(1, runs[0]):
        target[i + 1] = runs[i]


@inner
def list_rows(runs: Pointer, points: Pointer) -> int:
    """Write the rows out one by one, and count them."""
    count = 0
    for i in range(1, runs[0], 2):
        for row in range(runs[i], runs[i + 1]):
            points[count] = row
            count += 1
    return count


@inner
def paint(runs: Pointer, row: Pointer, length: int) -> None:
    """Set a row of that length to one within the runs, and to zero elsewhere."""
    start = 0
    for i in range(1, runs[0] + 1):
        stop = runs[i] if i < runs[0] else length + LANES
        # Each stretch overwrites what the one before it wrote beyond its end.
        for t in range(start, stop, LANES):
            store(row, t, splat(0.0 if i & 1 else 1.0))
        start = stop
