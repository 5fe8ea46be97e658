"""Preprocessing on the command line: event sums, the period, anomalies and detrending."""

import warnings
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import xarray as xr

from xr_granger.analysis.anomalies import anomalies
from xr_granger.analysis.detrending import detrend
from xr_granger.analysis.regridding import regrid
from xr_granger.cli.exits import GapsInFiles
from xr_granger.cli.inputs.gaps import FILE_NUMBER, gaps_in
from xr_granger.cli.inputs.opening import Opened
from xr_granger.cli.inputs.selecting import listed
from xr_granger.cli.values import value
from xr_granger.timeaxis.align.periods import End, cut_to_period
from xr_granger.timeaxis.parse.axis import read_axis
from xr_granger.timeaxis.parse.durations import Duration
from xr_granger.timeaxis.parse.recognition import dim_in


@dataclass(frozen=True)
class Preparation:
    dim: Hashable | None
    step: Duration | None
    period: Sequence[End] | None
    anomalies: bool
    scale: bool
    cutoff: Duration | None
    strict: bool = False

    def apply(self, opened: Sequence[Opened]) -> tuple[list[xr.DataArray], dict[str, str]]:
        """The records as they enter the analysis, and attrs that say what was done to them."""
        records, notes = _with_unique_names(opened), {}
        are_events = [one.source.is_events for one in opened]
        if names := [str(r.name) for r, events in zip(records, are_events, strict=True) if events]:
            notes["events"] = f"{', '.join(names)} summed in each step"
        _check_members(opened)
        # Summing comes first, so that the quiet years at the ends of the period count.
        records = [
            self._summed(record, records[0]) if events else record
            for record, events in zip(records, are_events, strict=True)
        ]
        dims = [dim_in(record, self.dim) for record in records]
        if self.period:
            records = cut_to_period(records, dims, self.period)
            notes["period"] = " to ".join(end.text for end in self.period)
        if gaps := "; ".join(filter(None, (gaps_in(record, self.dim) for record in records))):
            if self.strict:
                raise GapsInFiles(
                    f"{gaps}. Add the missing files, or pass a --period without gaps."
                )
            warnings.warn(f"{gaps}. Check that no file is missing.", stacklevel=1)
            notes["gaps"] = gaps
        records = [record.drop_vars([FILE_NUMBER], errors="ignore") for record in records]
        if self.anomalies or self.scale:
            records = [
                anomalies(record, dim=dim, scale=self.scale)
                for record, dim in zip(records, dims, strict=True)
            ]
            notes["anomalies"] = "; ".join(
                f"{r.name} less {r.attrs['removed']}{', scaled' * self.scale}" for r in records
            )
        if self.cutoff is not None:
            records = [
                detrend(record, self._for(record, records[0], self.cutoff), dim=dim)
                for record, dim in zip(records, dims, strict=True)
            ]
        return _with_one_lazy(records), notes

    def _summed(self, events: xr.DataArray, first: xr.DataArray) -> xr.DataArray:
        if self.step is None:
            raise ValueError(
                f"The events of {events.name!r} are summed in each step, but none was given. "
                "Pass one, as in --step 1yr."
            )
        events = events.drop_vars([FILE_NUMBER], errors="ignore")
        step = self._for(events, first, self.step)
        return regrid(events, step, how="sum", dim=dim_in(events, self.dim))

    def _for(self, record: xr.DataArray, first: xr.DataArray, length: Duration) -> Duration:
        """A bare number is in the first record's unit, which need not be that of another."""
        if record is first or not isinstance(length, int | float):
            return length
        axis = read_axis(first, dim_in(first, self.dim))
        spelled: Duration = value(axis.show(axis.duration(length, "the duration"), digits=12))
        return spelled


def _with_unique_names(opened: Sequence[Opened]) -> list[xr.DataArray]:
    """Records that share a name take their file's too, or else their selection."""
    kinds = {(record.name, source.pattern, source.selection) for source, record, *_ in opened}
    files = Counter(name for name, _ in {kind[:2] for kind in kinds})
    selections = Counter(kind[:2] for kind in kinds)
    records = []
    for source, record, *_ in opened:
        name = record.name
        if files[record.name] > 1:
            name = f"{source.pattern}:{name}"
        if selections[record.name, source.pattern] > 1:
            name = f"{name} {source.selection}".strip()
        records.append(record.rename(name))
    return records


def _check_members(opened: Sequence[Opened]) -> None:
    """Members that come from files are paired by their labels, so each must have its partner."""
    labelled = [
        (record.name, list(record.indexes["member"]))
        for _, record, *_ in opened
        if FILE_NUMBER in record.coords and "member" in record[FILE_NUMBER].dims
    ]
    for source, record, _, variant in opened:
        if variant and labelled and "member" not in record.dims:
            raise ValueError(
                f"{source.pattern} holds only the member {variant}, but {labelled[0][0]!r} has "
                f"{listed(labelled[0][1])}. Add the missing files, or to pair it with each of "
                f"those, add :member={variant} to it."
            )
    for (name, ours), (other, theirs) in pairwise(labelled):
        if set(ours) != set(theirs):
            shared = ",".join(label for label in ours if label in theirs)
            remedy = f"add :member={shared} to both" if shared else "name their files alike"
            raise ValueError(
                f"{name!r} has the members {listed(ours)}, but {other!r} has {listed(theirs)}. "
                f"Members are paired by label, so {remedy}."
            )


def _with_one_lazy(records: Sequence[xr.DataArray]) -> list[xr.DataArray]:
    """One Dask array makes the whole analysis lazy, which spreads its members and windows."""
    records = list(records)
    for index, record in enumerate(records):
        # A series with gaps stays in memory, where its own spacing can be told from the file's.
        if record.chunks or record.ndim > 1 or np.isfinite(record.values).all():
            records[index] = record.copy(deep=False, data=record.variable.chunk({}).data)
            break
    return records
