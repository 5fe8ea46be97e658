"""What is noticed in a cell's records that can mislead any method."""

from enum import IntFlag

TRAITS = "traits"
"""The variable of a result that holds them."""
EXAMINED = "share_examined"
"""The attr of a result with so many cells that only some were examined."""


class Trait(IntFlag):
    """Saved results hold these bits, so they never change."""

    SHARED_TREND = 1
    FILTERED = 2
    RANDOM_WALKS = 4
    WILD_VALUE = 8
    DEAD_SEASON = 16
    UNEVEN_VARIANCE = 32
    TESTED_ON_MEANS = 64
    SHARED_SIGNAL_REMOVED = 128


OF_POOLS = Trait.TESTED_ON_MEANS | Trait.SHARED_SIGNAL_REMOVED
"""What became of a signal that pooled members share. It is known for every cell."""
BEYOND_SURROGATES = Trait.SHARED_TREND | Trait.WILD_VALUE | OF_POOLS
"""What also misleads the methods that allow for a record's own spectrum and seasons."""
