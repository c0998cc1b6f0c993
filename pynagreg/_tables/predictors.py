"""The argument ``x`` between reading and fitting: a matrix of numbers, or a table with factors."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pynagreg._conversion import Floats, Named, Names, Place, is_plain_frame, is_sparse
from pynagreg._inputs import as_matrix
from pynagreg._results.base import warn
from pynagreg._tables.encoding import (
    Encoding,
    Variable,
    build_design,
    is_mostly_dummies,
    require_same_length,
)
from pynagreg._tables.factors import Factor, read_column
from pynagreg._tables.frames import column_names, columns_of, count_rows, is_table, unpack
from pynagreg._tables.missing import Mask, drops_missing, require_finite
from pynagreg._tables.screening import refuse_identifier, refuse_misread, warn_of_mistyped_levels
from pynagreg._tables.sparse import as_csr

_UNKNOWN_CATEGORIES = "__UNKNOWN_CATEGORIES__"
"""The one category in the metadata of a Dask column whose categories are not known."""


class Columns(NamedTuple):
    """Some columns of a table, by name, and its number of rows."""

    pairs: list[tuple[str, Any]]
    rows: int


class _Matrix:
    """Predictors that are one dense or sparse matrix."""

    def __init__(self, matrix: Any, names: Names, place: Place) -> None:
        self._matrix, self._names, self._place = matrix, names, place
        self.rows = matrix.shape[0]

    def parts(self) -> list[tuple[str, Any]]:
        """Return the data, with words for it."""
        if self._names and not is_sparse(self._matrix):
            return [(f"column {n!r}", c) for n, c in zip(self._names, self._matrix.T, strict=True)]
        return [(self._place.argument, self._matrix)] if self._matrix.shape[1] else []

    def require_finite(self, kept: Mask) -> None:
        require_finite(self._matrix, self._place, self._names, kept)

    def has_constant(self, kept: Mask | None) -> bool:
        if is_sparse(self._matrix) or not self.rows:
            return False
        return any(_is_constant(_take(column, kept)) for column in self._matrix.T)

    def design(self, kept: Mask | None, has_constant: bool) -> tuple[Any, Names, Encoding | None]:
        matrix = self._matrix if kept is None else self._matrix[kept]
        matrix = as_csr(matrix, self._place.argument) if is_sparse(matrix) else matrix
        return matrix, self._names, Encoding((), True) if self._place.keeps_missing else None


class _Table:
    """Predictors in separate columns, some of which may be factors."""

    def __init__(self, x: Columns, place: Place, sparse: bool, encoding: Encoding | None) -> None:
        self._place, self._sparse, self._encoding = place, sparse, encoding
        self._names = tuple(name for name, _ in x.pairs)
        if encoding is None:
            self._columns = [read_column(v, place._replace(column=name)) for name, v in x.pairs]
        elif self._names == encoding.inputs:
            pairs = zip(encoding.variables, x.pairs, strict=True)
            self._columns = [variable.read(values, place) for variable, (_, values) in pairs]
        else:
            raise ValueError(
                f"{place.argument} has the columns {self._names} in the rows{place.where}, "
                f"not {encoding.inputs}"
            )
        variables = [Variable(name) for name in self._names]
        self.rows = require_same_length(self._columns, variables, place) if variables else x.rows
        for column in self._columns if encoding is None else ():
            if isinstance(column, Factor):
                refuse_misread(column, place._replace(column=column.name))
                refuse_identifier(column, place)

    def parts(self) -> list[tuple[str, Any]]:
        """Return each column, with words for it."""
        return [(f"column {n!r}", c) for n, c in zip(self._names, self._columns, strict=True)]

    def require_finite(self, kept: Mask | None) -> None:
        for name, column in zip(self._names, self._columns, strict=True):
            if not isinstance(column, Factor):
                require_finite(column, self._place, (name,), kept)

    def has_constant(self, kept: Mask | None) -> bool:
        numbers = (_take(c, kept) for c in self._columns if not isinstance(c, Factor))
        return any(map(_is_constant, numbers))

    def design(self, kept: Mask | None, has_constant: bool) -> tuple[Any, Names, Encoding | None]:
        encoding = self._encoding
        columns = [_take(column, kept) for column in self._columns]
        if encoding is None:
            columns = [c.take(None) if isinstance(c, Factor) else c for c in columns]
            levels = [c.levels if isinstance(c, Factor) else None for c in columns]
            encoding = _encoding(self._names, levels, has_constant, self._place.keeps_missing)
            for column in columns:
                if isinstance(column, Factor):
                    warn_of_mistyped_levels(column)
        sparse = self._sparse and is_mostly_dummies(encoding.variables)
        if sparse and kept is None:  # The core would not know the name of the column.
            self.require_finite(None)
        rows = self.rows if kept is None else int(kept.sum())
        matrix = build_design(encoding.variables, columns, rows, sparse)
        is_plain = not (encoding.inputs or encoding.keeps_missing)
        return matrix, encoding.names, None if is_plain else encoding


def read_predictors(
    x: Any, place: Place, sparse: bool, factors: bool, encoding: Encoding | None
) -> _Matrix | _Table:
    """Read `x`, with all its rows. The arguments are those of `reader.read`."""
    matrix, names = x if isinstance(x, Named) else (x, None)
    if is_sparse(matrix) and sparse:
        matrix = as_csr(matrix, place.argument)
        require_finite(matrix, place, names)
        return _Matrix(matrix, names, place)
    encoding = encoding if encoding is not None and encoding.inputs else None
    if isinstance(x, Columns):
        return _Table(x, place, sparse, encoding)
    if is_plain_frame(x):
        x = Named(x.to_numpy(np.float64), column_names(x))
    if factors and not isinstance(x, Named) and (pairs := _columns_with_factors(x, place)):
        return _Table(Columns(pairs, count_rows(x)), place, sparse, encoding)
    return _Matrix(*as_matrix(x, place.argument, place.where, place.keeps_missing), place)


def frame_encoding(meta: Any, missing: str = "raise", intercept: bool = True) -> Encoding:
    """Return the encoding of a Dask frame or series, from its pandas metadata."""
    pairs = columns_of(meta) if is_table(meta) else [((column_names(meta) or ("x0",))[0], meta)]
    levels = []
    for name, values in pairs:
        column = unpack(values)
        categories = None if column is None else column.categories
        is_text = categories is None and values.dtype.type is str
        if is_text or categories == [] or _UNKNOWN_CATEGORIES in (categories or ()):
            raise TypeError(
                f"Dask input needs the levels of column {name!r} in advance: "
                f"call categorize(columns=[{name!r}]) on the frame, or convert it to numbers"
            )
        levels.append(None if categories is None else tuple(categories))
        if categories is not None:
            warn_of_mistyped_levels(Factor(name, np.empty(0, np.int32), tuple(categories)))
    return _encoding([name for name, _ in pairs], levels, intercept, drops_missing(missing))


def _columns_with_factors(x: Any, place: Place) -> list[tuple[str, Any]]:
    """Return the columns of a table, or a series that is a factor as one column."""
    if is_table(x):
        return columns_of(x, place.argument)
    column = unpack(x)
    if column is None:
        is_text = hasattr(x, "iloc") and x.dtype == object and any(type(e) is str for e in x)
    else:
        is_text = column.categories is not None or isinstance(next(column.present.flat, 0), str)
    return [((column_names(x) or ("x0",))[0], x)] if is_text else []


def _encoding(
    names: Sequence[str], levels: Sequence[Any], has_constant: bool, keeps_missing: bool
) -> Encoding:
    variables = []
    for name, own in zip(names, levels, strict=True):
        variables.append(Variable(name, own, int(has_constant)))
        if own is not None and len(own) == 1 and has_constant:
            warn(f"Column {name!r} has only the level {own[0]!r}, so it is left out.")
        has_constant = has_constant or own is not None
    return Encoding(tuple(variables), keeps_missing)


def _is_constant(column: Floats) -> bool:
    return len(column) > 0 and column[0] == column[-1] != 0 and bool((column == column[0]).all())


def _take(column: Floats | Factor, kept: Mask | None) -> Any:
    if kept is None:
        return column
    return column.at(kept) if isinstance(column, Factor) else column[kept]
