"""Seeds that make a random result repeatable."""

from typing import TypeAlias

import numpy as np

Seed: TypeAlias = int | np.random.Generator | None


def fixed_seed(seed: Seed) -> int:
    """The seed as an integer that attrs can hold, so that any draw can be repeated."""
    if seed is None or isinstance(seed, np.random.Generator):
        return int(np.random.default_rng(seed).integers(2**63))
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise ValueError(f"seed must be an integer from 0 up, a Generator or None, not {seed!r}.")
    return int(seed)
