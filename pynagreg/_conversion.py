"""Convert lists, arrays and data frames to float64, and locate the entry that is not a number."""

import numbers
import sys
from collections.abc import Sequence
from typing import Any, NamedTuple, NoReturn

import numpy as np
from numpy.typing import NDArray

from pynagreg._tables.frames import (
    Column,
    column_names,
    columns_of,
    is_a,
    is_table,
    library_of,
    unpack,
)
from pynagreg._tables.misreadings import cure, is_float, is_worded

Floats = NDArray[np.float64]
Names = tuple[str, ...] | None

MAX_EXTENT = 2**31 - 1
"""The most rows or columns that BLAS can count."""

REAL_KINDS = "biuf"


class ShapeError(ValueError):
    """An array has the wrong number of dimensions or elements."""


class Named(NamedTuple):
    """A matrix that is already converted, on its way to a script with the names of its columns."""

    matrix: Any
    names: Names


class Place(NamedTuple):
    """An argument, or one column of it, as error messages name it."""

    argument: str
    where: str = ""
    column: str | None = None
    keeps_missing: bool = False
    """Whether a missing value becomes NaN. If not, it is refused."""
    library: str = "pandas"
    """The one whose calls any advice should name."""

    def describe(self, what: str, index: Sequence[Any]) -> str:
        """Say that `what` stands at a row, or at a row and column."""
        if not index:
            return f"{self.argument} is {what}"
        column = int(index[1]) if len(index) > 1 else self.column
        prefix = "" if column is None else f"column {column!r}, "
        return f"{self.argument} has {what} at {prefix}row {index[0]}{self.where}"

    def check_missing(self, missing: NDArray[np.bool_], what: str = "a missing value") -> None:
        """Refuse the first missing entry, unless they are kept."""
        if not self.keeps_missing and missing.any():
            index = np.unravel_index(missing.argmax(), missing.shape)
            raise ValueError(f"{self.describe(what, index)}; drop or fill it first")

    def refuse(self, entry: Any, index: Sequence[Any]) -> NoReturn:
        """Refuse an entry that is not a real number."""
        if isinstance(entry, np.generic) and entry.dtype.kind in "USc":
            entry = entry.item()
        advice = ""
        if isinstance(entry, str | bytes):
            what = f"the text {entry[:40]!r}"
            if isinstance(entry, str) and index and not is_worded(entry, self.column):
                advice = f". {cure(entry, self.column, self.library)}"
        elif isinstance(entry, complex):
            what = f"the complex number {entry}"
        else:
            what = "None" if entry is None else f"a value of type {type(entry).__name__}"
        raise TypeError(f"{self.describe(what, index)}; real numbers are needed{advice}")


def to_floats(
    values: Any, argument: str, where: str = "", keep_missing: bool = False
) -> tuple[Floats, Names]:
    """Return a contiguous float64 array of at most two dimensions, and its column names.

    With `keep_missing`, nulls and masked entries become NaN.
    """
    if isinstance(values, Named):
        return to_floats(values.matrix, argument, where)[0], values.names
    names = column_names(values)
    place = Place(argument, where, None, keep_missing, library_of(values))
    if is_plain_frame(values):  # Not copied if pandas holds it as one block.
        return array_to_floats(values.to_numpy(np.float64), place), names
    if is_table(values):
        columns = columns_of(values, argument)
        return stack_columns(columns, place) if columns else np.empty((len(values), 0)), names
    return array_to_floats(values, place._replace(column=names[0] if names else None)), names


def is_plain_frame(values: Any) -> bool:
    """Tell whether `values` is a pandas frame of NumPy's numbers."""
    return is_a(values, "pandas", "DataFrame") and all(
        isinstance(kind, np.dtype) and kind.kind in "iuf" for kind in values.dtypes
    )


def is_real(value: Any) -> bool:
    """Tell whether `value` is a single real number."""
    if isinstance(value, np.generic):
        return value.dtype.kind in REAL_KINDS
    return isinstance(value, numbers.Real) or is_a(value, "decimal", "Decimal")


def is_null(entry: Any) -> bool:
    """Tell whether an entry is one of the libraries' marks for a missing value, other than NaN."""
    return entry is None or type(entry).__name__ in ("NAType", "NaTType", "MaskedConstant")


def stack_columns(columns: Sequence[tuple[str, Any]], place: Place) -> Floats:
    """Convert named columns, of which there is at least one, into a matrix."""
    for j, (name, values) in enumerate(columns):
        column = np.atleast_1d(array_to_floats(values, place._replace(column=name)))
        if j == 0:
            matrix = np.empty((len(column), len(columns)), order="F")
        require_rows(column.shape, len(matrix), place.argument, name)
        matrix[:, j] = column
    return matrix


def require_rows(shape: tuple[int, ...], rows: int, argument: str, column: str | None) -> None:
    """Refuse a column of a table that is not a vector as long as the others."""
    if shape != (rows,):
        raise ShapeError(f"{argument} has shape {shape} in column {column!r}, not {(rows,)}")


