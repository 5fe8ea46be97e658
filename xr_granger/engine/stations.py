"""Cells that have identifiers or places beside their dim, as stations and ocean grids do."""

import re
from collections.abc import Hashable, Iterator, Sequence
from itertools import permutations

import numpy as np
import pandas as pd
import xarray as xr

from xr_granger.core.areas import cell_places, longitude_and_latitude, on_sphere
from xr_granger.core.arrays import Array, Ints
from xr_granger.timeaxis.align.placement import Placed

Labelled = tuple[xr.DataArray, Placed]

_IDENTITY = re.compile(r"(.*_)?(id|name|code|label)s?|station|site", re.IGNORECASE)
# Places that were rounded to two decimals are the same.
_SAME_PLACE = np.radians(0.015)
_SYNONYMS = [
    re.compile(names, re.IGNORECASE)
    for names in (
        r"[nr]?lat|latitude|y|j",
        r"[nr]?lon|longitude|x|i",
        r"p?lev|level|pressure(_level)?|isobaricInhPa",
        r"stations?|sites?|n?cells?|locations?",
    )
]


def by_identifiers(one: Labelled, other: Labelled) -> Iterator[tuple[Hashable, Ints]]:
    """For each dim on which both have CF identifiers, where the other has the first one's cells."""
    for dim in _shared_dims(one, other):
        ours, theirs = (_identifiers(array, dim) for array, _ in (one, other))
        if ours is None or theirs is None or _are_one(ours.variable, theirs.variable):
            continue
        wanted, found = (pd.Index(_as_text(ids.values)) for ids in (ours, theirs))
        if wanted.equals(found):
            continue
        both = f"{one[1].label} and {other[1].label}"
        if not wanted.is_unique or not found.is_unique:
            raise ValueError(
                f"{both} cannot be matched along {dim!r}, since an identifier in {ours.name!r} "
                "occurs twice. Keep one cell for each."
            )
        if len(lacking := wanted.symmetric_difference(found)):
            times = sorted({one[1].dim, other[1].dim}, key=str)
            raise ValueError(
                f"{both} hold different cells along {dim!r}: only one has {lacking[0]!r}. With "
                f"a = {one[1].label} and b = {other[1].label}, keep those that they share: "
                f"xr.align(a.set_index({{{dim!r}: {ours.name!r}}}), b.set_index({{{dim!r}: "
                f'{theirs.name!r}}}), join="inner", exclude={times}).'
            )
        yield dim, np.asarray(found.get_indexer(wanted))


def refuse_disagreement(one: Labelled, other: Labelled) -> None:
    """Cells that are paired by their position in the arrays must not be different places."""
    first, second = one[0], other[0]
    dims = [
        dim
        for dim in _shared_dims(one, other)
        if first.sizes[dim] == second.sizes[dim]
        and any(_identifiers(array, dim) is None for array in (first, second))
    ]
    for names in _disagreeing(first, second, dims):
        own = first[names[0]].dims
        along = " and ".join(map(repr, own))
        raise ValueError(
            f"{one[1].label} and {other[1].label} have different cells along {along}: their "
            f"{' and '.join(map(repr, names))} disagree. If only the order differs, sort both with "
            f".sortby({names}); if the grids do, put one on the other's. To pair them as they "
            f"stand, use .drop_vars({names}) on {one[1].label}."
        )


def _disagreeing(
    first: xr.DataArray, second: xr.DataArray, dims: Sequence[Hashable]
) -> Iterator[list[Hashable]]:
    if not dims or all(len(array.coords) == len(array.xindexes) for array in (first, second)):
        return
    names = [longitude_and_latitude(array, dims) for array in (first, second)]
    if None not in (*names[0], *names[1]):
        ours, theirs = (
            [array[name] for name in own] for array, own in zip((first, second), names, strict=True)
        )
        if _lie_apart(ours, theirs):
            yield list(names[0])
    for name, ours_ in first.coords.variables.items():
        theirs_ = second.coords.variables.get(name)
        if theirs_ is None or name in first.dims or ours_.ndim != 1 or ours_.dims != theirs_.dims:
            continue
        if ours_.dims[0] in dims and name not in names[0] and not _are_one(ours_, theirs_):
            labels = [_as_text(coord.values) for coord in (ours_, theirs_)]
            shuffled = len(set(labels[0])) > 1 and sorted(labels[0]) == sorted(labels[1])
            if labels[0] != labels[1] and (shuffled or _IDENTITY.fullmatch(str(name))):
                yield [name]


def _lie_apart(ours: Sequence[xr.DataArray], theirs: Sequence[xr.DataArray]) -> bool:
    """For a longitude and a latitude of each. Plain axes are compared as labels."""
    pairs = list(zip(ours, theirs, strict=True))
    if all(_are_one(a.variable, b.variable) or {a.name, b.name} <= set(a.dims) for a, b in pairs):
        return False
    places = [cell_places(*own) for own in (ours, theirs)]
    dims = places[0][0].dims
    if set(dims) != set(places[1][0].dims):
        return False
    here, there = (on_sphere(*(part.transpose(*dims).values for part in own)) for own in places)
    return bool((np.linalg.norm(here - there, axis=-1) > _SAME_PLACE).any())


def crossed_warning(labelled: Sequence[Labelled]) -> str | None:
    """If two records seem to have one dim under two names, which pairs every cell with every."""
    for (first, one), (second, other) in permutations(labelled, 2):
        twins = {
            theirs: ours
            for ours in set(one.cell_dims) - set(second.dims)
            for theirs in set(other.cell_dims) - set(first.dims)
            if any(all(n.fullmatch(str(d)) for d in (ours, theirs)) for n in _SYNONYMS)
        }
        if twins := dict(sorted(twins.items(), key=str)):
            return (
                f"{one.label} lies on {list(twins.values())} and {other.label} on {list(twins)}, "
                "so every cell of one is compared with every cell of the other. To compare each "
                f"place with itself, rename the dims of the second record: .rename({twins})."
            )
    return None


def _shared_dims(one: Labelled, other: Labelled) -> list[Hashable]:
    return [dim for dim in one[1].cell_dims if dim in other[1].cell_dims]


def _identifiers(array: xr.DataArray, dim: Hashable) -> xr.DataArray | None:
    for name, coord in array.coords.variables.items():
        attrs = coord.attrs
        stated = str(attrs.get("cf_role", attrs.get("standard_name"))).endswith("_id")
        if stated and coord.dims == (dim,):
            return array[name]
    return None


def _are_one(ours: xr.Variable, theirs: xr.Variable) -> bool:
    """Without reading lazy values."""
    if ours.chunks and theirs.chunks:
        return bool(ours.data.name == theirs.data.name)
    return ours is theirs


def _as_text(values: Array) -> list[str]:
    """Files pad identifiers, hold them as bytes, and round numbers."""
    if values.dtype.kind == "f":
        return [f"{value:.0f}" if value % 1 == 0 else f"{value:.6g}" for value in values.tolist()]
    texts = (v.decode(errors="replace") if isinstance(v, bytes) else v for v in values.tolist())
    return [str(text).strip() for text in texts]
