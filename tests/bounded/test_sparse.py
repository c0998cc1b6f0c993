import numpy as np
import pytest
from bounded.oracle import assert_optimal, norms
from bounded.problems import MATRICES, make_bounds, make_problem
from fast_paths import fast_paths
from numpy.testing import assert_allclose
from scipy import sparse

from pynagreg import bounded_lstsq


@pytest.mark.parametrize("kind", MATRICES)
def test_a_sparse_matrix_gives_the_dense_fit(kind):
    for seed in range(25):
        a, b, lower, upper = make_problem(kind, seed, largest=12 if seed % 5 else 200)
        a *= np.random.default_rng(seed).random(a.shape) < [1, 0.3][seed % 2]
        min_norm = seed % 3 == 0
        fit = bounded_lstsq(sparse.csc_matrix(a), b, lower, upper, min_norm=min_norm)
        dense = bounded_lstsq(a, b, lower, upper, min_norm=min_norm)
        assert_optimal(a, b, lower, upper, fit.x, fit.rnorm, fit.dual)
        size = norms(b) + norms(a) @ np.abs(dense.x)
        assert abs(fit.rnorm - dense.rnorm) <= 1e-9 * dense.rnorm + 1e-14 * size


@pytest.mark.parametrize("seed", range(8))
def test_many_columns_are_solved_by_subsets(seed):
    rng = np.random.default_rng(seed)
    a = sparse.random_array((60, 1100), density=0.05, random_state=rng)
    b, bounds = rng.normal(size=(60, 2)) + np.array([0, 5]), make_bounds(rng, 1100)
    min_norm = seed < 2
    with fast_paths() as taken:
        fit = bounded_lstsq(a, b, *bounds, min_norm=min_norm, x0=rng.random(1100) * (seed == 3))
    assert "bounded sparse columns" in taken
    for j in range(2):
        assert_optimal(a.toarray(), b[:, j], *bounds, fit.x[:, j], fit.rnorm[j], fit.dual[:, j])
    if min_norm:
        assert_allclose(fit.x, bounded_lstsq(a.toarray(), b, *bounds, min_norm=True).x, atol=1e-9)


@pytest.mark.parametrize("has_ones", [False, True])
def test_a_total_on_sparse_rows(has_ones):
    rng = np.random.default_rng(0)
    a = sparse.random_array((3000, 60), density=0.03, random_state=rng).toarray()
    a[:, 0] += has_ones
    b = rng.normal(size=3000)
    fit = bounded_lstsq(sparse.csr_array(a), b, 0, total=1)
    assert_allclose(fit.x, bounded_lstsq(a, b, 0, total=1).x, atol=1e-12)


@pytest.mark.parametrize("columns", [5, 1500])
def test_a_sparse_nan_is_located(columns):
    a = sparse.coo_array(([1, np.nan], ([0, 2], [1, 4])), shape=(3, columns))
    with pytest.raises(ValueError, match="a has NaN at column 4, row 2"):
        bounded_lstsq(a, np.ones(3))
