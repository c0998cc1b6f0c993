import numpy as np
import pytest
from numpy.testing import assert_allclose
from stepwise.oracle import exact_coefficients, exact_search, nag_fit, problem, refit_search
from support import hard_cases

from pynagreg import stepwise


def moves(fit):
    return [step[:2] for step in fit.steps]


def fitted(fit):
    return fit.coef[[0, *(j + 1 for j in fit.selected)]]


@pytest.mark.parametrize("case", hard_cases("stepwise").values())
def test_stored_cases(case):
    fit = stepwise(case["x"], case["y"], f_in=case["fin"], f_out=case["fout"])
    assert list(fit.selected) == case["selected"]
    assert_allclose(fit.coef, case["coef"], rtol=1e-14)


@pytest.mark.parametrize("seed", range(20))
def test_units_never_matter(seed):
    m = 130 if seed % 4 == 0 else 8
    x, y = problem(seed, 200, m)
    rng = np.random.default_rng(seed)
    weights = rng.uniform(0.5, 2, 200)
    units, unit = 10.0 ** rng.choice([-150, -100, 0, 100, 150], m), 10.0 ** rng.choice([-100, 100])
    heft = 10.0 ** rng.choice([-100, 0, 100])
    plain = stepwise(x, y, weights=weights)
    fit = stepwise(x * units, y * unit, weights=weights * heft)
    assert moves(fit) == moves(plain)
    back = np.r_[1, units] / unit
    assert_allclose([fit.coef * back, fit.stderr * back], [plain.coef, plain.stderr], rtol=1e-10)
    assert_allclose([fit.rms / unit / heft / unit, fit.r_squared], [plain.rms, plain.r_squared])
    nag, _ = nag_fit(x * units, y * unit, wt=weights)
    assert_allclose(nag.b * back, plain.coef, rtol=1e-10)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("shift", [1e9, 1e12])
def test_shifts_change_only_the_intercept(seed, shift):
    x, y = (np.round(values * 1024) / 1024 for values in problem(seed))
    plain, fit = stepwise(x, y), stepwise(x + shift, y - shift)
    assert moves(fit) == moves(plain)
    assert_allclose([fit.coef[1:], fit.stderr[1:]], [plain.coef[1:], plain.stderr[1:]], rtol=1e-12)
    assert_allclose(fit.coef[0], plain.coef[0] - shift * (1 + plain.coef[1:].sum()), rtol=1e-12)


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize("tol", [1e-6, 1e-300])
def test_the_first_of_two_copies_is_chosen(seed, tol):
    x, y = problem(seed)
    copies = np.column_stack([x, x, -3.7 * x + 1.3])
    assert moves(stepwise(copies, y, tol=tol)) == moves(stepwise(x, y))
    assert not nag_fit(copies, y, tau=tol)[0].isx[8:].any()


@pytest.mark.parametrize("seed", range(10))
def test_the_dummy_trap(seed):
    groups = np.arange(60) % 4
    y = 5.0 * groups**2 + np.random.default_rng(seed).normal(size=60)
    x = np.eye(4)[groups]
    fit = stepwise(x, y)
    assert fit.selected == (0, 2, 3)
    assert_allclose(fit.predict(np.eye(4)), y.reshape(-1, 4).mean(axis=0))


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.parametrize("criterion", ["f", "aic"])
def test_a_perfect_fit_keeps_only_the_true_columns(seed, criterion):
    x, _ = problem(seed, *[(60, 8), (80, 130), (5000, 20)][seed % 3])
    # A decoy, which enters first. With few rows, it can lead a correct search astray for good.
    if len(x) > x.shape[1]:
        x[:, 3] = x[:, 1] + x[:, 2] + x[:, 4] + 0.3 * x[:, 3]
    x += 1e6 * (seed % 2)
    y = 0.1 + x[:, [1, 2, 4]] @ [1.1, 0.9, 1.3]
    fit = stepwise(x, y, criterion=criterion)
    assert (fit.selected, fit.r_squared) == ((1, 2, 4), pytest.approx(1, abs=1e-15))
    assert_allclose(fit.coef[[2, 3, 5]], [1.1, 0.9, 1.3], rtol=1e-9)
    assert np.isfinite([*fit.stderr, *(step.statistic for step in fit.steps)]).all()
    nag, _ = nag_fit(x, y, ifail=1)
    assert (np.flatnonzero(nag.isx).tolist(), nag.ifail) == ([1, 2, 4], 3)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("dominance", [1e5, 1e8, 1e11])
