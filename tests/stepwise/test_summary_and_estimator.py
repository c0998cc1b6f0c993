"""The path in the summary, `to_frame`, the estimator as a selector, and what the release stored."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from stepwise.oracle import HALD, least_squares
from support import TESTS

from pynagreg import FitWarning, stepwise
from pynagreg.estimators import StepwiseRegressor

X, Y = HALD[:, :4], HALD[:, 4]
FRAME = pd.DataFrame(X, columns=list("abcd"))


def path_of(fit):
    header, _, *rows = fit.summary().split("\n\n")[2].splitlines()
    return header.split(), [row.split() for row in rows]


def measures(model):
    rss, total = least_squares(X, Y, model)[2], least_squares(X, Y, ())[2]
    adjusted = 1 - rss / (12 - len(model)) / (total / 12)
    aic = 13 * np.log(rss / 13) + 2 * (len(model) + 1)
    return [f"{1 - rss / total:.4f}", f"{adjusted:.4f}", f"{aic:.2f}"]


def test_the_path_has_aic_and_adjusted_r_squared():
    header, rows = path_of(stepwise(FRAME, Y))
    assert header == ["Step", "Action", "Column", "F", "R-squared", "Adjusted", "AIC"]
    assert [row[-3:] for row in rows] == list(map(measures, [(3,), (0, 3), (0, 1, 3), (0, 1)]))


def test_the_path_begins_with_the_starting_model_and_names_groups():
    fit = stepwise(FRAME, Y, groups=[0, 0, "rest", "rest"], direction="backward", criterion="aic")
    assert fit.summary().startswith("Backward elimination by AIC")
    assert "Left out: rest." in fit.summary()
    header, (start, drop) = path_of(fit)
    assert header == ["Step", "Action", "Term", "Df", "AIC", "R-squared", "Adjusted"]
    assert start == ["start", "4", *np.roll(measures(range(4)), 1)]
    assert drop == ["1", "drop", "rest", "2", *np.roll(measures((0, 1)), 1)]
    assert path_of(stepwise(FRAME, Y, groups=[0, 0, 1, 2]))[1][0][:5] == ["1", "add", "a", "+", "b"]


def test_the_plot_shows_the_starting_model():
    from matplotlib.figure import Figure

    ax = Figure().subplots()
    stepwise(FRAME, Y, direction="backward", criterion="aic").plot(ax)
    assert [label.get_text() for label in ax.get_xticklabels()] == ["mean", "start", "\u2212 c"]


def test_a_column_that_its_term_does_without_is_noted():
    fit = stepwise(FRAME.assign(e=2 * FRAME.a), Y, groups={"a": "g", "e": "g"})
    assert "in the model: e." in fit.summary()


def test_to_frame():
    frame = stepwise(FRAME, Y).to_frame()
    coef, stderr = (values[:3] for values in least_squares(X, Y, (0, 1))[:2])
    assert frame.term.tolist() == ["(Intercept)", "a", "b"]
    expected = [coef, stderr, coef / stderr, 2 * scipy.stats.t.sf(coef / stderr, 10)]
    assert_allclose(frame[["estimate", "stderr", "t", "p_value"]].T, expected)
    assert stepwise(X, np.ones(13)).to_frame().t.isna().all()


def test_the_estimator_passes_on_every_option():
    options = {"groups": [0, 1, 2, 2], "direction": "backward", "start": ["b", "c"], "max_steps": 1}
    options |= {"criterion": "p", "p_out": 1e-9}
    model = clone(StepwiseRegressor(**options)).fit(FRAME, Y)
    assert model.result_.summary() == stepwise(FRAME, Y, **options).summary()


def test_the_estimator_selects_in_a_pipeline():
    pipeline = make_pipeline(StepwiseRegressor(), LinearRegression()).set_output(transform="pandas")
    selector = pipeline.fit(FRAME, Y)[0]
    assert_allclose(pipeline.predict(FRAME), selector.predict(FRAME))
    assert selector.get_support(indices=True).tolist() == [0, 1]
    pd.testing.assert_frame_equal(selector.transform(FRAME), FRAME[["a", "b"]])
    rows = scipy.sparse.csr_array(X)
    assert_array_equal(StepwiseRegressor().fit_transform(rows, Y).toarray(), X[:, :2])
    with pytest.raises(NotFittedError):
        StepwiseRegressor().get_support()
    with pytest.warns(FitWarning, match="No column was selected"):
        assert StepwiseRegressor(f_in=1e9).fit_transform(X, Y).shape == (13, 0)


def test_the_estimator_minds_integer_labels():
    frame = pd.DataFrame(X, columns=[1, 2, 3, 4])
    assert_array_equal(StepwiseRegressor().fit(frame, Y).transform(frame[[4, 3, 2, 1]]), X[:, :2])
    with pytest.warns(FitWarning, match="exclude has 1"):
        StepwiseRegressor(exclude=[1]).fit(frame, Y)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_an_estimator_stored_by_the_first_release_has_all_of_todays_powers():
    # Never regenerate this file: it is StepwiseRegressor(include="c").fit(FRAME, Y) from 0.1.0.
    model = pickle.loads((TESTS / "stepwise/estimator_format_1.pickle").read_bytes())
    fresh = clone(model).fit(FRAME, Y)
    assert model.get_params() == StepwiseRegressor(include="c").get_params()
    assert model.result_.summary() == fresh.result_.summary()
    pd.testing.assert_frame_equal(model.result_.to_frame(), fresh.result_.to_frame())
    assert_array_equal(model.transform(FRAME), fresh.transform(FRAME))
