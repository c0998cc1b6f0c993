"""Tests of hypotheses about quantile regression fits, and the spread of their predictions."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pynagreg import _core
from pynagreg._inputs import Floats, is_lazy
from pynagreg._interval_methods import METHODS
from pynagreg._results.base import warn
from pynagreg._results.prediction import new_rows
from pynagreg._results.terms import (
    COLLAPSED,
    RESTS_ON_FEW,
    doubted,
    kept_terms,
    listed_tau,
    named,
    select_terms,
)
from pynagreg._status import check_report

if TYPE_CHECKING:
    from pynagreg._results import QuantileResult

_BLOCK_CELLS = 2**20
"""How much of rows times roots to hold at once."""


class WaldTest(NamedTuple):
    """A Wald test in its F form, or the largest of several. `df` has the restrictions first."""

    statistic: Any
    df: tuple[int, Any]
    p_value: Any


class Prediction(NamedTuple):
    """Fitted quantiles, and their confidence limits."""

    fit: Any
    lower: Any
    upper: Any


def by_quantile(fit: QuantileResult, values: Any) -> Floats:
    """Give `values` a last axis over the quantiles, even if there is only one."""
    return np.asarray(values) if np.ndim(fit.tau) else np.asarray(values)[..., None]


def as_fitted(fit: QuantileResult, values: Floats) -> Any:
    """Undo `by_quantile`."""
    if np.ndim(fit.tau):
        return values
    return values[..., 0] if values.ndim > 1 else values.item()


def degrees_of_freedom(fit: QuantileResult) -> Floats:
    """Return those of the t limits at each quantile."""
    return np.full(np.size(fit.tau), fit.df) if fit._limits_df is None else fit._limits_df


def rows_beyond(fit: QuantileResult, at: Any = slice(None)) -> float:
    """Return the rows that are expected beyond the most extreme of some quantiles."""
    tau = np.atleast_1d(fit.tau)[at]
    return fit.n_obs * float(np.minimum(tau, 1 - tau).min())


def t_ratios(fit: QuantileResult) -> Floats | None:
    """Return each coefficient over its standard error, or NaN where that is 0 or infinite."""
    if fit.stderr is None:
        return None
    return fit.coef / np.where((fit.stderr > 0) & (fit.stderr < np.inf), fit.stderr, np.nan)


def p_values(fit: QuantileResult) -> Floats | None:
    """Test each coefficient against 0."""
    from scipy.special import stdtr  # Slow to import.

    t = t_ratios(fit)
    return None if t is None else 2 * stdtr(as_fitted(fit, degrees_of_freedom(fit)), -np.abs(t))


def wald(fit: QuantileResult, terms: Any) -> WaldTest:
    """Test at each quantile that the coefficients of `terms` are all 0."""
    chosen, df = _testable(fit, terms, "wald"), degrees_of_freedom(fit)
    statistic, p_value = _test(fit, chosen, np.arange(len(df))[:, None], df, "wald")
    return WaldTest(
        as_fitted(fit, statistic), (len(chosen), as_fitted(fit, df)), as_fitted(fit, p_value)
    )


def equal_slopes(fit: QuantileResult, terms: Any) -> WaldTest:
    """Test that the coefficients of `terms` are the same at every quantile."""
    tau, order = np.unique(fit.tau, return_index=True)
    if len(tau) < 2:
        raise ValueError("equal_slopes compares quantiles: fit at least two, as in tau=[0.1, 0.9]")
    if terms is None:
        terms = [i - fit.intercept for i in kept_terms(fit) if i >= fit.intercept]
    chosen = _testable(fit, terms, "equal_slopes")
    require_joint_covariance(fit, "equal_slopes")
    restrictions = len(chosen) * (len(tau) - 1)
    df = fit.n_obs * len(tau) - restrictions  # As in R.
    if fit.draws is not None or (degrees_of_freedom(fit) != fit.df).any():
        df = degrees_of_freedom(fit).min().item()
    statistic, p_value = _test(fit, chosen, order[None], np.array([df]), "equal_slopes")
    return WaldTest(statistic.item(), (restrictions, df), p_value.item())


def half_widths(fit: QuantileResult, x: Any) -> Any:
    """Return how far the limits of the fitted quantiles at `x` lie from them."""
    from scipy.special import stdtrit  # Slow to import.

    roots = covariance_roots(fit, "predict(limits=True)")
    if fit.effects:
        raise ValueError(
            "predict(limits=True) needs the errors of the absorbed effects, which are not found: "
            "give the factor as a column of x instead"
        )
    t = stdtrit(degrees_of_freedom(fit), (1 + fit.level) / 2)
    kept, is_infinite = kept_terms(fit), np.isinf(by_quantile(fit, fit.stderr))
    used = [i - fit.intercept for i in kept if i >= fit.intercept]
    design = fit.names, len(fit.coef) - fit.intercept, used, fit._encoding
    spread = partial(_spread, design, (roots * t)[:, kept], is_infinite[kept], np.ndim(fit.tau))
    if not is_lazy(x):
        return spread(x)
    from pynagreg._dask.chunks import map_blocks

    return map_blocks(spread, x, "x", fit.coef.shape[1:])


# The graphs of lazy limits name this function.
def _spread(
    design: Any, roots: Floats, is_infinite: Any, axes: int, x: Any, where: str = ""
) -> Floats:
    """Return the length of each root times each row, which is infinite on a term without limits."""
    names, width, used, encoding = design
    rows = new_rows(x, "x", names, width, used, encoding, where)
    lead = roots.shape[1] - rows.shape[1]
    spread = np.empty((rows.shape[0], roots.shape[2]))
    height = max(1, _BLOCK_CELLS // len(roots))
    for k, first in np.ndindex(roots.shape[2], -(-len(spread) // height)):
        block = slice(first * height, (first + 1) * height)
        product = rows[block] @ roots[:, lead:, k].T + roots[:, :lead, k].sum(axis=1)
        spread[block, k] = np.linalg.norm(product, axis=1)
    spread[abs(rows) @ is_infinite[lead:] + is_infinite[:lead].sum(axis=0) > 0] = np.inf
    return spread if axes else spread[:, 0]


def covariance_roots(fit: QuantileResult, purpose: str) -> Floats:
    """Return B with B'B = cov, by (row, term, quantile). A term without limits has zeros."""
    if fit._roots is not None:
        return fit._roots
    if fit.cov is None:
        cure = "fit with interval='auto', 'hks', 'kernel' or 'bootstrap', and without l1"
        if fit.stderr is not None and len(fit.coef):
            cure = "it has too many coefficients for one. Give its largest factors as absorb"
        raise ValueError(f"{purpose} needs a covariance, and this fit has none: {cure}")
    # Results of the first release have only the covariance. Its units are taken out first.
    errors = np.nan_to_num(by_quantile(fit, fit.stderr), posinf=0).T
    scale = np.where(errors > 0, errors, np.inf)
    cov = np.nan_to_num(by_quantile(fit, fit.cov), posinf=0).T
    values, vectors = np.linalg.eigh(cov / scale[:, :, None] / scale[:, None, :])
    return (vectors * np.sqrt(values.clip(0))[:, None, :] * errors[:, :, None]).T


