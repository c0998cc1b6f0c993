"""Rank limits, clusters and the tests of sandwiches, against R, pyfixest and NumPy."""

import csv
import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
from quantile.oracle import check_loss, highs_fit, with_ones
from quantile.test_limits import both_inputs, line
from quantile.test_options import hall_sheather
from scipy import stats
from support import ROOT, engel

from pynagreg import FitWarning, formula, quantile_regression

DATA = ROOT / "tests" / "data"
INCOME, FOOD = engel()
COUNTRIES = pd.read_csv(ROOT / "examples" / "data" / "gapminder.csv")
WEALTH = np.column_stack([np.log(COUNTRIES.income), COUNTRIES.year - 2007])
LIFE = COUNTRIES.life.to_numpy()


def numbers(text):
    return np.array(text.split(), dtype=float)


def from_r(what):
    """Parametrise over R's results of one kind; see quantreg_inference.R."""
    with open(DATA / "quantreg_inference.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["what"] == what]
    cases = [(row["data"], numbers(row["tau"]), numbers(row["values"])) for row in rows]
    names = [f"{row['data']} {row['tau']}" for row in rows]
    return pytest.mark.parametrize(("data", "tau", "expected"), cases, ids=names)


def load(name):
    if name == "engel":
        return INCOME, FOOD
    table = np.loadtxt(DATA / f"{name}.csv", delimiter=",", skiprows=1)
    return table[:, 1:], table[:, 0]


@pytest.mark.filterwarnings("ignore:.*rank test to reject")
@from_r("rank")
def test_rank_limits_are_those_of_r(data, tau, expected):
    fit = quantile_regression(*load(data), tau[0], interval="rank")
    expected = np.where(abs(expected) > 1e300, np.sign(expected) * np.inf, expected)
    np.testing.assert_allclose([*fit.lower, *fit.upper], expected, rtol=1e-7)
    assert fit.stderr is fit.cov is fit.p_values is None


def test_rank_limits_follow_units_and_say_when_they_are_infinite():
    fit = quantile_regression(INCOME, FOOD, [0.3, 0.6], interval="rank")
    scaled = quantile_regression(1e-6 * INCOME, 1e3 * FOOD + 1e9, [0.3, 0.6], interval="rank")
    np.testing.assert_allclose(scaled.upper[1], 1e9 * fit.upper[1], rtol=1e-7)
    assert "rank score test" in fit.summary() and "Std. error" not in fit.summary()
    with pytest.warns(FitWarning, match="a limit of .* is infinite"):
        quantile_regression(*load("stackloss"), 0.1, interval="rank")


def test_rank_limits_of_a_median_are_order_statistics():
    fit = quantile_regression(np.empty((101, 0)), np.arange(101.0), interval="rank")
    reach = stats.t.ppf(0.975, 100) * np.sqrt(101) / 2
    np.testing.assert_allclose([fit.lower[0], fit.upper[0]], [50.5 - reach, 49.5 + reach])


def test_rank_limits_cover_with_sampling_weights():
    covered = 0
    for seed in range(150):
        x, y, rng = line(150, seed)
        fit = quantile_regression(x, y, weights=rng.integers(1, 30, 150), interval="rank")
        covered += fit.lower[1] < 1 < fit.upper[1]
    assert covered / 150 > 0.9


@pytest.mark.filterwarnings("ignore:.*restrictions are too many")
@from_r("equal_slopes")
def test_equal_slopes_is_that_of_r(data, tau, expected):
    test = quantile_regression(*load(data), tau[::-1], interval="hks").equal_slopes()
    np.testing.assert_allclose([*test.df, test.statistic, test.p_value], expected, rtol=2e-4)


@pytest.mark.filterwarnings("ignore:.*restrictions are too many")
@from_r("wald")
def test_wald_is_that_of_r(data, tau, expected):
    x, y = load(data)
    test = quantile_regression(x, y, tau[0], interval="hks").wald(range(1, x.shape[1]))
    np.testing.assert_allclose([*test.df, test.statistic, test.p_value], expected, rtol=2e-4)


def test_a_sandwich_warns_of_too_many_restrictions():
    fit = quantile_regression(INCOME, FOOD, np.arange(2, 9) / 10, interval="hks")
    with pytest.warns(FitWarning, match=r"6 restrictions are too many.*'hks'.*interval='auto'"):
        fit.equal_slopes()


@pytest.mark.parametrize("interval", ["iid", "kernel", "hks", "bootstrap", "score", "auto"])
def test_wald_of_one_term_is_its_t_test(interval):
    seed = 0 if interval == "bootstrap" else None
    fit = quantile_regression(WEALTH[:, 1], LIFE - 68, [0.3, 0.7], interval=interval, seed=seed)
    test = fit.wald("(Intercept)")
    np.testing.assert_allclose(test.statistic, (fit.coef[0] / fit.stderr[0]) ** 2)
    np.testing.assert_allclose(test.p_value, fit.p_values[0])
    if fit.draws is None:  # Or else a limit may be a percentile.
        t = (fit.upper[0] - fit.coef[0]) / fit.stderr[0]
        np.testing.assert_allclose(2 * stats.t.sf(t, test.df[1]), 0.05)


def test_wald_keeps_its_digits_on_a_raw_polynomial():
    x, y, _ = line(500)
    tests = [
        quantile_regression(np.vander(t, 4)[:, :3], y, interval="hks").wald([0, 1, 2]).statistic
        for t in (x, x + 2000)
    ]
    assert tests[1] == pytest.approx(tests[0], rel=1e-3)


def test_a_factor_or_a_term_is_tested_whole():
    table = COUNTRIES[["continent", "year"]]
    by_column = quantile_regression(table, LIFE, interval="kernel")
    by_formula = formula.quantile_regression(
        "life ~ C(continent) + year", COUNTRIES, interval="kernel"
    )
    expected = by_column.wald([0, 1, 2, 3])
    assert by_column.wald("continent") == expected
    assert by_formula.wald("C(continent)").statistic == pytest.approx(expected.statistic)


def test_the_bootstrap_tests_slopes_from_its_shared_resamples():
    fit = quantile_regression(INCOME, FOOD, [0.25, 0.75], interval="bootstrap", n_boot=999, seed=0)
    rng, design = np.random.default_rng(0), with_ones(INCOME)
    gaps = []
    for _ in range(999):
        rows = rng.integers(0, 235, 235)
        coef = quantile_regression(design[rows, 1], FOOD[rows], fit.tau, interval=None).coef
        gaps.append(coef[1, 1] - coef[1, 0])
    expected = np.diff(fit.coef[1])[0] ** 2 / np.var(gaps)
    assert fit.equal_slopes().statistic == pytest.approx(expected, rel=0.2)


def clustered_roots(design, y, tau, labels, weights, interval):
    """Each cluster's influence on the coefficients."""
    n, p = design.shape
    h = hall_sheather(n, tau)
    r = weights * (y - design @ highs_fit(design, y, tau, weights))
    r[abs(r) < 1e-9] = 0
    x = weights[:, None] * design
    if interval == "kernel":
        width = stats.median_abs_deviation(r) * np.diff(stats.norm.ppf([tau - h, tau + h]))
        density = (abs(r) <= width) / (2 * width)
    else:
        rise = x @ np.subtract(*(highs_fit(design, y, t, weights) for t in (tau + h, tau - h)))
        density = np.divide(2 * h, rise, out=np.zeros(n), where=rise > 1e-9)
    scores = pd.DataFrame(x * ((tau - (r < 0)) * (r != 0))[:, None]).groupby(labels).sum().values
    factor = len(scores) / (len(scores) - 1) * (n - 1) / (n - p)
    return np.sqrt(factor) * scores @ np.linalg.inv(x.T @ (density[:, None] * x))


@pytest.mark.parametrize("interval", ["kernel", "hks"])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_cluster_sandwich_and_its_tests(interval, is_weighted):
    rng = np.random.default_rng(0)
    order = rng.permutation(852)
    x, y, labels = WEALTH[order], LIFE[order], COUNTRIES.country.to_numpy()[order]
    weights = rng.uniform(1, 5, 852) * (labels != "Chad") if is_weighted else np.ones(852)
    options = {"weights": weights if is_weighted else None, "interval": interval}
    fit = quantile_regression(x, y, [0.3, 0.7], cluster=labels, **options)
    used = weights > 0
    rows = with_ones(x)[used], y[used]
    low, high = (clustered_roots(*rows, t, labels[used], weights[used], interval) for t in fit.tau)
    np.testing.assert_allclose(fit.cov[..., 1], high.T @ high, rtol=1e-5)
    assert fit.n_clusters == len(low) and f"{len(low)} clusters" in fit.summary()
    np.testing.assert_allclose(fit.upper - fit.coef, stats.t.ppf(0.975, len(low) - 1) * fit.stderr)
    gap, root = np.diff(fit.coef[1:])[:, 0], (high - low)[:, 1:]
    test = fit.equal_slopes()
    assert test.statistic == pytest.approx(gap @ np.linalg.solve(root.T @ root, gap) / 2, rel=1e-5)
    assert test.df == (2, len(low) - 1)


@pytest.mark.parametrize("row", list(pd.read_csv(DATA / "pyfixest_errors.csv").itertuples()))
def test_clustered_errors_are_near_those_of_pyfixest(row):
    fit = quantile_regression(WEALTH, LIFE, row.tau, cluster=COUNTRIES.country, interval="kernel")
    np.testing.assert_allclose(fit.coef, numbers(row.coef), rtol=1e-4)
    # It gives the rows on the fit a score, and has no factor for the number of clusters.
    np.testing.assert_allclose(fit.stderr, numbers(row.errors), rtol=0.03)


@from_r("boot.rq")
def test_the_cluster_bootstrap_is_near_that_of_r(data, tau, expected):
    options = {"cluster": COUNTRIES.country, "interval": "bootstrap", "n_boot": 500, "seed": 0}
    fit = quantile_regression(WEALTH, LIFE, tau[0], **options)
    np.testing.assert_allclose(fit.stderr, expected, rtol=0.15)


def test_the_bootstrap_draws_copies_of_a_row_together():
    options = {"interval": "bootstrap", "n_boot": 30, "seed": 0}
    rows = np.arange(235).repeat(3)
    copied = quantile_regression(INCOME[rows], FOOD[rows], 0.3, cluster=7 * rows - 90, **options)
    np.testing.assert_allclose(copied.cov, quantile_regression(INCOME, FOOD, 0.3, **options).cov)


def test_few_clusters_and_lone_rows_get_warnings():
    with pytest.warns(FitWarning, match="only 5 clusters"):
        quantile_regression(WEALTH, LIFE, cluster=COUNTRIES.continent, interval="hks")
    with pytest.warns(FitWarning, match=r"limits of \['x1'\] cannot be trusted"):
        quantile_regression(np.c_[INCOME, INCOME[0] == INCOME], FOOD, interval="bootstrap", seed=0)


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"cluster": np.arange(235) // 4}, "'iid' takes the rows as independent.*'auto'"),
        ({"cluster": np.arange(235) // 4, "interval": "rank"}, "'rank' takes the rows"),
        ({"cluster": np.ones(235), "interval": "hks"}, "cluster has at least 2 labels"),
        ({"cluster": np.arange(9), "interval": "hks"}, "cluster has 9"),
    ],
)
def test_bad_clusters(options, text):
    with pytest.raises(ValueError, match=text):
        quantile_regression(INCOME, FOOD, **options)


def test_tests_say_what_they_lack():
    for interval in None, "rank":
        fit = quantile_regression(INCOME, FOOD, [0.3, 0.6], interval=interval)
        with pytest.raises(ValueError, match=r"wald needs a covariance.*interval='auto'"):
            fit.wald(0)
        with pytest.raises(ValueError, match="equal_slopes needs a covariance"):
            fit.equal_slopes()
        with pytest.raises(ValueError, match=r"limits=True\) needs a covariance"):
            fit.predict([1], limits=True)
    fit = quantile_regression({"income": INCOME}, FOOD)
    with pytest.raises(ValueError, match="at least two"):
        fit.equal_slopes()
    with pytest.raises(ValueError, match=r"terms has 'age'.*use 'income'"):
        fit.wald("age")
    grid, labels = np.linspace(0.2, 0.8, 17), np.arange(852) % 30
    few = quantile_regression(WEALTH, LIFE, grid, interval="hks", cluster=labels)
    with pytest.raises(ValueError, match=r"32 restrictions is singular.*more clusters"):
        few.equal_slopes()


def test_the_default_summary_points_to_auto():
    assert "interval='auto'" in quantile_regression(INCOME, FOOD).summary()


@both_inputs
def test_pseudo_r_squared(fit):
    # From statsmodels 0.15: QuantReg(FOOD, with_ones(INCOME)).fit(tau).prsquared
    result = fit(INCOME, FOOD, [0.25, 0.5, 0.9], interval=None)
    np.testing.assert_allclose(result.pseudo_r_squared, [0.554043, 0.620556, 0.764732], atol=1e-4)
    weights, y = np.resize([0.0, 1, 4], 235), FOOD.copy()
    weighted = fit(INCOME, y, 0.3, weights=weights)
    constant = min(check_loss(weights * (FOOD - value), 0.3) for value in FOOD)
    if fit is quantile_regression:
        y[:] = 0
    assert weighted.pseudo_r_squared == pytest.approx(1 - weighted.objective / constant)
    assert pickle.loads(pickle.dumps(weighted)).pseudo_r_squared == weighted.pseudo_r_squared


def test_pseudo_r_squared_leaves_out_the_penalty():
    fit = quantile_regression(WEALTH, LIFE, 0.3, l1=[150, 0], interval=None)
    constant = check_loss(LIFE - np.quantile(LIFE, 0.3, method="inverted_cdf"), 0.3)
    assert fit.coef[1] > 0 and "includes the L1 penalty" in fit.summary()
    assert fit.pseudo_r_squared == pytest.approx(1 - check_loss(fit.residuals, 0.3) / constant)


@both_inputs
def test_limits_of_predictions(fit):
    result = fit(WEALTH, LIFE, [0.2, 0.6], interval="hks", level=0.9)
    design = with_ones(WEALTH)
    spread = np.sqrt(np.einsum("ij,jkt,ik->it", design, result.cov, design))
    half = stats.t.ppf(0.95, 849) * spread
    fitted, lower, upper = result.predict(WEALTH, limits=True)
    np.testing.assert_allclose([fitted - lower, upper - fitted], [half, half], rtol=1e-8)


def test_limits_of_predictions_keep_their_digits_far_from_the_origin():
    x, y, _ = line(300)
    near, far = (quantile_regression(t, y).predict(t, limits=True).upper for t in (x, x + 1e9))
    np.testing.assert_allclose(far, near, atol=1e-5)


@both_inputs
def test_crossings_are_counted_and_sorted_away(fit):
    tau = [0.55, 0.45, 0.5, 0.52]
    result = fit(WEALTH[::5], LIFE[::5], tau, interval=None)
    fitted = result.predict(WEALTH[::5])[:, np.argsort(tau)]
    crossings = (np.diff(fitted) < -1e-9).any(axis=1).sum()
    assert crossings > 1 and f"cross at {crossings} rows" in result.summary()
    monotone = result.predict(WEALTH[::5], monotone=True)
    np.testing.assert_array_equal(monotone[:, np.argsort(tau)], np.sort(fitted))


def test_to_frame():
    fit = quantile_regression({"income": INCOME}, FOOD, [0.9, 0.1])
    frame = fit.to_frame()
    assert list(frame) == ["term", "tau", "estimate", "stderr", "t", "p_value", "lower", "upper"]
    row = frame.set_index(["term", "tau"]).loc["(Intercept)", 0.1]
    assert (row.estimate, row.lower) == (fit.coef[0, 1], fit.lower[0, 1])
    assert row.p_value == pytest.approx(2 * stats.t.sf(row.estimate / row.stderr, 233))


@both_inputs
def test_plots_show_least_squares(fit):
    weights = np.resize([1.0, 0, 6], 852)
    result = fit(WEALTH, LIFE, [0.3, 0.6], weights=weights)
    root = np.sqrt(weights)
    expected = np.linalg.lstsq(root[:, None] * with_ones(WEALTH), root * LIFE)[0]
    panels = result.plot(terms=["x1", "(Intercept)"]).axes
    drawn = [
        v.get_ydata()[0] for ax in panels for v in ax.lines if v.get_label() == "least squares"
    ]
    np.testing.assert_allclose(drawn, expected[[2, 0]], rtol=1e-9)


def test_results_of_the_first_release_test_what_they_can():
    stored = pickle.loads((ROOT / "tests" / "scripts" / "results_format_1.pickle").read_bytes())
    old = next(v for v in stored if np.ndim(getattr(v, "tau", 0)) and v.cov is not None)
    np.testing.assert_allclose(old.wald(0).p_value, old.p_values[1])
    rows = np.ones((1, len(old.coef) - 1))
    fitted, _, upper = old.predict(rows, limits=True)
    half = stats.t.ppf((1 + old.level) / 2, old.df) * np.sqrt(old.cov.sum(axis=(0, 1)))
    np.testing.assert_allclose((upper - fitted)[0], half)
    np.testing.assert_allclose(old.contrast({0: 2}).stderr, 2 * old.stderr[1])
    assert old.draws is None
    total = partial(old.contrast, {0: 1}, dict.fromkeys(old.tau, 1))
    for across in total, partial(old.plot, joint=True):
        with pytest.raises(ValueError, match="fit it again"):
            across()
    assert len(old.to_frame()) == old.coef.size and "cross at" in old.summary() and old.plot()
    with pytest.raises(ValueError, match="fit it again"):
        old.equal_slopes()
    with pytest.raises(ValueError, match="fit it again"):
        _ = old.pseudo_r_squared
