"""Every interval method gives the same limits whether a factor is absorbed, sparse or dense."""

import tracemalloc

import numpy as np
import pytest
import scipy.sparse
from quantile.test_inference import clustered_roots

from pynagreg import FitWarning, quantile_regression

RNG = np.random.default_rng(0)
ROWS, LEVELS = 3000, 40
FIRM, YEAR = RNG.integers(0, LEVELS, ROWS), RNG.integers(0, 4, ROWS)
X = RNG.normal(size=(ROWS, 2)) + np.array([0, 50])
Y = X[:, 0] + RNG.normal(size=LEVELS)[FIRM] + YEAR + RNG.normal(size=ROWS)
WEIGHTS = RNG.uniform(1, 2, ROWS)
DENSE = np.column_stack([X, np.eye(LEVELS)[FIRM][:, 1:], np.eye(4)[YEAR][:, 1:]])
FACTORS = {"firm": FIRM, "year": YEAR}


def plainly(monkeypatch, *arguments, **options):
    with monkeypatch.context() as patch:
        patch.setattr("pynagreg._scripts.quantile._FAST_PATHS", False)
        return quantile_regression(*arguments, **options)


@pytest.mark.parametrize("interval", ["iid", "kernel", "hks", "bootstrap"])
def test_errors_and_tests_are_those_of_dense_dummies(monkeypatch, interval):
    options = {"tau": [0.4, 0.6], "weights": WEIGHTS, "interval": interval}
    options |= {"n_boot": 8, "seed": 0} if interval == "bootstrap" else {}
    dense = plainly(monkeypatch, DENSE, Y, **options)
    sparse = quantile_regression(scipy.sparse.csr_array(DENSE), Y, **options)
    np.testing.assert_allclose(sparse.cov, dense.cov, rtol=1e-5, atol=1e-9)
    absorbed = quantile_regression(X, Y, absorb=FACTORS, **options)
    np.testing.assert_allclose(absorbed.cov, dense.cov[:3, :3], rtol=1e-5)
    np.testing.assert_allclose(absorbed.lower, dense.lower[:3], rtol=1e-5)
    expected = dense.equal_slopes([0, 1]).statistic
    assert absorbed.equal_slopes().statistic == pytest.approx(expected, rel=1e-5)
    lines = [fit._baselines.least_squares[:3] for fit in (absorbed, dense)]
    np.testing.assert_allclose(*lines, rtol=1e-8)


def test_rank_limits_are_those_of_dense_dummies(monkeypatch):
    rows = FIRM < 5
    x, y, weights = DENSE[rows, :6], Y[rows], WEIGHTS[rows]
    dense = plainly(monkeypatch, x, y, 0.4, weights=weights, interval="rank")
    fit = quantile_regression(x[:, :2], y, 0.4, weights=weights, absorb=FIRM[rows], interval="rank")
    np.testing.assert_allclose(
        [fit.lower, fit.upper], [dense.lower[:3], dense.upper[:3]], rtol=1e-7
    )


@pytest.mark.parametrize("interval", ["kernel", "hks"])
@pytest.mark.parametrize("cluster", [FIRM, np.arange(ROWS) // 30], ids=["nested", "crossed"])
def test_clusters_with_absorbed_factors(interval, cluster):
    options = {"weights": WEIGHTS, "interval": interval, "cluster": cluster}
    fit = quantile_regression(X, Y, 0.4, absorb=FACTORS, **options)
    design = np.column_stack([np.ones(ROWS), DENSE])
    root = clustered_roots(design, Y, 0.4, cluster, WEIGHTS, interval)[:, :3]
    not_counting_effects = (ROWS - design.shape[1]) / (ROWS - 3)
    np.testing.assert_allclose(fit.cov, not_counting_effects * root.T @ root, rtol=1e-5)


def test_the_cluster_bootstrap_loses_absorbed_levels_without_harm():
    options = {"absorb": FACTORS, "cluster": FIRM}
    fit = quantile_regression(X, Y, 0.4, interval="bootstrap", n_boot=60, seed=0, **options)
    sandwich = quantile_regression(X, Y, 0.4, interval="kernel", **options)
    np.testing.assert_allclose(fit.stderr[1:], sandwich.stderr[1:], rtol=0.3)


def test_levels_with_one_row_leave_the_slopes_their_limits():
    firm = np.where(np.arange(ROWS) < 5, 100 + np.arange(ROWS), FIRM)
    fit = quantile_regression(X, Y, 0.4, absorb=firm, weights=WEIGHTS, interval="hks")
    rest = quantile_regression(
        X[5:], Y[5:], 0.4, absorb=FIRM[5:], weights=WEIGHTS[5:], interval="hks"
    )
    np.testing.assert_allclose(fit.stderr, rest.stderr, rtol=0.02)


def test_short_panels_are_resampled_and_hks_warns():
    firm = np.arange(ROWS) // 5
    errors = []
    for noise in np.random.default_rng(1).normal(size=(8, ROWS)):
        y = X[:, 0] + noise
        fit = quantile_regression(X, y, 0.3, absorb=firm, cluster=firm, interval="auto", n_boot=50)
        errors.append(fit.stderr[1])
    # The large-sample error, for the 4 rows in 5 that the effects leave.
    assert np.mean(errors) == pytest.approx(1.32 / 2400**0.5, rel=0.15)
    assert fit.interval == "bootstrap" and "5 rows in a level" in " ".join(fit.summary().split())
    with pytest.warns(FitWarning) as issued:
        quantile_regression(X, y, 0.3, absorb=firm, interval="hks")
    assert any("too few rows for each" in str(warning.message) for warning in issued)


def test_many_levels_get_errors_without_a_covariance():
    levels = 2500
    dummies = scipy.sparse.kron(scipy.sparse.eye(levels), np.ones((3, 1)), format="csr")
    y = np.random.default_rng(1).normal(size=3 * levels)
    tracemalloc.start()
    fit = quantile_regression(dummies, y, intercept=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert fit.cov is None and peak < levels**2
    assert fit.stderr[0] > 0 and np.ptp(fit.stderr) < 1e-12
    with pytest.raises(ValueError, match=r"too many coefficients.*absorb"):
        fit.wald(0)
