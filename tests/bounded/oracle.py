"""Answers and checks that owe nothing to the solver under test."""

from decimal import Decimal, localcontext

import numpy as np
import scipy

EPS = np.finfo(float).eps

NNLS_IS_LAWSON_AND_HANSONS = np.lib.NumpyVersion(scipy.__version__) >= "1.15.0"


def _decimals(values):
    return np.vectorize(Decimal, otypes=[object])(np.asarray(values, dtype=float))


def _solve(matrix, vector):
    rows = np.column_stack([matrix, vector])
    for i in range(len(rows)):
        rows[i] /= rows[i, i]
        others = np.arange(len(rows)) != i
        rows[others, i:] -= np.outer(rows[others, i], rows[i, i:])
    return rows[:, -1]


def shortest_minimiser(a, b, lower, upper, digits=200, ridge="1e-70"):
    """Return x and the residual norm, from the normal equations in `digits` decimal digits.

    A ridge far below double precision picks the shortest x. Columns whose sizes differ by a
    factor of 10**k need 2 k more digits.
    """
    with localcontext(prec=digits):
        a, b = _decimals(a), _decimals(b)
        n = a.shape[1]
        lower, upper = _decimals(np.broadcast_to(lower, n)), _decimals(np.broadcast_to(upper, n))
        gram, target = a.T @ a, a.T @ b
        smallest = min((d for d in gram.diagonal() if d), default=Decimal(1))
        gram[np.diag_indices(n)] += smallest * Decimal(ridge)
        x = np.minimum(np.maximum(Decimal(0), lower), upper)
        free = (lower < x) & (x < upper)
        while True:
            step = _solve(gram[np.ix_(free, free)], (target - gram @ x)[free])
            walls = np.where(step > 0, upper[free], lower[free])
            room = [(w - v) / s if s else 1 for w, v, s in zip(walls, x[free], step, strict=True)]
            if min(room, default=1) < 1:
                x[free] += min(room) * step
                blocker = np.flatnonzero(free)[np.argmin(room)]
                x[blocker], free[blocker] = walls[np.argmin(room)], False
                continue
            x[free] += step
            dual = target - gram @ x
            noise = (abs(target) + abs(gram) @ abs(x)) * Decimal(10) ** (30 - digits)
            wants = ~free & ((dual > noise) & (x < upper) | (dual < -noise) & (x > lower))
            if not wants.any():
                return x.astype(float), float(sum((b - a @ x) ** 2).sqrt())
            free[np.argmax(wants)] = True


def residual_norm(a, b, x):
    """Return ``|b - a @ x|`` without cancellation."""
    with localcontext(prec=60):
        return float(sum((_decimals(b) - _decimals(a) @ _decimals(x)) ** 2).sqrt())


def norms(matrix):
    """Return the norms of the columns, without overflow."""
    return np.hypot.reduce(np.abs(matrix), axis=0)


def assert_optimal(a, b, lower, upper, x, rnorm, dual, tolerance=1e-11, multiplier=None):
    """Check the Karush-Kuhn-Tucker conditions, and that `rnorm` and `dual` belong to `x`."""
    assert np.all((lower <= x) & (x <= upper))
    size = norms(b) + norms(a) @ np.abs(x)
    assert abs(rnorm - norms(b - a @ x)) <= tolerance * size
    gradient, scale = a.T @ (b - a @ x), norms(a)
    if multiplier is not None:
        gradient, scale = gradient - multiplier, scale.max()
    assert np.all(np.abs(dual - gradient) <= tolerance * size * scale)
    assert np.all(dual[x > lower] >= 0)
    assert np.all(dual[x < upper] <= 0)
