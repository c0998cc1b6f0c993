import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import PUBLISHED

from pynagreg import g02buf


def two_pass(x, wt=None, about_mean=True):
    wt = np.ones(len(x)) if wt is None else wt
    x, wt = x.astype(np.longdouble), wt.astype(np.longdouble)
    heaviest = x[np.argmax(wt)]
    offset = wt @ (x - heaviest) / wt.sum()
    z = x - heaviest - offset if about_mean else x
    return (heaviest + offset).astype(float), ((z.T * wt) @ z).astype(float)


def assert_sums(result, means, products):
    roots = np.sqrt(np.diag(products))
    packed = np.tril_indices(len(means))
    assert np.all(abs(result.c - products[packed]) <= 5e-15 * np.outer(roots, roots)[packed])
    assert np.all(abs(result.wmean - means) <= 5e-15 * (abs(means) + roots / np.sqrt(result.sw)))


def test_published_example():
    given, printed = PUBLISHED["g02buf"]["input"], PUBLISHED["g02buf"]["output"]
    sw, wmean, c, ifail = g02buf(given["x"], "M", given["wt"])
    assert (round(sw, 4), ifail) == (1.807, 0)
    assert wmean.round(4).tolist() == printed["wmean"]
    assert c.round(4).tolist() == printed["c_packed_by_column"]


@pytest.mark.parametrize("shape", [(2, 1), (257, 5), (9000, 7), (300, 127), (600, 128)])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("mean", "mZ")
@pytest.mark.parametrize("weighted", [False, True])
def test_against_extended_precision(shape, order, mean, weighted):
    rng = np.random.default_rng(1)
    x = np.array(rng.normal(size=shape) + 1e9 * rng.integers(0, 2, shape[1]), order=order)
    wt = 10 ** rng.uniform(-4, 4, len(x)) * (np.arange(len(x)) % 7 != 3) if weighted else None
    result = g02buf(x, mean, wt)
    assert_allclose(result.sw, wt.sum() if weighted else len(x), rtol=1e-15)
    assert_sums(result, *two_pass(x, wt, mean == "m"))


def test_rows_that_mislead_the_first_guess_of_the_mean():
    x = np.random.default_rng(2).normal(size=(64000, 2))
    x[1000::2000, 0] = 1e12
    assert_sums(g02buf(x), *two_pass(x))


@pytest.mark.parametrize(("unit", "weight"), [(1e-200, 1e250), (1e200, 1e-250), (1e100, 1e100)])
@pytest.mark.parametrize("columns", [3, 130])
def test_squares_that_only_the_weights_bring_into_range(unit, weight, columns):
    x = np.random.default_rng(3).normal(size=(20, columns))
    wt = np.r_[0, np.full(19, weight)]
    expected = g02buf(x[1:]).c * (unit * weight * unit)
    x *= unit
    x[0] = 1e300
    assert_allclose(g02buf(x, wt=wt).c, expected, rtol=1e-10)


def test_a_constant_column_has_exactly_zero_sums():
    x = np.column_stack([np.full(1000, 0.1), np.arange(1000.0)])
    result = g02buf(x, wt=np.linspace(0, 3, 1000))
    assert (result.wmean[0], *result.c[:2]) == (0.1, 0, 0)


def test_one_row_and_no_weight_at_all():
    assert_array_equal(np.hstack(g02buf([[1.5, 2.5]])[:3]), [1, 1.5, 2.5, 0, 0, 0])
    assert_array_equal(np.hstack(g02buf([[1.5], [2.5]], wt=[0, 0])[:3]), [0, 0, 0])
