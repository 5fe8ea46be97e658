"""What is said about dating errors: `dating_offset`, `dating_drift` and `diagnose`."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from xr_granger.core.traits import BEYOND_SURROGATES
from xr_granger.engine.posterior import shows_coupling
from xr_granger.summary import concerns
from xr_granger.summary.base import ALPHA, Concern, Finding, MethodSummary
from xr_granger.summary.document import Block, Table
from xr_granger.summary.natural_units import stated_length
from xr_granger.summary.references import RABINER, SMIRNOV
from xr_granger.summary.wording import label, level_text, number, tested, with_unit

_OFFSETS = ("offset", "offset_low", "offset_high")
_TIMES_SHOWN = 7
_NEAR_EDGE = 0.9


def _offset_text(offset: xr.DataArray) -> str:
    size = number(offset, abs(float(offset)))
    return f"{size} too {'young' if offset > 0 else 'old'}" if offset else "correctly"


class Offset(MethodSummary):
    title = "Dating offset"
    needs = (*_OFFSETS, "p_value", "at_edge", "status")
    nothing_found = "No pair shows a dating error."
    procedure = (
        "We took the driver's dating offset from the lag at which it best predicts the response "
        "(Smirnov et al.), with a block-bootstrap interval."
    )
    references = (SMIRNOV,)

    def answer(self) -> Iterator[Block]:
        cells = self.cells
        interval = f"{level_text(cells)}interval {number(cells.offset_low)} to "
        interval += number(cells.offset_high)
        if not cells.p_value < ALPHA:
            test = tested(cells.p_value, "F-test of the peak")
            yield f"{self.driver} is not seen to help predict {self.response} ({test})."
            yield "So they cannot date each other."
        elif cells.offset_low * cells.offset_high <= 0:
            yield f"No dating error shows between {self.pair} ({interval})."
        else:
            error = _offset_text(cells.offset)
            yield f"Relative to {self.response}, {self.driver} is dated {error}."
            yield f"Offset {number(cells.offset)} ({interval})"

    def findings(self) -> list[Finding]:
        cells = self.cells
        coupled, dated = cells.p_value < ALPHA, f"Relative to {self.response}, {self.driver} is"
        return [
            Finding("too young", f"{dated} dated too young", coupled & (cells.offset_low > 0)),
            Finding("too old", f"{dated} dated too old", coupled & (cells.offset_high < 0)),
        ]

    def figures(self) -> dict[str, xr.DataArray]:
        names = dict(zip(("offset", "low", "high"), _OFFSETS, strict=True)) | {"p-value": "p_value"}
        return {heading: self.cells[name] for heading, name in names.items()}

    def concerns(self) -> Iterator[Concern]:
        cells = self.cells
        if self.dims:
            yield Concern(cells.p_value >= ALPHA, "without coupling, the offset means nothing")
        yield Concern(
            cells.p_value < ALPHA,
            "the offset holds only if the driver drives, with the delay that was given",
            "To see whether it drives, use .granger.direction().",
        )
        yield concerns.peak_at_edge(concerns.beyond_chance(cells.at_edge.astype(bool), cells))
        yield from concerns.about_records(self)


class Drift(MethodSummary):
    title = "Dating drift"
    misled_by = BEYOND_SURROGATES
    needs = (*_OFFSETS, "probability", "status")
    own_dims = ("time", "hypothesis")
    nothing_found = "No pair shows a dating error that changes through time."
    procedure = (
        "We traced the driver's dating error along the record as the hidden state of a Markov "
        "chain (Rabiner, 1989), under a first-order response of one record to the other."
    )
    references = (RABINER,)

    def answer(self) -> Iterator[Block]:
        cells = self.cells
        if self._coupling_in_doubt():
            yield f"{self.pair} may not be coupled."
            yield "So they cannot date each other, and the band is mostly what was assumed."
        else:
            yield from self._offset_sentences()
        known = cells.isel(time=cells.offset.notnull().values)
        shown = np.unique(np.linspace(0, known.sizes["time"] - 1, _TIMES_SHOWN).round().astype(int))
        rows = [
            [label(known.time[i]), *(number(known[name][i]) for name in _OFFSETS)] for i in shown
        ]
        yield Table([with_unit(known.time), "offset", "low", "high"], rows)

    def _offset_sentences(self) -> Iterator[str]:
        dated = f"Relative to {self.response}, {self.driver} is dated"
        band = f"{level_text(self.cells)}band"
        if self._drifts():
            least, most = map(_offset_text, self.figures().values())
            yield f"{dated} from {least} to {most}."
            yield f"The error changes through time: no one offset stays within the {band}."
        elif ((self.cells.offset_low > 0) | (self.cells.offset_high < 0)).sum() == 0:
            yield f"No dating error shows between {self.pair}: the {band} holds zero throughout."
        else:
            yield f"{dated} about {_offset_text(self.cells.offset.median(keep_attrs=True))}."
            yield f"One constant offset stays within the {band}, so no drift is shown."

    def findings(self) -> list[Finding]:
        claim = f"The dating error between {self.pair} changes through time"
        return [Finding("drifts", claim, self._drifts())]

    def figures(self) -> dict[str, xr.DataArray]:
        offset = self.cells.offset
        return {
            f"{word} offset": reduce("time", keep_attrs=True)
            for word, reduce in (("least", offset.min), ("largest", offset.max))
        }

    def concerns(self) -> Iterator[Concern]:
        if self.dims:
            yield Concern(
                self._coupling_in_doubt(), "coupling is in doubt, so the offset means little"
            )
        yield Concern(
            self._reaches_the_edge() & ~self._coupling_in_doubt(),
            "the band runs into the edge of the lags, and the offset may lie beyond",
            "Pass a larger max_lag.",
        )
        yield from concerns.about_records(self)

    def _coupling_in_doubt(self) -> xr.DataArray:
        return ~shows_coupling(self.cells)

    def _reaches_the_edge(self) -> xr.DataArray:
        low, high = self.cells["offset_low"], self.cells["offset_high"]
        limit = stated_length(self.cells.attrs.get("max_lag"), low.attrs.get("units", ""))
        return ((low < -_NEAR_EDGE * limit) | (high > _NEAR_EDGE * limit)).any("time")

    def _drifts(self) -> xr.DataArray:
        return self.cells["offset_low"].max("time") > self.cells["offset_high"].min("time")


class Diagnosis(MethodSummary):
    title = "Diagnosis"
    needs = ("tau", "coupling", "ratio", "lag_at_max", "p_low_ratio", "p_early_peak", "status")
    own_dims = ("dating_error", "driver_noise")
    procedure = (
        "We fitted two coupled relaxators to the records, simulated them at the same sample times "
        "with dating errors and with noise in the driver, and counted how often they gave so low a "
        "causality ratio or so early a peak (Smirnov et al.)."
    )
    references = (SMIRNOV,)

    def answer(self) -> Iterator[Block]:
        cells = self.cells
        yield (
            f"{self.pair} have a ratio of {number(cells.ratio)}, "
            f"with the forward peak at a lag of {number(cells.lag_at_max)}."
        )
        usual = (cells.p_low_ratio >= ALPHA) & (cells.p_early_peak >= ALPHA)
        yield (
            f"If {self.driver} drove {self.response}, neither would be unusual in "
            f"{int(usual.sum())} of {usual.size} cases of dating error and noise."
        )
        yield (
            f"The fitted relaxators have a relaxation time of {number(cells.tau)} and a coupling "
            f"of {number(cells.coupling)}."
        )
        yield "Each entry is the chance of so low a ratio / of so early a peak."
        low, early = (
            cells[name].transpose("dating_error", "driver_noise").values
            for name in ("p_low_ratio", "p_early_peak")
        )
        rows = [
            [label(error), *map("{:.2f} / {:.2f}".format, low[row], early[row])]
            for row, error in enumerate(cells.dating_error)
        ]
        yield Table(["dating error", *(f"noise {label(n)}" for n in cells.driver_noise)], rows)

    def figures(self) -> dict[str, xr.DataArray]:
        names = {
            "ratio": "ratio",
            "forward lag": "lag_at_max",
            "tau": "tau",
            "coupling": "coupling",
        }
        return {heading: self.cells[name] for heading, name in names.items()}

    def concerns(self) -> Iterator[Concern]:
        yield from concerns.about_records(self)
