"""What the summary and the tidy frame of a quantile regression say."""

from __future__ import annotations

import warnings
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from pynagreg._inputs import is_lazy
from pynagreg._interval_methods import METHODS
from pynagreg._results.base import FitWarning
from pynagreg._results.labels import coefficient_labels
from pynagreg._results.quantile_tests import by_quantile, degrees_of_freedom, t_ratios
from pynagreg._results.summary import _TEST_HEADER, _dropped, _listed, _number, _test
from pynagreg._results.tables import Summary, Table, lay_out
from pynagreg._results.terms import COLLAPSED, RESTS_ON_FEW, doubted, kept_terms

if TYPE_CHECKING:
    from pynagreg._results import QuantileResult

_BEYOND = 5
"""With fewer rows of a level beyond the fit, the bias of a short panel can pass 3%."""

_LEVELS_PER_ROW = 40
"""With more levels for each of those rows, it can pass a third of a standard error."""

_ROUNDING = 1e-9
"""Fits that are the same, but were found apart, have residuals that agree to this share."""


def summarise_quantile(fit: QuantileResult) -> Summary:
    """Tabulate the coefficients at each quantile."""
    labels = coefficient_labels(fit.names, len(fit.coef), fit.intercept)
    kept, taus, df = kept_terms(fit), np.atleast_1d(fit.tau), degrees_of_freedom(fit)
    objective, converged = (np.broadcast_to(v, taus.shape) for v in (fit.objective, fit.converged))
    coef = by_quantile(fit, fit.coef)
    stderr, *limits = (
        v if v is None else by_quantile(fit, v) for v in (fit.stderr, fit.lower, fit.upper)
    )
    ends = [values for values in limits if values is not None]
    header = ["", "Estimate"] if stderr is None else ["", *_TEST_HEADER]
    header += [f"{end} {100 * fit.level:g}%" for end in ("Lower", "Upper") if ends]

    tables = []
    for k, tau in enumerate(taus):
        rows = [
            [labels[i]]
            + ([_number(coef[i, k])] if stderr is None else _test(coef[i, k], stderr[i, k], df[k]))
            + [_number(values[i, k]) for values in ends]
            for i in kept
        ]
        state = f", t on {df[k]:.3g} df" if df[k] != fit.df and df[k] < 999 else ""
        state += "" if converged[k] else ", NOT CONVERGED"
        tables.append(Table(f"tau = {tau:.10g}, loss {_number(objective[k])}{state}", header, rows))

    notes = _method_notes(fit) + _doubt_notes(fit, labels) + _crossing_notes(fit)
    if fit.effects:
        factors = [f"{name} ({len(levels):,} levels)" for name, levels in fit.effects.items()]
        notes.append(f"Absorbed: {_listed(factors)}.")
        if fit.intercept and fit.n_clusters and fit.interval and fit.draws is None:
            notes[-1] += " The intercept is that of their first levels, and its limits are too"
            notes[-1] += " narrow if a level lies within one cluster."
        notes += _short_panel_notes(fit)
    if fit.dropped:
        dropped = [labels[j + fit.intercept] for j in fit.dropped]
        notes.append(f"Dropped as collinear: {_listed(dropped)}.")
    clusters = f" in {fit.n_clusters:,} clusters" if fit.n_clusters else ""
    facts = f"{fit.n_obs:,.0f} observations{clusters}{_dropped(fit)}, {fit.df:,.0f} residual df"
    return lay_out("Quantile regression", facts, tables, notes)


def tidy_columns(fit: QuantileResult) -> dict[str, Any]:
    """Return the columns of a frame with a row for each quantile and term."""
    labels = coefficient_labels(fit.names, len(fit.coef), fit.intercept)
    columns = {"term": labels * np.size(fit.tau), "tau": np.repeat(fit.tau, len(labels))}
    arrays = {"estimate": fit.coef, "stderr": fit.stderr, "t": t_ratios(fit)}
    arrays |= {"p_value": fit.p_values, "lower": fit.lower, "upper": fit.upper}
    return columns | {name: v.flatten(order="F") for name, v in arrays.items() if v is not None}


def _method_notes(fit: QuantileResult) -> list[str]:
    if fit.interval is None:
        return [] if fit._penalty is None else ["The loss includes the L1 penalty."]
    note = "Limits" if fit.stderr is None else "Standard errors and limits"
    note += f" are from {METHODS[fit.interval].title}"
    note += ", by cluster" if fit.n_clusters else ""
    note += f", in blocks of {fit._block} rows" if fit._block else ""
    note += ", which interval='auto' chose." if fit._is_automatic else "."
    if fit.interval == "iid":
        note += " If the spread of y may vary with x, use interval='auto'."
    return [note]


def _doubt_notes(fit: QuantileResult, labels: list[str]) -> list[str]:
    notes = []
    for flag, reason in (
        (RESTS_ON_FEW, "rest on only a few rows beyond the fit, or on a few clusters"),
        (COLLAPSED, "have no width, because of ties in y"),
    ):
        if (marked := doubted(fit, flag)).any():
            terms = _listed([labels[i] for i in np.flatnonzero(marked.any(axis=1))])
            tau = _listed([f"{t:g}" for t in np.atleast_1d(fit.tau)[marked.any(axis=0)]])
            notes.append(f"At tau = {tau}, do not trust the limits of {terms}: they {reason}.")
    return notes


def _short_panel_notes(fit: QuantileResult) -> list[str]:
    rows = fit._rows_per_level or fit.n_obs / max(map(len, (fit.effects or {}).values()))
    enough = max(_BEYOND, fit.n_obs / rows / _LEVELS_PER_ROW)
    tau = [f"{t:g}" for t in np.atleast_1d(fit.tau) if t != 0.5 and rows * min(t, 1 - t) < enough]
    return [
        f"With about {rows:.0f} rows in a level, slopes at tau = {_listed(tau)} may be biased "
        "towards those at the median. The limits do not allow for that."
    ] * bool(tau)


def _crossing_notes(fit: QuantileResult) -> list[str]:
    if np.size(fit.tau) < 2 or fit.residuals is None:
        return []
    order = np.argsort(fit.tau)
    # One quantile's fit is below a lower one's where its residual is larger.
    crosses: Any = False
    slack = _ROUNDING * np.nan_to_num(np.min(fit.objective)) / fit.n_obs
    for low, high in pairwise(order):
        below, above = fit.residuals[:, low], fit.residuals[:, high]
        crosses = crosses | (above - below > _ROUNDING * abs(below) + slack)
    count = crosses.sum()
    if is_lazy(count):
        try:
            with warnings.catch_warnings(action="ignore", category=FitWarning):  # Of row order.
                count = count.compute()
        except Exception as error:  # The rest of a stored result outlives its data.
            return [f"Crossings were not counted, since the rows could not be read: {error!r}"]
    rows = f"{count:,} row{'s' * int(count != 1)}"
    cure = " predict(monotone=True) puts them in order." if count else ""
    return [f"The fitted quantiles cross at {rows}.{cure}"]
