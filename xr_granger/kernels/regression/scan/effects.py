"""The cross terms' coefficients and errors, and the HC3 Wald test, for one vector of lags.

Elimination leaves each cross term freed of the variables before it. Its product with a predicted
value is a score, and the scores' covariance gives both the test and the errors.
"""

from xr_granger.kernels.cells import runs
from xr_granger.kernels.jit.compiling import inner
from xr_granger.kernels.jit.lanes import (
    LANES,
    load,
    reverse,
    splat,
    square_root,
    store,
    where_above,
)
from xr_granger.kernels.jit.pointers import Pointer
from xr_granger.kernels.jit.signals import heed_signals
from xr_granger.kernels.regression.elimination import eliminate, entry
from xr_granger.kernels.regression.scan.loading import values_of
from xr_granger.kernels.regression.scan.workspace import CROSS_MASK, Fit, Rows

# A row that alone fixes a coefficient has no residual to tell its error, which then counts as vast.
_SOLE_ROW, _VAST = 1e-9, 1e6


@inner
def take_factors(fit: Fit, gram: Pointer, cases: int, size: int) -> None:
    """Fill `Fit.factors` with each variable's weights on the earlier ones, and its own pivot."""
    for j in range(size):
        pivot = load(gram, entry(j, j) * cases)
        store(fit.factors, entry(j, j) * LANES, pivot)
        for i in range(j + 1, size):
            store(fit.factors, entry(i, j) * LANES, load(gram, entry(i, j) * cases) / pivot)


@inner
def plain_covariance(fit: Fit, size: int, crossing: int, targets: int) -> None:
    """Fill `Fit.scores` for residuals of one variance, between the scores of each target."""
    first = size - targets
    freedom = load(fit.factors, 0) - splat(float(first))
    for target in range(targets):
        squares = load(fit.factors, entry(first + target, first + target) * LANES)
        for j in range(first, first + target):
            weight = load(fit.factors, entry(first + target, j) * LANES)
            squares += weight * weight * load(fit.factors, entry(j, j) * LANES)
        for c in range(crossing):
            score, i = target * crossing + c, first - crossing + c
            for other in range(score):
                store(fit.scores, entry(score, other) * LANES, splat(0.0))
            pivot = load(fit.factors, entry(i, i) * LANES)
            store(fit.scores, entry(score, score) * LANES, pivot * squares / freedom)


@inner
def robust_covariance(
    rows: Rows, fit: Fit, size: int, crossing: int, targets: int, lag: int
) -> None:
    """The same from each row's own residual, as it would be if the row were left out of the fit."""
    first, count = size - targets, crossing * targets
    freed, inverses = fit.stack, fit.stack + size * LANES
    products, mask = inverses + size * LANES, values_of(rows, CROSS_MASK)
    for i in range(first):
        store(inverses, i * LANES, splat(1.0) / load(fit.factors, entry(i, i) * LANES))
    for place in range(entry(count, 0)):
        store(fit.scores, place * LANES, splat(0.0))

    for k in range(runs.list_rows(fit.own_rows, fit.points)):
        if not k % 64:
            heed_signals()
        t = fit.points[k]
        back, left = t - lag - (LANES - 1), splat(1.0)
        for i in range(size):
            if first - crossing <= i < first:
                value = reverse(load(rows.values, fit.place_of[i] + back))
            else:
                value = splat(rows.values[fit.place_of[i] + t])
            weights, j = fit.factors + entry(i, 0) * LANES, 0
            while j != min(i, first) * LANES:
                value, j = value - load(weights, j) * load(freed, j), j + LANES
            store(freed, i * LANES, value)
            if i < first:
                left -= value * value * load(inverses, i * LANES)

        counted, score = reverse(load(mask, back)), 0
        for target in range(first, size):
            residual = load(freed, target * LANES) / left
            residual = counted * where_above(left, splat(_SOLE_ROW), residual, splat(_VAST))
            for i in range(first - crossing, first):
                product = residual * load(freed, i * LANES)
                store(products, score * LANES, product)
                sums, j = fit.scores + entry(score, 0) * LANES, 0
                score += 1
                while j != score * LANES:
                    store(sums, j, load(sums, j) + product * load(products, j))
                    j += LANES


@inner
def summed_terms(fit: Fit, size: int, crossing: int, targets: int, driver: int) -> Pointer:
    """Two vectors: the sum of the cross terms that go with a driver, and its standard error."""
    first, terms = size - targets, crossing * targets // fit.drivers
    target, start = (driver, 0) if targets > 1 else (0, driver * terms)
    own, found, weights = first - crossing, fit.stack, fit.stack + 2 * LANES
    value = variance = splat(0.0)
    for c in range(crossing):
        weight = splat(1.0 if start <= c < start + terms else 0.0)
        for j in range(c):
            weight -= load(fit.factors, entry(own + c, own + j) * LANES) * load(weights, j * LANES)
        store(weights, c * LANES, weight)
        value += weight * load(fit.factors, entry(first + target, own + c) * LANES)
    for c in range(crossing):
        weight = load(weights, c * LANES) / load(fit.factors, entry(own + c, own + c) * LANES)
        store(weights, c * LANES, weight)
        sums = fit.scores + entry(target * crossing + c, target * crossing) * LANES
        for j in range(c + 1):
            twice = splat(1.0 if j == c else 2.0)
            variance += twice * weight * load(weights, j * LANES) * load(sums, j * LANES)
    store(found, 0, value)
    store(found, LANES, square_root(where_above(variance, splat(0.0), variance, splat(0.0))))
    return found


@inner
def wald(fit: Fit, size: int, crossing: int, targets: int) -> Pointer:
    """One vector: the statistic for all cross terms, negated. It uses `Fit.scores` up."""
    first, count = size - targets, crossing * targets
    last = fit.scores + entry(count, 0) * LANES
    for target in range(targets):
        for c in range(crossing):
            i = first - crossing + c
            weight = load(fit.factors, entry(first + target, i) * LANES)
            pivot = load(fit.factors, entry(i, i) * LANES)
            store(last, (target * crossing + c) * LANES, weight * pivot)
    store(last, count * LANES, splat(0.0))
    eliminate(fit.scores, count + 1, LANES)
    return last + count * LANES
