"""The cautions for what the engine saw in the records."""

from collections.abc import Iterator

import xarray as xr

from xr_granger.core.traits import EXAMINED, OF_POOLS, TRAITS, Trait
from xr_granger.summary import many
from xr_granger.summary.base import MethodSummary
from xr_granger.summary.document import Caution
from xr_granger.summary.wording import percent

# In so large a share of the cells, a trait may be seen that is not there.
_BY_CHANCE = 0.05
_WORDS = {
    Trait.WILD_VALUE: (
        "a record holds an extreme value, which can hide or fake a link",
        "If it is a code for a missing value or an outlier, mask it with .where().",
    ),
    Trait.SHARED_TREND: (
        "the records share a slow trend, which can pass for a link",
        "Remove it from each with .granger.detrend(cutoff); anomalies take out only a line.",
    ),
    Trait.DEAD_SEASON: (
        "a record is zero or constant for part of the year, so the tests pass too often",
        "Name the months in which it varies with season=, or pass a step of a year.",
    ),
    Trait.FILTERED: (
        "a record seems filtered, interpolated or made of cycles, so the tests pass too often",
        "If it was smoothed or interpolated, pass a larger step, at least that of the filter or of "
        "the original samples. Otherwise use the record as it was measured.",
    ),
    Trait.UNEVEN_VARIANCE: (
        "the variance of both records follows the seasons or comes in spells, so the p-values may "
        "be too small",
        'Pass errors="robust". For spiky records, use .granger.significance().',
    ),
    Trait.RANDOM_WALKS: (
        "the records wander like random walks, which can pass for a link",
        'If they are running sums, analyse their .diff("time"); else remove the slow part with '
        ".granger.detrend(cutoff).",
    ),
    Trait.TESTED_ON_MEANS: (
        "the pooled members share a signal, so the tests rest on their mean",
        "Count the times as the sample size, and not the rows of all members.",
    ),
    Trait.SHARED_SIGNAL_REMOVED: (
        "the pooled members share a signal in both records, which was taken out",
        "The result is about their internal variability. For the shared part, analyse the mean "
        "over the members.",
    ),
}


def cautions(report: MethodSummary) -> Iterator[Caution]:
    """Of the traits that mislead this method. Most matter only where a link is found."""
    cells = report.cells
    if TRAITS not in cells or set(cells[TRAITS].dims) != set(report.dims):
        return
    traits = cells[TRAITS].fillna(0).astype(int)
    if not traits.any():
        return
    links = [finding.where for finding in report.findings() if finding.is_link]
    linked = sum(links, start=xr.zeros_like(traits)) > 0
    fitted, examined = report.count(cells.status == 0), float(cells.attrs.get(EXAMINED, 1))
    if "seasonal" in cells:
        # That has a caution of its own.
        cyclic = cells.seasonal.any([d for d in cells.seasonal.dims if d not in report.dims])
        traits = traits.where(~cyclic.astype(bool), traits & ~int(Trait.FILTERED))
    if cells.attrs.get("errors") == "robust":
        traits = traits & ~int(Trait.UNEVEN_VARIANCE)
    for trait, (fact, remedy) in _WORDS.items():
        count = report.count(traits & int(trait & report.misled_by) > 0)
        wild, counted = trait is Trait.WILD_VALUE, 1 if trait in OF_POOLS else examined
        share = min(count / fitted / counted, 1)
        matters = report.count(linked) or trait is Trait.SHARED_SIGNAL_REMOVED
        if not count or (not wild and (share < _BY_CHANCE or not matters)):
            continue
        if not report.dims:
            start = fact[0].upper()
        elif wild or counted == 1:
            start = f"In {many.of_all(report, count)}, {fact[0]}"
        else:
            start = f"In about {percent(share)} of the {many.noun(report)}s, {fact[0]}"
        yield Caution(f"{start}{fact[1:]}.", remedy)
