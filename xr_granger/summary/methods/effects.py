"""`effects`: how much reaches the response, when, and by which way."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from xr_granger.engine.units import gain_unit, with_own_units
from xr_granger.kernels.network.effects import BY_LAG, KINDS
from xr_granger.summary import concerns
from xr_granger.summary.base import ALPHA, Concern, Finding, MethodSummary
from xr_granger.summary.document import Block, Table
from xr_granger.summary.methods.network import Network
from xr_granger.summary.natural_units import amount_text
from xr_granger.summary.references import RUNGE, RUNGE_PATHS
from xr_granger.summary.wording import level_text, number, p_text

_MOST_LAGS = 24


class Effects(MethodSummary):
    title = "Effects"
    needs = (*BY_LAG, "first_lag", "status")
    own_dims = ("lag",)
    procedure = (
        f"{Network.procedure} An effect sums the products of these coefficients over all paths of "
        "one lag (Runge et al., 2015). Its interval comes from the model with every link."
    )
    references = (RUNGE, RUNGE_PATHS)
    nothing_found = "No pair shows a net effect."

    @classmethod
    def prepared(cls, result: xr.Dataset) -> xr.Dataset:
        at = {kind: abs(result[kind]).fillna(-1).argmax("lag") for kind in KINDS}
        peaks = {f"{kind}_peak": result[kind].isel(lag=at[kind]).variable for kind in KINDS}
        p_value = result.p_value.fillna(1).min("lag") * result.sizes["lag"]
        lag = result.lag.isel(lag=at["total"]).variable
        return result.assign(peaks).assign(lag_at_max=lag, p_overall=p_value.clip(max=1))

    def answer(self) -> Iterator[Block]:
        cells, ends = self.cells, f"from {self.driver} to {self.response}"
        test = f"({p_text(cells.p_overall)} {ends}, t-tests of the total effect, Bonferroni)"
        if cells.total_peak and cells.p_overall < ALPHA:
            yield f"{self._claim()} {test}."
        elif cells.total_peak:
            yield f"A path is found, but no clear net effect {test}."
        else:
            yield f"No path of links is found within these lags {test}."
        subjects = ["The total effect", "The direct effect", f"The effect {self._way()}"]
        for kind, subject in zip(KINDS, subjects, strict=True):
            peak = cells.isel(lag=abs(cells[kind]).argmax("lag"))
            if size := float(peak[kind]):
                yield (
                    f"{subject} peaks at {amount_text(size, gain_unit(with_own_units(cells)))} "
                    f"({level_text(cells)}interval {_range(peak, kind)}) after {number(peak.lag)}."
                )
        shown = cells.isel(lag=slice(_MOST_LAGS))
        rows = [
            [number(one.lag), *(f"{float(one[kind]):.3g} ({_range(one, kind)})" for kind in KINDS)]
            for one in (shown.isel(lag=index) for index in range(shown.sizes["lag"]))
        ]
        yield Table(["lag", *KINDS], rows)
        if len(rows) < cells.sizes["lag"]:
            yield f"The table shows the first {len(rows)} of {cells.sizes['lag']} lags."

    def _claim(self) -> str:
        return f"{self.driver} has a net effect on {self.response}"

    def _way(self) -> str:
        return f"through {self.cells.attrs.get('through', 'other records')}"

    def findings(self) -> list[Finding]:
        cells = self.cells
        p_value = cells.p_overall.where(cells.total_peak != 0, 1)
        sign = xr.apply_ufunc(np.sign, cells.total_peak)
        return [Finding("effect", self._claim(), p_value < ALPHA, sign, cells.lag_at_max, p_value)]

    def figures(self) -> dict[str, xr.DataArray]:
        cells = with_own_units(self.cells)
        headings = ["total peak", "direct peak", f"peak {self._way()}"]
        return {
            heading: cells[f"{kind}_peak"].rename(kind).assign_attrs(cells[kind].attrs)
            for kind, heading in zip(KINDS, headings, strict=True)
        }

    def concerns(self) -> Iterator[Concern]:
        cells = self.cells
        last, longer = cells.lag.max(), "Pass a longer horizon."
        yield Concern(cells.first_lag > last, "the shortest path ends beyond the last lag", longer)
        rising = (cells.total_peak != 0) & (cells.lag_at_max == last)
        yield Concern(rising, "the effect peaks at the last lag, and may grow beyond", longer)
        yield Concern(
            (cells.total_peak == 0) & (cells.p_overall < ALPHA),
            "the model with every link shows an effect, so the search may have missed a link",
            "Try a larger alpha.",
        )
        yield from concerns.about_records(self)
        yield concerns.needs_exact_dates(self)


def _range(cell: xr.Dataset, kind: str) -> str:
    return " to ".join(f"{float(cell[f'{kind}_{end}']):.3g}" for end in ("low", "high"))
