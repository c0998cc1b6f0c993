import numpy as np
import pytest
from stepwise.oracle import HALD

from pynagreg import NagError, NagWarning, g02buf, g02eff

SW, WMEAN, C, _ = g02buf(HALD)
GOOD = {
    g02buf: {"x": HALD},
    g02eff: {"n": 13, "wmean": WMEAN, "c": C, "sw": SW, "isx": [1, 1, 1, 1]},
}


def changed(values, index, value):
    values = np.array(values, dtype=float)
    values[index] = value
    return values


# The first has a correlation above 1 with the response, the second between two candidates.
IMPOSSIBLE_FIT = {"wmean": [0, 0, 0], "c": [1, 0, 1, 1.5, 0, 1], "isx": [1, 1]}
IMPOSSIBLE_PAIR = {"wmean": [0, 0, 0], "c": [1, 1.5, 1, 0.9, 0.1, 1], "isx": [1, 1]}

EXITS = [
    (g02buf, {"x": np.empty((0, 2))}, 1, "NE_INT", "n = 0"),
    (g02buf, {"x": np.empty((2, 0))}, 1, "NE_INT", "m = 0"),
    (g02buf, {"x": np.ones((1, 70000))}, 1, "NE_INT", "m <= 65000"),
    (g02buf, {"mean": "Q"}, 2, "NE_BAD_PARAM", "mean = 'Q'"),
    (g02buf, {"wt": changed([1] * 13, 2, -1)}, 4, "NE_REAL_ARRAY_ELEM_CONS", "wt(3) = -1.0"),
    (g02buf, {"wt": changed([1] * 13, 2, np.nan)}, 4, "NE_REAL_ARRAY", "wt(3) = NaN"),
    (g02buf, {"x": changed(HALD, (6, 1), np.inf)}, 5, "NE_REAL_ARRAY", "x(7,2) = Infinity"),
    (g02buf, {"x": HALD * 1e200}, 5, "NE_REAL_ARRAY", "overflows"),
    (g02eff, {"wmean": [0, 0], "c": [1, 0, 1], "isx": [1]}, 1, "NE_INT", "m = 1"),
    (g02eff, {"wmean": [0], "c": [1], "isx": []}, 1, "NE_INT", "m = 0"),
    (g02eff, {"n": 1}, 1, "NE_INT", "n > 1"),
    (g02eff, {"sw": 1.0}, 1, "NE_REAL", "sw = 1.0"),
    (g02eff, {"fin": 0.0}, 1, "NE_REAL", "fin > 0"),
    (g02eff, {"fin": np.nan}, 1, "NE_REAL", "fin = NaN"),
    (g02eff, {"fout": 4.5}, 1, "NE_REAL_2", "0 <= fout <= 4.0"),
    (g02eff, {"fout": -1.0}, 1, "NE_REAL_2", "fout = -1.0"),
    (g02eff, {"tau": 0.0}, 1, "NE_REAL", "tau > 0"),
    (g02eff, {"monlev": 2}, 1, "NE_INT", "monlev = 2"),
    (g02eff, {"isx": [1, 0, 1, 1]}, 2, "NE_INT_ARRAY_ELEM_CONS", "isx(2) = 0"),
    (g02eff, {"isx": [2, -1, 2, 2]}, 2, "NE_FREE_VARS", "no element of isx is 1"),
    (g02eff, {"c": changed(C, 5, 0)}, 2, "NE_ZERO_DIAG", "c(6) = 0.0"),
    (g02eff, {"c": changed(C, 14, -1)}, 2, "NE_ZERO_DIAG", "diagonal element 5"),
    (g02eff, {"c": changed(C, 1, np.nan)}, 2, "NE_REAL_ARRAY", "c(2) = NaN"),
    (g02eff, {"wmean": changed(WMEAN, 4, np.inf)}, 2, "NE_REAL_ARRAY", "wmean(5) = Infinity"),
    (g02eff, IMPOSSIBLE_FIT, 3, "NE_NOT_POS_DEF", "not positive definite"),
    (g02eff, IMPOSSIBLE_PAIR, 3, "NE_NOT_POS_DEF", "not positive definite"),
    (g02eff, {"tau": 1.0}, 4, "NE_MODEL_INFEASIBLE", "collinear at tau = 1.0"),
]


@pytest.mark.parametrize(("routine", "change", "code", "name", "words"), EXITS)
def test_each_exit_under_each_ifail(routine, change, code, name, words):
    arguments = GOOD[routine] | change
    with pytest.raises(NagError) as caught:
        routine(**arguments)
    assert (caught.value.ifail, caught.value.code) == (code, name)
    assert words in str(caught.value)
    with pytest.warns(NagWarning, match=name):
        assert routine(**arguments, ifail=-1).ifail == code
    assert routine(**arguments, ifail=1).ifail == code


@pytest.mark.parametrize(("change", "slope"), [(IMPOSSIBLE_FIT, 1.5), (IMPOSSIBLE_PAIR, 0.9)])
def test_the_warning_comes_with_outputs(change, slope):
    with pytest.raises(NagError) as caught:
        g02eff(**GOOD[g02eff] | change)
    fit = caught.value.result
    assert (fit.isx.tolist(), fit.b[1], fit.df) == ([1, 0], pytest.approx(slope), 11)
    assert np.isfinite([*fit.se, fit.rms, fit.rsq]).all()


@pytest.mark.parametrize(
    ("routine", "argument"), [(g02eff, "wmean"), (g02eff, "c"), (g02buf, "wt")]
)
def test_short_arrays_are_refused(routine, argument):
    with pytest.raises(ValueError, match=f"{argument} has 2"):
        routine(**GOOD[routine] | {argument: [1.0, 2.0]})


def test_the_callers_isx_is_kept():
    isx = np.ones(4, dtype=np.int32)
    assert 0 in g02eff(13, WMEAN, C, SW, isx).isx
    assert isx.tolist() == [1, 1, 1, 1]
