"""The sum of products of two plain arrays, for compiled loops. Numba's own would call BLAS."""

from xr_granger.core.arrays import Floats
from xr_granger.kernels.jit.compiling import inner


@inner
def dot(one: Floats, other: Floats) -> float:
    """Over the length of ``one``."""
    total = 0.0
    for k in range(len(one)):
        total += one[k] * other[k]
    return total
