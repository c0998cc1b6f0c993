"""What `quantile_regression` tells a script about dropped columns, limits and unused arguments."""

from typing import Any

import numpy as np

from pynagreg._constants import constant
from pynagreg._inputs import Integers
from pynagreg._interval_methods import METHODS
from pynagreg._results import QuantileResult
from pynagreg._results.base import warn
from pynagreg._results.labels import coefficient_labels
from pynagreg._scripts.ignored import warn_of_ignored

_MOST_NAMES = 10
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
    "limits_collapsed": "the limits of {collapsed} have no width, since ties in y hold the fit "
    "there. They do not measure uncertainty. For counts or ratings, add uniform noise of one step "
    "to y, or model the share of rows above a value",
    "limits_partial": "the limits of {infinite} are infinite, since no density was found on the "
    "rows that determine them, as for a level with few rows or a tied response. The other limits "
    "stand. Merge rare levels, or use interval='auto'",
    "limits_unbounded": "a limit of {infinite} is infinite, since too few rows lie beyond the fit "
    "for the rank test to reject. Use more data, a less extreme tau, or interval='auto'",
    "bracket_crowded": "HKS has too few rows for each coefficient or absorbed level, so its limits "
    "may be far too narrow. Use interval='auto' or 'kernel'",
    "resamples_incomplete": "many resamples lack the rows that determine some coefficient, as for "
    "a level with one row or one cluster, so its limits are too narrow. Merge rare levels",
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
        warn(
            f"There are only {fit.n_clusters} clusters. With fewer than {_ENOUGH_CLUSTERS} the "
            "limits may be too narrow, even on their reduced degrees of freedom."
        )
    for name, advice in _ADVICE.items():
        flag = constant(f"quantile_settings.{name}")
        affected = (info & flag != 0) & ((info & _NO_FIT == 0) | (flag == _NO_FIT))
        if affected.any():
            listed = ", ".join(f"{value:g}" for value in np.atleast_1d(fit.tau)[affected])
            if "{" in advice:
                advice = advice.format_map(_suspect_terms(fit, affected))
            warn(f"At tau = {listed}, {advice}.")


def warn_of_unused(
    asked: str | None,
    used: str | None,
    level: Any,
    bandwidth: Any,
    n_boot: Any,
    seed: Any,
    cluster: Any,
) -> None:
    """Warn of the arguments that had no part in the limits, for which "auto" chose a method."""
    if level is None and bandwidth is None and n_boot is None and seed is None and cluster is None:
        return
    method = f"interval={asked!r}" + f", which chose {used!r}" * (used != asked)
    if used is None:
        warn_of_ignored(method, "ask for limits", level=level, cluster=cluster)
    if not METHODS[used].evidence:
        warn_of_ignored(method, "use interval='hks', 'kernel' or 'iid'", bandwidth=bandwidth)
    if not METHODS[used].resamples:
        seed = None if asked == "auto" else seed  # It is there in case "auto" resamples.
        warn_of_ignored(method, "use interval='bootstrap'", n_boot=n_boot, seed=seed)


def _suspect_terms(fit: QuantileResult, affected: np.ndarray) -> dict[str, str]:
    """Name the coefficients whose limits are infinite, and those whose limits meet."""
    labels = np.array(coefficient_labels(fit.names, len(fit.coef), fit.intercept))
    lower, upper = np.array([fit.lower, fit.upper]).reshape(2, len(labels), -1)[..., affected]
    meet = (upper == lower).any(axis=1)
    meet[[j + fit.intercept for j in fit.dropped]] = False
    infinite = np.isinf(upper - lower).any(axis=1)
    return {"infinite": _some(labels[infinite].tolist()), "collapsed": _some(labels[meet].tolist())}


def _some(labels: list[str]) -> str:
    more = len(labels) - _MOST_NAMES
    return f"{labels[:_MOST_NAMES]}" + f" and {more:,} more" * (more > 0)
