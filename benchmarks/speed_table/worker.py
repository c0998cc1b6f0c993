"""The process in which Python solvers are timed. ``worker.R`` is its twin.

A request is a line of fields between tabs; see `Runner`. The replies are lines that start with
``@``: ``ready`` and the package's version once the data are loaded, ``first`` after one call, and
``done`` with the best time and the peak memory. ``missing`` or ``failed`` ends a request early.
"""

import importlib.metadata
import math
import re
import sys
import time
import warnings
from pathlib import Path

import numpy as np

from speed_table import find_workload
from speed_table.exchange import read_data
from speed_table.workload import GRAM, Call

MIN_RUNS = 3
BATCH_SECONDS = 1e-3


def reply(*fields: object) -> None:
    print("\n@", *fields, sep="\t", flush=True)


def memory(field: str) -> float:
    """Return this process's resident bytes: VmRSS now, or VmHWM at their peak. Linux only."""
    status = Path("/proc/self/status")
    found = status.exists() and re.search(rf"{field}:\s*(\d+) kB", status.read_text())
    return 1024 * int(found[1]) if found else math.nan


def seconds_per_call(call: Call, calls: int) -> float:
    start = time.perf_counter()
    for _ in range(calls):
        call()
    return (time.perf_counter() - start) / calls


def best_time(call: Call, best: float, seconds: float) -> float:
    runs, deadline = 1, time.perf_counter() + seconds
    while runs < MIN_RUNS or time.perf_counter() < deadline:
        best = min(best, seconds_per_call(call, math.ceil(BATCH_SECONDS / best)))
        runs += 1
    return best


def serve(request: str) -> None:
    folder, section, name, solver_name, _, *numbers = request.split("\t")
    rows, columns, patience, least_seconds, *_ = map(float, numbers)
    workload = find_workload(section, name)
    solver = next(s for s in [GRAM, *workload.solvers] if s.name == solver_name)
    x, y = read_data(Path(folder), int(rows), int(columns))
    call = solver.prepare(workload, x, y)
    try:
        reply("ready", importlib.metadata.version(solver.package))
    except importlib.metadata.PackageNotFoundError:
        reply("ready", "from source")

    resident, start = memory("VmRSS"), time.perf_counter()
    solution = call()
    seconds = time.perf_counter() - start
    extra = memory("VmHWM") - resident
    reply("first")
    np.asarray(solution, dtype=float).tofile(Path(folder, "solution"))
    reply("done", seconds if seconds > patience else best_time(call, seconds, least_seconds), extra)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    warnings.filterwarnings("error", ".*certified optimum")  # Such a fit of ours must not count.
    for line in sys.stdin:
        try:
            serve(line)
        except ModuleNotFoundError:
            reply("missing")
        except Exception as error:
            reply("failed", " ".join(f"{type(error).__name__}: {error}".split()))
