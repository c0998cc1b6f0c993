"""Expressions get values as they are, and `predict` repeats the fit or says why not."""

import datetime
import pickle
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from formulaic.transforms import stateful_transform
from support import TESTS
from tables.panel import LIBRARIES, PANEL, ROW, by_hand, in_every_library

from pynagreg import FitWarning, formula, quantile_regression
from pynagreg.formula import bounded_lstsq

Y, X, Z = PANEL.invest, PANEL.value, PANEL.capital
SORTED = PANEL.sort_values("value")


@pytest.mark.parametrize(
    "term", ["I(value - base)", "np.subtract(value.values, base)", "I(value - PANEL.capital)"]
)
def test_a_series_of_the_callers_is_paired_by_its_index(term):
    base = Z  # noqa: F841
    np.testing.assert_allclose(bounded_lstsq(f"invest ~ {term}", SORTED).x, by_hand(Y, X - Z))


def test_a_function_may_pair_rows_by_index_or_number_them_anew():
    def less_capital(values):
        return -(Z - values)

    def renumbered(values):
        return pd.Series(np.log(values.to_numpy()))

    assert less_capital(X).equals(X - Z)
    fit = bounded_lstsq("invest ~ less_capital(value) + renumbered(value)", SORTED)
    np.testing.assert_allclose(fit.x, by_hand(Y, X - Z, np.log(X)))


def test_a_series_is_paired_by_position_where_one_side_has_no_index():
    dated = PANEL.set_index(pd.date_range("2000", periods=len(PANEL)))
    for table, base in (pl.from_pandas(SORTED), SORTED.capital), (dated, Z):  # noqa: B007
        np.testing.assert_allclose(
            bounded_lstsq("invest ~ I(value - base)", table).x, by_hand(Y, X - Z)
        )
    fit = bounded_lstsq("invest ~ I(value.index.day)", dated)
    np.testing.assert_allclose(fit.x, by_hand(Y, dated.index.day))


def test_a_series_with_other_rows_is_not_paired_in_silence():
    with pytest.raises(ValueError, match="put that in the table as a column"):
        bounded_lstsq("invest ~ I(value - Z)", PANEL[:50])
    with pytest.warns(FitWarning, match=r"'I\(later\)' has another index .* by position"):
        later = Z.set_axis(ROW + 2)  # noqa: F841
        bounded_lstsq("invest ~ I(later)", PANEL.set_axis(ROW + 1))


def test_a_vector_of_the_callers_serves_only_the_rows_of_the_fit():
    fit = bounded_lstsq("invest ~ value + I(ROW)", PANEL)
    with pytest.raises(ValueError, match=r"'I\(ROW\)' has 220 values, but a has 5 rows"):
        fit.predict(PANEL[:5])
    with pytest.warns(FitWarning, match="only for all the rows of the fit, in their order"):
        fit.predict(SORTED)


@in_every_library
def test_times_keep_their_zone(convert):
    # They pass the night on which an hour is repeated.
    times = pd.date_range("2024-11-01", periods=len(Y), freq="h", tz="America/New_York")
    table = pd.DataFrame({"y": Y, "at": times})
    fit = bounded_lstsq("y ~ I(at.dt.hour)", convert(table))
    np.testing.assert_allclose(fit.x, by_hand(Y, times.hour))
    for other in LIBRARIES.values():
        predicted = fit.predict(other(table.assign(at=times.tz_convert("Asia/Tokyo"))))
        np.testing.assert_allclose(predicted, fit.x[0] + fit.x[1] * times.hour)
    with pytest.warns(FitWarning, match="time zone in only one"):
        fit.predict(table.assign(at=times.tz_localize(None)))

    twice = pd.concat([table, table], ignore_index=True)
    absorbed = formula.quantile_regression("y ~ 1 | at", convert(twice), interval=None)
    assert len(absorbed.effects["at"]) == len(Y) and times[5] in absorbed.effects["at"]
    np.testing.assert_allclose(absorbed.predict(table), Y)


