"""Each option and each `info` warning, against the documented formula written out in NumPy."""

import json

import numpy as np
import pytest
from quantile.oracle import check_loss, documented_fit, highs_fit, options, with_ones
from scipy import stats
from support import TESTS, engel

from pynagreg import g02qgf, g02zkf, g05kff, x04acf, x04adf

INCOME, FOOD = engel()
DESIGN = with_ones(INCOME)
COVARIANCE = "Matrix Returned = Covariance"
BOOTSTRAP = "Interval Method = Bootstrap XY"


def fit(*settings, x=INCOME, y=FOOD, tau=(0.3,), intcpt="Y", **arguments):
    isx = np.ones(np.shape(x)[1:], dtype=int)
    return g02qgf(1, intcpt, x, isx, y, tau, **options(*settings), **arguments, ifail=1)


def seeded(genid=3):
    return g05kff(genid, 1, [2024]).state


def hall_sheather(n, tau, alpha=0.05):
    z = stats.norm.ppf(tau)
    shape = stats.norm.pdf(z) ** 2 / (2 * z**2 + 1)
    return (1.5 * shape * stats.norm.ppf(1 - alpha / 2) ** 2 / n) ** (1 / 3)


def bofinger(n, tau):
    z = stats.norm.ppf(tau)
    return (4.5 * stats.norm.pdf(z) ** 4 / (2 * z**2 + 1) ** 2 / n) ** (1 / 5)


def expected(method, h, tau=0.3, x=DESIGN, y=FOOD, least=1e-8, nag=True, epsilon=None):
    """The covariance and, for a sandwich, the inverse of X'FX."""
    n, p = x.shape
    r = y - x @ highs_fit(x, y, tau)
    if method == "IID":
        r = r[np.abs(r) >= (least if epsilon is None else epsilon)]
        nearest = np.sort(r[np.argsort(np.abs(r))[: int(np.ceil(n * h)) + 1]])
        sparsity = documented_fit(with_ones(np.arange(len(nearest)) / (n - p)), nearest, 0.5)[1]
        return tau * (1 - tau) * sparsity**2 * np.linalg.inv(x.T @ x), None
    low, high = np.clip([tau - h, tau + h], 2**-26.5, 1 - 2**-26.5)
    if method == "Kernel":
        spread = min(r.std(ddof=1), stats.iqr(r) / 1.34)
        density = stats.norm.pdf(r, scale=spread * np.diff(stats.norm.ppf([low, high])))
    else:
        rise = x @ (highs_fit(x, y, high) - highs_fit(x, y, low))
        if nag:
            epsilon = epsilon or 2**-26.5 * stats.gmean(abs(r[abs(r) > least]))
            density = np.maximum(0, (high - low) / (np.where(abs(rise) < 1e-10, 0, rise) + epsilon))
        else:
            density = np.divide(high - low, rise, out=np.zeros(n), where=rise > least)
    inverse = np.linalg.inv(x.T @ (density[:, None] * x))
    return tau * (1 - tau) * inverse @ x.T @ x @ inverse, inverse


def assert_t_limits(result, level=0.95):
    t = stats.t.isf((1 - level) / 2, result.df)
    # A step of Newton's method, since SciPy 1.13's quantile is less accurate than its tail.
    t += (stats.t.sf(t, result.df) - (1 - level) / 2) / stats.t.pdf(t, result.df)
    half_width = t * np.sqrt(np.diagonal(result.ch).T)
    np.testing.assert_allclose(result.bl, result.b - half_width, rtol=1e-10)
    np.testing.assert_allclose(result.bu, result.b + half_width, rtol=1e-10)


