"""Groups, directions, starting models, p-values and limits on the steps."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import scipy.stats
from fast_paths import fast_paths
from numpy.testing import assert_allclose
from stepwise.oracle import HALD, least_squares, problem, refit_terms

from pynagreg import FitWarning, formula, stepwise

X, Y = HALD[:, :4], HALD[:, 4]
FRAME = pd.DataFrame(X, columns=list("abcd"))
CRITERIA = ["f", "p", "aic", "bic"]


def named_steps(fit):
    return [(step.action, fit.groups[step.column]) for step in fit.steps]


def table(seed, n=120):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"u": rng.normal(size=n), "v": rng.normal(size=n)})
    data["site"] = rng.choice(list("pqrs"), n)
    data["kind"] = pd.Categorical(rng.choice(list("lmn"), n))
    return data, data.u + 2 * (data.site == "r") + rng.normal(size=n)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("direction", ["both", "forward", "backward"])
def test_against_refitting(seed, criterion, direction):
    x, y = problem(seed, 50, 14)
    rng = np.random.default_rng(seed)
    groups = [0, 1, 2, *rng.integers(3, 9, 11).tolist()] if seed % 4 else list(range(14))
    weights = rng.integers(0, 9, 50) if seed % 2 else None
    start = [[], [0, 4, 7], range(14)][seed % 3]
    fit = stepwise(
        x, y, weights=weights, groups=groups, criterion=criterion, direction=direction, start=start
    )
    first = {groups[j] for j in start}
    steps, rss, rank = refit_terms(x, y, groups, criterion, direction, first, weights)
    assert (named_steps(fit), len(fit.selected) + 1) == (steps, rank)
    assert_allclose([fit.coef, fit.stderr], least_squares(x, y, fit.selected, weights)[:2], 1e-9)
    assert_allclose(fit.rms * fit.df, rss)


@pytest.mark.parametrize("seed", range(15))
@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.filterwarnings("ignore:The starting model is singular")
def test_groups_that_overlap_count_their_rank(seed, criterion):
    x, y = problem(seed, 60, 14)
    x[:, 5], x[:, 8], x[:, 11], x[:, 13] = x[:, 1] - x[:, 3], x[:, 6], 0, x[:, 2] + 2 * x[:, 7]
    groups = [0, 1, 2, 2, 3, 3, 4, 4, 4, 5, 5, 5, 6, 6]
    start = [[], range(14)][seed % 2]
    fit = stepwise(x, y, groups=groups, criterion=criterion, start=start)
    steps, rss, rank = refit_terms(x, y, groups, criterion, "both", {groups[j] for j in start})
    assert (named_steps(fit), len(fit.selected) + 1) == (steps, rank)
    assert_allclose(fit.rms * fit.df, rss)


def test_backward_elimination_of_halds_data():
    fit = stepwise(FRAME, Y, direction="backward", criterion="p", p_out=0.1)
    assert [step[:2] for step in fit.steps] == [("drop", 2), ("drop", 3)]
    for step, model in zip(fit.steps, [(0, 1, 2, 3), (0, 1, 3)], strict=True):
        coef, stderr, _ = least_squares(X, Y, model)
        t = coef[step.column + 1] / stderr[step.column + 1]
        assert_allclose(step.statistic, 2 * scipy.stats.t.sf(abs(t), 12 - len(model)))


@pytest.mark.parametrize("n", [6, 40, 5000, 300_000])
@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize("strength", [0, 3, 25])
def test_p_values_are_those_of_the_f_distribution(n, width, strength):
    rng = np.random.default_rng(n + width)
    x = rng.normal(size=(n, width))
    y = strength * x[:, 0] / np.sqrt(n) + rng.normal(size=n)
    settings = {"groups": [0] * width, "direction": "forward"}
    (ratio,) = stepwise(x, y, f_in=1e-9, **settings).steps
    (p,) = stepwise(x, y, criterion="p", p_in=1, **settings).steps
    assert_allclose(p.statistic, scipy.stats.f.sf(ratio.statistic, width, n - width - 1), 1e-8)


def test_p_values_that_underflow_are_still_ranked():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(20_000, 6))
    y = x @ [1, 1, 2, 1.5, 1.5, 1.5] + rng.normal(size=20_000)
    fit = stepwise(x, y, groups=list("aabccc"), criterion="p")
    assert [(fit.groups[s.column], s.statistic) for s in fit.steps] == [
        ("c", 0),
        ("b", 0),
        ("a", 0),
    ]
    assert "<1e-300" in fit.summary()


@pytest.mark.parametrize("criterion", ["f", "p"])
def test_no_search_comes_back_to_a_model(criterion):
    for seed in range(400):
        rng = np.random.default_rng(seed)
        x = rng.normal(size=(16, 4)) @ rng.normal(size=(4, 10)) + 0.3 * rng.normal(size=(16, 10))
        groups = rng.integers(0, 6, 10).tolist()
        settings = {"f_in": 1.2} if criterion == "f" else {"p_in": 0.3, "p_out": 0.3}
        settings["start"] = [seed % 10]
        fit = stepwise(x, rng.normal(size=16), groups=groups, criterion=criterion, **settings)
        models = [{groups[seed % 10]}]
        for _, group in named_steps(fit):
            assert models[-1] ^ {group} not in models
            models.append(models[-1] ^ {group})


@pytest.mark.parametrize("criterion", CRITERIA)
@pytest.mark.parametrize("direction", ["both", "backward"])
def test_max_steps_cuts_the_same_path_short(criterion, direction):
    x, y = problem(3, 80, 10)
    settings = {"criterion": criterion, "direction": direction, "include": 9}
    whole = stepwise(x, y, **settings)
    for limit in range(len(whole.steps) + 1):
        fit = stepwise(x, y, max_steps=limit, **settings)
        assert fit.steps == whole.steps[: limit + 1]
        assert ("max_steps" in fit.summary()) == (limit < len(whole.steps) - 1)
        assert_allclose(fit.coef, least_squares(x, y, fit.selected)[0])


def test_a_factor_moves_whole_and_is_named_by_its_column():
    data, y = table(0)
    fit = stepwise(data, y, criterion="bic")
    assert fit.groups == ("u", "v", "site", "site", "site", "kind", "kind")
    assert fit.selected == (0, 2, 3, 4)
    for key in "kind", 3, "kind[n]":
        assert stepwise(data, y, criterion="bic", include=key).selected == (0, 2, 3, 4, 5, 6)
    assert stepwise(data, y, criterion="bic", exclude="site").selected == (0,)
    assert stepwise(data, y, start=["v", "kind"], max_steps=0).selected == (1, 5, 6)


def test_the_forms_of_groups():
    data, y = table(0)
    series = pd.Series({"kind": "g", "u": "g", "v": np.nan})
    for groups in ["g", None, None, "g"], {"u": "g", "kind": "g"}, series:
        fit = stepwise(data, y, criterion="bic", groups=groups)
        assert fit.groups == ("g", "v", "site", "site", "site", "g", "g")
        assert fit.selected == (0, 2, 3, 4, 5, 6)
    # A label for each dummy sets them free.
    assert stepwise(data, y, criterion="bic", groups=range(7)).selected == (0, 3)
    assert stepwise(X, Y, groups=np.array([7, 7, 8, 9]), exclude="7").selected == (2, 3)


def test_an_interaction_moves_only_with_its_margins():
    data, _ = table(1)
    data["y"] = 3 * data.u * data.v + np.random.default_rng(1).normal(size=120)

    def terms(**settings):
        fit = formula.stepwise("y ~ u * v + site", data, **settings)
        return {fit.groups[j] for j in fit.selected}

    assert terms(f_in=20) == set()
    for criterion in CRITERIA:
        assert terms(direction="backward", criterion=criterion) >= {"u", "v", "u:v"}
    assert terms(include="u:v", f_in=20) == terms(start="u:v", f_in=20) == {"u", "v", "u:v"}
    assert "u:v" not in terms(start="full", exclude="v")
    with pytest.raises(ValueError, match="'v' is in both include and exclude, or is a margin"):
        terms(include="u:v", exclude="v")


@pytest.mark.parametrize(
    ("first", "options"),
    [(5, {"exclude": "a:x"}), (0, {"direction": "backward"}), (0, {}), (5, {"start": "full"})],
)
def test_a_term_is_whole_without_the_terms_that_are_not_its_margins(first, options):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"a": rng.choice(["m", "n"], 200), "b": rng.choice(list("uvw"), 200)})
    data["x"] = rng.normal(size=200)
    data["y"] = data.x * data.b.map({"u": first, "v": 1, "w": -2}) + rng.normal(0, 0.1, 200)
    fit = formula.stepwise("y ~ a:x + b:x", data, criterion="bic", **options)
    assert [fit.names[j] for j in fit.selected] == ["b[u]:x", "b[v]:x", "b[w]:x"]
    slopes = np.column_stack([data.x * (data.b == level) for level in "uvw"])
    coef = least_squares(slopes, data.y.to_numpy(), range(3))[0]
    assert_allclose(fit.predict(data), coef[0] + slopes @ coef[1:])
    both = formula.stepwise("y ~ a:x + b:x", data, include=["a:x", "b:x"])
    assert both.df == 200 - 5


def test_a_singular_start_drops_later_columns_by_name():
    frame = FRAME.assign(e=FRAME.a + FRAME.b, one=1.0)
    with pytest.warns(FitWarning, match=r"singular.*\['e', 'one'\]"):
        fit = stepwise(frame, Y, direction="backward")
    assert fit.steps == stepwise(FRAME, Y, direction="backward").steps


@pytest.mark.parametrize("m", [11, 12, 400])
def test_a_start_with_too_few_rows_says_so(m):
    with pytest.raises(ValueError, match="too many columns for 12 rows"):
        stepwise(*problem(0, 12, m), direction="backward")


def test_a_group_enters_whole_or_not_at_all_when_rows_are_few():
    x, y = problem(0, 8, 9)
    groups = [0, 0, *[1] * 7]
    assert stepwise(x, y, groups=groups, f_in=1e-9).selected == (0, 1)
    with pytest.warns(FitWarning, match=r"Take \[1\] out of include"):
        assert stepwise(x, y, groups=groups, include=4, f_in=1e9).selected == ()


def test_a_group_competes_with_the_columns_that_pass_both_tests():
    q = np.linalg.qr(np.column_stack([np.ones(30), np.random.default_rng(0).normal(size=(30, 5))]))
    a, b, c, d, noise = q[0].T[1:]
    # The third column would take the inflation factors of the first two to 10,000.
    x, y = np.column_stack([a, a + 0.1 * b, b + 0.1 * c, d]), c + 0.1 * noise
    with pytest.warns(FitWarning, match=r"improve the fit: \[2\]"):
        fit = stepwise(x, y, groups=[0, 1, 2, 2], include=[0, 1], tol=1e-3)
    assert fit.selected == (0, 1)


def test_errors_keep_their_digits_after_a_nearly_collinear_column_leaves():
    rng = np.random.default_rng(1)
    x = rng.normal(size=(400, 4))
    x[:, 3] = x[:, 0] + x[:, 1] + 3e-6 * x[:, 3]
    y = x[:, :3] @ [1, -1, 1] + rng.normal(size=400)
    for held in x, da.from_array(x, (150, 4)):
        with fast_paths() as taken:
            fit = stepwise(held, y, direction="backward", criterion="bic", include=[0, 1])
        assert (fit.selected, "fresh sweeps" in taken) == ((0, 1, 2), True)
        assert_allclose([fit.coef, fit.stderr], least_squares(x, y, (0, 1, 2))[:2], rtol=1e-12)


@pytest.mark.parametrize("criterion", CRITERIA)
def test_backward_from_a_perfect_fit_keeps_only_the_true_columns(criterion):
    x, _ = problem(0)
    fit = stepwise(x, 1 + x[:, 1] - x[:, 4], direction="backward", criterion=criterion)
    assert fit.selected == (1, 4)


def test_dask_frames_take_every_option():
    data, y = table(2)
    data["site"] = data.site.astype("category")
    lazy = dd.from_pandas(data.assign(y=y), npartitions=3)
    settings = {"criterion": "p", "direction": "backward", "include": "v", "max_steps": 3}
    fit, plain = stepwise(lazy[list(data)], lazy.y, **settings), stepwise(data, y, **settings)
    assert named_steps(fit) == named_steps(plain) == [("force", "v"), ("drop", "kind")]
    assert fit.summary() == plain.summary()


def test_thresholds_need_no_order_when_only_one_is_used():
    assert stepwise(X, Y, direction="backward", f_out=200).selected == ()
    assert stepwise(X, Y, direction="backward", criterion="p", p_out=0.01).selected == (0, 1)
    assert stepwise(X, Y, direction="forward", criterion="p", p_in=0.15).selected == (0, 1, 3)


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"direction": "up"}, ValueError, "direction must be 'both', 'forward' or 'backward'"),
        ({"p_in": 0, "criterion": "p"}, ValueError, "p_in is 0"),
        ({"p_out": 5, "criterion": "p"}, ValueError, "p_out is 5"),
        ({"p_in": 0.2, "criterion": "p"}, ValueError, "p_out .* 0.2, the p-value to enter"),
        ({"f_out": -1, "direction": "backward"}, ValueError, "f_out is -1"),
        ({"max_steps": -1}, ValueError, "max_steps is -1"),
        ({"max_steps": 1.5}, TypeError, "max_steps must be an integer"),
        ({"groups": [1, 2]}, ValueError, "groups has 2 labels, but x has 4 columns"),
        ({"groups": "abcd"}, TypeError, "a label for each column"),
        ({"groups": [[0, 1], [2, 3]]}, TypeError, "one label for each column"),
        ({"groups": {"z": 1}}, ValueError, "groups has 'z'"),
        ({"start": "all"}, ValueError, "start has 'all'"),
        ({"start": [4]}, ValueError, "start has 4"),
        ({"start": "a", "exclude": "a"}, ValueError, "'a' is in both start and exclude"),
        ({"groups": list("gghh"), "include": "a", "exclude": "b"}, ValueError, "group 'g' is in"),
    ],
)
def test_bad_options(change, error, words):
    with pytest.raises(error, match=words):
        stepwise(FRAME, Y, **change)
