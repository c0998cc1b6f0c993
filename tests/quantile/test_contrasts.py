"""Contrasts, joint bands, and the tests that a fit's draws calibrate."""

import functools
import pickle

import numpy as np
import pytest
from quantile.oracle import with_ones
from quantile.test_inference import COUNTRIES, FOOD, INCOME, LIFE, WEALTH
from quantile.test_limits import line
from quantile.test_resampling import quiet
from scipy import stats
from support import TESTS

from pynagreg import FitWarning, formula, quantile_regression

GRID = np.arange(1, 20) / 20
TABLE = {"income": WEALTH[:, 0], "year": WEALTH[:, 1]}


def fit_by(interval, tau, **options):
    seed = 0 if interval == "bootstrap" else None
    return quantile_regression(TABLE, LIFE, tau, interval=interval, seed=seed, **options)


@pytest.mark.parametrize("interval", ["iid", "kernel", "hks", "bootstrap", "score", "auto"])
@pytest.mark.parametrize("tau", [0.3, [0.7, 0.3]])
def test_the_contrast_of_one_coefficient_is_its_row_of_the_table(interval, tau):
    fit = fit_by(interval, tau, level=0.9)
    expected = [v[2] for v in (fit.coef, fit.stderr, fit.lower, fit.upper, fit.p_values)]
    for terms in "year", {"year": 1}, {1: 1.0, "income": 0}:
        np.testing.assert_allclose(fit.contrast(terms), expected, rtol=1e-7)


def test_a_contrast_across_quantiles_comes_from_the_draws():
    fit = fit_by("auto", [0.9, 0.5, 1 - 0.9])
    gap = fit.contrast({"income": 2, "year": -1}, tau={0.9: 1, 0.1: -1})
    draws, estimate = ([0, 2, -1] @ v @ [1, 0, -1] for v in (fit.draws, fit.coef))
    half = stats.t.ppf(0.975, 849) * draws.std(ddof=1)
    ends = np.r_[np.quantile(draws, [0.025, 0.975]), estimate - half, estimate + half]
    p_value = 2 * stats.t.sf(abs(estimate) / draws.std(ddof=1), 849)
    np.testing.assert_allclose(gap, [estimate, draws.std(ddof=1), ends.min(), ends.max(), p_value])


def test_a_contrast_across_quantiles_of_iid_errors_follows_the_brownian_bridge():
    fit = fit_by("iid", [0.8, 0.25])
    high, low = fit.stderr[1]
    correlation = 0.25 * 0.2 / np.sqrt(0.25 * 0.75 * 0.8 * 0.2)
    gap = fit.contrast("income", tau={0.8: 1, 0.25: -1})
    assert gap.stderr**2 == pytest.approx(high**2 + low**2 - 2 * correlation * high * low)


@pytest.mark.parametrize("interval", ["hks", "auto"])
@pytest.mark.parametrize("cluster", [None, COUNTRIES.country])
def test_an_interquantile_effect_agrees_with_equal_slopes(interval, cluster):
    fit = fit_by(interval, [0.75, 0.25], cluster=cluster)
    gap = fit.contrast("year", tau={0.75: 1, 0.25: -1})
    assert fit.equal_slopes("year").statistic == pytest.approx((gap.estimate / gap.stderr) ** 2)


def test_a_contrast_within_quantiles_is_a_prediction():
    fit = fit_by("kernel", [0.3, 0.6])
    found = fit.contrast({"(Intercept)": 1, "income": 9, "year": -5})
    predicted = np.squeeze(fit.predict([[9, -5]], limits=True))
    np.testing.assert_allclose([found.estimate, found.lower, found.upper], predicted)


@pytest.mark.parametrize(
    ("terms", "tau", "error", "text"),
    [
        ({"age": 1}, None, ValueError, "terms has 'age'"),
        ({"continent": 1}, None, ValueError, r"is several: name one of \['continent\[T.Am"),
        ({"year": 0}, None, ValueError, "terms must have a multiplier that is not 0"),
        ({"year": np.nan}, None, ValueError, r"terms\['year'\] must be finite"),
        (["year"], None, TypeError, "terms must be a dict"),
        ("year", {0.4: 1}, ValueError, "tau has 0.4, which was not fitted: the fit has 0.3, 0.6"),
        ("year", [0.3, 0.6], TypeError, "tau must be a dict"),
        ("year", {}, ValueError, "tau must have a multiplier"),
    ],
)
def test_bad_contrasts(terms, tau, error, text):
    fit = formula.quantile_regression(
        "life ~ continent + year", COUNTRIES, [0.3, 0.6], interval="iid"
    )
    with pytest.raises(error, match=text):
        fit.contrast(terms, tau)


