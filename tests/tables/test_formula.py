"""Formulas give R's fits, predict with what they learnt, and say what is wrong with them."""

import json
import pickle
from math import log  # noqa: F401  (It must not take the place of the transform.)

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.linear_model import Ridge
from support import TESTS
from tables.panel import PANEL, ROW

from pynagreg import FitWarning, bounded_lstsq, formula

IN_R = json.loads((TESTS / "tables" / "formulas.json").read_text())
LIBRARIES = {"pandas": PANEL, "polars": pl.from_pandas(PANEL), "arrow": pa.table(PANEL)}
every_library = pytest.mark.parametrize("table", LIBRARIES.values(), ids=LIBRARIES)


def quantile(text, table=PANEL, **options):
    return formula.quantile_regression(text, table, 0.37, **{"interval": None} | options)


@every_library
@pytest.mark.parametrize("text", IN_R)
def test_agreement_with_rq(text, table):
    fit, expected = quantile(text, table, weights="w"), IN_R[text]
    assert (fit.n_obs, fit.n_missing) == (expected["rows"], len(PANEL) - expected["rows"])
    assert fit.objective == pytest.approx(expected["loss"], rel=1e-10)
    np.testing.assert_allclose(fit.coef, expected["rq"][: len(fit.coef)], rtol=1e-7)


@pytest.mark.parametrize("text", IN_R)
def test_agreement_with_lm(text):
    fit, expected = formula.bounded_lstsq(text, PANEL, weights="w"), IN_R[text]
    assert fit.rnorm**2 == pytest.approx(expected["rss"], rel=1e-10)
    # Absorbed columns come first here, and last in R.
    order = np.sort if "|" in text else np.asarray
    np.testing.assert_allclose(order(fit.x), order(expected["lm"]), rtol=1e-7)
    if "0 +" not in text:
        fit = formula.stepwise(text, PANEL, weights="w", f_in=1e-9, tol=1e-12)
        np.testing.assert_allclose(order(fit.coef), order(expected["lm"]), rtol=1e-7)


@every_library
@pytest.mark.parametrize("text", IN_R)
def test_a_stored_fit_predicts_a_few_rows_as_it_fitted_them(text, table):
    stored = pickle.dumps(quantile(text, table))
    assert b"formulaic" not in stored
    fit, rows = pickle.loads(stored), [41, 0, 22]
    response = text.partition(" ~")[0].replace("y.gappy", "invest")
    fitted = PANEL.eval(response).to_numpy() - fit.residuals
    np.testing.assert_allclose(fit.predict(PANEL.iloc[rows]), fitted[rows])
    np.testing.assert_allclose(fit.predict(PANEL.iloc[0]), fitted[:1])
    assert fit.predict(PANEL[:0]).shape == (0,)


@pytest.mark.parametrize("text", ["invest ~ log(gappy) + era", "invest ~ gappy * C(year)"])
def test_predict_gives_nan_for_a_row_with_a_missing_value(text):
    fit = quantile(text)
    np.testing.assert_allclose(fit.predict(PANEL), PANEL.invest - fit.residuals)
    lazy = fit.predict(dd.from_pandas(PANEL, npartitions=2))
    np.testing.assert_allclose(lazy.compute(), fit.predict(PANEL))


def test_predict_refuses_what_it_cannot_encode():
    fit = quantile("invest ~ log(value) + C(year // 10) + era")
    row = {"value": 9, "year": 1940, "era": "war"}
    with pytest.raises(ValueError, match="level 'next' at column 'era'"):
        fit.predict(row | {"era": "next"})
    with pytest.raises(ValueError, match=r"level 199 at column 'C\(year // 10\)'.* not seen"):
        fit.predict(row | {"year": 1990})
    with pytest.raises(ValueError, match=r"lacks .*'value'"):
        fit.predict({"year": 1940, "era": "war"})
    with pytest.raises(TypeError, match="must be a table"):
        fit.predict(np.ones((1, 5)))


