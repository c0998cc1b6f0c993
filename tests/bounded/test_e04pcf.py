import numpy as np
import pytest
from bounded.oracle import NNLS_IS_LAWSON_AND_HANSONS, assert_optimal, norms, shortest_minimiser
from bounded.problems import make_problem
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import nnls
from support import PUBLISHED

import pynagreg._nag.bounded
from pynagreg import NagError, NagWarning, e04pcf

EXAMPLE = {key: PUBLISHED["e04pcf"]["input"][key] for key in ("itype", "a", "b", "bl", "bu")}
DEPENDENT = -999.0
KINDS = ["plain", "correlated", "low_rank", "repeated", "zeros_and_ones"]


def printed(values):
    return [f"{value:.4f}" for value in np.atleast_1d(values)]


@pytest.mark.parametrize("itype", [0, 1])
def test_published_example(itype):
    fit = e04pcf(**{**EXAMPLE, "itype": itype})
    for name in ("x", "w", "rnorm"):
        assert printed(getattr(fit, name)) == printed(PUBLISHED["e04pcf"]["output"][name])
    assert (fit.nfree, fit.ifail) == (2, 0)
    assert (set(fit.indx[:2]), set(fit.indx[2:])) == ({1, 4}, {2, 3})


@pytest.mark.parametrize("itype", [0, 1])
@pytest.mark.parametrize("kind", KINDS)
def test_optimality_and_the_three_runs(kind, itype):
    for seed in range(60):
        a, b, bl, bu = make_problem(kind, seed, largest=12 if seed % 6 else 70)
        fit = e04pcf(itype, a, b, bl, bu)
        assert itype == 1 or DEPENDENT not in fit.w
        assert_optimal(a, b, bl, bu, fit.x, fit.rnorm, np.where(fit.w == DEPENDENT, 0, fit.w))
        assert sorted(fit.indx) == list(range(1, len(bl) + 1))
        run = np.select([bl == bu, (fit.x == bl) | (fit.x == bu)], [3, 2], 1)
        assert np.all(np.diff(run[fit.indx - 1]) >= 0)
        assert fit.nfree == np.sum(run == 1)


@pytest.mark.parametrize("shape", [(1, 1), (9, 4), (5, 5), (6, 5), (4, 9), (2500, 7), (150, 130)])
@pytest.mark.parametrize("kind", KINDS)
def test_itype_1_returns_qa_and_qb(kind, shape):
    for seed in range(4):
        a, b, bl, bu = make_problem(kind, seed, shape)
        fit = e04pcf(1, a, b, bl, bu)
        before, after = np.column_stack([a, b]), np.column_stack([fit.a, fit.b])
        error = np.abs(after.T @ after - before.T @ before)
        assert np.all(error <= 1e-13 * np.outer(norms(before), norms(before)))
        assert not np.tril(fit.a[:, fit.indx[: fit.nfree] - 1], -1).any()


@pytest.mark.parametrize("itype", [0, 1])
def test_the_callers_arrays_are_left_alone(itype):
    a, b, bl, bu = make_problem("plain", 0, (8, 3))
    given = np.asfortranarray(a), b.copy()
    fit = e04pcf(itype, *given, bl, bu)
    for original, passed, returned in zip((a, b), given, (fit.a, fit.b), strict=True):
        assert_array_equal(passed, original)
        assert not np.shares_memory(passed, returned)
        assert np.array_equal(returned, original) == (itype == 0)


@pytest.mark.parametrize("order", "CF")
def test_a_matrix_that_is_copied_in_several_tiles(order):
    m, n = 270_001, 53
    a = np.arange(m * n, dtype=float).reshape((m, n), order=order)
    assert np.array_equal(e04pcf(0, a, np.ones(m), np.zeros(n), np.zeros(n)).a, a)


@pytest.mark.parametrize("kind", KINDS)
def test_itype_0_gives_the_shortest_solution(kind):
    for seed in range(25):
        problem = make_problem(kind, seed)
        assert_allclose(e04pcf(0, *problem).x, shortest_minimiser(*problem)[0], atol=1e-9)


def test_a_dependent_column_is_marked_only_by_itype_1():
    problem = [[1, 1], [1, 1], [0, 0]], [1, 3, 1], [-9, -9], [9, 9]
    basic, shortest = e04pcf(1, *problem), e04pcf(0, *problem)
    assert_allclose(sorted(basic.x), [0, 2])
    assert_array_equal(basic.w, np.where(basic.x == 0, DEPENDENT, 0))
    assert_allclose(shortest.x, [1, 1])
    assert_array_equal(shortest.w, 0)


@pytest.mark.parametrize(
    ("distance", "tol", "is_used"),
    [(1e-3, 0, True), (1e-3, 1e-2, False), (1e-7, 0, True), (1e-9, 0, False), (1e-9, 1e-12, False)],
)
def test_tol_sets_the_rank_but_not_below_its_floor(distance, tol, is_used):
    fit = e04pcf(1, [[1, 1], [0, distance]], [1, 1], [-np.inf] * 2, [np.inf] * 2, tol)
    assert fit.rnorm == pytest.approx(0 if is_used else 1, abs=2e-3)
    assert (DEPENDENT in fit.w) != is_used