@pytest.mark.parametrize("method", ["IID", "Kernel", "HKS"])
@pytest.mark.parametrize(
    ("setting", "h", "level"),
    [
        ("Band Width Method = Sheather Hall", hall_sheather(235, 0.3), 0.95),
        ("Band Width Method = Bofinger", bofinger(235, 0.3), 0.95),
        ("Band Width Alpha = 4", hall_sheather(235, 0.3, 0.2), 0.95),
        ("Significance Level = 0.99", hall_sheather(235, 0.3, 0.01), 0.99),
    ],
)
def test_interval_methods_and_bandwidths(method, setting, h, level):
    result = fit(f"Interval Method = {method}", setting, COVARIANCE)
    np.testing.assert_allclose(result.ch[..., 0], expected(method, h)[0], rtol=1e-6)
    assert_t_limits(result, level)


@pytest.mark.parametrize("n", [5, 8, 30, 700, 5000])
@pytest.mark.parametrize("level", [0.01, 0.5, 0.9, 0.999999])
def test_critical_values(n, level):
    y = np.random.default_rng(n).normal(size=n)
    settings = "Band Width Method = Bofinger", f"Significance Level = {level}", COVARIANCE
    assert_t_limits(fit(*settings, x=np.arange(n), y=y), level)


@pytest.mark.parametrize("method", ["Kernel", "HKS"])
@pytest.mark.parametrize("weighted", [False, True])
def test_h_inverse(method, weighted):
    wt = np.linspace(3, 50, 235) if weighted else np.ones(235)
    x, y, tau = wt[:, None] * DESIGN, wt * FOOD, (0.3, 0.6)
    settings = f"Interval Method = {method}", "Matrix Returned = H Inverse"
    result = fit(*settings, tau=tau, wt=wt if weighted else None)
    assert result.ch.shape == (2, 2, 3)
    np.testing.assert_allclose(result.ch[..., 0], x.T @ x, rtol=1e-13)
    for plane, value in enumerate(tau, start=1):
        inverse = expected(method, hall_sheather(235, value), value, x, y)[1]
        np.testing.assert_allclose(result.ch[..., plane], inverse, rtol=1e-6)


def test_outputs_are_only_those_asked_for():
    assert (fit().ch, fit().res, fit().bl.shape) == (None, None, (2, 1))
    assert fit("Matrix Returned = H Inverse").ch is None
    bare = fit("Interval Method = None", COVARIANCE)
    assert (bare.bl, bare.bu, bare.ch, bare.ifail) == (None, None, None, 0)
    assert fit("Interval Method = None", "Defaults").bl is not None


@pytest.mark.parametrize("method", ["IID", "Kernel", "HKS"])
@pytest.mark.parametrize("drop", [True, False])
def test_weights_and_zero_weights(method, drop):
    wt = np.resize([1, 2.5, 0, 0.5, 3], 235)
    settings = f"Interval Method = {method}", f"Drop Zero Weights = {'Yes' if drop else 'No'}"
    result = fit(*settings, COVARIANCE, "Return Residuals = Yes", wt=wt)
    counted = wt > 0 if drop else wt >= 0
    x, y = (wt[:, None] * DESIGN)[counted], (wt * FOOD)[counted]
    assert result.df == len(y) - 2
    np.testing.assert_allclose(result.b[:, 0], highs_fit(DESIGN, FOOD, 0.3, wt), rtol=1e-9)
    np.testing.assert_allclose(result.res[:, 0], wt * (FOOD - DESIGN @ result.b[:, 0]), atol=1e-9)
    covariance = expected(method, hall_sheather(len(y), 0.3), x=x, y=y)[0]
    np.testing.assert_allclose(result.ch[..., 0], covariance, rtol=1e-6)


@pytest.mark.parametrize("method", ["None", "IID", "Kernel", "HKS", "Bootstrap XY"])
@pytest.mark.parametrize("positive", [0, 1, 2])
def test_zero_weights_that_are_kept_count_as_observations(method, positive):
    wt = 1.0 * (np.arange(235) < positive)
    settings = f"Interval Method = {method}", "Return Residuals = Yes"
    kept = fit(*settings, "Drop Zero Weights = No", wt=wt, state=seeded())
    assert kept.df == 235 - np.linalg.matrix_rank(wt[:, None] * DESIGN)
    assert kept.ifail in (0, 231) and bool(kept.info[0] & 2) == (positive == 0)
    np.testing.assert_allclose(kept.res, 0, atol=1e-10)
    assert (fit(*settings, wt=wt, state=seeded()).ifail == 112) == (positive < 2)


