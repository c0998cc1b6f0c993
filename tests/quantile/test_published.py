import csv

import numpy as np
import pytest
from quantile.oracle import options, with_ones
from support import PUBLISHED, TESTS, engel

import pynagreg
from pynagreg import g02qfc, g02qff, g02qgc, g02qgf, quantile_regression

INCOME, FOOD = engel()
EXAMPLE = PUBLISHED["g02qgf"]
TAU = EXAMPLE["output"]["tau"]


def printed(values, layout):
    return [format(value, layout) for value in np.ravel(values)]


def assert_published_limits(fit, output):
    for name in "b", "bl", "bu":
        assert printed(getattr(fit, name).T, ".3f") == printed(output[name], ".3f")
    assert (fit.df, fit.info.tolist(), fit.ifail) == (233, [0] * 5, 0)


@pytest.mark.parametrize(
    ("routine", "sorder", "intcpt", "dat"),
    [
        (g02qgf, 1, "Y", INCOME[:, None]),
        (g02qgf, 2, "y", INCOME[None, :]),
        (g02qgf, 2, "Y", INCOME),
        (g02qgc, 1, "Y", INCOME),
        (g02qgc, pynagreg.Nag_RowMajor, pynagreg.Nag_Intercept, INCOME[:, None]),
        (g02qgc, pynagreg.Nag_ColMajor, pynagreg.Nag_Intercept, INCOME[:, None]),
    ],
)
def test_engel_to_every_printed_digit(routine, sorder, intcpt, dat):
    fit = routine(sorder, intcpt, dat, [1], FOOD, TAU, **options(*EXAMPLE["input"]["options"]))
    assert_published_limits(fit, EXAMPLE["output"])
    triangles = fit.ch[np.triu_indices(2)].T
    assert printed(triangles, ".3e") == printed(EXAMPLE["covariance"]["values"], ".3e")
    for table in EXAMPLE["residuals_python_example"], EXAMPLE["residuals_fortran_example"]:
        rows = fit.res[table["rows_of_engel_csv"]]
        assert printed(rows, ".5f") == printed(table["values"], ".5f")


@pytest.mark.parametrize("routine", [g02qff, g02qfc])
@pytest.mark.parametrize("order", "CF")
def test_engel_through_the_simple_routine(routine, order):
    fit = routine(np.array(with_ones(INCOME), order=order), FOOD, TAU)
    assert_published_limits(fit, PUBLISHED["g02qff"]["output"])


def test_isx_and_intcpt_choose_the_terms():
    dat = np.column_stack([np.full(235, np.nan), np.ones(235), FOOD, INCOME])
    for sorder, data in (1, dat), (1, np.asfortranarray(dat)), (2, dat.T), (2, dat.T.copy()):
        fit = g02qgf(sorder, "N", data, [0, 1, 0, 1], FOOD, TAU)
        assert_published_limits(fit, EXAMPLE["output"])


with open(TESTS / "data" / "quantreg_errors.csv") as file:
    R_ERRORS = list(csv.DictReader(file))


@pytest.mark.parametrize("row", R_ERRORS, ids=lambda row: " ".join(list(row.values())[:4]))
def test_standard_errors_are_those_of_quantreg(row):
    if row["data"] == "engel":
        x, y = INCOME, FOOD
    else:
        data = np.loadtxt(TESTS / "data" / f"{row['data']}.csv", delimiter=",", skiprows=1)
        x, y = data[:, 1:], data[:, 0]
    fit = quantile_regression(
        x,
        y,
        float(row["tau"]),
        interval={"iid": "iid", "ker": "kernel", "nid": "hks"}[row["se"]],
        bandwidth="hall-sheather" if row["hs"] == "TRUE" else "bofinger",
    )
    np.testing.assert_allclose(fit.stderr, np.array(row["errors"].split(), float), rtol=1e-6)
