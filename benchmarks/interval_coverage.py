"""Simulate how often 95% limits for a slope cover its true value, and print Markdown tables.

x is exponential, and y = 1 + x + (1 + growth * x) * e, so the true slope of the tau quantile is
1 + growth * Q(tau), where Q is the quantile function of e. Each study varies one thing about that.
A trial whose limits are not finite counts as a miss. It all takes ten minutes on two cores.
"""

import argparse
import itertools
import warnings
from typing import Any, NamedTuple

import numpy as np
from scipy import stats
from trials import in_parallel, print_row

from pynagreg import FitWarning, quantile_regression

QUANTILES = 0.1, 0.5, 0.9
GROWTH = {"equal": 0, "unequal": 2}
LEAST_COVERAGE = 0.88
LEAST_IN_TAIL = 10


class Case(NamedTuple):
    """A way to draw data. `groups` of equal size are clusters, or have absorbed effects."""

    n: int
    errors: str = "normal"
    terms: int = 2
    weights: str = ""
    rounded: str = ""
    groups: int = 0
    clustered: bool = False
    absorbed: bool = False
    periods: int = 0
    """If not 0, these are a second way of clustering."""
    block: int = 0
    """If not 0, the rows are a time series whose errors are sums over 12 periods."""
    effort: float = 1
    """Its share of the trials, which is lower where they are slow."""

    def __str__(self) -> str:
        parts = [f"{self.n:,} rows", f"{self.errors} errors" * (self.errors != "normal")]
        parts += [f"{self.terms} terms" * (self.terms > 2), self.weights, self.rounded]
        parts += [f"{self.groups} absorbed levels" * self.absorbed]
        parts += [f"{self.groups} clusters" * self.clustered]
        parts += [f"{self.periods} more that cross them" * bool(self.periods)]
        parts += [f"overlapping errors, block={self.block}" * bool(self.block)]
        return ", ".join(filter(None, parts))


ERRORS: dict[str, Any] = {"normal": stats.norm(), "t(3)": stats.t(3), "skewed": stats.chi2(3)}
STUDIES = {
    "errors": [
        Case(n, e, effort=min(1, 2500 / n)) for n in (50, 100, 300, 1000, 5000) for e in ERRORS
    ],
    "terms": [Case(100, terms=6), Case(300, terms=6), Case(1000, terms=15)],
    "rounded": [
        *(Case(n, rounded="y rounded") for n in (200, 1000)),
        Case(200, rounded="y and x rounded"),
    ],
    "weights": [
        Case(n, weights=f"weights {kind}") for n in (300, 1000) for kind in ("1 to 29", "lognormal")
    ],
    "clusters": [Case(10 * count, groups=count, clustered=True) for count in (30, 200)],
    "two-way": [
        Case(40 * periods, groups=40, clustered=True, periods=periods, effort=0.5)
        for periods in (10, 31)
    ],
    "blocks": [Case(1000, block=block) for block in (24, 48)],
    "absorbed": [
        Case(1000, groups=count, clustered=clustered, absorbed=True, effort=0.5)
        for count, clustered in ((10, False), (50, False), (50, True))
    ],
    "large": [
        Case(100_000, terms=25, effort=0.4),
        Case(200_000, groups=4000, clustered=True, absorbed=True, effort=0.4),
    ],
}
METHODS = "iid", "kernel", "hks", "bootstrap", "score", "rank", "auto"


