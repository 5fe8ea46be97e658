"""Which values count as significant, and the words that say so."""

from typing import NamedTuple

import xarray as xr

from xr_granger.analysis.field import fdr
from xr_granger.core.methods import statement_of
from xr_granger.core.results import VERDICTS
from xr_granger.plot.base.view import View
from xr_granger.summary.base import Finding
from xr_granger.summary.compose import summary_class
from xr_granger.summary.layout import in_most, map_dims, passes_fdr


class Marks(NamedTuple):
    """Where a value passes its test and where it fails. A missing value does neither."""

    passed: xr.DataArray
    failed: xr.DataArray
    for_passed: str
    for_failed: str
    are_dashes: bool = False
    """Whether they stand for a negative sign, and for no test."""


def marks_of(view: View, *, field: bool = False, each_member: bool = False) -> Marks | None:
    """None if there is nothing to test. A ``field`` gets the marks that its summary counts."""
    if view.alpha is None:
        return None
    if field and view.fdr is not False and (counted := _as_counted(view, view.alpha)):
        return counted
    typical = (lambda array: array) if each_member else view.median
    if decision := _own_decision(view):
        decided, *words = decision
        passed, known = typical(decided) > 0.5, typical(view.values).notnull()
        return Marks(passed & known, ~passed & known, words[0], words[1])
    if "p_value" not in view.data or not view.quantity.tested:
        return None
    p, whose, how = view.data.p_value, "", ""
    if view.name == "ratio" and "direction" in p.dims:
        forward, backward = (p.sel(direction=d, drop=True) for d in ("forward", "backward"))
        p, whose = forward.where(view.values >= 1, backward), "larger peak has "
    p = typical(p)
    if view.fdr:
        p, how = fdr(p), " after FDR"
    elif "lag" in p.dims:
        p, how = p * lags_searched(view), " after Bonferroni"
    elif "period" in p.dims:
        how = " pointwise"
    passed = p <= view.alpha
    words = [f"{whose}p {sign} {view.alpha:g}{how}" for sign in "≤>"]
    if view.name == "ratio" and "verdict" in view.data:
        passed &= typical(abs(view.data.verdict)) == 1
        words = [f"direction decided{how}", f"direction undecided{how}"]
    known = typical(view.values).notnull() & p.notnull()
    return Marks(passed & known, ~passed & known, words[0], words[1])


def _as_counted(view: View, alpha: float) -> Marks | None:
    """By the summary's own rule, and for an ensemble in most of its members."""
    data, known = view.data, view.values.notnull()
    if not view.quantity.tested:
        return None
    words = [f"p {sign} {alpha:g} after FDR" for sign in "≤>"]
    if "p_value" not in data:
        if "evidence" not in data or not (findings := _findings(data)):
            return None
        passed, words = findings[0].where, ["strong evidence", "no strong evidence"]
    elif view.name == "g" and "lag" in view.free:
        passed = _lags_that_count(view, alpha)
    else:
        passed = passes_fdr(data.p_value.where(known), alpha, view.members)
    if view.name == "ratio" and "direction" in passed.dims:
        passed, words[0] = passed.any("direction"), f"a peak has {words[0]}"
    if view.name == "ratio" and "verdict" in data:
        passed &= abs(data.verdict) == 1
        words = ["direction decided after FDR", "direction undecided after FDR"]
    passed = in_most(passed, known, view.members)
    if view.is_ensemble:
        words = [f"{words[0]} in most members", f"{words[1]} in half the members or more,"]
    return Marks(passed, view.median().notnull() & ~passed, words[0], words[1])


def _findings(data: xr.Dataset) -> list[Finding]:
    """Those of the result's summary, unless a selection has left too little for one."""
    statement = statement_of(data.attrs)
    kind = summary_class(statement) if statement else None
    return kind(kind.prepared(data)).findings() if kind and set(kind.needs) <= set(data) else []


def _lags_that_count(view: View, alpha: float) -> xr.DataArray:
    """A cell counts by its peak. Its other lags are marked if they would have passed as well."""
    p = (view.data.p_value * lags_searched(view)).clip(max=1)
    peak = p.isel(lag=view.values.fillna(-1).argmax("lag")).drop_vars("lag")
    counted = passes_fdr(peak, alpha, view.members)
    threshold = peak.where(counted, -1).max(map_dims(peak, peak.dims))
    return xr.DataArray(counted & (p <= threshold))


def _own_decision(view: View) -> tuple[xr.DataArray, str, str] | None:
    """What a method has decided by a rule of its own, with words for yes and for no."""
    if view.name == "strength" and "link" in view.data and not view.fdr:
        return view.data.link, "link found", "no link"
    if view.name == "probability" and "verdict" in view.data:
        hypothesis = str(view.data.hypothesis.values)
        for code, word in VERDICTS.items():
            if word == hypothesis:
                return view.data.verdict == code, f"verdict {word}", f"no verdict {word}"
    return None


def lags_searched(view: View) -> float:
    """The factor of Bonferroni's correction, in which lags between the steps do not count."""
    if "p_bonferroni" in view.data and "alpha" in view.data.attrs:
        return float(view.data.attrs["alpha"] / view.data.p_bonferroni.min())
    return view.data.sizes["lag"]
