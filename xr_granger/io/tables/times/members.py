"""Finding the members of an age ensemble in a plain table, and the depths that go with them."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from xr_granger.core.arrays import Floats
from xr_granger.io.tables.containers import Column, Options, Table, listing
from xr_granger.io.tables.depths import METRES, depth_column, depth_unit, depths_of
from xr_granger.io.tables.headings import names_a_time
from xr_granger.io.tables.missing_codes import times_without_codes
from xr_granger.io.tables.times.chronology import choose_a_column
from xr_granger.io.warning import warn

_MOST_LABELS = 3  # Columns before the members: a row number, a sample's number, its depth.
_LAYOUT = (
    "Members need headings that differ only by a number, such as V1, V2, ..., or none at all, and "
    "ages that run one way with depth"
)


@dataclass(frozen=True)
class Members:
    """A table taken apart."""

    ages: Column
    """Values on (sample, member)."""
    others: list[Column]
    """The columns that are no members, with a value for each sample."""
    turned: bool
    """Whether the file has a row for each member."""


def find_members(table: Table, options: Options) -> Members:
    """The members, whichever way round they lie, and the columns beside them."""
    family = _family(table.columns)
    first, taken = family[0], set(family)
    others = [column for column in table.columns if column not in taken]
    values = np.column_stack([column.values for column in family])
    if not first.heading and _numbers_the_members(values[0]):
        values = values[1:]
        family = [replace(c, heading="".join(c.unreadable[:1])) for c in family]
    values = times_without_codes(values, first.missing, options.missing)
    down, across = _spread(values), _spread(values.T)
    if not max(down, across) > 2 * min(down, across):
        raise _no_ensemble("its numbers differ as much along the rows as down the columns")
    if turned := across > down:
        values, others = values.T, []
        family = [Column(f"row_{row}", cells, row) for row, cells in enumerate(values.T)]
    count = _leading_labels(values)
    labels = [replace(column, values=values[:, i]) for i, column in enumerate(family[:count])]
    # Called an age, so that numbers without a unit are never guessed to be years CE.
    heading = f"age {first.heading}"
    ages = Column("age ensemble", values[:, count:], heading=heading, unit=first.unit)
    return Members(ages, sorted([*others, *labels], key=lambda column: column.position), turned)


def depths_of_members(
    members: Members, samples: Table, given: Column | int | None, options: Options
) -> Column | None:
    """The depths of an ensemble from another file; None if it can only be paired row by row."""
    n_rows, n_members = members.ages.values.shape
    if isinstance(given, Column) and len(given.values) != n_rows:
        raise ValueError(
            f"its {n_members} members have {n_rows} ages each, but ensemble_depths gives "
            f"{len(given.values)} depths. Pass those at which the age model was evaluated."
        )
    if isinstance(given, int):
        depth = next((column for column in members.others if column.position == given), None)
        if depth is None:
            raise _which_depths(f"ensemble_depths={given} is no column beside the members", members)
    else:
        depth = given or depth_column(members.others, None)
    own = depth_column(samples.columns, options.depth)
    if own is None:
        if given is not None:
            cause = "the ensemble has depths, but no heading of the samples names one"
            raise choose_a_column(cause, samples.columns, keyword="depth")
        return depth
    if depth and {depth_unit(depth), depth_unit(own)} <= METRES.keys():
        return depth
    wanted = depths_of(own, options)
    for column in [depth] if depth else members.others:
        known = depths_of(column, options)
        for factor in (1, 10, 0.1, 100, 0.01, 1000, 0.001):
            if _same_depths(factor * known, wanted):
                return Column("depth", factor * known)
    if depth is None and members.others:
        raise _which_depths("no column is headed as a depth or holds the samples' depths", members)
    if depth and _span(depths_of(depth, options)) > 5 * _span(wanted):
        warn(
            f"The samples' depths ({own.summary()}) cover little of the ensemble's "
            f"({depth.summary()}). If their units differ, name both, as in 'depth (cm)'."
        )
    return depth


def check_members(ages: Column, depths: Floats | None) -> None:
    """Refuse numbers that rise and fall with depth, as measurements and accumulation rates do."""
    values = ages.values
    if depths is not None and len(depths) == len(values):
        values = values[np.argsort(depths, kind="stable")[: np.isfinite(depths).sum()]]
    steps = np.diff(_medians(values))
    if not abs(steps.sum()) > 0.5 * np.abs(steps).sum():
        raise _no_ensemble("its numbers rise and fall from sample to sample")


def _family(columns: Sequence[Column]) -> list[Column]:
    """The most columns whose headings differ only in their digits, and first those of ages."""
    by_pattern: dict[str, list[Column]] = defaultdict(list)
    for column in columns:
        if column.dates is None and not column.label:
            by_pattern[re.sub(r"-?\d+(?:\.\d+)?", "#", column.heading)].append(column)
    families = [family for family in by_pattern.values() if len(family) > 1]
    families = [family for family in families if names_a_time(family[0].heading)] or families
    if not families:
        raise _no_ensemble("no two of its columns are headed alike")
    *fewer, most = sorted(families, key=len)
    if fewer and 2 * len(fewer[-1]) > len(most):
        raise ValueError(
            f"both the columns like {most[0].heading!r} and those like {fewer[-1][0].heading!r} "
            "could be the members of the age ensemble. Keep one set in the file."
        )
    return most


def _no_ensemble(cause: str) -> ValueError:
    return ValueError(
        f"the table holds no age ensemble, as {cause}. {_LAYOUT}. From Bacon, save "
        "sapply(depths, Bacon.Age.d), not the _ages.txt or .out file. If the members are in "
        "another file, pass its path as ensemble=."
    )


def _which_depths(cause: str, members: Members) -> ValueError:
    choices = listing(f"ensemble_depths={c.position}  ({c.summary()})" for c in members.others)
    return ValueError(
        f"{cause}. Pass the ensemble's depths, or a file of them, or one of:{choices}"
    )


def _numbers_the_members(row: Floats) -> bool:
    """Whether a row is a header such as "depth,0,1,2", which passes for numbers."""
    known = row[np.isfinite(row)]
    return bool(known.size > 2 and known[0] in (0, 1) and (np.diff(known) == 1).all())


def _medians(values: Floats) -> Floats:
    """Of each row that has a number."""
    return np.asarray(np.nanmedian(values[np.isfinite(values).any(axis=1)], axis=1))


def _spread(values: Floats) -> float:
    """How far the rows differ: samples by the length of the record, members by its error."""
    medians = _medians(values)
    # The first may be labels, and no ages.
    medians = medians[min(_MOST_LABELS, max(medians.size - 3, 0)) :]
    return _span(medians if medians.size < 10 else np.percentile(medians, [10, 90]))


def _span(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.ptp(known)) if known.size else 0.0


def _leading_labels(values: Floats) -> int:
    """How many of the first columns lie far outside the band of the others."""
    most = min(_MOST_LABELS, values.shape[1] - 2)
    values = values[np.isfinite(values[:, most:]).any(axis=1)]
    gaps = np.abs(values - _medians(values[:, most:])[:, None])
    distances = np.nansum(gaps, axis=0) / np.maximum(np.isfinite(gaps).sum(axis=0), 1)
    band = distances[most:]
    outside = distances[:most] > max(2 * band.max(), 8 * np.median(band))
    return int(np.flatnonzero(outside).max(initial=-1)) + 1


def _same_depths(one: Floats, other: Floats) -> bool:
    """Whether two lists hold the same depths, but for a few such as those of hiatuses."""
    one, other = (np.unique(depths[np.isfinite(depths)].round(6)) for depths in (one, other))
    return bool(np.intersect1d(one, other).size >= 0.8 * max(one.size, other.size, 1))