def test_the_callers_variables_and_functions():
    knot = 500  # noqa: F841

    def hinge(values, at):
        return np.maximum(values - at, 0)

    fit = formula.bounded_lstsq("invest ~ hinge(value, knot)", PANEL)
    expected = np.polyfit(hinge(PANEL.value, 500), PANEL.invest, 1)
    np.testing.assert_allclose(fit.x, expected[::-1])
    np.testing.assert_allclose(fit.predict({"value": [600]}), [np.polyval(expected, 100)])
    opened = pickle.loads(pickle.dumps(fit))
    np.testing.assert_array_equal(opened.x, fit.x)
    with pytest.raises(ValueError, match="uses 'hinge', which is not at hand"):
        opened.predict(PANEL)

    fit = formula.bounded_lstsq("invest ~ np.minimum(value, knot) + pd.isna(value)", PANEL)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(fit)).predict(PANEL), fit.predict(PANEL)
    )


def test_columns_with_awkward_names_and_types():
    table = pd.DataFrame(
        {
            "y": PANEL.invest,
            "market value": PANEL.value,
            "log": "unused",
            "day": pd.to_datetime(PANEL.year.astype(str), format="%Y"),
            "share": PANEL.capital.astype(str) + "%",
            "war": PANEL.era == "war",
        }
    )
    text = "y ~ log(`market value`) + I(day.dt.year) + I(share.str[:-1].astype(float)) + I(~war)"
    fit, expected = (
        quantile(text, table),
        quantile("invest ~ log(value) + year + capital + I(era != 'war')"),
    )
    np.testing.assert_allclose(fit.coef, expected.coef)
    np.testing.assert_allclose(fit.predict(table[:3]), expected.predict(PANEL[:3]))


def test_a_dot_stands_for_the_columns_that_have_no_other_use():
    table = PANEL[["invest", "value", "w", "firm", "capital"]]
    assert quantile("log(invest) ~ . | firm", table, weights="w").names == ("value", "capital")
    assert quantile("invest ~ . - firm - w", table).names == ("value", "capital")


def test_a_spline_with_missing_values_and_a_computed_factor():
    text = "invest ~ cr(gappy, df=3, constraints='center') + C(np.where(year > 1944, 'new', 'old'))"
    fit = quantile(text)
    assert fit.objective == pytest.approx(quantile(text, PANEL.dropna(subset="gappy")).objective)
    np.testing.assert_allclose(fit.predict(PANEL[:5]), (PANEL.invest - fit.residuals)[:5])


def test_a_term_may_be_spelt_as_in_the_formula():
    text = "invest ~ poly(value,2) + capital*era"
    fit = formula.stepwise(text, PANEL, include="poly(value,2)", exclude=["era : capital"])
    chosen = [fit.names[j] for j in fit.selected]
    assert chosen[:2] == ["poly(value, 2)[1]", "poly(value, 2)[2]"] and ":" not in "".join(chosen)
    assert formula.bounded_lstsq(text, PANEL, upper={"poly(value,2)": 0}).upper[1] == 0


def test_an_intercept_alone():
    fit = quantile("invest ~ 1")
    expected = np.quantile(PANEL.invest, 0.37, method="inverted_cdf")
    np.testing.assert_allclose(fit.predict(PANEL[:2]), [expected] * 2)


def test_stepwise_needs_only_the_columns_of_the_chosen_terms():
    fit = formula.stepwise(
        "invest ~ value + log(gappy) + era", PANEL, exclude=["log(gappy)"], f_in=99
    )
    np.testing.assert_allclose(fit.predict({"value": [0, 1]}), fit.coef[0] + [0, fit.coef[1]])


def test_bounds_by_name():
    text = "invest ~ value + era"
    fit = formula.bounded_lstsq(text, PANEL, upper={"era": 0, "era[T.war]": -50})
    assert fit.names == ("(Intercept)", "value", "era[T.late]", "era[T.war]")
    assert fit.upper.tolist() == [np.inf, np.inf, 0, -50] and fit.x[2:].tolist() == [0, -50]
    assert formula.bounded_lstsq(text, PANEL, lower=0).x[0] < 0
    assert formula.bounded_lstsq(text, PANEL, lower={"Intercept": 0}).x[0] == 0
    with pytest.raises(ValueError, match="lower has 'vale', which is no term"):
        formula.bounded_lstsq(text, PANEL, lower={"vale": 0})


