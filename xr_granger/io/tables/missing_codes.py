"""Numbers that stand for a missing value: those that a file declares, and the customary ones."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from xr_granger.core.arrays import Bools, Floats
from xr_granger.core.cf_missing import equals_any
from xr_granger.io.tables.containers import has_fractions
from xr_granger.io.warning import warn

_ALWAYS = (-999, -999.9, -999.99, -999.999, -9999, -9999.9, -9999.99, -99999, -999999, 1e20, -1e20)
_FILL_MAGNITUDE = 1e30
# These could be real, and count only where they stand apart from the other values.
_IF_OUTLYING = (-99, -99.9, -99.99, -99.999, 99.99, 999, 999.9, 999.99, 9999, 9999.9, 99999)
_IF_OUTLYING_MEASUREMENT = (-9.99, -9.999, -32767, -32768)
_IF_OUTLYING_AND_REPEATED = (-0.99, -9, -9.9, 99, 99.9)
_FEWEST_SPIKE = 4

_NUMBER = r"-?\d+(?:\.\d+)?(?:[eE][-+]?\d+)?"
_CODE = r"(?:-\d+(?:\.\d+)?(?:[eE][-+]?\d+)?|9{2,}(?:\.[09]+)?|9\.9+)"
_MISSING = r"(?:missing|no[ _]?data|not (?:available|measured))"
_GAP = r"[\s\"#%]{1,200}+"
# "Missing values: 0, -1", which may name any number.
_LISTED = re.compile(
    r"(?:missing[ _](?:data[ _])?(?:values?|data|code)|no[ _]?data[ _]value|fill[ _]?value|nodata"
    rf"|no data(?=\s?[:=]))s?(?:{_GAP}(?:are|is|denoted|indicated|marked|given|coded|by|as)\b)*"
    r"[ \t]*(?:::|[:=,])?[ \t]*(.{0,200})",
    re.IGNORECASE,
)
# Looser wordings, in which only what looks like a code is one.
_MENTIONED = re.compile(
    rf"(?<![\w.-])({_CODE})[\"']? ?(?:[=:]|(?:is|are|means|indicates?|denotes?|marks?|for)\b)"
    rf" ?(?:an? )?{_MISSING}"
    rf"|{_MISSING}(?:[ _][a-z]+){{0,6}} ?[:=(]? ?[\"']?({_CODE})(?![\w-]|\.\d)",
    re.IGNORECASE,
)


def declared_codes(text: str) -> tuple[float, ...]:
    """The codes in remarks like "Missing values: -99" or "-9.9 = no data".

    >>> declared_codes("Missing values: 0, NA or -1\\nMonths that are missing are set to -88.8.")
    (0.0, -1.0, -88.8)
    """
    codes = []
    for listed in _LISTED.findall(text):
        for cell in filter(None, re.split(r"[\s,;\"'()]+|\bor\b|\band\b", listed)):
            if re.fullmatch(_NUMBER, cell.rstrip(".")):
                codes.append(float(cell.rstrip(".")))
            elif cell.lower() not in ("na", "nan"):
                break
    codes += [float(before or after) for before, after in _MENTIONED.findall(text)]
    return tuple(dict.fromkeys(codes))


def looks_like_a_code(cell: str) -> bool:
    """Whether a cell is all nines, as in "-99.90"."""
    return re.fullmatch(r"-9+(?:\.9*0*)?|9{3,}(?:\.9*0*)?|99\.9+0*", cell) is not None


def without_codes(
    values: Floats, declared: Sequence[float], chosen: Sequence[float] | None
) -> Floats:
    """Measurements with NaN for missing-value codes. `chosen` codes replace the customary ones."""
    coded = _certain_codes(values, declared, chosen)
    if chosen is None:
        possible = _is_in(
            values, [*_IF_OUTLYING, *_IF_OUTLYING_MEASUREMENT, *_IF_OUTLYING_AND_REPEATED]
        )
        if possible.any():
            for code in _IF_OUTLYING_AND_REPEATED:
                if (here := _is_in(values[possible], [code])).sum() == 1:
                    possible[np.flatnonzero(possible)[here]] = False
            others, suspects = values[~possible & ~coded], values[possible]
            # Rain or a concentration can range widely, but never goes below zero.
            negative = (suspects < 0) & (others.size == 0 or others.min() >= 0)
            coded[possible] |= negative | _is_outlier(suspects, others)
        ones = lone_minus_ones(np.where(coded, np.nan, values))
        if (count := ones.sum()) > 1:
            # Whole numbers may well end at -1, but then it is no commoner than 1 and 2.
            others = values[~coded & (values > 0)]
            spike = count > max(_FEWEST_SPIKE, 2 * (others <= 2).sum()) and others.max() > 9
            coded |= ones & (spike or has_fractions(others))
    return np.where(coded, np.nan, values)


def lone_minus_ones(values: Floats) -> Bools:
    """Where the values are -1, if none else is negative and some are above 2."""
    low, high = (end.reduce(values, axis=None, initial=0) for end in (np.fmin, np.fmax))
    alone = low == -1 and high > 2 and not ((values < 0) & (values > -1)).any()
    return values == -1 if alone else np.zeros(values.shape, bool)


def report_loss(name: str, codes: Floats, kept: int, declared: Mapping[str, Any] = {}) -> None:
    """Warn if most of a variable's values are lost: as ``codes``, or for ``declared`` reasons."""
    reasons = dict(declared)
    if codes.size:
        distinct, counts = np.unique(codes, return_counts=True)
        reason = f"they are codes for a missing value, such as {distinct[counts.argmax()]:g}"
        reasons[f"{reason}. If they are real, pass missing=[]"] = codes.size
    if (lost := sum(reasons.values())) > kept:
        share = f"{lost / (lost + kept):.0%} of the" if kept else "All"
        main = max(reasons, key=reasons.__getitem__)
        warn(f"{share} values of {name!r} count as missing: {main}.")


