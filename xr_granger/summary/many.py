"""Many cells by their counts and medians: maps, ensembles, windows, sweeps and all pairs."""

import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import xarray as xr

from xr_granger.core.status import Status
from xr_granger.summary.base import ALPHA, Finding, MethodSummary
from xr_granger.summary.document import Block, Caution, Table
from xr_granger.summary.fields import MOST_ROWS, Field, details_of
from xr_granger.summary.layout import (
    is_member,
    is_vertical,
    left_out_text,
    map_dims,
    not_compared,
    only_records,
    passes_fdr,
    status_words,
)
from xr_granger.summary.wording import counted, listed, percent, place, with_unit

NAMING_DIMS = ("driver", "response", "record")
"""The dims along which the records themselves change."""
_MOST_LABELS = 12
_NOUNS = {"driver": "pair", "response": "pair"} | {n: n for n in ("window", "record")}
_QUANTILES = {"median": 0.5, "5th percentile": 0.05, "95th percentile": 0.95}


def noun(report: MethodSummary) -> str:
    """What one of the results is called. A cell in one window or member is a case."""
    nouns = _nouns(report)
    exact = str(report.cells.attrs.get("method")).startswith("exact")
    return nouns[0] if len(nouns) == 1 and not exact else "case"


def _nouns(report: MethodSummary) -> list[str]:
    space = map_dims(report.cells, report.dims)
    nouns = (
        "cell"
        if dim in space or is_vertical(report.cells[dim])
        else "member"
        if is_member(dim)
        else _NOUNS.get(str(dim), str(dim))
        for dim in report.dims
    )
    return list(dict.fromkeys(nouns))


def of_all(report: MethodSummary, count: int) -> str:
    """As in "12 of 40 cells", where 40 have a result."""
    nouns = _nouns(report)
    words = f"{count} of {counted(report.count(report.cells.status == 0), noun(report))}"
    return words + f" ({' x '.join(nouns)})" * (len(nouns) > 1)


def status_counts(report: MethodSummary, sizes: dict[Hashable, int]) -> str:
    """How many cells there are, and which lack a result. ``sizes`` are from before thinning."""
    status = report.cells.status.values
    shape = " x ".join(f"{dim} ({size})" for dim, size in sizes.items())
    if status.size < math.prod(sizes.values()):
        shape += f", summarised from {status.size} of them"
    counts = zip(*np.unique(status, return_counts=True), strict=True)
    states = (f"{count} {_state(report, code)}" for code, count in counts)
    return f"{shape}: {', '.join(states)}."


def _state(report: MethodSummary, status: float) -> str:
    """`Dataset.where` leaves NaN for a status."""
    if math.isnan(status):
        return "masked"
    return status_words(report.cells.status)[int(status)] if status else "with a result"


def describe(report: MethodSummary) -> Iterator[Block]:
    """The findings in sentences, and then tables."""
    if naming := [dim for dim in report.dims if dim in NAMING_DIMS]:
        yield from _pairs(report, naming)
        return
    if field := _field(report):
        yield from field.describe()
    else:
        for rank, finding in enumerate(report.findings()):
            # The two directions are the question, so there a count of none is news too.
            if rank < 2 or report.count(finding.where):
                yield from _counted(report, finding)
    few = len(report.dims) == 1 and report.cells.status.size <= _MOST_LABELS
    along = "window" if "window" in report.dims else report.dims[0] if few else None
    if along is None or len(report.dims) > 1 or report.cells.status.size > MOST_ROWS:
        yield quantile_table(report)
    if along is not None and not (field and field.layers and field.findings):
        size = report.cells.sizes[along]
        cells = report.cells.assign_coords({along: report.cells[along]})
        shown = range(0, size, math.ceil(size / MOST_ROWS))
        yield from _rows(report, [along], [type(report)(cells).at({along: i}) for i in shown])


def cautions(report: MethodSummary) -> Iterator[Caution]:
    """What bears on a field as a whole."""
    if field := _field(report):
        yield from field.cautions()


def _field(report: MethodSummary) -> Field | None:
    """A sweep of exact theory is none, whatever its dims."""
    field = Field(report)
    return (
        field
        if field.dims and not str(report.cells.attrs.get("method")).startswith("exact")
        else None
    )


