"""From `groups`, `include`, `exclude` and `start` to the terms and roles that the core takes."""

import operator
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from pynagreg._constants import constant
from pynagreg._inputs import Integers, Names, ShapeError
from pynagreg._results.base import warn
from pynagreg._results.labels import column_label
from pynagreg._tables.encoding import Encoding

_FORCED_OUT = constant("stepwise_rules.forced_out")
_FREE = constant("stepwise_rules.free_candidate")
_FORCED_IN = constant("stepwise_rules.forced_in")
_STARTS_IN = constant("stepwise_rules.starts_in")


def as_keys(keys: Any) -> list[Any]:
    """Return one position or name, several, or None, as a list."""
    if keys is None:
        return []
    if isinstance(keys, str) or not isinstance(keys, Iterable) or getattr(keys, "ndim", 1) == 0:
        return [keys]
    return list(keys)


def warn_of_integer_labels(x: Any, **arguments: list[Any]) -> None:
    """Warn of a position that is also the label of another column of `x`."""
    if not any(arguments.values()):
        return
    labels = enumerate(x if isinstance(x, Mapping) else getattr(x, "columns", ()))
    places = {label: j for j, label in labels if isinstance(label, int | np.integer)}
    for argument, keys in arguments.items():
        for key in keys:
            if isinstance(key, int | np.integer) and places.get(key, key) != key:
                warn(
                    f"{argument} has {key}, which is taken as a position from 0, but x also has "
                    f"a column labelled {key}, at position {places[key]}. Give labels as text, "
                    f"such as {str(key)!r}, to say which you mean."
                )
                break


