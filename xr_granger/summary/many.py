"""Many cells by their counts and medians: maps, ensembles, windows, sweeps and all pairs."""

import math
from collections.abc import Hashable, Iterator, Sequence

import numpy as np
import xarray as xr

from xr_granger.analysis.field import fdr
from xr_granger.core.status import Status
from xr_granger.summary.document import Block, Table
from xr_granger.summary.reading import ALPHA, Finding, Reading
from xr_granger.summary.wording import counted, listed, percent, place, relation, with_unit

NAMING_DIMS = ("driver", "response", "record")
"""The dims along which the records themselves change."""
_MOST_ROWS = 30
_MOST_LABELS = 12
_NOUNS = {"driver": "pair", "response": "pair"} | {n: n for n in ("window", "member", "record")}
_QUANTILES = {"median": 0.5, "5th percentile": 0.05, "95th percentile": 0.95}


def noun(reading: Reading) -> str:
    """What one of the cells is called."""
    nouns = {_NOUNS.get(str(dim), "cell") for dim in reading.dims}
    if str(reading.cells.attrs.get("method")).startswith("exact"):
        return "case"
    return nouns.pop() if len(nouns) == 1 else "cell" if "cell" in nouns else "case"


def of_all(reading: Reading, count: int) -> str:
    """As in "12 of 40 cells", where 40 have a result."""
    return f"{count} of {counted(reading.count(reading.cells.status == 0), noun(reading))}"


def census(reading: Reading, sizes: dict[Hashable, int]) -> str:
    """How many cells there are, and which lack a result. ``sizes`` are from before thinning."""
    status = reading.cells.status.values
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


def describe(reading: Reading) -> Iterator[Block]:
    """The findings in sentences, and then tables."""
    naming = [dim for dim in reading.dims if dim in NAMING_DIMS]
    if naming:
        parts = _most_telling(reading, naming)
        sentences = [sentence for part in parts for sentence in _links(part)]
        # A pair and its mirror image make the same claim.
        yield from dict.fromkeys(sentences)
        if reading.labelled_findings() and not sentences:
            yield reading.nothing_found
        yield from _rows(reading, naming, parts)
        return

    for rank, finding in enumerate(reading.findings()):
        # The two directions are the question, so there a count of none is news too.
        if rank < 2 or reading.count(finding.where):
            yield from _counted(reading, finding)
    few = len(reading.dims) == 1 and reading.cells.status.size <= _MOST_LABELS
    along = "window" if "window" in reading.dims else reading.dims[0] if few else None
    if along is None or len(reading.dims) > 1 or reading.cells.status.size > _MOST_ROWS:
        yield spread(reading)
    if along is not None:
        size = reading.cells.sizes[along]
        cells = reading.cells.assign_coords({along: reading.cells[along]})
        shown = range(0, size, math.ceil(size / _MOST_ROWS))
        yield from _rows(reading, [along], [type(reading)(cells).at({along: i}) for i in shown])


def spread(reading: Reading) -> Table:
    rows = [
        [heading, *(reading.quantile(array, share) for share in _QUANTILES.values())]
        for heading, array in reading.figures().items()
    ]
    return Table(["", *_QUANTILES], rows)


def _counted(reading: Reading, finding: Finding) -> Iterator[str]:
    count, total = reading.count(finding.where), reading.count(reading.cells.status == 0)
    sentence = f"{finding.claim} in {of_all(reading, count)} ({percent(count / total)})"
    if finding.p_value is not None:
        sentence += f" at p < {ALPHA}"
        if count:
            adjusted = fdr(xr.DataArray(reading.fitted(finding.p_value)))
            sentence += f", and in {int((adjusted < ALPHA).sum())} after control of the FDR"
    yield f"{sentence}."
    if not count:
        return
    details = []
    if finding.sign is not None:
        counts = {sign: reading.count(finding.where & (finding.sign == sign)) for sign in (1, -1)}
        if signs := [f"{relation(sign)} in {n}" for sign, n in counts.items() if n]:
            details.append(f"they {' and '.join(signs)}")
    if finding.lag is not None:
        details.append(f"the median lag is {reading.quantile(finding.lag, 0.5, finding.where)}")
    if details:
        yield f"  There {'; '.join(details)}."


def _links(part: Reading) -> Iterator[str]:
    """What was found for one pair of records, in a line each."""
    for finding in part.labelled_findings():
        if not finding.is_link or not part.count(finding.where):
            continue
        if part.dims:
            yield f"{finding.claim} in {of_all(part, part.count(finding.where))}."
        else:
            yield finding.sentence()


def _most_telling(reading: Reading, dims: Sequence[Hashable]) -> list[Reading]:
    """A reading of each pair. If they are too many, those with most links are kept."""
    status = reading.cells.status
    others = [dim for dim in reading.dims if dim not in dims]
    links = sum(
        (f.where for f in reading.labelled_findings() if f.is_link), start=xr.zeros_like(status)
    )
    score = links.where(status == Status.OK).sum(others).transpose(*dims).values
    itself = (status == Status.SAME_RECORD).all(others).transpose(*dims).values
    places = sorted(map(tuple, np.argwhere(~itself)), key=lambda at: -score[at])[:_MOST_ROWS]
    return [reading.at(dict(zip(dims, at, strict=True))) for at in sorted(places)]


def _rows(whole: Reading, dims: Sequence[Hashable], parts: Sequence[Reading]) -> Iterator[Block]:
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


def _remark(cell: Reading) -> str:
    if status := float(cell.cells.status):
        return _state(status)
    found = [finding.label for finding in cell.labelled_findings() if finding.where]
    return listed(found) if found else "-"
