import numpy as np
import pandas as pd
import pytest
from quantile.oracle import with_ones
from support import engel

from pynagreg import FitWarning, quantile_regression

INCOME, FOOD = engel()


def test_only_a_sequence_of_quantiles_adds_an_axis():
    for tau in 0.25, np.float32(0.25), np.array(0.25):
        one = quantile_regression(INCOME, FOOD, tau)
        assert (one.coef.shape, one.cov.shape, one.residuals.shape) == ((2,), (2, 2), (235,))
        assert (one.tau, one.converged, one.df, one.n_obs) == (0.25, True, 233, 235)
    several = quantile_regression(INCOME, FOOD, [0.9, 0.25, 0.25])
    assert (several.cov.shape, several.residuals.shape) == ((2, 2, 3), (235, 3))
    for name in "coef", "stderr", "lower", "upper", "cov", "residuals", "objective":
        np.testing.assert_array_equal(getattr(several, name)[..., 2], getattr(one, name))
    assert quantile_regression(INCOME, FOOD, [0.25]).coef.shape == (2, 1)


def test_residuals_are_unweighted_and_cover_every_row():
    weights = np.resize([0, 1, 7.5], 235)
    fit = quantile_regression(INCOME, FOOD, [0.2, 0.7], weights=weights)
    expected = FOOD[:, None] - with_ones(INCOME) @ fit.coef
    np.testing.assert_allclose(fit.residuals, expected, atol=1e-10)
    assert (fit.n_obs, fit.df) == (156, 154)


def test_whole_weights_repeat_rows():
    weights = np.resize([0, 1, 3], 235)
    weighted = quantile_regression(INCOME, FOOD, 0.3, weights=weights)
    repeated = quantile_regression(INCOME.repeat(weights), FOOD.repeat(weights), 0.3)
    np.testing.assert_allclose(weighted.coef, repeated.coef, rtol=1e-14)
    assert weighted.objective == pytest.approx(repeated.objective, rel=1e-13)


def test_without_predictors_it_is_the_sample_quantile():
    fit = quantile_regression(np.empty((235, 0)), FOOD, [0.1, 0.5])
    expected = np.quantile(FOOD, [0.1, 0.5], method="inverted_cdf")
    np.testing.assert_array_equal(fit.coef[0], expected)


def test_seeds():
    def errors(seed):
        return quantile_regression(INCOME, FOOD, interval="bootstrap", n_boot=20, seed=seed).stderr

    assert errors(0).tolist() == errors(np.random.default_rng(0)).tolist() != errors(1).tolist()
    assert errors(None).tolist() != errors(None).tolist()


def test_warnings_say_what_to_change():
    frame = pd.DataFrame({"income": INCOME, "double": 2 * INCOME})
    with pytest.warns(FitWarning, match=r"\['double'\].*Remove") as issued:
        assert quantile_regression(frame, FOOD).dropped == (1,)
    assert issued[0].filename == __file__
    with pytest.warns(FitWarning, match="At tau = 0.01, the bandwidth.*Use more data"):
        quantile_regression(INCOME, FOOD, [0.01, 0.5], interval="kernel")
    with pytest.warns(FitWarning, match="infinite.*interval=None"):
        assert np.isinf(quantile_regression(INCOME, 2 * INCOME).upper).all()


@pytest.mark.parametrize(
    ("change", "error", "text"),
    [
        ({"tau": 1.5}, ValueError, "tau is 1.5"),
        ({"tau": [0.5, 0]}, ValueError, r"tau\[1\] is 0.0"),
        ({"tau": []}, ValueError, "tau is empty"),
        ({"tau": "0.5"}, TypeError, "tau"),
        ({"level": 95}, ValueError, "level is 95.0"),
        ({"interval": "wide"}, ValueError, "interval must be None, 'iid', 'kernel', 'hks', "),
        ({"interval": "nid"}, ValueError, "use interval='hks'"),
        ({"interval": "ker"}, ValueError, "use interval='kernel'"),
        ({"interval": "boot"}, ValueError, "use interval='bootstrap'"),
        ({"bandwidth": 0.1}, ValueError, "bandwidth must be"),
        ({"intercept": "no"}, TypeError, "intercept"),
        ({"interval": "bootstrap", "n_boot": 1}, ValueError, "n_boot is 1"),
        ({"interval": "bootstrap", "seed": -1}, ValueError, "seed"),
        ({"weights": -INCOME}, ValueError, "weights has -420.1577 at row 0"),
        ({"weights": 0 * INCOME}, ValueError, "weights are zero"),
        ({"x": np.empty((235, 0)), "intercept": False}, ValueError, "x has no columns"),
        ({"x": np.ones((2, 50000)), "y": [1, 2]}, ValueError, "at most 46340"),
    ],
)
def test_bad_arguments(change, error, text):
    with pytest.raises(error, match=text):
        quantile_regression(**{"x": INCOME, "y": FOOD} | change)


@pytest.mark.parametrize("value", [np.nan, np.inf])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("row", [0, 1234, 2999])
def test_x_that_is_not_finite_is_found_even_at_weight_zero(value, order, row):
    x = np.array(np.random.default_rng(0).normal(size=(3000, 3)), order=order)
    x[row, 2] = value
    for weights in None, np.arange(3000) != row:
        with pytest.raises(ValueError, match=f"x has .* at column 2, row {row}"):
            quantile_regression(x, np.arange(3000), weights=weights)
