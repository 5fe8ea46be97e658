"""`network`: the direct links among several records."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from xr_granger.core.results import distinct_links
from xr_granger.engine.units import gain_unit, with_own_units
from xr_granger.summary import concerns
from xr_granger.summary.base import Concern, Finding, MethodSummary
from xr_granger.summary.document import Block, Table
from xr_granger.summary.references import RUNGE
from xr_granger.summary.wording import counted, number

_MOST_LINKS = 30


class Network(MethodSummary):
    title = "Direct links"
    needs = ("link", "strength", "p_value", "status")
    own_dims = ("driver", "response", "lag")
    procedure = (
        "We searched for direct links with PCMCI and partial correlation (Runge et al., 2019), and "
        "controlled the false discovery rate among them. A link's path coefficient is its "
        "least-squares coefficient in the regression of its target on all that target's links."
    )
    references = (RUNGE,)

    @classmethod
    def prepared(cls, result: xr.Dataset) -> xr.Dataset:
        return result.assign(link=result.link.astype(bool) & distinct_links(result))

    @property
    def subject(self) -> str:
        names = [*self.cells.driver.values, *self.cells.response.values]
        return ", ".join(dict.fromkeys(map(str, names)))

    def answer(self) -> Iterator[Block]:
        findings = self.findings()
        for finding in findings:
            yield finding.sentence()
        if not findings:
            yield "No direct link is found between the records."
            return
        cells = self.cells.transpose(*self.own_dims)
        places = sorted(
            map(tuple, np.argwhere(cells.link.values)),
            key=lambda at: -abs(cells.strength.values[at]),
        )
        rows, sized = [], {"coefficient", "coefficient_error"} <= set(cells)
        for at in places[:_MOST_LINKS]:
            link = cells.isel(dict(zip(self.own_dims, at, strict=True)))
            ends = f"{link.driver.item()} {'->' if link.lag else '--'} {link.response.item()}"
            numbers = [number(link[name]) for name in ("lag", "strength", "p_value")]
            rows.append([ends, *numbers, *([_size(link)] if sized else [])])
        headings = ["link", "lag", "partial correlation", "p-value"]
        yield Table(headings + ["path coefficient"] * sized, rows)
        shown = f"The table shows the strongest of {counted(len(places), 'link')}. " * (
            len(rows) < len(places)
        )
        yield f"{shown}Each record's own past is left out."

    def findings(self) -> list[Finding]:
        """One for each linked pair, at its strongest lag, the commonest and strongest first."""
        cells = self.cells
        linked = cells.link & (cells.status == 0)
        found = []
        for directed in (True, False):
            size = abs(cells.strength).where(linked & ((cells.lag != 0) == directed), 0)
            totals = size.max("lag").sum(self.dims).transpose("driver", "response").values
            found += [(totals[i, j], directed, i, j, size) for i, j in np.argwhere(totals)]
        found.sort(key=lambda entry: -entry[0])
        return [self._finding(*entry[1:]) for entry in found[:_MOST_LINKS]]

    def _finding(self, directed: bool, driver: int, response: int, size: xr.DataArray) -> Finding:
        ends = {"driver": driver, "response": response}
        size, pair = size.isel(ends), self.cells.isel(ends)
        names = pair.driver.item(), pair.response.item()
        peak = pair.isel(lag=size.argmax("lag")).reset_coords("lag")
        claim = "{} drives {} directly" if directed else "{} and {} are linked within a step"
        sign = xr.apply_ufunc(np.sign, peak.strength)
        return Finding(
            "", claim.format(*names), size.max("lag") > 0, sign, peak.lag if directed else None
        )

    def figures(self) -> dict[str, xr.DataArray]:
        return {"links": self.cells.link.sum(self.own_dims)}

    def concerns(self) -> Iterator[Concern]:
        cells = self.cells
        linked = cells.link.any(["driver", "response"])
        yield Concern(
            (linked & (cells.lag == 0)).any("lag"),
            "a link at lag 0 has no direction, and may come from a common driver",
        )
        if cells.sizes["lag"] > 1:
            last = cells.link.astype(bool) & (cells.lag == cells.lag.max())
            yield Concern(
                concerns.beyond_chance(last, cells).any(["driver", "response", "lag"]),
                "a link lies at the edge of the lags, and more may lie beyond",
                "Pass a larger max_lag.",
            )
        yield from concerns.about_records(self)
        yield concerns.needs_exact_dates(self)


def _size(link: xr.Dataset) -> str:
    text = f"{float(link.coefficient):.3g} ± {float(link.coefficient_error):.2g}"
    return f"{text} {gain_unit(with_own_units(link))}".strip()
