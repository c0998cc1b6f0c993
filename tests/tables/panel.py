"""Grunfeld's panel, with the columns that the R scripts in this folder add too."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import ROOT

from pynagreg import formula

PANEL = pd.read_csv(ROOT / "examples" / "data" / "grunfeld.csv")
ROW = np.arange(len(PANEL))
PANEL["era"] = np.select([PANEL.year < 1942, PANEL.year < 1946], ["early", "war"], "late")
PANEL["w"] = 1 + ROW % 4
PANEL["gappy"] = PANEL.capital.mask(ROW % 17 == 3)
PANEL["y.gappy"] = PANEL.invest.mask((ROW % 13 == 5) | (PANEL.firm == "IBM"))

LIBRARIES = {
    "pandas": lambda frame: frame,
    "polars": pl.from_pandas,
    "arrow": pa.table,
    "arrow views": lambda frame: pa.table(pl.from_pandas(frame)),
    "pandas on arrow": lambda frame: pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype),
}
in_every_library = pytest.mark.parametrize("convert", LIBRARIES.values(), ids=LIBRARIES)
every_fit = pytest.mark.parametrize(
    "fit_formula",
    [
        lambda text, table, **more: formula.quantile_regression(text, table, interval=None, **more),
        lambda text, table, **more: formula.stepwise(text, table, f_in=1e-9, **more),
        formula.bounded_lstsq,
    ],
    ids=["quantile", "stepwise", "bounded"],
)


def coefficients(fit):
    return fit.coef if hasattr(fit, "coef") else fit.x


def by_hand(y, *columns):
    """Least squares with an intercept."""
    return np.linalg.lstsq(np.column_stack([np.ones(len(y)), *columns]).astype(float), y)[0]
