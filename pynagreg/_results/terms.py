"""Find the coefficients of a quantile fit that a caller names, or that are in doubt."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from pynagreg._constants import constant
from pynagreg._inputs import as_integer
from pynagreg._results.labels import coefficient_labels

if TYPE_CHECKING:
    from pynagreg._results import QuantileResult

RESTS_ON_FEW = constant("quantile_settings.rests_on_few")
COLLAPSED = constant("quantile_settings.limits_collapsed")
_MOST_NAMES = 10


def doubted(fit: QuantileResult, flags: int) -> np.ndarray:
    """Tell, by (term, quantile), where the core has marked a coefficient with one of `flags`."""
    if fit._doubts is None:
        return np.zeros((len(fit.coef), np.size(fit.tau)), bool)
    return fit._doubts & flags != 0


def listed_tau(fit: QuantileResult, chosen: Any = slice(None)) -> str:
    """Return the `chosen` quantiles, for a message."""
    return ", ".join(f"{tau:g}" for tau in np.atleast_1d(fit.tau)[chosen])


def named(fit: QuantileResult, chosen: Any) -> str:
    """Return the names of the first few `chosen` coefficients, for a message."""
    labels = np.array(coefficient_labels(fit.names, len(fit.coef), fit.intercept))[chosen].tolist()
    more = len(labels) - _MOST_NAMES
    return f"{labels[:_MOST_NAMES]}" + f" and {more:,} more" * (more > 0)


def kept_terms(fit: QuantileResult) -> list[int]:
    """Return the positions in `coef` of the terms that were not dropped."""
    dropped = set(fit.dropped)
    return [i for i in range(len(fit.coef)) if i - fit.intercept not in dropped]


def select_terms(fit: QuantileResult, terms: Any, argument: str) -> list[int]:
    """Return positions in `coef`, for positions in ``x`` or names of columns, factors or terms."""
    labels = coefficient_labels(fit.names, len(fit.coef), fit.intercept)
    groups = [*labels[: fit.intercept], *(fit._groups or ())]
    chosen = []
    for term in [terms] if isinstance(terms, str) or not isinstance(terms, Iterable) else terms:
        if isinstance(term, str):
            name = fit._encoding.respelt(term, [*labels, *groups]) if fit._encoding else term
            found = [i for i, label in enumerate(labels) if label == name][:1]
            found = found or [i for i, group in enumerate(groups) if group == name]
            found = found or [0] * (fit.intercept and name == "Intercept")
        else:
            position = as_integer(term, argument)
            found = [position + fit.intercept] * (0 <= position < len(labels) - fit.intercept)
        if not found:
            known = list(dict.fromkeys(fit._groups or labels[fit.intercept :] or labels))
            listed = ", ".join(map(repr, known[:10])) + ", ..." * (len(known) > 10)
            raise ValueError(f"{argument} has {term!r}, which is not a column of x: use {listed}")
        chosen += found
    return chosen
