import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone
from sklearn.linear_model import Ridge

from pynagreg.estimators import BoundedRegressor

RNG = np.random.default_rng(0)
X = RNG.random((60, 5)) * (RNG.random((60, 5)) < 0.5)
Y = X @ RNG.normal(size=(5, 3)) + RNG.normal(size=(60, 3)) + [1, 20, -300]
WEIGHTS = RNG.random(60)


@pytest.mark.parametrize("fit_intercept", [False, True])
@pytest.mark.parametrize("y", [Y, Y[:, 1]])
def test_alpha_is_that_of_ridge(y, fit_intercept):
    model = BoundedRegressor(alpha=3, fit_intercept=fit_intercept).fit(X, y, WEIGHTS)
    ridge = Ridge(alpha=3, fit_intercept=fit_intercept).fit(X, y, WEIGHTS)
    assert_allclose(model.coef_, ridge.coef_, atol=1e-11)
    assert_allclose(model.intercept_, ridge.intercept_, atol=1e-11)
    assert_allclose(model.result_.predict(X), ridge.predict(X), atol=1e-11)


def test_the_intercept_is_no_part_of_the_total():
    model = BoundedRegressor(0, total=1).fit(X, Y)
    assert_allclose(model.coef_.sum(axis=1), 1, rtol=1e-15)
    assert_allclose((Y - model.predict(X)).mean(axis=0), 0, atol=1e-12)


@pytest.mark.parametrize("rows", [4, 60])
@pytest.mark.parametrize("options", [{}, {"alpha": 1}, {"total": 1}, {"fit_intercept": False}])
def test_sparse_rows_give_the_dense_fit(options, rows):
    x = np.column_stack([X, np.full(60, 0.1), np.eye(3)[np.arange(60) % 3]])[:rows]
    dense = BoundedRegressor(-1, **options).fit(x, Y[:rows], WEIGHTS[:rows])
    model = clone(dense).fit(sparse.csc_array(x), Y[:rows], WEIGHTS[:rows])
    assert_allclose(model.coef_, dense.coef_, atol=1e-9)
    assert_allclose(model.predict(sparse.csr_array(x)), dense.predict(x), atol=1e-9)


def test_a_pickle_without_the_newer_parameters_opens():
    state = BoundedRegressor(0).fit(X, Y[:, 0]).__getstate__()
    old = BoundedRegressor.__new__(BoundedRegressor)
    old.__setstate__({k: v for k, v in state.items() if k not in ("alpha", "total")})
    assert_allclose(clone(old).fit(X, Y[:, 0]).predict(X), old.predict(X))


@pytest.mark.parametrize("min_norm", [False, True])
@pytest.mark.parametrize("sides", [(), (2,)])
def test_wide_sparse_rows_stay_sparse_beside_an_intercept(sides, min_norm):
    rng = np.random.default_rng(0)
    x = sparse.random_array((30, 10_000), density=0.05, random_state=rng, format="csr")
    # Repeated rows keep the fit from being exact, and the first ones hold most columns at 0.
    x = sparse.vstack([x[:10] + x[10:20], x[10:20]] * 15, format="csr")
    y = rng.normal(size=(300, *sides)) + 5
    y[np.arange(300) % 20 < 10] -= 9
    weights = rng.random(300)
    dense = BoundedRegressor(0, min_norm=min_norm).fit(x[:, :1500].toarray(), y, weights)
    model = clone(dense).fit(x[:, :1500], y, weights)
    assert_allclose(model.predict(x[:, :1500]), dense.predict(x[:, :1500]), atol=1e-9)
    assert_allclose(model.result_.dual, dense.result_.dual, atol=1e-9)
    if min_norm:
        assert_allclose(model.coef_, dense.coef_, atol=1e-9)
    tracemalloc.start()
    model.fit(x, y, weights)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * np.prod(x.shape)


def test_a_wrong_bound_on_wide_sparse_rows_keeps_its_position():
    with pytest.raises(ValueError, match=r"lower.* 2\b"):
        BoundedRegressor([0, 0, 7, 0, 0], 1).fit(sparse.csr_array(X[:3]), Y[:3])
