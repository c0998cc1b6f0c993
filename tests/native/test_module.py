"""The module nagreg gives the answers of the Python functions, and returns its errors."""

import collections
import subprocess

import numpy as np
import pytest
from native.calls import WEIGHTS, N, X, Y, options

import pynagreg

pytestmark = pytest.mark.native

OK, WARNING, BAD_INPUT = 0, 1, 2
W = np.roll(WEIGHTS, 1)
ROWS = np.arange(1, N + 1)
DATA = f"{N}\n" + "\n".join(" ".join(map(str, row)) for row in np.column_stack([X, Y, W]))


@pytest.fixture(scope="module")
def results(build):
    results = collections.defaultdict(dict)
    for line in subprocess.check_output([build("modern.f90")], input=DATA, text=True).splitlines():
        case, field, text = line.split(" ", 2)
        results[case][field] = text if field == "message" else np.array(text.split(), float)
    return dict(results)


def assert_holds(actual, status=OK, **expected):
    assert actual["status"] == status
    assert (actual["message"] == "") == (status == OK)
    for field, values in expected.items():
        np.testing.assert_allclose(actual[field], np.ravel(values, "F"), 1e-9, 1e-11, err_msg=field)


def test_it_prints_and_leaks_nothing(build, run):
    assert run(build("modern.f90"), stdin=DATA).stderr == ""


@pytest.mark.parametrize(
    ("case", "choices"),
    [
        ("stepwise", {}),
        ("stepwise_ratios", {"weights": W, "f_in": 1e-3, "f_out": 0, "tol": 1e-3}),
        ("stepwise_bic", {"criterion": "bic", "include": 1, "exclude": 2}),
        (
            "stepwise_groups",
            {"criterion": "p", "groups": [3, 1, 3], "start": 1, "p_in": 0.6, "p_out": 0.7},
        ),
        ("stepwise_backward", {"f_out": 1e9, "direction": "backward", "max_steps": 2}),
    ],
)
def test_stepwise(results, case, choices):
    fit = pynagreg.stepwise(X, Y, **choices)
    assert_holds(
        results[case],
        coef=fit.coef,
        stderr=fit.stderr,
        selected=np.isin(range(3), fit.selected),
        figures=[fit.r_squared, fit.rms, fit.df, fit.n_obs],
        steps=np.ravel([(len(s.action), s.column + 1, s.r_squared) for s in fit.steps]),
    )


@pytest.mark.parametrize(
    ("case", "rows", "choices"),
    [
        ("bounded", N, {}),
        ("bounded_box", N, {"lower": 0, "upper": W[:5:2]}),
        ("bounded_total", N, {"lower": 0, "weights": W, "ridge": 2, "total": 1}),
        ("bounded_penalty", N, {"ridge": X[:2]}),
        ("bounded_shortest", 2, {"min_norm": True}),
    ],
)
def test_bounded_lstsq(results, case, rows, choices):
    fit = pynagreg.bounded_lstsq(X[:rows], Y[:rows], **choices)
    assert_holds(results[case], x=fit.x, dual=fit.dual, rnorm=fit.rnorm, converged=True)


HKS = {"tau": [0.4, 0.6], "weights": W, "interval": "hks", "level": 0.9, "bandwidth": "bofinger"}


@pytest.mark.parametrize(
    ("case", "choices"),
    [
        ("quantile", {}),
        ("quantile_scalar", {"tau": 0.3, "intercept": False, "interval": None}),
        ("quantile_hks", HKS),
    ],
)
def test_quantile_regression(results, case, choices):
    fit = pynagreg.quantile_regression(X, Y, **choices)
    fields = "coef objective converged df n_obs"
    if fit.interval:
        fields += " stderr lower upper cov"
    assert ("cov" in results[case]) == bool(fit.interval)
    assert_holds(
        results[case],
        residuals=(fit.residuals.T * choices.get("weights", 1)).T,
        **{field: getattr(fit, field) for field in fields.split()},
    )


