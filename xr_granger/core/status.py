"""Why a cell has no result."""

from enum import IntEnum


class Status(IntEnum):
    """Saved results hold these numbers, so they never change."""

    OK = 0
    ALL_MISSING = 1
    TOO_SHORT = 2
    CONSTANT = 3
    COLLINEAR = 4
    EXACT_FIT = 5
    SAME_RECORD = 6
    NOT_A_RECORD = 7
