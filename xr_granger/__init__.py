"""Time-lagged Granger causality and the causality ratio for xarray.

Importing the package adds the `.granger` accessor to DataArrays and Datasets.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from xr_granger._version import __version__
from xr_granger.accessor import DataArrayAccessor, DatasetAccessor
from xr_granger.analysis.age_models import age_model
from xr_granger.analysis.anomalies import anomalies
from xr_granger.analysis.axes import on_axis
from xr_granger.analysis.causality import causality, ratio
from xr_granger.analysis.correlation import acf, ccf, relaxation_time
from xr_granger.analysis.dating import dating_offset
from xr_granger.analysis.detrending import detrend
from xr_granger.analysis.diagnosis import diagnose
from xr_granger.analysis.direction import direction
from xr_granger.analysis.drift import dating_drift
from xr_granger.analysis.effects import effects
from xr_granger.analysis.ensembles import age_ensemble
from xr_granger.analysis.entropy import transfer_entropy
from xr_granger.analysis.field import fdr
from xr_granger.analysis.flow import information_flow
from xr_granger.analysis.forcing import forced_response
from xr_granger.analysis.network import network
from xr_granger.analysis.periods import between
from xr_granger.analysis.power import power
from xr_granger.analysis.regridding import regrid
from xr_granger.analysis.robustness import robustness
from xr_granger.analysis.significance import significance
from xr_granger.analysis.spectrum import spectrum
from xr_granger.core.status import Status
from xr_granger.engine.calls import NoResultWarning
from xr_granger.models import (
    DatingError,
    Drift,
    LayerCounting,
    LinearSystem,
    RandomWalk,
    Relaxators,
    Shift,
    TiePoints,
)

# These load on first use, which keeps the import quick on every Dask worker.
_LAZY = dict.fromkeys(["RecordWarning", "open_dates", "open_record", "tutorial"], "io")
_LAZY["Summary"] = "summary"

if TYPE_CHECKING:
    from xr_granger.io import RecordWarning, open_dates, open_record, tutorial
    from xr_granger.summary import Summary
else:

    def __getattr__(name: str) -> object:
        if name in _LAZY.values():
            return import_module(f"{__name__}.{name}")
        if name in _LAZY:
            return getattr(import_module(f"{__name__}.{_LAZY[name]}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})


__all__ = [
    "DataArrayAccessor",
    "DatasetAccessor",
    "DatingError",
    "Drift",
    "LayerCounting",
    "LinearSystem",
    "NoResultWarning",
    "RandomWalk",
    "RecordWarning",
    "Relaxators",
    "Shift",
    "Status",
    "Summary",
    "TiePoints",
    "__version__",
    "acf",
    "age_ensemble",
    "age_model",
    "anomalies",
    "between",
    "causality",
    "ccf",
    "dating_drift",
    "dating_offset",
    "detrend",
    "diagnose",
    "direction",
    "effects",
    "fdr",
    "forced_response",
    "information_flow",
    "network",
    "on_axis",
    "open_dates",
    "open_record",
    "power",
    "ratio",
    "regrid",
    "relaxation_time",
    "robustness",
    "significance",
    "spectrum",
    "transfer_entropy",
    "tutorial",
]