def test_a_contrast_needs_errors_and_an_estimate():
    with pytest.raises(ValueError, match="contrast needs a covariance"):
        fit_by("rank", 0.5).contrast("year")
    with pytest.warns(FitWarning, match="dropped"):
        fit = quantile_regression(TABLE | {"twin": TABLE["year"]}, LIFE, interval="auto")
    with pytest.raises(ValueError, match="'twin', which was dropped"):
        fit.contrast("twin")


def test_contrasts_and_tests_tell_of_a_coefficient_that_rests_on_few_rows():
    x, y, _ = line(500)
    with pytest.warns(FitWarning):
        fit = quantile_regression(
            {"x": x, "rare": np.arange(500) < 2}, y, [0.3, 0.7], interval="auto"
        )
    with pytest.warns(FitWarning, match=r"involves \['rare'\]"):
        fit.contrast({"x": 1, "rare": 1})
    with pytest.warns(FitWarning, match=r"equal_slopes leaves out \['rare'\]"):
        assert fit.equal_slopes().p_value == fit.equal_slopes("x").p_value
    with pytest.warns(FitWarning, match=r"wald cannot be trusted, since \['rare'\]"):
        fit.wald("rare")


def joint_band(fit, term):
    """Return the lower and upper ends of the band that is drawn, in the order of the quantiles."""
    (panel,) = fit.plot(terms=term, joint=True).axes
    (band,) = [drawn for drawn in panel.collections if "joint" in drawn.get_label()]
    tau, ends = band.get_paths()[0].vertices.T
    return np.transpose([[ends[tau == t].min(), ends[tau == t].max()] for t in fit.tau])


@pytest.mark.parametrize("interval", ["iid", "hks", "bootstrap", "score", "auto"])
def test_a_joint_band_lies_between_the_pointwise_and_bonferroni_limits(interval):
    fit = fit_by(interval, GRID[:2:-2][1:])
    lower, upper = joint_band(fit, "income")
    assert (lower <= fit.lower[1]).all() and (upper >= fit.upper[1]).all()
    factor = np.median((upper - fit.coef[1]) / fit.stderr[1])
    assert 2.3 < factor < 1.1 * stats.norm.isf(0.025 / len(fit.tau))
    if fit.draws is not None:
        draws = fit.draws[:, 1] - fit.draws[:, 1].mean(axis=0) + fit.coef[1]
        assert 0.945 < ((lower <= draws) & (draws <= upper)).all(axis=1).mean() < 0.99


def test_a_joint_band_of_iid_errors_has_the_factor_of_the_normal_law():
    x, y, _ = line(20_000)
    fit = quantile_regression(x, y, [0.25, 0.5, 0.75])
    factor = (joint_band(fit, 0)[1] - fit.coef[1]) / fit.stderr[1]
    bridge = np.minimum.outer(fit.tau, fit.tau) - np.outer(fit.tau, fit.tau)
    law = stats.multivariate_normal(cov=bridge / np.sqrt(np.outer(*[np.diag(bridge)] * 2)), seed=0)
    assert law.cdf(factor, lower_limit=-factor) == pytest.approx(0.95, abs=0.005)


def test_wald_of_several_terms_is_calibrated_by_the_draws():
    rng = np.random.default_rng(0)
    fit = quantile_regression(WEALTH, rng.permutation(LIFE), interval="auto", n_boot=2000)
    slopes, test = fit.coef[1:], fit.wald([0, 1])
    assert test.statistic == pytest.approx(slopes @ np.linalg.solve(fit.cov[1:, 1:], slopes) / 2)
    changes = fit.draws[:, 1:] - fit.draws[:, 1:].mean(axis=0)
    squares = np.einsum("ij,ji->i", changes, np.linalg.solve(fit.cov[1:, 1:], changes.T))
    assert test.p_value == pytest.approx(np.mean(squares / 2 > test.statistic), abs=0.005)


