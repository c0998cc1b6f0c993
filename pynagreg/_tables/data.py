"""The data of one fit, as the reader hands it to a script."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pynagreg._conversion import Floats, Names
from pynagreg._tables.absorbed import Lookup
from pynagreg._tables.encoding import Encoding, Variable, build_design
from pynagreg._tables.factors import Factor
from pynagreg._tables.sparse import side_by_side


class Data(NamedTuple):
    """The rows that a fit uses."""

    x: Any
    """A matrix as `as_matrix` gives it, or as `as_csr` does."""
    y: Floats
    weights: Floats | None = None
    names: Names = None
    y_names: Names = None
    kept: NDArray[np.bool_] | None = None
    """Which of the caller's rows these are. None stands for all."""
    encoding: Encoding | None = None
    groups: tuple[str, ...] | None = None
    """The factor or term of each column of `x`."""
    margins: Mapping[str, tuple[str, ...]] | None = None
    """The groups without which each group may not be in a model."""
    cluster: NDArray[np.int32] | None = None
    """By (way, row), the cluster, counted from 0 without gaps."""
    absorbed: tuple[Factor, ...] = ()
    has_constant: bool = True
    """Whether the fit has an intercept. If not, the first absorbed factor has every dummy."""
    n_weightless: int = 0
    """The number of rows that are not `kept` only because their level has no weight."""
    overlapping: frozenset[str] = frozenset()
    """The groups that repeat part of an earlier one, so as to be whole without it."""

    @property
    def n_missing(self) -> int:
        """The number of rows that were dropped for a missing value."""
        return 0 if self.kept is None else len(self.kept) - len(self.y) - self.n_weightless

    def spread(self, values: Floats) -> Floats:
        """Return values for the rows of the fit at the caller's rows, with NaN between."""
        if self.kept is None:
            return values
        spread = np.full((len(self.kept), *values.shape[1:]), np.nan)
        spread[self.kept] = values
        return spread

    def absorbed_variables(self) -> list[Variable]:
        """Return how each absorbed factor is coded."""
        return [
            Variable(factor.name, factor.levels, int(self.has_constant or k > 0))
            for k, factor in enumerate(self.absorbed)
        ]

    def with_dummies(self) -> Any:
        """Return `x` and then the columns of the absorbed factors, as one sparse matrix."""
        variables, rows = self.absorbed_variables(), len(self.y)
        if not isinstance(self.x, np.ndarray):
            return side_by_side([self.x, build_design(variables, self.absorbed, rows, sparse=True)])
        variables = [Variable("")] * self.x.shape[1] + variables
        return build_design(variables, [*self.x.T, *self.absorbed], rows, sparse=True)

    def effects(self, coef: Floats) -> Lookup | None:
        """Return ``effects[name][level]``, from the coefficients of the absorbed columns."""
        by_factor = []
        for variable in self.absorbed_variables():
            own, coef = coef[: variable.width], coef[variable.width :]
            zeros = np.zeros((variable.skipped, *own.shape[1:]))
            by_factor.append(Lookup(variable.levels or (), np.concatenate([zeros, own])))
        return Lookup([f.name for f in self.absorbed], tuple(by_factor)) if by_factor else None