@pytest.mark.parametrize("method", ["IID", "HKS"])
@pytest.mark.parametrize("unit", [1, 1e-30, 1e30])
@pytest.mark.parametrize("weighted", [False, True])
def test_an_epsilon_that_is_set_is_in_the_units_of_the_weighted_residuals(method, unit, weighted):
    wt = np.linspace(3, 50, 235) if weighted else np.ones(235)
    x, y, epsilon = wt[:, None] * DESIGN, wt * FOOD, 5 * wt.mean()
    covariance = expected(method, hall_sheather(235, 0.3), x=x, y=y, epsilon=epsilon)[0]
    settings = f"Interval Method = {method}", COVARIANCE
    data = {"y": unit * FOOD, "wt": wt if weighted else None}
    result = fit(f"Epsilon = {unit * epsilon}", *settings, **data)
    np.testing.assert_allclose(result.ch[..., 0] / unit**2, covariance, rtol=1e-6)
    assert not np.allclose(fit(*settings, **data).ch / result.ch, 1, rtol=0.02)


@pytest.mark.parametrize("epsilon", [0, 1])
def test_epsilon_leaves_out_only_the_residuals_below_it(epsilon):
    covariance = expected("IID", hall_sheather(235, 0.5), 0.5, epsilon=epsilon)[0]
    result = fit(f"Epsilon = {epsilon}", COVARIANCE, tau=(0.5,))
    np.testing.assert_allclose(result.ch[..., 0], covariance, rtol=1e-6)


@pytest.mark.parametrize("reset", [(), ("Epsilon = Default",), ("Defaults",)])
def test_the_default_epsilon_is_relative(reset):
    settings = (f"Epsilon = {2**-26.5}", *reset) if reset else ()
    covariance = expected("IID", hall_sheather(235, 0.3))[0]
    result = fit(*settings, COVARIANCE, y=1e-30 * FOOD)
    np.testing.assert_allclose(result.ch[..., 0], 1e-60 * covariance, rtol=1e-6)


@pytest.mark.parametrize(("epsilon", "unit"), [(2**-26.5, 1e-30), (1e3, 1), (1e300, 1e-30)])
def test_an_epsilon_above_every_residual_leaves_the_fit_but_no_limits(epsilon, unit):
    result = fit(f"Epsilon = {epsilon}", y=unit * FOOD)
    assert result.info.tolist() == [16]
    np.testing.assert_allclose(result.b[:, 0], unit * highs_fit(DESIGN, FOOD, 0.3), rtol=1e-9)


# Version 0.2.0 wrote the first two. The third has the mark of a default that was set by hand.
# Every later release must read them: never regenerate this file.
@pytest.mark.parametrize(
    "stored",
    json.loads((TESTS / "options" / "format_1_epsilon.json").read_text()),
    ids=lambda stored: stored["epsilon"],
)
def test_stored_arrays_tell_whether_epsilon_was_set(stored):
    unit = (stored["epsilon"] or 1e-30) / 5
    epsilon = 5 if stored["epsilon"] else None
    result = g02qgf(1, "Y", INCOME, [1], unit * FOOD, [0.3], **stored["arrays"])
    covariance = expected("IID", hall_sheather(235, 0.3), epsilon=epsilon)[0]
    np.testing.assert_allclose(result.ch[..., 0], unit**2 * covariance, rtol=1e-6)


def test_qr_tolerance_decides_the_rank():
    x = np.column_stack([INCOME, INCOME + np.cos(INCOME)])
    assert fit(x=x).df == 232
    reduced, smaller = fit("QR Tolerance = 1e-4", COVARIANCE, x=x), fit(COVARIANCE)
    assert (reduced.df, reduced.ifail) == (233, 0)
    for name in "b", "bl", "bu":
        np.testing.assert_allclose(getattr(reduced, name), [*getattr(smaller, name), [0]])
    np.testing.assert_allclose(reduced.ch[..., 0], np.pad(smaller.ch[..., 0], (0, 1)))


