"""Threads, forks and instruction sets change no answer, and limits on threads are kept."""

import multiprocessing
import os
import random
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import threadpoolctl
from process.child import in_child
from process.workloads import WORKLOADS, all_answers, answer, assert_serial_answers, data, make_data

from pynagreg import _core, stepwise

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")


def answers_from_many_threads():
    names = 3 * list(WORKLOADS)
    random.Random(0).shuffle(names)
    make_data()
    with ThreadPoolExecutor(8) as pool:
        return list(zip(names, pool.map(answer, names), strict=True))


def test_many_threads_give_the_serial_answers():
    assert_serial_answers(in_child(answers_from_many_threads))


def test_each_thread_hears_only_its_own_monitor():
    def events(columns):
        heard = []
        stepwise(*data(300, columns), monitor=lambda *event: heard.append(event))
        return heard

    widths = range(10, 26)
    expected = list(map(events, widths))
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(events, widths)) == expected
    assert all(expected)


def answers_after_a_fork():
    all_answers()
    with multiprocessing.get_context("fork").Pool(1) as pool:
        forked = pool.apply_async(all_answers).get(timeout=120)
    return [*forked.items(), *all_answers().items()]


@linux_only
def test_a_forked_child_works_after_threads():
    assert_serial_answers(in_child(answers_after_a_fork, OMP_NUM_THREADS="2"))


FORK_THEN_IMPORT = """
import ctypes, os, signal, sys
if sys.argv[1] == "used":  # As another library would: run an empty parallel region.
    region = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: None)
    ctypes.CDLL(sys.argv[2]).GOMP_parallel(region, None, 2, 0)
if os.fork():
    sys.exit(os.waitstatus_to_exitcode(os.wait()[1]))
signal.alarm(120)
import numpy, pynagreg
x = numpy.random.default_rng(0).random((60_000, 20))
print(*pynagreg.stepwise(x, x[:, 3] + x[::-1, 0] / 1e3, f_in=1e3).selected)
print(pynagreg._core.describe_runtime()[1])
"""


@linux_only
@pytest.mark.parametrize(("openmp", "threads"), [("used", "1"), ("unused", "2")])
def test_a_forked_child_may_be_the_first_to_import(openmp, threads):
    if b"libgomp" not in Path(_core.__file__).read_bytes():
        pytest.skip("needs GCC's OpenMP")
    bundled = Path(_core.__file__).parents[1].glob("pynagreg.libs/libgomp*")  # in a wheel
    command = [sys.executable, "-c", FORK_THEN_IMPORT, openmp, next(bundled, "libgomp.so.1")]
    output = subprocess.check_output(command, env=os.environ | {"OMP_NUM_THREADS": "2"}, text=True)
    assert output.split() == ["3", threads]


def test_the_openmp_thread_count_changes_no_bit():
    one, *others = (
        in_child(all_answers, OMP_NUM_THREADS=count, OPENBLAS_NUM_THREADS="1") for count in "125"
    )
    assert_serial_answers(one.items())  # These had BLAS on all its threads.
    for answers in others:
        for name in WORKLOADS:
            np.testing.assert_array_equal(answers[name], one[name], err_msg=name)


def instruction_set_and_answers():
    return _core.describe_runtime()[0], all_answers()


@pytest.mark.parametrize(("setting", "level"), [("portable", 0), ("avx2", 1)])
def test_each_instruction_set_gives_the_same_answers(setting, level):
    used, answers = in_child(instruction_set_and_answers, NAGREG_SIMD=setting)
    assert used <= level
    assert_serial_answers(answers.items())


def threads_started(limit):
    before = len(os.listdir("/proc/self/task"))
    with threadpoolctl.threadpool_limits(limit):
        all_answers()
    return len(os.listdir("/proc/self/task")) - before


@linux_only
@pytest.mark.parametrize(
    ("variable", "limit", "expected"), [("1", None, 0), ("3", 1, 0), ("3", None, 2)]
)
def test_limits_on_threads_are_kept(variable, limit, expected):
    assert in_child(threads_started, limit, OMP_NUM_THREADS=variable) == expected


def threads_started_from_another_thread(user_api):
    def count():
        before = len(os.listdir("/proc/self/task"))
        answer("stepwise tall")
        return len(os.listdir("/proc/self/task")) - before

    with ThreadPoolExecutor(1) as pool:
        with threadpoolctl.threadpool_limits(1, user_api):
            limited = pool.submit(count).result()
        return limited, pool.submit(count).result()


@linux_only
@pytest.mark.parametrize("user_api", [None, "openmp"])
def test_a_limit_reaches_other_python_threads_and_is_lifted(user_api):
    assert in_child(threads_started_from_another_thread, user_api, OMP_NUM_THREADS="3") == (0, 2)


def answers_on_a_small_stack():
    threading.stack_size(256 * 1024)
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(all_answers).result()


def test_a_small_stack_is_enough():
    assert_serial_answers(in_child(answers_on_a_small_stack, OMP_STACKSIZE="256K").items())
