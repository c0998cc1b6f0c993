"""Build libnagreg, install it into a temporary prefix, and compile programs against that copy.

FC, CC and CXX choose the compilers. NAGREG_PREFIX names a copy that is already installed.
NAGREG_EMULATOR is the command that runs the programs of a cross compiler.
"""

import ctypes
import functools
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

FORTRAN = os.environ.get("FC", "gfortran")
STRICT = ["-Wall", "-Wextra", "-pedantic", "-Werror"]
COMPILERS = {
    ".f": [FORTRAN],
    ".f90": [FORTRAN, *(["-std=f2018", "-fcheck=bounds"] if "gfortran" in FORTRAN else [])],
    ".c": [os.environ.get("CC", "cc"), *STRICT],
    ".cpp": [os.environ.get("CXX", "c++"), *STRICT],
}
EMULATOR = shlex.split(os.environ.get("NAGREG_EMULATOR", ""))
VALGRIND_FAULT = 97
VALGRIND = [
    "valgrind",
    "--quiet",
    "--leak-check=full",
    "--show-leak-kinds=definite,indirect",
    "--errors-for-leak-kinds=definite,indirect",
    f"--error-exitcode={VALGRIND_FAULT}",
]


def output_of(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="session")
def prefix(tmp_path_factory):
    if "NAGREG_PREFIX" in os.environ:
        return Path(os.environ["NAGREG_PREFIX"])
    build, prefix = tmp_path_factory.mktemp("build"), tmp_path_factory.mktemp("prefix")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    meson = functools.partial(output_of, "meson", cwd=ROOT, env=os.environ | {"PATH": path})
    meson("setup", build, "-Dnative=true", "-Dpython=false", f"--prefix={prefix}")
    meson("install", "-C", build)
    shutil.rmtree(build)
    return prefix


@pytest.fixture(scope="session", params=["nagreg", "nagreg64"])
def package(request):
    """The name that pkg-config knows. Every test runs at both integer widths."""
    return request.param


@pytest.fixture(scope="session")
def library_path(prefix, package):
    return next(prefix.rglob(f"lib{package}.so"))


@pytest.fixture(scope="session")
def library(library_path, package):
    library = ctypes.CDLL(library_path)
    library.integer = ctypes.c_int64 if package == "nagreg64" else ctypes.c_int32
    return library


@pytest.fixture(scope="session")
def build(prefix, package, tmp_path_factory):
    """Compile a program as a user would, with pkg-config's flags between `before` and `after`."""
    search_path = {"PKG_CONFIG_PATH": str(next(prefix.rglob("nagreg.pc")).parent)}
    pkg_config = functools.partial(output_of, "pkg-config", env=os.environ | search_path)

    @functools.cache
    def build(source, *before, after=(), language=None):
        source = Path(__file__).parent / "programs" / source
        folder = tmp_path_factory.mktemp(source.stem)
        compiler = COMPILERS[language or source.suffix]
        if package == "nagreg64" and compiler[0] == FORTRAN:
            compiler = [*compiler, "-fdefault-integer-8"]
        flags = pkg_config("--cflags", "--libs", *["--static"] * ("-static" in before), package)
        output_of(*compiler, source, *before, *shlex.split(flags), *after, cwd=folder)
        return next(folder.glob("a.*"))

    return build


@pytest.fixture(params=["plain", "valgrind"])
def run(request, tmp_path):
    """Run a program in `tmp_path`. A test that does so is run again under valgrind."""
    checker = VALGRIND if request.param == "valgrind" else []
    if checker and not shutil.which("valgrind"):
        pytest.skip("valgrind is not installed")
    environment = {name: value for name, value in os.environ.items() if name != "LD_LIBRARY_PATH"}
    if checker:
        # valgrind runs one thread at a time, so threads that wait by spinning would crawl.
        environment |= {"OMP_WAIT_POLICY": "passive", "OPENBLAS_NUM_THREADS": "1"}

    def run(program, *arguments, stdin="", status=0):
        done = subprocess.run(
            [*checker, *EMULATOR, program, *map(str, arguments)],
            input=stdin,
            capture_output=True,
            text=True,
            cwd=tmp_path,
            env=environment,
            timeout=300,
            check=False,
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return run
