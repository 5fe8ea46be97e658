"""Fields: how many cells show each finding after control of the FDR, and on what area."""

import math
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import xarray as xr

from xr_granger.core.areas import area_weights
from xr_granger.core.results import distinct_links
from xr_granger.core.status import Status
from xr_granger.summary.base import ALPHA, Finding, MethodSummary
from xr_granger.summary.document import Block, Caution, Table
from xr_granger.summary.layout import in_most, is_member, is_vertical, map_dims, passes_fdr
from xr_granger.summary.wording import counted, listed, number, percent, place, relation, with_unit

MOST_ROWS = 30


@dataclass(frozen=True)
class Field:
    """A result on one map, or on a map for each window, level or member."""

    report: MethodSummary

    @cached_property
    def dims(self) -> list[Hashable]:
        """Those of one map. There are none if the result is no field."""
        return map_dims(self.report.cells, self.report.dims)

    @cached_property
    def members(self) -> list[Hashable]:
        return [dim for dim in self.report.dims if is_member(dim)]

    @cached_property
    def layers(self) -> list[Hashable]:
        """The dims, other than an ensemble's, along which there are several maps."""
        return [dim for dim in self.report.dims if dim not in (*self.dims, *self.members)]

    @cached_property
    def known(self) -> xr.DataArray:
        return self.report.cells["status"] == Status.OK

    @cached_property
    def size(self) -> int:
        """The number of cells that have a result in any of the maps."""
        return int(self.known.any([*self.layers, *self.members]).sum())

    @cached_property
    def findings(self) -> list[Finding]:
        """The tests first, since those are what a map dots."""
        report, cells = self.report, self.report.cells
        if "link" in cells:
            return self._links()
        found = report.findings()
        tests = [finding for finding in found if finding.p_value is not None]
        if not tests and "p_value" in cells and set(cells.p_value.dims) == set(report.dims):
            claim, p = f"{report.driver} helps predict {report.response}", cells.p_value
            test = Finding("coupled", claim, p < ALPHA, p_value=p)
            return [test, *(replace(f, where=f.where & self.passed(test)) for f in found)]
        return [*tests, *(finding for finding in found if finding.p_value is None)]

    def passed(self, finding: Finding) -> xr.DataArray:
        """Where it holds in each map, after control of the FDR if it has p-values."""
        if finding.p_value is None:
            return self.known & finding.where
        return passes_fdr(finding.p_value.where(self.known), ALPHA)

    def typical(self, where: xr.DataArray) -> xr.DataArray:
        return in_most(where, self.known, self.members)

    def span(self, where: xr.DataArray) -> str:
        """The number of cells, as in "12", or "3 to 12" if the maps differ."""
        return _span(where.sum(self.dims), "{:.0f}".format)

    def describe(self) -> Iterator[Block]:
        """A few sentences for each finding, and a row for each map if there are several."""
        findings = [
            finding
            for rank, finding in enumerate(self.findings)
            # The two directions are the question, so there a count of none is news too.
            if (rank < 2 and "link" not in self.report.cells) or self.is_worth_telling(finding)
        ]
        for finding in findings:
            yield from self.sentences(finding)
        if "link" in self.report.cells and not findings:
            yield "No direct link passes control of the FDR over the cells."
        if findings and (self.layers or self.members):
            yield from self._table(findings)

    def is_worth_telling(self, finding: Finding) -> bool:
        return bool(self.passed(finding).any() or self._held_back(finding).any())

    def sentences(self, finding: Finding) -> Iterator[str]:
        passed = self.passed(finding)
        marked = self.typical(passed)
        p = finding.p_value
        pointwise = marked if p is None else self.typical(p <= ALPHA)
        sentence = f"{finding.claim} in {self.span(pointwise)} of {counted(self.size, 'cell')}"
        if not self.layers:
            sentence += f" ({percent(int(pointwise.sum()) / self.size)})"
        if p is not None:
            # Few surrogates give the level itself as a p-value.
            sentence += f" at p {'<=' if (p == ALPHA).any() else '<'} {ALPHA}"
            sentence += f", and in {self.span(marked)} after control of the FDR"
        yield f"{sentence}{self._scope()}."
        if marked.any() and (shares := self._area_shares(marked)) is not None:
            subject = "Those cells" if p is None else "The cells that pass"
            yield f"  {subject} cover {_span(shares, percent)} of the area that has a result."
        if details := details_of(self.report, finding, passed & marked, self._in_one_map):
            yield details
        if self._held_back(finding).any():
            yield f"  Some fail only because {self._floor}."

    def cautions(self) -> Iterator[Caution]:
        """Why cells fail that no surrogate came up to."""
        held = [self._held_back(finding).sum(self.dims) for finding in self.findings]
        if not (most := max((int(counts.max()) for counts in held), default=0)):
            return
        enough = math.ceil(self.size / (ALPHA * most))
        remedy = f'Pass n_surrogates="auto", or if that is too few, n_surrogates={enough}.'
        if self.report.cells.attrs.get("n_surrogates") == "auto":
            remedy = f'Pass n_surrogates={enough} in place of "auto", which draws no more.'
        subject = counted(most, "cell") if self._in_one_map else f"Up to {most} of a map's cells"
        by_chance = float(f"{self.size / (self._draws + 1):.2g}")
        yield Caution(
            f"{subject} {'fails' if most == 1 else 'fail'} control of the FDR only because "
            f"{self._floor}. Chance alone would put about {by_chance:g} there.",
            remedy,
        )

    @property
    def _floor(self) -> str:
        return f"{self._draws} surrogates give no p-value below {1 / (self._draws + 1):.2g}"

    @property
    def _in_one_map(self) -> bool:
        return not self.layers and not self.members

    @cached_property
    def _draws(self) -> int:
        """The most surrogates that a cell took."""
        cells = self.report.cells
        if "n_draws" in cells:
            return int(cells.n_draws.fillna(0).max())
        stated = str(cells.attrs.get("n_surrogates"))
        return int(stated) if stated.isdigit() else 0

    def _held_back(self, finding: Finding) -> xr.DataArray:
        """The cells that fail although their p-value is the least that the surrogates can give."""
        if finding.p_value is None or not self._draws:
            return xr.zeros_like(self.known)
        at_floor = abs(finding.p_value * (self._draws + 1) - 1) < 1e-6
        return self.known & at_floor & ~self.passed(finding)

    def _links(self) -> list[Finding]:
        """Each link of a network at each lag is a map. Those that most cells have come first."""
        cells, own = self.report.cells, ("driver", "response", "lag")
        passed = passes_fdr(cells.p_value.where(self.known), ALPHA).sum(self.report.dims)
        counts = passed.where(distinct_links(cells), 0).transpose(*own).values
        found = []
        for at in sorted(map(tuple, np.argwhere(counts)), key=lambda at: -counts[at])[:MOST_ROWS]:
            link = cells.isel(dict(zip(own, at, strict=True)))
            driver, response, lag = link.driver.item(), link.response.item(), number(link.lag)
            label, claim = f"{driver} -- {response}", f"{driver} and {response} are linked"
            if link.lag:
                label = f"{driver} -> {response}, {lag}"
                claim = f"At a lag of {lag}, {driver} drives {response} directly"
            claim += " within a step" * (not link.lag)
            p, sign = link.p_value, xr.apply_ufunc(np.sign, link.strength)
            found.append(Finding(label, claim, p < ALPHA, sign, p_value=p))
        return found

    @cached_property
    def _weights(self) -> xr.DataArray | None:
        weights = area_weights(self.report.cells, self.dims)
        # A section has no area, although its latitudes have weights.
        return weights if weights is not None and weights.ndim == len(self.dims) else None

    def _area_shares(self, where: xr.DataArray) -> xr.DataArray | None:
        if self._weights is None:
            return None
        known = self.known.any([dim for dim in self.members if dim not in where.dims])
        part, whole = ((cells * self._weights.variable).sum(self.dims) for cells in (where, known))
        shares: xr.DataArray = part / whole.where(whole > 0)
        return shares

    def _scope(self) -> str:
        """Which maps a count is about."""
        cells = self.report.cells
        each = [
            counted(cells.sizes[dim], "level" if is_vertical(cells[dim]) else str(dim))
            if dim in ("window", "driver", "response") or is_vertical(cells[dim])
            else f"{cells.sizes[dim]} values of {dim}"
            for dim in self.layers
        ]
        count = math.prod(cells.sizes[dim] for dim in self.members)
        words = f", in each of {listed(each)}" if each else ""
        return words + f", in most of the {count} members" * bool(self.members)

    def _table(self, findings: list[Finding]) -> Iterator[Block]:
        along, cells = self.layers or self.members, self.report.cells
        known = self.known.any(self.members) if self.layers else self.known
        columns: list[tuple[str, xr.DataArray, Callable[[float], str]]]
        columns = [("cells", known.sum(self.dims), str)]
        for rank, finding in enumerate(findings[:4]):
            where = self.typical(self.passed(finding)) if self.layers else self.passed(finding)
            name = finding.label or ("forward", "backward")[rank % 2]
            tested = finding.p_value is not None
            columns.append((f"{name} ({'FDR' if tested else 'cells'})", where.sum(self.dims), str))
            if (shares := self._area_shares(where)) is not None:
                columns.append(("area", shares, _share))
        places = list(np.ndindex(*(cells.sizes[dim] for dim in along)))
        labelled = cells.drop_vars(cells.data_vars).assign_coords({d: cells[d] for d in along})
        rows = []
        for at in places[:: math.ceil(len(places) / MOST_ROWS)]:
            index = dict(zip(along, at, strict=True))
            row = [place(labelled.isel(index), dim) for dim in along]
            rows.append(row + [text(values.isel(index).item()) for _, values, text in columns])
        heading = [*(with_unit(cells[dim]) for dim in along), *(name for name, *_ in columns)]
        yield Table(heading, rows, labels=len(along))
        if len(rows) < len(places):
            yield f"The table shows {len(rows)} of {len(places)} rows."


def details_of(report: MethodSummary, finding: Finding, where: xr.DataArray, count: bool) -> str:
    """The signs and the median lag where a finding holds. Signs are counted, or given as shares."""
    if not (total := report.count(where)):
        return ""
    details = []
    if finding.sign is not None:
        counts = {sign: report.count(where & (finding.sign == sign)) for sign in (1, -1)}
        signs = [
            f"{relation(sign)} in {n if count else percent(n / total)}"
            for sign, n in counts.items()
            if n
        ]
        details += [f"they {' and '.join(signs)}"] * bool(signs)
    if finding.lag is not None:
        details.append(f"the median lag is {report.quantile(finding.lag, 0.5, where)}")
    return f"  There {'; '.join(details)}." if details else ""


def _span(values: xr.DataArray, text: Callable[[float], str]) -> str:
    return " to ".join(dict.fromkeys(text(float(end)) for end in (values.min(), values.max())))


def _share(share: float) -> str:
    return "-" if math.isnan(share) else percent(share)
