"""Scripts written for naginterfaces run, and meet the exceptions they expect."""

import inspect
import pickle
import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from support import PUBLISHED, engel

from pynagreg import g02buf
from pynagreg.base import utils
from pynagreg.library import correg, opt, rand

INCOME, FOOD = engel()
ENGEL = PUBLISHED["g02qgf"]["output"]
HALD = PUBLISHED["g02eff"]


def options(*settings):
    comm = {}
    for optstr in ("Initialize = quantile_linreg", *settings):
        assert correg.optset(optstr, comm) is None
    return comm


def fit_engel(*arguments, **keywords):
    return correg.quantile_linreg(
        1, INCOME[:, None], [1], FOOD, ENGEL["tau"], *arguments, **keywords
    )


def fit_hald(**keywords):
    sw, wmean, c = correg.ssqmat(HALD["input"]["z"])
    return correg.linregm_fit_stepwise(13, wmean, c, sw, [1, 1, 1, 1], fout=2.0, **keywords)


def assert_published_engel(fit):
    for name in "b", "bl", "bu":
        np.testing.assert_allclose(getattr(fit, name).T, ENGEL[name], atol=5e-4)
    assert fit.df == 233 and not fit.info.any()


@pytest.mark.parametrize(
    ("function", "signature"),
    [
        (
            correg.linregm_fit_stepwise,
            "n wmean c sw isx fin=4.0 fout=None tau=1e-06 monlev=0 monfun=None data=None "
            "io_manager=None",
        ),
        (correg.ssqmat, "x mean='M' wt=None"),
        (
            correg.quantile_linreg,
            "sorder dat isx y tau intcpt='Y' wt=None b=None comm=None statecomm=None "
            "io_manager=None",
        ),
        (correg.quantile_linreg_easy, "x y tau io_manager=None"),
        (correg.optset, "optstr comm"),
        (correg.optget, "optstr comm"),
        (opt.bnd_lin_lsq, "a b bl bu itype=1 tol=0.0"),
        (rand.init_repeat, "genid seed subid=0"),
        (rand.init_nonrepeat, "genid subid=0"),
    ],
)
def test_published_signatures(function, signature):
    parameters = inspect.signature(function).parameters.values()
    assert " ".join(str(p.replace(annotation=p.empty)) for p in parameters) == signature


def test_ssqmat():
    given, published = PUBLISHED["g02buf"]["input"], PUBLISHED["g02buf"]["output"]
    sw, wmean, c = correg.ssqmat(pd.DataFrame(given["x"]), wt=given["wt"])
    assert sw == pytest.approx(1.807)
    np.testing.assert_allclose(wmean, published["wmean"], atol=5e-5)
    np.testing.assert_allclose(c, published["c_packed_by_column"], atol=5e-5)


def test_stepwise_and_its_monitor():
    plain, with_data = [], []
    fit = fit_hald(monlev=1, monfun=lambda *event: plain.append(event))
    fit_hald(monlev=1, monfun=lambda flag, var, val, data: data.append(flag), data=with_data)
    assert fit._fields == ("isx", "b", "se", "rsq", "rms", "df")
    np.testing.assert_allclose(fit.b[:3], HALD["output"]["b"], rtol=5e-4)
    np.testing.assert_allclose(fit.se[:3], HALD["output"]["se"], rtol=5e-4)
    assert with_data == [event["flag"] for event in HALD["output"]["trace"]]
    assert plain[2] == ("V", 1, pytest.approx(12.6, abs=0.005))


def test_the_built_in_monitor_prints(capsys):
    fit_hald(monlev=1, io_manager=utils.FileObjManager(locus_in_output=False))
    assert " Dropping variable    4 from model\n" in capsys.readouterr().out


@pytest.mark.parametrize("fail", [lambda: int("x"), lambda: len(1), lambda: g02buf([[1.0]], "?")])
def test_a_monitors_exception_is_not_translated(fail):
    with pytest.raises((TypeError, ValueError)) as caught:
        fit_hald(monlev=1, monfun=lambda *event: fail())
    assert not isinstance(caught.value, utils.NagException)