def gaps(capsys, *settings, **arguments):
    fit("Monitoring = Yes", *settings, **arguments)
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    return [float(words[1]) for words in lines if words[0].isdigit()]


def test_monitoring_prints_each_gap_and_the_estimates(capsys):
    quiet = fit()
    assert capsys.readouterr().out == ""
    watched = fit("Monitoring = Yes")
    *_, heading, estimates = capsys.readouterr().out.splitlines()
    assert heading.strip() == "Estimates"
    np.testing.assert_allclose(np.array(estimates.split(), float), quiet.b[:, 0], rtol=1e-7)
    np.testing.assert_array_equal(watched.b, quiet.b)
    np.testing.assert_allclose(watched.bl, quiet.bl, rtol=1e-13)
    # The first gap is the loss of the least squares start.
    start = np.linalg.lstsq(DESIGN, FOOD)[0]
    assert gaps(capsys)[0] == pytest.approx(check_loss(FOOD - DESIGN @ start, 0.3), rel=1e-5)


def test_tolerance_and_sigma_steer_the_iterations(capsys):
    usual = gaps(capsys)
    loose = gaps(capsys, "Tolerance = 0.1")
    assert 2 < len(loose) < len(usual) < 20
    assert loose == usual[: len(loose)]
    assert len(gaps(capsys, "Sigma = 0.5")) > 2 * len(usual)


def test_starting_values_are_used(capsys):
    start = np.array([[30.0], [0.9]])
    first = gaps(capsys, "Calculate Initial Values = No", b=start)[0]
    assert first == pytest.approx(check_loss(FOOD - DESIGN @ start[:, 0], 0.3), rel=1e-5)
    assert gaps(capsys, b=start) == gaps(capsys)


@pytest.mark.parametrize("value", [0, -1e6, 1e300])
@pytest.mark.parametrize("n", [50, 5000])
def test_any_start_reaches_the_optimum(value, n):
    *columns, y = np.random.default_rng(0).normal(size=(6, n))
    x = np.transpose(columns)
    started = fit("Calculate Initial Values = No", x=x, y=y, b=np.full((6, 1), value))
    assert started.ifail == 0
    np.testing.assert_allclose(started.b, fit(x=x, y=y).b, rtol=1e-13)


def test_unit_number(tmp_path, capsys):
    x04acf(31, tmp_path / "log.txt", 1)
    fit("Monitoring = Yes", "Unit Number = 31")
    x04adf(31)
    assert capsys.readouterr().out == ""
    fit("Monitoring = Yes")
    written = (tmp_path / "log.txt").read_text()
    assert written.split() == capsys.readouterr().out.split() != []


def resampled(capsys, *settings):
    result = fit(BOOTSTRAP, "Bootstrap Monitoring = Yes", COVARIANCE, *settings, state=seeded())
    lines = capsys.readouterr().out.splitlines()
    return result, np.array([line.split() for line in lines[1::2]], dtype=float)


def test_bootstrap_limits_come_from_the_printed_resamples(capsys):
    result, estimates = resampled(capsys, "Bootstrap Iterations = 37", "Significance Level = 0.8")
    assert estimates.shape == (37, 2)
    np.testing.assert_allclose(result.ch[..., 0], np.cov(estimates.T), rtol=1e-5)
    limits = [result.bl[:, 0], result.bu[:, 0]]
    np.testing.assert_allclose(limits, np.quantile(estimates, [0.1, 0.9], axis=0), rtol=1e-6)
    result, estimates = resampled(capsys, "Bootstrap Interval Method = T")
    assert len(estimates) == 100
    assert_t_limits(result)


@pytest.mark.parametrize("genid", range(1, 7))
def test_bootstrap_advances_the_state_and_repeats_from_a_seed(genid):
    state = seeded(genid)
    first, second = fit(BOOTSTRAP, state=state), fit(BOOTSTRAP, state=state)
    assert not np.array_equal(first.bl, second.bl)
    np.testing.assert_array_equal(fit(BOOTSTRAP, state=seeded(genid)).bl, first.bl)


