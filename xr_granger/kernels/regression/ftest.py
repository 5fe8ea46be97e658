"""Fisher's test of the joint model against the own model."""

import numpy as np

from xr_granger.core.arrays import Array, Floats


def odds_to_g(odds: Floats) -> Floats:
    """The prediction improvement ``g`` from ``g / (1 - g)``; 1 for infinite odds."""
    with np.errstate(invalid="ignore"):
        return np.where(np.isinf(odds), 1.0, odds / (1 + odds))


def f_statistic(odds: Floats, cross_order: Array, freedom: Array) -> Floats:
    """F from ``g / (1 - g)`` and the joint model's residual degrees of freedom."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.asarray(odds * freedom / cross_order)


def p_value(odds: Floats, cross_order: Array, freedom: Array) -> Floats:
    """The upper tail of that F."""
    from scipy.special import fdtrc

    return np.asarray(fdtrc(cross_order, freedom, f_statistic(odds, cross_order, freedom)))


def rao(
    odds: Floats, cross_order: Array, freedom: Array, targets: int
) -> tuple[Floats, Array, Array]:
    """The odds and both degrees of freedom of Rao's F for Wilks' lambda of several targets.

    It is exact for up to two targets, or up to two cross terms.
    """
    terms, squares = targets * cross_order, targets**2 + cross_order**2
    with np.errstate(invalid="ignore", divide="ignore"):
        root = np.where(squares > 5, np.sqrt((terms**2 - 4) / (squares - 5)), 1)
    left = root * (freedom - (targets - cross_order + 1) / 2) - (terms - 2) / 2
    return np.expm1(np.log1p(odds) / root), terms, left


def log_p_value(odds: Floats, cross_order: Array, freedom: Array) -> Floats:
    """Its logarithm, by the leading term of the tail's series where the tail underflows."""
    from scipy.special import betaln

    a, b = freedom / 2, cross_order / 2
    with np.errstate(invalid="ignore", divide="ignore"):
        p = p_value(odds, cross_order, freedom)
        leading = (b - 1) * np.log(odds) - (a + b - 1) * np.log1p(odds) - np.log(a) - betaln(a, b)
        return np.where(p > 1e-300, np.log(p), leading)
