"""The examples print NAG's published numbers."""

import re

import numpy as np
import pytest
from scipy.optimize import nnls
from support import PUBLISHED, ROOT, engel

pytestmark = pytest.mark.native

EXAMPLES = ROOT / "examples"
ENGEL = (EXAMPLES / "data" / "engel.csv").read_text()
each_language = pytest.mark.parametrize("pattern", ["fortran/{}.f90", "c/{}.c"])
MONITOR_LINES = {
    "S": [" Starting Stepwise Selection"],
    "F": [" ", " Forward Selection"],
    "V": [" Variable{var:5d} Variance ratio = {val:12.3E}"],
    "A": [" ", " Adding variable{var:5d} to model"],
    "B": [" ", " Backward Selection"],
    "D": [" ", " Dropping variable{var:5d} from model"],
    "K": [" ", " Keeping all current variables"],
    "X": [" ", " Finished Stepwise Selection"],
}


def rows_of_reals(text):
    rows = [re.findall(r"-?\d+\.\d+(?:E[-+]\d+)?", line) for line in text.splitlines()]
    return [[float(word) for word in row] for row in rows if row]


@each_language
def test_stepwise(build, run, pattern):
    published = PUBLISHED["g02eff"]["output"]
    trace, fit = run(build(EXAMPLES / pattern.format("stepwise"))).stdout.split("\n\n")
    assert trace.split("\n") == [
        line.format(**event)
        for event in published["trace"]
        for line in MONITOR_LINES[event["flag"]]
    ]
    terms = zip(published["b"], published["se"], strict=True)
    assert rows_of_reals(fit) == [*map(list, terms), [published["rms"]]]


@each_language
def test_bounded(build, run, pattern):
    published = PUBLISHED["e04pcf"]["output"]
    printed = run(build(EXAMPLES / pattern.format("bounded"))).stdout
    assert rows_of_reals(printed) == [published["x"], published["w"], [published["rnorm"]]]
    assert "-0.0000" not in printed


@each_language
def test_quantile(build, run, pattern):
    published = PUBLISHED["g02qgf"]
    fit = published["output"]
    printed = run(build(EXAMPLES / pattern.format("quantile")), stdin=ENGEL).stdout
    limits, covariances, residuals = map(rows_of_reals, printed.split("\n\n"))
    for i, tau in enumerate(fit["tau"]):
        assert limits[i] == [tau, *(fit[key][i][j] for j in (0, 1) for key in ("bl", "b", "bu"))]
        assert covariances[i] == [tau, *published["covariance"]["values"][i]]
    assert residuals == published["residuals_python_example"]["values"]
    assert "-0.00000" not in printed


def test_modern(build, run):
    published = PUBLISHED["g02qgf"]["output"]
    printed = run(build(EXAMPLES / "fortran" / "modern.f90"), stdin=ENGEL).stdout
    slopes, lower, non_negative = rows_of_reals(printed)
    assert slopes == [slope for _, slope in published["b"][1:4]]
    assert lower == [slope for _, slope in published["bl"][1:4]]
    income, food = engel()
    assert non_negative == nnls(np.power.outer(income, [1, 0.5, 2]), food)[0].round(3).tolist()
