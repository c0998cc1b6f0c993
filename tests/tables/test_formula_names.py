"""Any column and any level may have any name, and the left side of a formula is arithmetic."""

import pickle

import numpy as np
import pandas as pd
import pytest
from tables.panel import PANEL, by_hand, coefficients, every_fit

from pynagreg import FitWarning, formula, quantile_regression

Y, X, Z, G = PANEL.invest, PANEL.value, PANEL.capital, PANEL.era


@every_fit
@pytest.mark.parametrize(
    ("text", "x", "g", "plain"),
    [
        ("y ~ log(yield) + C(class)", "yield", "class", "y ~ log(x) + g"),
        ("y ~ I((yield - 1) / 2)", "yield", "g", "y ~ I((x - 1) / 2)"),
        ("y ~ lambda | class", "lambda", "class", "y ~ x | g"),
        ("y ~ I(x if True else 0) + if", "x", "if", "y ~ x + g"),
        ("y ~ log(µg) + C(area_m²)", "µg", "area_m²", "y ~ log(x) + g"),
        ("y ~ C + C(g)", "C", "g", "y ~ x + g"),
        ("y ~ C | g", "C", "g", "y ~ x | g"),
        ("y ~ np.log(np) + C(contr, contr.treatment)", "np", "contr", "y ~ log(x) + g"),
        ("y ~ scale(Q('a`b')) | Q('c`d')", "a`b", "c`d", "y ~ scale(x) | g"),
        ("y ~ `a b`.abs() + I(g + ')~|' == 'war)~|')", "a b", "g", "y ~ x + I(g == 'war')"),
        ("y ~ x.apply(lambda g: 2 * g)", "x", "g", "y ~ I(2 * x)"),
        ("y ~ I([2 * x for x in x])", "x", "g", "y ~ I(2 * x)"),
        ("y ~ .", 1, 0, "y ~ x + g"),
        ("y ~ log(x) + `log(x)`", "x", "log(x)", "y ~ log(x) + g"),
    ],
)
def test_an_awkward_name_changes_nothing(fit_formula, text, x, g, plain):
    table, usual = pd.DataFrame({"y": Y, x: X, g: G}), pd.DataFrame({"y": Y, "x": X, "g": G})
    fit, expected = fit_formula(text, table), fit_formula(plain, usual)
    np.testing.assert_allclose(coefficients(fit), coefficients(expected))
    np.testing.assert_allclose(fit.predict(table[:9]), expected.predict(usual[:9]))


def test_a_column_named_as_another_term_keeps_its_backticks():
    table = {"y": Y, "a": X, "b": Z, "a:b": PANEL.w, "(Intercept)": PANEL.year}
    fit = formula.stepwise("y ~ . + a:b", table, include="a:b", exclude="`a:b`")
    assert fit.names == ("a", "b", "`a:b`", "`(Intercept)`", "a:b")
    assert 4 in fit.selected and 2 not in fit.selected


@pytest.mark.parametrize("name", ["Intercept", "1"])
def test_a_bound_on_a_column_leaves_the_intercept_free(name):
    fit = formula.bounded_lstsq(f"y ~ `{name}`", {name: X, "y": 2 * X - 7}, lower={name: 0})
    np.testing.assert_allclose(fit.x, [-7, 2])


def test_a_factor_named_intercept_is_tested_alone():
    fit = formula.quantile_regression("y ~ Intercept", {"y": Y, "Intercept": G}, interval="kernel")
    assert fit.wald("Intercept") == fit.wald([0, 1])


def test_a_variable_that_the_formula_does_not_use_is_not_stored():
    Q = x = lambda: None  # noqa: F841
    fit = formula.bounded_lstsq("y ~ log(`a b`) + log(x)", {"y": Y, "a b": X, "x": Z})
    opened = pickle.loads(pickle.dumps(fit))
    np.testing.assert_allclose(opened.predict({"a b": 1, "x": 1}), fit.x[:1])


def test_any_level_gets_its_dummy():
    table = pd.DataFrame({"x": X, "g": G.map({"early": "A", "war": "__missing__", "late": "{0}"})})
    fit = formula.quantile_regression("y ~ x + g", table.assign(y=Y), interval=None)
    assert fit.names == ("x", "g[T.__missing__]", "g[T.{0}]")
    assert fit.objective == pytest.approx(quantile_regression(table, Y, interval=None).objective)


def test_a_term_is_found_however_it_is_spelt():
    table = PANEL.assign(**{"a b": PANEL.w, "ab": PANEL.year})
    text = "invest ~ poly(value,2) + I(capital/1e3)*era + `a b` + ab"
    fit = formula.quantile_regression(text, table, [0.3, 0.6], interval="kernel")
    for spelt, label in {
        "poly( value,2 )": "poly(value, 2)",
        "poly(`value`,2)[2]": "poly(value, 2)[2]",
        "era : I(capital/1e3)": "I(capital / 1000.0):era",
        "`a b`": "a b",
        " ab": "ab",
    }.items():
        np.testing.assert_array_equal(fit.wald(spelt).statistic, fit.wald(label).statistic)
    assert fit.plot("poly(value,2)[1]").axes[0].get_title() == "poly(value, 2)[1]"
    lasso = formula.quantile_regression(text, table, l1={"I(capital/1e3)": 1e9})
    assert lasso.coef[1 + lasso.names.index("I(capital / 1000.0)")] == 0


@every_fit
@pytest.mark.parametrize(
    ("left", "expected"),
    [
        ("invest - capital", Y - Z),
        ("log(invest) - log(capital)", np.log(Y / Z)),
        ("2 * invest^2 / 1e+3", Y**2 / 500),
        ("invest - 1", Y - 1),
        ("invest + 1", Y + 1),
        ("-invest", -Y),
        ("invest / capital", Y / Z),
        ("(invest + capital) * 2", 2 * (Y + Z)),
        ("invest:capital", Y * Z),
        ("{invest + capital}", Y + Z),
        ("(invest > 50) + (capital > 200)", 1.0 * (Y > 50) + (Z > 200)),
    ],
)
def test_the_left_side_is_arithmetic(fit_formula, left, expected):
    fit = fit_formula(f"{left} ~ value", PANEL)
    plain = fit_formula("y ~ value", {"y": expected, "value": X})
    np.testing.assert_allclose(coefficients(fit), coefficients(plain), atol=1e-12)


def test_a_sum_is_several_responses_only_in_a_bounded_fit():
    fit = formula.stepwise("invest + capital ~ value", PANEL)
    np.testing.assert_allclose(fit.coef, by_hand(Y + Z, X))
    both = formula.bounded_lstsq("invest + log(capital) ~ value", PANEL)
    np.testing.assert_allclose(both.x, by_hand(np.c_[Y, np.log(Z)], X))


@pytest.mark.parametrize(
    ("text", "message"),
    [("invest ~ value + value^2", r"I\(value\*\*2\)"), ("invest ~ . - yaer", "takes out 'yaer'")],
)
def test_a_part_of_a_formula_that_does_nothing_gets_a_warning(text, message):
    with pytest.warns(FitWarning, match=message):
        formula.bounded_lstsq(text, PANEL[["invest", "value", "year"]])
