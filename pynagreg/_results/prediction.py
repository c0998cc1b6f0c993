"""Apply coefficients to new rows."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from pynagreg._conversion import Place, is_sparse
from pynagreg._inputs import Floats, Names, ShapeError, as_matrix, is_lazy, require_same_index
from pynagreg._tables.absorbed import Lookup, sum_of_effects
from pynagreg._tables.encoding import Encoding
from pynagreg._tables.frames import column_names, count_rows, is_table, library_of
from pynagreg._tables.matching import as_table, pick_columns
from pynagreg._tables.missing import require_finite
from pynagreg._tables.sparse import as_csr


def predict(
    x: Any,
    argument: str,
    coef: Floats,
    intercept: bool,
    names: Names,
    used: Sequence[int] | None = None,
    *,
    encoding: Encoding | None = None,
    effects: Lookup | None = None,
    absorb: Any = None,
) -> Any:
    """Return the fitted values of the rows of `x`. Only the columns in `used` are read.

    The labels for `effects` are in `absorb`, or else in `x`.
    """
    if absorb is not None and not effects:
        raise ValueError("absorb is given, but the fit has no absorbed factor")
    fit = argument, coef, intercept, names, used
    model = partial(_fitted_values, *fit, encoding=encoding, effects=effects, absorb=absorb)
    if not is_lazy(x):
        return model(x)
    if absorb is not None:
        raise ValueError("absorb is not offered for Dask input: put the labels in the frame")
    from pynagreg._dask.chunks import map_blocks

    return map_blocks(model, x, argument, coef.shape[1:])


def new_rows(
    x: Any,
    argument: str,
    names: Names,
    width: int,
    used: Sequence[int] | None = None,
    encoding: Encoding | None = None,
    where: str = "",
) -> Any:
    """Return the `used` columns, in increasing order, of a design of `width` columns.

    The matrix may be sparse. If the fit dropped missing values, a row that has one has a NaN.
    """
    if type(x) is not np.ndarray:
        require_same_index(**{argument: x})
    columns = list(range(width) if used is None else used)
    keeps_missing = encoding is not None and encoding.keeps_missing
    place = Place(argument, where, None, keeps_missing, library_of(x))
    inputs = encoding.inputs if encoding else ()
    if inputs or names:
        x = as_table(x, inputs or names or ())
    if len(inputs) == 1 and not is_table(x) and np.ndim(x) < 2:
        _require_name(column_names(x), inputs, argument)
        x = {inputs[0]: x}

    if encoding is not None and (inputs or not encoding.takes_arrays) and is_table(x):
        matrix = encoding.expand(x, columns, place)
    elif encoding is not None and not (encoding.takes_arrays or is_table(x)):
        raise TypeError(f"{argument} must be a table with the columns {list(inputs)}")
    elif names is not None and is_table(x) and _needs_matching(x, names, columns):
        picked = pick_columns(x, argument, [names[j] for j in columns], names)
        matrix = np.empty((count_rows(x), 0))
        matrix = as_matrix(picked, argument, where, place.keeps_missing)[0] if picked else matrix
    else:
        matrix = _rows_by_position(x, place, names, width)
        matrix = matrix[:, columns] if len(columns) < width else matrix
    labels: Any = [names[j] for j in columns] if names else columns
    require_finite(matrix, place, labels)
    return matrix


# The graphs of lazy predictions name this function, and pass these arguments by position.
def _fitted_values(
    argument: str,
    coef: Floats,
    intercept: bool,
    names: Names,
    used: Sequence[int] | None,
    x: Any,
    where: str = "",
    *,
    encoding: Encoding | None = None,
    effects: Lookup | None = None,
    absorb: Any = None,
) -> Floats:
    slopes = coef[int(intercept) :]
    if effects:
        require_same_index(**{argument: x}, absorb=absorb)
        x = as_table(x, [*(names or ()), *effects])
    matrix = new_rows(x, argument, names, len(slopes), used, encoding, where)
    fitted = matrix @ (slopes if used is None else slopes[list(used)])
    if intercept:
        fitted += coef[0]
    if effects:
        place = Place(argument, where, None, encoding is not None and encoding.keeps_missing)
        fitted += sum_of_effects(effects, x, absorb, place, len(fitted))
    return fitted


def _needs_matching(table: Any, names: tuple[str, ...], columns: list[int]) -> bool:
    """Tell whether to pick columns by name. Repeated names can be matched only by their order."""
    if column_names(table) != names:
        return True
    return len(columns) < len(names) == len(set(names))


def _rows_by_position(x: Any, place: Place, names: Names, width: int) -> Any:
    argument, where, _, keeps_missing, _ = place
    if is_sparse(x):
        matrix, found = as_csr(x, argument), None
    else:
        matrix, found = as_matrix([x] if np.isscalar(x) else x, argument, where, keeps_missing)
    if matrix.shape[0] == width > 1 and not (where or is_table(x)) and np.ndim(x) == 1:
        return as_csr(matrix.T, argument) if is_sparse(x) else matrix.T  # One observation.
    if matrix.shape[1] != width:
        raise ShapeError(f"{argument} has {matrix.shape[1]} columns, but the fit has {width}")
    _require_name(found, names, argument)
    return matrix


def _require_name(found: Names, names: Names, argument: str) -> None:
    if names and found and found != names:
        raise ValueError(f"{argument} is named {found[0]!r}, but the fit uses {names[0]!r}")