@pytest.mark.parametrize("convert", [pl.DataFrame, pa.table, pd.DataFrame, dict])
def test_dates_may_be_counted_from_a_fixed_day(convert):
    start = datetime.date(2024, 1, 1)
    table = convert(
        {"y": Y.tolist(), "day": [start + datetime.timedelta(3 * k) for k in range(220)]}
    )
    years = pd.date_range(start, periods=220, freq="3D").year
    fit = bounded_lstsq("y ~ I((day - start).dt.days) + I(day.dt.year)", table)
    np.testing.assert_allclose(fit.x, by_hand(Y, 3 * ROW, years))
    np.testing.assert_allclose(fit.predict({"day": [start]}), [fit.x @ [1, 0, 2024]])


@in_every_library
def test_ordered_categories_compare_in_their_order(convert):
    era = pd.Categorical(PANEL.era, ["early", "unused", "war", "late"], ordered=True)
    table = convert(pd.DataFrame({"y": Y, "era": era}))
    if isinstance(table, pl.DataFrame):
        table = table.cast({"era": pl.Enum(era.categories.tolist())})
    elif "string_view" in str(getattr(table, "schema", "")):
        table = pa.table(pl.from_arrow(table).cast({"era": pl.Enum(era.categories.tolist())}))
    fit = bounded_lstsq("y ~ I(era > 'war') + I(era >= 'unused')", table)
    np.testing.assert_allclose(fit.x, by_hand(Y, PANEL.year > 1945, PANEL.year > 1941))
    np.testing.assert_allclose(fit.predict({"era": ["late"]}), [fit.x.sum()])


@in_every_library
@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("I(year & 3)", PANEL.year & 3),
        ("I(np.array([5, 1, 4, 2, 8])[w])", np.array([5, 1, 4, 2, 8])[PANEL.w]),
        ("I(year.astype(str) == '1940')", PANEL.year == 1940),
        ("I(long % 7)", ROW % 7),
        ("log(1 + long % 7)", np.log(1 + ROW % 7)),
        ("I(w**-1)", 1 / PANEL.w),
        ("I((year - 1900)**12 / 1e20)", (PANEL.year - 1900.0) ** 12 / 1e20),
        ("I(tiny * tiny)", (ROW % 100) ** 2),
        ("I(np.power(year - 1900, 12) / 1e20)", (PANEL.year - 1900.0) ** 12 / 1e20),
    ],
)
def test_integers_are_exact_and_do_not_overflow(convert, term, expected):
    table = convert(PANEL.assign(long=7 * 10**17 + ROW, tiny=(ROW % 100).astype(np.int8)))
    fit = bounded_lstsq(f"invest ~ {term}", table)
    np.testing.assert_allclose(fit.x, by_hand(Y, expected))
    np.testing.assert_allclose(fit.predict(table[7:9]), fit.x[0] + fit.x[1] * expected[7:9])


def test_integers_with_gaps_are_still_integers():
    table = pl.DataFrame({"y": Y.tolist(), "k": [None, *ROW[1:].tolist()]})
    fit = bounded_lstsq("y ~ I(k & 3) + np.where(k > 100, 1, 0)", table)
    np.testing.assert_allclose(fit.x, by_hand(Y[1:], ROW[1:] & 3, ROW[1:] > 100))


@pytest.mark.parametrize("kind", [pl.Int128, pl.UInt128, pl.Decimal(38, 0), "arrow", "list"])
def test_labels_of_twenty_digits_stay_apart(kind):
    labels = [89014103211118510720 + k % 6 for k in range(len(Y))]
    table = {"y": Y + 10 * (ROW % 6), "sim": labels}
    if kind != "list":
        decimals = pa.array(map(Decimal, labels), pa.decimal128(38))
        table["sim"] = (
            decimals if kind == "arrow" else pl.Series(labels, dtype=pl.Int128).cast(kind)
        )
    fit = formula.quantile_regression("y ~ 1 | sim", table, interval=None)
    assert list(fit.effects["sim"]) == labels[:6]
    slope = bounded_lstsq("y ~ I(sim % 10)", table).x
    np.testing.assert_allclose(slope, by_hand(table["y"], ROW % 6))
    numbers = quantile_regression({"x": pl.Series(ROW, dtype=pl.UInt128)}, 2.0 * ROW, interval=None)
    np.testing.assert_allclose(numbers.coef, [0, 2], atol=1e-12)


