"""Each way to search on A'A must give the answer of the orthogonal method."""

from collections import Counter

import numpy as np
import pytest
from bounded.oracle import NNLS_IS_LAWSON_AND_HANSONS, assert_optimal, norms
from bounded.problems import MATRICES, make_problem
from fast_paths import fast_paths
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import linprog, nnls
from threadpoolctl import threadpool_limits

from pynagreg import _core, bounded_lstsq, e04pcf

SHAPES = {
    "one small product": (40, 12),
    "BLAS": (260, 140),
    "segments of rows": (9000, 21),
    "working set, tall": (360, 330),
    "working set, wide": (30, 400),
}


def solve_orthogonally(a, b, lower, upper):
    cold_start = np.empty((len(lower), 0))
    nothing_added = np.empty(0), 0, cold_start.T, 0, np.empty(0)
    defaults = False, 0, False, 0, False
    x, rnorm, *_, report = _core.bounded_lstsq(
        a, False, b[:, None], False, 1, lower, upper, cold_start, *nothing_added, *defaults
    )
    assert not report
    return x[:, 0], rnorm[0]


@pytest.mark.parametrize("path", SHAPES)
@pytest.mark.parametrize("kind", MATRICES)
def test_against_the_orthogonal_method(kind, path):
    for seed, order in enumerate("CF"):
        a, b, lower, upper = make_problem(kind, seed, SHAPES[path])
        x, rnorm = solve_orthogonally(a, b, lower, upper)
        with fast_paths() as taken:
            fit = bounded_lstsq(np.asarray(a, order=order), b, lower, upper)
        assert "bounded quick" in taken
        if kind not in ("nearly_parallel", "decays"):  # These have paths of their own.
            is_partial = "," in path or "bounded tight box" in taken
            assert f"bounded {'working set' if is_partial else 'gram'}" in taken
        assert_optimal(a, b, lower, upper, fit.x, fit.rnorm, fit.dual)
        assert abs(fit.rnorm - rnorm) <= 1e-10 * rnorm + 1e-14 * (norms(b) + norms(a) @ np.abs(x))
        if kind in ("plain", "correlated") and len(b) > len(x):
            assert_allclose(fit.x, x, rtol=1e-10, atol=1e-11)
            assert "bounded orthogonal" not in taken


def test_many_sides_of_a_tall_matrix_are_solved_on_its_triangle():
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(12_000, 45)), rng.normal(size=(12_000, 20))
    with fast_paths() as taken:
        fit = bounded_lstsq(a, b, 0)
    assert "bounded triangle" in taken
    alone = bounded_lstsq(a, b[:, 7], 0)
    assert_allclose([*fit.x[:, 7], fit.rnorm[7]], [*alone.x, alone.rnorm], atol=1e-12)


@pytest.mark.parametrize("shape", [(40, 12), (700, 330)])
@pytest.mark.parametrize("itype", [0, 1])
def test_a_unique_exact_fit_needs_no_second_search(itype, shape):
    rng = np.random.default_rng(0)
    a, x = rng.normal(size=shape), np.maximum(rng.normal(size=shape[1]), 0)
    with fast_paths() as taken:
        fit = e04pcf(itype, a, a @ x, 0 * x, 0 * x + np.inf)
    assert "bounded orthogonal" not in taken
    assert_allclose(fit.x, x, atol=1e-13)


@pytest.mark.parametrize("sides", [1, 6])
def test_the_number_of_threads_changes_nothing(sides):
    rng = np.random.default_rng(0)
    a, b = rng.normal(size=(30_000, 20)), rng.normal(size=(30_000, sides))
    with threadpool_limits(1):
        serial = bounded_lstsq(a, b, 0)
    assert_array_equal(bounded_lstsq(a, b, 0).x, serial.x)


@pytest.mark.parametrize("path", SHAPES)
@pytest.mark.parametrize("value", [np.nan, np.inf])
def test_every_path_refuses_what_is_not_finite(path, value):
    a, b, _, _ = make_problem("plain", 0, SHAPES[path])
    a[-1, -1] = value
    with pytest.raises(ValueError, match=f"column {a.shape[1] - 1}, row {len(a) - 1}"):
        bounded_lstsq(a, b, 0, 0)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("kind", MATRICES)