@pytest.mark.parametrize("bound", [np.inf, np.finfo(float).max, 1e20])
@pytest.mark.parametrize("itype", [0, 1])
def test_any_huge_bound_means_none(itype, bound):
    a, b, _, _ = make_problem("plain", 1, (9, 4))
    fit = e04pcf(itype, a * 1e5, b, [-bound] * 4, [bound] * 4)
    assert_allclose(fit.x * 1e5, np.linalg.lstsq(a, b)[0], atol=1e-12)


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (0, 0)])
def test_quick_return(shape):
    fit = e04pcf(1, np.empty(shape), np.ones(shape[0]), np.ones(shape[1]), np.ones(shape[1]))
    assert (fit.ifail, fit.a.shape, fit.rnorm, fit.nfree) == (0, shape, 0, 0)
    assert_array_equal(fit.b, np.ones(shape[0]))
    assert_array_equal(fit.x, np.zeros(shape[1]))


def exit_of(arguments, ifail, code, name, text):
    """Make the call, check how it reports `code`, and return its result if there is one."""
    if ifail == 1:
        result = e04pcf(**arguments, ifail=1)
    elif ifail == 0:
        with pytest.raises(NagError) as raised:
            e04pcf(**arguments)
        report, result = raised.value, raised.value.result
    else:
        with pytest.warns(NagWarning) as caught:
            result = e04pcf(**arguments, ifail=-1)
        report = caught[0].message
    assert ifail == 1 or ((report.ifail, report.code) == (code, name) and text in str(report))
    assert ifail == 0 or result.ifail == code
    return result


@pytest.mark.parametrize("ifail", [0, -1, 1])
@pytest.mark.parametrize(
    ("change", "name", "text"),
    [
        ({"itype": 2}, "NE_BAD_PARAM", "itype = 2.\nConstraint: itype = 0 or 1."),
        ({"bl": [1, 1, 6, 1]}, "NE_REAL_2", "bl(3) = 6.0.\nConstraint: bl <= bu, which is 5.0."),
        ({"bl": [1, np.nan, 1, 1]}, "NE_REAL_2", "bl(2) = NaN"),
        ({"bu": [5, 5, 5, np.nan]}, "NE_REAL_2", "bu(4) = NaN"),
        ({"bl": [np.inf] * 4, "bu": [np.inf] * 4}, "NE_REAL_2", "bl(1) = Infinity"),
        ({"bl": [-np.inf] * 4, "bu": [-np.inf] * 4}, "NE_REAL_2", "bu(1) = -Infinity"),
        ({"tol": np.nan}, "NE_REAL", "tol = NaN"),
        ({"b": [1, 2, 3, 4, np.inf, 6]}, "NE_REAL_ARRAY", "b(5) = Infinity"),
        ({"a": np.where(np.eye(6, 4, -2), np.nan, 1)}, "NE_REAL_ARRAY", "a(3,1) = NaN"),
    ],
)
def test_ifail_1(change, name, text, ifail):
    result = exit_of({**EXAMPLE, **change}, ifail, 1, name, text)
    assert result is None or result.x is None


@pytest.mark.parametrize("ifail", [0, -1, 1])
def test_ifail_2_comes_with_the_best_point_so_far(ifail, monkeypatch):
    a, b, bl, bu = np.diag([1.0, 2, 3, 4]), np.ones(4), np.zeros(4), np.ones(4) * 9
    monkeypatch.setattr(pynagreg._nag.bounded, "_MAX_ITERATIONS", 2)
    arguments = {"itype": 1, "a": a, "b": b, "bl": bl, "bu": bu}
    fit = exit_of(arguments, ifail, 2, "NE_CONVERGENCE", "did not converge")
    assert fit.rnorm == pytest.approx(np.sqrt(2))
    assert_allclose(fit.w, a.T @ (b - a @ fit.x), atol=1e-15)


@pytest.mark.parametrize("argument", ["b", "bl", "bu"])
def test_wrong_lengths_are_refused(argument):
    with pytest.raises(ValueError, match=f"{argument} has 3 elements"):
        e04pcf(**{**EXAMPLE, argument: [1, 2, 3]})


@pytest.mark.skipif(not NNLS_IS_LAWSON_AND_HANSONS, reason="SciPy's nnls uses another method")
@pytest.mark.parametrize("kind", ["wide", "wide and positive", "repeated", "mixtures"])
def test_itype_1_gives_lawson_and_hansons_minimiser(kind):
    for seed in range(75):
        rng = np.random.default_rng(seed)
        m = rng.integers(3, 40 if seed % 15 else 150)
        a = rng.normal(size=(m, m * rng.integers(2, 7)))
        if kind == "wide and positive":
            a = np.abs(a)
        elif kind == "repeated":
            a = a[:, rng.integers(0, m // 2 + 1, m - 1)]
        elif kind == "mixtures":
            a = a[:, : m // 2] @ rng.random((m // 2, m))
        n = a.shape[1]
        if kind != "repeated":
            a *= 10 ** rng.uniform(-1, 1, n)
        b = a @ rng.random(n)
        fit = e04pcf(1, a, b, np.zeros(n), np.full(n, np.inf))
        assert_allclose(fit.x, nnls(a, b, maxiter=100 * n)[0], atol=1e-7)
