"""Public records and grids to try the library on, downloaded once and then cached."""

import os
import warnings
from pathlib import Path
from typing import Any

import xarray as xr

from xr_granger.core.extras import require
from xr_granger.io import opening, registry
from xr_granger.io.registry import TutorialFile
from xr_granger.io.tables.build_record import (
    build_record,  # noqa: F401 - releases had this name here
)
from xr_granger.io.tables.containers import listing
from xr_granger.io.warning import RecordWarning

__all__ = ["fetch", "open_dataset", "open_record"]

_MC21A = ("mc21a", "mc21a_ages")


def open_record(name: str, **keywords: Any) -> xr.Dataset:
    """Open a tutorial file as a record on years CE.

    Parameters
    ----------
    name : str
        A file name, with or without its extension, or one of the short names "yok", "yok_sisal",
        "yok_dates", "tsi", "eruptions", "nino", "soi", "crystal", "mc21a", "edc", "sst" and
        "air_temperature". "mc21a" has no single chronology, and always opens as an age ensemble.
    **keywords
        Passed to :func:`xr_granger.open_record`, such as ``ensemble=True`` for "crystal".

    Returns
    -------
    xarray.Dataset
        The record, with the work to cite in its ``citation`` attribute.

    Examples
    --------
    >>> list(open_record("tsi"))
    ['dTSI', 'dTSI_sigma']
    """
    file = _look_up(name)
    if file.alias in _MC21A:
        if extra := sorted(keywords.keys() - {"ensemble", "axis"}):
            raise ValueError(f"{name!r} always opens as an age ensemble. Leave out {extra[0]}=.")
        return _credited(_mc21a(keywords.get("axis")), file)
    with warnings.catch_warnings():
        # The top sample of "crystal" lies above its ensemble; the attrs still say so.
        if file.alias == "crystal":
            warnings.simplefilter("ignore", RecordWarning)
        return _credited(opening.open_record(fetch(name), **keywords), file)


def open_dataset(name: str, **keywords: Any) -> xr.Dataset:
    """Open a tutorial netCDF file as xarray does, with its dates as dates.

    Parameters
    ----------
    name : str
        "sst", "air_temperature", "soi", or the name of their files. Any other tutorial file is
        opened by :func:`open_record`.
    **keywords
        Passed to :func:`xarray.open_dataset`, such as ``chunks``.

    Returns
    -------
    xarray.Dataset
        The data, in memory unless `chunks` is given, with a ``citation`` attribute.

    Examples
    --------
    >>> open_dataset("sst").sst.shape
    (50, 18, 30)
    """
    file = _look_up(name)
    if not file.name.endswith(".nc"):
        return open_record(name, **keywords)
    load = xr.load_dataset if keywords.get("chunks") is None else xr.open_dataset
    return _credited(load(fetch(name), **{"decode_timedelta": False, **keywords}), file)


def fetch(name: str) -> Path:
    """Find a tutorial file on disk, downloading it if need be.

    The folder named by the environment variable ``XR_GRANGER_DATA`` is searched first. Otherwise
    the file is downloaded to the user's cache folder, and its checksum is verified.

    Parameters
    ----------
    name : str
        A name that :func:`open_record` takes.

    Returns
    -------
    pathlib.Path
        The file as it was published.

    Examples
    --------
    >>> fetch("tsi").name
    'steinhilber2009tsi.txt'
    """
    file = _look_up(name)
    if folder := os.environ.get("XR_GRANGER_DATA"):
        for subfolder in (file.folder, ""):
            if (path := Path(folder, subfolder, file.name).expanduser()).is_file():
                return path
    return download(file)


def download(file: TutorialFile, folder: Path | None = None) -> Path:
    """Put a file under a folder, by default the cache, unless an intact copy is there."""
    pooch = require("pooch", "io", "Downloading tutorial data")
    place = Path(folder or pooch.os_cache("xr_granger"), file.folder)
    try:
        return Path(pooch.retrieve(file.url, f"sha256:{file.sha256}", file.name, place))
    except (OSError, ValueError) as error:
        raise OSError(
            f"Could not download {file.name} from {file.url} ({error}). Try again, or put a copy "
            "in a folder and name that folder in the environment variable XR_GRANGER_DATA."
        ) from error


def _look_up(name: str) -> TutorialFile:
    for file in registry.FILES:
        spellings = (file.alias, file.name, Path(file.name).stem, f"{file.folder}/{file.name}")
        if str(name).lower() in map(str.lower, spellings):
            return file
    choices = listing(f"{file.alias!r}  ({file.name})" for file in registry.FILES)
    raise ValueError(f"There is no tutorial file {name!r}. Pass one of these:{choices}")


def _credited(dataset: xr.Dataset, file: TutorialFile) -> xr.Dataset:
    for holder in (dataset, *dataset.data_vars.values()):
        holder.attrs["citation"] = file.citation
    return dataset


def _mc21a(axis: str | None) -> xr.Dataset:
    """Two files that pair row by row: the isotope values, and 1000 age models in years CE."""
    samples, ages = map(fetch, _MC21A)
    record = opening.open_record(samples, axis=axis, time_units="yr CE", ensemble=ages)
    return record.assign(x=record["x"].assign_attrs(units="permil")).rename_vars(x="d18O")
