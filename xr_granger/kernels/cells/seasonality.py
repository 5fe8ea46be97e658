"""The rule by which a record counts as having a clear seasonal cycle."""

import functools

import numpy as np

from xr_granger.core.arrays import Bools, Floats

# The harmonics must hold this share of the variance, and this much over the number of years, which
# noise with a long memory could put there by chance.
_CYCLE_SHARE, _CHANCE_SHARE = 0.1, 2
_HARMONICS = 2


@functools.lru_cache(maxsize=2)
def year_waves(year_length: float | None, samples: int) -> Floats:
    """The first harmonics of the year that the sampling resolves, as (waves, samples)."""
    harmonics = [k for k in range(1, _HARMONICS + 1) if 2 * k < (year_length or 0)]
    angles = np.outer(harmonics, np.arange(samples) * (2 * np.pi / (year_length or 1)))
    return np.concatenate([np.cos(angles), np.sin(angles)])


def is_clear(share: Floats, year_length: float | None, samples: int) -> Bools:
    """Whether those waves' share of the variance of so many samples marks a cycle."""
    return share > max(_CYCLE_SHARE, _CHANCE_SHARE * (year_length or 1) / samples)
