"""The columns that a formula uses, and the series that its expressions get for them."""

from typing import Any, NamedTuple

import numpy as np

from pynagreg._conversion import Floats, Place, array_to_floats, is_null, require_rows
from pynagreg._results.base import warn
from pynagreg._tables.factors import ColumnError, Factor, as_column, read_column, read_labels
from pynagreg._tables.frames import Column, unpack
from pynagreg._tables.missing import missing_rows
from pynagreg._tables.screening import refuse_identifier, refuse_misread
from pynagreg.formula._expressions import ALONE, DUMMIES, LABELS, OBJECT

NUMBERS, INTEGERS, FLAGS, TIMES = "numbers", "integers", "flags", "times"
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
    """Of times, their zone. In pickles of format 2, a value from the fit."""

    def read(self, values: Any, place: Place, rows: int) -> "Reading":
        """Read values as the fit read its own."""
        values, place = unpack(values) or values, place._replace(column=self.name)
        if self.form == TIMES:
            times = _times(as_column(values, place), self.sample, self.name)
            return Reading(self, np.where(times.isna(), np.nan, 0), times).checked(place, rows)
        if self.form in (NUMBERS, INTEGERS, FLAGS):
            numbers = np.atleast_1d(array_to_floats(values, place))
            integers = _integers(values, numbers, place) if self.form == INTEGERS else None
            return Reading(self, numbers, integers).checked(place, rows)
        factor = read_labels(values, place)
        factor = factor if self.levels is None else factor.with_levels(self.levels, place)
        return Reading(self, factor).checked(place, rows)


class Reading(NamedTuple):
    """The values of a source at some rows."""

    source: Source
    column: Floats | Factor
    """For times, it only tells which are missing."""
    exact: Any = None
    """The integers or the times, as an array that pandas takes."""

    @property
    def has_integers(self) -> bool:
        """Whether expressions get integers."""
        return self.source.form == INTEGERS and self.exact is not None

    def checked(self, place: Place, rows: int) -> "Reading":
        """Refuse a column of the wrong length, or with gaps that `place` does not allow."""
        gaps = missing_rows(self.column)
        shape = gaps.shape if isinstance(self.column, Factor) else self.column.shape
        require_rows(shape, rows, place.argument, self.source.name)
        place.check_missing(gaps)
        return self

    def take(self, rows: Any) -> "Reading":
        """Return the values at some positions."""
        if isinstance(self.column, Factor):
            return Reading(self.source, self.column.at(rows))
        exact = None if self.exact is None else self.exact[rows]
        return Reading(self.source, self.column[rows], exact)

    def series(self, use: str, index: Any, integers_as: Any) -> Any:
        """Return a new pandas series. Integers take the type `integers_as`, if that is given."""
        import pandas

        column, form = self.column, self.source.form
        if isinstance(column, Factor):
            levels = pandas.Index(column.levels, tupleize_cols=False)
            if form == OBJECTS and use != LABELS:
                return pandas.Series(levels).reindex(column.codes).set_axis(index)
            values = pandas.Categorical.from_codes(column.codes, levels, ordered=form == ORDERED)
            return pandas.Series(values, index, copy=True)
        kind = integers_as if form == INTEGERS else None
        if self.exact is None or kind is float:
            return pandas.Series(column != 0 if form == FLAGS else column, index, copy=True)
        return pandas.Series(self.exact, index, dtype=kind, copy=True)


def read_source(values: Any, use: set[str], place: Place, rows: int) -> Reading:
    """Read the column of a fit that `place` names, as its `use` needs it."""
    values = unpack(values) or values  # Once, since it may box every entry.
    name, unpacked = place.column or "", as_column(values, place)
    column: Floats | Factor
    try:
        column = read_labels(unpacked, place) if use == {LABELS} else read_column(values, place)
    except ColumnError:  # Dates and durations, which an expression may turn into numbers.
        if ALONE in use:
            raise
        zone = unpacked.zone or getattr(unpacked.present[0], "tzinfo", None)
        return Source(name, TIMES, None, zone).read(unpacked, place, rows)
    if not isinstance(column, Factor):
        is_whole = use != {ALONE} and _are_integers(unpacked.present)
        form = FLAGS if unpacked.present.dtype == bool else INTEGERS if is_whole else NUMBERS
        integers = _integers(unpacked, column, place) if form == INTEGERS else None
        return Reading(Source(name, form), column, integers).checked(place, rows)

    if OBJECT not in use:  # Else the term may be what converts the text.
        refuse_misread(column, place)
    if ALONE in use or use == {LABELS}:
        refuse_identifier(column, place)
    if (unpacked.categories is None and DUMMIES not in use) or use <= {ALONE, LABELS}:
        return Reading(Source(name, OBJECTS), column).checked(place, rows)
    levels = (
        tuple(level for level in unpacked.categories or () if level is not None) or column.levels
    )
    source = Source(name, ORDERED if unpacked.is_ordered else CATEGORIES, levels)
    return Reading(source, column.recoded(levels)).checked(place, rows)


def _are_integers(entries: Any) -> bool:
    if entries.dtype == object:
        return all(type(entry) is int or is_null(entry) or entry != entry for entry in entries)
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


def _times(column: Column, zone: Any, name: str) -> Any:
    """Return dates, times or durations in microseconds, and in the `zone` of the fit."""
    import pandas

    times = pandas.Series(column.present, np.flatnonzero(~column.nulls)).infer_objects()
    if pandas.api.types.infer_dtype(times) in ("date", "datetime"):
        times = pandas.to_datetime(times, utc=zone is not None)
    if column.zone is not None:
        times = times.dt.tz_localize("UTC").dt.tz_convert(column.zone)
    if times.dtype.kind in "Mm":
        times = times.dt.as_unit("us")
    if times.dtype.kind == "M" and times.notna().any() and (zone is None) != (times.dt.tz is None):
        warn(
            f"Column {name!r} has a time zone in only one of the fit and the new data, so its "
            "clock times may not match. Give both a zone, or neither."
        )
    if zone is not None and getattr(times.dtype, "tz", None):
        times = times.dt.tz_convert(zone)
    return times.reindex(range(len(column.nulls))).array
