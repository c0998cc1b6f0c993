"""Text for a unit that the program's own statement holds goes to standard error."""

import subprocess

import pytest

pytestmark = pytest.mark.native

SOFT = """\
 ** On entry, p = 2.0.
 ** Constraint: 0 < p < 1.
 ** ABNORMAL EXIT from NAG Library routine G01FAF: IFAIL =     2
 ** NAG soft failure - control returned
"""
HARD = SOFT.replace("soft failure - control returned", "hard failure - execution terminated")


@pytest.fixture
def program(build):
    return build("busy_unit.f90", "-fopenmp")


@pytest.mark.parametrize(
    ("job", "sign"),
    [
        ("soft", SOFT),
        ("matrix", "Title"),
        ("details", "End of"),
        ("stepwise", "Finished Stepwise Selection"),
        ("quantile", "Estimates"),
    ],
    ids=["soft", "matrix", "details", "stepwise", "quantile"],
)
def test_all_that_a_free_unit_would_get_goes_to_standard_error(program, run, tmp_path, job, sign):
    free = run(program, job, 6, 20)
    own_lines = (tmp_path / "file.txt").read_text()
    assert sign in free.stdout and free.stderr == ""
    busy = run(program, job, 6, 6)
    assert (busy.stdout, busy.stderr) == (own_lines, free.stdout)


def test_a_hard_failure_ends_the_program(program, run):
    done = run(program, "hard", 6, 6, status=1)
    assert (done.stdout, done.stderr) == ("before\n", HARD)


@pytest.mark.parametrize("library_unit", [0, 5], ids=["the same unit", "an unwritable unit"])
def test_standard_error_may_be_the_busy_unit(program, run, library_unit):
    # The message's place depends on whether the compiler buffers unit 0.
    earlier, later = run(program, "soft", library_unit, 0).stderr.split(SOFT)
    assert earlier + later == "before\n2\nafter\n"


def test_a_file_is_used_again_once_it_is_free(program, run, tmp_path):
    assert run(program, "twice", 20, 20).stderr == SOFT
    assert (tmp_path / "file.txt").read_text() == f"before\n2\n{SOFT}after\n"


def test_text_keeps_its_place_in_redirected_output(program, tmp_path):
    with (tmp_path / "out.txt").open("w") as out:
        subprocess.run(
            [program, "twice", "6", "6"], stdout=out, cwd=tmp_path, timeout=300, check=True
        )
    assert (tmp_path / "out.txt").read_text() == f"before\n2\n{SOFT}after\n"


def test_threads_lose_no_message_and_split_none(program, run):
    done = run(program, "threads", 6, 6)
    printed = done.stdout + done.stderr
    assert printed.count(SOFT) == 8
    assert printed.replace(SOFT, "") == "before\n" + "2\n" * 4 + "after\n"
