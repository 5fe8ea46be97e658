"""The innermost loops of the Gram matrix, spelled out so that their sums stay in registers.

Each writes its sums one after another, ``cases`` numbers or one vector for each.
"""

from xr_granger.kernels.jit.compiling import inner
from xr_granger.kernels.jit.lanes import LANES, Lanes, load, reverse, splat, store, total
from xr_granger.kernels.jit.pointers import Pointer
from xr_granger.kernels.jit.signals import heed_signals
from xr_granger.kernels.regression.scan.workspace import LAG_GROUP

_MANY_EDGES = 64


@inner
def changes_of_four(
    mask: Pointer,
    a: Pointer,
    b: Pointer,
    c: Pointer,
    d: Pointer,
    runs: Pointer,
    shift: int,
    cases: int,
    changes: Pointer,
) -> None:
    """The triangle of products of 1 and four variables, at the runs' stops less their starts."""
    # Two passes, since fifteen sums and their terms would overflow the 16 registers of AVX2.
    for case in range(0, cases, LANES):
        if runs[0] > _MANY_EDGES:
            heed_signals()
        n = a1 = aa = b1 = ba = bb = c1 = ca = cb = splat(0.0)
        sign = splat(-1.0)
        for edge in range(1, runs[0]):
            t = runs[edge] + shift + case
            weight, sign = sign * load(mask, t), splat(0.0) - sign
            p, q = load(a, t), load(b, t)
            wp, wq, wr = weight * p, weight * q, weight * load(c, t)
            n, a1, aa = n + weight, a1 + wp, aa + wp * p
            b1, ba, bb = b1 + wq, ba + wq * p, bb + wq * q
            c1, ca, cb = c1 + wr, ca + wr * p, cb + wr * q
        _store_three(changes + case, cases, n, a1, aa)
        _store_three(changes + (3 * cases + case), cases, b1, ba, bb)
        _store_three(changes + (6 * cases + case), cases, c1, ca, cb)
        cc = d1 = da = db = dc = dd = splat(0.0)
        sign = splat(-1.0)
        for edge in range(1, runs[0]):
            t = runs[edge] + shift + case
            weight, sign = sign * load(mask, t), splat(0.0) - sign
            r, s = load(c, t), load(d, t)
            ws = weight * s
            cc, d1, da = cc + weight * r * r, d1 + ws, da + ws * load(a, t)
            db, dc, dd = db + ws * load(b, t), dc + ws * r, dd + ws * s
        _store_three(changes + (9 * cases + case), cases, cc, d1, da)
        _store_three(changes + (12 * cases + case), cases, db, dc, dd)


@inner
def changes_of_one(a: Pointer, runs: Pointer, shift: int, cases: int, changes: Pointer) -> None:
    """The same for one variable whose zeros are its mask, without the count."""
    for case in range(0, cases, LANES):
        if runs[0] > _MANY_EDGES:
            heed_signals()
        plain = gained = lost = splat(0.0)
        for i in range(1, runs[0], 2):
            start, stop = load(a, runs[i] + shift + case), load(a, runs[i + 1] + shift + case)
            plain, gained, lost = plain + (stop - start), gained + stop * stop, lost + start * start
        _store_three(changes + case, cases, splat(0.0), plain, gained - lost)


@inner
def four_against_lags(
    a: Pointer,
    b: Pointer,
    c: Pointer,
    d: Pointer,
    y: Pointer,
    runs: Pointer,
    cases: int,
    sums: Pointer,
) -> None:
    """For each of four variables, its products with ``y(t - case)`` over the runs."""
    for case in range(0, cases, LAG_GROUP):
        heed_signals()
        a0 = a1 = a2 = b0 = b1 = b2 = c0 = c1 = c2 = d0 = d1 = d2 = splat(0.0)
        lagged = y + (1 - LANES - case)
        for i in range(1, runs[0], 2):
            t, stop = runs[i], runs[i + 1]
            while t < stop:
                if stop - t > LANES and a[t] == 0 and _are_zero(a, b, c, d, t):
                    t += LANES
                    continue
                end = min(t + LANES, stop)
                while t != end:
                    u, v, w = load(lagged, t), load(lagged, t - LANES), load(lagged, t - 2 * LANES)
                    p = splat(a[t])
                    a0, a1, a2 = a0 + p * u, a1 + p * v, a2 + p * w
                    p = splat(b[t])
                    b0, b1, b2 = b0 + p * u, b1 + p * v, b2 + p * w
                    p = splat(c[t])
                    c0, c1, c2 = c0 + p * u, c1 + p * v, c2 + p * w
                    p = splat(d[t])
                    d0, d1, d2 = d0 + p * u, d1 + p * v, d2 + p * w
                    t += 1
        _store_three(sums + case, LANES, reverse(a0), reverse(a1), reverse(a2))
        _store_three(sums + (cases + case), LANES, reverse(b0), reverse(b1), reverse(b2))
        _store_three(sums + (2 * cases + case), LANES, reverse(c0), reverse(c1), reverse(c2))
        _store_three(sums + (3 * cases + case), LANES, reverse(d0), reverse(d1), reverse(d2))


@inner
def _are_zero(a: Pointer, b: Pointer, c: Pointer, d: Pointer, t: int) -> bool:
    """Whether a whole vector of rows lies within a gap."""
    p, q, r, s = load(a, t), load(b, t), load(c, t), load(d, t)
    return bool(total(p * p + q * q + r * r + s * s) == 0)


@inner
def four_against_window(
    a: Pointer, b: Pointer, c: Pointer, d: Pointer, window: Pointer, runs: Pointer, sums: Pointer
) -> None:
    """One vector for each of four variables and for 1: its products with ``window(t + lane)``."""
    p = q = r = s = plain = splat(0.0)
    for i in range(1, runs[0], 2):
        for t in range(runs[i], runs[i + 1]):
            u = load(window, t)
            p, q, plain = p + splat(a[t]) * u, q + splat(b[t]) * u, plain + u
            r, s = r + splat(c[t]) * u, s + splat(d[t]) * u
    _store_three(sums, LANES, p, q, r)
    _store_three(sums + 2 * LANES, LANES, r, s, plain)


@inner
def _store_three(target: Pointer, pitch: int, first: Lanes, second: Lanes, third: Lanes) -> None:
    store(target, 0, first)
    store(target, pitch, second)
    store(target, 2 * pitch, third)
