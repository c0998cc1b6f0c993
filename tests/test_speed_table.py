"""The speed table's calls still work, and it can tell a wrong answer. Nothing here is timed."""

import importlib

import numpy as np
import pytest
from support import ROOT


@pytest.fixture
def workloads(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("speed_table").WORKLOADS


def test_our_answers_count_and_a_spoilt_one_does_not(workloads):
    for workload in workloads:
        *_, variant = workload.make_data.args
        x, y = workload.make_data.func(200, 5, variant)
        solvers = [solver for solver in workload.solvers if solver.role != "peer"]
        solutions = [np.ravel(solver.prepare(workload, x, y)()) for solver in solvers]
        *right, wrong = workload.excess(workload, x, y, [*solutions, 0.9 * solutions[0]])
        assert max(right) < 1e-8 < wrong, workload.name
