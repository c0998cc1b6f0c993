"""CMake finds the installed library, for Fortran and for C."""

import shutil
import subprocess

import pytest
from support import ROOT

pytestmark = [pytest.mark.native, pytest.mark.skipif(not shutil.which("cmake"), reason="no CMake")]

PROJECT = """
cmake_minimum_required(VERSION 3.16)
project(trial C Fortran)
find_package({package} REQUIRED)
add_executable(in_fortran {examples}/fortran/bounded.f90)
add_executable(in_c {examples}/c/bounded.c)
target_link_libraries(in_fortran {package}::{package})
target_link_libraries(in_c {package}::{package})
add_executable(archived {examples}/fortran/bounded.f90)
target_link_libraries(archived {package}::static)
"""


def test_find_package(prefix, package, tmp_path):
    text = PROJECT.format(package=package, examples=ROOT / "examples")
    (tmp_path / "CMakeLists.txt").write_text(text)
    width = ["-DCMAKE_Fortran_FLAGS=-fdefault-integer-8"] if package == "nagreg64" else []
    for arguments in [f"-DCMAKE_PREFIX_PATH={prefix}", *width, "."], ["--build", "."]:
        subprocess.run(["cmake", *arguments], cwd=tmp_path, check=True)
    for program in "in_fortran", "in_c", "archived":
        assert b"1.8133" in subprocess.check_output([tmp_path / program])
    assert b"libnagreg" not in subprocess.check_output(["readelf", "-d", tmp_path / "archived"])
