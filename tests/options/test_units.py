"""Units and files for monitoring text."""

import numpy as np
import pytest

from pynagreg import NagError, NagWarning, g02zkf, g02zlf, x04aaf, x04abf, x04acf, x04adf
from pynagreg._nag.units import write_line


@pytest.fixture(autouse=True)
def _restore_units():
    yield
    x04aaf(1, 6)
    x04abf(1, 6)
    x04adf(21)


def test_the_two_units_are_separate():
    x04aaf(1, 8)
    assert (x04aaf(0), x04abf(0)) == (8, 6)


def test_unit_number_starts_as_the_advisory_unit():
    iopts, opts = np.zeros(100, int), np.zeros(100)
    x04abf(1, 21)
    g02zkf("Initialize = g02qgf", iopts, opts)
    assert g02zlf("Unit Number", iopts, opts).ivalue == 21


def test_standard_and_silent_units(capsys):
    for unit in 6, 0, -1:
        write_line(unit, f"to {unit}")
    assert capsys.readouterr() == ("to 6\n", "to 0\n")


def test_write_append_and_empty(tmp_path):
    path = tmp_path / "données.txt"
    for mode, expected in (1, " a\n"), (2, " a\n a\n"), (1, " a\n"):
        x04acf(21, path, mode)
        write_line(21, " a")
        assert path.read_text() == expected
    x04acf(21, path, 1)
    x04adf(21)
    assert path.read_text() == ""


def test_a_file_opened_for_reading_is_not_written(tmp_path):
    path = tmp_path / "data"
    path.write_text("kept\n")
    x04acf(21, path, 0)
    with pytest.raises(OSError, match="unit 21"):
        write_line(21, "text")
    assert path.read_text() == "kept\n"


@pytest.mark.parametrize(
    ("mode", "code", "fragment"),
    [(3, 1, "mode = 3"), (0, 2, "reading"), (1, 3, "writing"), (2, 4, "appending")],
)
def test_exit_codes(tmp_path, mode, code, fragment):
    path = tmp_path / "no folder" / "file"
    with pytest.raises(NagError, match=fragment):
        x04acf(21, path, mode)
    with pytest.warns(NagWarning, match=fragment):
        assert x04acf(21, path, mode, -1).ifail == code
    assert x04acf(21, path, mode, 1).ifail == code


@pytest.mark.parametrize("unit", [-1, -2, -10, -(2**31) + 1])
def test_negative_units_are_refused(tmp_path, unit):
    assert x04acf(unit, tmp_path / "file", 1, ifail=1).ifail == 3
    assert x04adf(unit, ifail=1).ifail == 1


def test_bad_arguments():
    with pytest.raises(ValueError, match="iflag"):
        x04abf(2, 7)
    with pytest.raises(TypeError, match="nadv"):
        x04abf(1)
    with pytest.raises(TypeError, match="file"):
        x04acf(21, 5, 1)
    with pytest.raises(ValueError, match="null"):
        x04acf(21, "a\0b", 1)
