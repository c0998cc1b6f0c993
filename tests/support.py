"""Data that several test modules share."""

import json
from pathlib import Path

import numpy as np

TESTS = Path(__file__).parent
ROOT = TESTS.parent

# NAG's published example inputs and outputs, each with its source.
PUBLISHED = json.loads((TESTS / "data" / "published_results.json").read_text())


def hard_cases(kind):
    """The cases of one kind in `cases/`, by file name. Their answers are from exact arithmetic."""
    cases = {path.stem: json.loads(path.read_text()) for path in sorted(TESTS.glob("cases/*.json"))}
    return {name: case for name, case in cases.items() if case["kind"] == kind}


def engel():
    """Engel's incomes and food expenditures."""
    return np.loadtxt(ROOT / "examples" / "data" / "engel.csv", delimiter=",", skiprows=1).T.copy()
