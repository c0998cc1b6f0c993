"""Turn what callers pass into the arrays that the core reads.

NaN and infinity in plain floats are left to the core, which meets them in a pass it makes anyway.
"""

import operator
import sys
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pynagreg._conversion import MAX_EXTENT, Floats, Names, ShapeError, is_real, to_floats
from pynagreg._sparse import COMPRESSED_ROWS, pack_rows

__all__ = [
    "Floats",
    "Integers",
    "Names",
    "ShapeError",
    "as_integer",
    "as_integers",
    "as_letter",
    "as_matrix",
    "as_real",
    "as_vector",
    "is_lazy",
    "require_same_index",
    "row_index",
    "stored",
]

Integers = NDArray[np.int32]

_FLOAT64 = np.dtype(np.float64)
_ndarray = np.ndarray


def as_matrix(
    values: Any, argument: str, where: str = "", keep_missing: bool = False
) -> tuple[Floats, Names]:
    """Return a 2-D float64 array in C or Fortran order, and its column names if it has any.

    The array may be the caller's own. `where` follows the row in an error message. With
    `keep_missing`, a missing value becomes NaN.
    """
    if (
        type(values) is _ndarray
        and values.dtype is _FLOAT64
        and values.ndim == 2
        and 0 < values.size <= MAX_EXTENT
        and values.flags.forc
    ):
        return values, None
    array, names = to_floats(values, argument, where, keep_missing)
    if array.ndim == 0:
        raise ShapeError(f"{argument} must have one or two dimensions, but is a single number")
    return (array[:, None] if array.ndim == 1 else array), names


def as_vector(
    values: Any,
    argument: str,
    length: int | None = None,
    where: str = "",
    keep_missing: bool = False,
) -> Floats:
    """Return a contiguous 1-D float64 array, of `length` elements if that is given.

    A column vector or a single number will do. The array may be the caller's own.
    """
    if not (
        type(values) is _ndarray
        and values.dtype is _FLOAT64
        and values.strides == (8,)
        and len(values) <= MAX_EXTENT
    ):
        values, _ = to_floats(values, argument, where, keep_missing)
        if values.ndim == 2 and values.shape[1] != 1:
            raise ShapeError(
                f"{argument} must be a vector or a single column, but has shape {values.shape}"
            )
        values = values.reshape(-1)
    if length is not None and len(values) != length:
        raise ShapeError(f"{argument} has {len(values)} elements, but {length} are needed")
    return values


def as_integers(values: Any, argument: str, length: int | None = None) -> Integers:
    """Return a new 1-D int32 array, refusing values that are not whole or do not fit."""
    reals = as_vector(values, argument, length)
    fits = (reals == np.floor(reals)) & (reals >= -MAX_EXTENT - 1) & (reals <= MAX_EXTENT)
    if not fits.all():
        row = int(fits.argmin())
        raise ValueError(
            f"{argument} has {reals[row]:.17g} at row {row}, which is not a 32-bit integer"
        )
    return reals.astype(np.int32)


def as_integer(value: Any, argument: str) -> int:
    """Return an int that fits in 32 bits."""
    try:
        integer = operator.index(value)
    except TypeError:
        raise TypeError(f"{argument} must be an integer, not {value!r}") from None
    if not -MAX_EXTENT - 1 <= integer <= MAX_EXTENT:
        raise ValueError(f"{argument} is {integer}, which is not a 32-bit integer")
    return integer


def as_real(value: Any, argument: str) -> float:
    """Return a float, refusing text, complex numbers and arrays."""
    if type(value) is float:
        return value
    if type(value) is _ndarray and value.ndim == 0:
        value = value[()]
    if not is_real(value):
        raise TypeError(f"{argument} must be a real number, not {value!r}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{argument} is too large for double precision") from None


def as_letter(value: Any, argument: str, expected: str = "a string") -> int:
    """Return the code of a flag's first character, which is all that Fortran would read."""
    if not isinstance(value, str):
        raise TypeError(f"{argument} must be {expected}, not {value!r}")
    return (value or " ")[0].encode("ascii", "replace")[0]


def is_lazy(*values: Any) -> bool:
    """Tell whether any of `values` is a Dask collection, without importing Dask."""
    if "dask" in sys.modules:
        for value in values:
            if type(value) is not _ndarray and type(value).__module__.startswith("dask"):
                return True
    return False


def require_same_index(**arguments: Any) -> None:
    """Refuse pandas arguments of one length whose row indexes disagree."""
    if sys.modules.get("pandas") is None:
        return
    first, first_index = "", None
    for argument, values in arguments.items():
        if values is None or type(values) is _ndarray:
            continue
        for label, index in _indexes(argument, values):
            if first_index is None:
                first, first_index = label, index
            elif len(index) == len(first_index) and not index.equals(first_index):
                _compare_labels(first, first_index, label, index)


def row_index(table: Any) -> Any:
    """Return the index of a pandas frame, or of the series in a dict of columns, or None."""
    found = _indexes("", table) if sys.modules.get("pandas") else ()
    return next((index for _, index in found), None)


def _indexes(argument: str, values: Any) -> Iterator[tuple[str, Any]]:
    """Yield the index of a pandas object, or those of the series in a dict of columns."""
    pandas = sys.modules["pandas"]
    if isinstance(values, pandas.Series | pandas.DataFrame):
        yield argument, values.index
    elif isinstance(values, Mapping):
        for name, column in values.items():
            yield from _indexes(f"{argument}[{name!r}]", column)
    elif argument == "absorb" and isinstance(values, list | tuple):
        for position, column in enumerate(values):
            if isinstance(column, pandas.Series):
                yield f"{argument}[{position}]", column.index


def _compare_labels(first: str, first_index: Any, second: str, second_index: Any) -> None:
    # `Index.equals` also tells dtypes apart, so the labels themselves may yet agree.
    for row, (left, right) in enumerate(zip(first_index, second_index, strict=True)):
        equal = left == right
        if equal is True or equal is np.True_ or repr(left) == repr(right):  # The last is for NaN.
            continue
        raise ValueError(
            f"the indexes of {first} and {second} disagree at row {row}: {left!r} and {right!r}. "
            "Align them, or pass .values to pair the rows by position"
        )


def stored(matrix: Any) -> tuple[Floats, int]:
    """Return a matrix as the core takes it, and its layout. A dense one is not copied."""
    if not isinstance(matrix, _ndarray):
        return pack_rows(matrix), COMPRESSED_ROWS
    return (matrix, False) if matrix.flags.f_contiguous else (matrix.T, True)
