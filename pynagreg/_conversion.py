"""Convert lists, arrays and data frames to float64, and locate the entry that is not a number."""

import numbers
import sys
from collections.abc import Mapping, Sequence
from typing import Any, NoReturn

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Names = tuple[str, ...] | None

MAX_EXTENT = 2**31 - 1
"""The most rows or columns that BLAS can count."""

_REAL_KINDS = "biuf"


class ShapeError(ValueError):
    """An array has the wrong number of dimensions or elements."""


def to_floats(values: Any, argument: str, where: str = "") -> tuple[Floats, Names]:
    """Return a contiguous float64 array of at most two dimensions, and its column names."""
    names = column_names(values)
    if is_table(values):
        return _from_table(values, names or (), argument, where), names
    place = _Place(argument, where, names[0] if names else None)
    return _from_array(values, place), names


def is_table(values: Any) -> bool:
    """Tell whether `values` is a set of named columns."""
    return (
        _is_a(values, "pandas", "DataFrame")
        or _is_a(values, "polars", "DataFrame")
        or _is_a(values, "pyarrow", "Table")
        or isinstance(values, Mapping)
        or (isinstance(values, np.ndarray) and values.dtype.names is not None)
    )


def column_labels(table: Any) -> list[Any]:
    """Return the keys of a table's columns."""
    if isinstance(table, np.ndarray):
        return list(table.dtype.names or ())
    if isinstance(table, Mapping):
        return list(table)
    return list(table.column_names if _is_a(table, "pyarrow", "Table") else table.columns)


def column_names(values: Any) -> Names:
    """Return the names of a table's columns or of a named series, as text."""
    if is_table(values):
        return tuple(map(str, column_labels(values)))
    if _is_a(values, "pandas", "Series") or _is_a(values, "polars", "Series"):
        return None if values.name is None or values.name == "" else (str(values.name),)
    return None


def is_real(value: Any) -> bool:
    """Tell whether `value` is a single real number."""
    if isinstance(value, np.generic):
        return value.dtype.kind in _REAL_KINDS
    return isinstance(value, numbers.Real) or _is_a(value, "decimal", "Decimal")


def _is_a(value: Any, module: str, name: str) -> bool:
    # A module that was never imported has no instances, so none need be imported here.
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


class _Place:
    """An argument, or one column of it, as error messages name it."""

    def __init__(self, argument: str, where: str, column: str | None) -> None:
        self.argument, self.where, self.column = argument, where, column

    def describe(self, what: str, index: Sequence[int]) -> str:
        if not index:
            return f"{self.argument} is {what}"
        column = int(index[1]) if len(index) > 1 else self.column
        prefix = "" if column is None else f"column {column!r}, "
        return f"{self.argument} has {what} at {prefix}row {index[0]}{self.where}"

    def refuse_missing(self, missing: NDArray[np.bool_], what: str = "a missing value") -> None:
        if missing.any():
            index = np.unravel_index(missing.argmax(), missing.shape)
            raise ValueError(f"{self.describe(what, index)}; drop or fill it first")  # type: ignore[arg-type]

    def refuse(self, entry: Any, index: Sequence[int]) -> NoReturn:
        if isinstance(entry, np.generic) and entry.dtype.kind in "USc":
            entry = entry.item()
        if entry is None and not index:
            raise TypeError(f"{self.argument} is None; real numbers are needed")
        if entry is None or type(entry).__name__ in ("NAType", "MaskedConstant"):
            raise ValueError(f"{self.describe('a missing value', index)}; drop or fill it first")
        if isinstance(entry, str | bytes):
            what = f"the text {entry[:40]!r}"
        elif isinstance(entry, complex):
            what = f"the complex number {entry}"
        else:
            what = f"a value of type {type(entry).__name__}"
        raise TypeError(f"{self.describe(what, index)}; real numbers are needed")


