"""Dot products for compiled loops. Numba's own would call BLAS."""

from xr_granger.core.arrays import Floats
from xr_granger.kernels.jit.compiling import inner
from xr_granger.kernels.jit.lanes import LANES, Lanes, load, splat
from xr_granger.kernels.jit.pointers import Pointer


@inner
def dot(one: Floats, other: Floats) -> float:
    """Over the length of ``one``."""
    total = 0.0
    for k in range(len(one)):
        total += one[k] * other[k]
    return total


@inner
def padded_dot(x: Pointer, y: Pointer, length: int) -> Lanes:
    """Lane by lane, over a length that is rounded up to four vectors."""
    a = b = c = d = splat(0.0)
    for t in range(0, length, 4 * LANES):
        a += load(x, t) * load(y, t)
        b += load(x, t + LANES) * load(y, t + LANES)
        c += load(x, t + 2 * LANES) * load(y, t + 2 * LANES)
        d += load(x, t + 3 * LANES) * load(y, t + 3 * LANES)
    return (a + b) + (c + d)
