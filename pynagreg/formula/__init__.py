"""The three fits, from a formula and a table. It needs formulaic.

A formula is ``response ~ terms``, or ``response ~ terms | absorbed columns``, in formulaic's
grammar, except that the response is arithmetic. Its terms may call NumPy as ``np``, and use the
caller's own functions and variables.
"""

import sys
from collections.abc import Iterable, Mapping
from math import inf
from typing import Any

import numpy as np

from pynagreg._results import BoundedResult, QuantileResult, StepwiseResult
from pynagreg._scripts.quantile import quantile_regression as _quantile_regression
from pynagreg._scripts.stepwise import stepwise as _stepwise
from pynagreg.formula import _bounded, _design, _terms

__all__ = ["bounded_lstsq", "quantile_regression", "stepwise"]


def quantile_regression(
    formula: str,
    data: Any,
    tau: Any = 0.5,
    *,
    weights: Any = None,
    cluster: Any = None,
    missing: str = "drop",
    interval: str | None = "auto",
    **options: Any,
) -> QuantileResult:
    """Fit a formula to quantiles of its response, exactly, with confidence limits.

    Parameters
    ----------
    formula : str
        Such as ``"log(wage) ~ school + C(region) | firm + year"``. The columns after ``|`` are
        absorbed, and their coefficients are in the result's `effects`.
    data : pandas, polars or Arrow table, or dict of columns
    tau : float or sequence of float
        The quantiles, between 0 and 1.
    weights : str or array_like, optional
        The name of a column, or a value for each row.
    cluster : str or array_like, or a list of two, optional
        Likewise. ``"a:b"`` makes a cluster of each pair of labels, and ``["a", "b"]`` clusters in
        two ways.
    missing : {"drop", "raise"}
        What to do with a row that lacks a value in a column or term that is used.
    interval : str or None
        As for `pynagreg.quantile_regression`. With a penalty, "auto" gives no limits.
    **options
        The other keywords of `pynagreg.quantile_regression`, but for `intercept` and `absorb`.

    Returns
    -------
    QuantileResult
        Its `predict` takes a table with the columns that the formula uses.

    Examples
    --------
    >>> from pynagreg import formula
    >>> data = {"dose": [1, 2, 4, 8, 16], "yield_": [1, 3, 5, 70, 9]}
    >>> fit = formula.quantile_regression("yield_ ~ log2(dose)", data, interval=None)
    >>> fit.names, fit.predict({"dose": [32]}).round(6)
    (('log2(dose)',), array([11.]))
    """
    _refuse(options, intercept="write 0 + in the formula", absorb="name the columns after |")
    if isinstance(interval, str) and interval == "auto" and np.any(options.get("l1")):
        interval = None
    model = _design.parse(formula, data, weights, cluster)
    rows = _design.read_model(model, data, sys._getframe(1), missing, weights, cluster)
    options |= {"intercept": model.has_intercept, "interval": interval}
    if isinstance(options.get("l1"), Mapping):
        options["l1"] = {_terms.respelt(k, rows.names or ()): v for k, v in options["l1"].items()}
    options |= {} if cluster is None else {"cluster": rows.cluster}
    return _quantile_regression(rows, rows.y, tau, weights=rows.weights, **options)


