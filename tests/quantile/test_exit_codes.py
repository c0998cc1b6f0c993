import numpy as np
import pytest
from quantile.oracle import options, with_ones
from support import engel

from pynagreg import NagError, NagWarning, g02qff, g02qgc, g02qgf, g05kff

INCOME, FOOD = engel()
DAT = np.column_stack([INCOME, np.sqrt(INCOME)])
FULL = {"sorder": 1, "intcpt": "Y", "dat": DAT, "isx": [1, 1], "y": FOOD, "tau": [0.25, 0.5]}
GOOD = {g02qgf: FULL, g02qgc: FULL, g02qff: {"x": with_ones(INCOME), "y": FOOD, "tau": [0.5]}}
ONES = np.ones(235)
STARTED = options("Calculate Initial Values = No")
BOOTSTRAP = options("Interval Method = Bootstrap XY")
STATE = g05kff(1, 1, [7]).state


def changed(values, index, value):
    values = np.array(values)
    values[index] = value
    return values


EXITS = [
    (g02qgf, {"sorder": 3}, 11, "NE_BAD_PARAM", "sorder = 3"),
    (g02qgf, {"sorder": 101}, 11, "NE_BAD_PARAM", "sorder = 1 or 2"),
    (g02qgf, {"intcpt": "Q"}, 21, "NE_BAD_PARAM", "intcpt = 'Q'"),
    (g02qgc, {"intcpt": 7}, 21, "NE_BAD_PARAM", "intcpt"),
    (g02qgf, {"dat": DAT[:1], "y": FOOD[:1]}, 41, "NE_INT", "n = 1"),
    (g02qgf, {"dat": DAT[:0], "y": FOOD[:0]}, 41, "NE_INT", "n >= 2"),
    (g02qgf, {"dat": changed(DAT, (200, 1), np.nan)}, 61, "NE_REAL_ARRAY", "dat(201,2) = NaN"),
    (g02qgf, {"sorder": 2, "dat": changed(DAT.T, (1, 5), np.inf)}, 61, "NE_REAL_ARRAY", "dat(2,6)"),
    (g02qgf, {"isx": [1, 2]}, 81, "NE_INT_ARRAY", "isx(2) = 2"),
    (g02qgf, {"isx": [0, 0], "intcpt": "N"}, 91, "NE_INT_2", "ip = 0"),
    (g02qgf, {"dat": DAT[:3], "y": FOOD[:3]}, 91, "NE_INT_2", "ip < n, which is 3"),
    (g02qgf, {"b": np.ones((2, 2)), **STARTED}, 92, "NE_IP_INCOMP_SX", "ip = 3"),
    (g02qgf, {"y": changed(FOOD, 100, -np.inf)}, 101, "NE_REAL_ARRAY", "y(101) = -Infinity"),
    (g02qgf, {"wt": changed(ONES, 4, -2)}, 111, "NE_NEG_WEIGHT", "wt(5) = -2.0"),
    (g02qgf, {"wt": changed(ONES, 4, np.nan)}, 111, "NE_REAL_ARRAY", "wt(5) = NaN"),
    (g02qgf, {"wt": changed(0 * ONES, 4, 1)}, 112, "NE_OBSERVATIONS", "observations is 1"),
    (g02qgf, {"tau": []}, 121, "NE_INT", "ntau = 0"),
    (g02qgf, {"tau": [0.5, 1e-8]}, 131, "NE_REAL_ARRAY", "tau(2) = 1.0E-08"),
    (g02qgf, {"tau": [1]}, 131, "NE_REAL_ARRAY", "tau < 1 - sqrt(eps)"),
    (g02qgf, {"tau": [np.nan]}, 131, "NE_REAL_ARRAY", "tau(1) = NaN"),
    (g02qgf, {"b": [[0, 0], [0, np.nan], [0, 0]], **STARTED}, 151, "NE_REAL_ARRAY", "b(2,2)"),
    (
        g02qgf,
        {"iopts": np.zeros(100, int), "opts": np.zeros(100)},
        201,
        "NE_INITIALIZATION",
        "iopts",
    ),
    (g02qgf, {**STARTED, "opts": changed(STARTED["opts"], 5, 3)}, 201, "NE_INITIALIZATION", "opts"),
    (g02qgf, BOOTSTRAP, 221, "NE_INVALID_STATE", "state"),
    (g02qgf, {**BOOTSTRAP, "state": changed(STATE, 6, 1)}, 221, "NE_INVALID_STATE", "state"),
    (g02qgf, options("Iteration Limit = 2"), 231, "NW_POTENTIAL_PROBLEM", "did not converge"),
    (g02qff, {"x": [[1.0]], "y": [1.0]}, 11, "NE_INT", "n = 1"),
    (g02qff, {"x": DAT[:2], "y": FOOD[:2]}, 21, "NE_INT_2", "m = 2"),
    (g02qff, {"x": DAT[:, :0]}, 21, "NE_INT_2", "m = 0"),
    (g02qff, {"x": changed(DAT, (3, 0), np.nan)}, 31, "NE_REAL_ARRAY", "x(4,1) = NaN"),
    (g02qff, {"y": changed(FOOD, 0, np.nan)}, 41, "NE_REAL_ARRAY", "y(1) = NaN"),
    (g02qff, {"tau": []}, 51, "NE_INT", "ntau >= 1"),
    (g02qff, {"tau": [0.0]}, 61, "NE_REAL_ARRAY", "tau(1) = 0.0"),
    (g02qff, {"y": 2 * INCOME}, 111, "NW_POTENTIAL_PROBLEM", "info(1) = 16"),
]


@pytest.mark.parametrize(("routine", "change", "code", "name", "text"), EXITS)
def test_exit_under_each_ifail(routine, change, code, name, text, capsys):
    arguments = GOOD[routine] | change
    with pytest.raises(NagError) as raised:
        routine(**arguments)
    assert (raised.value.ifail, raised.value.code) == (code, name)
    assert text in str(raised.value)
    is_warning = name.startswith("NW")
    assert (raised.value.result is not None) == is_warning
    with pytest.warns(NagWarning) as issued:
        assert routine(**arguments, ifail=-1).ifail == code
    assert text in str(issued[0].message)
    silent = routine(**arguments, ifail=1)
    assert (silent.ifail, silent.b is not None) == (code, is_warning)
    assert capsys.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("change", "text"),
    [
        ({"y": FOOD[1:]}, "y has 234"),
        ({"isx": [1]}, "isx has 1"),
        ({"wt": [1.0]}, "wt has 1"),
        ({"sorder": 2}, "y has 235"),
        ({"tau": np.ones((2, 2))}, "tau must be a vector"),
        (STARTED, "b is None"),
        ({**STARTED, "b": np.ones((3, 1))}, "b has 1 columns"),
    ],
)
def test_wrong_shapes_are_refused(change, text):
    with pytest.raises(ValueError, match=text):
        g02qgf(**FULL | change, ifail=1)


def test_arguments_are_left_as_they_were():
    arguments = {"dat": DAT, "y": FOOD, "wt": ONES, "b": np.ones((3, 2)), **STARTED}
    copies = {name: array.copy() for name, array in arguments.items()}
    g02qgf(**FULL | copies)
    for name, array in arguments.items():
        np.testing.assert_array_equal(copies[name], array)
