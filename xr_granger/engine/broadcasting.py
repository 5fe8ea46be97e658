"""The dimensions other than time, which broadcast by name."""

import re
from collections.abc import Collection, Hashable, Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xr_granger.core.arrays import Ints
from xr_granger.core.geography import names_longitude
from xr_granger.engine.stations import by_identifiers, refuse_disagreement
from xr_granger.timeaxis.align.placement import Placed
from xr_granger.timeaxis.parse.recognition import dim_in, find_time

_SPACE = re.compile(r"[xyz]|lat(itude)?|p?lev(el)?|depth|height", re.IGNORECASE)


def with_paired_members(arrays: Sequence[xr.DataArray], dim: Hashable | None) -> list[xr.DataArray]:
    """Age ensembles of unlike sizes, with the smaller ones' members repeated to match the largest.

    Chronologies of different records are independent draws, so any pairing is as good as another.
    """
    if len({array.sizes["member"] for array in arrays if "member" in array.dims}) < 2:
        return list(arrays)
    dated = ["member" in array[find_time(array, dim_in(array, dim))[0]].dims for array in arrays]
    if sum(dated) < 2:
        return list(arrays)
    largest = max(compress(arrays, dated), key=lambda array: array.sizes["member"])
    turns = np.arange(largest.sizes["member"])
    return [
        array.isel(member=turns % array.sizes["member"]).drop_vars("member", errors="ignore")
        if is_dated and array.sizes["member"] < len(turns)
        else array
        for array, is_dated in zip(arrays, dated, strict=True)
    ]


def cell_sizes(
    arrays: Sequence[xr.DataArray], records: Sequence[Placed], reserved: Collection[str]
) -> dict[Hashable, int]:
    """The result's leading dimensions, once it is sure that the records share their grid."""
    sizes: dict[Hashable, int] = {}
    owners: dict[Hashable, tuple[xr.DataArray, Placed]] = {}
    time_dims = {record.dim for record in records}
    for array, record in zip(arrays, records, strict=True):
        for dim in record.cell_dims:
            if dim in reserved or dim in time_dims:
                raise ValueError(
                    f"{record.label} has a dimension {dim!r}, a name that the analysis needs. "
                    f"Rename it first: .rename({{{dim!r}: '{dim}_'}})."
                )
            if not array.sizes[dim]:
                raise ValueError(
                    f"{record.label} is empty along {dim!r}. If it came from .sel with a slice, "
                    "check that the slice runs the same way as the axis."
                )
            if dim in owners:
                _refuse_mismatch(dim, owners[dim], (array, record))
            if dim not in owners or dim in array.indexes:
                sizes[dim], owners[dim] = array.sizes[dim], (array, record)
    return sizes


def in_same_order(
    arrays: Sequence[xr.DataArray], records: Sequence[Placed]
) -> tuple[list[xr.DataArray], list[Placed]]:
    """Give the same cells the labels and the order that they have in the first array with them.

    Labels may differ by rounding to float32, and longitudes by 360 degrees.
    """
    owners: dict[Hashable, tuple[xr.DataArray, Hashable]] = {}
    labelled: list[xr.DataArray] = []
    ordered: list[Placed] = []
    for array, record in zip(arrays, records, strict=True):
        for dim in set(array.dims) & set(array.indexes):
            owner, time = owners.setdefault(dim, (array, record.dim))
            wanted, found = owner.indexes[dim], array.indexes[dim]
            if dim in (time, record.dim) or len(wanted) != len(found):
                continue
            if wanted.dtype == found.dtype and wanted.equals(found):
                continue
            order = _indexer(wanted, found, _is_longitude(owner[dim]) or _is_longitude(array[dim]))
            if order is None:
                continue
            if (order != np.arange(order.size)).any():
                array, record = array.isel({dim: order}), record.reordered(dim, order)
            if not wanted.equals(array.indexes[dim]):
                array = array.assign_coords({dim: owner[dim].variable})
        for earlier, placed in zip(labelled, ordered, strict=True):
            for dim, order in by_identifiers((earlier, placed), (array, record)):
                array, record = array.isel({dim: order}), record.reordered(dim, order)
                array = array.drop_vars([dim], errors="ignore")
                if dim in earlier.indexes:
                    array = array.assign_coords({dim: earlier[dim].variable})
            refuse_disagreement((earlier, placed), (array, record))
        labelled.append(array)
        ordered.append(record)
    return labelled, ordered


def _is_longitude(coord: xr.DataArray) -> bool:
    words = (coord.name, coord.attrs.get("standard_name"), coord.attrs.get("units"))
    return any(map(names_longitude, words))


