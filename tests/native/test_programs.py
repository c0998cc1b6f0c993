"""Whole programs in Fortran, C and C++: linking, failure modes and output."""

import os
import re
import subprocess

import pytest
from support import ROOT, TESTS

pytestmark = pytest.mark.native

MESSAGE = """\
 ** On entry, optstr = "Interval Method = Rank Rank Rank Rank Rank Rank Rank
 ** Rank Rank".
 ** Constraint: Interval Method is IID, NONE, KERNEL, HKS or BOOTSTRAP XY.
 ** ABNORMAL EXIT from NAG Library routine G02ZKF: IFAIL =    17
"""
HARD = MESSAGE + " ** NAG hard failure - execution terminated\n"
SOFT = MESSAGE + " ** NAG soft failure - control returned\n"


@pytest.mark.parametrize(
    ("ifail", "unit", "stdout", "stderr"),
    [
        (0, 6, HARD, ""),
        (-1, 6, SOFT + "after 17\n", ""),
        (-13, 0, "after 17\n", SOFT),
        (1, 6, "after 17\n", ""),
        (0, -1, "", ""),
        (0, 21, "", HARD),  # open for reading only
    ],
    ids=["hard", "soft", "standard error", "silent", "no unit", "unwritable unit"],
)
def test_ifail_on_entry(build, run, ifail, unit, stdout, stderr):
    done = run(build("failure.f90"), ifail, unit, status=int(ifail == 0))
    assert (done.stdout, done.stderr) == ("before\n" + stdout, stderr)


@pytest.mark.parametrize("unit", [20, 22], ids=["x04acf", "open"])
def test_a_hard_failure_reaches_its_file(build, run, tmp_path, unit):
    assert run(build("failure.f90"), 0, unit, status=1).stdout == "before\n"
    assert (tmp_path / "errors.txt").read_text() == HARD


def test_fixed_form(build, run, tmp_path):
    done = run(build("fixed_form.f"))
    assert done.stdout == " 0.6364 0.1065\n"
    assert not re.search("INVALID|ZERO|FLOW|DENORMAL", done.stderr)  # flags, as STOP lists them
    assert (tmp_path / "advice.txt").read_text() == " \n Adding variable    7 to model\n"


def test_long_names_from_threads(build, run, tmp_path):
    assert run(build("long_names.f90", "-fopenmp")).stdout == ""
    assert (tmp_path / "log.txt").read_text().count("Finished Stepwise Selection") == 5


def test_traps_of_the_program_and_its_threads_do_not_fire(build):
    assert subprocess.check_output([build("traps.f90", "-fopenmp")]) == b"3.0\n3.0\n5 2 T\n"


def test_running_out_of_memory(build):
    assert subprocess.check_output([build("no_memory.c")], timeout=60) == b"1 1 1 -999\n"


C_MESSAGE = "g02buc: NE_INT_2:\nOn entry, pdx = 1.\nConstraint: pdx >= m"


@pytest.mark.parametrize(
    ("manner", "flags", "stdout", "is_printed"),
    [
        ("quiet", [], "after 1\nthen 0\n", False),
        ("print", [], "after 1\nthen 0\n", True),
        ("handler", [], "handler g02buc 1 NE_INT_\nafter 1\nthen 0\n", False),
        ("handler", ["-DCONST_STRINGS"], "handler g02buc 1 NE_INT_\nafter 1\nthen 0\n", False),
        ("default", [], "", True),
    ],
    ids=["INIT_FAIL", "SET_FAIL", "handler", "const handler", "NAGERR_DEFAULT"],
)
def test_nag_error(build, run, manner, flags, stdout, is_printed):
    done = run(build("failure.c", "-std=c89", *flags), manner, status=int(manner == "default"))
    assert done.stdout == "before\n" + stdout
    assert done.stderr.startswith(C_MESSAGE) if is_printed else done.stderr == ""


@pytest.mark.parametrize("flags", [[], ["-DCONST_STRINGS"]])
def test_handlers_in_cpp(build, flags):
    program = build("failure.c", "-std=c++98", *flags, language=".cpp")
    assert b"handler g02buc 1" in subprocess.check_output([program, "handler"])


def test_cpp(build, run, tmp_path):
    printed = run(build("long_names.cpp")).stdout
    monitoring = (tmp_path / "monitoring.txt").read_text()
    assert monitoring.count("\n") > 2
    assert printed == f" \n Variable    3 aliased\n[{monitoring}]"


def test_the_first_library_on_the_line_supplies_a_shared_name(build, package, run, tmp_path):
    other = tmp_path / "libother.so"
    source = TESTS / "native" / "programs" / "other_library.f90"
    compiler = os.environ.get("FC", "gfortran")
    width = ["-fdefault-integer-8"] if package == "nagreg64" else []
    subprocess.run([compiler, *width, "-shared", "-fPIC", source, "-o", other], check=True)
    assert run(build("two_libraries.f", after=(other,))).stdout == "other g01aaf\nifail 0\n"
    refused = run(build("two_libraries.f", other)).stdout
    assert refused == "other g01aaf\nother g05kff\nifail 2\n"


def test_only_public_symbols_are_exported(prefix, library_path):
    listing = subprocess.check_output(["nm", "-D", "--defined-only", library_path], text=True)
    symbols = {line.split()[-1] for line in listing.splitlines()}
    headers = "".join(path.read_text() for path in prefix.rglob("nag*.h"))
    interfaces = (ROOT / "fortran/nag/native/fortran/nag_interfaces.f90").read_text()
    declared = set(re.findall(r"^(?:void|int|double) (\w+)[( ]", headers, re.MULTILINE))
    fortran_names = {f"{name}_" for name in re.findall(r"end \w+ ([aefgx]0\w+)", interfaces)}
    in_module = {name for name in symbols if re.match(r"__nagreg_MOD_|_QMnagreg[PE]", name)}
    flang_runtime = {name for name in symbols if re.match(r"_Fortran|_ZN.*7Fortran", name)}
    assert len(fortran_names) == 34 and fortran_names <= declared
    assert symbols - in_module - flang_runtime == declared


def test_the_library_needs_no_python_and_no_executable_stack(library_path):
    layout = subprocess.check_output(["readelf", "-Wld", library_path], text=True)
    assert not re.search(r"NEEDED.*python", layout)
    assert re.search(r"GNU_STACK.* RW +0x", layout)


def test_the_header_has_every_error_name_that_the_core_uses(prefix):
    sources = "".join(path.read_text() for path in (ROOT / "fortran").rglob("*.f90"))
    listed = dict(re.findall(r"X\((\w+), (\d+)\)", next(prefix.rglob("nag_errlist.h")).read_text()))
    # g02efc tells of the first through isx and the monitor, and e04pcc of the second through w.
    # The third needs a starting model, which g02efc does not take. The last is of module nagreg.
    beyond_c = {"NW_FORCED_VARIABLE", "NW_HELD_OUT", "NW_SINGULAR_START", "NW_IGNORED"}
    assert set(re.findall(r'"(N[EW]_\w*[^_\W])"', sources)) - beyond_c <= set(listed)
    assert len(set(listed.values())) == len(listed)