def test_bnd_lin_lsq():
    given, published = PUBLISHED["e04pcf"]["input"], PUBLISHED["e04pcf"]["output"]
    a = np.array(given["a"], order="F")
    fit = opt.bnd_lin_lsq(a, given["b"], given["bl"], given["bu"])
    assert type(fit).__name__ == "BndLinLsqReturnData"
    assert fit._fields == ("a", "b", "x", "rnorm", "nfree", "w", "indx")
    for name in "x", "w", "rnorm":
        np.testing.assert_allclose(getattr(fit, name), published[name], atol=5e-5)
    assert sorted(fit.indx) == [1, 2, 3, 4] and a.tolist() == given["a"]


def test_quantile_linreg():
    comm = options(*PUBLISHED["g02qgf"]["input"]["options"])
    fit = fit_engel(comm=comm, io_manager=utils.FileObjManager())
    assert fit._fields == ("df", "b", "bl", "bu", "ch", "res", "info")
    assert_published_engel(fit)
    covariances = fit.ch[[0, 0, 1], [0, 1, 1]].T
    np.testing.assert_allclose(covariances, PUBLISHED["g02qgf"]["covariance"]["values"], rtol=5e-4)
    residuals = PUBLISHED["g02qgf"]["residuals_python_example"]["values"]
    np.testing.assert_allclose(fit.res[:10], residuals, atol=1e-5)
    np.testing.assert_array_equal(fit_engel(comm).res, fit.res)  # As older scripts pass it.


def test_default_options():
    assert_published_engel(fit_engel())
    assert_published_engel(correg.quantile_linreg(2, [INCOME], [1], FOOD, ENGEL["tau"]))
    comm = {}
    assert_published_engel(fit_engel(comm=comm))
    assert correg.optget("Interval Method", comm)["value"] == "IID"


def test_quantile_linreg_easy():
    fit = correg.quantile_linreg_easy(np.c_[np.ones(235), INCOME], FOOD, ENGEL["tau"])
    assert fit._fields == ("df", "b", "bl", "bu", "info")
    assert_published_engel(fit)


@pytest.mark.parametrize(
    ("option", "value"), [("Iteration Limit", 7), ("Sigma", 0.5), ("Matrix Returned", "H INVERSE")]
)
def test_optget_gives_the_options_own_type(option, value):
    answer = correg.optget(option, options(f"{option} = {value}"))
    assert answer == {"value": value, "annotation": None} and type(answer["value"]) is type(value)


def test_statecomm_is_advanced_in_place():
    comm = options("Interval Method = Bootstrap XY", "Bootstrap Iterations = 20")
    statecomm = rand.init_repeat(3, [42])
    first, second = (fit_engel(comm=comm, statecomm=statecomm).bl for _ in range(2))
    again = fit_engel(comm=comm, statecomm=rand.init_repeat(3, [42])).bl
    assert np.array_equal(first, again) and not np.array_equal(first, second)
    assert np.isfinite(fit_engel(comm=comm, statecomm=rand.init_nonrepeat(1)).bl).all()


@pytest.mark.parametrize(
    ("errno", "call"),
    [
        (1, lambda: rand.init_repeat(0, [1])),
        (3, lambda: rand.init_repeat(1, [0])),
        (4, lambda: rand.init_repeat(1, [])),
        (1, lambda: rand.init_nonrepeat(7)),
        (11, lambda: correg.optset("Colour = red", options())),
        (21, lambda: correg.optset("Sigma = 0.5", {})),
        (61, lambda: correg.optget("Sigma", {})),
        (4, lambda: correg.ssqmat([[1], [2]], wt=[1, -1])),
        (1, lambda: fit_hald(fin=-1.0)),
        (1, lambda: opt.bnd_lin_lsq([[1]], [1], [2], [1])),
        (111, lambda: fit_engel(wt=-INCOME)),
        (221, lambda: fit_engel(comm=options("Interval Method = Bootstrap XY"))),
    ],
)
def test_error_exits(errno, call):
    with pytest.raises(utils.NagValueError) as caught:
        call()
    error = pickle.loads(pickle.dumps(caught.value))
    heading, *explanation = error.msg.splitlines()
    assert error.errno == errno and str(error) == error.msg and isinstance(error, ValueError)
    assert heading.startswith("(NAG Python function ") and f", code {errno}:" in heading
    assert explanation and all(line.startswith("** ") for line in explanation)