def stepwise(
    formula: str,
    data: Any,
    *,
    weights: Any = None,
    missing: str = "drop",
    include: Any = (),
    **options: Any,
) -> StepwiseResult:
    """Choose among the terms of a formula by steps, and fit them by least squares.

    A term enters or leaves whole, and an interaction is in the model only with its margins.

    Parameters
    ----------
    formula : str
        The largest model, such as ``"y ~ (a + b + c)**2"``. Columns after ``|`` are factors that
        are always in the model.
    data : pandas, polars or Arrow table, or dict of columns
    weights : str or array_like, optional
        The name of a column, or a value for each row.
    missing : {"drop", "raise"}
        What to do with a row that lacks a value in any candidate, whether it is chosen or not.
    include : str or sequence of str
        Terms to force into the model.
    **options
        The other keywords of `pynagreg.stepwise`, but for `groups`. They too may name terms.

    Returns
    -------
    StepwiseResult
        Its `predict` takes a table with the columns that the chosen terms use.

    Examples
    --------
    >>> from pynagreg import formula
    >>> data = {"a": [0, 1, 2, 3, 4, 5], "b": list("uvvuvu"), "y": [1, 3.1, 4.9, 7, 9.1, 11]}
    >>> fit = formula.stepwise("y ~ a * b", data, criterion="bic")
    >>> [fit.names[j] for j in fit.selected]
    ['a']
    """
    _refuse(options, groups="each term is a group")
    model, forced = _with_absorbed_as_terms(_design.parse(formula, data, weights))
    if not model.has_intercept:
        raise ValueError("stepwise always fits an intercept: take 0 or -1 out of the formula")
    rows = _design.read_model(model, data, sys._getframe(1), missing, weights, is_search=True)
    terms = [*(rows.groups or ()), *(rows.names or ())]
    include = forced + _named_terms(include, terms)
    for name in options.keys() & {"exclude", "start"}:
        if not (name == "start" and isinstance(options[name], str | None)):
            options[name] = _named_terms(options[name], terms)
    return _stepwise(rows, rows.y, weights=rows.weights, include=include, **options)


def bounded_lstsq(
    formula: str,
    data: Any,
    lower: Any = -inf,
    upper: Any = inf,
    *,
    weights: Any = None,
    missing: str = "drop",
    ridge: Any = None,
    total: Any = None,
    **options: Any,
) -> BoundedResult:
    """Fit a formula by least squares, with bounds on its coefficients.

    Parameters
    ----------
    formula : str
        Such as ``"sales ~ tv + radio"``, or ``"red + green ~ 0 + a + b"`` for two right sides.
        Columns after ``|`` are factors whose coefficients are free, like the intercept.
    data : pandas, polars or Arrow table, or dict of columns
    lower, upper : dict, float or array_like
        Bounds by the name of a term or of a column of the design, such as "(Intercept)".
        One number bounds all but the free coefficients.
    weights : str or array_like, optional
        The name of a column, or a value for each row.
    missing : {"drop", "raise"}
        What to do with a row that lacks a value in a column or term that is used.
    ridge, total
        As for `pynagreg.bounded_lstsq`. They leave out the free coefficients.
    **options
        The other keywords of `pynagreg.bounded_lstsq`.

    Returns
    -------
    BoundedResult
        Its `x` and `names` start with the intercept, if there is one.

    Examples
    --------
    >>> from pynagreg import formula
    >>> data = {"tv": [0, 1, 0, 1], "radio": [0, 0, 1, 1], "sales": [1, 3, 0, 2]}
    >>> fit = formula.bounded_lstsq("sales ~ tv + radio", data, lower={"tv": 0, "radio": 0})
    >>> fit.names, fit.x.round(6)
    (('(Intercept)', 'tv', 'radio'), array([0.5, 2. , 0. ]))
    """
    model = _design.parse(formula, data, weights, several_responses=True)
    model, free = _with_absorbed_as_terms(model)
    rows = _design.read_model(
        model, data, sys._getframe(1), missing, weights, intercept_column=True, matrix_y=True
    )
    free_terms = {_terms.label(_terms.CONSTANT), *free}
    return _bounded.solve(rows, free_terms, lower, upper, ridge, total, **options)


def _with_absorbed_as_terms(model: _terms.Model) -> tuple[_terms.Model, list[str]]:
    """Return the model with dummies for its absorbed factors, and the names of those terms."""
    added = [_terms.as_labels(columns) for columns in model.absorbed]
    terms = tuple(dict.fromkeys([*added, *model.predictors]))
    model = model._replace(predictors=terms, absorbed=(), n_forced=len(added))
    return model, [_terms.label(term) for term in added]


def _named_terms(keys: Any, terms: list[str]) -> list[Any]:
    """Return one key or several as a list, with terms spelt as the fit spells them."""
    is_one = isinstance(keys, str) or not isinstance(keys, Iterable)
    return [] if keys is None else [_terms.respelt(k, terms) for k in ([keys] if is_one else keys)]


def _refuse(options: dict[str, Any], **advice: str) -> None:
    for name in advice.keys() & options.keys():
        raise TypeError(f"{name} is not an argument of a formula's fit: {advice[name]}")