class Terms:
    """The columns of a design, in the sets that enter and leave together.

    Parameters
    ----------
    columns, names, encoding
        The number of columns of the design, their names, and the factors that they came from.
    groups
        The caller's argument or, for a formula, the term of each column.
    margins
        For a formula, the terms without which each may not be in a model.

    Attributes
    ----------
    labels : tuple or None
        The group of each column, if there are groups.
    """

    def __init__(
        self,
        columns: int,
        names: Names,
        encoding: Encoding | None,
        groups: Any,
        margins: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        self._columns, self._names = columns, names
        self._variables = encoding.variables if encoding and encoding.groups is not None else ()
        self.labels: tuple[Hashable, ...] | None = None
        self._codes: Integers | None = None
        self._margins: list[tuple[int, int]] = []
        if groups is None and not self._variables:
            return

        given = self._given_labels(groups)
        # A column without a label stays with the other dummies of its factor, if it has any.
        owners = self._owners()
        keys = [(owners[j],) if g is None else ("group", g) for j, g in enumerate(given)]
        numbers: dict[Hashable, int] = {}
        self._codes = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)
        self.labels = tuple(
            self._own_label(j, owners[j]) if g is None else g for j, g in enumerate(given)
        )
        self._margins = [
            (numbers["group", term], numbers["group", margin])
            for term, needed in (margins or {}).items()
            for margin in needed
            if ("group", term) in numbers and ("group", margin) in numbers
        ]

    def plan(self, include: list[Any], exclude: list[Any], start: list[Any] | None) -> Integers:
        """Return the `plan` of the core's wrappers. A `start` of None is the full model.

        A column stands for its term. Margins come in with a term, and keep it out with them.
        """
        roles = np.empty(self._columns, np.int32)  # By term, of which there may be fewer.
        roles.fill(_STARTS_IN if start is None else _FREE)
        if include or exclude or start:
            forced = self._with_margins(self._terms(include, "include"))
            starting = self._with_margins(self._terms(start or [], "start"))
            barred = self._terms(exclude, "exclude")
            for argument, terms in ("include", forced), ("start", starting):
                if clashes := terms & barred:
                    raise ValueError(
                        f"{self._described(min(clashes))} is in both {argument} and exclude"
                        + ", or is a margin of a term that is" * bool(self._margins)
                    )
            barred |= {term for term, margin in self._margins if margin in barred}
            for terms, role in (starting, _STARTS_IN), (forced, _FORCED_IN), (barred, _FORCED_OUT):
                roles[list(terms)] = role
        if self._codes is None:
            return roles
        pairs = np.array(self._margins, np.int32).ravel()
        # Out of memory, NumPy indexing by 32-bit integers raises SystemError. `take` does not.
        return np.concatenate([roles.take(self._codes), self._codes + 1, pairs + 1])

    def left_out(self, plan: Integers, selected: Sequence[int]) -> list[Any]:
        """Return the label or position of each forced term that has no column in the model."""
        forced = np.flatnonzero(plan[: self._columns] == _FORCED_IN).tolist()
        labels: Sequence[Any] = self.labels or self._names or range(self._columns)
        present = {self._term(j) for j in selected}
        absent = {self._term(j): labels[j] for j in forced if self._term(j) not in present}
        return list(absent.values())

    def _term(self, column: int) -> int:
        return column if self._codes is None else int(self._codes[column])

    def _described(self, term: int) -> str:
        if self._codes is None or self.labels is None:
            return f"column {self._names[term] if self._names else term!r}"
        return f"the group {self.labels[int(np.argmax(self._codes == term))]!r}"

    def _with_margins(self, terms: set[int]) -> set[int]:
        return terms | {margin for term, margin in self._margins if term in terms}

    def _owners(self) -> Sequence[int]:
        """Return the column of the caller's `x` that each column of the design came from."""
        if not self._variables:
            return range(self._columns)
        return [k for k, variable in enumerate(self._variables) for _ in range(variable.width)]

    def _own_label(self, column: int, owner: int) -> str:
        return self._variables[owner].name if self._variables else column_label(self._names, column)

    def _given_labels(self, groups: Any) -> list[Hashable]:
        """Return the caller's label for each column of the design, or None where it has none."""
        if groups is None:
            return [None] * self._columns
        if isinstance(groups, Mapping) or _is_labelled_series(groups):
            labels: list[Hashable] = [None] * self._columns
            for name, label in groups.items():
                for j in self._named(str(name), "groups"):
                    labels[j] = _as_label(label)
            return labels
        if isinstance(groups, str | set) or not isinstance(groups, Iterable):
            raise TypeError(f"groups must be a label for each column of x, not {groups!r}")
        labels = [_as_label(label) for label in groups]
        if self._variables and len(labels) == len(self._variables):
            return [labels[k] for k in self._owners()]
        if len(labels) != self._columns:
            raise ShapeError(
                f"groups has {len(labels)} labels, but x has "
                f"{len(self._variables) or self._columns} columns"
            )
        return labels

    def _terms(self, keys: list[Any], argument: str) -> set[int]:
        found = (
            self._named(key, argument) if isinstance(key, str) else self._placed(key, argument)
            for key in keys
        )
        return {self._term(j) for columns in found for j in columns}

    def _named(self, name: str, argument: str) -> Sequence[int]:
        """Return the columns of the design for the name of one, of a factor or of a group."""
        for names in self._names or (), [variable.name for variable in self._variables]:
            if (matches := names.count(name)) > 1:
                raise ValueError(
                    f"{argument} has {name!r}, but x has {matches} columns of that name"
                )
            if matches:
                place = names.index(name)
                return [place] if names is self._names else self._placed(place, argument)
        if members := [j for j, label in enumerate(self.labels or ()) if str(label) == name]:
            return members
        if self._names is None:
            raise ValueError(f"{argument} has the name {str(name)!r}, but x has no column names")
        raise ValueError(
            f"{argument} has {str(name)!r}, but x has no columns of that name"
            + (f". Its groups are {list(dict.fromkeys(self.labels))[:20]}" if self.labels else "")
        )

    def _placed(self, key: Any, argument: str) -> Sequence[int]:
        """Return the columns of the design for a position among those of the caller's `x`."""
        # A mask would otherwise be read as the columns 0 and 1.
        if isinstance(key, bool | np.bool_) or not hasattr(key, "__index__"):
            raise TypeError(f"{argument} must hold positions or names of columns, not {key!r}")
        position, count = operator.index(key), len(self._variables) or self._columns
        if not 0 <= position < count:
            raise ValueError(
                f"{argument} has {position}, but the columns of x are 0 to {count - 1}"
            )
        if not self._variables:
            return [position]
        edges = list(pairwise(accumulate((v.width for v in self._variables), initial=0)))
        return range(*edges[position])


def _is_labelled_series(groups: Any) -> bool:
    """Tell whether `groups` is a pandas series whose index says more than the order."""
    return (
        hasattr(groups, "iloc") and groups.ndim == 1 and list(groups.index) != [*range(len(groups))]
    )


def _as_label(label: Any) -> Hashable:
    """Return a label as a plain value, or None for a missing one."""
    label = label.item() if isinstance(label, np.generic) else label
    if not isinstance(label, Hashable):
        raise TypeError(f"groups must hold one label for each column of x, not {label!r}")
    return None if type(label).__name__ == "NAType" or label != label else label
