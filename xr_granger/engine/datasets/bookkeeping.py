"""Variables that describe a table's samples, and are no records: numbers, depths, ages, errors."""

import re
from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from xr_granger.timeaxis.parse.axis import read_axis
from xr_granger.timeaxis.parse.recognition import dim_in

_ERROR = re.compile(
    r"\b(err|errors?|unc|uncert\w*|stderr|precision|mce|standard dev\w*|\d ?sigma)\b|±|\+/?-"
)
# These also name real quantities, such as snow depth, so they count only alone or after a record.
_SPREAD = re.compile(r"(.*?) ?\b(\d ?s[de]?|sig(ma)?|s[de]|std(ev| dev)?|lower|upper|ci\b.*)")
_NUMBER = re.compile(
    r"(.* )?id|(sample|row|record|lab|line) (no|nr|number|code|index)|sample|row|unnamed \d+"
)
_POSITION = re.compile(r"depth|age|time|year")
_COUNTS = ("index", "n", "no", "nr", "number", "distance", "position", "layer", "varve")
LEFT_OUT = "left_out"
"""The attr that lists such variables, in a result that has no place for their status."""
# Depths and ages may turn back in this share of the samples, where two cores overlap.
_REVERSALS = 0.03


def bookkeeping(records: Mapping[str, xr.DataArray], dim: Hashable | None = None) -> set[str]:
    """Which of a Dataset's variables these are. Lazy values are not read, and names then decide."""
    # The readers are slow to import, and most calls need none.
    from xr_granger.io.tables.headings import words

    spelled = {name: words(name) for name in records}
    stated = {
        name
        for record in records.values()
        for name in str(record.attrs.get("ancillary_variables", "")).split()
    }
    return {
        name
        for name, record in records.items()
        if name in stated
        or _is_error(spelled[name], record, set(spelled.values()))
        or _is_position(spelled[name], record, dim)
    }


def _is_error(name: str, record: xr.DataArray, names: set[str]) -> bool:
    if _ERROR.search(name) or str(record.attrs.get("standard_name")).endswith(" standard_error"):
        return True
    if not (found := _SPREAD.fullmatch(name)):
        return False
    if owner := found[1]:
        of_a_record = any(other != name and f"{other} ".startswith(f"{owner} ") for other in names)
        return of_a_record or bool(_POSITION.fullmatch(owner))
    described = str(record.attrs.get("long_name", record.attrs.get("standard_name", name))).lower()
    spread = _ERROR.search(described) or _SPREAD.fullmatch(described)
    return record.ndim == 1 and name not in ("lower", "upper") and bool(spread)


def _is_position(name: str, record: xr.DataArray, dim: Hashable | None) -> bool:
    """A number, depth or age runs one way, which tells it from a snow depth or an age of air."""
    from xr_granger.io.tables.headings import names_a_depth, names_a_time

    # A unit of length is not enough: a sea level may rise throughout.
    named = names_a_depth(name) or names_a_time(str(record.name)) or name in _COUNTS
    if not (named or _NUMBER.fullmatch(name)):
        return False
    axis = read_axis(record, dim_in(record, dim))
    if record.ndim > axis.coord.ndim:
        return False
    if _NUMBER.fullmatch(name):
        return True
    if record.chunks or axis.coord.chunks:
        return bool(_POSITION.fullmatch(name.removesuffix(" bp")))
    first = {other: 0 for other in record.dims if other != axis.dim}
    times, values = xr.Variable(axis.coord.dims, axis.times)[first].values, record[first].values
    known = np.isfinite(times) & np.isfinite(values)
    steps = np.diff(values[known].astype(float)[np.argsort(times[known], kind="stable")])
    if (steps := steps[steps != 0]).size < 2:
        return False
    return bool(min(np.mean(steps > 0), np.mean(steps < 0)) <= _REVERSALS)
