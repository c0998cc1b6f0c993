"""What `quantile_regression` tells a script about dropped columns, limits and unused arguments."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pynagreg._constants import constant
from pynagreg._inputs import Integers
from pynagreg._interval_methods import METHODS
from pynagreg._results import QuantileResult
from pynagreg._results.base import warn
from pynagreg._results.quantile_tests import by_quantile
from pynagreg._results.terms import RESTS_ON_FEW, doubted, kept_terms, listed_tau, named
from pynagreg._scripts.ignored import warn_of_ignored
from pynagreg._tables.factors import Factor

_LONE_SHARE = 0.1
_NO_FIT = constant("quantile_settings.fit_singular")
_FEW_CLUSTERS = constant("quantile_settings.few_clusters")
_ENOUGH_CLUSTERS = constant("quantile_clusters.enough_clusters")
_ADVICE = {
    "fit_unfinished": "rounding errors kept the fit from a certified optimum. Remove columns that "
    "are almost dependent, or narrow the range of the weights",
    "fit_singular": "there is no fit, since x has no column that is not zero or the arithmetic "
    "overflowed. Add an intercept, or rescale the data",
    "bandwidth_truncated": "the bandwidth passed 0 or 1 and was shrunk: so few rows lie beyond "
    "the fit that the limits are rough. Use more data or a less extreme tau",
    "limits_unfinished": "a fit needed for the limits did not reach a certified optimum. Remove "
    "columns that are almost dependent, or use another interval",
    "limits_failed": "the limits could not be estimated and are infinite, since too few distinct "
    "residuals lie near the fit. Use interval='auto' or 'bootstrap', though ties may leave their "
    "limits no width; or use more data, or interval=None",
    "limits_collapsed": "the limits of {terms} have no width beyond rounding, since ties in y hold "
    "the fit there. They do not measure uncertainty. For counts or ratings, add uniform noise of "
    "one step to y, or model the share of rows above a value",
    "limits_partial": "the limits of {infinite} are infinite, since no density was found on the "
    "rows that determine them, as for a level with few rows or a tied response. The other limits "
    "stand. Merge rare levels, or use interval='auto'",
    "limits_unbounded": "a limit of {infinite} is infinite, since too few rows lie beyond the fit "
    "for the rank test to reject. Use more data, a less extreme tau, or interval='auto'",
    "bracket_crowded": "the density has too few rows for each coefficient or absorbed level, so "
    "the limits may be far too narrow. Use interval='bootstrap', and for a panel cluster by unit",
    "rests_on_few": "the limits of {terms} cannot be trusted, since each rests on only a few rows "
    "beyond the fit, or on a few clusters. Merge rare levels, transform a skewed column, or use a "
    "less extreme tau",
    "residuals_tied": "many rows lie exactly on the fit, as for a rounded y, so the limits of "
    "{all} may be far too narrow or too wide. Use interval='bootstrap', or add uniform noise of "
    "one step to y",
}


def warn_of_fit(fit: QuantileResult, info: Integers) -> None:
    """Issue a warning for each condition. `info` has the sum of the core's for each quantile."""
    if fit.dropped:
        labels = [fit.names[j] for j in fit.dropped] if fit.names else list(fit.dropped)
        others = "the absorbed factors or on " * bool(fit.effects) + "those before them"
        warn(
            f"Columns {labels} of x depend on {others} and were dropped: their "
            "coefficients are 0. Remove them from x."
        )
    if info[0] & _FEW_CLUSTERS:
        parts = f"{fit.n_clusters} clusters"
        if fit._block:
            parts = f"{-(-fit.n_obs // fit._block)} blocks of {fit._block} rows"
        warn(
            f"There are only {parts}. With fewer than {_ENOUGH_CLUSTERS} the limits may be too "
            "narrow, even on their reduced degrees of freedom."
        )
    for name, advice in _ADVICE.items():
        flag = constant(f"quantile_settings.{name}")
        affected = (info & flag != 0) & ((info & _NO_FIT == 0) | (flag == _NO_FIT))
        if affected.any():
            if "{" in advice:
                advice = advice.format_map(_suspect_terms(fit, affected, flag))
            warn(f"At tau = {listed_tau(fit, affected)}, {advice}.")


def warn_of_lone_levels(interval: str | None, absorbed: Sequence[Factor]) -> None:
    """Warn if many absorbed levels have one row, which a sandwich takes for evidence."""
    lone = max(np.count_nonzero(np.bincount(factor.codes) == 1) for factor in absorbed)
    if lone > _LONE_SHARE * len(absorbed[0].codes):
        warn(
            f"{lone:,} absorbed levels have one row. They say nothing about the slopes, but "
            f"interval={interval!r} counts them, and its limits may be too narrow. Use "
            "interval='auto', or leave those rows out."
        )


def warn_of_unused(
    asked: str | None,
    used: str | None,
    level: Any,
    bandwidth: Any,
    n_boot: Any,
    seed: Any,
    cluster: Any,
    block: Any,
) -> None:
    """Warn of the arguments that had no part in the limits, for which "auto" chose a method."""
    if (
        level is None
        and bandwidth is None
        and n_boot is None
        and seed is None
        and cluster is None
        and block is None
    ):
        return
    method = f"interval={asked!r}" + f", which chose {used!r}" * (used != asked)
    if used is None:
        warn_of_ignored(method, "ask for limits", level=level, cluster=cluster, block=block)
    if not (METHODS[used].evidence or used == "score"):
        warn_of_ignored(method, "use interval='hks', 'kernel' or 'iid'", bandwidth=bandwidth)
    if not METHODS[used].resamples:
        warn_of_ignored(method, "use interval='auto' or 'bootstrap'", n_boot=n_boot, seed=seed)


def _suspect_terms(fit: QuantileResult, affected: np.ndarray, flag: int) -> dict[str, str]:
    """Name the coefficients that the core has marked with `flag`, and those without limits."""
    widths = by_quantile(fit, np.asarray(fit.upper) - fit.lower)
    is_marked = doubted(fit, flag)[:, affected]
    if flag == RESTS_ON_FEW and fit.effects and fit.intercept:
        is_marked[0] = False  # Beside absorbed effects, the intercept is only one of them.
    return {
        "terms": named(fit, is_marked.any(axis=1)),
        "infinite": named(fit, np.isinf(widths[:, affected]).any(axis=1)),
        "all": named(fit, kept_terms(fit)),
    }
