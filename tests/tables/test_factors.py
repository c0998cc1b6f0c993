"""Text and categories become the dummies that one would write out, and missing rows are dropped."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from pynagreg import FitWarning, bounded_lstsq, quantile_regression, stepwise

RNG = np.random.default_rng(8)
N = 120
AGE = RNG.normal(40, 9, N)
REGION = RNG.choice(["west", "east", "north"], N)
Y = 3 + AGE + 9 * (REGION == "north") - 7 * (REGION == "west") + RNG.normal(size=N)
FRAME = pd.DataFrame({"region": REGION, "age": AGE})
BY_HAND = np.c_[REGION == "north", REGION == "west", AGE]
ORDER = ["west", "unused", "north", "east"]


def quantile(x, y, **options):
    return quantile_regression(x, y, 0.37, **options)


every_fit = pytest.mark.parametrize("fit", [quantile, stepwise])
SORTED = {
    "pandas": FRAME,
    "pandas object": FRAME.astype({"region": object}),
    "pandas on arrow": FRAME.convert_dtypes(dtype_backend="pyarrow"),
    "pandas category": FRAME.astype({"region": "category"}),
    "polars": pl.from_pandas(FRAME),
    "polars categorical": pl.from_pandas(FRAME).cast({"region": pl.Categorical}),
    "arrow": pa.table(FRAME),
    "arrow views": pa.table({"region": pa.array(REGION.tolist(), pa.string_view()), "age": AGE}),
    "record batch": pa.RecordBatch.from_pandas(FRAME),
    "dict": {"region": REGION, "age": AGE},
    "lists": FRAME.to_dict("list"),
    "records": FRAME.to_records(index=False),
    "dicts": FRAME.to_dict("records"),
}
IN_ORDER = FRAME.assign(region=pd.Categorical(REGION, ORDER))
ORDERED = {
    "pandas": IN_ORDER,
    "polars": pl.from_pandas(FRAME).cast({"region": pl.Enum(ORDER)}),
    "arrow": pa.table(IN_ORDER),
}


@every_fit
@pytest.mark.parametrize("table", SORTED.values(), ids=SORTED)
def test_text_becomes_dummies_against_the_first_level(fit, table):
    result, expected = fit(table, Y), fit(BY_HAND, Y)
    assert result.names == ("region[north]", "region[west]", "age")
    np.testing.assert_allclose(result.coef, expected.coef)
    np.testing.assert_allclose(result.stderr, expected.stderr)
    np.testing.assert_allclose(result.predict(table), expected.predict(BY_HAND))


@every_fit
@pytest.mark.parametrize("table", ORDERED.values(), ids=ORDERED)
def test_categories_keep_their_order_and_lose_unused_levels(fit, table):
    result = fit(table, Y)
    assert result.names == ("region[north]", "region[east]", "age")
    np.testing.assert_allclose(result.predict(FRAME), fit(BY_HAND, Y).predict(BY_HAND))


def test_categories_of_numbers_and_intervals():
    frame = pd.DataFrame(
        {"dose": pd.Categorical(np.arange(N) % 2 * 10), "age": pd.cut(AGE, [0, 40, 99])}
    )
    result = quantile(frame, Y)
    assert result.names == ("dose[10]", "age[(40, 99]]")
    np.testing.assert_allclose(result.predict(frame.astype({"dose": float})), Y - result.residuals)


@pytest.mark.parametrize("series", [FRAME.region, pl.Series("region", REGION)])
def test_a_series_is_one_factor(series):
    result = quantile(series, Y)
    medians = [np.quantile(Y[r == REGION], 0.37, method="inverted_cdf") for r in ("west", "east")]
    np.testing.assert_allclose(result.predict(["west", "east"]), medians)
    np.testing.assert_allclose(result.predict(series), Y - result.residuals)


def test_without_an_intercept_the_first_factor_keeps_every_level():
    expected = quantile(FRAME, Y).objective
    result = quantile(FRAME, Y, intercept=False)
    assert result.names[0] == "region[east]" and result.objective == pytest.approx(expected)
    result = quantile(FRAME.assign(one=1), Y, intercept=False)
    assert result.names[0] == "region[north]" and result.objective == pytest.approx(expected)


@every_fit
def test_predict_reuses_the_encoding_after_pickling(fit):
    result = pickle.loads(pickle.dumps(fit(FRAME, Y)))
    expected = result.coef[0] + result.coef[2] + 50 * result.coef[3]
    row = {"age": 50, "note": "x", "region": "west"}
    for new in row, [row], pd.Series(row), pl.DataFrame([row]), [0, 1, 50]:
        np.testing.assert_allclose(result.predict(new), [expected])
    with pytest.raises(ValueError, match="level 'south' at column 'region', row 1"):
        result.predict({"region": ["east", "south"], "age": [1, 2]})
    with pytest.raises(ValueError, match="missing value at column 'region', row 0"):
        result.predict({"region": [None], "age": [1]})
    with pytest.raises(ValueError, match=r"lacks .*'region'"):
        result.predict(FRAME[["age"]])


def test_a_factor_that_is_left_out_is_not_needed_to_predict():
    noise = RNG.choice(["a", "b"], N)
    result = stepwise(FRAME.assign(noise=noise), Y, f_in=50)
    np.testing.assert_allclose(result.predict(FRAME), stepwise(BY_HAND, Y).predict(BY_HAND))


def test_predict_with_many_levels():
    labels = np.arange(400) % 50
    frame = pd.DataFrame({"firm": pd.Categorical(labels), "age": RNG.normal(size=400)})
    y = labels + RNG.normal(size=400)
    result = quantile(frame, y, interval=None, missing="drop")
    frame.loc[3, "firm"] = np.nan
    np.testing.assert_allclose(
        result.predict(frame), np.where(np.arange(400) == 3, np.nan, y - result.residuals)
    )


def with_gaps():
    frame, y, weights = FRAME.astype({"region": object}), Y.copy(), RNG.uniform(1, 2, N)
    frame.loc[2, "region"], frame.loc[5, "age"], y[7], weights[11] = None, np.nan, np.nan, np.nan
    return frame, y, weights, ~np.isin(np.arange(N), [2, 5, 7, 11])


@pytest.mark.parametrize("fit", [lambda *a, **k: quantile(*a, interval="hks", **k), stepwise])
@pytest.mark.parametrize(
    "form", [pd.DataFrame, pl.from_pandas, pa.table, lambda f: f.to_dict("list")]
)
def test_rows_with_missing_values_are_dropped(fit, form):
    frame, y, weights, kept = with_gaps()
    result = fit(form(frame), y, weights=weights, missing="drop")
    expected = fit(BY_HAND[kept], y[kept], weights=weights[kept])
    np.testing.assert_allclose(result.coef, expected.coef)
    assert (result.n_missing, result.n_obs, expected.n_missing) == (4, N - 4, 0)
    assert "4 rows with missing values dropped" in result.summary()
    assert np.flatnonzero(np.isnan(result.predict(form(frame)))).tolist() == [2, 5]
    with pytest.raises(ValueError, match="column 'region', row 2"):
        fit(form(frame), Y)


def test_residuals_keep_every_row():
    frame, y, weights, kept = with_gaps()
    result = quantile_regression(
        frame, y, [0.3, 0.6], weights=weights, missing="drop", interval=None
    )
    assert np.isnan(result.residuals[~kept]).all()
    np.testing.assert_allclose(
        result.residuals[kept], (y[:, None] - result.predict(frame))[kept], atol=1e-10
    )


@pytest.mark.parametrize("form", [np.asarray, np.ma.masked_invalid, pd.DataFrame, pl.DataFrame])
def test_bounded_drops_rows_of_any_right_side(form):
    a, b = BY_HAND.copy(), np.c_[Y, -Y]
    a[4, 2] = b[9, 1] = np.nan
    result = bounded_lstsq(form(a), form(b), missing="drop")
    expected = np.linalg.lstsq(np.delete(a, [4, 9], 0), np.delete(b, [4, 9], 0))[0]
    np.testing.assert_allclose(result.x, expected)
    assert result.n_missing == 2 and "2 rows with missing" in result.summary()


def test_a_level_of_dropped_rows_gets_no_dummy():
    result = quantile(FRAME, np.where(REGION == "east", np.nan, Y), missing="drop")
    assert result.names == ("region[west]", "age")


@every_fit
def test_errors_after_dropping_count_the_callers_rows(fit):
    frame, y, weights, _ = with_gaps()
    late = np.arange(N) == 30
    with pytest.raises(ValueError, match="x has inf at column 'age', row 30"):
        fit(frame.assign(age=frame.age.mask(late, np.inf)), y, missing="drop")
    with pytest.raises(ValueError, match="y has -inf at row 30"):
        fit(frame, np.where(late, -np.inf, y), missing="drop")
    with pytest.raises(ValueError, match="weights has -1 at row 30"):
        fit(frame, y, weights=np.where(late, -1, weights), missing="drop")
    with pytest.raises(ValueError, match=r"no row is left.* 120 .* column 'empty' \(120\)"):
        fit(frame.assign(empty=np.nan), y, missing="drop")
    with pytest.raises(ValueError, match="missing must be 'raise' or 'drop'"):
        fit(BY_HAND, Y, missing="omit")


@every_fit
def test_doubtful_levels_get_a_warning(fit):
    def spoilt(text):
        return FRAME.assign(region=np.where(np.arange(N) < 9, text, REGION))

    for text in "West", "west ", "\u00a0west":
        with pytest.warns(FitWarning, match="'region' .* case or spaces") as seen:
            fit(spoilt(text), Y)
        assert repr(text) in str(seen[0].message)
        assert seen[0].filename == __file__
    with pytest.warns(FitWarning, match="'region' has 'NA' as a level"):
        fit(spoilt("NA"), Y)
    with pytest.warns(FitWarning, match="'site' has only the level 'a'"):
        assert len(fit(FRAME.assign(site="a"), Y).names) == 3


@every_fit
@pytest.mark.parametrize(
    ("column", "message"),
    [
        ([f"person {i}" for i in range(N)], "120 levels in 120 rows at column 'z'.*identifier"),
        (pd.Categorical(range(N)), "identifier"),
        (pd.date_range("2020", periods=N), r"date .* column 'z'.*Convert dates"),
        (pd.date_range("2020", periods=N, tz="UTC"), "Convert dates"),
        (pd.period_range("2020", periods=N, freq="M"), "Convert dates"),
        (pd.to_timedelta(AGE, "s"), "total_seconds"),
    ],
)
def test_columns_that_are_not_factors_are_refused(fit, column, message):
    with pytest.raises(TypeError, match=message):
        fit(FRAME.assign(z=column), Y)
