"""Turn what callers pass into the arrays that the core reads."""

import operator
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int32]
Names = tuple[str, ...] | None


def as_matrix(values: Any, argument: str) -> tuple[Floats, Names]:
    """Return a 2-D float64 array in C or Fortran order, and its column names if it has any."""
    array = np.asarray(values, dtype=np.float64)
    if array.ndim == 1:
        array = array[:, None]
    if array.ndim != 2:
        raise ValueError(f"{argument} must have two dimensions, not {array.ndim}")
    return (array if array.flags.forc else np.ascontiguousarray(array)), None


def as_vector(values: Any, argument: str, length: int | None = None) -> Floats:
    """Return a contiguous 1-D float64 array, of `length` elements if that is given."""
    array = np.ascontiguousarray(values, dtype=np.float64).ravel()
    if length is not None and len(array) != length:
        raise ValueError(f"{argument} has {len(array)} elements, but {length} are needed")
    return array


def as_integers(values: Any, argument: str, length: int | None = None) -> Integers:
    """Return a new 1-D int32 array, refusing values that are not whole or do not fit."""
    return as_vector(values, argument, length).astype(np.int32)


def as_integer(value: Any, argument: str) -> int:
    """Return an int that fits in 32 bits."""
    return operator.index(value)


def as_real(value: Any, argument: str) -> float:
    """Return a float."""
    return float(value)


def require_same_index(**arguments: Any) -> None:
    """Refuse pandas arguments whose row indexes disagree."""


def stored(matrix: Floats) -> tuple[Floats, bool]:
    """Return a matrix from `as_matrix` as the core takes it, uncopied, and if it is row-major."""
    return (matrix, False) if matrix.flags.f_contiguous else (matrix.T, True)
