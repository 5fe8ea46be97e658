"""The largest counts and arrays that a call may ask for, so that a typo fails at once."""

import contextlib
import os
import sys
from pathlib import Path

import numpy as np

_ORDER = 1000, "Pass a smaller one; to reach further back, use a coarser step."

LIMITS: dict[str, tuple[int, str]] = {
    "n_surrogates": (10**6, "Pass fewer; 9999 resolve a p-value of 0.0001."),
    "n_trials": (10**6, "Pass fewer; 10,000 give a share to within 0.01."),
    "n_members": (10**7, "Pass fewer; 10,000 give a share to within 0.01."),
    "n_samples": (10**9, "Pass fewer, or ask the model for its exact values."),
    "n_frequencies": (10**5, "Pass fewer; the spectrum of a fitted model is smooth."),
    "order": _ORDER,
    "cross_order": _ORDER,
    "max_order": _ORDER,
    "variables times lags": (2000, "Pass fewer variables, a smaller max_lag or a coarser step."),
    "drivers times order": (1000, "Pass fewer drivers, or a smaller order or max_order."),
    "the number of lags": (10**7, "Pass a smaller max_lag or a larger lag_step."),
}
"""By keyword: the largest count, and what to do instead."""


def check_limit(name: str, count: float) -> None:
    """Raise if a count lies beyond the limit for its name, where it has one."""
    if name in LIMITS and count > LIMITS[name][0]:
        limit, remedy = LIMITS[name]
        shown = f"{count:,}".removesuffix(".0")
        raise ValueError(f"{name} is {shown}, beyond the limit of {limit:,}. {remedy}")


def check_count(name: str, count: object, cap: int | None = None) -> int:
    """The count, lowered to ``cap``. Raises unless it is a positive integer within its limit."""
    if isinstance(count, bool) or not isinstance(count, int | np.integer) or count < 1:
        raise ValueError(f"{name} must be an integer from 1 up, not {count!r}.")
    capped = int(count if cap is None else min(count, cap))
    check_limit(name, capped)
    return capped


def check_fits(needed: float, subject: str, remedy: str) -> None:
    """Raise if work on ``subject`` needs more bytes than this process can have."""
    if needed > (available := available_memory()):
        raise ValueError(
            f"{subject} would take {needed / 2**30:.3g} GiB of memory, and "
            f"{available / 2**30:.3g} are available. {remedy}"
        )


def available_memory() -> int:
    """The machine's memory in bytes, or what a cap on this process leaves of it."""
    try:
        page = os.sysconf("SC_PAGE_SIZE")
        physical = page * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):
        return 16 * 2**30
    if sys.platform != "linux":
        return physical
    import resource

    cap = resource.getrlimit(resource.RLIMIT_AS)[0]
    if cap == resource.RLIM_INFINITY:
        return physical
    with contextlib.suppress(OSError):
        cap -= page * int(Path("/proc/self/statm").read_bytes().split()[0])
    return min(physical, cap)
