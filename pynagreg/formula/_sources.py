"""The columns that a formula uses, and the series that its expressions get for them."""

import datetime
from typing import Any, NamedTuple

import numpy as np

from pynagreg._conversion import Floats, Place, array_to_floats, require_rows
from pynagreg._results.base import warn
from pynagreg._tables.factors import (
    ColumnError,
    Factor,
    as_column,
    comparable,
    read_column,
    read_labels,
)
from pynagreg._tables.missing import missing_rows
from pynagreg._tables.screening import refuse_identifier, refuse_misread
from pynagreg.formula._expressions import ALONE, LABELS, OBJECT

NUMBERS, INTEGERS, FLAGS = "numbers", "integers", "flags"
CATEGORIES, ORDERED, OBJECTS = "categories", "ordered", "objects"


class Source(NamedTuple):
    """A column that a formula uses, and the form that it had in the fit.

    Pickles name this class, here and in `_encoding`, so it must keep its fields.
    """

    name: str
    form: str
    levels: tuple[Any, ...] | None = None
    """Of categories."""
    sample: Any = None
    """Of times, one with the time zone of the fit."""

    def read(self, values: Any, place: Place, rows: int) -> "Reading":
        """Read new values as the fit read its own."""
        place = place._replace(column=self.name)
        if self.form in (NUMBERS, INTEGERS, FLAGS):
            numbers = np.atleast_1d(array_to_floats(values, place))
            integers = _integers(values, numbers, place) if self.form == INTEGERS else None
            return Reading(self, numbers, integers).checked(place, rows)
        factor = read_labels(values, place)
        if self.levels is not None:
            factor = factor.with_levels(self.levels, place)
        elif factor.levels and (_zone(self.sample) is None) != (_zone(factor.levels[0]) is None):
            warn(
                f"Column {self.name!r} has a time zone in only one of the fit and the new data, "
                "so its clock times may not match. Give both the same zone, or neither."
            )
        return Reading(self, factor).checked(place, rows)


class Reading(NamedTuple):
    """The values of a source at some rows."""

    source: Source
    column: Floats | Factor
    integers: Any = None
    """The same values without rounding, if they are integers."""

    def checked(self, place: Place, rows: int) -> "Reading":
        """Refuse a column of the wrong length, or with gaps that `place` does not allow."""
        column = self.column
        shape = column.codes.shape if isinstance(column, Factor) else column.shape
        require_rows(shape, rows, place.argument, self.source.name)
        place.check_missing(missing_rows(column))
        return self

    def take(self, rows: Any) -> "Reading":
        """Return the values at some positions."""
        if isinstance(self.column, Factor):
            factor = self.column._replace(codes=self.column.codes[rows])
            return Reading(self.source, factor if self.source.levels else factor.take(None))
        integers = None if self.integers is None else self.integers[rows]
        return Reading(self.source, self.column[rows], integers)

    def series(self, use: str, index: Any, integers_as: Any) -> Any:
        """Return a new pandas series. Integers take the type `integers_as`, if that is given."""
        import pandas

        column, form = self.column, self.source.form
        if not isinstance(column, Factor):
            if self.integers is None or integers_as is float:
                return pandas.Series(column != 0 if form == FLAGS else column, index, copy=True)
            return pandas.Series(self.integers, index, dtype=integers_as, copy=True)
        levels = pandas.Index(column.levels, tupleize_cols=False)
        if form != OBJECTS or use == LABELS:
            values = pandas.Categorical.from_codes(column.codes, levels, ordered=form == ORDERED)
            return pandas.Series(values, index, copy=True)
        if levels.inferred_type == "date":
            levels = pandas.Index(map(comparable, column.levels))
        if (zone := _zone(self.source.sample)) and getattr(levels, "tz", None):
            levels = levels.tz_convert(zone)
        return pandas.Series(levels).reindex(column.codes).set_axis(index)


def read_source(values: Any, use: set[str], place: Place, rows: int) -> Reading:
    """Read the column of a fit that `place` names, as its `use` needs it."""
    name = place.column or ""
    unpacked = as_column(values, place)
    column: Floats | Factor
    try:
        column = read_labels(unpacked, place) if use == {LABELS} else read_column(values, place)
    except ColumnError:  # Dates and durations, which an expression may turn into numbers.
        if ALONE in use:
            raise
        column = read_labels(unpacked, place)
    if not isinstance(column, Factor):
        is_whole = use != {ALONE} and _are_integers(unpacked.present)
        form = FLAGS if unpacked.present.dtype == bool else INTEGERS if is_whole else NUMBERS
        integers = _integers(unpacked, column, place) if form == INTEGERS else None
        return Reading(Source(name, form), column, integers).checked(place, rows)

    if OBJECT not in use:  # Else the term may be what converts the text.
        refuse_misread(column, place)
    if ALONE in use or use == {LABELS}:
        refuse_identifier(column, place)
    if unpacked.categories is None or use <= {ALONE, LABELS}:
        times = (level for level in column.levels[:1] if _zone(level))
        return Reading(Source(name, OBJECTS, None, next(times, None)), column).checked(place, rows)
    levels = tuple(level for level in unpacked.categories if level is not None) or column.levels
    source = Source(name, ORDERED if unpacked.is_ordered else CATEGORIES, levels)
    return Reading(source, column.recoded(levels)).checked(place, rows)


def _are_integers(entries: Any) -> bool:
    if entries.dtype == object:
        return all(type(entry) is int or entry is None or entry != entry for entry in entries)
    return entries.dtype.kind in "iu"


def _integers(values: Any, numbers: Floats, place: Place) -> Any:
    """Return the integers that `numbers` stand for, or None if they are not all whole."""
    import pandas

    gaps = np.isnan(numbers)
    if (np.floor(numbers) != numbers)[~gaps].any() or np.isinf(numbers).any():
        return None
    present, nulls, *_ = as_column(values, place)
    present = present[~gaps[~nulls]]
    is_short = np.abs(numbers[~gaps]).max(initial=0) < 2.0**63
    exact = np.full(len(gaps), 0 if is_short else np.nan, np.int64 if is_short else object)
    exact[~gaps] = present if is_short else [int(entry) for entry in present]
    return pandas.arrays.IntegerArray(exact, gaps) if is_short and gaps.any() else exact


def _zone(level: Any) -> datetime.tzinfo | None:
    return level.tzinfo if isinstance(level, datetime.datetime) else None
