"""Seeded problems of the kinds that break bounded least squares solvers."""

import numpy as np


def _plain(rng, m, n):
    return rng.normal(size=(m, n))


def _correlated(rng, m, n):
    return rng.normal(size=(m, n)).cumsum(axis=1) / np.sqrt(np.arange(1, n + 1))


def _low_rank(rng, m, n):
    rank = rng.integers(1, max(2, min(m, n)))
    return (rng.integers(-4, 5, (m, rank)) @ rng.integers(-4, 5, (rank, n))).astype(float)


def _repeated(rng, m, n):
    """Copies, negatives and multiples of a few columns, and columns of zeros."""
    return _plain(rng, m, n)[:, rng.integers(0, n // 2 + 1, n)] * rng.integers(-2, 3, n)


def _zeros_and_ones(rng, m, n):
    return (rng.random((m, n)) < rng.uniform(0.1, 0.6)).astype(float)


def _nearly_parallel(rng, m, n):
    return rng.normal(size=(m, 1)) + 10 ** rng.uniform(-9, -2) * _plain(rng, m, n)


def _cancelling(rng, m, n):
    a = _plain(rng, m, n)
    a[:, 1::2] = 10 ** rng.uniform(-9, -2) * a[:, 1::2] - a[:, : n - 1 : 2]
    return a


def _graded(rng, m, n):
    """Singular values that fall evenly over many decades, which makes for many swaps."""
    u, _, vt = np.linalg.svd(_plain(rng, m, n), full_matrices=False)
    return (u * np.logspace(0, rng.uniform(-10, -3), min(m, n))) @ vt


def _heavy_rows(rng, m, n):
    return _plain(rng, m, n) * 10 ** rng.uniform(-4, 4, (m, 1))


def _decays(rng, m, n):
    return np.exp(-np.outer(np.linspace(0, rng.uniform(2, 20), m), np.logspace(-1, 1, n)))


MATRICES = {
    make.__name__[1:]: make
    for make in (
        _plain,
        _correlated,
        _low_rank,
        _repeated,
        _zeros_and_ones,
        _nearly_parallel,
        _cancelling,
        _graded,
        _heavy_rows,
        _decays,
    )
}


def make_bounds(rng, n):
    """Non-negative, boxed, absent, or a mixture of every kind."""
    kinds = np.array(
        [(0, np.inf), (-0.5, 0.5), (-np.inf, np.inf), (-np.inf, 0.25), (1, 3), (0.75, 0.75), (0, 1)]
    )
    style = rng.integers(6)
    chosen = np.full(n, [0, 0, 1, 2][style]) if style < 4 else rng.integers(len(kinds), size=n)
    return kinds[chosen].T.copy()


def make_problem(kind, seed, shape=None, largest=12):
    """Return a, b, lower and upper. b is anything from pure noise to a degenerate exact fit."""
    rng = np.random.default_rng([seed, *kind.encode()])
    m, n = shape or (rng.integers(1, 2 * largest), rng.integers(1, largest))
    a = MATRICES[kind](rng, m, n)
    lower, upper = make_bounds(rng, n)
    x = rng.normal(size=n)
    if rng.random() < 0.5:
        x = np.clip(x, lower, upper)
    noise = rng.choice([0, 1e-9, 1e-5, 0.1, 1, 100])
    return a, a @ x + noise * rng.normal(size=m), lower, upper
