"""Calls that are just large enough to use threads, kernels, BLAS and the fast paths."""

import functools

import numpy as np

import pynagreg as nag


@functools.cache
def data(rows, columns):
    rng = np.random.default_rng([rows, columns])
    x = rng.standard_normal((rows, columns))
    # Not by BLAS, whose rounding depends on its thread count.
    y = np.einsum("ij,j->i", x[:, ::3], rng.standard_normal(len(x[0, ::3])))
    return x, y + rng.standard_t(3, rows)


def stepwise(x, y, **options):
    fit = nag.stepwise(x, y, **options)
    return fit.coef, fit.stderr


def g02eff(x, y, **options):
    sw, wmean, c, _ = nag.g02buf(np.c_[x, y])
    fit = nag.g02eff(len(y), wmean, c, sw, np.ones(x.shape[1], int), **options)
    return fit.b, fit.se


def bounded(x, y, bound=0.5, sides=None, **options):
    b = y if sides is None else y[:, None] + np.tile(x, 1 + sides // x.shape[1])[:, :sides]
    return (nag.bounded_lstsq(x, b, -bound, bound, **options).x,)


def e04pcf(x, y, itype=1):
    bound = np.full(x.shape[1], 0.5)
    return (nag.e04pcf(itype, x, y, -bound, bound).x,)


def quantile(x, y, tau=0.3, **options):
    fit = nag.quantile_regression(x, y, tau, **options)
    return fit.coef, fit.stderr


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


# Each is a function, the shape of its data and its options.
WORKLOADS = {
    "stepwise tall": (stepwise, (60_000, 20), {}),
    "stepwise wide": (stepwise, (900, 300), {}),
    "g02eff": (g02eff, (3_000, 150), {}),
    "bounded tall": (bounded, (40_000, 30), {}),
    "bounded square": (bounded, (500, 300), {}),
    "bounded shortest": (bounded, (60, 200), {"min_norm": True}),
    "bounded sides": (bounded, (2_000, 40), {"sides": 60}),
    "e04pcf": (e04pcf, (1_500, 150), {}),
    "quantile tall": (quantile, (100_000, 6), {"interval": "kernel"}),
    "quantile wide": (quantile, (1_500, 80), {}),
    "quantile grid": (quantile, (10_000, 5), {"tau": [0.2, 0.4, 0.6, 0.8], "interval": "hks"}),
    "bootstrap": (quantile, (2_000, 5), {"interval": "bootstrap", "n_boot": 30, "seed": 1}),
    "g02qgf": (g02qgf, (2_000, 5), {}),
}


def make_data():
    for _, shape, _ in WORKLOADS.values():
        data(*shape)


def answer(name):
    function, shape, options = WORKLOADS[name]
    return np.concatenate([part.ravel() for part in function(*data(*shape), **options)])


def all_answers():
    return {name: answer(name) for name in WORKLOADS}


serial_answers = functools.cache(all_answers)


def assert_serial_answers(answers):
    """Check pairs of a name and an answer against this process's own, to rounding."""
    assert answers
    for name, values in answers:
        expected = serial_answers()[name]
        np.testing.assert_allclose(values, expected, rtol=1e-8, atol=1e-10, err_msg=name)
