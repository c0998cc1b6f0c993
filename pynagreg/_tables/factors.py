"""Columns of labels: their levels, and the code of each row."""

import datetime
import operator
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pynagreg._conversion import (
    REAL_KINDS,
    Floats,
    Place,
    ShapeError,
    array_to_floats,
    is_null,
    to_array,
)
from pynagreg._tables.frames import Column, is_a, unpack
from pynagreg._tables.misreadings import CURES

MISSING = -1

_MOST_LISTED = 8


class ColumnError(TypeError, ValueError):
    """A column cannot be used as it is. Both its type and its values have a part in that."""


class Factor(NamedTuple):
    """A column of labels. Each code is a position in `levels`, or `MISSING`."""

    name: str
    codes: NDArray[np.int32]
    levels: tuple[Any, ...]
    is_declared: bool = True
    """False for text, which may be numbers that were misread."""

    def counts(self) -> NDArray[np.intp]:
        """Return the number of rows at each level."""
        return np.bincount(self.codes + 1, minlength=len(self.levels) + 1)[1:]

    def first_row(self, codes: Sequence[int]) -> int:
        """Return the first row that has one of some levels."""
        return int(np.isin(self.codes, codes).argmax())

    def at(self, rows: Any) -> "Factor":
        """Return some of the rows, with the same levels."""
        return self._replace(codes=self.codes[rows])

    def take(self, kept: NDArray[np.bool_] | None) -> "Factor":
        """Return the `kept` rows, or all, with only the levels that occur in them."""
        factor = self if kept is None else self.at(kept)
        counts = factor.counts()
        if counts.all():
            return factor
        return factor.recoded([self.levels[code] for code in np.flatnonzero(counts)])

    def with_levels(self, levels: Sequence[Any], place: Place) -> "Factor":
        """Return the same labels coded by the levels of a fit, and refuse any other."""
        factor = self.recoded(levels)
        if (unseen := (factor.codes == MISSING) & (self.codes != MISSING)).any():
            row = int(unseen.argmax())
            what = f"the level {self.levels[self.codes[row]]!r}"
            raise ValueError(
                f"{place.describe(what, [row])}, which the fit has not seen; "
                f"it knows {listed(levels)}"
            )
        return factor

    def recoded(self, levels: Sequence[Any]) -> "Factor":
        """Return the same labels coded by `levels`. Any other label becomes missing."""
        positions = {comparable(level): code for code, level in enumerate(levels)}
        table = [*(positions.get(comparable(level), MISSING) for level in self.levels), MISSING]
        return self._replace(codes=np.array(table, np.int32)[self.codes], levels=tuple(levels))


def read_column(values: Any, place: Place) -> Floats | Factor:
    """Return a predictor as a factor if it is categorical or text, and else as numbers."""
    column = unpack(values)
    if column is None:
        entries = values = np.atleast_1d(to_array(values, place))
    else:
        entries, values = column.present, column
    if column is not None and column.categories is not None:
        return read_labels(column, place)
    if entries.dtype.kind in REAL_KINDS or entries.ndim > 1:
        return array_to_floats(values, place)

    kinds = set(map(type, entries)) if entries.dtype == object else {entries.dtype.type}
    if any(issubclass(kind, str | bytes) for kind in kinds):
        return read_labels(values, place)._replace(is_declared=False)
    row = [0 if column is None else column.nulls.argmin()]
    if any(issubclass(kind, datetime.timedelta | np.timedelta64) for kind in kinds):
        raise ColumnError(f"{place.describe('a duration', row)}. {CURES[place.library].durations}")
    if any(_is_date(kind) for kind in kinds):
        raise ColumnError(f"{place.describe('a date or time', row)}. {CURES[place.library].dates}")
    return array_to_floats(values, place)


