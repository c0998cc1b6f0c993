"""Simulate how often 95% limits for a slope cover its true value, and print Markdown tables.

x is exponential, and y = 1 + x + (1 + growth * x) * e, so the true slope of the tau quantile is
1 + growth * Q(tau), where Q is the quantile function of e. Each study varies one thing about that.
A trial whose limits are not finite counts as a miss. It all takes a few minutes on one core.
"""

import argparse
import itertools
import warnings
from collections import Counter
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from pynagreg import FitWarning, quantile_regression

QUANTILES = 0.1, 0.5, 0.9
GROWTH = {"equal": 0, "unequal": 2}
AIM = 0.92, 0.98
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
    effort: float = 1
    """Its share of the trials, which is lower where they are slow."""

    def __str__(self) -> str:
        parts = [f"{self.n:,} rows", f"{self.errors} errors" * (self.errors != "normal")]
        parts += [f"{self.terms} terms" * (self.terms > 2), self.weights, self.rounded]
        parts += [f"{self.groups} absorbed levels" * self.absorbed]
        parts += [f"{self.groups} clusters" * self.clustered]
        return ", ".join(filter(None, parts))


ERRORS: dict[str, Any] = {"normal": stats.norm(), "t(3)": stats.t(3), "skewed": stats.chi2(3)}
STUDIES = {
    "errors": [
        Case(n, e, effort=min(1, 2500 / n)) for n in (50, 100, 300, 1000, 5000) for e in ERRORS
    ],
    "terms": [Case(100, terms=6, effort=0.3), Case(300, terms=6), Case(1000, terms=15, effort=0.5)],
    "rounded": [
        *(Case(n, rounded="y rounded", effort=0.2) for n in (200, 1000)),
        Case(200, rounded="y and x rounded", effort=0.2),
    ],
    "weights": [
        Case(n, weights=f"weights {kind}") for n in (300, 1000) for kind in ("1 to 29", "lognormal")
    ],
    "clusters": [Case(10 * count, groups=count, clustered=True) for count in (30, 200)],
    "absorbed": [
        Case(1000, groups=count, clustered=clustered, absorbed=True, effort=0.3)
        for count, clustered in ((10, False), (50, False), (50, True))
    ],
}
METHODS = "iid", "kernel", "hks", "bootstrap", "rank", "auto"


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
) -> tuple[float, Counter[str | None]]:
    """Return the share of trials covered, and how often each method was used."""
    rng = np.random.default_rng([case.n, growth, round(100 * tau)])
    slope, covered, used = true_slope(case, growth, tau), 0, Counter[str | None]()
    for trial in range(trials):
        seed = trial if method in ("auto", "bootstrap") else None
        fit = quantile_regression(**draw(case, growth, rng), tau=tau, interval=method, seed=seed)
        assert fit.lower is not None and fit.upper is not None
        covered += -np.inf < fit.lower[1] - 1e-9 <= slope <= fit.upper[1] + 1e-9 < np.inf
        used[fit.interval] += 1
    return covered / trials, used


def print_row(*cells: Any) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def compare_methods(trials: int) -> None:
    print_row("Spread", "n", "τ", *METHODS)
    print_row(*["---"] * (3 + len(METHODS)))
    for spread, n, tau in itertools.product(GROWTH, (100, 1000), (0.5, 0.9)):
        shares = (coverage(Case(n), GROWTH[spread], tau, m, trials)[0] for m in METHODS)
        print_row(spread, f"{n:,}", tau, *(f"{100 * share:.1f}" for share in shares))
    print(f"\n{trials} trials each\n")


def study(cases: list[Case], method: str, trials: int) -> None:
    """Bold marks a miss of the aim, and brackets a cell with too few rows in its tail to count."""
    cells = list(itertools.product(GROWTH, QUANTILES))
    print_row("Data", *(f"{spread} {tau}" for spread, tau in cells), "Trials", "Mostly")
    print_row(*["---"] * (3 + len(cells)))
    counted = missed = 0
    for case in cases:
        texts, used, count = [], Counter[str | None](), round(trials * case.effort)
        for spread, tau in cells:
            share, methods = coverage(case, GROWTH[spread], tau, method, count)
            counts = round(case.n * min(tau, 1 - tau)) >= LEAST_IN_TAIL
            misses = counts and not AIM[0] <= share <= AIM[1]
            form = "**{:.1f}**" if misses else "{:.1f}" if counts else "({:.1f})"
            texts.append(form.format(100 * share))
            used, counted, missed = used + methods, counted + counts, missed + misses
        usual = [str(name) for name, times in used.most_common() if times > used.total() / 10]
        print_row(case, *texts, f"{count:,}", ", ".join(usual))
    print(f"\n{missed} of {counted} cells miss {AIM[0]:.0%} to {AIM[1]:.0%}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", help=f"any of methods, {', '.join(STUDIES)}")
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--method", choices=METHODS, default="auto")
    arguments = parser.parse_args()
    chosen = arguments.studies or ["methods", *STUDIES]
    warnings.simplefilter("ignore", FitWarning)
    if "methods" in chosen:
        compare_methods(arguments.trials // 2)
    if cases := [case for name in chosen if name != "methods" for case in STUDIES[name]]:
        study(cases, arguments.method, arguments.trials)


if __name__ == "__main__":
    main()