def draw(case: Case, growth: float, rng: np.random.Generator) -> dict[str, Any]:
    """Return the arguments of a fit."""
    n = case.n
    x = rng.exponential(size=n)
    e = {
        "normal": rng.standard_normal,
        "t(3)": lambda n: rng.standard_t(3, n),
        "skewed": lambda n: rng.chisquare(3, n),
    }[case.errors](n)
    options: dict[str, Any] = {}
    level: Any = 1
    if case.groups:
        group = np.arange(n) % case.groups
        x = (x + rng.exponential(size=case.groups)[group]) / 2
        shared = rng.standard_normal(case.groups)[group]
        if case.absorbed:
            level, options["absorb"] = shared, group
        else:
            e = (e + shared) / np.sqrt(2)
        options["cluster"] = group if case.clustered else None
    if case.periods:
        period = np.arange(n) // case.groups
        x = (2 * x + rng.exponential(size=case.periods)[period]) / 3
        e = (np.sqrt(2) * e + rng.standard_normal(case.periods)[period]) / np.sqrt(3)
        options["cluster"] = [options["cluster"], period]
    if case.block:
        slow, e = (
            np.convolve(rng.standard_normal(n + 11), np.full(12, 12**-0.5), "valid") for _ in "xe"
        )
        x, options["block"] = -stats.norm.logsf(slow), case.block
    if case.weights:
        lognormal = "lognormal" in case.weights
        options["weights"] = rng.lognormal(size=n) if lognormal else rng.integers(1, 30, n)
    x = x.round() if "x rounded" in case.rounded else x
    y = level + x + (1 + growth * x) * e
    others = rng.standard_normal((n, case.terms - 2))
    others[:, ::4] = others[:, ::4] > 0.5
    return options | {"x": np.column_stack([x, others]), "y": y.round() if case.rounded else y}


def true_slope(case: Case, growth: float, tau: float) -> float:
    if not case.rounded:
        return float(1 + growth * ERRORS[case.errors].ppf(tau))
    # Rounded quantiles are not linear, so the target is the fit to a very large sample.
    data = draw(case._replace(n=2_000_000), growth, np.random.default_rng(1))
    return float(quantile_regression(**data, tau=tau, interval=None).coef[1])


def coverage(
    case: Case, growth: float, tau: float, method: str, trials: int
) -> tuple[float, float]:
    """Return the share of trials covered, and the median width over 3.92 standard deviations."""
    warnings.simplefilter("ignore", FitWarning)
    rng = np.random.default_rng([case.n, growth, round(100 * tau)])
    slope, found = true_slope(case, growth, tau), []
    for trial in range(trials):
        seed = trial if method in ("auto", "bootstrap", "score") else None
        fit = quantile_regression(**draw(case, growth, rng), tau=tau, interval=method, seed=seed)
        assert fit.lower is not None and fit.upper is not None
        found.append([fit.lower[1], fit.coef[1], fit.upper[1]])
    lower, coef, upper = np.transpose(found)
    covered = (lower - 1e-9 <= slope) & (slope <= upper + 1e-9) & np.isfinite(upper - lower)
    return covered.mean(), np.median(upper - lower) / max(3.92 * coef.std(), 1e-9)


def compare_methods(trials: int) -> None:
    print_row("Spread", "n", "τ", *METHODS)
    print_row(*["---"] * (3 + len(METHODS)))
    for spread, n, tau in itertools.product(GROWTH, (100, 1000), (0.5, 0.9)):
        found = in_parallel(coverage, [(Case(n), GROWTH[spread], tau, m, trials) for m in METHODS])
        print_row(spread, f"{n:,}", tau, *(f"{100 * share:.1f}" for share, _ in found))
    print(f"\n{trials} trials each\n")


def study(name: str, method: str, trials: int) -> None:
    """Sum up the cells that have enough rows in their tail."""
    cells = [
        (case, growth, tau, method, round(trials * case.effort))
        for case, growth, tau in itertools.product(STUDIES[name], GROWTH.values(), QUANTILES)
        if round(case.n * min(tau, 1 - tau)) >= LEAST_IN_TAIL
    ]
    shares, widths = np.transpose(in_parallel(coverage, cells))
    span = f"{100 * shares.min():.0f} to {100 * shares.max():.0f}"
    missed = np.count_nonzero(shares < LEAST_COVERAGE)
    print_row(
        name, len(cells), f"{100 * shares.mean():.1f}", span, missed, f"{np.median(widths):.2f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of methods, {', '.join(STUDIES)}")
    parser.add_argument("--trials", type=int, default=500)
    parser.add_argument("--method", choices=METHODS, default="auto")
    arguments = parser.parse_args()
    chosen = arguments.studies or ["methods", *STUDIES]
    if "methods" in chosen:
        compare_methods(arguments.trials)
    print_row("Study", "Cells", "Mean", "Range", f"Under {LEAST_COVERAGE:.0%}", "Width")
    print_row(*["---"] * 6)
    for name in filter(STUDIES.__contains__, chosen):
        study(name, arguments.method, arguments.trials)


if __name__ == "__main__":
    main()