def times_without_codes(
    values: Floats, declared: Sequence[float], chosen: Sequence[float] | None
) -> Floats:
    """As `without_codes`, but -999 is a year too if it occurs once, among its neighbours."""
    coded = _certain_codes(values, declared, chosen)
    if chosen is None and (possible := _is_in(values, _IF_OUTLYING)).any():
        coded[possible] |= _is_outlier(values[possible], values[~possible & ~coded])
    cleaned = np.where(coded, np.nan, values)
    if chosen is None and coded.any():
        others = np.unique(values[~coded])
        # A little below zero are recent ages BP; only years CE go on down to the codes.
        if others.size > 1 and others[0] < -500:
            reach = np.diff(others).max()
            for code in _ALWAYS:
                here = values == code
                if here.sum() == 1 and others[0] - reach <= code <= others[-1] + reach:
                    cleaned[here] = code
    return cleaned


def _certain_codes(
    values: Floats, declared: Sequence[float], chosen: Sequence[float] | None
) -> Bools:
    plausible = np.abs(values) < (_FILL_MAGNITUDE if chosen is None else np.inf)
    return ~plausible | _is_in(values, [*declared, *(_ALWAYS if chosen is None else chosen)])


def _is_in(values: Floats, codes: Sequence[float]) -> Bools:
    low, high = (end.reduce(values, axis=None, initial=0) for end in (np.fmin, np.fmax))
    within = [code for code in codes if 1.001 * low <= code <= 1.001 * high]
    return equals_any(values, np.array(within, float)) if within else np.zeros(values.shape, bool)


def _is_outlier(values: Floats, others: Floats) -> Bools:
    """Which values lie further from the others than twice their range."""
    low, high = others.min(initial=np.inf), others.max(initial=-np.inf)
    if not ((others > low) & (others < high)).any():
        return np.zeros(values.shape, bool)
    margin = 2 * (high - low)
    return np.asarray((values < low - margin) | (values > high + margin))
