"""The sparse kind of design, against HiGHS and against the dense kind."""

import numpy as np
import pytest
from fast_paths import fast_paths
from quantile.oracle import check_loss, documented_fit, options, with_ones
from scipy import linalg, sparse
from scipy.interpolate import BSpline
from scipy.optimize import linprog

from pynagreg import FitWarning, g02qgf, quantile_regression
from pynagreg._scripts import quantile as script

pytestmark = pytest.mark.filterwarnings("ignore::pynagreg.FitWarning")

LAYOUTS = ["one factor", "crossed", "two-way panel", "nested", "constant within", "shuffled"]


def dummies(codes):
    return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))


def panel(layout, rng, groups, size):
    """A sparse design without an intercept, and a response. Uneven groups include single rows."""
    n = groups * size
    codes = np.arange(n) // size
    if layout != "two-way panel" and rng.random() < 0.5:
        codes = np.append(np.arange(groups), rng.integers(groups // 2, size=n - groups))
    x = rng.normal(size=(n, rng.integers(3)))
    blocks = [sparse.csr_array(10 * x + rng.choice([0, 2000])), dummies(codes)[:, 1:]]
    if layout in ("crossed", "shuffled"):
        blocks.append(dummies(rng.permutation(n) % 12)[:, 1:])
    elif layout == "two-way panel":
        blocks.append(dummies(np.arange(n) % size))
    elif layout == "nested":
        blocks.append(dummies(codes % 9))
    elif layout == "constant within":
        blocks.append(sparse.csr_array(rng.normal(size=(groups, 1))[codes]))
    design = sparse.hstack([blocks[i] for i in rng.permutation(len(blocks))], format="csr")
    if layout == "shuffled":
        design = design[:, rng.permutation(design.shape[1])]
    return design, x.sum(axis=1) + rng.normal(size=groups)[codes] + rng.normal(size=n)


def least_loss(design, y, tau, weights=1.0):
    bounds = np.outer(np.broadcast_to(weights, len(y)), [tau - 1, tau])
    dual = linprog(-y, A_eq=design.T, b_eq=np.zeros(design.shape[1]), bounds=bounds)
    assert dual.status == 0, dual.message
    return -dual.fun


def both_kinds(monkeypatch, x, *arguments, **keywords):
    with fast_paths() as taken:
        fast = quantile_regression(x, *arguments, **keywords)
    assert "sparse" in taken
    with monkeypatch.context() as patch:
        patch.setattr(script, "_FAST_PATHS", False)
        dense = x.toarray() if sparse.issparse(x) else x
        return fast, quantile_regression(dense, *arguments, **keywords)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("store", [sparse.csr_array, np.ascontiguousarray, np.asfortranarray])
def test_the_answer_is_that_of_the_dense_kind(layout, store, monkeypatch):
    rng = np.random.default_rng(LAYOUTS.index(layout))
    for trial in range(1, 5):
        x, y = panel(layout, rng, 80, rng.integers(2, 6))
        keywords = {
            "weights": rng.integers(0, 4, len(y)) if trial == 4 else None,
            "intercept": trial != 2,
            "interval": None,
        }
        y = y.round() if trial % 2 else y
        fast, plain = both_kinds(monkeypatch, store(x.toarray()), y, [0.25, 0.5], **keywords)
        assert fast.converged.all()
        assert (fast.dropped, fast.df) == (plain.dropped, plain.df)
        np.testing.assert_allclose(fast.coef, plain.coef, rtol=1e-9, atol=1e-9)
        np.testing.assert_allclose(fast.residuals, plain.residuals, atol=1e-9)


@pytest.mark.parametrize("interval", ["iid", "kernel", "hks", "bootstrap", "auto", "rank"])
def test_limits_are_those_of_the_dense_kind(interval, monkeypatch):
    rng = np.random.default_rng(0)
    x = sparse.hstack([rng.normal(size=(500, 2)), dummies(np.arange(500) % 20)[:, 1:]], "csr")
    y, weights = rng.normal(size=500), rng.uniform(1, 2, 500)
    keywords = {"weights": weights, "interval": interval, "n_boot": 10, "seed": 0}
    fast, plain = both_kinds(monkeypatch, x, y, 0.37, **keywords)
    np.testing.assert_allclose([fast.lower, fast.upper], [plain.lower, plain.upper], atol=1e-7)
    if interval != "rank":
        np.testing.assert_allclose(fast.cov, plain.cov, atol=1e-8)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("response", ["plain", "counts", "outliers", "weighted"])
def test_large_problems_have_the_least_loss(layout, response):
    rng = np.random.default_rng(len(layout + response))
    x, y = panel(layout, rng, 130, 40)
    weights = 10 ** rng.uniform(-2, 2, len(y)) if response == "weighted" else np.ones(len(y))
    y = y.round() if response == "counts" else y
    y = y + (response == "outliers") * rng.standard_cauchy(len(y))
    fit = quantile_regression(x, y, 0.25, weights=weights, interval=None)
    design = sparse.hstack([np.ones((len(y), 1)), x], "csr")
    loss = check_loss(weights * (y - design @ fit.coef), 0.25)
    assert fit.converged
    assert loss == pytest.approx(fit.objective, rel=1e-11)
    assert loss <= least_loss(design, y, 0.25, weights) * (1 + 1e-10)


def test_effects_that_are_not_unique_stay_between_the_middle_rows():
    y = np.random.default_rng(0).normal(size=(600, 20))
    with fast_paths() as taken:
        x = dummies(np.arange(y.size) // 20)
        fit = quantile_regression(x, y.ravel(), intercept=False, interval=None)
    low, high = np.sort(y)[:, 9:11].T
    assert fit.converged
    assert "screening" in taken
    assert np.all((low < fit.coef) & (fit.coef < high))


def test_an_exact_fit_and_its_ties():
    rng = np.random.default_rng(0)
    codes, x, effects = np.arange(8000) // 2, rng.normal(size=(8000, 2)), rng.normal(size=4000)
    with fast_paths() as taken:
        fit = quantile_regression(x, x @ [1, 2] + effects[codes], absorb=codes, interval=None)
    assert "held ties" in taken
    assert (fit.converged, fit.objective) == (True, 0)
    np.testing.assert_allclose(fit.coef, [effects[0], 1, 2], rtol=1e-12)


def test_splines(monkeypatch):
    rng = np.random.default_rng(0)
    for p, n in (41, 6000), (150, 1500):
        t = rng.random(n)
        knots = np.concatenate([np.zeros(3), np.linspace(0, 1, p - 2), np.ones(3)])
        x, y = BSpline.design_matrix(t, knots, 3), np.sin(9 * t) + rng.normal(size=n)
        fast, plain = both_kinds(monkeypatch, x, y, 0.3, interval=None)
        assert fast.dropped == plain.dropped == (p - 1,)
        np.testing.assert_allclose(fast.coef, plain.coef, atol=1e-8)


def test_absorbed_factors_outrank_the_predictors():
    rng = np.random.default_rng(0)
    firm, year = np.divmod(np.arange(600), 5)
    a, b, y = rng.normal(size=(3, 600))
    x = np.column_stack([rng.normal(size=120)[firm], a, year**2, b, a - b + 0.1 * firm])
    labels = np.column_stack([firm // 10, year, firm])
    with pytest.warns(FitWarning, match=r"Columns \[0, 2, 4\]"):
        fit = quantile_regression(x, y, 0.37, absorb=labels, interval="kernel")
    smaller = quantile_regression(x[:, [1, 3]], y, 0.37, absorb=labels[:, 1:], interval="kernel")
    assert fit.df == smaller.df == 600 - 120 - 4 - 2
    np.testing.assert_allclose(fit.coef[[2, 4]], smaller.coef[1:], rtol=1e-10)
    np.testing.assert_allclose(fit.stderr[[2, 4]], smaller.stderr[1:], rtol=1e-7)


@pytest.mark.parametrize("size", [1e-4, 1e-6, 1e-8])
@pytest.mark.parametrize("factor", [0, 1])
def test_a_predictor_that_barely_varies_within_groups(size, factor):
    rng = np.random.default_rng(0)
    labels = np.column_stack([np.arange(400) // 5, rng.integers(7, size=400)])
    within, other, y = rng.normal(size=(3, 400))
    fit, expected = (
        quantile_regression(np.column_stack([x, other]), y, 0.37, absorb=labels, interval="kernel")
        for x in (labels[:, factor] + size * within, size * within)
    )
    assert (fit.converged, fit.dropped) == (True, ())
    np.testing.assert_allclose(fit.coef[1:], expected.coef[1:], rtol=1e-13 / size)
    np.testing.assert_allclose(fit.stderr[1:], expected.stderr[1:], rtol=1e-4)
    assert fit.objective == pytest.approx(expected.objective, rel=1e-13 / size)


@pytest.mark.parametrize("l1", [None, 1e-9])
@pytest.mark.parametrize("store", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("size", [1e-3, 1e-4, 1e-5, 1e-7])
@pytest.mark.parametrize("kind", ["all", "chain", "full"])
def test_scattered_columns_that_almost_depend_are_certified(kind, size, store, l1):
    rng = np.random.default_rng(0)
    basis = rng.normal(size=(600, 71)) * (rng.random((600, 71)) < 0.05)
    mixing = np.eye(71)
    if kind == "all":
        mixing[:70, :70] = np.eye(70) * size + np.eye(70, 1)
    elif kind == "chain":  # No pivot is as small as the least singular value.
        mixing[np.ix_([3, 7, 9], [7, 9])] = [[1, 0], [size**0.5, -(size**0.5)], [0, size]]
    else:
        basis[:, 0] = rng.normal(size=600)
        mixing[:70, 0] = [size] + [1] * 69
    y, tau = basis[:, ::5].sum(axis=1) + rng.normal(size=600), [0.1, 0.5, 0.99]
    penalty = {} if l1 is None else {"l1": [0] * 70 + [l1]}
    fit = quantile_regression(store(basis @ mixing), y, tau, interval=None, **penalty)
    assert fit.converged.all()
    least = [least_loss(with_ones(basis), y, t) for t in tau]
    np.testing.assert_allclose(fit.objective, least, rtol=1e-6)


def test_sparse_columns_that_are_almost_equal_give_no_false_success():
    rng = np.random.default_rng(0)
    codes, y = np.arange(400) // 5, rng.normal(size=400)
    a, b = rng.normal(size=(2, 400)) * (rng.random(400) < 0.1)
    least = quantile_regression(np.column_stack([a, b]), y, 0.37, absorb=codes, interval=None)
    for size in 10.0 ** np.arange(-11, -2):
        x = np.column_stack([a, a + size * b])
        fit = quantile_regression(x, y, 0.37, absorb=codes, interval=None)
        assert not fit.converged or fit.objective == pytest.approx(least.objective, rel=1e-6)
    assert fit.converged


def test_more_levels_than_a_dense_design_may_have():
    rng = np.random.default_rng(0)
    y = rng.normal(size=(50_000, 3))
    fit = quantile_regression(
        dummies(np.arange(y.size) // 3), y.ravel(), intercept=False, interval=None
    )
    np.testing.assert_array_equal(fit.coef, np.median(y, axis=1))


def test_too_many_columns_besides_the_largest_factor():
    rows = np.arange(20_000)
    with pytest.raises(ValueError, match=r"5499 columns besides the 5999 .*\n.*at most 5000"):
        quantile_regression(np.empty((20_000, 0)), rows, absorb=np.c_[rows % 6000, rows % 5500])


def test_a_value_that_is_not_finite_is_named():
    x = dummies(np.arange(400) // 4).toarray()
    x[17, 40] = np.nan
    with pytest.raises(ValueError, match="NaN at column 40, row 17"):
        quantile_regression(x, np.arange(400))


class TestNagNames:
    def fit(self, x, y, tau):
        arrays = options("Interval Method = Kernel", "Matrix Returned = Covariance")
        with fast_paths() as taken:
            result = g02qgf(1, "Y", x, [1] * x.shape[1], y, [tau], **arrays)
        assert "sparse" in taken
        return result

    def test_equal_optima_follow_the_documented_iteration(self):
        rng = np.random.default_rng(0)
        x = np.column_stack([rng.normal(size=320), dummies(np.arange(320) // 4).toarray()[:, 1:]])
        y = rng.normal(size=320)
        expected = documented_fit(with_ones(x), y, 0.5)
        np.testing.assert_allclose(self.fit(x, y, 0.5).b[:, 0], expected, atol=1e-4)

    def test_dependent_columns_follow_the_pivoting(self):
        rng = np.random.default_rng(0)
        x = dummies(np.arange(400) // 5).toarray() * rng.uniform(1, 3, 80)
        result = self.fit(x, rng.normal(size=400), 0.37)
        pivots = linalg.qr(with_ones(x).T @ with_ones(x), pivoting=True)[2]
        assert np.flatnonzero(result.b == 0).tolist() == [pivots[-1]]
