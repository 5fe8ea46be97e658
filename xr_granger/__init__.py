"""Time-lagged Granger causality and the causality ratio for xarray.

Importing the package adds the `.granger` accessor to DataArrays and Datasets.
"""

from xr_granger._version import __version__
from xr_granger.accessor import DataArrayAccessor, DatasetAccessor
from xr_granger.analysis.anomalies import anomalies
from xr_granger.analysis.causality import causality, ratio
from xr_granger.analysis.correlation import acf, ccf, relaxation_time
from xr_granger.analysis.dating import dating_offset
from xr_granger.analysis.diagnosis import diagnose
from xr_granger.analysis.ensembles import age_ensemble
from xr_granger.analysis.field import fdr
from xr_granger.analysis.regridding import regrid
from xr_granger.analysis.significance import significance
from xr_granger.io import RecordWarning, open_record, tutorial
from xr_granger.kernels.status import Status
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

__all__ = [
    "DataArrayAccessor",
    "DatasetAccessor",
    "DatingError",
    "Drift",
    "LayerCounting",
    "LinearSystem",
    "RandomWalk",
    "RecordWarning",
    "Relaxators",
    "Shift",
    "Status",
    "TiePoints",
    "__version__",
    "acf",
    "age_ensemble",
    "anomalies",
    "causality",
    "ccf",
    "dating_offset",
    "diagnose",
    "fdr",
    "open_record",
    "ratio",
    "regrid",
    "relaxation_time",
    "significance",
    "tutorial",
]
