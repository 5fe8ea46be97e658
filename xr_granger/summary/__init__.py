"""A result in words. `methods` knows each method, and `compose` lays out one cell or many."""

from xr_granger.summary.compose import summary
from xr_granger.summary.document import Summary

__all__ = ["Summary", "summary"]
