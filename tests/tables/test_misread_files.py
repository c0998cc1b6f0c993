"""A file that was read wrongly gets a message with the column and the cause, and never dummies."""

import datetime
import io
import re
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow.csv
import pytest

from pynagreg import bounded_lstsq, formula, quantile_regression, stepwise

READERS = {"pandas": pd.read_csv, "polars": pl.read_csv, "arrow": pyarrow.csv.read_csv}
every_reader = pytest.mark.parametrize("reader", READERS.values(), ids=READERS)
Y = np.random.default_rng(1).normal(size=90)

SPELLINGS = {
    "decimal comma": (lambda i: f"{i % 7},5", "'0,5'.*decimal comma"),
    "percent": (lambda i: f"{i % 7}%", "'0%'.*% signs"),
    "currency": (lambda i: f"${i % 7}.50", "currency"),
    "ambiguous comma": (
        lambda i: f"{i + 1},250" if i > 2 else "7",
        "row 3.*marks thousands.*decimal mark",
    ),
    "thousands": (lambda i: f"{i + 1},250.75", "thousands marks"),
    "spaces": (lambda i: f"{i + 1}\u00a0250", "thousands marks"),
    "both marks": (lambda i: f"{i + 1}.250,75", "thousands marks.*decimal comma"),
    "a mark": (lambda i: "?" if i == 4 else str(i % 7), r"row 4.*_values=.?'\?'"),
    "mostly marks": (lambda i: "-" if i % 4 else str(i % 7), "_values=.?'-'"),
    "error of a spreadsheet": (lambda i: "#DIV/0!" if i == 4 else str(i), "_values=.?'#DIV/0!'"),
    "units": (lambda i: f"{i % 40} kg", "remove the units"),
    "second header": (lambda i: "price" if i == 45 else str(i), "'price' .*row 45"),
    "dates": (lambda i: f"{i % 9 + 1}.3.2021", "Convert dates"),
}


def read(reader, lines):
    return reader(io.BytesIO("\n".join(lines).encode()))


@every_reader
@pytest.mark.parametrize(("spell", "cause"), SPELLINGS.values(), ids=SPELLINGS)
def test_numbers_left_as_text(reader, spell, cause):
    table = read(reader, ["size,price", *(f'{i},"{spell(i)}"' for i in range(90))])
    for fit in quantile_regression, stepwise, bounded_lstsq:
        with pytest.raises(TypeError, match=cause) as error:
            fit(table, Y, missing="drop")
        assert "column 'price'" in str(error.value)
    with pytest.raises(TypeError, match=cause):
        stepwise(Y, table["price"])


@every_reader
@pytest.mark.parametrize("mark", ";\t|")
def test_the_wrong_separator(reader, mark):
    table = read(reader, [f"size{mark}town", *(f"{i % 3}{mark}{'ab'[i % 2]}" for i in range(90))])
    for fit in quantile_regression, bounded_lstsq:
        with pytest.raises(TypeError) as error:
            fit(table, Y)
        assert f"={mark!r}" in str(error.value)


@pytest.mark.parametrize("library", READERS)
@pytest.mark.parametrize(
    ("header", "line"),
    [("y;x", "{0};{1}"), ("y,x", '{0},"{1},5"'), ("y,x", "{0},{2}")],
    ids=["separator", "decimal comma", "no value"],
)
def test_the_advice_works_in_the_library_at_hand(library, header, line):
    lines = [header, *(line.format(2 * i, i, "?" if i == 4 else i) for i in range(30))]
    with pytest.raises(ValueError) as error:
        formula.stepwise("y ~ x", read(READERS[library], lines))
    advice = re.search(r"read (?:it|the file) with (\S+?)\.?(?: |$)", str(error.value))[1]
    if library == "arrow":
        advice = f"{advice.partition('Options')[0].lower()}_options=pyarrow.csv.{advice}"
    table = read(partial(READERS[library], **eval(f"dict({advice})")), lines)
    assert formula.stepwise("y ~ x", table).coef[1] == pytest.approx(2)


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.DataFrame, pyarrow.table])
def test_the_advice_for_dates_counts_from_a_fixed_day(convert):
    days = [datetime.date(2020, 1, 1) + datetime.timedelta(i) for i in range(90)]
    with pytest.raises(TypeError) as error:
        stepwise(convert({"day": days}), Y)
    advice = re.search(r"such as (.*?), (?:after|or)", str(error.value))[1]
    whole, late = (
        np.asarray(eval(advice, {"pd": pd, "column": convert({"day": part})["day"]}))
        for part in (days, days[80:])
    )
    assert (np.diff(whole) == 1).all() and (late == whole[80:]).all()


def test_a_lazy_frame_must_be_collected():
    with pytest.raises(TypeError, match=r"pass x.collect\(\)"):
        quantile_regression(pl.LazyFrame({"x": Y, "g": Y > 0}), Y, absorb="g")


def test_the_wrong_separator_with_decimal_commas():
    table = read(pd.read_csv, ["size;price", *(f"{i},5;{i % 7},25" for i in range(90))])
    with pytest.raises(ValueError, match="sep=';'"):
        quantile_regression(table.iloc[:, :-1], table.iloc[:, -1])


@every_reader
def test_an_empty_cell_of_text_is_missing(reader):
    table = read(reader, ["size,town", *(f"{i},{'ab'[i % 2] * (i != 6)}" for i in range(90))])
    fit = stepwise(table, Y, missing="drop")
    assert fit.n_missing == 1 and fit.names == ("size", "town[b]")


@pytest.mark.parametrize(
    "labels", [["10 mg", "20 mg", "placebo"], ["1st", "2nd", "3rd"], ["18-24", "25-34", "35+"]]
)
def test_labels_with_digits_are_still_a_factor(labels):
    assert len(stepwise({"group": labels * 30}, Y).names) == 2


def test_a_declared_category_may_look_like_numbers():
    frame = pd.DataFrame({"dose": pd.Categorical(["1%", "5%", "9%"] * 30)})
    assert stepwise(frame, Y).names == ("dose[5%]", "dose[9%]")
