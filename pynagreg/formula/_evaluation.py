"""Evaluate the factors of a formula on some rows."""

import builtins
from collections import ChainMap
from collections.abc import Container, Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pynagreg._conversion import Place
from pynagreg._results.base import warn
from pynagreg._tables.factors import comparable
from pynagreg._tables.frames import is_a
from pynagreg.formula._expressions import FUNCTION, Expression, compiled
from pynagreg.formula._sources import Reading
from pynagreg.formula._terms import LOOKUP, Atom
from pynagreg.formula._transforms import transforms
from pynagreg.formula._values import Value, agree, as_value, from_column


@dataclass
class Rows:
    """The columns of some rows, and all else that a formula may name."""

    columns: Mapping[str, Reading]
    count: int
    own_index: Any
    """That of a pandas table, or None."""
    variables: dict[str, Any]
    """The caller's own."""
    place: Place
    state: dict[str, Any] = field(default_factory=dict)
    """What each call of a transform has learnt."""
    may_learn: bool = True
    categorical: Container[str] = ()
    """The factors that a fit took as labels."""

    def evaluate(self, atom: Atom, is_response: bool = False) -> Value:
        """Return a factor's value at every row, with NaN or no label where it has none."""
        text, how = atom
        if how == LOOKUP:
            return from_column(self.columns[text].column, text)
        expression = compiled(text)
        used = [self.columns[name] for name, _ in expression.names.values() if name in self.columns]
        scope = Scope(self, expression, text, is_response)
        if any(reading.has_integers for reading in used) and not self.is_plain(expression):
            scope = _without_overflow(scope)
        value = scope.value
        self.state.update(scope.state if self.may_learn else {})
        return value

    @cached_property
    def index(self) -> Any:
        """The index of the series in expressions, by which pandas pairs them with the caller's.

        If only one of the table and such a series has an index of its own, they are paired by
        position, unless every label of the table is found in the series.
        """
        import pandas

        plain = pandas.RangeIndex(self.count)
        own = plain if self.own_index is None else self.own_index
        for other in self.variables.values():
            if _is_indexed(other, self.count):
                is_found = self.own_index is not None and own.isin(other.index).all()
                if not is_found and (own.equals(plain) or other.index.equals(plain)):
                    return other.index
        return own

    def is_plain(self, expression: Expression) -> bool:
        """Tell whether it is one of our transforms of a column, which needs no checks."""
        function, column = expression.plain_call or ("", "")
        return (
            function in transforms() and function not in self.variables and column in self.columns
        )

    def take(self, rows: Any, names: Container[str]) -> "Rows":
        """Return some rows of some columns, on which transforms use what they have learnt."""
        columns = {name: own.take(rows) for name, own in self.columns.items() if name in names}
        return replace(
            self, columns=columns, count=len(rows), own_index=self.index[rows], may_learn=False
        )


