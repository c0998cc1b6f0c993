"""Run a function in a fresh interpreter, where a crash, a hang or a limit harms no other test."""

import os
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

from support import TESTS

import pynagreg

_PROGRAM = """
import faulthandler, pickle, runpy, sys
faulthandler.enable()
path, name, arguments, result_path = pickle.load(sys.stdin.buffer)
result = runpy.run_path(path)[name](*arguments)
with open(result_path, "wb") as file:
    pickle.dump(result, file)
"""


def in_child(function, *arguments, **environment):
    """Return `function(*arguments)` from a new process, which must end well and print nothing."""
    search_path = [str(TESTS), str(Path(pynagreg.__file__).parents[1]), os.getenv("PYTHONPATH")]
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, search_path))
    with tempfile.TemporaryDirectory() as folder:
        result = Path(folder, "result")
        job = function.__code__.co_filename, function.__name__, arguments, str(result)
        done = subprocess.run(
            [sys.executable, "-c", _PROGRAM],
            input=pickle.dumps(job),
            env={**os.environ, **environment},
            capture_output=True,
            timeout=300,
        )
        output = (done.stdout + done.stderr).decode(errors="replace")
        assert done.returncode == 0 and not output, f"exit status {done.returncode}\n{output}"
        return pickle.loads(result.read_bytes())


def memory_in_use(field="VmSize"):
    """This process's address space, or another figure of /proc/self/status, in bytes."""
    with open("/proc/self/status", "rb", buffering=0) as file:  # A buffer would be counted.
        lines = file.read(4096).decode().splitlines()
    return 1024 * int(next(line for line in lines if line.startswith(field)).split()[1])
