"""Rows that should not be fitted in silence: too few left, totals, and levels without weight."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from tables.panel import PANEL, ROW, coefficients, every_fit

from pynagreg import FitWarning, bounded_lstsq, formula, quantile_regression, stepwise

NUMBERS = PANEL[["invest", "value", "capital"]]
every_script = pytest.mark.parametrize("script", [quantile_regression, stepwise, bounded_lstsq])


def in_chunks(table):
    return dd.from_pandas(table, npartitions=4)


@every_script
@pytest.mark.parametrize("hold", [pd.DataFrame, in_chunks], ids=["memory", "dask"])
def test_losing_most_rows_names_the_columns(script, hold):
    x = NUMBERS.assign(value=PANEL.value.mask(ROW < 111), capital=PANEL.gappy)
    table = hold(x)
    blamed = r"Only 103 of the 220 rows .* column 'value' \(111\), column 'capital' \(13\)\."
    with pytest.warns(FitWarning, match=blamed) as seen:
        script(table[["capital", "value"]], table.invest, missing="drop")
    assert len(seen) == 1
    half = hold(NUMBERS.assign(value=PANEL.value.mask(ROW < 110)))
    assert script(half[["value"]], half.invest, missing="drop").n_missing == 110


def test_columns_without_names_and_terms_are_blamed_too():
    x = np.c_[PANEL.value, PANEL.capital.mask(ROW < 150)]
    with pytest.warns(FitWarning, match=r"column 1 of x \(150\)"):
        stepwise(x, PANEL.invest, missing="drop")
    with pytest.warns(FitWarning, match=r"the term 'log\(year - 1949.5\)' \(165\)"):
        formula.stepwise("invest ~ log(year - 1949.5)", PANEL)


@pytest.mark.parametrize("summed", [["invest"], ["value", "capital"], list(NUMBERS)], ids=str)
def test_a_last_row_of_totals(summed):
    last = NUMBERS.mean().mask(NUMBERS.columns.isin(summed), NUMBERS.sum().round())
    table = pd.concat([NUMBERS, last.to_frame().T], ignore_index=True)
    x, y = table[["value", "capital"]], table.invest
    calls = [lambda s=s: s(x, y) for s in (quantile_regression, stepwise, bounded_lstsq)]
    calls += [lambda: formula.stepwise("log(invest) ~ log(value) + capital", table)]
    calls += [lambda: stepwise(x.to_numpy(), y.to_numpy())] * ("invest" in summed)
    for call in calls:
        with pytest.warns(FitWarning, match="last row, number 220, is the sum"):
            call()
    # A row that is not fitted does no harm.
    assert formula.stepwise("invest ~ value + era", table.join(PANEL.era)).n_missing == 1
    assert stepwise(x, y, weights=table.index < 220).n_obs == 220


def test_ordinary_last_rows_pass():
    rng = np.random.default_rng(0)
    for n in np.repeat([4, 7, 12, 50], 100):
        x = rng.normal(size=n)
        for y in rng.poisson(0.5, n), rng.lognormal(0, 2, n), x - x.mean(), np.arange(n):
            assert stepwise(x[::-1] + rng.normal(size=n), y + (y == y.max()) * 0.5).n_obs == n


@every_fit
@pytest.mark.parametrize("level", ["early", "war"])
@pytest.mark.parametrize("terms", ["value + era", "value:C(era)", "value | era"])
def test_a_level_without_weight_is_unseen(fit_formula, terms, level):
    table = PANEL.assign(w=PANEL.w * (PANEL.era != level))
    fit = fit_formula(f"invest ~ {terms}", table, weights="w")
    expected = fit_formula(f"invest ~ {terms}", table[table.w > 0], weights="w")
    assert (fit.names, fit.n_missing) == (expected.names, 0)
    np.testing.assert_allclose(coefficients(fit), coefficients(expected))
    with pytest.raises(ValueError, match=f"level '{level}' .* not seen"):
        fit.predict(table)


@pytest.mark.parametrize("route", ["memory", "dask", "absorbed"])
@pytest.mark.parametrize("level", ["early", "war"])
def test_so_it_is_in_a_table(route, level):
    frame = PANEL[["invest", "value", "era"]].astype({"era": "category"})
    frame["w"] = PANEL.w * (PANEL.era != level) * (ROW != 19)
    table = in_chunks(frame) if route == "dask" else frame
    options = {"absorb": "era"} if route == "absorbed" else {}
    fit = quantile_regression(
        table[["value", "era"]], table.invest, 0.37, weights=table.w, **options
    )
    seen = frame[frame.era != level]
    expected = quantile_regression(seen[["value", "era"]], seen.invest, 0.37, weights=seen.w)
    assert fit.n_missing == 0 and fit.objective == pytest.approx(expected.objective)
    np.testing.assert_allclose(
        fit.residuals, pd.Series(expected.residuals, seen.index).reindex(ROW), atol=1e-9
    )
    with pytest.raises(ValueError, match=f"level '{level}' .* not seen"):
        fit.predict(frame)
    with pytest.raises(ValueError, match="weight"):
        quantile_regression(table[["value", "era"]], table.invest, weights=0 * table.w, **options)
