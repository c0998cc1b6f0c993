"""Sums of a quantile regression's coefficients with their limits, and bands over its quantiles."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from pynagreg import _core
from pynagreg._inputs import Floats, as_real
from pynagreg._interval_methods import METHODS
from pynagreg._results import quantile_tests as tests
from pynagreg._results.base import warn
from pynagreg._results.quantile_tests import as_fitted, by_quantile
from pynagreg._results.terms import (
    COLLAPSED,
    RESTS_ON_FEW,
    doubted,
    kept_terms,
    listed_tau,
    named,
    select_terms,
)

if TYPE_CHECKING:
    from pynagreg._results import QuantileResult

_SAME_TAU = 1e-9
_NORMAL_DRAWS = 10_000


class Contrast(NamedTuple):
    """A sum of coefficients, with its limits and a t test that it is 0."""

    estimate: Any
    stderr: Any
    lower: Any
    upper: Any
    p_value: Any


def contrast(fit: QuantileResult, terms: Any, tau: Any) -> Contrast:
    """Sum the coefficients over `terms`, and then over `tau` if that is given."""
    from scipy.special import stdtr  # Slow to import.

    tests.require_covariance(fit, "contrast")
    by_term = _term_multipliers(fit, terms)
    sums = np.eye(np.size(fit.tau)) if tau is None else _tau_multipliers(fit, tau)[None]
    involved = np.outer(by_term != 0, sums.any(axis=0))
    tests.require_finite_errors(fit, involved, "contrast")
    if (in_doubt := (doubted(fit, RESTS_ON_FEW | COLLAPSED) & involved).any(axis=1)).any():
        warn(f"This contrast involves {named(fit, in_doubt)}, whose limits cannot be trusted.")
    if tau is not None and np.count_nonzero(sums) > 1:
        tests.require_joint_covariance(fit, "contrast")
    table = np.array([_summed(fit, by_term, by_tau) for by_tau in sums]).T
    estimate, stderr, *_, df = table
    table[-1] = 2 * stdtr(df, -np.abs(estimate) / np.where(stderr > 0, stderr, np.nan))
    return Contrast(*(as_fitted(fit, row) if tau is None else row.item() for row in table))


def joint_limits(fit: QuantileResult, term: int) -> tuple[Floats, Floats]:
    """Return limits that hold one coefficient at all the quantiles at once: (I22)."""
    tests.require_covariance(fit, "plot(joint=True)")
    coef, stderr, lower, upper = (
        by_quantile(fit, values)[term] for values in (fit.coef, fit.stderr, fit.lower, fit.upper)
    )
    is_finite = np.isfinite(stderr)
    if is_finite.sum() < 2:
        return lower, upper
    if fit.draws is not None:
        draws = fit.draws[:, term, is_finite]
    else:
        tests.require_joint_covariance(fit, "plot(joint=True)")
        own = tests.covariance_roots(fit, "plot(joint=True)")[:, term]
        roots = [_combined(fit, own, by_tau) for by_tau in np.eye(len(coef))]
        triangle = np.linalg.qr(np.transpose(roots), mode="r")
        draws = np.random.default_rng(0).normal(size=(_NORMAL_DRAWS, len(triangle))) @ triangle
    df, beyond = tests.degrees_of_freedom(fit).min(), tests.rows_beyond(fit)
    half = _core.quantile_band(np.array(draws, order="F"), fit.level, df, beyond) * stderr
    return np.minimum(lower, coef - half), np.maximum(upper, coef + half)


def _summed(fit: QuantileResult, by_term: Floats, by_tau: Floats) -> list[float]:
    """Return the estimate, its standard error, its limits and their degrees of freedom."""
    from scipy.special import stdtrit  # Slow to import.

    rows, columns = np.flatnonzero(by_term), np.flatnonzero(by_tau)
    multipliers = np.outer(by_term[rows], by_tau[columns])
    coef = by_quantile(fit, fit.coef)[rows][:, columns]
    estimate, df = np.sum(coef * multipliers), tests.degrees_of_freedom(fit)[columns].min()
    if fit.draws is None:
        roots = np.einsum("rjl,j->rl", tests.covariance_roots(fit, "contrast"), by_term)
        stderr = float(np.linalg.norm(_combined(fit, roots, by_tau)))
        ends = stdtrit(df, (1 + fit.level) / 2) * np.array([-stderr, stderr])
    else:
        changes = np.tensordot(
            by_quantile(fit, fit.draws)[:, rows][..., columns] - coef, multipliers
        )
        code = METHODS["auto" if fit._is_automatic else fit.interval].code
        stderr, ends = _core.quantile_spread(changes, code, fit.level, df)
    return [estimate, stderr, *(estimate + ends), df]


def _combined(fit: QuantileResult, roots: Floats, by_tau: Floats) -> Floats:
    """Sum one estimate's `roots`, by (row, quantile). Products of such sums are covariances."""
    tau, is_joint = np.atleast_1d(fit.tau), tests.is_joint(fit)
    order = np.argsort(tau)
    ordered, rows = roots[:, None, order], len(roots) * (1 if is_joint else len(tau))
    return _core.quantile_combine(tau[order], ordered, is_joint, by_tau[order], rows)[:, 0]


def _term_multipliers(fit: QuantileResult, terms: Any) -> Floats:
    multipliers = np.zeros(len(fit.coef))
    for term, value in _pairs({terms: 1} if isinstance(terms, str) else terms, "terms", "'educ'"):
        found = select_terms(fit, [term], "terms")
        if len(found) > 1:
            raise ValueError(
                f"terms has {term!r}, which is several: name one of {named(fit, found)}"
            )
        if value and found[0] not in kept_terms(fit):
            raise ValueError(f"terms has {term!r}, which was dropped and so has no estimate")
        multipliers[found] += value
    return _not_all_zero(multipliers, "terms")


def _tau_multipliers(fit: QuantileResult, tau: Any) -> Floats:
    fitted = np.atleast_1d(fit.tau)
    multipliers = np.zeros(len(fitted))
    for key, value in _pairs(tau, "tau", "0.9: 1, 0.1"):
        gaps = np.abs(fitted - as_real(key, "a key of tau"))
        if not gaps.min() <= _SAME_TAU:
            raise ValueError(
                f"tau has {key!r}, which was not fitted: the fit has {listed_tau(fit)}"
            )
        multipliers[gaps.argmin()] += value
    return _not_all_zero(multipliers, "tau")


def _pairs(given: Any, argument: str, example: str) -> list[tuple[Any, float]]:
    if not (isinstance(given, Mapping) or hasattr(given, "items")):
        raise TypeError(
            f"{argument} must be a dict of multipliers, such as {{{example}: -1}}, not {given!r}"
        )
    pairs = [(key, as_real(value, f"{argument}[{key!r}]")) for key, value in given.items()]
    for key, value in pairs:
        if not np.isfinite(value):
            raise ValueError(f"{argument}[{key!r}] must be finite, but is {value}")
    return pairs


def _not_all_zero(multipliers: Floats, argument: str) -> Floats:
    if not multipliers.any():
        raise ValueError(f"{argument} must have a multiplier that is not 0")
    return multipliers
