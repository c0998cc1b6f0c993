"""Newton's method on the dual gives the shortest exact fit that the plain search does."""

import numpy as np
import pytest
from bounded.oracle import shortest_minimiser
from fast_paths import fast_paths
from numpy.testing import assert_allclose, assert_array_equal

from pynagreg import bounded_lstsq, e04pcf

PATH = "bounded dual newton"
BOXES = {"non-negative": (0, np.inf), "around zero": (-0.3, 0.6), "away from zero": (0.2, 0.9)}


def exact_problem(m, n, box, seed, kind="normal"):
    rng = np.random.default_rng([m, n, seed])
    a = rng.random((m, n)) if kind == "uniform" else rng.standard_normal((m, n))
    if kind == "units":
        a *= 10 ** rng.uniform(-1, 1, n) * 10 ** rng.uniform(-2, 2, (m, 1))
    lower, upper = np.full(n, box[0], float), np.full(n, box[1], float)
    upper[0] = lower[0]
    return a, a @ np.clip(rng.standard_normal(n), lower, upper), lower, upper


def plain(a, b, lower, upper):
    """A limit on the iterations turns the fast paths off."""
    return bounded_lstsq(a, b, lower, upper, min_norm=True, max_iter=3 * a.shape[1] - 1)


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("kind", ["normal", "uniform", "units"])
@pytest.mark.parametrize("shape", [(1, 6), (12, 60), (70, 600)])
def test_against_the_plain_search(box, kind, shape):
    a, b, lower, upper = exact_problem(*shape, BOXES[box], 0, kind)
    with fast_paths() as taken:
        fit = bounded_lstsq(a, b, lower, upper, min_norm=True)
        expected = plain(a, b, lower, upper)
    assert taken.count(PATH) == 1 and fit.converged and expected.converged
    assert_allclose(fit.x, expected.x, atol=1e-10)
    assert_array_equal(fit.x == lower, expected.x == lower)
    assert np.all(np.abs(b - a @ fit.x) <= 1e-14 * (np.abs(a) @ np.abs(fit.x)))


@pytest.mark.parametrize("seed", range(3))
def test_e04pcf_against_extended_precision(seed):
    a, b, lower, upper = exact_problem(3, 9, (0, 5), seed)
    with fast_paths() as taken:
        fit = e04pcf(0, a, b, lower, upper)
    assert PATH in taken
    assert_allclose(fit.x, shortest_minimiser(a, b, lower, upper)[0], atol=1e-13)
    assert fit.nfree == np.count_nonzero((lower < fit.x) & (fit.x < upper)) and not fit.w.any()


@pytest.mark.parametrize("used", [1, 3, 8])
@pytest.mark.parametrize("sign", [1, -1])
def test_zeros_that_every_exact_fit_has_are_kept(used, sign):
    a = np.random.default_rng(0).random((60, 400))
    x = sign * np.r_[np.linspace(1, 3, used), np.zeros(400 - used)]
    a[:, -1], x[-1] = a[:, 0], x[0]  # Twins, since a unique fit needs no Newton step.
    with fast_paths() as taken:
        fit = bounded_lstsq(a, a @ x, *sorted([0, sign * np.inf]), min_norm=True)
    assert PATH in taken
    assert_allclose(fit.x, x, rtol=1e-12)


def test_a_fit_that_is_only_nearly_exact_is_left_to_the_plain_search():
    a, b, lower, upper = exact_problem(8, 40, BOXES["non-negative"], 0)
    a, b = np.vstack([a, a[0]]), np.r_[b, b[0] + 1e-9]
    with fast_paths() as taken:
        fit = bounded_lstsq(a, b, lower, upper, min_norm=True)
    assert PATH not in taken
    assert fit.rnorm == pytest.approx(1e-9 / np.sqrt(2), rel=1e-4)


@pytest.mark.parametrize("seed", [3, 17, 29])
def test_the_plain_search_does_not_pivot_on_rounding_error(seed):
    """Zeros and ones give a tableau with many exact zeros, which exchanges turn into noise."""
    rng = np.random.default_rng([30, seed])
    a = (rng.random((30, 200)) < rng.choice([0.1, 0.2])) * 1.0
    used = rng.integers(7, 30)
    b = a @ np.r_[rng.random(used), np.zeros(200 - used)]
    expected = bounded_lstsq(a, b, 0, min_norm=True).x
    assert_allclose(plain(a, b, 0, np.inf).x, expected, atol=1e-10)


@pytest.mark.parametrize("box", BOXES)
@pytest.mark.parametrize("ridge", [1e-3, 1.0, 1e3])
def test_a_wide_ridge_gives_the_fit_to_the_stacked_rows(box, ridge):
    a, b, lower, upper = exact_problem(15, 260, BOXES[box], 0)
    sides, weights = np.c_[b, 3 - b], np.arange(15.0)
    with fast_paths() as taken:
        fit = bounded_lstsq(a, sides, lower, upper, ridge=ridge, weights=weights)
    assert taken == [PATH, PATH] and fit.converged.all()
    roots = np.sqrt(weights)[:, None]
    stacked = np.vstack([roots * a, np.sqrt(ridge) * np.eye(260)])
    expected = bounded_lstsq(stacked, np.vstack([roots * sides, np.zeros((260, 2))]), lower, upper)
    assert_allclose(fit.x, expected.x, atol=1e-10)
    assert_allclose(fit.dual, expected.dual, atol=1e-9)
    assert_allclose(fit.rnorm, np.linalg.norm(roots * (sides - a @ fit.x), axis=0), rtol=1e-7)


def test_a_wide_ridge_still_reports_bad_data():
    a, b, lower, upper = exact_problem(4, 260, BOXES["non-negative"], 0)
    with pytest.raises(ValueError, match=r"weights has -1\.0 at row 2"):
        bounded_lstsq(a, b, lower, upper, ridge=1.0, weights=[1, 1, -1, 1])
    a[3, 0] = np.nan
    with pytest.raises(ValueError, match="NaN at column 0, row 3"):
        bounded_lstsq(a, b, lower, upper, ridge=1.0)
