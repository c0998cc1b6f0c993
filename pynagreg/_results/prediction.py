"""Apply coefficients to new rows."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from pynagreg._conversion import column_labels, column_names, is_table
from pynagreg._inputs import Floats, Names, ShapeError, as_matrix, is_lazy, require_same_index


def predict(
    x: Any,
    argument: str,
    coef: Floats,
    intercept: bool,
    names: Names,
    used: Sequence[int] | None = None,
) -> Any:
    """Return the fitted values of the rows of `x`. Only the columns in `used` are read."""
    model = partial(_fitted_values, argument, coef, intercept, names, used)
    if not is_lazy(x):
        return model(x)
    from pynagreg._dask.chunks import map_blocks

    return map_blocks(model, x, argument, coef.shape[1:])


def _fitted_values(
    argument: str,
    coef: Floats,
    intercept: bool,
    names: Names,
    used: Sequence[int] | None,
    x: Any,
    where: str = "",
) -> Floats:
    require_same_index(**{argument: x})
    slopes = coef[int(intercept) :]
    columns = list(range(len(slopes)) if used is None else used)
    if names is not None and _is_labelled_row(x, names):
        x = dict(x.items())
    if names is not None and is_table(x) and _needs_matching(x, names, columns):
        labels = _labels_by_name(x, argument, [names[j] for j in columns], names)
        if not labels:
            rows = np.size(next(iter(x.values()), ())) if isinstance(x, dict) else len(x)
            matrix = np.empty((rows, 0))
        else:
            matrix, _ = as_matrix({label: x[label] for label in labels}, argument, where)
    else:
        matrix = _rows_by_position(x, argument, names, len(slopes), where)
        if len(columns) < len(slopes):
            matrix = matrix[:, columns]

    finite = np.isfinite(matrix)
    if not finite.all():
        row, j = map(int, np.argwhere(~finite)[0])
        column = names[columns[j]] if names else int(columns[j])
        value = "NaN" if np.isnan(matrix[row, j]) else matrix[row, j]
        raise ValueError(
            f"{argument} has {value} at column {column!r}, row {row}{where}; "
            f"the constraint is: {argument} is finite"
        )
    fitted = matrix @ slopes[columns]
    if intercept:
        fitted += coef[0]
    return fitted


def _needs_matching(table: Any, names: tuple[str, ...], columns: list[int]) -> bool:
    """Tell whether to pick columns by name. Repeated names can be matched only by their order."""
    if column_names(table) != names:
        return True
    return len(columns) < len(names) == len(set(names))


def _is_labelled_row(x: Any, names: tuple[str, ...]) -> bool:
    """Tell whether `x` is a row taken from a pandas frame, which has the names in its index."""
    is_series = hasattr(x, "iloc") and x.ndim == 1
    return is_series and len(names) > 1 and any(label in names for label in x.index)


def _labels_by_name(
    table: Any, argument: str, wanted: list[str], names: tuple[str, ...]
) -> list[Any]:
    labels: dict[str, list[Any]] = {}
    for label in column_labels(table):
        labels.setdefault(str(label), []).append(label)
    missing = [name for name in wanted if name not in labels]
    if missing:
        raise ValueError(f"{argument} lacks columns that the fit uses: {missing}")
    for name in wanted:
        if len(labels[name]) > 1 or names.count(name) > 1:
            raise ValueError(f"{argument} cannot be matched by name: column {name!r} is repeated")
    return [labels[name][0] for name in wanted]


def _rows_by_position(x: Any, argument: str, names: Names, width: int, where: str) -> Floats:
    matrix, found = as_matrix([x] if np.isscalar(x) else x, argument, where)
    if len(matrix) == width > 1 and not (where or is_table(x)) and np.ndim(x) == 1:
        return matrix.T  # One observation.
    if matrix.shape[1] != width:
        raise ShapeError(f"{argument} has {matrix.shape[1]} columns, but the fit has {width}")
    if names and found and found != names:
        raise ValueError(f"{argument} is named {found[0]!r}, but the fit uses {names[0]!r}")
    return matrix