def is_joint(fit: QuantileResult) -> bool:
    """Tell whether the roots at two quantiles give the covariance between them, without (I12)."""
    return fit.n_clusters is not None or METHODS[fit.interval].resamples


def require_covariance(fit: QuantileResult, purpose: str) -> None:
    """Refuse a fit that has neither draws nor a covariance."""
    if fit.draws is None:
        covariance_roots(fit, purpose)


def require_joint_covariance(fit: QuantileResult, purpose: str) -> None:
    """Refuse a result of the first release."""
    if fit.draws is None and fit._roots is None:
        raise ValueError(
            f"{purpose} needs the covariance between quantiles, which the release that made this "
            "result did not store: fit it again"
        )


def require_finite_errors(fit: QuantileResult, chosen: Any, purpose: str) -> None:
    """Refuse if a `chosen` entry of the errors, by (term, quantile), is infinite."""
    if np.isinf(by_quantile(fit, fit.stderr)[chosen]).any():
        raise ValueError(
            f"{purpose} needs finite standard errors for its terms: fit with interval='auto'"
        )


def _testable(fit: QuantileResult, terms: Any, purpose: str) -> list[int]:
    """Return the coefficients that `terms` name, without those dropped."""
    require_covariance(fit, purpose)
    kept = set(kept_terms(fit))
    chosen = [i for i in dict.fromkeys(select_terms(fit, terms, "terms")) if i in kept]
    if not chosen:
        raise ValueError(f"{purpose} has no coefficient to test, apart from any that were dropped")
    require_finite_errors(fit, chosen, purpose)
    return chosen


