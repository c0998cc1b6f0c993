"""From a formula and a table to the data of a fit."""

import builtins
import difflib
from collections.abc import Sequence
from types import FrameType
from typing import Any

import numpy as np

from pynagreg._conversion import Floats, Place, ShapeError, refuse_lazy_frame
from pynagreg._inputs import as_vector, is_lazy, require_same_index, row_index
from pynagreg._results.base import warn
from pynagreg._tables.absorbed import as_names, label_columns, read_factors
from pynagreg._tables.data import Data
from pynagreg._tables.factors import ColumnError, Factor, crossed, listed
from pynagreg._tables.frames import column_names, count_rows, is_table, library_of
from pynagreg._tables.matching import pick_columns
from pynagreg._tables.misreadings import separator_cure
from pynagreg._tables.missing import (
    Mask,
    Parts,
    complete_rows,
    drops_missing,
    missing_rows,
    require_finite,
    require_weights,
    without_weightless_levels,
)
from pynagreg._tables.reader import with_labels
from pynagreg.formula import _terms
from pynagreg.formula._checks import find_entangled, warn_of_doubtful_columns, warn_of_lags
from pynagreg.formula._coding import Design, plan_blocks
from pynagreg.formula._context import Borrowed, borrow
from pynagreg.formula._encoding import FormulaEncoding
from pynagreg.formula._evaluation import Rows
from pynagreg.formula._expressions import ALONE, FUNCTION, LABELS
from pynagreg.formula._sources import read_source
from pynagreg.formula._terms import CONSTANT, PYTHON, Atom, Model, Term, label, uses
from pynagreg.formula._transforms import transforms
from pynagreg.formula._values import Labels, Numbers, Value, entries


def parse(formula: str, table: Any, *reserved: Any, several_responses: bool = False) -> Model:
    """Parse a formula for a table. `reserved` has the arguments that may name its columns."""
    if not isinstance(formula, str):
        raise TypeError(f"formula must be a string, not {type(formula).__name__}")
    if is_lazy(table, *reserved):
        raise TypeError("formulas are not offered for Dask input: compute the data first")
    refuse_lazy_frame(table, "data")
    if not is_table(table):
        raise TypeError(f"data must be a table with named columns, not {type(table).__name__}")
    names = [name for given in reserved for way in _named_ways(given, table) or () for name in way]
    return _terms.parse(formula, column_names(table) or (), names, several_responses)


