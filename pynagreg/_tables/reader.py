"""The one route from a script's arguments to the rows of a fit."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from pynagreg._conversion import (
    Floats,
    Names,
    Place,
    ShapeError,
    is_sparse,
    refuse_lazy_frame,
    to_floats,
)
from pynagreg._inputs import as_matrix, as_vector, require_same_index
from pynagreg._tables.absorbed import as_names, label_columns, read_factors
from pynagreg._tables.data import Data
from pynagreg._tables.encoding import Encoding
from pynagreg._tables.factors import Factor
from pynagreg._tables.frames import column_names, columns_of, count_rows, is_table, library_of
from pynagreg._tables.matching import pick_columns
from pynagreg._tables.misreadings import separator_cure
from pynagreg._tables.missing import (
    complete_rows,
    count_gaps,
    drops_missing,
    is_last_counted,
    require_finite,
    require_weights,
    without_weightless_levels,
)
from pynagreg._tables.predictors import Columns, frame_encoding, read_predictors
from pynagreg._tables.screening import ends_in_total, warn_of_mistyped_levels, warn_of_total_row

__all__ = ["Data", "frame_encoding", "read"]

_ndarray = np.ndarray


def read(
    x: Any,
    y: Any,
    weights: Any = None,
    *,
    missing: str = "raise",
    absorb: Any = None,
    cluster: Any = None,
    intercept: bool = True,
    sparse: bool = False,
    factors: bool = True,
    arguments: Sequence[str] = ("x", "y"),
    matrix_y: bool = False,
    encoding: Encoding | None = None,
    where: str = "",
    gaps: Counter[str] | None = None,
) -> Data:
    """Convert the data of a fit, drop the rows with missing values if asked, and expand factors.

    Parameters
    ----------
    x, y, weights, missing, absorb, cluster
        The caller's arguments. If `x` is a `Data` already, the others are in it.
    intercept : bool
        Whether the fit adds one. If nothing else is constant, the first factor keeps every level.
    sparse : bool
        Whether the fit takes a sparse matrix.
    factors : bool
        Whether categorical and text columns become dummies. If not, they are refused.
    arguments : pair of str
        What messages call `x` and `y`.
    matrix_y : bool
        Whether `y` may have several columns. One that is wholly missing drops no row.
    encoding, where, gaps
        For a chunk of a larger table: `frame_encoding` of the whole, the words for the chunk, and
        a count to which its missing values are added.
    """
    is_plain = type(x) is _ndarray is type(y) and y.ndim == 1 and x.dtype.names is None
    if is_plain and missing == "raise" and absorb is None is cluster:  # Small fits feel each step.
        matrix = as_matrix(x, arguments[0], where)[0]
        if len(y) == len(matrix):
            if weights is not None:
                weights = as_vector(weights, "weights", len(y), where)
            y = as_vector(y, arguments[1], None, where)
            if factors and not where and ends_in_total(y) and is_last_counted(None, weights):
                warn_of_total_row([y])
            return Data(matrix, y, weights)
    if type(x) is Data:
        return x._replace(x=x.x.toarray()) if is_sparse(x.x) and not sparse else x

    x_argument, y_argument = arguments[:2]
    drops = drops_missing(missing)
    has_labels = absorb is not None or cluster is not None
    require_same_index(
        **{x_argument: x, y_argument: y}, weights=weights, absorb=absorb, cluster=cluster
    )
    library = library_of(x)
    x_place, y_place, weights_place, absorb_place, cluster_place = (
        Place(name, where, None, drops, library)
        for name in (x_argument, y_argument, "weights", "absorb", "cluster")
    )
    x, absorbing, clustering = _set_labels_aside(x, absorb, cluster, x_argument)
    predictors = read_predictors(x, x_place, sparse, factors, encoding)
    rows = predictors.rows
    y, y_names = _read_response(y, y_place, rows, matrix_y, x_argument)
    parts = predictors.parts()
    if y_names and not parts and (advice := separator_cure(y_names[0], None, library)):
        raise ValueError(f"{x_argument} has no columns, and y is named {y_names[0]!r}. {advice}")
    if weights is not None:
        weights = as_vector(weights, "weights", rows, where, drops)
    absorbed = read_factors(absorbing, absorb_place, rows)
    clusters = read_factors(clustering, cluster_place, rows)

    kept, n_weightless = None, 0
    columns = [column for _, column in parts]
    if drops:
        # Within a chunk, a column that is wholly missing may have values elsewhere.
        response = y[:, ~np.isnan(y).all(axis=0)] if y.ndim == 2 and not where else y
        parts = [*parts, (y_argument, response)]
        parts += [] if weights is None else [("weights", weights)]
        parts += [(repr(factor.name), factor) for factor in absorbed + clusters]
        kept = complete_rows(parts, is_chunk=bool(where))
        if gaps is not None and kept is not None:
            gaps.update(count_gaps(parts))
    if not where:
        labels = [column for column in columns if isinstance(column, Factor)] + absorbed
        kept, n_weightless = without_weightless_levels(labels, weights, kept)
        # Among equations without names, one that is the sum of the others is likely to be meant.
        if (factors or y_names) and is_last_counted(kept, weights):
            numbers = [c for c in columns if isinstance(c, np.ndarray) and c.ndim == 1]
            warn_of_total_row([y] if y.ndim == 1 else list(y.T), numbers)
    if kept is not None:  # The core would count the rows that are left.
        predictors.require_finite(kept)
        require_finite(y, y_place, y_names if y.ndim == 2 else None, kept)
        y = y[kept]
        if weights is not None:
            require_weights(weights, weights_place, kept)
            weights = weights[kept]

    has_constant = intercept or (factors and predictors.has_constant(kept))
    matrix, names, encoding = predictors.design(kept, has_constant or bool(absorbed))
    groups = encoding.groups if encoding else None
    data = Data(
        matrix, y, weights, names, y_names, kept, encoding, groups, n_weightless=n_weightless
    )
    return with_labels(data, absorbed, clusters, has_constant) if has_labels else data


def with_labels(
    data: Data, absorbed: Sequence[Factor], clusters: Sequence[Factor], has_constant: bool
) -> Data:
    """Add absorbed factors and clusters, which still have all of the caller's rows."""
    if len(clusters) > 2:
        raise ShapeError(
            f"cluster must have one or two labels for each row, but has {len(clusters)} columns. "
            "Keep the two coarsest that do not lie within each other"
        )
    absorbed, clusters = ([f.take(data.kept) for f in group] for group in (absorbed, clusters))
    for factor in {factor.name: factor for factor in [*absorbed, *clusters]}.values():
        warn_of_mistyped_levels(factor)
    codes = np.array([factor.codes for factor in clusters]) if clusters else None
    return data._replace(absorbed=tuple(absorbed), cluster=codes, has_constant=has_constant)