@dataclass
class Scope:
    """One evaluation of an expression, whose code calls `called`, `aligned` and `operand`."""

    rows: Rows
    expression: Expression
    text: str
    is_response: bool
    integers_as: Any = None
    state: dict[str, Any] = field(default_factory=dict, init=False)

    @cached_property
    def value(self) -> Value:
        """What the expression comes to."""
        names = {key: self._named(*use) for key, use in self.expression.names.items()}
        try:
            with np.errstate(all="ignore"):
                result = eval(self.expression.code, names | {"_scope": self})
        except MemoryError:
            raise
        except Exception as error:
            raise ValueError(
                f"the term {self.text!r} cannot be evaluated: {type(error).__name__}: {error}"
            ) from error
        rows = self.rows
        place = rows.place._replace(column=self.text, keeps_missing=True, library="pandas")
        if rows.may_learn and self._has_other_index(result):
            warn(
                f"The term {self.text!r} has another index than {place.argument}, so its values "
                "are paired with the rows by position. Align them, or write .values to say so."
            )
        return as_value(result, place, rows.count, self.text in rows.categorical)

    def called(self, function: Any, key: str | None, inputs: tuple[str, ...]) -> Any:
        """Return `function`, which gets its own state if it is a transform that learns."""

        def call(*arguments: Any, **options: Any) -> Any:
            if getattr(function, "__is_stateful_transform__", False):
                options["_state"] = self._state_of(key)
            if isinstance(function, np.ufunc) and "OO->O" not in function.types:
                arguments = tuple(map(_without_objects, arguments))
            result = function(*arguments, **options)
            # A series that is made anew from the table's columns is in the table's order.
            if self.rows.columns.keys().isdisjoint(inputs) or not self._has_other_index(result):
                return result
            is_new = is_a(result.index, "pandas", "RangeIndex")
            is_new = is_new and _is_row_by_row(function, arguments, options)
            return result.set_axis(self.rows.index) if is_new else result

        return call

    def aligned(self, value: Any) -> Any:
        """Put a series with the table's labels into the table's order, and a day at midnight."""
        if not _is_indexed(value, self.rows.count):
            return comparable(value) if getattr(value, "tzinfo", None) is None else value
        index = self.rows.index
        if value.index.equals(index):
            return value
        is_shuffled = value.index.is_unique and index.isin(value.index).all()
        return value.reindex(index) if is_shuffled else value

    def operand(self, value: Any, operator: str) -> Any:
        """Refuse ^ between numbers. Within a response, True counts as 1 in a sum."""
        is_flag = getattr(getattr(value, "dtype", None), "kind", None) == "b" or type(value) is bool
        if operator == "BitXor" and not is_flag:
            raise TypeError("within a function, write a power as ** and not ^")
        return value * 1.0 if is_flag and self.is_response and operator != "BitXor" else value

    def _named(self, name: str, use: str) -> Any:
        rows = self.rows
        if use != FUNCTION and name in rows.columns:
            return rows.columns[name].series(use, rows.index, self.integers_as)
        return ChainMap(rows.variables, transforms(), vars(builtins))[name]

    def _state_of(self, key: str | None) -> dict[str, Any]:
        if key is None:
            return {}
        if key not in self.state:
            if not (self.rows.may_learn or key in self.rows.state):
                raise ValueError(f"the fit did not keep what {key} learnt: fit it again")
            self.state[key] = {} if self.rows.may_learn else deepcopy(self.rows.state[key])
        return self.state[key]

    def _has_other_index(self, value: Any) -> bool:
        return _is_indexed(value, self.rows.count) and not value.index.equals(self.rows.index)


def _without_overflow(exact: Scope) -> Scope:
    """Return the scope in which integers are integers, unless they fail there or overflow.

    NumPy's integers overflow in silence, so they are checked against floats. Where those differ,
    as in ``id % 10`` or ``year**6``, Python's slow but boundless integers decide.
    """

    def attempt(scope: Scope) -> Value | None:
        try:
            return scope.value
        except (ValueError, TypeError):
            return None

    rounded = replace(exact, integers_as=float)
    if (first := attempt(exact)) is None:
        return rounded
    if (second := attempt(rounded)) is None or agree(first, second):
        return exact
    third = attempt(replace(exact, integers_as=object))
    return exact if third is not None and agree(first, third) else rounded


def _is_indexed(value: Any, rows: int) -> bool:
    return is_a(value, "pandas", "Series", "DataFrame") and len(value) == rows


def _is_row_by_row(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> bool:
    """Tell a function that numbers its rows anew from one that pairs them with another series."""
    first = [a.iloc[:1] if is_a(a, "pandas", "Series") else a for a in arguments]
    if hasattr(function, "__self__") or all(a is b for a, b in zip(first, arguments, strict=True)):
        return True
    try:
        return len(function(*first, **options)) == 1
    except Exception:
        return True


def _without_objects(value: Any) -> Any:
    """Return Python's integers as floats, since a function such as np.log refuses them."""
    is_boxed = is_a(value, "pandas", "Series") and value.dtype == object
    return value.astype(float) if is_boxed else value