def read_model(
    model: Model,
    table: Any,
    caller: FrameType,
    missing: str,
    weights: Any = None,
    cluster: Any = None,
    *,
    intercept_column: bool = False,
    matrix_y: bool = False,
    is_search: bool = False,
) -> Data:
    """Return the data of a fit. `x` starts with the ones only if `intercept_column` is set.

    In a search, each term must be whole without those that may be left out.
    """
    place = Place("data", keeps_missing=drops_missing(missing), library=library_of(table))
    require_same_index(data=table, weights=weights, cluster=cluster)
    # Absorbed factors span the constant, so the others are coded as if there were one.
    terms = ((CONSTANT,) if model.has_intercept or model.absorbed else ()) + model.predictors
    if not terms:
        raise ValueError("the formula has no term to fit")
    rows = _read_rows(table, [model.responses, *terms], caller, place)
    picked = (_pick(table, names) for names in model.absorbed)
    absorbed = [crossed(read_factors(columns, place, rows.count)) for columns in picked]
    weights, clusters = _read_weights(weights, table, place), _read_clusters(cluster, table, place)

    parts = [(f"column {name!r}", reading.column) for name, reading in rows.columns.items()]
    parts += [(f"column {factor.name!r}", factor) for factor in absorbed + clusters]
    parts += [] if weights is None else [("weights", weights)]
    responses, values, kept = _evaluate(rows, model, parts)
    factors = [value.factor for value in values.values() if isinstance(value, Labels)]
    kept, n_weightless = without_weightless_levels(factors + absorbed, weights, kept)
    mask = np.ones(rows.count, bool) if kept is None else kept
    if weights is not None:
        require_weights(weights, place._replace(argument="weights"), mask)
    y, y_names = _response(responses, mask, matrix_y)
    warn_of_doubtful_columns(rows, model, mask, weights)
    if model.absorbed or model.n_forced or clusters:
        warn_of_lags([*responses, *values])
    entangled = find_entangled(rows, values, mask)
    values = {atom: _at_kept_rows(value, kept, place) for atom, value in values.items()}

    spanning = {atom for atom, value in values.items() if value.spans_constant}
    blocks = full_rank = plan_blocks(terms, spanning)
    if is_search:
        blocks = plan_blocks(terms, spanning, 1 + model.n_forced)
    first = int(terms[0] == CONSTANT and not intercept_column)
    design = Design(terms[first:], blocks[first:], values)
    names = tuple(name for own in design.names for name in own)
    owners = [k for k, own in enumerate(design.names, first) for _ in own]
    x = design.matrix(len(y))
    require_finite(x, Place("data"), names, row_numbers=np.flatnonzero(mask))

    used = uses(terms)
    encoding = FormulaEncoding(
        keeps_missing=place.keeps_missing,
        terms=terms,
        sources=tuple(
            own.source
            for name, own in rows.columns.items()
            if used.get(name, {FUNCTION}) != {FUNCTION}
        ),
        columns=tuple(enumerate(owners, first)),
        transform_state=rows.state,
        categories={t: v.factor.levels for (t, _), v in values.items() if isinstance(v, Labels)},
        borrowed={name: Borrowed(name, v) for name, v in rows.variables.items() if name in used},
        blocks=blocks,
        entangled=entangled,
    )
    margins = _terms.margins(model.predictors)
    data = Data(
        *(x, y, None if weights is None else weights[mask], names, y_names, kept, encoding),
        groups=tuple(label(terms[k]) for k in owners),
        margins={label(term): tuple(map(label, own)) for term, own in margins.items() if own},
        n_weightless=n_weightless,
        overlapping=frozenset(label(t) for k, t in enumerate(terms) if blocks[k] != full_rank[k]),
    )
    return with_labels(data, absorbed, clusters, model.has_intercept)


def _read_rows(table: Any, terms: Sequence[Term], caller: FrameType, place: Place) -> Rows:
    """Find each name that some terms use: a column, or else the caller's, or else a transform."""
    count, available = count_rows(table), set(column_names(table) or ())
    if count == 0:
        raise ShapeError("data has no rows")
    used = uses(terms)
    of_columns = {n: use - {FUNCTION} for n, use in used.items() if n in available}
    others = {name: use - of_columns.get(name, set()) for name, use in used.items()}
    variables = borrow((name for name, use in others.items() if use and ALONE not in use), caller)
    for name, use in others.items():
        is_defined = name in variables or name in transforms() or hasattr(builtins, name)
        if use == {FUNCTION} and not is_defined:
            raise ValueError(f"the formula calls {name!r}, which is not defined")
        if (use and not is_defined) or ALONE in use or (LABELS in use and name not in variables):
            _pick(table, [name])
    columns = {
        name: read_source(values, of_columns[name], place._replace(column=name), count)
        for name, values in _pick(table, [name for name, use in of_columns.items() if use])
    }
    return Rows(columns, count, row_index(table), variables, place)


