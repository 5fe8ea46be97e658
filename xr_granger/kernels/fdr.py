"""Benjamini and Hochberg's control of the false discovery rate."""

import math

import numpy as np

from xr_granger.core.arrays import Floats


def adjusted_p_values(p: Floats, axes: int) -> Floats:
    """The last ``axes`` axes hold one family of tests. NaN is no test, and stays NaN."""
    leading = p.ndim - axes
    families = p.reshape(math.prod(p.shape[:leading]), math.prod(p.shape[leading:]))
    order = np.argsort(families, axis=1)
    ranked = np.take_along_axis(families, order, axis=1)
    tests = np.count_nonzero(~np.isnan(ranked), axis=1, keepdims=True)
    scaled = ranked * (tests / np.arange(1, ranked.shape[1] + 1))
    # NaN sorts last, so the running minimum from the end starts at the largest p-value.
    stepped_up = np.fmin.accumulate(scaled[:, ::-1], axis=1)[:, ::-1]
    adjusted = np.empty(families.shape)
    np.put_along_axis(adjusted, order, stepped_up, axis=1)
    return adjusted.reshape(p.shape)
