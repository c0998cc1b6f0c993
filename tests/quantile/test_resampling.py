"""The limits of "auto" and "score": their formulas, their coverage, and what they warn of."""

import numpy as np
import pandas as pd
import pytest
from quantile.oracle import with_ones
from quantile.test_inference import COUNTRIES, FOOD, INCOME, LIFE, WEALTH
from quantile.test_limits import both_inputs, in_chunks, line
from quantile.test_options import hall_sheather
from scipy import sparse, stats

from pynagreg import FitWarning, formula, quantile_regression

both_resamplers = pytest.mark.parametrize("interval", ["auto", "score"])
quiet = pytest.mark.filterwarnings("ignore::pynagreg.FitWarning")


def coverage(draw, trials, slope=0, **options):
    """`draw` takes a generator, and gives x and y."""
    fits = (
        quantile_regression(*draw(np.random.default_rng(trial)), seed=trial, **options)
        for trial in range(trials)
    )
    return np.mean([fit.lower[1] <= slope <= fit.upper[1] for fit in fits])


def unwrapped(fit):
    return " ".join(fit.summary().split())


def test_auto_has_the_wider_of_the_t_and_percentile_limits():
    options = {"tau": [0.2, 0.9], "level": 0.9, "n_boot": 150}
    fit = quantile_regression(INCOME, FOOD, interval="auto", **options)
    named = quantile_regression(INCOME, FOOD, interval="bootstrap", seed=0, **options)
    assert fit.interval == "bootstrap" and fit.draws.shape == (150, 2, 2)
    np.testing.assert_array_equal(fit.draws, named.draws)
    np.testing.assert_allclose(fit.cov[..., 1], np.cov(fit.draws[..., 1].T))
    np.testing.assert_allclose([named.lower, named.upper], np.quantile(fit.draws, [0.05, 0.95], 0))
    half = stats.t.ppf(0.95, 233) * fit.draws.std(axis=0, ddof=1)
    np.testing.assert_allclose(fit.lower, np.minimum(named.lower, fit.coef - half))
    np.testing.assert_allclose(fit.upper, np.maximum(named.upper, fit.coef + half))


def test_each_draw_is_a_fit_through_rows_of_the_data():
    fit = quantile_regression(INCOME, FOOD, 0.3, interval="auto", n_boot=20)
    on_fit = abs(FOOD - fit.draws @ with_ones(INCOME).T) < 1e-8
    assert fit.draws.shape == (20, 2) and on_fit.sum(axis=1).min() >= 2
    assert quantile_regression(INCOME, FOOD, interval="hks").draws is None


@both_resamplers
def test_limits_repeat_and_do_not_depend_on_the_other_quantiles(interval):
    alone = quantile_regression(WEALTH, LIFE, 0.3, interval=interval)
    grid = quantile_regression(WEALTH, LIFE, [0.8, 0.3, 0.31], interval=interval)
    np.testing.assert_allclose([grid.lower[:, 1], grid.upper[:, 1]], [alone.lower, alone.upper])
    other = quantile_regression(WEALTH, LIFE, 0.3, interval=interval, seed=1)
    assert not np.allclose(other.stderr, alone.stderr)


@both_resamplers
def test_limits_follow_units(interval):
    fit = quantile_regression(WEALTH, LIFE, 0.3, interval=interval)
    weights = np.full(852, 1e-9)
    scaled = quantile_regression(
        1e-50 * WEALTH, 1e40 * LIFE, 0.3, weights=weights, interval=interval
    )
    np.testing.assert_allclose(scaled.upper, [1e40, 1e90, 1e90] * fit.upper, rtol=1e-6)


def test_auto_steps_where_refits_would_be_slow():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(30_000, 60))
    y = x[:, 0] + rng.normal(size=30_000)
    fit = quantile_regression(x, y, interval="auto")
    assert fit.interval == "score" and "which interval='auto' chose" in unwrapped(fit)
    assert np.median(fit.stderr) == pytest.approx(np.sqrt(np.pi / 2 / 30_000), rel=0.06)
    assert in_chunks(INCOME, FOOD, interval="auto").interval == "score"