def _evaluate(
    rows: Rows, model: Model, parts: Parts
) -> tuple[dict[Atom, Value], dict[Atom, Value], Mask | None]:
    """Return the responses, the other factors, and the rows where they and `parts` have values.

    As in R, a transform sees every row, also those that are then dropped.
    """
    gaps = np.zeros(rows.count, bool)
    for _, column in parts:
        gaps |= missing_rows(column)
    if gaps.all():
        complete_rows(parts)  # It says which columns are to blame.
    responses = {atom: rows.evaluate(atom, is_response=True) for atom in model.responses}
    values = {atom: rows.evaluate(atom) for atom in _terms.factors_of(model.predictors)}
    for (text, how), value in (responses | values).items():
        if how == PYTHON and (lost := missing_rows(entries(value)) & ~gaps).any():
            if not rows.place.keeps_missing or (lost | gaps).all():
                raise ValueError(
                    f"the term {text!r} has no value at {lost.sum():,} of the rows of data, of "
                    f"which the first is row {lost.argmax()}"
                )
            parts = [*parts, (f"the term {text!r}", np.where(lost, np.nan, 0))]
    return responses, values, complete_rows(parts) if parts else None


def _response(
    responses: dict[Atom, Value], kept: Mask, matrix_y: bool
) -> tuple[Floats, tuple[str, ...]]:
    numbers = []
    for (text, _), value in responses.items():
        if not isinstance(value, Numbers):
            raise ColumnError(f"the response {text!r} is categorical; real numbers are needed")
        numbers.append(value)
    names = tuple(name for value in numbers for name in value.names)
    if len(names) > 1 and not matrix_y:
        raise ShapeError(f"the formula must have one response, but has {listed(names)}")
    y = np.hstack([value.matrix for value in numbers])
    require_finite(y, Place("data"), names, kept)
    return y[kept] if len(names) > 1 else y[:, 0][kept], names


def _at_kept_rows(value: Value, kept: Mask | None, place: Place) -> Value:
    """Return a value at the rows of the fit, and labels with only the levels that occur there."""
    if isinstance(value, Labels) and value.levels is not None:
        value = value.with_levels(value.levels, kept, place)
    value = value if kept is None else value.take(kept)
    if isinstance(value, Numbers) or value.levels is not None:
        return value
    factor = value.factor.take(None)
    if len(factor.levels) == 1:
        warn(f"Column {factor.name!r} has only the level {factor.levels[0]!r}.")
    return value._replace(factor=factor)


def _read_weights(weights: Any, table: Any, place: Place) -> Floats | None:
    if weights is None:
        return None
    values = _pick(table, [weights])[0][1] if isinstance(weights, str) else weights
    return as_vector(values, "weights", count_rows(table), "", place.keeps_missing)


def _read_clusters(cluster: Any, table: Any, place: Place) -> list[Factor]:
    if cluster is None:
        return []
    rows, place = count_rows(table), place._replace(argument="cluster")
    if (ways := _named_ways(cluster, table)) is None:
        return read_factors(label_columns(cluster, "cluster", rows), place, rows)
    return [crossed(read_factors(_pick(table, names), place, rows)) for names in ways]


def _named_ways(argument: Any, table: Any) -> list[list[str]] | None:
    """Return the columns that each name crosses, as "a:b" does. None if it holds values instead."""
    available = column_names(table) or ()
    names = None if argument is None else as_names(argument, available, count_rows(table))
    if names is None:
        return None
    return [[n] if n in available else [part.strip() for part in n.split(":")] for n in names]


def _pick(table: Any, names: Sequence[str]) -> list[tuple[str, Any]]:
    """Return named columns, or say why one may be lacking."""
    available = column_names(table) or ()
    for name in names:
        if name in available:
            continue
        advice = f"It has {listed(available)}"
        lines = (separator_cure(c, None, library_of(table)) for c in available if name in c)
        folded = {column.casefold(): column for column in available}
        if close := difflib.get_close_matches(name.casefold(), folded, 1, 0.75):
            advice = f"Did you mean {folded[close[0]]!r}?"
        elif sum(not c or c.startswith(("Unnamed", "_duplicated")) for c in available) > 1:
            advice += ". If the file has a title above its header, skip it when reading"
        raise ValueError(f"data has no column {name!r}. {next(filter(None, lines), advice)}")
    return list(pick_columns(table, "data", names, ()).items())
