"""A few readable lines about a result: one pair in full, many by their medians and shares."""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xr_granger.kernels.arrays import Array
from xr_granger.kernels.status import Status
from xr_granger.results import DIRECTIONS

_ALPHA = 0.05
_MOST_BYTES = 2**28
_MOST_WINDOWS = 12
_VERDICTS = {1: "forward", -1: "backward", 0: "undecided"}
_SETTINGS = ("period", "controls", "step", "max_lag", "window", "stride", "seed")


def summarise(result: xr.Dataset) -> str:
    """The text for a result of `ratio`, `causality` or `significance`."""
    attrs = result.attrs
    settings = (f"{name.replace('_', ' ')} {attrs[name]}" for name in _SETTINGS if name in attrs)
    lines = [f"Driver {attrs['driver']}, response {attrs['response']}", "; ".join(settings)]
    lines += [attrs["anomalies"], ""] if "anomalies" in attrs else [""]
    sample = _sample(result)
    peaks = _peaks_of_curves(sample) if "lag" in result.dims else sample
    if result.status.ndim:
        shape = " x ".join(f"{dim} ({size})" for dim, size in result.status.sizes.items())
        thinned = sample.status.size < result.status.size
        lines.append(shape + (f", summarised from {sample.status.size} of them" if thinned else ""))
        lines += _of_many(peaks)
    else:
        lines += _of_one(peaks)
    return "\n".join(lines)


def table(rows: Sequence[Sequence[str]]) -> list[str]:
    """Rows of text in columns, the first aligned left and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]).rstrip()
        for first, *rest in rows
    ]


def _sample(result: xr.Dataset) -> xr.Dataset:
    """The result in memory, thinned evenly along its longest dims if it is too large for that."""
    while result.nbytes > _MOST_BYTES and result.status.size > 1:
        sizes = result.status.sizes
        result = result.thin({max(sizes, key=sizes.__getitem__): 2})
    return result.compute()


def _peaks_of_curves(curves: xr.Dataset) -> xr.Dataset:
    """What `ratio` would say of the lag curves that `causality` gave."""
    best = curves.g.fillna(-1).argmax("lag")
    peak = curves.isel(lag=best).reset_coords("lag").rename(g="g_max", lag="lag_at_max")
    whole_lags = curves.attrs["alpha"] / curves.p_bonferroni[0].item()
    return peak.assign(
        ratio=peak.g_max.sel(direction="forward") / peak.g_max.sel(direction="backward"),
        p_value=(peak.p_value * whole_lags).clip(max=1),
        at_edge=best.isin([0, curves.sizes["lag"] - 1]),
    )


def _of_one(peaks: xr.Dataset) -> Iterator[str]:
    if status := int(peaks.status):
        yield f"No result: {_reason(status)}."
        return
    rows = [["", "largest g", "at lag", "p-value", "order"]]
    for label, way in _directions(peaks):
        g, p = way.g_max.item(), way.p_value.item()
        rows.append([label, f"{g:.3g}", _lag(way), f"{p:.2g}", str(way.order.item())])
    yield from table(rows)
    yield ""
    ratio = f"Ratio {peaks.ratio.item():.3g}"
    if "verdict" in peaks:
        interval = f"{peaks.ratio_low.item():.3g} to {peaks.ratio_high.item():.3g}"
        yield f"{ratio} ({peaks.attrs['level']:.0%} interval {interval})"
        yield f"Verdict: {_VERDICTS[peaks.verdict.item()]}"
    else:
        yield f"{ratio} (above 1 points forward; `xr-granger significance` says how surely)"
    if peaks.at_edge.any():
        yield "A peak lies on the first or last lag, so --max-lag may be too small."


def _of_many(peaks: xr.Dataset) -> Iterator[str]:
    codes, counts = np.unique(peaks.status, return_counts=True)
    found = (
        f"{n} {_reason(c) if c else 'with a result'}" for c, n in zip(codes, counts, strict=True)
    )
    yield ", ".join(found)
    if codes[0] != Status.OK:
        return
    fitted = _fitted(peaks)
    rows = [["", "median largest g", "median lag", f"p < {_ALPHA}", "peak at edge"]]
    for label, way in _directions(fitted):
        g = f"{_quantile(way.g_max, 0.5):.3g}"
        rows.append([label, g, _lag(way), _share(way.p_value < _ALPHA), _share(way.at_edge)])
    yield from ["", *table(rows), ""]
    low, median, high = (_quantile(fitted.ratio, q) for q in (0.05, 0.5, 0.95))
    yield (
        f"Ratio: median {median:.3g}, middle 90% from {low:.3g} to {high:.3g}, "
        f"above 1 in {_share(fitted.ratio > 1)}"
    )
    if "verdict" in peaks:
        shares = (f"{_share(fitted.verdict == code)} {word}" for code, word in _VERDICTS.items())
        yield f"Verdict: {', '.join(shares)}"
    if "window" in peaks.dims:
        yield from ["", *_by_window(peaks)]


def _by_window(peaks: xr.Dataset) -> Iterator[str]:
    count = peaks.sizes["window"]
    shown = range(0, count, math.ceil(count / _MOST_WINDOWS))
    rows = [["window", "median ratio" if peaks.status.ndim > 1 else "ratio"]]
    for window in (peaks.isel(window=index) for index in shown):
        ratio = _quantile(window.ratio.where(window.status == Status.OK), 0.5)
        rows.append(
            [f"{_stamp(window.window_start)} to {_stamp(window.window_end)}", f"{ratio:.3g}"]
        )
    yield from table(rows)
    if len(shown) < count:
        yield f"({len(shown)} of {count} windows)"


def _fitted(peaks: xr.Dataset) -> xr.Dataset:
    """The cells and windows that have a result, along one dim."""
    places = np.nonzero(peaks.status.values == Status.OK)
    points: dict[Hashable, Any] = {
        dim: xr.Variable("fitted", at) for dim, at in zip(peaks.status.dims, places, strict=True)
    }
    return peaks.drop_vars(set(peaks.coords) - {"direction"}).isel(points)


def _directions(peaks: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    names = peaks.attrs["driver"], peaks.attrs["response"]
    for direction, (source, target) in zip(DIRECTIONS, (names, names[::-1]), strict=True):
        yield f"{direction:8}  {source} -> {target}", peaks.sel(direction=direction)


def _quantile(values: xr.DataArray | Array, q: float) -> float:
    """One of the values, so that a lag is one that was scanned and infinite ratios do no harm."""
    known = np.asarray(values)[~np.isnan(np.asarray(values))]
    return float(np.quantile(known, q, method="nearest")) if known.size else math.nan


def _lag(way: xr.Dataset) -> str:
    lags = way.lag_at_max
    if lags.dtype.kind != "m":
        lag, unit = _quantile(lags, 0.5), lags.attrs.get("units", "")
    else:
        hours = _quantile(lags.values / np.timedelta64(1, "h"), 0.5)
        lag, unit = (hours, "hours") if hours % 24 else (hours / 24, "days")
    return f"{lag:.4g} {unit.removesuffix('s') if abs(lag) == 1 else unit}".strip()


def _stamp(time: xr.DataArray) -> str:
    if time.dtype.kind in "iuf":
        return f"{time.item():.7g}"
    text = np.datetime_as_string(time.values, "s") if time.dtype.kind == "M" else time.item()
    return str(text).replace("T", " ").removesuffix(" 00:00:00")


def _share(condition: xr.DataArray) -> str:
    return f"{condition.values.mean():.0%}"


def _reason(status: int) -> str:
    return Status(status).name.lower().replace("_", " ")
