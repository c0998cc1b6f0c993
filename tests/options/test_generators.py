"""g05kff and g05kgf, against published values and independent generators."""

import numpy as np
import pytest
from scipy import stats
from support import PUBLISHED

from pynagreg import NagError, NagWarning, _core, g05kfc, g05kff, g05kgc, g05kgf
from pynagreg._nag.random import advancing

M1, M2 = 2**32 - 209, 2**32 - 22853


def draw(state, count):
    with advancing(state) as copy:
        values, report = _core.draw_uniform(count, copy)
    assert not report
    return values


def stream(genid, subid, seed, count=10):
    return draw(g05kff(genid, subid, seed).state, count)


def test_published_values_of_the_basic_generator():
    published = PUBLISHED["g05kff"]
    values = stream(1, 1, published["input"]["seed"], 2**17 + 5).round(4).tolist()
    assert values[:5] == published["first"]["values"]
    assert values[50:55] == published["after_skipping_50"]["values"]
    assert values[2**17 :] == published["after_skipping_2_pow_17"]["values"]
    assert [values[k:17:3] for k in (2, 3, 4)] == published["leapfrog_3_streams"]["values"]


@pytest.mark.parametrize("seed", [1, 1762543, 2**31 - 1])
def test_basic_generator_against_exact_integers(seed):
    modulus = 2**59
    exact = [-(2 * seed + 1) * pow(13, 13 * i, modulus) % modulus / modulus for i in range(2, 1002)]
    assert stream(1, 0, seed, 1000).tolist() == exact


def test_mersenne_twister_against_numpy():
    key = np.random.default_rng(1).integers(2**32, size=624, dtype=np.uint32)
    twister = np.random.MT19937()
    twister.state = {"bit_generator": "MT19937", "state": {"key": key, "pos": 624}}
    expected = (twister.random_raw(2000) + 0.5) / 2**32
    np.testing.assert_array_equal(stream(3, 0, key.view(np.int32), 2000), expected)


@pytest.mark.parametrize(("subid", "divisor"), [(1, M1 + 1), (-3, M1 + 1), (0, M1)])
def test_mrg32k3a_against_its_recurrences(subid, divisor):
    x, y = [1, 22, 2**31 - 1], [4444, 0, 666666]
    values = stream(6, subid, x + y, 1000)
    for _ in range(1000):
        x.append((1403580 * x[-2] - 810728 * x[-3]) % M1)
        y.append((527612 * y[-1] - 1370589 * y[-3]) % M2)
    expected = [((a - b) % M1 or M1) / divisor for a, b in zip(x[3:], y[3:], strict=True)]
    np.testing.assert_allclose(values, expected, rtol=3e-16)


def test_mrg32k3a_against_r():
    # RNGkind("L'Ecuyer-CMRG"); .Random.seed <- c(10407L, rep(12345L, 6)); runif(3)
    assert stream(6, 1, [12345] * 6, 3).tolist() == [
        0.12701112204657714,
        0.3185275653967945,
        0.30918601558327008,
    ]


@pytest.mark.parametrize(
    ("genid", "length"), [(1, 17), (2, 21), (3, 633), (4, 29), (5, 34), (6, 61)]
)
def test_each_generator_is_uniform_repeatable_and_fits_nags_length(genid, length):
    state = g05kff(genid, 0, 7).state
    assert len(state) == length
    values = np.concatenate([draw(state, count) for count in (1, 0, 622, 2, 9375)])
    np.testing.assert_array_equal(values, draw(g05kfc(genid, 0, [7]).state, 10_000))
    assert 0 < values.min() < values.max() < 1
    assert stats.kstest(values, "uniform").pvalue > 1e-3
    assert abs(np.corrcoef(values[1:], values[:-1])[0, 1]) < 0.04


def test_generators_seeds_and_members_give_different_streams():
    starts = [(genid, 1, [seed]) for genid in range(1, 7) for seed in (1, 2)]
    starts += [(2, 2, [1]), (5, 2, [1]), (4, 1, [1, 2]), (3, 1, [1, 2]), (3, 1, [2, 2, 2])]
    assert len({tuple(stream(*start)) for start in starts}) == len(starts)
    np.testing.assert_array_equal(stream(2, 1, 5), stream(2, 274, 5))


@pytest.mark.parametrize("genid", range(1, 7))
@pytest.mark.parametrize("subid", [-(2**31) + 1, 999, 2**31 - 1])
def test_extreme_arguments_still_give_a_stream(genid, subid):
    assert len(set(stream(genid, subid, 2**31 - 1 - np.arange(700)))) == 10


@pytest.mark.parametrize(("genid", "seed"), [(3, [1] + [0] * 623), (6, [0, 0, 0, 0, 0, 1])])
def test_nearly_zero_seeds_do_not_stick(genid, seed):
    assert stream(genid, 1, seed, 10**6)[-1000:].mean() == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize("genid", range(1, 7))
def test_the_clock_gives_a_new_stream_each_time(genid):
    firsts = {draw(start(genid, 1).state, 1)[0] for start in [g05kgf, g05kgc] * 10}
    assert len(firsts) == 20


@pytest.mark.parametrize(
    ("routine", "arguments", "code", "fragment"),
    [
        (g05kff, (0, 0, [1]), 1, "genid = 0"),
        (g05kff, (7, 0, [1]), 1, "genid = 7"),
        (g05kgf, (7, 0), 1, "genid = 7"),
        (g05kff, (1, 0, [0]), 3, r"seed\(1\) = 0"),
        (g05kff, (2, 0, [1, -1]), 3, r"seed\(2\) = -1"),
        (g05kff, (3, 0, [0, 0]), 3, "not all zero"),
        (g05kff, (4, 0, [1, 1, 0]), 3, r"seed\(3\) = 0"),
        (g05kff, (5, 0, [1, 0, -1]), 3, "seed >= 0"),
        (g05kff, (6, 0, [0] * 6 + [1]), 3, "not all zero"),
        (g05kff, (1, 0, []), 4, "lseed = 0"),
    ],
)
def test_exit_codes(routine, arguments, code, fragment):
    with pytest.raises(NagError, match=fragment) as raised:
        routine(*arguments)
    assert raised.value.ifail == code
    with pytest.warns(NagWarning, match=fragment):
        assert routine(*arguments, ifail=-1) == (None, code)
    assert routine(*arguments, ifail=1) == (None, code)


@pytest.mark.parametrize("seed", [1.5, "7", None, [[1, 2], [3, 4]], [2**40]])
def test_seeds_of_the_wrong_type(seed):
    with pytest.raises((TypeError, ValueError), match="seed"):
        g05kff(1, 0, seed)