def test_wald_sees_terms_that_matter_only_together():
    x, y, rng = line(500)
    fit = quantile_regression(x[:, None] + 0.01 * rng.normal(size=(500, 2)), y, interval="auto")
    assert fit.p_values[1:].min() > 0.05 and fit.wald([0, 1]).p_value < 1e-6


@quiet
@pytest.mark.parametrize("interval", ["auto", "score"])
def test_more_restrictions_than_resamples_keep_the_level(interval):
    p_values = []
    for trial in range(60):
        rng = np.random.default_rng(trial)
        x, y = rng.exponential(size=(300, 5)), rng.standard_t(3, 300)
        fit = quantile_regression(x, y, GRID, interval=interval, n_boot=60, seed=trial)
        p_values.append([fit.equal_slopes().p_value, *fit.wald(range(5)).p_value])
    rejected = np.less(p_values, 0.05)
    assert rejected[:, 0].mean() <= 0.075 and rejected[:, 1:].mean() <= 0.075
    assert np.less(p_values, 0.01).mean() <= 0.015 and np.less(p_values, 0.5).mean() > 0.3


@functools.cache
def share_of_equal_slopes_rejected(is_clustered):
    rejected = 0
    for seed in range(200):
        x, y, rng = line(400, seed)
        cluster = np.arange(400) % 80 if is_clustered else None
        y += rng.normal(size=80)[cluster] if is_clustered else 0
        fit = quantile_regression(x, y, [0.25, 0.5, 0.75], interval="auto", cluster=cluster)
        rejected += fit.equal_slopes().p_value < 0.05
    return rejected / 200


@pytest.mark.parametrize("is_clustered", [False, True])
def test_equal_slopes_keeps_its_level(is_clustered):
    assert share_of_equal_slopes_rejected(is_clustered) <= 0.08


TOO_CAUTIOUS = pytest.mark.xfail(strict=True, reason="with clusters it rejects none of the 200")


@pytest.mark.parametrize("is_clustered", [False, pytest.param(True, marks=TOO_CAUTIOUS)])
def test_equal_slopes_is_not_far_below_its_level(is_clustered):
    assert share_of_equal_slopes_rejected(is_clustered) >= 0.01


@quiet
def test_equal_slopes_keeps_its_power_on_a_fine_grid():
    test = quantile_regression(INCOME, FOOD, GRID, interval="auto").equal_slopes()
    assert test.df[0] == 18 and test.p_value < 0.005


@quiet
def test_ties_that_leave_nothing_to_test_are_an_error():
    group = np.arange(600) % 2
    fit = quantile_regression(group, 1.0 * (np.arange(600) % 50 == 0), [0.3, 0.6], interval="auto")
    with pytest.raises(ValueError, match="nothing to measure by"):
        fit.equal_slopes()


@quiet
@pytest.mark.parametrize("version", [2, 3])
def test_stored_limits_give_the_same_tests_and_the_new_contrasts(version):
    # Never regenerate these files. Each has fits to TABLE, and what their own release made of them.
    stored = pickle.loads((TESTS / "quantile" / f"limits_format_{version}.pickle").read_bytes())
    assert len(stored) >= 4
    for fit, wald, equal_slopes in stored:
        np.testing.assert_allclose(fit.wald(["income", "year"]).p_value, wald)
        np.testing.assert_allclose(fit.equal_slopes("year").p_value, equal_slopes)
        gap = fit.contrast("year", tau={0.75: 1, 0.25: -1})
        assert (gap.estimate / gap.stderr) ** 2 == pytest.approx(fit.equal_slopes("year").statistic)
        np.testing.assert_allclose(fit.contrast("year").stderr, fit.stderr[2])
        np.testing.assert_allclose(fit.predict(TABLE), with_ones(WEALTH) @ fit.coef)
        assert (joint_band(fit, "year")[1] >= fit.upper[2]).all() and "year" in fit.summary()
        assert (fit.draws is None) == (version == 2 or fit.interval == "hks")