def test_rank_limits_clusters_and_absorbed_factors(results):
    rank = pynagreg.quantile_regression(X, Y, interval="rank")
    assert_holds(results["quantile_rank"], lower=rank.lower, upper=rank.upper)
    assert "stderr" not in results["quantile_rank"]
    clustered = pynagreg.quantile_regression(X[:, 0], Y, interval="hks", cluster=ROWS % 31)
    assert_holds(results["clustered"], lower=clustered.lower, cov=clustered.cov)
    labels = {"a": (ROWS - 1) % 3, "b": (ROWS - 1) % 2}
    fit = pynagreg.quantile_regression(X, Y, 0.45, weights=W, absorb=labels)
    effects = np.transpose([[fit.effects[name][v] for v in labels[name]] for name in labels])
    assert_holds(results["quantile_absorb"], coef=fit.coef, cov=fit.cov, effects=effects, df=fit.df)
    fit = pynagreg.quantile_regression(X, Y, 0.45, interval=None, absorb=labels, l1=[0, 2, 50])
    assert_holds(results["quantile_l1"], coef=fit.coef, objective=fit.objective)


@pytest.mark.filterwarnings("ignore::pynagreg.FitWarning")
@pytest.mark.parametrize(
    ("case", "status", "choices"),
    [
        ("quantile_auto", OK, {"interval": "auto", "cluster": ROWS % 31}),
        ("two_way", OK, {"interval": "score", "cluster": [ROWS % 31, ROWS % 30]}),
        ("blocks", WARNING, {"interval": "auto", "block": 2}),
    ],
)
def test_resampled_limits_follow_their_draws(results, case, status, choices):
    # The module's seed gives other resamples than Python's, so the errors only come close.
    fit = pynagreg.quantile_regression(X[:, 0], Y, **choices)
    draws = results[case]["draws"].reshape(2, 200)
    assert_holds(results[case], status, coef=fit.coef, cov=np.cov(draws))
    np.testing.assert_allclose(results[case]["stderr"], fit.stderr, rtol=0.2)
    assert results[case]["doubtful"].any() == ("do not trust" in fit.summary())


def test_a_seed_starts_the_mersenne_twister(results):
    chosen = options("Interval Method = Bootstrap XY", "Bootstrap Iterations = 30")
    state = pynagreg.g05kff(3, 0, 7).state
    fit = pynagreg.g02qgf(1, "Y", X, [1, 1, 1], Y, [0.5], **chosen, state=state)
    assert_holds(results["seeded"], coef=fit.b, lower=fit.bl, upper=fit.bu)
    assert_holds(results["unseeded"], coef=fit.b)
    assert not np.allclose(results["unseeded"]["lower"], fit.bl.ravel())


def test_warnings_come_with_results(results):
    assert_holds(results["dropped"], WARNING, dropped=[0, 0, 1], n_obs=N)
    assert_holds(results["no_fit"], WARNING, coef=[np.nan] * 3, converged=False)
    assert_holds(results["forced"], WARNING, selected=[1, 0])
    assert_holds(results["cut_short"], WARNING, converged=False)


@pytest.mark.parametrize("argument", ["p_in", "f_out", "n_boot", "level"])
def test_an_ignored_argument_is_named(results, argument):
    result = results[f"idle_{argument}"]
    assert result["status"] == WARNING and "coef" in result
    assert f"{argument} is ignored with" in result["message"]


@pytest.mark.parametrize(
    ("case", "wording"),
    [
        ("short_y", f"y has {N - 1} elements"),
        ("include", "include(2) = 4"),
        ("both_roles", "both include and exclude"),
        ("criterion", "f, p, aic, bic"),
        ("groups", "groups(2) = 4"),
        ("group_roles", "no group has columns in both"),
        ("stepwise_nan", "x(8,2) = NaN"),
        ("no_columns", "size(a) = 0"),
        ("short_b", f"b has {N - 1} elements"),
        ("short_bound", "upper has 2 elements"),
        ("matrix_bound", "lower must be a scalar or a vector"),
        ("crossed", "lower(1) = 1.0"),
        ("max_iter", "max_iter = 0"),
        ("bounded_nan", "a(8,2) = NaN"),
        ("tau", "tau(1) = 1.0"),
        ("no_tau", "(tau) = 0"),
        ("short_weights", f"weights has {N - 1} elements"),
        ("negative_weight", "weights(1) = -"),
        ("no_rows", "observations is 0"),
        ("level", "level = 95.0"),
        ("quantile_nan", "x(8,2) = NaN"),
        ("l1_limits", "l1 has no limits"),
        ("iid_cluster", "cannot allow for cluster"),
        ("second_alone", "second_cluster needs cluster"),
        ("no_block", "block = 0"),
        ("short_absorb", f"absorb has {N - 1} elements"),
    ],
)
def test_errors_come_without_results(results, case, wording):
    assert results[case].keys() == {"status", "message"}
    assert results[case]["status"] == BAD_INPUT
    assert wording in results[case]["message"]