def _read_response(
    y: Any, place: Place, rows: int, matrix_y: bool, x_argument: str
) -> tuple[Floats, Names]:
    argument, where, _, keeps_missing, _ = place
    if not matrix_y:
        return as_vector(y, argument, rows, where, keeps_missing), column_names(y)
    values, names = to_floats(y, argument, where, keeps_missing)
    values = np.atleast_1d(values)
    if len(values) != rows:
        raise ShapeError(f"{argument} has {len(values)} rows, but {x_argument} has {rows}")
    return values, names


def _set_labels_aside(
    x: Any, absorb: Any, cluster: Any, x_argument: str
) -> tuple[Any, list[tuple[str, Any]], list[tuple[str, Any]]]:
    """Return the predictors, and the columns of labels. Those named in `x` are not predictors."""
    if absorb is None and cluster is None:
        return x, [], []
    refuse_lazy_frame(x, x_argument)
    names = column_names(x) if is_table(x) else None
    rows = count_rows(x)
    found: list[list[tuple[str, Any]]] = []
    taken: list[str] = []
    for argument, labels in ("absorb", absorb), ("cluster", cluster):
        wanted = [] if labels is None else as_names(labels, names, rows)
        if wanted is None:
            found.append(label_columns(labels, argument, rows))
            continue
        if unknown := [name for name in wanted if name not in (names or ())]:
            raise ValueError(
                f"{argument} must be a label for each of the {rows:,} rows, or name columns "
                f"of {x_argument}, which has no column {unknown[0]!r}"
            )
        found.append(list(pick_columns(x, x_argument, wanted, ()).items()) if wanted else [])
        taken += wanted
    if taken:
        x = Columns([pair for pair in columns_of(x, x_argument) if pair[0] not in taken], rows)
    return x, found[0], found[1]
