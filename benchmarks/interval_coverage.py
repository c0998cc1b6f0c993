"""Simulate how often each method's 95% limits for a slope cover its true value.

x is exponential, and y = 1 + x + (1 + growth * x) * e with normal e. The true slope of the tau
quantile is then 1 + growth * z(tau). It prints a Markdown table, in about a minute.
"""

import argparse
import itertools
import warnings

import numpy as np
from scipy.stats import norm

from pynagreg import FitWarning, quantile_regression

METHODS = ["iid", "kernel", "hks", "bootstrap"]
GROWTH = {"equal": 0, "unequal": 2}


def coverage(growth: float, n: int, tau: float, trials: int) -> list[float]:
    rng = np.random.default_rng(0)
    slope = 1 + growth * norm.ppf(tau)
    covered = np.zeros(len(METHODS))
    for trial in range(trials):
        x = rng.exponential(size=n)
        y = 1 + x + (1 + growth * x) * rng.normal(size=n)
        for k, method in enumerate(METHODS):
            fit = quantile_regression(x, y, tau, interval=method, seed=trial)
            # Limits that could not be computed are infinite, and count as a miss.
            covered[k] += -np.inf < fit.lower[1] <= slope <= fit.upper[1]
    return (covered / trials).tolist()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=2000)
    trials = parser.parse_args().trials
    warnings.simplefilter("ignore", FitWarning)
    print("| Variances | n | τ | " + " | ".join(METHODS) + " |")
    print("| --- " * (3 + len(METHODS)) + "|")
    for spread, n, tau in itertools.product(GROWTH, (100, 1000), (0.5, 0.9)):
        cells = " | ".join(f"{share:.1%}" for share in coverage(GROWTH[spread], n, tau, trials))
        print(f"| {spread} | {n:,} | {tau} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
