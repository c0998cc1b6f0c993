"""The functions that every formula may call. Most are formulaic's, made to bear missing values."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pynagreg._conversion import Floats
from pynagreg.formula._terms import formulaic


class Marked(NamedTuple):
    """Values that a formula declares to be labels."""

    labels: Any
    levels: Sequence[Any] | None = None
    """If they are not to be found from the data."""
    spans_constant: bool = True
    encoder: Callable[..., Any] | None = None
    """formulaic's, for contrasts other than plain dummies."""


@cache
def transforms() -> dict[str, Any]:
    """Return the functions by name."""
    package = formulaic().transforms
    known = {name: function for name, function in package.TRANSFORMS.items() if name != "Q"}
    names = "center", "scale", "standardize", "poly", "cr", "cs", "cc"
    learning = {name: known[name] for name in names} | {"bs": _basis_spline, "ns": _natural_spline}
    own: dict[str, Any] = {"C": _categorical, "factor": _categorical, "hashed": _hashed}
    own |= {"sqrt": np.sqrt, "exp10": lambda x: np.power(10.0, x)}
    guarded = {name: package.stateful_transform(_past_missing(f)) for name, f in learning.items()}
    return known | own | guarded


def _categorical(
    data: Any, contrasts: Any = None, *, levels: Any = None, spans_intercept: bool = True
) -> Marked:
    marked = None if contrasts is None else formulaic().transforms.C((), contrasts)
    encoder = None if marked is None else marked.__formulaic_metadata__.encoder
    data = data.labels if isinstance(data, Marked) else data
    return Marked(data, None if levels is None else list(levels), spans_intercept, encoder)


def _hashed(
    data: Any, levels: int, contrasts: Any = None, *, spans_intercept: bool = False, **options: Any
) -> Marked:
    buckets = np.asarray(formulaic().transforms.hashed(np.asarray(data, object), levels, **options))
    return _categorical(buckets, contrasts, levels=range(levels), spans_intercept=spans_intercept)


def _past_missing(transform: Callable[..., Any]) -> Callable[..., Any]:
    """Make a transform learn from the values that are there, and give NaN for the others."""

    def guarded(data: Any, *arguments: Any, _state: Any = None, **options: Any) -> Any:
        data = np.array(data, dtype=float)
        gaps = np.isnan(data).any(axis=tuple(range(1, data.ndim)))
        if not gaps.any():
            return transform(data, *arguments, _state=_state, **options)
        if not _state:
            transform(data[~gaps], *arguments, _state=_state, **options)
        return _with_nan(transform(data, *arguments, _state=_state, **options), gaps)

    return guarded


def _with_nan(result: Any, rows: Any) -> Any:
    for values in result.values() if isinstance(result, dict) else [result]:
        values[rows] = np.nan
    return result


def _basis_spline(x: Floats, *arguments: Any, _state: dict[str, Any], **options: Any) -> Any:
    basis = formulaic().transforms.basis_spline(x, *arguments, _state=_state, **options)
    if options.get("extrapolation") != "na":
        return basis
    # At degree 0, formulaic gives zeros there.
    return _with_nan(basis, (x < _state["lower_bound"]) | (x > _state["upper_bound"]))


def _natural_spline(
    x: Floats,
    df: int | None = None,
    knots: Iterable[float] | None = None,
    include_intercept: bool = False,
    lower_bound: float | None = None,
    upper_bound: float | None = None,
    *,
    _state: dict[str, Any],
) -> Any:
    """Return the cubic splines that are straight beyond their bounds: (F1) in docs/methods.md."""
    from scipy.interpolate import BSpline

    if not _state:
        low = x.min() if lower_bound is None else lower_bound
        high = x.max() if upper_bound is None else upper_bound
        if df is not None:
            if knots is not None or df < 1 + include_intercept:
                raise ValueError(f"give either knots, or a df of {1 + include_intercept} or more")
            shares = np.linspace(0, 1, df + 1 - include_intercept)[1:-1]
            knots = np.quantile(x[(low <= x) & (x <= high)], shares)
        inner = np.sort(np.array([] if knots is None else knots, float).ravel()).tolist()
        if not (np.diff([low, *inner, high]) > 0).all():
            raise ValueError(
                f"the knots {inner} must differ, and lie between {low:g} and {high:g}. If many "
                "values are equal, lower df or give knots"
            )
        _state["knots"] = [float(low)] * 4 + inner + [float(high)] * 4
    sequence = _state["knots"]
    ends, size = [sequence[0], sequence[-1]], len(sequence) - 4
    splines = np.eye(size)[:, 0 if include_intercept else 1 :]
    curvatures = BSpline(sequence, splines, 3)(ends, nu=2)
    straight = np.linalg.qr(curvatures.T, mode="complete")[0][:, 2:]
    natural, inside = BSpline(sequence, splines @ straight, 3), x.clip(*ends)
    basis = natural(inside) + (x - inside)[:, None] * natural(inside, nu=1)
    columns = dict(enumerate(basis.T, start=1))
    return formulaic().FactorValues(columns, spans_intercept=include_intercept, drop_field=1)
