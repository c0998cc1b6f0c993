import warnings

import numpy as np
import pytest
from fast_paths import fast_paths
from quantile.oracle import KINDS, check_loss, draw, highs_fit, with_ones

from pynagreg import FitWarning, quantile_regression
from pynagreg._scripts import quantile as script

pytestmark = pytest.mark.filterwarnings("ignore::pynagreg.FitWarning")


@pytest.mark.parametrize("kind", KINDS)
def test_loss_is_no_more_than_highs_finds(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for _ in range(25):
        m = rng.choice([1, 2, 4, 9])
        x, y, weights = draw(kind, rng, m + 4 + rng.integers(rng.choice([3, 40, 400])), m)
        tau = rng.choice([0.5, 0.25, 0.999, 1e-4, rng.random()])
        fit = quantile_regression(x, y, tau, weights=weights, interval=None)
        design, scale = with_ones(x), 1 if weights is None else weights
        ours, peer = (
            check_loss(scale * (y - design @ coef), tau)
            for coef in (fit.coef, highs_fit(design, y, tau, weights))
        )
        rounding = 1e-15 * np.sum(scale * (np.abs(design) @ np.abs(fit.coef) + np.abs(y)))
        assert fit.converged
        assert ours <= peer * (1 + 1e-12) + rounding
        assert fit.objective == pytest.approx(ours, rel=1e-12, abs=10 * rounding)


def plain(monkeypatch, *arguments, **options):
    with monkeypatch.context() as patch:
        patch.setattr(script, "_FAST_PATHS", False)
        return quantile_regression(*arguments, **options)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("n", "m"), [(9000, 4), (1500, 12), (900, 66)])
def test_fast_paths_give_the_plain_answer(kind, n, m, monkeypatch):
    x, y, weights = draw(kind, np.random.default_rng(n), n, m)
    tau = [0.003, 0.3, 0.5] if m < 60 else [0.3]
    options = {"weights": weights, "interval": "hks" if m < 10 else "iid"}
    fast, slow = quantile_regression(x, y, tau, **options), plain(monkeypatch, x, y, tau, **options)
    assert fast.converged.all()
    np.testing.assert_allclose(fast.objective, slow.objective, rtol=1e-11)
    np.testing.assert_allclose(fast.coef, slow.coef, rtol=1e-10, atol=1e-12)
    np.testing.assert_allclose(fast.stderr, slow.stderr, rtol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_resamples_in_bands_give_the_plain_answer(kind, monkeypatch):
    x, y, weights = draw(kind, np.random.default_rng(1), 2500, 3)
    options = {"weights": weights, "interval": "bootstrap", "n_boot": 12, "seed": 5}
    fast = quantile_regression(x, y, [0.2, 0.5], **options)
    slow = plain(monkeypatch, x, y, [0.2, 0.5], **options)
    np.testing.assert_allclose(fast.cov, slow.cov, rtol=1e-6, atol=1e-18)
    np.testing.assert_allclose(fast.lower, slow.lower, rtol=1e-7, atol=1e-10)


def test_no_intercept():
    x, y, _ = draw("spread", np.random.default_rng(0), 3000, 3)
    x[::7] = 0
    fit = quantile_regression(x, y + 1, 0.4, intercept=False)
    np.testing.assert_allclose(fit.coef, highs_fit(x, y + 1, 0.4), rtol=1e-9)


def test_bootstrap_agrees_with_resampling_by_hand():
    rng = np.random.default_rng(3)
    x, y, _ = draw("spread", rng, 400, 2)
    picks = rng.integers(400, size=(2000, 400))
    by_hand = [quantile_regression(x[rows], y[rows], interval=None).coef for rows in picks]
    fit = quantile_regression(x, y, interval="bootstrap", n_boot=2000, seed=1)
    # Each standard error has a relative error of about 1 / sqrt(2 * 2000), or 1.6%.
    np.testing.assert_allclose(fit.stderr, np.std(by_hand, axis=0), rtol=0.08)


def test_equal_optima_give_one_answer_in_any_row_order():
    rng = np.random.default_rng(0)
    x, y = np.repeat([0.0, 1.0], 4), np.array([1, 2, 3, 4, 11, 13, 15, 17.0])
    for _ in range(10):
        order = rng.permutation(8)
        with warnings.catch_warnings(action="error", category=FitWarning):
            fit = quantile_regression(x[order], y[order], interval=None)
        assert fit.coef.tolist() == [3, 10]


@pytest.mark.parametrize("seed", range(3))
def test_rounding_in_the_data_does_not_make_tidying_cycle(seed):
    rng = np.random.default_rng(seed)
    z, y = rng.normal(size=(2, 950))
    x = np.c_[z, np.arange(950)[:, None] % 93 == np.arange(1, 93)]
    exact = quantile_regression(x, y, 0.1, interval=None)
    with fast_paths() as taken:
        rounded = quantile_regression(x + 2 * x[:, :1], y, 0.1, interval=None)
    assert rounded.converged and "tidying given up" not in taken
    assert rounded.objective == pytest.approx(exact.objective, rel=1e-12)


def test_screening_runs_only_on_the_fast_path(monkeypatch):
    x, y, _ = draw("spread", np.random.default_rng(0), 1500, 12)
    with fast_paths() as taken:
        plain(monkeypatch, x, y, interval=None)
    assert "screening" not in taken
    with fast_paths() as taken:
        quantile_regression(x, y, interval=None)
    assert "screening" in taken