def test_sides_in_lanes_get_the_fit_of_each_alone(kind, order):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        n = rng.integers(1, 14 if seed else 40)
        a, _, lower, upper = make_problem(kind, seed, (n + rng.integers(2, 150), n))
        x = np.clip(rng.normal(size=(37, n)), lower, upper).T
        b = a @ x + rng.normal(size=(len(a), 37)) * rng.choice([0, 1e-9, 1e-3, 1, 100], 37)
        b[:, :3] *= [0, 1e-170, 1e130]
        with fast_paths() as taken:
            fit = bounded_lstsq(*(np.asarray(v, order=order) for v in (a, b)), lower, upper)
        assert "bounded lanes" in taken or kind not in ("plain", "correlated")
        for j in range(37):
            assert_optimal(a, b[:, j], lower, upper, fit.x[:, j], fit.rnorm[j], fit.dual[:, j])
            x, rnorm = solve_orthogonally(a, b[:, j].copy(), lower, upper)
            size = norms(b[:, j]) + norms(a) @ np.abs(x)
            assert abs(fit.rnorm[j] - rnorm) <= 1e-10 * rnorm + 1e-14 * size
            if kind in ("plain", "correlated"):
                assert_allclose(fit.x[:, j], x, rtol=1e-10, atol=1e-13 * size)


def test_lanes_prove_ordinary_sides_themselves():
    rng = np.random.default_rng(0)
    a = rng.random((50, 1)) + rng.random((50, 9))
    b = a @ np.maximum(rng.normal(size=(9, 600)) + 0.5, 0)
    b[:, ::2] += 0.1 * rng.normal(size=(50, 300))
    with threadpool_limits(1), fast_paths() as taken:
        serial = bounded_lstsq(a, b, 0)
    assert taken.count("bounded gram") < 6
    assert_array_equal(bounded_lstsq(a, b, 0).x, serial.x)
    b[7, 500] = np.nan
    with pytest.raises(ValueError, match="column 500, row 7"):
        bounded_lstsq(a, b, 0)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(32, 120), (600, 200)])
def test_decay_kernels_stay_on_the_fast_path(shape, order):
    t = np.linspace(10, 320, shape[0])
    a = np.asarray(np.exp(-t[:, None] / np.geomspace(10, 2000, shape[1])), order=order)
    bounds = np.zeros(shape[1]), np.full(shape[1], np.inf)
    for seed in range(8):
        noise = np.random.default_rng(seed).normal(0, 0.005, len(t))
        b = 0.2 * np.exp(-t / 25) + 0.8 * np.exp(-t / 90) + noise
        with fast_paths() as taken:
            fit = bounded_lstsq(a, b, 0)
        assert "bounded orthogonal" not in taken
        assert ("bounded low rank" in taken) == (len(t) > 32)
        assert_allclose(fit.x, solve_orthogonally(a, b, *bounds)[0], atol=1e-10)


def test_an_exact_fit_on_positive_columns_has_exact_zeros():
    rng = np.random.default_rng(0)
    a, x = rng.random((400, 400)), rng.random(400) * (rng.random(400) < 0.5)
    with fast_paths() as taken:
        fit = bounded_lstsq(a, a @ x, 0)
    assert "bounded orthogonal" not in taken
    assert_allclose(fit.x, x, rtol=1e-9, atol=0)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("is_noise", [True, False])
def test_nearly_parallel_columns_try_a_few_first(is_noise, order):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        a = np.asarray(rng.normal(size=(90, 1)) + 1e-3 * rng.normal(size=(90, 150)), order=order)
        b = a[:, 0] + rng.normal(size=90) if is_noise else a @ rng.random(150)
        with fast_paths() as taken:
            fit = bounded_lstsq(a, b, 0)
        assert "bounded few columns" in taken
        assert (len(taken) == 2) == is_noise
        assert_optimal(a, b, 0, np.inf, fit.x, fit.rnorm, fit.dual)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("width", [1e-3, 1e-2, 10])
