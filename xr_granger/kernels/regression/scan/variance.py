"""Whether a record's variance changes through time, so that F-tests may pass too often.

Then the size of a residual foretells that of the next two, or that of a year later.
"""

import math

from xr_granger.kernels.cells import runs
from xr_granger.kernels.jit.compiling import inner
from xr_granger.kernels.jit.lanes import LANES, load, splat, store, total, where_above
from xr_granger.kernels.jit.pointers import Pointer
from xr_granger.kernels.regression.elimination import entry
from xr_granger.kernels.regression.scan.loading import values_of
from xr_granger.kernels.regression.scan.workspace import OWN_MASK, Fit, Rows

# The sizes must correlate by so many standard errors, and by enough to matter. Both records have to
# pass, so chance flags about one pair in 500.
_CLEAR, _WEAKEST = 2.0, 0.04
_SMALLEST_PIVOT = 1e-9


@inner
def is_uneven(rows: Rows, fit: Fit, gram: Pointer, own: int, target: int, year: int) -> bool:
    """For the model of ``own`` terms, in one case of an eliminated matrix. ``year`` may be 0."""
    weights, count = fit.totals, runs.covered(fit.own_rows)
    for i in range(own - 1, -1, -1):
        pivot, shared = gram[entry(i, i) * fit.cases], gram[entry(target, i) * fit.cases]
        if not pivot > _SMALLEST_PIVOT * count:
            return False
        for j in range(i + 1, own):
            shared -= gram[entry(j, i) * fit.cases] * weights[j]
        weights[i] = shared / pivot

    # Sizes are measured from about their mean, so that the zeros in the gaps count for little.
    left = gram[entry(target, target) * fit.cases]
    for i in range(own, target):
        left += gram[entry(target, i) * fit.cases] ** 2 / gram[entry(i, i) * fit.cases]
    typical = math.sqrt(2 / math.pi * left / gram[0]) if 0 < left < math.inf else 0.0

    far, least = max(year, 2), _CLEAR / math.sqrt(count)
    near, yearly = _correlations(rows, fit, own, target, -1.0, typical, far)
    near, yearly = near - max(least / math.sqrt(2), _WEAKEST), yearly - max(least, _WEAKEST)
    if not (near > 0 or yearly > 0):
        return False
    # Memory that the model leaves correlates the sizes too, by up to its square.
    near_memory, far_memory = _correlations(rows, fit, own, target, 1.0, 0.0, far)
    return bool(near > 2 * near_memory**2 or yearly > far_memory**2)


@inner
def _correlations(
    rows: Rows, fit: Fit, own: int, target: int, sign: float, level: float, far: int
) -> tuple[float, float]:
    """Of the residuals, or with a ``sign`` of -1 their sizes: at one and two steps, and ``far``."""
    mask, weights, series = values_of(rows, OWN_MASK), fit.totals, fit.series
    for t in range(0, rows.length, 4 * LANES):
        a = b = c = d = splat(weights[0])
        i = 1
        while i <= own:
            values = rows.values + (fit.place_of[i if i < own else target] + t)
            weight, i = splat(weights[i] if i < own else -1.0), i + 1
            a, b = a + weight * load(values, 0), b + weight * load(values, LANES)
            c, d = c + weight * load(values, 2 * LANES), d + weight * load(values, 3 * LANES)
        place = t
        for residual in (a, b, c, d):
            other = splat(sign) * residual
            size = where_above(residual, other, residual, other) - splat(level)
            store(series, place, size * load(mask, place))
            place += LANES

    plain = squares = near = distant = splat(0.0)
    for t in range(0, rows.length, LANES):
        now = load(series, t)
        plain, squares = plain + now, squares + now * now
        near += now * (load(series, t + 1) + load(series, t + 2))
        if t >= far:
            distant += now * load(series, t - far)
    offset = total(plain) ** 2 / runs.covered(fit.own_rows)
    spread = total(squares) - offset
    return (total(near) / 2 - offset) / spread, (total(distant) - offset) / spread