def score_errors(design, residuals, tau, weights):
    """The errors that (I16) and (I17) give with endless resamples."""
    x, r = weights[:, None] * design, weights * residuals
    reach = np.sqrt(np.einsum("ij,ji->i", x, np.linalg.pinv(x)))
    is_off = abs(r) > 1e-9
    width = reach * np.quantile((abs(r) / reach)[is_off], 2 * hall_sheather(len(r), tau))
    density = np.sqrt(2) / np.pi / (1 + (r / width) ** 4) / width
    slope = np.where(is_off, tau - (r < 0), np.sqrt(tau * (1 - tau)))
    return np.linalg.norm(slope[:, None] * x @ np.linalg.inv(x.T @ (density[:, None] * x)), axis=0)


@both_inputs
@pytest.mark.parametrize("is_weighted", [False, True])
def test_the_score_bootstrap_follows_its_formula(fit, is_weighted):
    weights = np.resize([1.0, 3, 2, 2.5], 852) ** is_weighted
    rng = np.random.default_rng(0)
    # Chunks pool their rows by position. That noise averages out over orders.
    results = [
        fit(WEALTH[rows], LIFE[rows], 0.3, weights=weights[rows], interval="score", n_boot=1000)
        for rows in (rng.permutation(852) for _ in range(8))
    ]
    design = with_ones(WEALTH)
    expected = score_errors(design, LIFE - design @ results[0].coef, 0.3, weights)
    np.testing.assert_allclose(np.mean([r.stderr for r in results], axis=0), expected, rtol=0.03)


def test_the_score_bootstrap_of_a_sparse_design_is_near_that_of_a_dense_one():
    x, y, rng = line(3000)
    design = np.c_[x, np.eye(12)[rng.integers(12, size=3000)][:, 1:]]
    dense, thin = (
        quantile_regression(form(design), y, interval="score")
        for form in (np.array, sparse.csr_array)
    )
    np.testing.assert_allclose(thin.stderr, dense.stderr, rtol=0.1)


@quiet
@both_resamplers
def test_limits_cover_the_best_line_when_the_truth_is_curved(interval):
    def draw(rng, n=1000):
        x = rng.exponential(size=n)
        return x, x**2 + 0.2 * rng.normal(size=n)

    slope = quantile_regression(*draw(np.random.default_rng(999), 10**6), interval=None).coef[1]
    assert 0.9 < coverage(draw, 150, slope, interval=interval, n_boot=60) < 0.995


@quiet
def test_a_small_treated_group_is_covered():
    def draw(rng):
        return np.arange(1000) < 30, rng.normal(size=1000)

    assert coverage(draw, 150, tau=0.9, interval="auto", n_boot=60) > 0.88


@quiet
def test_a_short_panel_is_covered():
    unit = np.arange(450) // 3
    options = {"tau": 0.1, "absorb": unit, "cluster": unit, "interval": "auto", "n_boot": 40}
    assert coverage(lambda rng: rng.normal(size=(2, 450)), 100, **options) > 0.88


