"""The cautions that several methods share."""

from collections.abc import Iterator

import xarray as xr

from xr_granger.analysis.field import fdr
from xr_granger.summary.base import ALPHA, Concern, MethodSummary
from xr_granger.summary.natural_units import stated_length
from xr_granger.summary.wording import listed

FEW_ROWS = 100


def about_records(report: MethodSummary) -> Iterator[Concern]:
    """Few rows and a seasonal cycle, as far as the result tells."""
    cells = report.cells
    if "n_obs" in cells:
        fewest = cells.n_obs.min([dim for dim in cells.n_obs.dims if dim not in report.dims])
        count = f"fewer than {FEW_ROWS}" if report.dims else f"only {float(fewest):.0f}"
        yield Concern(
            fewest < FEW_ROWS,
            f"the fit rests on few rows ({count}), so chance plays a large part",
            "Take a longer window." if "window" in cells.coords else "",
        )
    if "seasonal" in cells:
        flags = _seasonal_flags(report)
        names = [name for name, flag in flags if name and report.count(flag)]
        unnamed = not names or {"driver", "response"} & set(report.dims)
        yield Concern(
            sum((flag for _, flag in flags[1:]), start=flags[0][1]) > 0,
            f"a seasonal cycle is left in {'a record' if unnamed else listed(names)}",
            "Records that share one can look coupled. Remove it with .granger.anomalies().",
        )


def _seasonal_flags(report: MethodSummary) -> list[tuple[str, xr.DataArray]]:
    """By the predicted record, in each direction or at each node; or one, unnamed, for a pair."""
    seasonal = report.cells.seasonal
    if "direction" in seasonal.dims:
        return [(way.target, way.cells.seasonal) for way in report.directions()]
    if "response" not in report.own_dims:
        return [("", seasonal)]
    return [
        (str(flag.response.item()), flag.drop_vars("response"))
        for flag in seasonal.transpose("response", ...)
    ]


def beyond_chance(where: xr.DataArray, cells: xr.Dataset) -> xr.DataArray:
    """Those of these tests that pass FDR by themselves, with all of the result as the family.

    One test in twenty passes on noise, so in a large field some always lie at the edge of the lags.
    """
    if "p_value" not in cells:
        return where
    return where & (fdr(cells.p_value.where(where | cells.p_value.isnull(), 1)) <= ALPHA)


def peak_at_edge(where: xr.DataArray, remedy: str = "Pass a larger max_lag.") -> Concern:
    return Concern(
        where, "a peak lies at the edge of the lags, and a higher one may lie beyond", remedy
    )


def on_far_edge(lag: xr.DataArray, at_edge: xr.DataArray, cells: xr.Dataset) -> xr.DataArray:
    """Whether a larger `max_lag` could help: not if `min_lag` is what cuts the peak off."""
    at_edge = at_edge.astype(bool)
    if "min_lag" not in cells.attrs:
        return at_edge
    first, last = (
        stated_length(cells.attrs.get(name), lag.attrs.get("units", ""))
        for name in ("min_lag", "max_lag")
    )
    return at_edge & (lag > (first + last) / 2)


def has_dates(cells: xr.Dataset) -> bool:
    """Whether all records came with calendar dates, as those of models and instruments do."""
    return bool(cells.attrs.get("dated_by") == "calendar")


def may_be_misdated(cells: xr.Dataset) -> bool:
    return not has_dates(cells) and str(cells.attrs.get("dating_error")) != "0"


def about_timing(
    report: MethodSummary, lag: xr.DataArray, where: xr.DataArray, keyword: str = ""
) -> Iterator[Concern]:
    """A cause comes before its effect. ``keyword``, set to 0, makes the method rely on that."""
    yield Concern(
        where & (lag == 0),
        "the peak lies at lag 0, so neither record is seen to come first",
        "The coupling may be faster than the step, or a third process may drive both.",
    )
    if may_be_misdated(report.cells):
        cause, remedy = "That suggests a dating error.", "If the dates are exact, pass"
    else:
        cause, remedy = "The influence may run the other way.", "To rely on the dates, pass"
    yield Concern(
        where & (lag < 0),
        "the peak lies at a negative lag, which puts the effect first",
        f"{cause} {remedy} {keyword}=0." if keyword else cause,
    )


def needs_exact_dates(report: MethodSummary) -> Concern:
    """Smoothing onto a step is the mark of a proxy record, whose dates are seldom exact."""
    cells = report.cells
    return Concern(
        (cells.status == 0) & ("kernel_width" in cells.attrs and may_be_misdated(cells)),
        "a record was smoothed onto the step, and this method needs good relative dates",
        "If they are in doubt, use .granger.direction().",
    )


def next_step(decided: bool, method: str) -> str:
    """A verdict calls for `robustness`, and the lack of one for `power`."""
    chosen = f' with method="{method}"' * (method != "direction")
    if decided:
        return f"Next, .granger.robustness(){chosen} says whether this survives other settings."
    return f"Next, .granger.power(){chosen} says how strong a link these records could have shown."
