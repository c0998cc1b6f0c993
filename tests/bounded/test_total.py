import itertools

import numpy as np
import pytest
from bounded.oracle import assert_optimal, norms, shortest_minimiser
from bounded.problems import MATRICES, make_problem
from numpy.testing import assert_allclose, assert_array_equal

from pynagreg import bounded_lstsq

EXACT_KINDS = ["plain", "correlated", "low_rank", "repeated", "zeros_and_ones"]


def with_total(kind, seed, **size):
    a, b, lower, upper = make_problem(kind, seed, **size)
    reachable = np.clip(np.random.default_rng(seed).normal(size=len(lower)), lower, upper)
    return a, b, lower, upper, reachable.sum()


def exact(a, b, lower, upper, total):
    """In 400 digits, a row of this weight is a constraint."""
    weight = 2.0**150
    a, b = np.vstack([a, np.full(len(lower), weight)]), np.append(b, weight * total)
    return shortest_minimiser(a, b, lower, upper, digits=400, ridge="1e-160")[0]


def assert_meets_total(a, b, lower, upper, fit):
    assert fit.converged
    assert abs(fit.x.sum() - fit.total) <= 1e-14 * np.abs(fit.x).sum()
    assert_optimal(a, b, lower, upper, fit.x, fit.rnorm, fit.dual, multiplier=fit.multiplier)


@pytest.mark.parametrize("kind", MATRICES)
def test_optimality_conditions(kind):
    for seed in range(100):
        *problem, total = with_total(kind, seed, largest=12 if seed % 5 else 70)
        x0 = None if seed % 3 else np.random.default_rng(seed).normal(size=len(problem[2]))
        assert_meets_total(*problem, bounded_lstsq(*problem, total=total, x0=x0))


@pytest.mark.parametrize("kind", EXACT_KINDS)
def test_the_shortest_solution_in_exact_arithmetic(kind):
    for seed in range(30):
        *problem, total = with_total(kind, seed, largest=9)
        fit = bounded_lstsq(*problem, total=total, min_norm=True)
        assert_allclose(fit.x, exact(*problem, total), atol=1e-8)
        assert_meets_total(*problem, fit)


def test_columns_in_very_different_units():
    for seed in range(30):
        rng = np.random.default_rng(seed)
        a, b = rng.normal(size=(20, 6)) * 10.0 ** rng.integers(-9, 9, 6), rng.normal(size=20)
        best = exact(a, b, np.zeros(6), np.full(6, np.inf), 1)
        assert_allclose(bounded_lstsq(a, b, 0, total=1).x, best, rtol=1e-9, atol=1e-40)


def test_the_shortest_solution_keeps_the_total_when_small_columns_are_near_their_bounds():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        a = rng.normal(size=(80, 89)) * 10.0 ** rng.integers(-4, 5, 89)
        lower = rng.normal(size=89)
        upper = lower + rng.random(89)
        x = np.clip(rng.normal(size=89), lower, upper)
        b = a @ x + 1e-3 * rng.normal(size=80)
        fit = bounded_lstsq(a, b, lower, upper, ridge=1e-6, total=x.sum(), min_norm=True)
        assert fit.converged
        assert abs(fit.x.sum() - x.sum()) <= 1e-14 * np.abs(fit.x).sum()
        assert np.all((lower <= fit.x) & (fit.x <= upper))


def test_projection_on_the_simplex():
    v = np.random.default_rng(0).normal(size=300) / 10
    descending = np.sort(v)[::-1]
    shift = np.max((descending.cumsum() - 1) / np.arange(1, 301))
    fit = bounded_lstsq(np.eye(300), v, 0, total=1)
    assert_allclose(fit.x, np.maximum(v - shift, 0), atol=1e-15)
    assert fit.multiplier == pytest.approx(shift)


@pytest.mark.parametrize("min_norm", [False, True])
@pytest.mark.parametrize("shape", [(40, 5), (6, 5), (5, 14), (90, 30)])
def test_each_side_gets_its_own_fit(shape, min_norm):
    rng = np.random.default_rng(0)
    a = rng.random(shape)
    b = a @ rng.dirichlet(np.full(shape[1], 0.2), 150).T + 0.1 * rng.normal(size=(shape[0], 150))
    fit = bounded_lstsq(a, b, 0, 0.6, total=1, min_norm=min_norm, x0=rng.random((shape[1], 150)))
    assert fit.converged.all()
    assert_allclose(fit.x.sum(axis=0), 1, rtol=1e-14)
    for j in range(150):
        x, rnorm, dual, multiplier = (v.T[j] for v in (fit.x, fit.rnorm, fit.dual, fit.multiplier))
        assert_optimal(a, b[:, j], 0, 0.6, x, rnorm, dual, multiplier=multiplier)


def test_solutions_at_a_corner_of_the_box():
    for b in itertools.product([-5.0, 0, 1, 7], repeat=4):
        for total in range(5):
            fit = bounded_lstsq(np.eye(4), b, 0, 1, total=total)
            assert_meets_total(np.eye(4), np.array(b), 0, 1, fit)


def test_a_total_within_rounding_of_its_range():
    assert_array_equal(bounded_lstsq(np.eye(3), [1, 2, 3], 0.1, total=0.3).x, 0.1)
    assert_array_equal(bounded_lstsq(np.eye(6), np.arange(6), upper=1 / 6, total=1).x, 1 / 6)


def test_columns_that_are_equal_but_for_rounding_give_no_huge_x():
    rng = np.random.default_rng(0)
    a = rng.normal(size=(60, 2)) @ np.array([[1, 1, 1, 0.3], [0, 0, 1e-5, 0.7]])
    a[:, 1] = a[:, 0] / 3 * 3 + 1e-16 * rng.normal(size=60)
    for b in rng.normal(size=(60, 1)), rng.normal(size=(60, 12)):
        assert norms(bounded_lstsq(a, b, total=1).x).max() < 1e7


@pytest.mark.parametrize("total", [-0.5, 6.5, np.nan, np.inf])
def test_a_total_out_of_reach_is_refused_with_the_range(total):
    with pytest.raises(ValueError, match=r"total.*from 0\.0 to 6\.0"):
        bounded_lstsq(np.eye(3), np.ones(3), 0, [1, 2, 3], total=total)
