"""The archives, and the names of BLAS and LAPACK."""

import os
import re
import subprocess

import pytest
from support import ROOT

pytestmark = pytest.mark.native
only_32 = pytest.mark.parametrize("package", ["nagreg"], indirect=True)
only_gfortran = pytest.mark.skipif(
    "flang" in os.environ.get("FC", ""),
    reason="the static flags name only GCC's run-time libraries",
)


def needed_libraries(program):
    return re.findall(
        r"NEEDED.*\[(.*)\]", subprocess.check_output(["readelf", "-d", program], text=True)
    )


@only_gfortran
@pytest.mark.parametrize("job", ["stepwise", "bounded", "quantile"])
@pytest.mark.parametrize("source", ["fortran/{}.f90", "c/{}.c"], ids=["fortran", "c"])
def test_a_static_program_prints_what_the_shared_one_does(build, source, job):
    source = ROOT / "examples" / source.format(job)
    static, shared = build(source, "-static"), build(source)
    assert needed_libraries(static) == [] != needed_libraries(shared)
    data = (ROOT / "examples/data/engel.csv").read_bytes()
    printed = [subprocess.check_output([program], input=data) for program in (static, shared)]
    assert printed[0] == printed[1] != b""


@only_gfortran
def test_a_static_program_sees_a_busy_unit(build, tmp_path):
    command = [build("busy_unit.f90", "-fopenmp", "-static"), "twice", "6", "6"]
    done = subprocess.run(command, capture_output=True, cwd=tmp_path, timeout=300, check=True)
    assert done.stdout.count(b"soft failure") == done.stderr.count(b"soft failure") == 1


@only_gfortran
def test_the_archive_links_beside_a_shared_lapack(build, library_path):
    archive = library_path.with_suffix(".a")
    dscal = [archive.with_stem("libnagreg64_dscal")] if "64" in archive.name else []
    program = build(
        "own_dscal.f", *dscal, archive, "-llapack", "-lblas", "-fopenmp", "-Wl,--as-needed"
    )
    assert not any("nagreg" in name for name in needed_libraries(program))
    assert subprocess.check_output([program]) == b"0 3.0\n"


@only_gfortran
def test_a_64_bit_dscal_inside_a_static_lapack_is_refused(build, package):
    expected = b"-99 0.0\n" if package == "nagreg64" else b"0 3.0\n"
    assert subprocess.check_output([build("own_dscal.f", "-static")]) == expected


@only_32
def test_nag_library_gives_blas_and_lapack(build):
    printed = subprocess.check_output([build("blas_names.f90")], text=True)
    assert printed == " 10.0 15.0  5.0 90.0  4.0 2\n  3.0  4.0 0\n"


@only_32
def test_every_such_name_links(build, tmp_path):
    module = (ROOT / "fortran/nag/native/int32/blas_names.f90").read_text().replace("&\n", "")
    names = re.findall(r"\w+", " ".join(re.findall(r"external :: (.*)", module)))
    assert {"dgemm", "dsygv", "idamax"} <= set(names)
    uses = "".join(
        f"if (command_argument_count() > 0) call take_{name}({name})\n" for name in names
    )
    takers = "".join(f"subroutine take_{name}(p)\nexternal p\nend\n" for name in names)
    (tmp_path / "names.f90").write_text(f"use nag_library\nimplicit none\n{uses}end\n{takers}")
    symbols = subprocess.check_output(
        ["nm", "-u", build(tmp_path / "names.f90", language=".f")], text=True
    )
    assert {f"{name}_" for name in names} <= set(symbols.split())


@only_32
def test_a_program_that_declares_blas_can_leave_those_names_out(build, prefix):
    program = build("declared_blas.f", f"-I{prefix}/include/nagreg/without_blas")
    assert subprocess.check_output([program]) == b"25.0 3.14\n"


@pytest.mark.parametrize("package", ["nagreg64"], indirect=True)
def test_64_bit_programs_are_not_offered_the_32_bit_blas(build):
    with pytest.raises(AssertionError, match="dgemv"):
        build("blas_names.f90")
