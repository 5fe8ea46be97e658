"""Many cells by their counts and medians: maps, ensembles, windows, sweeps and all pairs."""

import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import xarray as xr

from xr_granger.analysis.field import fdr
from xr_granger.core.status import Status
from xr_granger.summary.base import ALPHA, Finding, MethodSummary
from xr_granger.summary.document import Block, Table
from xr_granger.summary.wording import counted, listed, percent, place, relation, with_unit

NAMING_DIMS = ("driver", "response", "record")
"""The dims along which the records themselves change."""
_MOST_ROWS = 30
_MOST_LABELS = 12
_NOUNS = {"driver": "pair", "response": "pair"} | {n: n for n in ("window", "member", "record")}
_QUANTILES = {"median": 0.5, "5th percentile": 0.05, "95th percentile": 0.95}


def noun(report: MethodSummary) -> str:
    """What one of the cells is called."""
    nouns = {_NOUNS.get(str(dim), "cell") for dim in report.dims}
    if str(report.cells.attrs.get("method")).startswith("exact"):
        return "case"
    return nouns.pop() if len(nouns) == 1 else "cell" if "cell" in nouns else "case"


def of_all(report: MethodSummary, count: int) -> str:
    """As in "12 of 40 cells", where 40 have a result."""
    return f"{count} of {counted(report.count(report.cells.status == 0), noun(report))}"


def status_counts(report: MethodSummary, sizes: dict[Hashable, int]) -> str:
    """How many cells there are, and which lack a result. ``sizes`` are from before thinning."""
    status = report.cells.status.values
    shape = " x ".join(f"{dim} ({size})" for dim, size in sizes.items())
    if status.size < math.prod(sizes.values()):
        shape += f", summarised from {status.size} of them"
    counts = zip(*np.unique(status, return_counts=True), strict=True)
    return f"{shape}: {', '.join(f'{count} {_state(code)}' for code, count in counts)}."


def _state(status: float) -> str:
    """`Dataset.where` leaves NaN for a status."""
    if math.isnan(status):
        return "masked"
    return Status(int(status)).name.lower().replace("_", " ") if status else "with a result"


def describe(report: MethodSummary) -> Iterator[Block]:
    """The findings in sentences, and then tables."""
    naming = [dim for dim in report.dims if dim in NAMING_DIMS]
    if naming:
        parts = _pairs_with_most_links(report, naming)
        sentences = [sentence for part in parts for sentence in _links(part)]
        # A pair and its mirror image make the same claim.
        yield from dict.fromkeys(sentences)
        if report.labelled_findings() and not sentences:
            yield report.nothing_found
        yield from _rows(report, naming, parts)
        return

    for rank, finding in enumerate(report.findings()):
        # The two directions are the question, so there a count of none is news too.
        if rank < 2 or report.count(finding.where):
            yield from _counted(report, finding)
    few = len(report.dims) == 1 and report.cells.status.size <= _MOST_LABELS
    along = "window" if "window" in report.dims else report.dims[0] if few else None
    if along is None or len(report.dims) > 1 or report.cells.status.size > _MOST_ROWS:
        yield quantile_table(report)
    if along is not None:
        size = report.cells.sizes[along]
        cells = report.cells.assign_coords({along: report.cells[along]})
        shown = range(0, size, math.ceil(size / _MOST_ROWS))
        yield from _rows(report, [along], [type(report)(cells).at({along: i}) for i in shown])


def quantile_table(report: MethodSummary) -> Table:
    rows = [
        [heading, *(report.quantile(array, share) for share in _QUANTILES.values())]
        for heading, array in report.figures().items()
    ]
    return Table(["", *_QUANTILES], rows)


def _counted(report: MethodSummary, finding: Finding) -> Iterator[str]:
    count, total = report.count(finding.where), report.count(report.cells.status == 0)
    sentence = f"{finding.claim} in {of_all(report, count)} ({percent(count / total)})"
    if finding.p_value is not None:
        sentence += f" at p < {ALPHA}"
        if count:
            adjusted = fdr(xr.DataArray(report.fitted(finding.p_value)))
            sentence += f", and in {int((adjusted < ALPHA).sum())} after control of the FDR"
    yield f"{sentence}."
    if not count:
        return
    details = []
    if finding.sign is not None:
        counts = {sign: report.count(finding.where & (finding.sign == sign)) for sign in (1, -1)}
        if signs := [f"{relation(sign)} in {n}" for sign, n in counts.items() if n]:
            details.append(f"they {' and '.join(signs)}")
    if finding.lag is not None:
        details.append(f"the median lag is {report.quantile(finding.lag, 0.5, finding.where)}")
    if details:
        yield f"  There {'; '.join(details)}."


def _links(part: MethodSummary) -> Iterator[str]:
    """What was found for one pair of records, in a line each."""
    for finding in part.labelled_findings():
        if not finding.is_link or not part.count(finding.where):
            continue
        if part.dims:
            yield f"{finding.claim} in {of_all(part, part.count(finding.where))}."
        else:
            yield finding.sentence()


def _pairs_with_most_links(report: MethodSummary, dims: Sequence[Hashable]) -> list[MethodSummary]:
    """A summary of each pair. If they are too many, those with most links are kept."""
    status = report.cells.status
    others = [dim for dim in report.dims if dim not in dims]
    links = sum(
        (f.where for f in report.labelled_findings() if f.is_link), start=xr.zeros_like(status)
    )
    score = links.where(status == Status.OK).sum(others).transpose(*dims).values
    itself = (status == Status.SAME_RECORD).all(others).transpose(*dims).values
    places = sorted(map(tuple, np.argwhere(~itself)), key=lambda at: -score[at])[:_MOST_ROWS]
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
        rows.append(
            row + ([] if single else [str(part.count(f.where)) for f in part.labelled_findings()])
        )
    yield Table(heading + ([] if single else found), rows, labels=len(dims) + remarks)

    others = [dim for dim in whole.dims if dim not in dims]
    total = int((whole.cells.status != Status.SAME_RECORD).any(others).sum())
    if len(parts) < total:
        yield f"The table shows {len(parts)} of {total} rows."


def _remark(cell: MethodSummary) -> str:
    if status := float(cell.cells.status):
        return _state(status)
    found = [finding.label for finding in cell.labelled_findings() if finding.where]
    return listed(found) if found else "-"
