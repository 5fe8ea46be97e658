"""`forced_response`: the size and the delay of a response, in the records' units."""

from collections.abc import Iterator
from functools import cached_property

import xarray as xr

from xr_granger.core.traits import BEYOND_SURROGATES
from xr_granger.engine.units import gain_unit, with_own_units
from xr_granger.summary import concerns
from xr_granger.summary.base import ALPHA, Concern, Finding, MethodSummary
from xr_granger.summary.document import Block, Table
from xr_granger.summary.natural_units import amount_text
from xr_granger.summary.references import COCHRANE_ORCUTT, SMIRNOV
from xr_granger.summary.wording import level_text, number, tested

_ROWS = {
    "gain": "gain",
    "tau": "response time",
    "best_lag": "lag",
    "peak_lag": "peak lag",
    "amplitude": "amplitude",
}
# Without a test, a response is reported from this log10 Bayes factor on.
_STRONG_EVIDENCE = 1
# A gain is loose if its relative error is this many times the amplitude's.
_LOOSE = 2
_MANY_GAPS = 0.1


class ForcedResponse(MethodSummary):
    title = "Forced response"
    misled_by = BEYOND_SURROGATES
    needs = (
        *(f"{name}{end}" for name in (*_ROWS, "pulse_peak") for end in ("", "_low", "_high")),
        *(
            "explained",
            "evidence",
            "detectable_gain",
            "sign",
            "event_sign",
            "tau_at_edge",
            "status",
        ),
    )
    nothing_found = "No record shows a response."
    procedure = (
        "We fitted the response as a delayed first-order relaxation towards the driver (the "
        "relaxator of Smirnov et al.) with autoregressive noise (Cochrane and Orcutt, 1949). "
        "Estimates are posterior medians over the response time, the lag and the dating error, and "
        "any p-value comes from surrogates of the response that went through the same search."
    )
    references = (SMIRNOV, COCHRANE_ORCUTT)

    @classmethod
    def prepared(cls, result: xr.Dataset) -> xr.Dataset:
        return result.drop_dims(set(result.dims) - set(result.status.dims))

    @cached_property
    def _with_units(self) -> xr.Dataset:
        return with_own_units(self.cells)

    @property
    def _found(self) -> xr.DataArray:
        cells = self.cells
        if "p_value" in cells:
            return cells["p_value"] <= ALPHA
        return cells["evidence"] > _STRONG_EVIDENCE

    @property
    def _gain_is_loose(self) -> xr.DataArray:
        gain, amplitude = (
            (self.cells[f"{name}_high"] - self.cells[f"{name}_low"]) / abs(self.cells[name])
            for name in ("gain", "amplitude")
        )
        loose = (gain > _LOOSE * amplitude) & (gain > 0.5) | (self.cells.tau_at_edge == 1)
        return xr.DataArray(loose & (self.cells["sign"] != 0))

    def answer(self) -> Iterator[Block]:
        cells = self._with_units
        if self._found:
            yield f"{self._headline()}."
            yield f"The forced part holds {100 * float(cells.explained):.2g}% of the variance."
        else:
            yield f"No response of {self.response} to {self.driver} is found ({self._test()})."
            yield from self._limits()
        rows = [
            [heading, *self._with_ends(name), self._unit(name)] for name, heading in _ROWS.items()
        ]
        yield Table(["", "estimate", f"{level_text(cells)}from", "to", ""], rows)

    def _with_ends(self, name: str) -> list[str]:
        return [amount_text(float(self.cells[name + end]), "") for end in ("", "_low", "_high")]

    def _unit(self, name: str) -> str:
        cells = self._with_units
        return gain_unit(cells) if name == "gain" else str(cells[name].attrs.get("units", ""))

    def _headline(self) -> str:
        cells, sign = self.cells, int(self.cells["sign"])
        lag, (_, early, late) = float(cells.peak_lag), self._with_ends("peak_lag")
        when = f"{number(cells.peak_lag, abs(lag))} {'later' if lag >= 0 else 'earlier'}"
        timing = f"most strongly {when} (lags of {early} to {late}; {self._test()})"
        if sign and (events := int(cells.event_sign)):
            moves = "rises" if sign * events > 0 else "falls"
            event = f"an event of {self._of_driver(events)} in {self.driver}"
            return f"After {event}, {self.response} {moves} by {self._size('pulse_peak')}, {timing}"
        if sign and not self._gain_is_loose:
            moves = "raises" if sign > 0 else "lowers"
            change = f"A lasting rise of {self._of_driver(1)} in {self.driver}"
            return f"{change} {moves} {self.response} by {self._size('gain')}; it follows {timing}"
        way = {1: "varies with", -1: "varies against", 0: "responds to"}[sign]
        size = f"a standard deviation of {self._size('amplitude')}"
        claim = f"{self.response} {way} {self.driver} by {size}"
        return f"{claim}, {timing}" if sign else f"{claim}, but the sign is open ({self._test()})"

    def _limits(self) -> Iterator[str]:
        cells = self._with_units
        bound = f"A response above {number(cells.amplitude_high)} in standard deviation"
        if events := int(cells.event_sign):
            peak = max(abs(float(cells[f"pulse_peak_{end}"])) for end in ("low", "high"))
            event = f"an event of {self._of_driver(events)}"
            bound = f"A response above {number(cells.amplitude, peak)} to {event}"
        yield f"{bound} is ruled out ({level_text(cells)}interval)."
        if cells.detectable_gain < float("inf"):
            gain = amount_text(float(cells.detectable_gain), self._unit("gain"))
            gain += f", at a response time of {number(cells.tau)},"
            yield f"A gain of {gain} would be found four times in five."
        else:
            yield "The test could not find a response of any size: the driver is too periodic."

    def _size(self, name: str) -> str:
        """Without its sign, in the response's unit."""
        like = self._with_units.amplitude
        low, high = sorted(abs(float(self.cells[f"{name}_{end}"])) for end in ("low", "high"))
        interval = (
            f"{level_text(self.cells)}interval {amount_text(low, '')} to {amount_text(high, '')}"
        )
        return f"{number(like, abs(float(self.cells[name])))} ({interval})"

    def _of_driver(self, amount: int) -> str:
        return f"{amount} {self._with_units.attrs.get('driver_units', '')}".strip()

    def _test(self) -> str:
        if "p_value" in self.cells:
            return tested(self.cells.p_value, "surrogate test")
        return f"untested; log10 Bayes factor {float(self.cells.evidence):.1f}"

    def findings(self) -> list[Finding]:
        cells = self.cells
        if not self.dims and self._found:
            return [Finding("responds", self._headline(), self._found)]
        claim = f"{self.response} responds to {self.driver}"
        p_value = cells.get("p_value")
        return [Finding("responds", claim, self._found, cells["sign"], cells.peak_lag, p_value)]

    def figures(self) -> dict[str, xr.DataArray]:
        cells = self._with_units
        if "units" in cells.gain.attrs:
            cells = cells.assign(gain=cells.gain.assign_attrs(units=gain_unit(cells)))
        names = {"gain": "gain", "tau": "response time", "peak_lag": "peak lag"}
        names |= {"explained": "explained", "p_value": "p-value"}
        return {heading: cells[name] for name, heading in names.items() if name in cells}

    def next_step(self) -> str:
        is_tested = "p_value" in self.cells and self.count(self._found)
        return concerns.next_step(True, "forced_response") if is_tested else ""

    def concerns(self) -> Iterator[Concern]:
        cells, found, misdated = self.cells, self._found, concerns.may_be_misdated(self.cells)
        if "driver_gaps" in cells:
            yield Concern(
                cells.driver_gaps > _MANY_GAPS,
                "the driver has many gaps, and short ones were interpolated",
                'If it is a list of events, pass its .granger.regrid(step, how="sum") instead.',
            )
        yield Concern(
            found & (cells["sign"] == 0),
            "the sign is open: another lag fits about as well with the opposite sign, as half a "
            "period does under a cyclic driver",
            "A smaller max_lag or dating_error may settle it, if you can vouch for one.",
        )
        yield Concern(
            found & self._gain_is_loose,
            "a larger gain with a longer response time fits about as well",
            "Quote the amplitude and the peak lag, or pass tau if it is known.",
        )
        yield Concern(
            found & (cells["sign"] != 0) & (cells.peak_lag_high < 0),
            "the response seems to come before its forcing",
            f"That suggests {'a dating error, or ' * misdated}a driver that does not drive.",
        )
        yield Concern(
            ~found & (cells.evidence > 2 * _STRONG_EVIDENCE),
            "a response fits well, but so it does in surrogates with the same cycles and trend",
            "Only a longer record, or a smaller max_lag or dating_error, can tell them apart.",
        )
        if "at_edge" in cells:
            at_edge = found & cells.at_edge.astype(bool)
            yield concerns.peak_at_edge(concerns.beyond_chance(at_edge, cells))
        yield Concern(
            found & ("p_value" not in cells),
            "no test was run, and the Bayes factor trusts the model of the noise",
            "Pass n_surrogates=999 for a p-value.",
        )
        yield from concerns.about_records(self)