def _test(fit: QuantileResult, chosen: list[int], sets: Any, df: Floats, purpose: str) -> Floats:
    """Return a statistic and a p-value for each row of `sets`, which are positions in `tau`.

    With one quantile in a set the `chosen` coefficients are tested for 0, and else for equality.
    """
    method = _test_by_covariance if fit.draws is None else _test_by_draws
    return method(fit, chosen, sets, df, purpose)


def _test_by_draws(
    fit: QuantileResult, chosen: list[int], sets: Any, df: Floats, purpose: str
) -> Floats:
    coef, draws = by_quantile(fit, fit.coef)[chosen], by_quantile(fit, fit.draws)[:, chosen]
    is_thin, is_fixed = (doubted(fit, flag)[chosen] for flag in (RESTS_ON_FEW, COLLAPSED))
    found, is_left_out = np.empty((len(sets), 2)), np.zeros(coef.shape, bool)
    for k, at in enumerate(sets):
        # Coefficients that rest on few rows would reject true hypotheses, so they come last.
        for used in ~is_thin[:, at], np.ones((len(chosen), len(at)), bool):
            *test, report = _core.quantile_largest(
                coef[:, at], draws[..., at], used, df[k], rows_beyond(fit, at)
            )
            check_report(report)
            if test[0] >= 0:
                break
        found[k], is_left_out[:, at] = test if test[0] >= 0 else np.nan, ~used
    if np.isnan(found).all():
        raise ValueError(
            f"{purpose} has nothing to measure by, since ties in y give every resample the same "
            "values. Add uniform noise of one step to y"
        )
    for affected, message in (
        (is_left_out, "leaves out {} at tau = {}, where only a few rows or clusters support it"),
        (is_thin & ~is_left_out, "cannot be trusted, since {} rests on few rows at tau = {}"),
        (is_fixed, "may miss an effect of {} at tau = {}, where ties leave its limits no width"),
    ):
        if affected.any():
            tau = listed_tau(fit, affected.any(axis=0))
            names = named(fit, np.array(chosen)[affected.any(axis=1)])
            warn(f"{purpose} {message.format(names, tau)}.")
    return found.T


def _test_by_covariance(
    fit: QuantileResult, chosen: list[int], sets: Any, df: Floats, purpose: str
) -> Floats:
    from scipy.special import fdtrc  # Slow to import.

    tau, coef = np.atleast_1d(fit.tau), by_quantile(fit, fit.coef)[chosen]
    roots = covariance_roots(fit, purpose)[:, chosen]
    restrictions = len(chosen) * max(1, sets.shape[1] - 1)
    statistics = np.empty(len(sets))
    for k, at in enumerate(sets):
        statistics[k], report = _core.quantile_wald(
            tau[at], coef[:, at], roots[..., at], is_joint(fit)
        )
        check_report(report)
    # The scores of all clusters sum to nearly 0, so the last adds rounding, not a direction.
    if (statistics < 0).any() or restrictions >= (fit.n_clusters or np.inf):
        raise ValueError(
            f"the covariance of these {restrictions} restrictions is singular. There must be more "
            "clusters and resamples than restrictions, and limits of some width: test fewer terms "
            "or quantiles, or fit with interval='auto'"
        )
    if restrictions > _most_restrictions(fit):
        warn(
            f"{restrictions} restrictions are too many for the covariance of "
            f"interval={fit.interval!r} on these data, so {purpose} may reject too often. "
            "Fit with interval='auto', or test fewer terms or quantiles."
        )
    return np.array([statistics, fdtrc(restrictions, df, statistics)])


def _most_restrictions(fit: QuantileResult) -> float:
    """Return how many restrictions an estimated covariance can bear: (I23)."""
    most = np.sqrt(rows_beyond(fit)) / 2
    if is_joint(fit):  # A stored bootstrap does not say how many resamples it had.
        most = min(most, (fit.n_clusters or 200) / 10)
    return max(2.0, most)
