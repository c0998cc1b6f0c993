"""Weights and offsets do not change the rank, and a wrong drop is never called converged."""

import dask
import dask.array as da
import numpy as np
import pytest
from fast_paths import fast_paths
from numpy.testing import assert_allclose
from quantile.oracle import check_loss, highs_fit, options, with_ones
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.optimize import linprog

from pynagreg import g02qgf, quantile_regression

pytestmark = pytest.mark.filterwarnings("ignore::pynagreg.FitWarning")

TAU = 0.37
ROUTES = ["dense", "sparse", "absorbed", "dask"]


def panel(seed, n=120, levels=18):
    """Predictors that stay exact under an offset, a factor and one nested in it, and a response."""
    rng = np.random.default_rng(seed)
    firm = rng.permutation(n) % levels
    x = np.round(64 * rng.normal(size=(n, 2))) / 64
    return x, [firm, firm % 3], x.sum(axis=1) + firm + rng.normal(size=n)


def with_dummies(x, factors):
    return np.hstack([x, *(np.eye(codes.max() + 1)[codes] for codes in factors)])


def fit_by(route, x, factors, y, weights=None, **keywords):
    keywords = {"interval": None, **keywords}
    if route == "absorbed":
        return quantile_regression(x, y, TAU, weights=weights, absorb=factors, **keywords)
    x = with_dummies(x, factors)
    if route == "sparse":
        x = sparse.csr_array(x)
    if route == "dask":
        x, y = da.from_array(x, (len(y) // 3, -1)), da.from_array(y, len(y) // 3)
        weights = None if weights is None else da.from_array(weights, y.chunks)
    with dask.config.set(scheduler="synchronous"):
        return quantile_regression(x, y, TAU, weights=weights, **keywords)


def fit_through(rows, design, y):
    """The coefficients and loss if `rows` have infinite weight, so their duals have no bounds."""
    bounds = np.tile([TAU - 1, TAU], (len(y), 1))
    bounds[rows] = -np.inf, np.inf
    dual = linprog(-y, A_eq=design.T, b_eq=np.zeros(design.shape[1]), bounds=bounds)
    assert dual.status == 0, dual.message
    return -dual.eqlin.marginals, -dual.fun


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("weight", [1e6, 1e9, 1e16, 1e200])
@pytest.mark.parametrize("intercept", [True, False])
def test_heavy_rows_do_not_change_the_rank(route, weight, intercept):
    for seed, n in enumerate([120, 120, 1500]):
        x, factors, y = panel(seed, n)
        heavy, weights = [1, 50][: 1 + seed % 2], np.ones(n)
        weights[heavy] = weight
        coef, loss = fit_through(heavy, with_dummies(x, factors[:1]), y)
        fit = fit_by(route, x, factors, y, weights, intercept=intercept)
        assert (fit.converged, fit.df) == (True, n - 20)
        assert fit.dropped == fit_by(route, x, factors, y, intercept=intercept).dropped
        assert fit.objective == pytest.approx(loss, rel=1e-9)
        assert_allclose(fit.coef[intercept:][:2], coef[:2], rtol=1e-8)


@pytest.mark.parametrize("route", ROUTES)
def test_light_levels_are_fitted_or_the_fit_says_that_they_are_not(route):
    x, factors, y = panel(0)
    x, firm = x[:, :0], factors[0]
    quantiles = [np.quantile(y[firm == level], TAU, method="inverted_cdf") for level in range(18)]
    for weight in 10.0 ** np.arange(-30, -8):
        fit = fit_by(route, x, [firm], y, np.where(firm == 0, weight, 1))
        is_right = np.allclose(fit.residuals, y - np.array(quantiles)[firm], atol=1e-9)
        assert fit.df == 120 - 18
        assert is_right or not fit.converged
    assert fit.converged


def test_columns_are_chosen_once_unless_rows_are_hidden():
    x, factors, y = panel(0)
    for weight in 1e3, 1e18:
        with fast_paths() as taken:
            fit_by("dense", x, factors, y, np.where(np.arange(120) == 1, weight, 1))
        assert ("rank without weights" in taken) == (weight > 1e3)


@pytest.mark.parametrize("route", ROUTES)
def test_rows_of_no_weight_do_not_count_towards_the_rank(route):
    x, factors, y = panel(0)
    x, weights = np.column_stack([x, x.sum(axis=1)]), np.ones(120)
    x[0], weights[:2] = [1e30, 0, 5], [0, 1e18]
    fit = fit_by(route, x, factors, y, weights)
    assert (fit.converged, fit.dropped[0], fit.df) == (True, 2, 119 - 20)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("offset", [1e6, 1e9, 1e14])
def test_an_offset_changes_nothing_if_dummies_add_up_to_a_constant(route, offset):
    for seed in range(3):
        x, factors, y = panel(seed)
        factors = factors[:: (-1) ** seed]
        design = with_dummies(x, factors)
        coef = highs_fit(design, y, TAU)
        with fast_paths() as taken:
            fit = fit_by(route, x + offset, factors, y, intercept=False)
        assert "implicit constant" in taken
        assert (fit.converged, fit.df) == (True, 100)
        assert fit.dropped == fit_by(route, x, factors, y, intercept=False).dropped
        assert fit.objective == pytest.approx(check_loss(y - design @ coef, TAU), rel=1e-10)
        assert_allclose(fit.coef[:2], coef[:2], rtol=1e-10)
        if route != "absorbed":
            fitted = with_dummies(x + offset, factors) @ fit.coef
            assert_allclose(fitted, design @ coef, atol=1e-14 * offset)


@pytest.mark.parametrize("route", ROUTES)
def test_an_offset_that_cannot_be_taken_off_gives_no_false_success(route):
    for seed in range(10):
        x, factors, y = panel(seed, 24, 4)
        x = np.column_stack([x, x[:, 0] + factors[0] ** 2]) + 1e14 * np.array([1, 2, 1])
        fit = fit_by(route, x, factors[:1], y, intercept=False)
        assert fit.df == 24 - 6 or not fit.converged


def test_absorbed_factors_give_the_constant_before_the_predictors_do():
    x, factors, y = panel(0)
    x = with_dummies(x + 1e6, [np.arange(120) % 4])
    assert fit_by("absorbed", x, factors, y, intercept=False).dropped == (5,)


@pytest.mark.parametrize("interval", ["iid", "kernel", "hks", "bootstrap", "rank"])
def test_limits_with_a_constant_made_of_splines(interval):
    x, _, y = panel(0, 300)
    knots = np.r_[0, 0, 0, np.linspace(0, 1, 4), 1, 1, 1]
    basis = BSpline.design_matrix(np.linspace(0, 1, 300), knots, 3).toarray() * np.arange(1, 7)
    design = np.column_stack([x + 1e5, basis])
    keywords = {"intercept": False, "interval": interval}
    if interval == "bootstrap":
        keywords |= {"n_boot": 20, "seed": 0}
    with fast_paths() as taken:
        fit = quantile_regression(design, y, TAU, **keywords)
    assert "implicit constant" in taken
    usual = quantile_regression(np.column_stack([x, basis]), y, TAU, **keywords)
    change = np.eye(8)
    change[2:, :2] = -1e5 / np.arange(1, 7)[:, None]
    assert_allclose(fit.coef, change @ usual.coef, rtol=1e-9)
    assert_allclose([fit.lower[:2], fit.upper[:2]], [usual.lower[:2], usual.upper[:2]], rtol=1e-7)
    if interval != "rank":
        assert_allclose(fit.cov, change @ usual.cov @ change.T, rtol=1e-6)


@pytest.mark.parametrize("route", ["dense", "dask"])
def test_no_constant_is_added_to_a_design_that_lacks_one(route):
    x, _, y = panel(0)
    x = np.column_stack([x + 1e4, x[:, 0] + 1e4])
    fit = fit_by(route, x, [], y, intercept=False)
    assert (fit.converged, fit.dropped) == (True, (2,))
    assert_allclose(fit.coef[:2], highs_fit(x[:, :2], y, TAU), rtol=1e-7)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("offset", [1e6, 1e9])
@pytest.mark.parametrize("intercept", [True, False])
def test_offsets_that_differ_by_level(route, offset, intercept):
    for seed in range(4):
        x, factors, y = panel(seed)
        design = with_dummies(x, factors[:1])
        loss = check_loss(y - design @ highs_fit(design, y, TAU), TAU)
        levels = np.random.default_rng(seed).integers(1, 9, (18, 3))[factors[0]]
        x = x + offset * levels[:, :2]
        x = np.column_stack([x, x[:, 0] + levels[:, 2]]) if seed % 2 else x
        fit = fit_by(route, x, factors, y, intercept=intercept)
        assert (fit.converged, fit.df) == (True, 100)
        assert fit.objective == pytest.approx(loss, rel=1e-14 * offset)


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("l1", [False, True])
def test_a_wrong_drop_is_not_converged(route, l1):
    x, factors, y = panel(0)
    x[7] = 1e20  # Beside this row the two columns look equal.
    penalty = {"l1": 1e-3} if l1 and route != "dask" else {}
    fit = fit_by(route, x, factors, y, **penalty)
    assert fit.df > 100
    assert not fit.converged


@pytest.mark.parametrize("route", ROUTES)
def test_a_total_that_was_written_with_15_digits_is_proved_dependent(route):
    x, factors, y = panel(0, 600)
    x = np.exp(2 * x)
    x = np.char.mod("%.15g", np.column_stack([x, x.sum(axis=1)])).astype(float)
    fit = fit_by(route, x, factors, y)
    assert (fit.converged, fit.dropped[0]) == (True, 2)


class TestNagNames:
    def fit(self, x, y, *settings, intcpt="N", **keywords):
        arrays = options("Interval Method = None", *settings)
        return g02qgf(1, intcpt, x, [1] * x.shape[1], y, [TAU], **keywords, **arrays)

    def test_only_a_raised_tolerance_lets_a_weight_change_the_rank(self):
        x, _, y = panel(0)
        weights = np.where(np.arange(120) == 1, 1e16, 1)
        fit = self.fit(x, y, intcpt="Y", wt=weights)
        assert_allclose(fit.b[:, 0], fit_through([1], with_ones(x), y)[0], rtol=1e-9)
        assert self.fit(x, y, "QR Tolerance = 1e-10", intcpt="Y", wt=weights).df > fit.df

    def test_a_start_with_a_constant_made_of_dummies(self):
        x, factors, y = panel(0)
        x = with_dummies(x + 1e6, factors[1:]) * [1, 1, 2, 3, 4]
        best = self.fit(x, y).b
        settings = "Calculate Initial Values = No", "Iteration Limit = 1"
        assert_allclose(self.fit(x, y, *settings, b=best.copy(), ifail=1).b, best, rtol=0.02)

    def test_a_column_that_is_not_used_may_hold_nan(self):
        x, factors, y = panel(0)
        x, weights = with_dummies(x, factors[1:]), np.linspace(1, 2, 120)
        x[:, 0] = np.nan
        with fast_paths() as taken:
            fit = g02qgf(1, "Y", x, [0, 1, 1, 1, 1], y, [TAU], weights)
        assert fit.df == 116
        assert "rank without weights" not in taken
