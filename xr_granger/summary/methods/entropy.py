"""`transfer_entropy`: each direction's peak, and its test against surrogates."""

from collections.abc import Iterator

import xarray as xr

from xr_granger.summary import concerns
from xr_granger.summary.base import ALPHA, Concern, Finding, MethodSummary
from xr_granger.summary.document import Block
from xr_granger.summary.references import FRENZEL_POMPE, KRASKOV
from xr_granger.summary.wording import p_text

# With more given terms than this, neighbours lie too far apart to show a weak link.
_MOST_TERMS = 3


class Entropy(MethodSummary):
    title = "Transfer entropy"
    needs = ("entropy_max", "lag_at_max", "status")
    own_dims = ("direction", "lag")
    procedure = (
        "We estimated the transfer entropy at each lag and in both directions from nearest "
        "neighbours in ranks (Kraskov et al., 2004; Frenzel and Pompe, 2007). Any p-value compares "
        "a direction's peak with the peaks of surrogates of the predicting record."
    )
    references = (KRASKOV, FRENZEL_POMPE)

    def answer(self) -> Iterator[Block]:
        if "p_value" not in self.cells:
            yield "Nothing is tested, since no surrogates were drawn."
        for way, finding in zip(self.directions(), self.findings(), strict=False):
            test = f"({way.name} {p_text(way.cells.p_value)}, surrogate test of the peak)"
            if finding.where:
                yield finding.sentence(test)
            else:
                yield f"Nothing is found from {way.source} to {way.target} {test}."
        found = [way for way in self.directions() if way.cells.get("p_value", 1) <= ALPHA]
        leading = [way for way in found if way.cells.lag_at_max > 0]
        if len(found) == 2 and len(leading) == 1:
            yield f"In both, {leading[0].source} comes first."
        names = {"entropy_max": "peak (nats)", "lag_at_max": "at lag", "p_value": "p-value"}
        yield self.direction_table(names | {"order": "order", "n_obs": "rows"})

    def findings(self) -> list[Finding]:
        return [
            Finding(
                way.name,
                f"{way.source} tells about {way.target}",
                way.cells.p_value <= ALPHA,
                lag=way.cells.lag_at_max,
                p_value=way.cells.p_value,
            )
            for way in self.directions()
            if "p_value" in way.cells
        ]

    def figures(self) -> dict[str, xr.DataArray]:
        return {f"{way.name} peak": way.cells.entropy_max for way in self.directions()}

    def concerns(self) -> Iterator[Concern]:
        cells = self.cells
        if "p_value" in cells:
            found, lag = cells.p_value <= ALPHA, cells.lag_at_max
            yield Concern(
                (found & (lag <= 0)).any("direction"),
                "a peak lies at a lag of 0 or less, which is no sign that its record drives",
                "A coupling the other way puts it there, and so can a dating error. If the dates "
                "are exact, pass a min_lag of one step."
                if concerns.may_be_misdated(cells)
                else "A coupling the other way puts it there. Pass a min_lag of one step.",
            )
            if "at_edge" in cells and cells.sizes["lag"] > 1:
                far = concerns.on_far_edge(lag, cells.at_edge, cells)
                yield concerns.peak_at_edge(concerns.beyond_chance(far, cells).any("direction"))
            if "order" in cells:
                controls = cells.attrs.get("controls")
                records = 1 + (len(controls.split(", ")) if controls else 0)
                yield Concern(
                    (~found & (cells.order * records > _MOST_TERMS)).any("direction"),
                    f"a test that found nothing is given over {_MOST_TERMS} past values, which "
                    "costs it power",
                    "Try a smaller order, or more neighbours.",
                )
        yield from concerns.about_records(self)