def read_labels(values: Any, place: Place) -> Factor:
    """Return a vector of any type as a factor. Nulls, NaN and blank text are missing."""
    present, nulls, categories, _, zone = as_column(values, place)
    if present.dtype.kind in "Mm" and np.datetime_data(present.dtype)[0] == "ns":
        present = present.astype(f"{present.dtype.kind}8[us]")  # Python has no nanoseconds.
    if present.dtype.kind in "biufMm":
        distinct, inverse = _distinct_numbers(present)
        found = distinct.tolist()
        if present.dtype.kind == "f":  # pandas makes floats of integers beside a NaN.
            found = [int(level) if level.is_integer() else level for level in found]
    else:
        found, inverse = _distinct_objects(present.tolist(), place)
    codes = np.full(len(nulls), MISSING, np.int32)
    codes[~nulls] = inverse

    levels = [level for level in found if type(level) is int or not _is_missing(level)]
    if categories:
        order = {level: position for position, level in enumerate(categories)}
        levels.sort(key=lambda level: order.get(level, len(order)))
    else:
        levels = _sorted(levels)
    factor = Factor(place.column or place.argument, codes, tuple(found))
    if len(levels) < len(found) or any(map(operator.is_not, levels, found)):
        factor = factor.recoded(levels)
    place.check_missing(factor.codes == MISSING)
    if zone is not None:
        local = (level.replace(tzinfo=datetime.UTC).astimezone(zone) for level in levels)
        return factor._replace(levels=tuple(local))
    return factor


def crossed(factors: Sequence[Factor]) -> Factor:
    """Return the factor whose levels are the combinations that occur, as tuples."""
    if len(factors) == 1:
        return factors[0]
    rows = np.column_stack([factor.codes for factor in factors])
    complete = (rows != MISSING).all(axis=1)
    distinct, inverse = np.unique(rows[complete], axis=0, return_inverse=True)
    codes = np.full(len(rows), MISSING, np.int32)
    codes[complete] = inverse.ravel()
    levels = tuple(
        tuple(factor.levels[code] for factor, code in zip(factors, row, strict=True))
        for row in distinct.tolist()
    )
    return Factor(":".join(factor.name for factor in factors), codes, levels)


def listed(labels: Sequence[Any]) -> str:
    """Return the first few of some labels, for a message."""
    more = len(labels) - _MOST_LISTED
    return ", ".join(map(repr, labels[:_MOST_LISTED])) + (f" and {more} more" if more > 0 else "")


def as_column(values: Any, place: Place) -> Column:
    """Return any vector as a library's series is unpacked."""
    column = unpack(values)
    if column is not None:
        return column
    array = np.atleast_1d(to_array(values, place))
    if array.shape[1:] not in ((), (1,)):
        raise ShapeError(
            f"{place.argument} must be one label for each row, but has shape {array.shape}"
        )
    array = array.reshape(-1)
    if is_a(array, "numpy.ma", "MaskedArray"):
        return Column(np.ma.compressed(array), np.ma.getmaskarray(array), None)
    return Column(array, np.zeros(len(array), bool), None)


def _distinct_numbers(numbers: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Return what `np.unique` would. Small whole numbers are counted, which beats a sort."""
    is_whole = numbers.dtype.kind == "i" and len(numbers)
    if not (is_whole and numbers.min() >= 0 and numbers.max() <= 4 * len(numbers)):
        return np.unique(numbers, return_inverse=True)
    occurs = np.bincount(numbers) > 0
    return np.flatnonzero(occurs), (np.cumsum(occurs, dtype=np.int32) - 1)[numbers]


def _distinct_objects(entries: list[Any], place: Place) -> tuple[list[Any], NDArray[Any]]:
    try:
        codes = {entry: code for code, entry in enumerate(dict.fromkeys(entries))}
    except TypeError:
        row = next(row for row, entry in enumerate(entries) if entry.__hash__ is None)
        what = f"a value of type {type(entries[row]).__name__}"
        raise TypeError(f"{place.describe(what, [row])}, which cannot be a label") from None
    found = [entry.item() if isinstance(entry, np.generic) else entry for entry in codes]
    return found, np.fromiter(map(codes.__getitem__, entries), np.int32, len(entries))


def comparable(level: Any) -> Any:
    """Return a label in a form that is the same from every library and time zone."""
    if not isinstance(level, datetime.date):
        return level
    if not isinstance(level, datetime.datetime):  # A day in polars is its midnight in pandas.
        return datetime.datetime.combine(level, datetime.time())
    return level.astimezone(datetime.UTC).replace(tzinfo=None) if level.tzinfo else level


def _is_missing(level: Any) -> bool:
    # Arrow's CSV reader gives empty text for an empty cell, where pandas and polars give a null.
    return not level.strip() if isinstance(level, str) else is_null(level) or level != level


def _is_date(kind: type) -> bool:
    is_stamp = issubclass(kind, datetime.date | datetime.time | np.datetime64)
    return is_stamp or kind.__name__ == "Period"


def _sorted(levels: list[Any]) -> list[Any]:
    try:
        return sorted(levels)
    except TypeError:  # Text beside numbers.
        return sorted(levels, key=str)
