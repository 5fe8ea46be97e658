"""`effects`: how much reaches the response, when, and by which way."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from xr_granger.engine.units import gain_unit, with_own_units
from xr_granger.kernels.network.effects import BY_LAG, KINDS
from xr_granger.summary import concerns
from xr_granger.summary.base import ALPHA, Concern, Finding, MethodSummary
from xr_granger.summary.document import Block, Table
from xr_granger.summary.natural_units import amount_text
from xr_granger.summary.wording import level_text, number, p_text

_MOST_LAGS = 24


class Effects(MethodSummary):
    title = "Effects"
    needs = (*BY_LAG, "first_lag", "status")
    own_dims = ("lag",)
    nothing_found = "No pair shows an effect."

    @classmethod
    def prepared(cls, result: xr.Dataset) -> xr.Dataset:
        peak = result.isel(lag=abs(result.total).fillna(-1).argmax("lag"))
        p_value = result.p_value.fillna(1).min("lag") * result.sizes["lag"]
        return result.assign(
            peak=peak.total.drop_vars("lag"),
            peak_mediated=peak.mediated.drop_vars("lag"),
            lag_at_max=peak.lag.variable,
            p_overall=p_value.clip(max=1),
        )

    def answer(self) -> Iterator[Block]:
        cells, ends = self.cells, f"from {self.driver} to {self.response}"
        test = f"({p_text(cells.p_overall)} {ends}, t-tests of the total effect, Bonferroni)"
        if cells.peak:
            peak = cells.isel(lag=abs(cells.total).argmax("lag"))
            unit = gain_unit(with_own_units(cells))
            clear = cells.p_overall < ALPHA
            yield f"{self._claim() if clear else 'A path is found, but no clear effect'} {test}."
            yield (
                f"The total effect peaks at {amount_text(float(peak.total), unit)} at a lag of "
                f"{number(peak.lag)} ({level_text(cells)}interval {_range(peak, 'total')}). There "
                f"the direct effect is {float(peak.direct):.3g}, and {float(peak.mediated):.3g} "
                f"passes through {cells.attrs.get('through', 'other records')}."
            )
        else:
            yield f"No path of links is found within these lags {test}."
        shown = cells.isel(lag=slice(_MOST_LAGS))
        rows = [
            [number(one.lag), *(f"{float(one[kind]):.3g} ({_range(one, kind)})" for kind in KINDS)]
            for one in (shown.isel(lag=index) for index in range(shown.sizes["lag"]))
        ]
        yield Table(["lag", *KINDS], rows)
        if len(rows) < cells.sizes["lag"]:
            yield f"The table shows the first {len(rows)} of {cells.sizes['lag']} lags."

    def _claim(self) -> str:
        return f"{self.driver} has an effect on {self.response}"

    def findings(self) -> list[Finding]:
        cells = self.cells
        p_value = cells.p_overall.where(cells.peak != 0, 1)
        sign = xr.apply_ufunc(np.sign, cells.peak)
        return [Finding("effect", self._claim(), p_value < ALPHA, sign, cells.lag_at_max, p_value)]

    def figures(self) -> dict[str, xr.DataArray]:
        cells = with_own_units(self.cells)
        peak, mediated = (
            cells[name].rename(kind).assign_attrs(cells[kind].attrs)
            for name, kind in (("peak", "total"), ("peak_mediated", "mediated"))
        )
        return {"peak effect": peak, "mediated there": mediated}

    def concerns(self) -> Iterator[Concern]:
        cells = self.cells
        last, longer = cells.lag.max(), "Pass a longer horizon."
        yield Concern(cells.first_lag > last, "the shortest path ends beyond the last lag", longer)
        rising = (cells.peak != 0) & (cells.lag_at_max == last)
        yield Concern(rising, "the effect peaks at the last lag, and may grow beyond", longer)
        yield Concern(
            (cells.peak == 0) & (cells.p_overall < ALPHA),
            "the model with every link shows an effect, so the search may have missed a link",
            "Try a larger alpha.",
        )
        yield from concerns.about_records(self)
        yield concerns.needs_exact_dates(self)


def _range(cell: xr.Dataset, kind: str) -> str:
    return " to ".join(f"{float(cell[f'{kind}_{end}']):.3g}" for end in ("low", "high"))
