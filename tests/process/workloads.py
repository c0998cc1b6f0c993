"""Calls that are just large enough to use threads, kernels, BLAS and the fast paths."""

import functools

import numpy as np
from scipy import sparse

import pynagreg as nag


@functools.cache
def data(rows, columns):
    rng = np.random.default_rng([rows, columns])
    x = rng.standard_normal((rows, columns))
    # Not by BLAS, whose rounding depends on its thread count.
    y = np.einsum("ij,j->i", x[:, ::3], rng.standard_normal(len(x[0, ::3])))
    return x, y + rng.standard_t(3, rows)


@functools.cache
def sparse_data(rows, columns, entries):
    """So many entries in each row, in columns drawn at random."""
    rng = np.random.default_rng([rows, columns, entries])
    places = np.repeat(np.arange(rows), entries), rng.integers(columns, size=rows * entries)
    x = sparse.csr_array((rng.standard_normal(rows * entries), places), shape=(rows, columns))
    return x, x[:, ::3] @ rng.standard_normal(-(-columns // 3)) + rng.standard_t(3, rows)


def data_of(shape):
    return sparse_data(*shape) if len(shape) == 3 else data(*shape)


def labels(rows, levels):
    return np.random.default_rng(levels).integers(levels, size=rows)


def stepwise(x, y, **options):
    fit = nag.stepwise(x, y, **options)
    return fit.coef, fit.stderr


def g02eff(x, y, **options):
    sw, wmean, c, _ = nag.g02buf(np.c_[x, y])
    fit = nag.g02eff(len(y), wmean, c, sw, np.ones(x.shape[1], int), **options)
    return fit.b, fit.se


def grouped(x, y, width, **options):
    return stepwise(x, y, groups=np.arange(x.shape[1]) // width, **options)


def bounded(x, y, bound=0.5, sides=None, **options):
    # No broadcast sum, in which NumPy itself crashes if it has no room for a buffer.
    b = y if sides is None else np.tile(x, 1 + sides // x.shape[1])[:, :sides].copy()
    if sides:
        b += np.repeat(y, sides).reshape(b.shape)
    return (nag.bounded_lstsq(x, b, -bound, bound, **options).x,)


def e04pcf(x, y, itype=1):
    bound = np.full(x.shape[1], 0.5)
    return (nag.e04pcf(itype, x, y, -bound, bound).x,)


def quantile(x, y, tau=0.3, **options):
    fit = nag.quantile_regression(x, y, tau, **options)
    return fit.coef, fit.stderr


def coefficients(x, y, tau=0.3, **options):
    return (nag.quantile_regression(x, y, tau, interval=None, **options).coef,)


def rank_limits(x, y):
    fit = nag.quantile_regression(x, y, 0.3, interval="rank")
    return fit.lower, fit.upper


def absorbed(x, y, levels, **options):
    factors = np.column_stack([labels(len(y), count) for count in levels])
    return quantile(x, y, absorb=factors, **options)


def clustered(x, y, clusters, **options):
    return quantile(x, y, cluster=labels(len(y), clusters), **options)


def two_way(x, y, **options):
    return quantile(x, y, cluster=[labels(len(y), 40), labels(len(y), 50)], **options)


def by_draws(x, y, **options):
    fit = nag.quantile_regression(x, y, [0.3, 0.5, 0.7], **options)
    return fit.stderr, np.array([fit.equal_slopes().statistic, *fit.contrast({0: 1}, {0.3: 1})])


def g02qgf_options(*settings):
    iopts, opts = np.zeros(100, np.int32), np.zeros(100)
    for optstr in "Initialize = g02qgf", *settings:
        nag.g02zkf(optstr, iopts, opts)
    return iopts, opts


def g02qgf(x, y, resamples=20):
    settings = "Interval Method = Bootstrap XY", f"Bootstrap Iterations = {resamples}"
    iopts, opts = g02qgf_options(*settings)
    state = nag.g05kff(3, 0, [7]).state
    isx = np.ones(x.shape[1], int)
    fit = nag.g02qgf(1, "Y", x, isx, y, [0.3], iopts=iopts, opts=opts, state=state)
    return fit.b, fit.bl


# Each is a function, the shape of its data (with the entries in a row, if sparse) and its options.
WORKLOADS = {
    "stepwise tall": (stepwise, (60_000, 20), {}),
    "stepwise wide": (stepwise, (900, 300), {}),
    "stepwise on demand": (stepwise, (100, 5_000), {"max_steps": 8}),
    "stepwise sparse": (stepwise, (4_000, 100, 4), {}),
    "stepwise sparse wide": (stepwise, (1_000, 5_000, 20), {"max_steps": 8}),
    "stepwise groups": (grouped, (600, 200), {"width": 40, "criterion": "aic"}),
    "g02eff": (g02eff, (3_000, 150), {}),
    "bounded tall": (bounded, (40_000, 30), {}),
    "bounded square": (bounded, (500, 300), {}),
    "bounded shortest": (bounded, (60, 200), {"min_norm": True}),
    "bounded sides": (bounded, (2_000, 40), {"sides": 60}),
    "bounded total": (bounded, (400, 100), {"total": 1.0, "ridge": 0.1}),
    "bounded total sides": (bounded, (500, 20), {"total": 1.0, "sides": 60}),
    "bounded sparse": (bounded, (3_000, 150, 4), {}),
    "e04pcf": (e04pcf, (1_500, 150), {}),
    "quantile tall": (quantile, (100_000, 6), {"interval": "kernel"}),
    "quantile wide": (quantile, (1_500, 80), {}),
    "quantile grid": (quantile, (10_000, 5), {"tau": [0.2, 0.4, 0.6, 0.8], "interval": "hks"}),
    "quantile sparse": (quantile, (3_000, 80, 3), {"interval": "kernel"}),
    "quantile absorbed": (absorbed, (4_000, 3), {"levels": [200, 10], "tau": 0.3137}),
    "quantile l1": (coefficients, (1_000, 30), {"l1": 10.0}),
    "rank limits": (rank_limits, (600, 4), {}),
    "clusters": (clustered, (4_000, 5), {"clusters": 200, "interval": "kernel"}),
    "bootstrap": (quantile, (2_000, 5), {"interval": "bootstrap", "n_boot": 30, "seed": 1}),
    "score": (by_draws, (40_000, 6), {"interval": "score"}),
    "score sparse": (absorbed, (8_000, 3), {"levels": [40], "interval": "score", "tau": 0.3137}),
    "two-way": (two_way, (2_000, 5), {"interval": "auto", "n_boot": 30}),
    "blocks": (quantile, (2_000, 5), {"interval": "auto", "n_boot": 30, "block": 20}),
    "g02qgf": (g02qgf, (2_000, 5), {}),
}


def make_data():
    for _, shape, _ in WORKLOADS.values():
        data_of(shape)


def answer(name):
    function, shape, options = WORKLOADS[name]
    return np.concatenate([part.ravel() for part in function(*data_of(shape), **options)])


def all_answers():
    return {name: answer(name) for name in WORKLOADS}


serial_answers = functools.cache(all_answers)


def assert_serial_answers(answers):
    """Check pairs of a name and an answer against this process's own, to rounding."""
    assert answers
    for name, values in answers:
        expected = serial_answers()[name]
        np.testing.assert_allclose(values, expected, rtol=1e-8, atol=1e-10, err_msg=name)
