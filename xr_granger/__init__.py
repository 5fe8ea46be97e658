"""Time-lagged Granger causality and the causality ratio for xarray."""

from xr_granger._version import __version__

__all__ = ["__version__"]
