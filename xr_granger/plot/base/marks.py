"""Which values count as significant, and the words that say so."""

from typing import NamedTuple

import xarray as xr

from xr_granger.analysis.field import fdr
from xr_granger.core.results import VERDICTS
from xr_granger.plot.base.view import View


class Marks(NamedTuple):
    """Where a value passes its test and where it fails. A missing value does neither."""

    passed: xr.DataArray
    failed: xr.DataArray
    for_passed: str
    for_failed: str


def marks_of(view: View, *, field: bool = False, each_member: bool = False) -> Marks | None:
    """None if there is nothing to test. A ``field`` is adjusted unless the user said not to."""
    if view.alpha is None:
        return None
    typical = (lambda array: array) if each_member else view.median
    if decision := _own_decision(view):
        decided, *words = decision
        passed, known = typical(decided) > 0.5, typical(view.values).notnull()
        return Marks(passed & known, ~passed & known, *words)
    if "p_value" not in view.data or not view.quantity.tested:
        return None
    p, whose, how = view.data.p_value, "", ""
    if view.name == "ratio" and "direction" in p.dims:
        forward, backward = (p.sel(direction=d, drop=True) for d in ("forward", "backward"))
        p, whose = forward.where(view.values >= 1, backward), "larger peak has "
    p = typical(p)
    if field if view.fdr is None else view.fdr:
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
    return Marks(passed & known, ~passed & known, *words)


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
