"""The one entry to the readers."""

import os
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from xr_granger.io.formats.climate_indices import (
    is_climate_explorer,
    is_psl,
    read_climate_explorer,
    read_psl,
)
from xr_granger.io.formats.data_portals import is_pangaea, is_rdb, read_pangaea, read_rdb
from xr_granger.io.formats.delimited import read_delimited
from xr_granger.io.formats.lipd import metadata_member, open_lipd
from xr_granger.io.formats.netcdf import is_netcdf, open_netcdf
from xr_granger.io.formats.noaa import is_noaa, read_noaa
from xr_granger.io.formats.spreadsheet import read_workbook
from xr_granger.io.formats.tucson import is_tucson, read_tucson
from xr_granger.io.limits import check_archive, check_file_size
from xr_granger.io.tables.build_record import build_record
from xr_granger.io.tables.containers import Options, Table
from xr_granger.io.tables.layout.choose_table import choose_table
from xr_granger.io.tables.times.month_columns import date_table
from xr_granger.io.tables.times.time_unit import given_unit
from xr_granger.io.text_encoding import decode

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_XLS = b"\xd0\xcf\x11\xe0"
# Each text format's sign and reader. The first that fits the head of a file reads it.
_TEXT_FORMATS = (
    (is_pangaea, read_pangaea),
    (is_tucson, read_tucson),
    (is_noaa, read_noaa),
    (is_rdb, read_rdb),
    (is_psl, read_psl),
    (is_climate_explorer, read_climate_explorer),
)
_HEAD = 2**17


def open_record(
    path: str | os.PathLike[str],
    *,
    time: str | int | None = None,
    time_units: str | None = None,
    table: str | int | None = None,
    ensemble: bool | str = False,
    encoding: str | None = None,
    decimal: str | None = None,
    dayfirst: bool | None = None,
    missing: float | Sequence[float] | None = None,
    monthly: bool | None = None,
) -> xr.Dataset:
    """Read a proxy or instrumental record into a Dataset on years CE.

    Reads CSV, TSV and whitespace tables, the text formats of NOAA, PANGAEA, KNMI's Climate Explorer
    and the USGS, Tucson tree-ring files, xls, xlsx, LiPD and netCDF. The format is told from the
    content. A keyword is needed only where the file leaves something open, and the error then
    lists the choices.

    Parameters
    ----------
    path : str or path-like
        A local file.
    time : str or int, optional
        The time column: its name, its full heading, or its position from 0.
    time_units : str, optional
        Its unit, such as "yr BP", "ka BP", "yr b2k", "yr CE" or "days since 1950-01-01".
        Overrides what the file says.
    table : str or int, optional
        The sheet, table or netCDF group: its name, or its position from 0.
    ensemble : bool or str, default False
        Use the age ensemble of a LiPD file. Where several fit, give the name of one.
    encoding : str, optional
        The text encoding. By default Unicode is recognised, and other text detected.
    decimal : {".", ","}, optional
        The decimal mark, for files in which all numbers look like "1,234".
    dayfirst : bool, optional
        Whether "01/02/2024" is the first of February.
    missing : float or sequence of float, optional
        The codes for missing values, in place of -999 and its relatives. ``missing=[]`` keeps
        every number, apart from codes that the file declares.
    monthly : bool, optional
        Whether a table of years by twelve months becomes one monthly series, named ``value``
        unless the file names it. By default only a table without a header does; columns
        that are headed by the months stay twelve yearly variables.

    Returns
    -------
    xarray.Dataset
        One variable for each numeric column, named by its heading less any bracketed unit, which
        becomes its ``units`` attribute. ``time`` is in years CE (float64, ascending, 1 BCE is 0)
        and keeps tied rows in the file's order. With `ensemble`, the variables and ``time`` lie on
        (``member``, ``sample``). The attrs hold the ``citation``, if the file gives one, and
        ``time_column`` and ``time_read_as``.

    Raises
    ------
    ValueError
        If the file is ambiguous, damaged, holds no record, or exceeds 256 MiB (512 MiB unpacked).

    Warns
    -----
    xr_granger.io.RecordWarning
        If rows are left out, many rows share one time, or cells of a numeric column are no numbers.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "cave.csv")
    ...     _ = path.write_text("Age (yr BP);d18O (permil)\\n50;-3,1\\n150;-999\\n250;-3,4\\n")
    ...     record = open_record(path)
    >>> record.time.values
    array([1700., 1800., 1900.])
    >>> record.d18O.values, record.d18O.units
    (array([-3.4,  nan, -3.1]), 'permil')
    """
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}.")
    given_unit(time_units)
    options = Options(
        time, time_units, table, ensemble, encoding, decimal, dayfirst, _codes(missing), monthly
    )
    file = _local_file(path)
    try:
        check_file_size(file)
        record = _read(file, options)
    except ValueError as error:
        raise ValueError(f"{file.name}: {error}") from error.__cause__
    record.encoding["source"] = str(file)
    return record


def _codes(missing: float | Sequence[float] | None) -> tuple[float, ...] | None:
    try:
        return None if missing is None else tuple(np.ravel(missing).astype(float))
    except ValueError:
        raise ValueError(
            f"missing takes numbers, as in missing=[-99, 0], not {missing!r}. "
            "Text in a column of numbers always counts as missing."
        ) from None


def _local_file(path: str | os.PathLike[str]) -> Path:
    file = Path(path).expanduser()
    if file.is_dir():
        raise IsADirectoryError(f"{file} is a folder. Pass one of the files in it.")
    if not file.is_file():
        remedy = "Download it first." if "://" in str(path) else "Check the name and the folder."
        raise FileNotFoundError(f"There is no local file {os.fspath(path)!r}. {remedy}")
    return file


def _read(file: Path, options: Options) -> xr.Dataset:
    if is_netcdf(file):
        return open_netcdf(file, options)
    with file.open("rb") as stream:
        signature = stream.read(4)
    if signature in _ZIP:
        return _read_archive(file, options)
    if signature == _XLS:
        return _from_tables(read_workbook(file, options, legacy=True), options)
    text = decode(file.read_bytes(), options.encoding)
    if text[:_HEAD].lstrip()[:14].lower().startswith(("<!doctype html", "<html")):
        raise ValueError(
            "this is a web page, not a table. Download the data file that it links to."
        )
    read = next((read for fits, read in _TEXT_FORMATS if fits(text[:_HEAD])), read_delimited)
    return _from_tables(read(text, options), options)


def _read_archive(file: Path, options: Options) -> xr.Dataset:
    try:
        with zipfile.ZipFile(file) as archive:
            check_archive(archive)
            if member := metadata_member(archive):
                return open_lipd(archive, member, options)
            is_workbook = any(name.startswith("xl/") for name in archive.namelist())
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise ValueError(f"the archive cannot be unpacked ({error}). Download it again.") from error
    if not is_workbook:
        raise ValueError(
            "the archive is neither a LiPD file nor an xlsx workbook. "
            "Unpack it, or export the table as CSV."
        )
    return _from_tables(read_workbook(file, options, legacy=False), options)


def _from_tables(tables: Sequence[Table], options: Options) -> xr.Dataset:
    if options.ensemble:
        raise ValueError(
            "only LiPD and netCDF files hold an age ensemble. Open it without ensemble=True."
        )
    return build_record(*date_table(choose_table(tables, options), options), options)