def _pairs(report: MethodSummary, naming: Sequence[Hashable]) -> Iterator[Block]:
    cells, left_out = only_records(report.cells)
    report = type(report)(cells)
    parts = _pairs_with_most_links(report, naming)
    # A pair and its mirror image make the same claim.
    claims = {lines[0]: lines for part in parts for lines in _links(part)}
    yield from (line for lines in claims.values() for line in lines)
    if report.labelled_findings() and not claims:
        yield report.nothing_found
    yield from _rows(report, naming, parts)
    if left_out:
        yield left_out_text(left_out)


def quantile_table(report: MethodSummary) -> Table:
    rows = [
        [heading, *(report.quantile(array, share) for share in _QUANTILES.values())]
        for heading, array in report.figures().items()
    ]
    return Table(["", *_QUANTILES], rows)


def _counted(report: MethodSummary, finding: Finding) -> Iterator[str]:
    known = report.cells.status == 0
    count, total = report.count(finding.where), report.count(known)
    sentence = f"{finding.claim} in {of_all(report, count)} ({percent(count / total)})"
    if finding.p_value is not None:
        sentence += f" at p < {ALPHA}"
        if count:
            passed = passes_fdr(finding.p_value.where(known), ALPHA)
            sentence += f", and in {report.count(passed)} after control of the FDR"
    yield f"{sentence}."
    if details := details_of(report, finding, finding.where, count=True):
        yield details


def _links(part: MethodSummary) -> Iterator[list[str]]:
    """The lines on each thing that was found for one pair of records."""
    if field := _field(part):
        for finding in field.findings:
            if finding.is_link and field.is_worth_telling(finding):
                yield list(field.sentences(finding))
        return
    for finding in part.labelled_findings():
        if not finding.is_link or not part.count(finding.where):
            continue
        if part.dims:
            yield [f"{finding.claim} in {of_all(part, part.count(finding.where))}."]
        else:
            yield [finding.sentence()]


def _pairs_with_most_links(report: MethodSummary, dims: Sequence[Hashable]) -> list[MethodSummary]:
    """A summary of each pair. If they are too many, those with most links are kept."""
    status = report.cells.status
    others = [dim for dim in report.dims if dim not in dims]
    links = sum(
        (f.where for f in report.labelled_findings() if f.is_link), start=xr.zeros_like(status)
    )
    score = links.where(status == Status.OK).sum(others).transpose(*dims).values
    itself = not_compared(status).all(others).transpose(*dims).values
    places = sorted(map(tuple, np.argwhere(~itself)), key=lambda at: -score[at])[:MOST_ROWS]
    return [report.at(dict(zip(dims, at, strict=True))) for at in sorted(places)]


def _rows(
    whole: MethodSummary, dims: Sequence[Hashable], parts: Sequence[MethodSummary]
) -> Iterator[Block]:
    """A row for each part: its figures and what was found, or their medians and counts."""
    single = len(dims) == len(whole.dims)
    found = [finding.label for finding in whole.labelled_findings()]
    heading = [with_unit(whole.cells[dim]) for dim in dims]
    remarks = single and bool(found or (whole.cells.status != 0).any())
    heading += ["finding"] * remarks
    heading += [name if single else f"median {name}" for name in whole.figures()]

    rows = []
    for part in parts:
        row = [place(part.cells, dim) for dim in dims] + ([_remark(part)] if remarks else [])
        row += [part.quantile(array, 0.5) for array in part.figures().values()]
        rows.append(row + ([] if single else _counts(part)))
    yield Table(heading + ([] if single else found), rows, labels=len(dims) + remarks)

    others = [dim for dim in whole.dims if dim not in dims]
    total = int((~not_compared(whole.cells.status)).any(others).sum())
    if len(parts) < total:
        yield f"The table shows {len(parts)} of {total} rows."


def _counts(part: MethodSummary) -> list[str]:
    if field := _field(part):
        by_label = {finding.label: finding for finding in field.findings}
        found = (by_label[finding.label] for finding in part.labelled_findings())
        return [field.span(field.typical(field.passed(finding))) for finding in found]
    return [str(part.count(finding.where)) for finding in part.labelled_findings()]


def _remark(cell: MethodSummary) -> str:
    if status := float(cell.cells.status):
        return _state(cell, status)
    found = [finding.label for finding in cell.labelled_findings() if finding.where]
    return listed(found) if found else "-"
