"""Pose a formula's bounded problem, in which the intercept and absorbed effects are free."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pynagreg._conversion import Floats, is_sparse
from pynagreg._inputs import as_matrix, as_real, as_vector
from pynagreg._results import BoundedResult
from pynagreg._results.labels import INTERCEPT
from pynagreg._scripts.bounded import bounded_lstsq
from pynagreg._scripts.bounded_intercept import fit_with_intercept
from pynagreg._tables.data import Data
from pynagreg._tables.factors import listed
from pynagreg._tables.frames import as_record
from pynagreg.formula._terms import respelt


def solve(
    data: Data, free_terms: set[str], lower: Any, upper: Any, ridge: Any, total: Any, **options: Any
) -> BoundedResult:
    """Fit. Only a bound that names them touches the columns of `free_terms`."""
    is_own = np.array([group not in free_terms for group in data.groups or ()])
    lower = _bounds(lower, "lower", -np.inf, data, is_own)
    upper = _bounds(upper, "upper", np.inf, data, is_own)
    if total is None or is_own.all():
        penalty = _penalty(ridge, is_own)
        return bounded_lstsq(data, data.y, lower, upper, ridge=penalty, total=total, **options)
    has_bounds = np.isfinite(lower[0]) or np.isfinite(upper[0])
    if not is_own[1:].all() or (data.names or "?")[0] != INTERCEPT or has_bounds:
        raise ValueError("total cannot be combined with absorbed columns or a bounded intercept")
    return _solve_centred(data, lower, upper, ridge=ridge, total=total, **options)


def _solve_centred(data: Data, lower: Floats, upper: Floats, **options: Any) -> BoundedResult:
    """Keep the intercept out of the total."""
    slopes = data._replace(x=data.x[:, 1:], names=(data.names or ())[1:])
    if options.get("x0") is not None:
        options["x0"] = np.asarray(options["x0"])[1:]
    fit = fit_with_intercept(slopes, lower[1:], upper[1:], **options)
    return replace(
        fit,
        x=np.insert(fit.x, 0, fit.intercept, axis=0),
        intercept=0.0,
        dual=np.insert(fit.dual, 0, 0.0, axis=0),
        lower=lower,
        upper=upper,
        names=data.names,
    )


def _bounds(given: Any, argument: str, absent: float, data: Data, is_own: Any) -> Floats:
    names, groups = np.array(data.names), np.array(data.groups)
    bounds = np.full(len(names), absent)
    labelled = as_record(given)
    if labelled is not None and any(isinstance(key, str) for key in labelled):
        known = [*names, *groups]
        aliases = {alias: INTERCEPT for alias in {"Intercept", "1"} - set(known)}
        labelled = {aliases.get(k) or respelt(k, known): value for k, value in labelled.items()}
        # A term's bound comes first, so that one of its columns can have another.
        for key in sorted(labelled, key=lambda key: key in names):
            named = (names == key) | (groups == key)
            if not named.any():
                raise ValueError(
                    f"{argument} has {key!r}, which is no term or column of the formula: "
                    f"they are {listed(names.tolist())}"
                )
            value = labelled[key]
            bounds[named] = absent if value is None else as_real(value, f"{argument}[{key!r}]")
    elif np.ndim(given) == 0 and not isinstance(given, Mapping):
        bounds[is_own] = absent if given is None else as_real(given, argument)
    elif len(given):
        entries = [absent if entry is None else entry for entry in given]
        chosen = slice(None) if len(entries) == len(names) else is_own
        bounds[chosen] = as_vector(entries, argument, len(bounds[chosen]))
    return bounds


def _penalty(ridge: Any, is_own: Any) -> Any:
    """Return `ridge` for all the columns, from one for those that are not free.

    A wrong one is passed on, for the script to refuse.
    """
    if ridge is None or is_own.all():
        return ridge
    if np.ndim(ridge) == 1:
        return ridge
    if np.ndim(ridge) == 0:
        if not 0 <= (size := as_real(ridge, "ridge")) < np.inf:
            return size
        own = np.sqrt(size) * np.eye(is_own.sum())
    else:
        own = ridge.toarray() if is_sparse(ridge) else as_matrix(ridge, "ridge")[0]
    if own.shape[1] != is_own.sum():
        return ridge
    penalty = np.zeros((len(own), len(is_own)))
    penalty[:, is_own] = own
    return penalty
