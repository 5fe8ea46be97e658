"""Systems with known causality, their simulation, and models of dating errors."""

from xr_granger.models.dating_errors import (
    DatingError,
    Drift,
    LayerCounting,
    RandomWalk,
    Shift,
    TiePoints,
)
from xr_granger.models.systems import LinearSystem, Relaxators

__all__ = [
    "DatingError",
    "Drift",
    "LayerCounting",
    "LinearSystem",
    "RandomWalk",
    "Relaxators",
    "Shift",
    "TiePoints",
]
