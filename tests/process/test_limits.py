"""Sizes that cannot be handled, and memory that runs out, give exceptions and never a crash."""

import mmap
import resource
import sys
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from process.child import in_child, memory_in_use
from process.workloads import WORKLOADS, answer, assert_serial_answers, data, data_of

import pynagreg as nag

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses /proc and RLIMIT_AS")

MAP_NORESERVE = 0x4000


@contextmanager
def room_for(size):
    limits = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (memory_in_use() + size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, limits)


def untouched_zeros(*shape):
    """An array that takes address space, but memory only where it is written."""
    flags = mmap.MAP_PRIVATE | mmap.MAP_ANONYMOUS | MAP_NORESERVE
    pages = mmap.mmap(-1, 8 * int(np.prod(shape)), flags)
    with suppress(OSError):
        pages.madvise(mmap.MADV_HUGEPAGE)  # Far fewer faults to read it.
    return np.frombuffer(pages).reshape(shape)


def answer_as_memory_grows(name):
    """Start with no room and give more until the call succeeds. No thread has been started yet."""
    data_of(WORKLOADS[name][1])
    free_blocks = []
    with suppress(MemoryError), room_for(0):
        while True:  # Or a small call would fit in what the imports have freed.
            free_blocks.append(bytes(2**13))
    failures, size = 0, 0
    while size < 2**30:
        try:
            with room_for(size):
                values = answer(name)
        except MemoryError:
            failures += 1
        except nag.NagError as error:
            assert error.ifail == -999
            failures += 1
        else:
            return failures, values
        size = int(1.15 * size) + 2**15
    raise AssertionError("a gigabyte was not enough")


@pytest.mark.parametrize(
    "name",
    [
        "stepwise wide",
        "stepwise on demand",
        "stepwise sparse",
        "stepwise sparse wide",
        "stepwise groups",
        "g02eff",
        "bounded shortest",
        "bounded sides",
        "bounded total",
        "bounded total sides",
        "bounded sparse",
        "e04pcf",
        "quantile wide",
        "quantile grid",
        "quantile sparse",
        "quantile absorbed",
        "quantile l1",
        "rank limits",
        "clusters",
        "score",
        "score sparse",
        "two-way",
        "g02qgf",
    ],
)
def test_running_out_of_memory_is_an_exception(name):
    # With these settings, the cap cannot be dodged by reusing freed blocks.
    failures, values = in_child(
        answer_as_memory_grows, name, MALLOC_MMAP_THRESHOLD_="16384", MALLOC_TOP_PAD_="0"
    )
    assert failures
    assert_serial_answers([(name, values)])


def refusals_of_large_problems():
    square, column = untouched_zeros(20_000, 20_000), np.arange(20_000.0)
    square[:2] = column, column**2
    calls = {
        "stepwise": lambda: nag.stepwise(square, column),
        "quantile": lambda: nag.quantile_regression(square.reshape(40_000, -1), np.tile(column, 2)),
        "e04pcf": lambda: nag.e04pcf(1, square, column, -column, column),
    }
    errors = {}
    for name, call in calls.items():
        with pytest.raises((MemoryError, nag.NagError)) as caught, room_for(2**28):
            call()
        errors[name] = getattr(caught.value, "ifail", -999)
    return errors


def test_a_problem_too_large_for_memory_is_refused():
    assert set(in_child(refusals_of_large_problems).values()) == {-999}


def message_for_too_many_columns():
    square = untouched_zeros(20_000, 20_000)
    with pytest.raises(MemoryError) as caught, room_for(2**28):
        nag.stepwise(square, np.arange(20_000.0))
    return str(caught.value)


def test_running_out_of_memory_gives_the_size_and_the_cause():
    message = in_child(message_for_too_many_columns)
    assert "(3.2 GB)" in message and "number of columns" in message and "ulimit" in message


def refusals_past_32_bits():
    long = untouched_zeros(2**31)
    messages = []
    for tall, y in (long[:, None], long), (np.broadcast_to(1, (2**31, 1)), [1.0]):
        for call, arguments in [
            (nag.stepwise, (tall, y)),
            (nag.stepwise, (tall.T, [1.0])),
            (nag.bounded_lstsq, (tall, y)),
            (nag.bounded_lstsq, (tall.T, [1.0])),
            (nag.bounded_lstsq, ([[1.0]], tall.T)),
            (nag.quantile_regression, (tall, y)),
            (nag.g02buf, (tall,)),
            (nag.e04pcf, (1, tall, y, [0], [1])),
            (nag.g02qff, (tall, y, [0.5])),
            (nag.g02qgf, (1, "Y", tall, [1], y, [0.5])),
        ]:
            with pytest.raises(ValueError) as caught, room_for(2**26):
                call(*arguments)
            messages.append(str(caught.value))
    return messages


def test_sizes_past_32_bits_are_refused_before_any_copy():
    for message in in_child(refusals_past_32_bits):
        assert "2147483647" in message


def centred_data():
    x, y = data(501, 32)
    return x - x.mean(axis=0), y - y.mean()


def fit_past_32_bit_offsets(job):
    """Only the last rows, whose offsets pass 2**31, hold data."""
    x, y = centred_data()
    rows = 2**31 // x.shape[1] + len(x)
    big_x, big_y, weights = untouched_zeros(rows, x.shape[1]), np.zeros(rows), np.zeros(rows)
    big_x[-len(x) :], big_y[-len(x) :], weights[-len(x) :] = x, y, 1
    with room_for(2**31):
        return FITS[job](big_x, big_y, weights)


FITS = {
    "stepwise": lambda x, y, w: nag.stepwise(x, y, weights=w, include=range(len(x.T))).coef,
    "bounded": lambda x, y, w: nag.bounded_lstsq(x, y).x,
    "quantile": lambda x, y, w: nag.g02qgf(2, "N", x.T, [1] * len(x.T), y, [0.37], wt=w).b,
}


@pytest.mark.parametrize("job", FITS)
def test_more_than_2_to_the_31_elements(job):
    x, y = centred_data()
    expected = FITS[job](x, y, np.ones(len(y)))
    np.testing.assert_allclose(in_child(fit_past_32_bit_offsets, job), expected, atol=1e-10)