def test_a_tight_box_forms_little_of_the_gram_matrix(width, order):
    rng = np.random.default_rng(0)
    a = np.asarray(rng.normal(size=(900, 110)) + 0.2, order=order)
    b = a @ rng.normal(size=110) + rng.normal(size=900)
    with fast_paths() as taken:
        fit = bounded_lstsq(a, b, -width, 2 * width)
    assert ("bounded tight box" in taken) == ("bounded working set" in taken) == (width < 1)
    assert_optimal(a, b, -width, 2 * width, fit.x, fit.rnorm, fit.dual)


@pytest.mark.parametrize("is_unique", [True, False])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_separating_vector_shows_that_an_exact_fit_is_unique(is_unique, sign):
    rng = np.random.default_rng(0)
    a, x = rng.normal(size=(900, 330)), np.zeros(330)
    if not is_unique:
        a[:, -1] = a[:, 0] + a[:, 1] - a[:, -2]
    x[:10] = 1 + rng.random(10)
    bounds = np.sort([0 * x, np.full_like(x, sign * np.inf)], axis=0)
    with fast_paths() as taken:
        fit = e04pcf(1, a, sign * a @ x, *bounds)
    assert ("bounded separation" in taken) == is_unique
    assert ("bounded orthogonal" in taken) != is_unique
    assert_allclose(sign * fit.x, nnls(a, a @ x)[0], atol=1e-10)


def is_only_exact_fit(a, x, upper):
    """Ask HiGHS how far the variables on bounds can leave them."""
    inward = (x == 0) * 1.0 - (x == upper)
    best = linprog(-inward, A_eq=a, b_eq=a @ x, bounds=(0, upper))
    return best.status == 0 and -best.fun - inward @ x < 1e-7


@pytest.mark.parametrize("form", [np.asfortranarray, np.ascontiguousarray, sparse.csr_array])
@pytest.mark.parametrize("upper", [2.0, np.inf])
def test_wide_exact_fits_are_separated_only_if_unique(form, upper):
    counts = Counter()
    for seed in range(30):
        rng = np.random.default_rng(seed)
        m, n, used = 40, rng.integers(50, 160), rng.integers(2, 30)
        a = rng.random((m, n)) * (rng.random((m, n)) < 0.6)
        x = np.zeros(n)
        x[rng.choice(n, used, replace=False)] = np.minimum(upper, 0.2 + 2 * rng.random(used))
        with fast_paths() as taken:
            fit = bounded_lstsq(form(a), a @ x, 0, upper, min_norm=True)
        is_unique, is_separated = is_only_exact_fit(a, x, upper), "bounded separation" in taken
        counts[is_unique, is_separated] += 1
        if is_unique:
            assert_allclose(fit.x, x, atol=1e-9)
        if upper == np.inf and NNLS_IS_LAWSON_AND_HANSONS:
            legacy = e04pcf(1, a, a @ x, 0 * x, np.full(n, 1e20))
            assert_allclose(legacy.x, nnls(a, a @ x)[0], atol=1e-9)
    assert counts[False, True] == 0 < counts[False, False]
    assert counts[True, True] > 3 * counts[True, False]


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(700, 250), (100, 500)])
def test_dense_dummies_are_solved_as_sparse(shape, order):
    rng = np.random.default_rng(0)
    m, n = shape
    a = np.array(rng.permutation(m)[:, None] % n == np.arange(n), float, order=order)
    a[:, 0], b = rng.normal(size=(2, m))
    lower, upper = rng.choice([-1.0, 0, 0.5], n), rng.choice([0.5, np.inf], n)
    with fast_paths() as taken:
        fit = bounded_lstsq(a, b, lower, upper, x0=rng.normal(size=n) * (order == "F"))
    assert "bounded mostly zeros" in taken
    assert_optimal(a, b, lower, upper, fit.x, fit.rnorm, fit.dual)
    assert_allclose(fit.x, e04pcf(1, a, b, lower, upper).x, atol=1e-10)
    a[7, n - 2] = np.nan
    with pytest.raises(ValueError, match=f"a has NaN at column {n - 2}, row 7"):
        bounded_lstsq(a, b, lower, upper)
