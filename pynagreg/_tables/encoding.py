"""How the columns of a table become those of a design. Results keep this, to predict with.

Pickles name these classes, so they must stay here and keep their fields.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pynagreg._conversion import Floats, Place, array_to_floats, require_rows
from pynagreg._tables.factors import MISSING, Factor, read_labels
from pynagreg._tables.frames import count_rows
from pynagreg._tables.matching import pick_columns
from pynagreg._tables.sparse import from_slots

_FEWEST_SPARSE_DUMMIES = 32
"""With fewer, the dense matrix is no more than a few times as large as the table."""


class Variable(NamedTuple):
    """One column of a table. It has `levels` if it is a factor, of which `skipped` get no dummy."""

    name: str
    levels: tuple[Any, ...] | None = None
    skipped: int = 1

    @property
    def width(self) -> int:
        """The number of columns that it has in the design."""
        return 1 if self.levels is None else max(len(self.levels) - self.skipped, 0)

    @property
    def names(self) -> list[str]:
        """The names of those columns."""
        if self.levels is None:
            return [self.name]
        return [f"{self.name}[{level}]" for level in self.levels[self.skipped :]]

    def read(self, values: Any, place: Place) -> Floats | Factor:
        """Read new values as the fit read its own."""
        place = place._replace(column=self.name)
        if self.levels is None:
            return np.atleast_1d(array_to_floats(values, place))
        return read_labels(values, place).with_levels(self.levels, place)


@dataclass(frozen=True)
class Encoding:
    """The variables of a fit, if any is a factor, and whether it allows missing values."""

    takes_arrays: ClassVar[bool] = True
    """Whether new rows may come as the columns of the design."""

    variables: tuple[Variable, ...] = ()
    keeps_missing: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        """The name of each column of the design."""
        return tuple(name for variable in self.variables for name in variable.names)

    @property
    def groups(self) -> tuple[str, ...] | None:
        """The variable of each column of the design, or None if there is no factor."""
        if all(variable.levels is None for variable in self.variables):
            return None
        return tuple(variable.name for variable in self.variables for _ in range(variable.width))

    @property
    def inputs(self) -> tuple[str, ...]:
        """The columns that new data must have. Empty if they are those of the design."""
        return (
            tuple(variable.name for variable in self.variables) if self.groups is not None else ()
        )

    def respelt(self, key: Any, labels: Iterable[str]) -> Any:
        """Return the one of `labels` that `key` means, or else `key`. A column has one spelling."""
        return key

    def expand(self, table: Any, used: Sequence[int], place: Place) -> Any:
        """Return the `used` columns of the design of a table, which needs only their variables."""
        owners = np.repeat(range(len(self.variables)), [v.width for v in self.variables])
        needed = np.unique(owners[list(used)])
        variables = [self.variables[k] for k in needed]
        picked = pick_columns(table, place.argument, [v.name for v in variables], self.inputs)
        columns = [variable.read(picked[variable.name], place) for variable in variables]
        rows = require_same_length(columns, variables, place) if columns else count_rows(table)
        matrix = build_design(variables, columns, rows, is_mostly_dummies(variables))
        positions = np.searchsorted(np.flatnonzero(np.isin(owners, needed)), used)
        matrix = matrix if len(positions) == matrix.shape[1] else matrix[:, positions]
        return mark_missing(matrix, columns)


def is_mostly_dummies(variables: Sequence[Variable]) -> bool:
    """Tell whether a design is better kept sparse."""
    dummies = sum(variable.width for variable in variables if variable.levels is not None)
    return prefers_sparse(dummies, len(variables))


def prefers_sparse(dummies: int, entries_per_row: int) -> bool:
    """Tell the same from the number of dummies, and of entries in a row that are not 0."""
    return dummies >= max(_FEWEST_SPARSE_DUMMIES, 2 * entries_per_row)


def require_same_length(
    columns: Sequence[Floats | Factor], variables: Sequence[Variable], place: Place
) -> int:
    """Return the number of rows of some columns, or refuse them."""
    arrays = [column.codes if isinstance(column, Factor) else column for column in columns]
    for array, variable in zip(arrays, variables, strict=True):
        require_rows(array.shape, len(arrays[0]), place.argument, variable.name)
    return len(arrays[0])


def build_design(
    variables: Sequence[Variable], columns: Sequence[Floats | Factor], rows: int, sparse: bool
) -> Any:
    """Return the columns side by side, with dummies for the factors."""
    starts = np.cumsum([0, *(variable.width for variable in variables)])
    if sparse:
        slots = np.empty((rows, len(variables)), np.int32)
        values = np.empty(slots.shape)
    else:
        matrix = np.zeros((rows, starts[-1]), order="F")
    for k, (variable, column) in enumerate(zip(variables, columns, strict=True)):
        if not isinstance(column, Factor):
            if sparse:
                slots[:, k], values[:, k] = starts[k], column
            else:
                matrix[:, starts[k]] = column
            continue
        dummy = column.codes - variable.skipped
        if sparse:
            slots[:, k], values[:, k] = starts[k] + dummy, dummy >= 0
        else:
            matrix[dummy >= 0, starts[k] + dummy[dummy >= 0]] = 1
    return from_slots(slots, values, starts[-1]) if sparse else matrix


def mark_missing(matrix: Any, columns: Sequence[Floats | Factor]) -> Any:
    """Put a NaN in each row of a design that lacks a label."""
    gaps = [column.codes == MISSING for column in columns if isinstance(column, Factor)]
    return with_nan_rows(matrix, np.any(gaps, axis=0)) if gaps else matrix


def with_nan_rows(matrix: Any, is_missing: Any) -> Any:
    """Return a design with a NaN in each of some rows. A dense one is overwritten."""
    if not is_missing.any():
        return matrix
    if isinstance(matrix, np.ndarray):
        matrix[is_missing] = np.nan
        return matrix
    slots = np.zeros((len(is_missing), 1), np.int32)
    return matrix + from_slots(slots, np.where(is_missing, np.nan, 0)[:, None], matrix.shape[1])
