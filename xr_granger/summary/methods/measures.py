"""`spectrum` and `information_flow`, which test each direction on its own."""

from collections.abc import Iterator
from typing import ClassVar

import xarray as xr

from xr_granger.summary import concerns
from xr_granger.summary.base import ALPHA, Concern, DirectedPair, Finding, MethodSummary
from xr_granger.summary.document import Block
from xr_granger.summary.references import BREITUNG_CANDELON, GEWEKE, LIANG_2014, LIANG_2021
from xr_granger.summary.wording import number, tested


class _Measure(MethodSummary):
    claim: ClassVar[str]
    """With the places of the source and the target."""
    test: ClassVar[str]

    def detail(self, way: DirectedPair) -> str:
        return ""

    def answer(self) -> Iterator[Block]:
        for way, finding in zip(self.directions(), self.findings(), strict=True):
            chance = tested(way.cells.p_value, self.test)
            if finding.where:
                yield f"{finding.claim} ({chance}){self.detail(way)}."
            else:
                yield f"Nothing is found from {way.source} to {way.target} ({chance})."

    def findings(self) -> list[Finding]:
        return [
            Finding(
                way.name,
                self.claim.format(way.source, way.target),
                way.cells.p_value < ALPHA,
                p_value=way.cells.p_value,
            )
            for way in self.directions()
        ]

    def concerns(self) -> Iterator[Concern]:
        yield from concerns.about_records(self)
        yield concerns.needs_exact_dates(self)


class Spectrum(_Measure):
    title = "Causality by frequency"
    needs = ("causality", "mean_causality", "p_overall", "status")
    own_dims = ("direction", "frequency")
    claim = "{} helps predict {}"
    test = "F-test over all frequencies"
    procedure = (
        "We split Granger causality by frequency (Geweke, 1982), and tested it at each frequency "
        "as Breitung and Candelon (2006) do."
    )
    references = (GEWEKE, BREITUNG_CANDELON)

    @classmethod
    def prepared(cls, result: xr.Dataset) -> xr.Dataset:
        peak = result.isel(frequency=result.causality.fillna(-1).argmax("frequency"))
        return peak.reset_coords(["frequency", "period"]).assign(p_value=result.p_overall)

    def detail(self, way: DirectedPair) -> str:
        if not way.cells.frequency:
            return ", most of all at the longest periods"
        return f", most of all at a period of {number(way.cells.period)}"

    def answer(self) -> Iterator[Block]:
        yield from super().answer()
        names = {"mean_causality": "mean", "causality": "peak", "period": "at period"}
        yield self.direction_table(
            names | {"p_value": "p-value", "order": "order", "n_obs": "rows"}
        )

    def figures(self) -> dict[str, xr.DataArray]:
        return {f"{way.name} causality": way.cells.mean_causality for way in self.directions()}


class Flow(_Measure):
    title = "Information flow"
    needs = ("flow", "normalised", "p_value", "status")
    own_dims = ("direction",)
    claim = "Information flows from {} to {}"
    test = "F-test at one step"
    procedure = "We estimated the flow of information in both directions (Liang, 2014, 2021)."
    references = (LIANG_2014, LIANG_2021)

    def answer(self) -> Iterator[Block]:
        yield from super().answer()
        names = {"flow": "nats per step", "normalised": "normalised"}
        yield self.direction_table(names | {"p_value": "p-value", "n_obs": "rows"})

    def figures(self) -> dict[str, xr.DataArray]:
        return {f"{way.name} flow": way.cells.flow for way in self.directions()}
