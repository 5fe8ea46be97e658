"""Two settings of NumPy and the C library that decide half of the kernels' speed."""

import contextlib
import functools
from collections.abc import Iterator

import numpy as np

_BUFFER_SIZE = 512
# Just under the largest size by which glibc still adjusts its thresholds.
_LARGE_BLOCK = 31 * 2**20


@contextlib.contextmanager
def tuned() -> Iterator[None]:
    """Keep NumPy from copying long rows through its buffer whenever an operand is broadcast."""
    _retain_freed_memory()
    with np.errstate():  # restores the buffer size
        np.setbufsize(_BUFFER_SIZE)
        yield


@functools.cache
def _retain_freed_memory() -> None:
    """Spare each block of cells from faulting its working memory in again.

    glibc hands freed memory back to the system until it has once seen a large block freed. This one
    is never touched, so it costs nothing.
    """
    np.empty(_LARGE_BLOCK, dtype=np.uint8)