def test_the_search_goes_on_where_cross_products_have_no_digits_left(seed, dominance):
    x, y = problem(seed)
    y = y + dominance * x[:, 7]
    fit = stepwise(x, y)
    assert fit.selected == refit_search(x, y)[0]
    assert_allclose(fitted(fit), exact_coefficients(x, y, fit.selected), atol=1e-15 * dominance)


def hard_problem(kinds, seed):
    rng = np.random.default_rng(seed)
    n, m = (7, 10) if "wide" in kinds else (20, 6)
    x, y = problem(seed, n, m)
    weights = np.ones(n)
    if "parallel" in kinds:
        x = rng.normal(size=(n, 1)) + x * 10 ** rng.uniform(-3.5, -2)
    if "powers" in kinds:
        x = rng.uniform(1, 2, size=(n, 1)) ** np.arange(1, m + 1)
    if "leverage" in kinds:
        x[0] *= 1e3
    if "quiet" in kinds:
        y = x[:, :3] @ 10 ** rng.uniform(-2, 2, 3) + 1e-8 * rng.normal(size=n)
    if "outlier" in kinds:
        y[3] = 1e15
    if "weights" in kinds:
        weights = 10 ** rng.uniform(-8, 8, n) * (np.arange(n) != 2)
    if "shifts" in kinds:
        x = (x + 1e9 * rng.integers(2, size=m)) * 10.0 ** rng.choice([-100, 100], m)
    return x, y, weights


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "kinds",
    [
        *("wide", "parallel", "powers", "leverage", "quiet", "outlier", "weights"),
        *("wide shifts", "parallel quiet", "powers quiet", "parallel shifts", "weights shifts"),
    ],
)
def test_against_exact_arithmetic(kinds, seed):
    x, y, weights = hard_problem(kinds, seed)
    path, coef = exact_search(x, y, weights)
    fit = stepwise(x, y, weights=weights)
    assert [step.column for step in fit.steps] == path
    terms = coef[1:] * x.std(axis=0)
    assert_allclose(fit.coef[1:] * x.std(axis=0), terms, rtol=0, atol=1e-11 * abs(terms).max())
    assert_allclose(fit.coef[0], coef[0], atol=1e-11 * abs(coef[1:] * x).max())


@pytest.mark.parametrize(("degree", "tol"), [(2, 1e-6), (3, 1e-13)])
def test_refinement_on_powers_of_the_year(degree, tol):
    years = np.arange(1980.0, 2021)
    x = years[:, None] ** np.arange(1, degree + 1)
    y = np.polyval([0.01, 0.3, 2, 5], years - 2000) + np.random.default_rng(0).normal(size=41)
    fit = stepwise(x, y, include=range(degree), tol=tol)
    # The normal equations alone would leave errors of about 1e-16 / tol.
    assert_allclose(fit.coef, exact_coefficients(x, y, range(degree)), rtol=1e-15 / np.sqrt(tol))


@pytest.mark.parametrize("seed", range(30))
def test_a_threshold_equal_to_a_ratio_does_not_cycle(seed):
    x, y = problem(seed, 30)
    for step in stepwise(x, y, f_in=0.5).steps:
        for f_in in step.statistic * (1 + np.array([-2e-16, 0, 2e-16])):
            assert len(stepwise(x, y, f_in=f_in).steps) < 16
