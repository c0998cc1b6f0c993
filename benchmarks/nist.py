"""Count correct digits on NIST's certified linear least squares problems, and print the table.

The files are the eleven linear regression sets among the Statistical Reference Datasets (StRD).
The exit status is 1 if `bounded_lstsq` falls more than one digit short of LAPACK's pivoted QR.
"""

import argparse
import re
import sys
from pathlib import Path

import numpy as np
from scipy import linalg, optimize

from pynagreg import bounded_lstsq, e04pcf

CERTIFIED_DIGITS = 15


def read_problem(path: Path) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the design matrix, the response and the certified coefficients."""
    text = path.read_text()
    first, last = map(int, re.search(r"Data +\(lines (\d+) to (\d+)\)", text).groups())
    data = np.loadtxt(text.splitlines()[first - 1 : last])
    terms, certified = np.array(re.findall(r"^ +B(\d+) +(\S+) +\S+ *$", text, re.M), float).T
    y, x = data[:, 0], data[:, 1:]
    a = x**terms if x.shape[1] == 1 else np.column_stack([np.ones(len(y)), x])
    return a, y, certified


def pivoted_qr(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    norms = np.linalg.norm(a, axis=0)
    return linalg.lstsq(a / norms, b, lapack_driver="gelsy")[0] / norms


def nag(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    no_bound = np.full(a.shape[1], np.inf)
    return e04pcf(1, a, b, -no_bound, no_bound).x


SOLVERS = {
    "`bounded_lstsq`": lambda a, b: bounded_lstsq(a, b).x,
    "Pivoted QR": pivoted_qr,
    "`e04pcf`": nag,
    "SciPy `lsq_linear`": lambda a, b: optimize.lsq_linear(a, b, method="bvls").x,
}


def correct_digits(x: np.ndarray, certified: np.ndarray) -> float:
    """Return the log relative error of the worst coefficient."""
    error = np.max(np.abs(x / certified - 1))
    return abs(np.log10(np.clip(error, 10.0**-CERTIFIED_DIGITS, 1)))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder of the .dat files")
    paths = sorted(parser.parse_args().folder.glob("*.dat"))
    if not paths:
        parser.error("the folder has no .dat file")

    print("| Data set | Size |", " | ".join(SOLVERS), "|")
    print("| --- " * (len(SOLVERS) + 2) + "|")
    falls_short = False
    for path in paths:
        a, b, certified = read_problem(path)
        digits = [correct_digits(solve(a, b), certified) for solve in SOLVERS.values()]
        cells = [path.stem, "{} x {}".format(*a.shape), *(f"{count:.1f}" for count in digits)]
        print("|", " | ".join(cells), "|")
        falls_short |= digits[0] < digits[1] - 1
    return int(falls_short)


if __name__ == "__main__":
    sys.exit(main())
