"""The arrays that callers keep: damage is noticed, and stored ones stay readable."""

import json

import numpy as np
import pytest
from support import TESTS

from pynagreg import _core, g02zkf, g02zlf, g05kff
from pynagreg._nag.random import advancing

# Written by version 0.1.0. Every later release must read it: never regenerate this file.
STORED = json.loads((TESTS / "options" / "format_1.json").read_text())


def arrays(length=100, dtype=np.int32):
    iopts, opts = np.full(length, -7, dtype), np.full(length, np.nan)
    g02zkf("Initialize = g02qgf", iopts, opts)
    return iopts, opts


def is_refused(iopts, opts):
    codes = g02zlf("Big", iopts, opts, 1).ifail, g02zkf("Big = 1", iopts, opts, 1).ifail
    return codes == (61, 21)


def draw(state, count):
    with advancing(state) as copy:
        values, report = _core.draw_uniform(count, copy)
    return None if report else values


@pytest.mark.parametrize("position", range(100))
def test_one_changed_bit_in_any_option_element_is_noticed(position):
    iopts, opts = arrays()
    for words, bits in (iopts.view(np.uint32), 32), (opts.view(np.uint64), 64):
        for bit in 0, position % bits, bits - 1:
            words[position] ^= 1 << bit
            assert is_refused(iopts, opts)
            words[position] ^= 1 << bit
    assert not is_refused(iopts, opts)


def test_arrays_of_two_option_sets_do_not_mix():
    (iopts, _), (other_iopts, opts) = arrays(), arrays()
    g02zkf("Sigma = 0.5", other_iopts, opts)
    assert is_refused(iopts, opts)


@pytest.mark.parametrize("length", [0, 1, 3, 50, 99])
def test_shortened_arrays_are_refused(length):
    iopts, opts = arrays()
    assert g02zlf("Big", iopts[:length], opts, 1).ifail == 61
    assert g02zlf("Big", iopts, opts[:length], 1).ifail == 61


def test_high_bits_of_wide_integers_count_as_damage():
    iopts, opts = arrays(dtype=np.int64)
    iopts[10] += 2**32
    assert is_refused(iopts, opts)


@pytest.mark.parametrize("dtype", [np.int32, np.int64, ">i4"])
def test_long_and_strided_arrays_work_and_their_tails_are_untouched(dtype):
    iopts, opts = np.full(300, -7, dtype), np.full(300, -7.0)
    for optstr in "Initialize = g02qgf", "Big = 3":
        g02zkf(optstr, iopts[::2], opts[::2])
    assert g02zlf("Big", iopts[::2].tolist(), opts[::2].tolist()).rvalue == 3
    for array in iopts, opts:
        assert (array[1::2] == -7).all()
        assert (array[200:] == -7).all()


@pytest.mark.parametrize(
    "iopts", [[0] * 100, np.zeros(100), np.zeros(100, np.int16), np.zeros((10, 10), int), None]
)
def test_iopts_that_cannot_be_updated(iopts):
    with pytest.raises(TypeError, match="iopts is changed in place"):
        g02zkf("Initialize = g02qgf", iopts, np.zeros(100))


@pytest.mark.parametrize("opts", [np.zeros(100, np.float32), np.zeros(100, int), "text"])
def test_opts_that_cannot_be_updated(opts):
    with pytest.raises(TypeError, match=r"^opts is changed in place"):
        g02zkf("Initialize = g02qgf", np.zeros(100, int), opts)


def test_other_wrong_types():
    iopts, opts = arrays()
    with pytest.raises(TypeError, match="optstr"):
        g02zkf(b"Big = 1", iopts, opts)
    for wrong in opts, None, "text", [[1], [1, 2]], iopts.reshape(10, 10):
        with pytest.raises(TypeError, match="iopts"):
            g02zlf("Big", wrong, opts)
    opts.flags.writeable = False
    with pytest.raises(ValueError, match="read-only"):
        g02zkf("Big = 1", iopts, opts)


@pytest.mark.parametrize(("genid", "used"), [(1, 7), (3, 629), (6, 11)])
def test_damaged_and_short_states_are_refused(genid, used):
    state = g05kff(genid, 1, 99).state
    for position in range(used):
        damaged = state.copy()
        damaged[position] ^= 1 << (position % 31)
        assert draw(damaged, 1) is None
        assert draw(state[:position].copy(), 1) is None
    assert draw(state, 1) is not None


def test_option_arrays_and_states_are_told_apart():
    iopts, opts = arrays()
    assert draw(iopts, 1) is None
    assert is_refused(g05kff(3, 0, 1).state, opts)


def test_stored_option_arrays_are_read():
    stored = STORED["options"]
    iopts, opts = np.array(stored["iopts"]), np.array(stored["opts"])
    for keyword, value in stored["values"].items():
        answer = g02zlf(keyword, iopts, opts)
        assert answer[answer.optype - 1] == value
    assert g02zkf("Big = 1", iopts, opts).ifail == 0


@pytest.mark.parametrize("stored", STORED["states"], ids=lambda stored: stored["genid"])
def test_stored_states_continue_and_their_seeds_give_the_same_stream(stored):
    assert draw(np.array(stored["state"]), 3).tolist() == stored["next"]
    fresh = g05kff(stored["genid"], stored["subid"], stored["seed"]).state
    assert draw(fresh, stored["drawn"] + 3)[-3:].tolist() == stored["next"]
