"""What a factor of a formula comes to: columns of numbers, or labels."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from pynagreg._conversion import Floats, Place, ShapeError, array_to_floats, is_sparse
from pynagreg._tables.factors import MISSING, Factor, read_column, read_labels
from pynagreg._tables.frames import is_a
from pynagreg.formula._transforms import Marked

_ROUNDING = 1e-9


class Numbers(NamedTuple):
    """Columns of numbers, with their names."""

    matrix: Floats
    names: tuple[str, ...]
    spare: int | None = None
    """If the columns span the constant, the one to leave out where that is there already."""

    @property
    def spans_constant(self) -> bool:
        """Whether some sum of the columns is 1 in every row."""
        return self.spare is not None

    def take(self, rows: Any) -> "Numbers":
        """Return some of the rows."""
        return self._replace(matrix=self.matrix[rows])


class Labels(NamedTuple):
    """Labels, and how the formula asks for them to be coded: see `Marked`."""

    factor: Factor
    levels: Sequence[Any] | None = None
    spans_constant: bool = True
    encoder: Callable[..., Any] | None = None

    def take(self, rows: Any) -> "Labels":
        """Return some of the rows, with the same levels."""
        return self._replace(factor=self.factor.at(rows))

    def with_levels(self, levels: Sequence[Any], kept: Any, place: Place) -> "Labels":
        """Return the labels coded by `levels`. Any other is refused, if it is in a `kept` row."""
        factor = self.factor
        if kept is not None:
            factor = factor._replace(codes=np.where(kept, factor.codes, np.int32(MISSING)))
        return self._replace(factor=factor.with_levels(levels, place._replace(column=factor.name)))


Value = Numbers | Labels


def as_value(result: Any, place: Place, rows: int, is_labels: bool = False) -> Value:
    """Read the `result` of the expression that `place` names. `is_labels` rules out numbers."""
    name = place.column or ""
    about = getattr(result, "__formulaic_metadata__", None)
    result = result if about is None else result.__wrapped__
    if about is not None and about.kind.value == "categorical":
        result = Marked(result, None, about.spans_intercept, about.encoder)
    if isinstance(result, Marked) or is_labels:
        marked = result if isinstance(result, Marked) else Marked(result)
        factor = _as_factor(_with_rows(marked.labels, place, rows), place)
        return Labels(factor, marked.levels, marked.spans_constant, marked.encoder)

    result = result.toarray() if is_sparse(result) else result
    if isinstance(result, dict) or is_a(result, "pandas", "DataFrame"):
        parts = dict(result.items())
    elif np.ndim(result) == 2:
        fields = getattr(about, "column_names", None) or range(np.shape(result)[1])
        parts = dict(zip(fields, np.transpose(result), strict=True))
    else:
        result = _with_rows(result, place, rows)
        read = _as_factor if _is_categorical(result) else read_column
        return from_column(read(result, place), name)
    columns = [array_to_floats(_with_rows(part, place, rows), place) for part in parts.values()]
    form = "{name}[{field}]" if about is None else about.format
    names = tuple(form.format(name=name, field=field) for field in parts)
    spare = list(parts).index(about.drop_field) if about and about.spans_intercept else None
    return Numbers(np.reshape(columns, (len(names), rows)).T, names, spare)


def from_column(column: Floats | Factor, name: str) -> Value:
    """Return the value of a factor that is one column."""
    if isinstance(column, Factor):
        return Labels(column._replace(name=name))
    return Numbers(column[:, None], (name,))


def entries(value: Value) -> Floats | Factor:
    """Return a value as the reader of tables holds it."""
    if isinstance(value, Labels):
        return value.factor
    return value.matrix[:, 0] if value.matrix.shape[1] == 1 else value.matrix


def agree(first: Value, second: Value) -> bool:
    """Tell whether two values are the same in every row, but for rounding."""
    if isinstance(first, Labels) and isinstance(second, Labels):
        codes, own = second.factor.recoded(first.factor.levels).codes, second.factor.codes
        return bool(
            (codes == first.factor.codes).all() and (own[codes == MISSING] == MISSING).all()
        )
    if isinstance(first, Labels) or isinstance(second, Labels) or first.names != second.names:
        return False
    a, b = first.matrix, second.matrix
    sizes = np.abs(a).max(axis=0, where=np.isfinite(a), initial=0)
    with np.errstate(all="ignore"):
        return bool(((a == b) | (np.abs(a - b) <= _ROUNDING * sizes) | (a != a) & (b != b)).all())


def _with_rows(values: Any, place: Place, rows: int) -> Any:
    """Return a vector of the right length. One number stands for all the rows."""
    values = getattr(values, "__wrapped__", values)
    if np.ndim(values) == 0:
        return np.full(rows, values)
    if len(values) != rows:
        raise ShapeError(
            f"the term {place.column!r} has {len(values):,} values, but {place.argument} has "
            f"{rows:,} rows. If it uses a vector of your own, put that in the table as a column"
        )
    return values


def _is_categorical(values: Any) -> bool:
    return is_a(getattr(values, "dtype", None), "pandas", "CategoricalDtype")


def _as_factor(values: Any, place: Place) -> Factor:
    if _is_categorical(values):
        codes = np.asarray(getattr(values, "cat", values).codes, np.int32)
        return Factor(place.column or "", codes, tuple(values.dtype.categories.tolist()))
    factor = read_labels(values, place)
    is_real = getattr(getattr(values, "dtype", None), "kind", None) == "f"
    return factor._replace(levels=tuple(map(float, factor.levels))) if is_real else factor