@both_resamplers
@pytest.mark.parametrize("is_clustered", [False, True])
def test_levels_with_one_row_change_no_limit(interval, is_clustered):
    unit = np.r_[np.arange(1000) // 25, 100 + np.arange(880)]
    x, y, _ = line(1880)
    without, with_them = (
        quantile_regression(
            x[:n], y[:n], 0.47, absorb=unit[:n], cluster=unit[:n] if is_clustered else None,
            interval=interval,
        )
        for n in (1000, 1880)
    )  # fmt: skip
    assert with_them.stderr[1] == pytest.approx(without.stderr[1], rel=1e-6)
    assert with_them.n_clusters == without.n_clusters
    with pytest.warns(FitWarning, match="880 absorbed levels have one row.*interval='auto'"):
        quantile_regression(x, y, 0.47, absorb=unit, interval="kernel")


@both_resamplers
@pytest.mark.parametrize("rows", [1, 3])
def test_a_coefficient_that_rests_on_few_rows_is_named(interval, rows):
    x, y, _ = line(2000)
    with pytest.warns(FitWarning, match=r"tau = 0.5, the limits of \['rare'\] cannot be trusted"):
        fit = quantile_regression({"x": x, "rare": np.arange(2000) < rows}, y, interval=interval)
    assert "do not trust the limits of rare" in fit.summary()
    plain = quantile_regression(x, y, interval=interval)
    assert fit.stderr[1] == pytest.approx(plain.stderr[1], rel=0.25)
    assert np.isfinite(fit.stderr[2])


def test_the_limits_of_a_one_row_level_are_as_wide_as_the_errors():
    x, y, _ = line(500)
    with pytest.warns(FitWarning, match="cannot be trusted"):
        fit = quantile_regression(np.c_[x, np.arange(500) == 7], y, interval="auto")
    assert fit.stderr[2] == pytest.approx(1, rel=0.2)


TOO_WIDE = pytest.mark.xfail(strict=True, reason="the score bootstrap's error is 5.8, and not 1")


@quiet
@pytest.mark.parametrize(
    ("fit", "n"),
    [pytest.param(in_chunks, 900, marks=TOO_WIDE), *((quantile_regression, n) for n in (30, 900))],
)
def test_auto_has_finite_limits_for_a_level_with_one_row(fit, n):
    x, y, _ = line(n)
    result = fit(np.c_[x, np.arange(n) == 0], y, 0.3, interval="auto")
    assert 0.5 < result.stderr[2] < 5


def test_only_the_quantiles_in_doubt_are_named():
    x, y, _ = line(2000)
    with pytest.warns(FitWarning, match=r"^At tau = 0.95, the limits of \['x1'\] cannot"):
        quantile_regression(np.c_[x, np.arange(2000) < 25], y, [0.5, 0.95], interval="auto")


def test_a_coefficient_that_rests_on_two_clusters_is_named():
    x, y, _ = line(2000)
    unit = np.arange(2000) // 50
    with pytest.warns(FitWarning, match=r"limits of \['treated'\] cannot be trusted"):
        quantile_regression({"x": x, "treated": unit < 2}, y, cluster=unit, interval="auto")


@pytest.mark.parametrize("unit", [1, 0.1, 1e30])
def test_limits_whose_width_is_rounding_are_named(unit):
    rng = np.random.default_rng(0)
    group = np.arange(900) % 3
    y = np.where(group == 2, rng.normal(size=900), rng.poisson(1, 900) + 3 * group)
    with pytest.warns(FitWarning, match=r"of \['\(Intercept\)', 'g\[b\]'\] have no width"):
        fit = quantile_regression({"g": np.array(list("abc"))[group]}, unit * y, interval="auto")
    assert (fit.upper - fit.lower > 0).tolist() == [False, False, True]


@both_inputs
def test_the_score_bootstrap_warns_of_ties(fit):
    rng = np.random.default_rng(0)
    with pytest.warns(FitWarning, match="many rows lie exactly on the fit.*interval='bootstrap'"):
        fit(1.0 * (np.arange(3000) % 2), rng.normal(0, 5, 3000).round(), interval="score")


@quiet
def test_the_summary_tells_of_a_short_panel_where_it_matters():
    x, y, _ = line(2000)

    def summary(tau, rows):
        return unwrapped(quantile_regression(x, y, tau, absorb=np.arange(2000) // rows))

    assert "about 5 rows in a level, slopes at tau = 0.9 may be biased" in summary([0.5, 0.9], 5)
    assert "biased" not in summary(0.5, 5) + summary(0.9, 200)


FIRM, YEAR = np.divmod(np.arange(1200), 30)


def crossed_shocks(rng):
    """Both x and y have a part for the firm, a part for the year, and their own."""
    return [
        rng.normal(size=40)[FIRM] + rng.normal(size=30)[YEAR] + rng.normal(size=1200) for _ in "xy"
    ]


@both_resamplers
def test_two_way_clusters_add_each_way_and_take_off_their_cells(interval):
    x, y = crossed_shocks(np.random.default_rng(0))
    both, firm, year, cells = (
        quantile_regression(x, y, cluster=cluster, interval=interval, n_boot=1500)
        for cluster in ([FIRM, YEAR], FIRM, YEAR, None)
    )
    np.testing.assert_allclose(both.stderr**2, np.diag(firm.cov + year.cov - cells.cov), rtol=0.15)
    np.testing.assert_allclose(both.cov, np.cov(both.draws.T))
    assert both.n_clusters == 30 and both.wald(0).df[1] <= 29


@quiet
@both_resamplers
def test_two_way_clusters_cover(interval):
    options = {"interval": interval, "n_boot": 40}
    assert coverage(crossed_shocks, 120, cluster=[FIRM, YEAR], **options) > 0.89
    assert coverage(crossed_shocks, 120, cluster=FIRM, **options) < 0.88


def test_a_way_that_lies_within_the_other_adds_nothing():
    x, y, _ = line(1200)
    coarse = quantile_regression(x, y, cluster=FIRM, interval="auto")
    for ways in [FIRM, np.arange(1200) // 10], [np.arange(1200) // 10, FIRM], [FIRM, -FIRM]:
        np.testing.assert_array_equal(
            quantile_regression(x, y, cluster=ways, interval="auto").draws, coarse.draws
        )


def test_clusters_may_be_named_listed_tabled_or_crossed():
    x, y = crossed_shocks(np.random.default_rng(0))
    data = pd.DataFrame({"x": x, "y": y, "firm": FIRM, "year": YEAR, "half": YEAR // 15})
    expected = quantile_regression(x, y, cluster=[FIRM, YEAR], interval="auto").stderr
    for cluster in ["firm", "year"], data[["firm", "year"]], [data.firm, data.year]:
        fit = formula.quantile_regression("y ~ x", data, cluster=cluster)
        np.testing.assert_allclose(fit.stderr, expected)
    table = data[["x", "firm", "year"]]
    fit = quantile_regression(table, y, cluster=["firm", "year"], interval="auto")
    np.testing.assert_allclose(fit.stderr, expected)
    fit = formula.quantile_regression("y ~ x", data, cluster="firm:half")
    cells = quantile_regression(x, y, cluster=np.arange(1200) // 15, interval="auto")
    np.testing.assert_allclose(fit.stderr, cells.stderr)
    assert fit.n_clusters == 80


def overlapping(rng):
    """x and y are unrelated sums over 12 periods."""
    return [np.convolve(rng.normal(size=1011), np.ones(12), "valid") for _ in "xy"]


@quiet
@both_resamplers
def test_blocks_cover_overlapping_outcomes(interval):
    assert coverage(overlapping, 120, interval=interval, n_boot=50, block=32) > 0.88
    assert coverage(overlapping, 60, interval=interval, n_boot=50) < 0.75


def test_blocks_are_counted_and_a_block_of_one_is_a_row():
    x, y = overlapping(np.random.default_rng(0))
    plain, single = (quantile_regression(x, y, interval="auto", block=k) for k in (None, 1))
    np.testing.assert_array_equal([single.lower, single.upper], [plain.lower, plain.upper])
    with pytest.warns(FitWarning, match="only 20 blocks of 50 rows"):
        fit = quantile_regression(x, y, interval="auto", block=50)
    assert fit.n_clusters is None and fit.wald(0).df == (1, 19)
    assert "in blocks of 50 rows" in unwrapped(fit)


TWO_WAYS = [COUNTRIES.country, COUNTRIES.year]


@pytest.mark.parametrize(
    ("options", "text"),
    [
        ({"interval": "nid"}, "use interval='hks'"),
        ({"interval": "ker"}, "use interval='kernel'"),
        ({"interval": "boot"}, "use interval='bootstrap'"),
        ({"interval": "MCMB"}, "use interval='auto'"),
        ({"interval": "hks", "cluster": TWO_WAYS}, "'auto'"),
        ({"interval": "auto", "cluster": [*TWO_WAYS, COUNTRIES.continent]}, "one or two labels"),
        ({"interval": "kernel", "block": 5}, "block.*'auto'"),
        ({"block": 5}, "block.*'auto'"),
        ({"interval": "auto", "block": 5, "cluster": COUNTRIES.country}, "block.*cluster"),
        ({"interval": "auto", "block": 0}, "block must be 1 or more"),
        ({"interval": "auto", "block": 500}, "block"),
    ],
)
def test_what_cannot_work_says_what_to_use(options, text):
    with pytest.raises(ValueError, match=text):
        quantile_regression(WEALTH, LIFE, **options)


def test_chunks_refuse_blocks():
    with pytest.raises((TypeError, ValueError), match="block"):
        in_chunks(WEALTH, LIFE, interval="auto", block=5)