def array_to_floats(values: Any, place: Place) -> Floats:
    """Convert anything but a table."""
    array = to_array(values, place)
    if array.ndim > 2:
        raise ShapeError(f"{place.argument} has {array.ndim} dimensions: shape {array.shape}")
    if max(array.shape, default=0) > MAX_EXTENT:
        raise ShapeError(
            f"{place.argument} has shape {array.shape}, but 32-bit BLAS allows at most "
            f"{MAX_EXTENT} rows or columns"
        )
    if is_a(array, "numpy.ma", "MaskedArray") and np.ma.is_masked(array):
        place.check_missing(np.ma.getmaskarray(array), "a masked value")
        array = _with_nan(np.asarray(array)[~array.mask], array.mask)  # type: ignore[attr-defined]
    array = np.asarray(array)
    if array.dtype.kind not in REAL_KINDS:
        return _from_objects(array, place)
    if array.dtype == np.float64 and array.flags.forc and array.flags.aligned:
        return array
    with np.errstate(over="ignore"):  # The core reports the infinity.
        return array.astype(np.float64, order="K" if array.flags.forc else "C")


def to_array(values: Any, place: Place) -> NDArray[Any]:
    """Return `values` as a NumPy array of any dtype, without losing what is missing."""
    if isinstance(values, np.ndarray):
        return values
    if (column := unpack(values)) is not None:
        return _from_column(column, place)
    if isinstance(values, list | tuple):
        return _from_rows(values, place)
    if is_sparse(values):
        raise TypeError(f"{place.argument} is sparse; pass {place.argument}.toarray()")
    refuse_lazy_frame(values, place.argument)
    return values.to_numpy() if is_a(values, "pandas", "Series") else np.asarray(values)


def refuse_lazy_frame(values: Any, argument: str) -> None:
    """Refuse a polars query that has not been run."""
    if is_a(values, "polars", "LazyFrame"):
        raise TypeError(f"{argument} is a LazyFrame; pass {argument}.collect()")


def is_sparse(values: Any) -> bool:
    """Tell whether `values` is one of SciPy's sparse matrices."""
    return is_a(values, "scipy.sparse", "sparray", "spmatrix")


def _from_column(column: Column, place: Place) -> NDArray[Any]:
    place.check_missing(column.nulls)
    if column.categories is not None and len(column.present):
        first = f"the category {column.present[:1].tolist()[0]!r}"
        raise TypeError(
            f"{place.describe(first, [column.nulls.argmin()])}; real numbers are needed. "
            "Cast it to a numeric type, or encode it as dummies"
        )
    return _with_nan(column.present, column.nulls) if column.nulls.any() else column.present


def _with_nan(present: NDArray[Any], missing: NDArray[np.bool_]) -> NDArray[Any]:
    array = np.full(missing.shape, np.nan, float if present.dtype.kind in REAL_KINDS else object)
    array[~missing] = present if array.dtype == float else list(present)
    return array


def _from_rows(rows: Sequence[Any], place: Place) -> NDArray[Any]:
    kinds = set(map(type, rows))
    masked = getattr(sys.modules.get("numpy.ma"), "MaskedArray", ())
    try:
        if any(kind.__module__.startswith(("pandas", "polars", "pyarrow")) for kind in kinds):
            rows = [_from_row(row) for row in rows]
        if any(issubclass(kind, masked) for kind in kinds):
            return np.ma.stack(rows)
        array = np.asarray(rows)
    except ValueError:
        lengths = [len(row) if hasattr(row, "__len__") else None for row in rows]
        odd = next((i for i, length in enumerate(lengths) if length != lengths[0]), None)
        detail = "" if odd is None else f": row {odd}{place.where} differs in length from row 0"
        raise ShapeError(f"{place.argument} is not rectangular{detail}") from None
    # NumPy turns every entry into the type of the one that is text or complex.
    return np.array(rows, dtype=object) if array.dtype.kind in "USc" else array


def _from_row(row: Any) -> Any:
    column = unpack(row)
    return row if column is None else _with_nan(column.present, column.nulls)


def _from_objects(array: NDArray[Any], place: Place) -> Floats:
    if array.dtype.kind == "c" and array.size:
        index = np.unravel_index((array.imag != 0).argmax(), array.shape)
        place.refuse(array[index], index)
    floats = np.empty(array.shape)
    for position, entry in np.ndenumerate(array):
        if is_null(entry) and (position or entry is not None):
            if not place.keeps_missing:
                raise ValueError(
                    f"{place.describe('a missing value', position)}; drop or fill it first"
                )
            entry = np.nan
        elif not is_real(entry):
            # Among numbers held as text, show the entry that kept a reader from converting them.
            odd = (at for at, e in np.ndenumerate(array) if isinstance(e, str) and not is_float(e))
            position = next(odd, position) if isinstance(entry, str) else position
            place.refuse(array[position], position)
        try:
            floats[position] = entry
        except OverflowError:
            what = "a number too large for double precision"
            raise ValueError(place.describe(what, position)) from None
    return floats