def _indexer(wanted: "pd.Index[Any]", found: "pd.Index[Any]", circular: bool) -> Ints | None:
    """Where each wanted label is among those found; None unless they match one to one."""
    if found.is_unique and wanted.is_unique and ((places := found.get_indexer(wanted)) >= 0).all():
        return np.asarray(places)
    if not all(isinstance(i.dtype, np.dtype) and i.dtype.kind in "iuf" for i in (wanted, found)):
        return None
    ours, theirs = wanted.to_numpy(float), found.to_numpy(float)
    rounding = float(np.spacing(np.float32(max(abs(ours).max(), abs(theirs).max()))))
    if np.float32 in (wanted.dtype, found.dtype):
        rounding *= 4
    if ours.size > 1:
        rounding = min(rounding, np.diff(np.sort(ours)).min() / 20)
    elif "f" not in (wanted.dtype.kind, found.dtype.kind):
        rounding = 0.0
    if circular:
        ours, theirs = ((labels + rounding) % 360 for labels in (ours, theirs))
    places = np.empty(ours.size, dtype=np.int64)
    places[np.argsort(ours, kind="stable")] = np.argsort(theirs, kind="stable")
    return places if (abs(theirs[places] - ours) <= rounding).all() else None


def cell_coords(
    arrays: Sequence[xr.DataArray], sizes: Collection[Hashable], reserved: Collection[str]
) -> xr.Coordinates:
    """The coordinates that do not run along time. Where records disagree, the first one's stand."""
    merged = xr.Dataset()
    for array in arrays:
        unwanted = [
            name
            for name, coord in array.coords.variables.items()
            if name in reserved
            or name in merged.coords
            or any(dim not in sizes for dim in coord.dims)
            or (name in sizes and not coord.dims)
        ]
        if len(unwanted) < len(array.coords):
            merged = merged.assign_coords(array.coords.to_dataset().drop_vars(unwanted).coords)
    merged = merged.copy()
    for coord in merged.variables.values():
        # The variables that these point to do not come along.
        coord.attrs.pop("bounds", None)
        coord.encoding.pop("bounds", None)
    return merged.coords


def _refuse_mismatch(
    dim: Hashable, one: tuple[xr.DataArray, Placed], other: tuple[xr.DataArray, Placed]
) -> None:
    first, second = one[0], other[0]
    labelled = dim in first.indexes and dim in second.indexes
    if first.sizes[dim] != second.sizes[dim]:
        cause = f"{first.sizes[dim]} against {second.sizes[dim]} cells"
    elif labelled and not first.indexes[dim].equals(second.indexes[dim]):
        pairs = zip(first.indexes[dim], second.indexes[dim], strict=True)
        cause = next(f"label {a} against {b}" for a, b in pairs if a != b)
    else:
        return
    raise ValueError(
        f"{one[1].label} and {other[1].label} are on different grids along {dim!r} ({cause}). "
        f"{_remedy(dim, one, other)} To compare every cell with every other, rename {dim!r} in one."
    )


def _remedy(
    dim: Hashable, one: tuple[xr.DataArray, Placed], other: tuple[xr.DataArray, Placed]
) -> str:
    """Time must stay out of any interpolation or alignment, which would blur or cut the records."""
    first, second = one[0], other[0]
    names = f"With a = {one[1].label} and b = {other[1].label},"
    if dim not in first.indexes or dim not in second.indexes:
        return f"Select the same cells from both, with .isel({{{dim!r}: ...}})."
    ours, theirs = first.indexes[dim], second.indexes[dim]
    if not {ours.dtype.kind, theirs.dtype.kind} <= set("iuf") or not _is_spatial(first[dim]):
        if ours.isin(theirs).any():
            times = sorted({one[1].dim, other[1].dim}, key=str)
            return f'{names} keep the shared cells: xr.align(a, b, join="inner", exclude={times}).'
        if len(ours) == len(theirs):
            return f"{names} pair them in order: b.assign_coords({{{dim!r}: a[{dim!r}]}})."
        return f"Select the same cells from both, with .isel({{{dim!r}: ...}})."
    moved = "b"
    for name in first.indexes.keys() & second.indexes.keys():
        if _is_longitude(first[name]) and (first[name].min() < 0) != (second[name].min() < 0):
            turned = f"b[{name!r}] % 360"
            if first[name].min() < 0:
                turned = f"(b[{name!r}] + 180) % 360 - 180"
            moved = f"b.assign_coords({{{name!r}: {turned}}}).sortby({name!r})"
    grid = f"a.isel({{{one[1].dim!r}: 0}}, drop=True)"
    return f"{names} put one on the other's grid: {moved}.interp_like({grid})."


def _is_spatial(coord: xr.DataArray) -> bool:
    """Whether values between the labels mean something, as they do not between members."""
    return (
        coord.dtype.kind == "f" or _is_longitude(coord) or bool(_SPACE.fullmatch(str(coord.name)))
    )
