"""The scans over lags: `ratio`, `causality` and `significance`."""

from collections.abc import Iterator
from dataclasses import replace
from typing import ClassVar

import xarray as xr

from xr_granger.core.status import Status
from xr_granger.core.traits import BEYOND_SURROGATES, Trait
from xr_granger.summary import concerns
from xr_granger.summary.base import ALPHA, Concern, DirectedPair, Finding, MethodSummary
from xr_granger.summary.document import Block
from xr_granger.summary.references import SMIRNOV
from xr_granger.summary.wording import and_relation, level_text, number, p_text, tested

_SCAN = (
    "At each lag and in both directions, we measured the share of one record's autoregressive "
    "prediction error that the other removes (time-lagged Granger causality; Smirnov et al.)."
)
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
    procedure = (
        f"{_SCAN} The causality ratio divides the peak from driver to response by the peak in the "
        "other direction. Each peak's test has Bonferroni's correction for the number of lags."
    )
    references = (SMIRNOV,)

    def answer(self) -> Iterator[Block]:
        yield from self._each_way()
        ratio = number(self.cells.ratio)
        if self._coupled() and float(self.cells.ratio) != 1:
            way = self._leading()
            yield f"Ratio {ratio}, which points from {way.source} to {way.target}."
        elif not self._coupled() and "p_value" in self.cells:
            yield f"Ratio {ratio}, which says nothing without a clear peak."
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
        at_edge = concerns.on_far_edge(cells.lag_at_max, cells.at_edge, cells)
        # The peak of noise lies anywhere, and wider lags would only move it.
        at_edge = concerns.beyond_chance(at_edge & _is_peak(cells), cells)
        yield concerns.peak_at_edge(at_edge.any("direction"))
        lag = self.either("lag_at_max", cells.ratio >= 1)
        yield from concerns.about_timing(self, lag, coupled, "min_lag" * ("p_value" in cells))
        yield from concerns.about_records(self)
        if "p_value" in cells and "verdict" not in cells and not self.dims:
            misdating = " or a dating error" * concerns.may_be_misdated(cells)
            yield Concern(
                coupled,
                f"the ratio is no verdict: noise in the driver{misdating} can reverse it",
                "For a verdict, use .granger.direction().",
            )

    def _leading(self) -> DirectedPair:
        return self.directions()[not self.cells.ratio >= 1]

    def _coupled(self) -> xr.DataArray:
        """Whether the higher peak is more than chance, which had two directions to try."""
        forward, backward = (_is_peak(way.cells, ALPHA / 2) for way in self.directions())
        return forward.where(self.cells.ratio >= 1, backward)

    def _each_way(self) -> Iterator[str]:
        """Each direction on its own test, by Holm's rule for two, and the higher peak first."""
        leading = self._leading()
        if "p_value" not in self.cells:
            lag, sign = number(leading.cells.lag_at_max), and_relation(leading.cells.get("sign"))
            coupled = f"{self.pair} are coupled at a lag of {lag}{sign}."
            yield coupled if self._coupled() else f"No coupling is found between {self.pair}."
            return
        if not _is_peak(self.cells, ALPHA / 2).any():
            ways = (
                f"from {w.source} to {w.target} {p_text(w.cells.p_value)}"
                for w in self.directions()
            )
            yield (
                f"Neither record is seen to help predict the other ({', '.join(ways)}; "
                f"{self._test_name}, which needs {ALPHA / 2} as two directions are tried)."
            )
            return
        both = zip(self.directions(), Ratio.findings(self), strict=True)
        for way, finding in sorted(both, key=lambda one: one[0].name != leading.name):
            if finding.where:
                yield finding.sentence(f"({self._test(way)})")
            else:
                yield f"{way.source} is not seen to help predict {way.target} ({self._test(way)})."

    def _test(self, way: DirectedPair) -> str:
        return tested(way.cells.p_value, self._test_name)

    @property
    def _test_name(self) -> str:
        if "verdict" in self.cells:
            return "surrogate test"
        return f"{'Wald ' if self.cells.attrs.get('errors') == 'robust' else 'F-'}test of the peak"


class Curves(Ratio):
    """What `ratio` would say of the curves."""

    title = "Causality at each lag"
    needs = ("g", "status")
    own_dims = ("direction", "lag")
    procedure = _SCAN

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
    misled_by = BEYOND_SURROGATES | Trait.FILTERED
    needs = (*Ratio.needs, "verdict", "ratio_low", "ratio_high", "p_value")
    procedure = (
        f"{_SCAN} We tested each direction's peak against autoregressive surrogates that went "
        "through the same search, and put a block-bootstrap interval on the causality ratio, the "
        "quotient of the two peaks. A verdict needed a significant peak and an interval clear of 1."
    )

    def answer(self) -> Iterator[Block]:
        cells = self.cells
        if verdict := int(cells.verdict):
            way = self.directions()[verdict < 0]
            yield self.findings()[verdict < 0].sentence(f"({self._test(way)})")
            yield f"Verdict: {way.name}"
        else:
            yield from self._each_way()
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

    def next_step(self) -> str:
        return concerns.next_step(bool(self.count(self.cells.verdict != 0)), "significance")

    def concerns(self) -> Iterator[Concern]:
        yield from super().concerns()
        yield Concern(
            self._coupled() & (self.cells.verdict == 0),
            "there is coupling, but the ratio cannot tell its direction",
            "More of the evidence is weighed by .granger.direction().",
        )


def _is_peak(way: xr.Dataset, alpha: float = ALPHA) -> xr.DataArray:
    # Rounding leaves about 1e-16 where exact theory has no coupling.
    return way["p_value"] < alpha if "p_value" in way else way["g_max"] > 1e-12
