"""`ccf`, `acf` and `relaxation_time`, which are plain arrays with no status."""

import math
from collections.abc import Iterator

import xarray as xr

from xr_granger.core.status import Status
from xr_granger.summary import concerns
from xr_granger.summary.base import Concern, Finding, MethodSummary
from xr_granger.summary.document import Block, Caution
from xr_granger.summary.wording import number, relation


def _with_status(result: xr.Dataset, found: xr.DataArray) -> xr.Dataset:
    status = xr.where(found, Status.OK.value, Status.ALL_MISSING.value)
    if {"driver", "response"} <= set(result.coords):
        status = status.where(found | (result.driver != result.response), Status.SAME_RECORD.value)
    return result.assign(status=status)


class Ccf(MethodSummary):
    title = "Cross-correlation"
    needs = ("ccf",)
    procedure = "We computed the records' correlation at each lag."
    own_dims = ("lag",)

    @classmethod
    def prepared(cls, result: xr.Dataset) -> xr.Dataset:
        best = abs(result.ccf).fillna(-1).argmax("lag")
        peak = result.isel(lag=best).reset_coords("lag").rename(lag="lag_at_max")
        peak["at_edge"] = best.isin([0, result.sizes["lag"] - 1])
        return _with_status(peak, peak.ccf.notnull())

    def answer(self) -> Iterator[Block]:
        r, lag = self.cells.ccf, self.cells.lag_at_max
        if not r:
            yield f"{self.pair} are uncorrelated at every lag."
            return
        first = self.driver if lag > 0 else self.response
        when = f"with {first} leading by {number(lag, abs(float(lag)))}" if lag else "at lag 0"
        yield f"{self.pair} {relation(float(r))}, most clearly (r = {number(r)}) {when}."
        yield "A correlation is no test, and a lead does not tell which record drives."

    def findings(self) -> list[Finding]:
        r, lag = self.cells.ccf, self.cells.lag_at_max
        return [
            Finding(word, f"At the peak, {self.pair} {relation(sign)}", sign * r > 0, lag=lag)
            for word, sign in (("together", 1), ("opposite", -1))
        ]

    def figures(self) -> dict[str, xr.DataArray]:
        return {"strongest r": self.cells.ccf, "lag": self.cells.lag_at_max}

    def concerns(self) -> Iterator[Concern]:
        cells = self.cells
        at_edge = concerns.on_far_edge(cells.lag_at_max, cells.at_edge, cells)
        untested = "If .granger.ratio() finds more than chance, pass a larger max_lag."
        yield concerns.peak_at_edge(at_edge & (cells.ccf != 0), untested)

    def why_not(self, status: Status) -> Caution:
        return _TOO_FEW if status == Status.ALL_MISSING else super().why_not(status)


_TOO_FEW = Caution(
    "a record is constant, or too few pairs of samples exist",
    "Check the selection; for an uneven record, pass a larger step.",
)


class _OfOneRecord(MethodSummary):
    @property
    def subject(self) -> str:
        return self.name("record")


class Acf(_OfOneRecord):
    title = "Autocorrelation"
    needs = ("acf",)
    procedure = "We computed the autocorrelation at each lag."
    own_dims = ("lag",)

    @classmethod
    def prepared(cls, result: xr.Dataset) -> xr.Dataset:
        acf, lag = result.acf, result.lag
        faded = lag.where(acf <= 1 / math.e).min("lag").assign_attrs(lag.attrs)
        first = result.isel(lag=int((lag > 0).argmax("lag"))).reset_coords("lag")
        return _with_status(first.assign(relaxation_time=faded), acf.notnull().any("lag"))

    def answer(self) -> Iterator[Block]:
        cells = self.cells
        start = f"The autocorrelation of {self.subject} is {number(cells.acf)}"
        fades = cells.relaxation_time.notnull()
        end = f"is below 1/e by {number(cells.relaxation_time)}" if fades else "stays above 1/e"
        yield f"{start} at a lag of {number(cells.lag)}, and {end}."

    def figures(self) -> dict[str, xr.DataArray]:
        cells = self.cells
        return {f"r at lag {number(cells.lag)}": cells.acf, "below 1/e by": cells.relaxation_time}

    def concerns(self) -> Iterator[Concern]:
        lasting = self.cells.relaxation_time.isnull()
        yield Concern(lasting, "the memory outlasts the lags", "Pass a larger max_lag.")

    def why_not(self, status: Status) -> Caution:
        return _TOO_FEW


class RelaxationTime(_OfOneRecord):
    title = "Relaxation time"
    needs = ("relaxation_time",)
    procedure = "We took the relaxation time as the lag at which the autocorrelation falls to 1/e."

    @classmethod
    def prepared(cls, result: xr.Dataset) -> xr.Dataset:
        return _with_status(result, result.relaxation_time.notnull())

    def answer(self) -> Iterator[Block]:
        time = number(self.cells.relaxation_time)
        yield f"The autocorrelation of {self.subject} falls to 1/e at a lag of {time}."

    def figures(self) -> dict[str, xr.DataArray]:
        return {"relaxation time": self.cells.relaxation_time}

    def why_not(self, status: Status) -> Caution:
        return Caution(
            "the autocorrelation stays above 1/e, or the record is constant or missing",
            "Pass a larger max_lag, or remove a trend with .granger.anomalies().",
        )
