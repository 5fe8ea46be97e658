"""The scans over lags: `ratio`, `causality` and `significance`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

import xarray as xr

from xr_granger.core.status import Status
from xr_granger.summary import concerns
from xr_granger.summary.base import ALPHA, Concern, DirectedPair, Finding, MethodSummary
from xr_granger.summary.document import Block
from xr_granger.summary.wording import and_relation, level_text, number, p_text

_COLUMNS = {
    "g_max": "largest g",
    "lag_at_max": "at lag",
    "sign": "sign",
    "p_value": "p-value",
    "order": "order",
    "n_obs": "rows",
}


class Ratio(MethodSummary):
    """Exact theory has no p-values, so any peak of it counts as coupling."""

    title = "Causality ratio"
    needs: ClassVar[tuple[str, ...]] = ("ratio", "g_max", "lag_at_max", "at_edge", "status")
    own_dims: ClassVar[tuple[str, ...]] = ("direction",)

    def answer(self) -> Iterator[Block]:
        yield self._coupling()
        ratio = number(self.cells.ratio)
        if self._coupled() and float(self.cells.ratio) != 1:
            way = self._leading()
            yield f"Ratio {ratio}, which points from {way.source} to {way.target}."
        elif not self._coupled() and "p_value" in self.cells:
            yield f"Ratio {ratio}, which says nothing without coupling."
        else:
            yield f"Ratio {ratio}, which points neither way."
        yield self.direction_table(_COLUMNS)

    def findings(self) -> list[Finding]:
        return [
            Finding(
                way.name,
                f"{way.source} helps predict {way.target}",
                _is_peak(way.cells),
                way.cells.get("sign"),
                way.cells.lag_at_max,
                way.cells.get("p_value"),
            )
            for way in self.directions()
        ]

    def figures(self) -> dict[str, xr.DataArray]:
        forward, backward = (way.cells for way in self.directions())
        return {
            "ratio": self.cells.ratio,
            "forward g": forward.g_max,
            "backward g": backward.g_max,
            "forward lag": forward.lag_at_max,
        }

    def concerns(self) -> Iterator[Concern]:
        cells, coupled = self.cells, self._coupled()
        at_edge = concerns.on_far_edge(cells.lag_at_max, cells.at_edge, cells).any("direction")
        # In a field, the peaks of noise would put a share of all cells at the edge.
        yield concerns.peak_at_edge(at_edge & coupled if self.dims else at_edge)
        remedy = "If the dates are exact, pass min_lag=0." * ("p_value" in cells)
        lag = self.either("lag_at_max", cells.ratio >= 1)
        yield from concerns.about_timing(lag, coupled, remedy)
        yield from concerns.about_records(self)
        if "p_value" in cells and "verdict" not in cells and not self.dims:
            yield Concern(
                coupled,
                "the ratio is no verdict: noise in the driver or a dating error can reverse it",
                "For a verdict, use .granger.direction().",
            )

    def _leading(self) -> DirectedPair:
        return self.directions()[not self.cells.ratio >= 1]

    def _coupled(self) -> xr.DataArray:
        """Whether the higher peak is more than chance."""
        forward, backward = (_is_peak(way.cells) for way in self.directions())
        return forward.where(self.cells.ratio >= 1, backward)

    def _coupling(self) -> str:
        peak = self._leading().cells
        chance = f" ({p_text(peak.p_value)})" if "p_value" in peak else ""
        if not self._coupled():
            return f"No coupling is found between {self.pair}{chance}."
        lag, sign = number(peak.lag_at_max), and_relation(peak.get("sign"))
        return f"{self.pair} are coupled{chance} at a lag of {lag}{sign}."


class Curves(Ratio):
    """What `ratio` would say of the curves."""

    title = "Causality at each lag"
    needs = ("g", "status")
    own_dims = ("direction", "lag")

    @classmethod
    def prepared(cls, result: xr.Dataset) -> xr.Dataset:
        fitted = result.g.notnull()
        best = result.g.fillna(-1).argmax("lag")
        peak = result.isel(lag=best).reset_coords("lag").rename(g="g_max", lag="lag_at_max")
        forward, backward = (peak.g_max.isel(direction=way, drop=True) for way in (0, 1))
        # In a sweep, each case has lags of its own.
        lags = result.lag.where(fitted)
        peak = peak.assign(
            ratio=(forward / backward).drop_attrs(),
            at_edge=(peak.lag_at_max == lags.min("lag")) | (peak.lag_at_max == lags.max("lag")),
            has_missing_lags=result.status > 0,
            status=result.status.where(~fitted.any("lag").all("direction"), Status.OK),
        )
        if {"p_value", "p_bonferroni"} <= set(result):
            whole_lags = result.attrs.get("alpha", ALPHA) / peak.p_bonferroni
            peak["p_value"] = (peak.p_value * whole_lags).clip(max=1)
        return peak

    def concerns(self) -> Iterator[Concern]:
        yield Concern(self.cells.has_missing_lags, "some lags have no fit, so a peak may be missed")
        yield from super().concerns()


class Significance(Ratio):
    title = "Significance"
    needs = (*Ratio.needs, "verdict", "ratio_low", "ratio_high", "p_value")

    def answer(self) -> Iterator[Block]:
        cells = self.cells
        if verdict := int(cells.verdict):
            way = self.directions()[verdict < 0]
            yield self.findings()[verdict < 0].sentence(f"({p_text(way.cells.p_value)})")
            yield f"Verdict: {way.name}"
        else:
            yield self._coupling()
            yield "Verdict: undecided"
        interval = f"{number(cells.ratio_low)} to {number(cells.ratio_high)}"
        yield f"Ratio {number(cells.ratio)} ({level_text(cells)}interval {interval})"
        yield self.direction_table(_COLUMNS)

    def findings(self) -> list[Finding]:
        verdict = self.cells.verdict
        tested = [replace(finding, label="") for finding in super().findings()]
        named = [
            Finding(
                way.name,
                f"{way.source} drives {way.target}",
                verdict == code,
                way.cells.get("sign"),
                way.cells.lag_at_max,
            )
            for way, code in zip(self.directions(), (1, -1), strict=True)
        ]
        undecided = Finding("undecided", "The direction is undecided", verdict == 0, is_link=False)
        return [*named, undecided, *tested]

    def concerns(self) -> Iterator[Concern]:
        yield from super().concerns()
        yield Concern(
            self._coupled() & (self.cells.verdict == 0),
            "there is coupling, but the ratio cannot tell its direction",
            "More of the evidence is weighed by .granger.direction().",
        )


def _is_peak(way: xr.Dataset) -> xr.DataArray:
    # Rounding leaves about 1e-16 where exact theory has no coupling.
    return way["p_value"] < ALPHA if "p_value" in way else way["g_max"] > 1e-12
