"""What is noticed in a cell's records that can mislead any method."""

from enum import IntFlag

TRAITS = "traits"
"""The variable of a result that holds them."""


class Trait(IntFlag):
    """Saved results hold these bits, so they never change."""

    SHARED_TREND = 1
