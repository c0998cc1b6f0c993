"""A wrong value in any argument gives an ordinary exception or an answer, and never a crash."""

import copy
import inspect
import io
import warnings
from contextlib import redirect_stderr, redirect_stdout

import numpy as np
import pytest
from process.child import in_child
from process.workloads import data, g02qgf_options

import pynagreg as nag
from pynagreg.library import correg, opt, rand

WRONG_VALUES = [
    *(None, True, "", "text", b"\xff", "é\0" * 200, object(), {}, {"state": 1, "iopts": 1}, 1j),
    *(0, -1, 2, 2**31, -(2**31), 10**400, 0.5, 5e-324, 1e308, np.nan, np.inf, -np.inf),
    *([], [[]], [None], [1], [[1.0]], np.empty((0, 3)), np.ones((2, 2, 2)), np.array(1.0)),
]


def damaged(array):
    """Yield arrays of nearly the right shape, type or content."""
    yield from (array[:-1], array[:1], array[..., :-1], array[::-1], array.T, array[None])
    yield from (np.concatenate([array, array]), array.astype(str), np.zeros_like(array))
    yield from (array.astype(">f8"), np.broadcast_to(array, array.shape))
    if array.dtype.kind == "f":
        extremes = [np.nan, np.inf, -1e308, 5e-324, -1]
    else:
        extremes = [2**31 - 1, -(2**31), -1]
    for value in extremes:
        for position in 0, 1, array.size // 2, -1, slice(None):
            changed = array.copy()
            changed.reshape(-1)[position] = value
            yield changed


def good_calls():
    """Each function, with arguments that it accepts."""
    x, y = data(40, 3)
    ones, isx, tau = np.ones(40), np.ones(3, np.int32), np.array([0.3, 0.6])
    bl, bu = -np.ones(3), np.ones(3)
    sw, wmean, c, _ = nag.g02buf(np.c_[x, y])
    iopts, opts = g02qgf_options(
        "Interval Method = Bootstrap XY",
        "Bootstrap Iterations = 4",
        "Calculate Initial Values = No",
        "Matrix Returned = Covariance",
        "Return Residuals = Yes",
    )
    state, b = nag.g05kff(3, 0, [7]).state, np.zeros((4, 2))
    comm, seed = {"iopts": iopts, "opts": opts}, np.array([7, 8])
    bootstrap = {"weights": ones, "interval": "bootstrap", "n_boot": 4, "seed": 1}
    return [
        (nag.stepwise, (x, y), {"weights": ones, "include": np.array([0, 1])}),
        (nag.bounded_lstsq, (x, y, bl, bu), {"x0": bl}),
        (nag.bounded_lstsq, (x[:2], x[:2], bl, bu), {"min_norm": True}),
        (nag.quantile_regression, (x, y, tau), bootstrap),
        *((nag.quantile_regression, (x, y, tau), {"interval": i}) for i in ("kernel", "hks")),
        (nag.g02buf, (x, "M", ones), {}),
        (nag.g02eff, (40, wmean, c, sw, isx), {"monlev": 1}),
        *((nag.e04pcf, (itype, x, y, bl, bu), {}) for itype in (0, 1)),
        (nag.g02qgf, (1, "Y", x, isx, y, tau, ones, b, iopts, opts, state), {}),
        (nag.g02qgc, (nag.Nag_RowMajor, nag.Nag_Intercept, x, isx, y, tau), {}),
        (nag.g02qff, (x, y, tau), {}),
        (nag.g02zkf, ("Sigma = 0.5", iopts, opts), {}),
        (nag.g02zlf, ("Sigma", iopts, opts), {}),
        (nag.g05kff, (3, 0, seed), {}),
        (nag.g05kgf, (3, 0), {}),
        (correg.ssqmat, (x,), {}),
        (correg.linregm_fit_stepwise, (40, wmean, c, sw, isx), {"monlev": 1}),
        (correg.quantile_linreg, (1, x, isx, y, tau, "Y", ones, b, comm, {"state": state}), {}),
        (correg.quantile_linreg_easy, (x, y, tau), {}),
        (correg.optset, ("Sigma = 0.5", comm), {}),
        (correg.optget, ("Sigma", comm), {}),
        (opt.bnd_lin_lsq, (x, y, bl, bu), {}),
        (rand.init_repeat, (3, seed), {}),
    ]


def outcome(function, arguments):
    """Return the exception, if there is one, and whether there was a warning."""
    text = io.StringIO()
    with (
        warnings.catch_warnings(record=True) as caught,
        redirect_stdout(text),
        redirect_stderr(text),
    ):
        warnings.simplefilter("always")
        try:
            function(**arguments)
        except Exception as error:
            return error, bool(caught)
    return None, bool(caught)


def surprises():
    found = []
    for function, positional, keywords in good_calls():
        bound = inspect.signature(function).bind(*positional, **keywords)
        bound.apply_defaults()
        assert outcome(function, copy.deepcopy(bound.arguments)) == (None, False), function
        for name, good in bound.arguments.items():
            near_misses = damaged(good.copy()) if isinstance(good, np.ndarray) else ()
            for wrong in [*WRONG_VALUES, *near_misses]:
                error, _ = outcome(function, copy.deepcopy(bound.arguments) | {name: wrong})
                # f2py's own complaints name nothing that the caller knows.
                is_clear = isinstance(error, TypeError | ValueError) and "_core" not in str(error)
                if error is not None and not is_clear:
                    found.append(f"{function.__name__}({name}={wrong!r:.60}): {error!r:.150}")
    return found


def test_wrong_arguments_raise_ordinary_errors():
    assert in_child(surprises) == []


def fit_while_a_monitor_spoils_the_data(value):
    x, y = map(np.copy, data(300, 12))

    def spoil(step):
        x[:], y[:] = value, value

    return outcome(nag.stepwise, {"x": x, "y": y, "monitor": spoil})[0]


@pytest.mark.parametrize("value", [np.nan, 0.0])
def test_a_monitor_that_overwrites_the_data_cannot_crash_the_call(value):
    assert isinstance(in_child(fit_while_a_monitor_spoils_the_data, value), ValueError | None)
