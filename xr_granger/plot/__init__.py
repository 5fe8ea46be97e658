"""Pictures of results. matplotlib is imported only when something is drawn."""

from xr_granger.plot.plots import Plots

__all__ = ["Plots"]