def _from_table(table: Any, names: tuple[str, ...], argument: str, where: str) -> Floats:
    if _is_a(table, "pandas", "DataFrame"):
        if all(isinstance(kind, np.dtype) and kind.kind in "iuf" for kind in table.dtypes):
            # Not copied if pandas holds it as one block.
            return _from_array(table.to_numpy(np.float64), _Place(argument, where, None))
        columns = [column for _, column in table.items()]
    else:
        columns = [table[label] for label in column_labels(table)]

    matrix = np.empty((len(table), 0))
    for j, (name, values) in enumerate(zip(names, columns, strict=True)):
        column = np.atleast_1d(_from_array(values, _Place(argument, where, name)))
        if j == 0:
            matrix = np.empty((len(column), len(names)), order="F")
        if column.shape != matrix.shape[:1]:
            raise ShapeError(
                f"{argument} has shape {column.shape} in column {name!r}, not {matrix.shape[:1]}"
            )
        matrix[:, j] = column
    return matrix


def _from_array(values: Any, place: _Place) -> Floats:
    array = _unwrap(values, place)
    if array.ndim > 2:
        raise ShapeError(f"{place.argument} has {array.ndim} dimensions: shape {array.shape}")
    if max(array.shape, default=0) > MAX_EXTENT:
        raise ShapeError(
            f"{place.argument} has shape {array.shape}, but 32-bit BLAS allows at most "
            f"{MAX_EXTENT} rows or columns"
        )
    if _is_a(array, "numpy.ma", "MaskedArray"):
        place.refuse_missing(np.ma.getmaskarray(array), "a masked value")
    array = np.asarray(array)
    if array.dtype.kind not in _REAL_KINDS:
        return _from_objects(array, values, place)
    if array.dtype == np.float64 and array.flags.forc and array.flags.aligned:
        return array
    with np.errstate(over="ignore"):  # The core reports the infinity.
        return array.astype(np.float64, order="K" if array.flags.forc else "C")


def _unwrap(values: Any, place: _Place) -> NDArray[Any]:
    """Return `values` as a NumPy array of any dtype, without losing what is missing."""
    if isinstance(values, np.ndarray):
        return values
    if isinstance(values, list | tuple):
        return _from_rows(values, place)
    if _is_a(values, "polars", "Series"):
        if values.null_count():
            place.refuse_missing(values.is_null().to_numpy())
        if values.dtype.is_numeric():
            values = values.cast(float)
    elif type(values).__module__.startswith("pandas") and hasattr(values, "isna"):
        if values.dtype == "category" and len(values):
            raise TypeError(
                f"{place.describe(f'the category {next(iter(values))!r}', [0])}; "
                "encode it as numbers, for example with pandas.get_dummies"
            )
        if not isinstance(values.dtype, np.dtype) and values.dtype.kind in _REAL_KINDS:
            place.refuse_missing(np.asarray(values.isna()))
            return np.asarray(values, dtype=np.float64)
    elif type(values).__module__.startswith("scipy.sparse"):
        raise TypeError(f"{place.argument} is sparse; pass {place.argument}.toarray()")
    elif _is_a(values, "polars", "LazyFrame"):
        raise TypeError(f"{place.argument} is a LazyFrame; pass {place.argument}.collect()")
    return np.asarray(values)


def _from_rows(rows: Sequence[Any], place: _Place) -> NDArray[Any]:
    masked = getattr(sys.modules.get("numpy.ma"), "MaskedArray", ())
    try:
        if any(issubclass(kind, masked) for kind in set(map(type, rows))):
            return np.ma.stack(rows)
        return np.asarray(rows)
    except ValueError:
        lengths = [len(row) if hasattr(row, "__len__") else None for row in rows]
        odd = next((i for i, length in enumerate(lengths) if length != lengths[0]), None)
        detail = "" if odd is None else f": row {odd}{place.where} differs in length from row 0"
        raise ShapeError(f"{place.argument} is not rectangular{detail}") from None


def _from_objects(array: NDArray[Any], original: Any, place: _Place) -> Floats:
    if isinstance(original, list | tuple) and array.dtype.kind in "USc":
        # NumPy has turned every entry into the type of the offending one.
        array = np.array(original, dtype=object)
    elif array.dtype.kind == "c" and array.size:
        index = np.unravel_index((array.imag != 0).argmax(), array.shape)
        place.refuse(array[index], index)
    floats = np.empty(array.shape)
    for position, entry in np.ndenumerate(array):
        if not is_real(entry):
            place.refuse(entry, position)
        try:
            floats[position] = entry
        except OverflowError:
            what = "a number too large for double precision"
            raise ValueError(place.describe(what, position)) from None
    return floats
