"""Each short cut for many rows is taken where it should be, and gives the plain answer."""

import numpy as np
import pytest
from fast_paths import fast_paths

from pynagreg import quantile_regression
from pynagreg._scripts import quantile as script


@pytest.fixture
def paths_of(monkeypatch):
    """Return a function that checks a fit against the plain one, and lists the paths taken."""

    def compare(x, y, tau, **options):
        options = {"interval": None} | options
        with fast_paths() as taken:
            fast = quantile_regression(x, y, tau, **options)
        with monkeypatch.context() as patch, fast_paths() as plain_paths:
            patch.setattr(script, "_FAST_PATHS", False)
            plain = quantile_regression(x, y, tau, **options)
        assert not plain_paths
        assert np.all(fast.converged)
        np.testing.assert_allclose(fast.objective, plain.objective, rtol=1e-11)
        for field in ("coef", "residuals") + ("stderr", "lower") * bool(options["interval"]):
            ours, expected = getattr(fast, field), getattr(plain, field)
            np.testing.assert_allclose(ours, expected, rtol=1e-7, atol=1e-10, err_msg=field)
        return taken

    return compare


def smooth(n, m, seed=0):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=(n, m))
    return x, x.sum(axis=1) + (1 + 0.5 * abs(x[:, 0])) * rng.standard_t(3, n)


def test_many_rows_are_solved_in_a_band(paths_of):
    assert "band" in paths_of(*smooth(20_000, 3), 0.3)


@pytest.mark.parametrize("tau", [0.04, 0.3, 0.9])
@pytest.mark.parametrize("variant", ["plain", "weights", "no intercept"])
def test_a_long_band_is_narrowed_by_descent(paths_of, tau, variant):
    x, y = smooth(40_000, 6)
    rng = np.random.default_rng(1)
    weights = rng.uniform(-1, 3, len(y)).clip(0) if variant == "weights" else None
    assert "descent" in paths_of(x, y, tau, weights=weights, intercept=variant != "no intercept")


def test_the_whole_band_is_solved_where_far_rows_mislead_the_descent(paths_of):
    x, y = smooth(40_000, 6)
    x = x * (1 + np.random.default_rng(1).pareto(1.0, (len(y), 1)))
    taken = [paths_of(x, y, tau) for tau in np.arange(1, 10) / 10]
    assert any("band" in paths and "descent" not in paths for paths in taken)


def test_strays_are_repaired(paths_of):
    taken = [paths_of(*smooth(4_000, 2, seed), 0.998) for seed in range(12)]
    assert any("band repair" in paths for paths in taken)


def test_rows_tied_with_the_fit_are_jittered(paths_of):
    x, y = smooth(20_000, 3)
    y[::2] = 0
    assert {"jitter", "band"} <= set(paths_of(x, y, 0.5))


def counts(n, seed=0):
    rng = np.random.default_rng(seed)
    x = (rng.random((n, 3)) < [0.5, 0.3, 0.1]).astype(float)
    return x, rng.poisson(np.exp(x @ [0.5, -0.4, 1.0])).astype(float)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("weights", [None, "equal", "varied"])
def test_identical_rows_are_merged(paths_of, order, weights):
    x, y = counts(6_000)
    varied = np.random.default_rng(1).uniform(-1, 3, len(y)).clip(0)
    weights = {None: None, "equal": np.full(len(y), 0.1), "varied": varied}[weights]
    x = np.asarray(0.1 + x / 3, order=order)
    taken = paths_of(x, y / 7, [0.1, 0.5, 0.99], weights=weights)
    assert taken.count("distinct rows") == 3


def test_merged_rows_keep_the_choice_among_equal_optima(paths_of):
    x, y = np.tile([0.0, 0, 1, 1], 1_000), np.tile([1.0, 2, 5, 7], 1_000)
    assert "distinct rows" in paths_of(x, y, 0.5, weights=np.full(4_000, 0.1))
    assert "distinct rows" in paths_of(x[:, None][:, :0], y, 0.5)


def test_rows_that_differ_in_one_bit_are_not_merged():
    y = np.tile([1.0, np.nextafter(1.0, 2), np.nextafter(1.0, 2)], 1_000)
    assert quantile_regression(np.empty((3_000, 0)), y, interval=None).coef == y[1]


@pytest.mark.filterwarnings("ignore::pynagreg.FitWarning")
def test_resamples_of_identical_rows_are_merged(paths_of):
    x, y = counts(3_000)
    x = np.c_[x, np.arange(3_000) == 17]  # A third of the resamples lack it.
    taken = paths_of(x, y, 0.4, interval="bootstrap", n_boot=12, seed=0)
    assert taken.count("distinct rows") == 13


def test_rows_with_few_copies_are_left_apart(paths_of):
    x, y = smooth(2_000, 2)
    assert "distinct rows" not in paths_of(np.tile(x, (8, 1)), np.tile(y, 8), 0.3)


@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize("weighted", [True, False])
def test_a_grid_takes_bands_from_neighbours(paths_of, intercept, weighted):
    x, y = smooth(6_000, 3)
    rng = np.random.default_rng(0)
    weights = rng.uniform(-1, 3, len(y)).clip(0) if weighted else None
    tau = rng.permutation([*np.arange(1, 20) / 20, 0.5])
    x = x if intercept else 3 + x
    taken = paths_of(x, y, tau, weights=weights, intercept=intercept)
    assert taken.count("neighbours") >= 14 <= taken.count("shared passes")


@pytest.mark.parametrize("interval", [None, "kernel", "hks"])
@pytest.mark.parametrize(
    "tau",
    [[0.7, 0.2], [0.5] * 6, [0.1, 0.1, 0.5, 0.5, 0.9, 0.9], np.arange(59, 0, -1) / 60],
    ids=["two", "all equal", "pairs", "more than a wave holds"],
)
def test_any_grid_shares_passes(paths_of, tau, interval):
    assert "shared passes" in paths_of(*smooth(5_000, 2), tau, interval=interval)


def test_hks_takes_its_bands_from_the_fit(paths_of):
    assert paths_of(*smooth(30_000, 3), 0.3, interval="hks").count("neighbours") == 2


def test_a_band_from_a_misleading_neighbour_is_given_up(paths_of):
    rng = np.random.default_rng(0)
    x = np.c_[rng.random(8_000) < 0.1, rng.normal(size=8_000)]
    y = rng.normal(size=8_000) + 500 * x[:, 0] * (rng.random(8_000) < 0.53)
    assert 0 < paths_of(x, y, np.arange(1, 20) / 20).count("neighbours") < 17


@pytest.mark.parametrize("seed", range(4))
def test_pivots_among_ties_use_a_shortlist(paths_of, seed):
    rng = np.random.default_rng(seed)
    x = (rng.random((12_000, 12)) < 0.3).astype(float)
    y = np.round(2 * (x @ rng.normal(0, 0.6, 12) + rng.normal(size=12_000)))
    assert "shortlist" in paths_of(x, y, [0.25, 0.5, 0.75])


def test_a_long_wide_design_is_finished_on_a_shortlist(paths_of):
    assert "shortlist" in paths_of(*smooth(4_500, 64), 0.5)


def test_a_wide_design_is_screened_and_takes_its_basis_whole(paths_of):
    assert {"screening", "whole basis"} <= set(paths_of(*smooth(600, 140), 0.3))
