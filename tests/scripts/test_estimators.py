"""The estimators keep scikit-learn's conventions and agree with its own."""

import numpy as np
import pandas as pd
import pytest
from sklearn import linear_model
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from pynagreg.estimators import BoundedRegressor, QuantileRegressor, StepwiseRegressor

RNG = np.random.default_rng(3)
X = pd.DataFrame(RNG.normal(3, 1, (150, 4)), columns=list("abcd"))
Y = 10 + X @ [2, 0, -1, 0] + RNG.normal(size=150)
W = RNG.uniform(0.5, 3, 150)


@pytest.mark.filterwarnings("ignore::pynagreg.FitWarning")
@parametrize_with_checks([QuantileRegressor(), StepwiseRegressor(), BoundedRegressor()])
def test_scikit_learn_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("weights", [None, W])
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (QuantileRegressor(0.31), linear_model.QuantileRegressor(quantile=0.31, alpha=0)),
        (BoundedRegressor(lower=0), linear_model.LinearRegression(positive=True)),
        (BoundedRegressor(), linear_model.LinearRegression()),
    ],
)
def test_agreement_with_scikit_learn(ours, theirs, fit_intercept, weights):
    for model in ours, theirs:
        model.set_params(fit_intercept=fit_intercept).fit(X, Y, sample_weight=weights)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-8)
    np.testing.assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-8)
    assert ours.result_.names == tuple("abcd")


def test_stepwise_is_least_squares_on_its_support():
    model = StepwiseRegressor(f_in=15, include=["d"]).fit(X, Y)
    assert model.support_.tolist() == [True, False, True, True]
    chosen = X.loc[:, model.support_]
    expected = linear_model.LinearRegression().fit(chosen, Y).predict(chosen)
    np.testing.assert_allclose(model.predict(X), expected)


def test_a_constant_column_gets_no_coefficient():
    model = BoundedRegressor().fit(X.assign(e=0.1), Y, sample_weight=W)
    assert model.coef_[-1] == 0


@pytest.mark.parametrize("seed", [lambda: 0, lambda: np.random.RandomState(4)])
def test_random_state_fixes_the_bootstrap(seed):
    first, second = (
        QuantileRegressor(interval="bootstrap", n_boot=20, random_state=seed()).fit(X, Y)
        for _ in range(2)
    )
    np.testing.assert_array_equal(first.result_.stderr, second.result_.stderr)


@pytest.mark.parametrize("estimator", [QuantileRegressor, BoundedRegressor])
def test_a_negative_weight_is_located(estimator):
    with pytest.raises(ValueError, match=r"sample_weight has -1.0 at row 2"):
        estimator().fit(X, Y, sample_weight=np.where(np.arange(150) == 2, -1, W))


@pytest.mark.parametrize(
    ("estimator", "parameter", "bad", "good"),
    [
        (QuantileRegressor(), "quantile", 0.05, 0.5),
        (StepwiseRegressor(), "f_in", 1e6, 4.0),
        (BoundedRegressor(), "lower", 0, -5),
    ],
)
def test_grid_search_over_a_pipeline(estimator, parameter, bad, good):
    pipeline = Pipeline([("scale", StandardScaler()), ("fit", estimator)])
    search = GridSearchCV(pipeline, {f"fit__{parameter}": [bad, good]}, cv=3).fit(X, Y)
    assert search.best_params_ == {f"fit__{parameter}": good}
    assert search.score(X, Y) > 0.75