@pytest.mark.parametrize("kind", [pl.String, pl.Categorical])
def test_arrows_views_of_text(kind):
    frame = pl.DataFrame({"x": X.tolist(), "g": [None, *PANEL.era[1:]]}).cast({"g": kind})
    fit = quantile_regression(pa.table(frame), Y, missing="drop", interval=None)
    expected = quantile_regression(PANEL[["value", "era"]][1:], Y[1:], interval=None)
    assert fit.n_missing == 1 and fit.objective == pytest.approx(expected.objective)


def test_exp10_is_a_power_of_ten():
    fit = bounded_lstsq("y ~ 0 + exp10(x)", {"x": [-1, 0, 1, 2], "y": [0.1, 1, 10, 100]})
    np.testing.assert_allclose(fit.x, [1])


@pytest.mark.parametrize("degree", [0, 1, 3])
def test_a_spline_has_no_value_where_its_input_has_none(degree):
    table = {"x": np.r_[-1, -2, 1:30], "y": np.arange(31.0)}
    assert bounded_lstsq(f"y ~ bs(log(x), df=4, degree={degree})", table).n_missing == 2
    options = f"knots=[9], degree={degree}, lower_bound=0, extrapolation='na'"
    assert bounded_lstsq(f"y ~ bs(x, {options})", table).n_missing == 2


def test_a_natural_spline_is_straight_beyond_its_bounds():
    fit = bounded_lstsq("invest ~ ns(year, df=4)", PANEL)
    for years in np.linspace(1954, 1990, 5), np.linspace(1900, 1935, 5):
        np.testing.assert_allclose(np.diff(fit.predict({"year": years}), 2), 0, atol=1e-9)
    slopes = np.diff(fit.predict({"year": 1954 + np.array([-1e-4, 0, 1e-4])}))
    assert slopes[0] == pytest.approx(slopes[1], rel=1e-6)
    whole = bounded_lstsq("invest ~ 0 + ns(year, df=5, include_intercept=True)", PANEL)
    np.testing.assert_allclose(whole.predict(PANEL), fit.predict(PANEL))
    with pytest.raises(ValueError, match="lower df or give knots"):
        bounded_lstsq("invest ~ ns(np.maximum(year, 1950), df=4)", PANEL)


@pytest.mark.parametrize(
    "terms",
    [
        "I(scale(value) + scale(value)**2)",
        "np.where(center(value) > 0, center(value), 0)",
        "scale(`net sales`) + net_sales",
        "scale(`ret (%)`) + scale(`ret ($)`)",
        "gappy + hashed(firm, levels=3):value",
        "0 + pd.get_dummies(era)",
        "pd.cut(value, [0, 100, 1000, 10000])",
    ],
)
def test_a_few_rows_are_predicted_as_they_were_fitted(terms):
    table = PANEL.assign(**{"net sales": X, "net_sales": Z, "ret (%)": X, "ret ($)": Z})
    fit = formula.quantile_regression(f"invest ~ {terms}", table, interval=None)
    np.testing.assert_allclose(fit.predict(table[4:9]), (Y - fit.residuals)[4:9])


def test_given_levels_need_not_cover_the_rows_that_are_dropped():
    table = PANEL.assign(invest=Y.mask(PANEL.era == "early"))
    fit = bounded_lstsq("invest ~ C(era, levels=['war', 'late'])", table)
    means = Y.groupby(PANEL.era).mean()
    np.testing.assert_allclose(fit.x, [means.war, means.late - means.war])


def test_a_transform_of_the_callers_keeps_what_it_learnt():
    @stateful_transform
    def above_least(values, _state=None):
        return values - _state.setdefault("least", values.min())

    fit = bounded_lstsq("invest ~ above_least(value)", PANEL)
    np.testing.assert_allclose(fit.predict({"value": [X.min() + 1]}), [fit.x.sum()])


