"""The arrays that callers keep between calls: ``iopts``, ``opts`` and ``state``.

The core is not told their lengths, so it only ever sees copies that have the full length.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def working_copy(values: Any, argument: str, dtype: type, length: int) -> NDArray[Any]:
    """Return the first `length` elements, padded with zeros.

    Integers that do not fit in `dtype` are damage, and give an array of zeros: the core refuses it.
    """
    kinds, wanted = ("iu", "integers") if dtype is np.int32 else ("f", "floats")
    try:
        array = np.asarray(values)
    except ValueError:
        array = np.empty(0, dtype=object)
    if array.ndim != 1 or array.dtype.kind not in kinds:
        raise TypeError(f"{argument} must be a 1-D array of {wanted}, not {_describe(values)}")
    head = array[:length]
    copy: NDArray[Any] = np.zeros(length, dtype)
    if head.dtype == dtype:
        copy[: len(head)] = head
        return copy
    with np.errstate(all="ignore"):
        copy[: len(head)] = head
    if dtype is np.int32 and not np.array_equal(copy[: len(head)], head):
        copy[:] = 0
    return copy


def require_updatable(array: Any, argument: str, dtype: type) -> None:
    """Refuse anything but a NumPy array into which values of `dtype` can be put without loss."""
    wanted: np.dtype[Any] = np.dtype(dtype)
    if not (
        isinstance(array, np.ndarray)
        and array.ndim == 1
        and array.dtype.kind == wanted.kind
        and array.dtype.itemsize >= wanted.itemsize
    ):
        raise TypeError(
            f"{argument} is changed in place, so it must be a 1-D NumPy array of {wanted} "
            f"or wider, not {_describe(array)}"
        )
    if not array.flags.writeable:
        raise ValueError(f"{argument} is changed in place, so it must not be read-only")


def _describe(values: Any) -> str:
    if isinstance(values, np.ndarray):
        return f"a {values.ndim}-D array of {values.dtype}"
    return type(values).__name__