def test_other_methods_leave_the_state_alone():
    state = seeded()
    x, y = np.random.default_rng(0).normal(size=(2, 20000))
    assert fit("Interval Method = HKS", x=x, y=y, state=state).ifail == 0
    np.testing.assert_array_equal(state, seeded())


def test_info_1_returns_the_last_iterate():
    losses = []
    for limit in 1, 4:
        result = fit(f"Iteration Limit = {limit}", "Interval Method = None")
        assert (result.info.tolist(), result.ifail) == ([1], 231)
        losses.append(check_loss(FOOD - DESIGN @ result.b[:, 0], 0.3))
    enough = fit("Iteration Limit = 30")
    assert enough.ifail == 0
    assert losses[0] > losses[1] > check_loss(FOOD - DESIGN @ enough.b[:, 0], 0.3)


def test_info_2_without_a_usable_column():
    assert fit("Interval Method = None", x=0 * INCOME, intcpt="N").info.tolist() == [2]


@pytest.mark.parametrize("method", ["Kernel", "HKS"])
def test_info_4_when_the_bandwidth_is_cut(method):
    result = fit(f"Interval Method = {method}", COVARIANCE, tau=(0.5, 0.01))
    assert result.info.tolist() == [0, 4]
    covariance = expected(method, hall_sheather(235, 0.01), 0.01)[0]
    np.testing.assert_allclose(result.ch[..., 1], covariance, rtol=1e-5)


@pytest.mark.parametrize("method", ["IID", "HKS", "Bootstrap XY"])
def test_info_8_adds_to_1(method):
    result = fit(f"Interval Method = {method}", "Iteration Limit = 3", state=seeded())
    assert result.info.tolist() == [9]
    assert np.all(result.bl < result.bu)


@pytest.mark.parametrize("method", ["IID", "Kernel", "HKS"])
@pytest.mark.parametrize("seed", range(10))
def test_ties_do_not_stop_a_program(method, seed):
    rng = np.random.default_rng(seed)
    x = np.column_stack([rng.normal(size=400), rng.integers(0, 2, 400)])
    rating = np.clip(np.round(3 + 0.2 * x[:, 0] + rng.normal(size=400) / (0.7 + seed % 3)), 1, 5)
    result = fit(f"Interval Method = {method}", x=x, y=rating, tau=(0.1, 0.5, 0.9))
    assert (result.ifail, result.info.tolist()) == (0, [0, 0, 0])
    assert np.all((result.bl <= result.b) & (result.b <= result.bu) & (result.bu < 1e20))


@pytest.mark.parametrize("method", ["IID", "Kernel", "HKS"])
def test_ties_give_limits_of_no_width(method):
    rating = np.resize([3, 3, 3, 3, 3, 3, 3, 3, 4], 235)
    result = fit(f"Interval Method = {method}", y=rating, tau=(0.5,))
    assert result.ifail == 0
    np.testing.assert_allclose([result.bl, result.bu], [[[3], [0]]] * 2, atol=1e-7)


def test_hks_adds_epsilon_where_its_fits_meet():
    x = np.column_stack([INCOME, np.arange(235) == 0])
    result = fit("Interval Method = HKS", COVARIANCE, x=x)
    covariance = expected("HKS", hall_sheather(235, 0.3), x=with_ones(x))[0]
    np.testing.assert_allclose(result.ch[..., 0], covariance, rtol=1e-4)


def test_info_16_gives_big():
    arrays = options()
    for big in 1e20, 12345:
        result = g02qgf(1, "Y", INCOME, [1], 2 * INCOME, [0.5], **arrays, ifail=1)
        assert result.info.tolist() == [16]
        np.testing.assert_array_equal(result.b, [[0], [2]])
        np.testing.assert_array_equal([result.bl, result.bu], [[[-big]] * 2, [[big]] * 2])
        g02zkf("Big = 12345", **arrays)
