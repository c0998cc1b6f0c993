"""An argument gets a warning if, and only if, it cannot change the result."""

import itertools
import warnings

import dask.array as da
import numpy as np
import pytest

from pynagreg import FitWarning, formula, quantile_regression, stepwise
from pynagreg.estimators import QuantileRegressor, StepwiseRegressor

RNG = np.random.default_rng(0)
X = RNG.normal(size=(300, 8))
Y = X @ np.linspace(0, 0.25, 8) + RNG.normal(size=300)


def outcome(function, **options):
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        fit = function(X, Y, **options)
    return fit, [str(warning.message) for warning in seen]


@pytest.mark.parametrize("interval", [None, "iid", "kernel", "hks", "bootstrap", "rank"])
@pytest.mark.parametrize(
    ("name", "value"), [("level", 0.5), ("bandwidth", "bofinger"), ("n_boot", 50), ("seed", 1)]
)
def test_of_quantile_regression(interval, name, value):
    fixed = {"interval": interval} | ({"seed": 0} if interval == "bootstrap" else {})
    plain = quantile_regression(X, Y, **fixed)
    fit, said = outcome(quantile_regression, **fixed | {name: value})
    is_ignored = np.array_equal(fit.lower, plain.lower)
    assert [text.partition(". ")[0] for text in said] == is_ignored * [
        f"{name} is ignored with interval={interval!r}"
    ]


@pytest.mark.parametrize(
    ("criterion", "direction"),
    list(itertools.product(["f", "p", "aic", "bic"], ["both", "forward", "backward"])),
)
@pytest.mark.parametrize(
    ("name", "value"), [("f_in", 90), ("f_out", 0), ("p_in", 1e-9), ("p_out", 1)]
)
def test_of_stepwise(criterion, direction, name, value):
    fixed = {"criterion": criterion, "direction": direction, "start": [0, 1, 2, 7]}
    fit, said = outcome(stepwise, **fixed, **{name: value})
    is_ignored = fit.steps == stepwise(X, Y, **fixed).steps
    assert [text.partition(" with")[0] for text in said] == is_ignored * [f"{name} is ignored"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stepwise(X, Y, p_in=0.05), "p_in is ignored .* use criterion='p'"),
        (lambda: stepwise(X, Y, direction="backward", f_in=9, f_out=2), "f_in is ignored"),
        (lambda: quantile_regression(X, Y, n_boot=200, seed=0), "n_boot and seed are ignored"),
        (lambda: quantile_regression(X, Y, interval=None, cluster=Y > 0), "cluster is ignored"),
        (lambda: quantile_regression(da.from_array(X), Y, progress=True), "progress is ignored"),
        (lambda: StepwiseRegressor(p_out=0.2).fit(X, Y), "p_out is ignored"),
        (lambda: QuantileRegressor(level=0.9).fit(X, Y), "level is ignored"),
        (
            lambda: formula.quantile_regression("y ~ x", {"y": Y, "x": X[:, 0]}, l1=1, level=0.9),
            "level is ignored",
        ),
    ],
)
def test_the_warning_points_at_the_call(call, message):
    with pytest.warns(FitWarning, match=message) as seen:
        call()
    assert seen[0].filename == __file__


def test_auto_is_judged_by_the_method_that_it_chose():
    fit, said = outcome(
        quantile_regression, interval="auto", seed=0, n_boot=9, bandwidth="bofinger"
    )
    unused = "bandwidth" if fit.interval == "bootstrap" else "n_boot"
    assert len(said) == 1
    assert said[0].startswith(f"{unused} is ignored with interval='auto', which chose")