def test_the_intercept_has_no_part_in_a_ridge_or_a_total():
    text, x = "invest ~ value + capital", PANEL[["value", "capital"]]
    fit = formula.bounded_lstsq(text, PANEL, ridge=1e6, weights="w")
    expected = Ridge(1e6).fit(x, PANEL.invest, PANEL.w)
    np.testing.assert_allclose(fit.x, [expected.intercept_, *expected.coef_])

    fit = formula.bounded_lstsq(text, PANEL, total=1, weights="w")
    # With the total substituted, there is one free slope.
    slope, intercept = np.polyfit(x.value - x.capital, PANEL.invest - x.capital, 1, w=PANEL.w**0.5)
    np.testing.assert_allclose(fit.x, [intercept, slope, 1 - slope])
    np.testing.assert_allclose(fit.predict(PANEL), intercept + x @ fit.x[1:])
    with pytest.raises(ValueError, match="total cannot be combined with absorbed"):
        formula.bounded_lstsq(text + " | firm", PANEL, total=1)


def test_a_total_keeps_the_dummies_of_a_factor_sparse(monkeypatch):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"g": pd.Categorical(np.arange(1500) % 300), "y": rng.normal(size=1500)})
    dummies = pd.get_dummies(table.g, drop_first=True, dtype=float)
    dense = bounded_lstsq(dummies - dummies.mean(), table.y - table.y.mean(), 0, total=1)
    monkeypatch.setattr("scipy.sparse.csr_array.toarray", None)
    fit = formula.bounded_lstsq("y ~ g", table, lower=0, total=1)
    np.testing.assert_allclose(fit.x[1:], dense.x, atol=1e-12)
    np.testing.assert_allclose(fit.x[0], table.y.mean() - dummies.mean() @ dense.x)


def test_several_right_sides():
    both = formula.bounded_lstsq("invest + capital ~ value", PANEL, lower=0)
    np.testing.assert_allclose(both.x[:, 1], formula.bounded_lstsq("capital ~ value", PANEL).x)


def test_warnings_point_at_the_caller():
    table = PANEL.assign(era=PANEL.era.mask(ROW < 5, "War"))
    with pytest.warns(FitWarning, match="only in case") as seen:
        quantile("invest ~ era", table)
    assert seen[0].filename == __file__


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("invest ~ valeu", {}, "no column 'valeu'. Did you mean 'value'"),
        ("invest ~ log(size)", {}, "no column 'size'"),
        ("invest ~ ROW", {}, "no column 'ROW'"),
        ("invest ~ value", {"weights": "mass"}, "no column 'mass'"),
        ("invest ~ value | company", {}, "no column 'company'"),
        ("invest ~ ln(value)", {}, "calls 'ln'"),
        ("invest ~ I(year^2)", {}, r"power as \*\*"),
        ("invest ~ (value", {}, "cannot be read"),
        ("invest ~ value capital", {}, "cannot be read: .*`value` and `capital`"),
        ("invest ~ log(value", {}, "cannot be read"),
        ("invest ~ 'value'", {}, "with backticks"),
        ("invest ~ (value | firm)", {}, "cannot be read"),
        ("invest ~ C(era, levels=['war'])", {}, "the level 'early'"),
        ("value + capital", {}, "must be 'y ~ terms'"),
        ("invest ~ value | firm | year", {}, "must be 'y ~ terms'"),
        ("invest ~ value | log(year)", {}, "only columns"),
        ("poly(invest, 2) ~ value", {}, "one response"),
        ("era ~ value", {}, "response 'era' is categorical"),
        ("invest ~ 0", {}, "no term"),
        ("invest ~ gappy", {"missing": "raise"}, "missing value at column 'gappy', row 3"),
        (
            "invest ~ log(capital - 5)",
            {"missing": "raise"},
            r"'log\(capital - 5\)' has no .* row 0",
        ),
        ("invest ~ sqrt(-value)", {}, "has no value at 220"),
        ("invest ~ gappy + I(1 / (year - 1940))", {}, r"inf at column 'I\(.*row 5"),
        ("invest ~ value", {"intercept": False}, r"write 0 \+"),
    ],
)
def test_a_mistake_is_named(text, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        quantile(text, **options)


def test_a_misread_file_is_diagnosed():
    with pytest.raises(ValueError, match="sep=';'"):
        quantile("y ~ x", {"y;x": ["1;2", "3;4"]})
    table = PANEL.assign(value=PANEL.value.astype(str).str.replace(".", ","))
    for text in "invest ~ value", "invest ~ log(value)", "value ~ invest":
        with pytest.raises(ValueError, match=r"column 'value'.*decimal=','"):
            quantile(text, table)
    with pytest.raises(TypeError, match="not offered for Dask"):
        quantile("invest ~ value", dd.from_pandas(PANEL, npartitions=2))