@pytest.mark.parametrize(
    ("error", "call"),
    [
        (utils.NagShapeError, lambda: opt.bnd_lin_lsq([[1]], [1, 2], [0], [1])),
        (utils.NagShapeError, lambda: opt.bnd_lin_lsq([[1]], [1], [0, 0], [1, 1])),
        (utils.NagShapeError, lambda: correg.ssqmat([[1], [2]], wt=[1])),
        (utils.NagShapeError, lambda: correg.linregm_fit_stepwise(9, [1, 2, 3], [1], 9, [1, 1])),
        (utils.NagShapeError, lambda: correg.linregm_fit_stepwise(9, [1], [1] * 6, 9, [1, 1])),
        (utils.NagShapeError, lambda: correg.quantile_linreg(1, [[1]] * 9, [1], [1] * 8, [0.5])),
        (utils.NagShapeError, lambda: correg.quantile_linreg(1, [[1]] * 9, [1, 1], [1] * 9, [0.5])),
        (utils.NagShapeError, lambda: correg.quantile_linreg_easy([[1]] * 9, [1] * 8, [0.5])),
        (
            utils.NagShapeError,
            lambda: fit_engel(b=np.ones((3, 3)), comm=options("Calculate Initial Values = No")),
        ),
        (utils.NagTypeError, lambda: correg.ssqmat([["a"]])),
        (utils.NagTypeError, lambda: correg.optset("Defaults", None)),
        (utils.NagTypeError, lambda: fit_engel(statecomm=[1])),
        (utils.NagTypeError, lambda: rand.init_repeat(1.5, [1])),
        (utils.NagValueError, lambda: correg.ssqmat([[1.0], [None]])),
    ],
)
def test_refused_arguments(error, call):
    with pytest.raises(error):
        call()


def unfinished_bounded_fit():
    a, b = np.array([[1, 0.9, 0], [0.9, 1, 0.9], [0, 0.9, 1]]), [1, -2, 3]
    with mock.patch("pynagreg._nag.bounded._MAX_ITERATIONS", 1):
        return opt.bnd_lin_lsq(a, b, [0] * 3, [1] * 3)


@pytest.mark.parametrize(
    ("errno", "call"),
    [
        (231, lambda: fit_engel(comm=options("Iteration Limit = 1"))),
        (111, lambda: correg.quantile_linreg_easy(INCOME, 2 * INCOME, [0.5])),
        (3, lambda: correg.linregm_fit_stepwise(9, [0, 0, 0], [1, 0, 1, 2, 0, 1], 9, [1, 1])),
        (2, unfinished_bounded_fit),
    ],
)
def test_a_warning_exit_carries_the_results(errno, call):
    with pytest.warns(utils.NagAlgorithmicWarning) as record:
        fit = call()
    assert [warning.filename for warning in record] == [__file__]
    with warnings.catch_warnings():
        warnings.simplefilter("error", utils.NagAlgorithmicWarning)
        with pytest.raises(utils.NagAlgorithmicWarning) as caught:
            call()
    assert caught.value.errno == errno and type(caught.value.return_data) is type(fit)
    np.testing.assert_equal(caught.value.return_data, fit)


def test_filtering_the_callback_warning_hides_no_other():
    with warnings.catch_warnings(record=True, action="always") as record:
        warnings.simplefilter("ignore", utils.NagCallbackTerminateWarning)
        unfinished_bounded_fit()
    assert [warning.category for warning in record] == [utils.NagAlgorithmicWarning]