@pytest.mark.parametrize(
    "term",
    [
        "I(value - value.mean())",
        "I(year - year.min())",
        "I(value > value.median())",
        "value.rank()",
        "value.diff()",
        "value.clip(upper=value.quantile(0.995))",
        "value.groupby(firm).transform('mean')",
        "value.groupby(firm).transform(lambda v: center(v))",
        "C(pd.qcut(value, 4, labels=False))",
    ],
)
def test_a_term_that_looks_at_other_rows_is_named(term):
    with pytest.warns(FitWarning, match="looks at other rows") as seen:
        fit = bounded_lstsq(f"invest ~ capital + {term}", PANEL)
    assert len(seen) == 1 and repr(term) in str(seen[0].message)
    with pytest.warns(FitWarning, match="depends on more than each row"):
        fit.predict(PANEL)


def test_a_term_whose_columns_depend_on_the_rows_is_not_predicted():
    with pytest.warns(FitWarning, match="looks at other rows"):
        fit = bounded_lstsq("invest ~ 0 + era.str.get_dummies()", PANEL)
    with pytest.warns(FitWarning), pytest.raises(ValueError, match="2 columns here, but had 3"):
        fit.predict(PANEL[:9])


def test_a_lag_across_groups_gets_a_warning():
    plain = bounded_lstsq("invest ~ lag(value)", PANEL)
    np.testing.assert_allclose(plain.x, by_hand(Y[1:], X[:-1]))
    for call in (
        lambda: bounded_lstsq("invest ~ lag(value) | firm", PANEL),
        lambda: formula.stepwise("invest - lag(invest) ~ value | firm", PANEL),
        lambda: formula.quantile_regression("invest ~ lag(value)", PANEL, cluster=ROW // 4),
    ):
        with pytest.warns(FitWarning, match=r"lag\(.*another group"):
            call()


def test_an_unseen_level_is_refused_from_any_thread():
    fit = bounded_lstsq("invest ~ C(year // 10)", PANEL)

    def is_refused(_):
        with pytest.raises(ValueError, match=r"the level 199 .* not seen"):
            fit.predict({"year": [1990]})
        return True

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(is_refused, range(200)))


def test_stepwise_predicts_where_a_term_that_it_left_out_has_no_value():
    fit = formula.stepwise("invest ~ value + log(value)", PANEL, exclude="log(value)")
    np.testing.assert_allclose(fit.predict({"value": [-1]}), [fit.coef[0] - fit.coef[1]])


def test_an_expression_cannot_change_the_table():
    def halved(values):
        values /= 2
        return values

    table = {"y": Y.to_numpy(), "x": X.to_numpy().copy()}
    np.testing.assert_allclose(bounded_lstsq("y ~ halved(x)", table).x, by_hand(Y, X / 2))
    np.testing.assert_array_equal(table["x"], X)


def test_formulas_stored_in_format_3_predict_as_they_did():
    # Never regenerate this file once it has been in a release.
    stored = pickle.loads((TESTS / "tables" / "formulas_format_3.pickle").read_bytes())
    rows = PANEL.assign(day=pd.to_datetime(PANEL.year.astype(str), utc=True))[::37]
    assert len(stored) == 3
    for fit, predicted in stored:
        np.testing.assert_allclose(fit.predict(rows), predicted)


def test_formulas_stored_in_format_2_predict_as_they_did():
    # Never regenerate this file. Release 0.2.0 wrote it, with its own predictions for these rows.
    stored = pickle.loads((TESTS / "tables" / "formulas_format_2.pickle").read_bytes())
    day = pd.to_datetime(PANEL.year.astype(str), format="%Y")
    rows = PANEL.assign(**{"net value": X}, day=day, odd="EVEN")[::37]
    assert len(stored["right"]) == 7 and len(stored["wrong"]) == 3
    for fit, predicted in stored["right"].values():
        np.testing.assert_allclose(pickle.loads(pickle.dumps(fit)).predict(rows), predicted)
    for fit in stored["wrong"].values():
        with pytest.raises(ValueError, match=r"built the term .* wrongly: fit it again"):
            fit.predict(rows)
