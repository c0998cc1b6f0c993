"""Stepwise regression as a scikit-learn regressor and feature selector."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from pynagreg._conversion import Named
from pynagreg._results.base import warn
from pynagreg._scripts.ignored import without_defaults
from pynagreg._scripts.stepwise import stepwise
from pynagreg._scripts.stepwise_terms import as_keys, warn_of_integer_labels
from pynagreg.estimators._base import LinearRegressor

# isort: split
# After `_base`, which says how to install scikit-learn.
from sklearn.feature_selection import SelectorMixin
from sklearn.utils.validation import check_is_fitted


class StepwiseRegressor(SelectorMixin, LinearRegressor):
    """Least squares on the columns that stepwise selection chooses.

    With ``transform`` and ``get_support`` it also serves as a selector in a pipeline.

    It takes no ``sample_weight``: in scikit-learn a weight repeats a row, which would change the
    degrees of freedom. `pynagreg.stepwise` takes weights that are inverse variances.

    Parameters
    ----------
    f_in, f_out, criterion, include, exclude, tol, groups, direction, start, p_in, p_out, max_steps
        As for `pynagreg.stepwise`.

    Attributes
    ----------
    coef_ : ndarray
        0 for a column left out.
    intercept_ : float
    support_ : ndarray of bool
        Which columns are in the model.
    result_ : StepwiseResult
        The whole fit, with its steps and ``summary()``.

    Examples
    --------
    >>> from pynagreg.estimators import StepwiseRegressor
    >>> x, y = [[0, 1], [1, 0], [2, 0], [3, 1], [4, 0]], [1.0, 3.1, 4.9, 7.0, 9.0]
    >>> StepwiseRegressor().fit(x, y).support_
    array([ True, False])
    >>> StepwiseRegressor(criterion="p", direction="backward").fit_transform(x, y).shape
    (5, 1)
    """

    __module__ = "pynagreg.estimators"

    def __init__(
        self,
        *,
        f_in: float = 4.0,
        f_out: float | None = None,
        criterion: str = "f",
        include: Sequence[int | str] = (),
        exclude: Sequence[int | str] = (),
        tol: float = 1e-6,
        groups: Any = None,
        direction: str = "both",
        start: Any = None,
        p_in: float = 0.05,
        p_out: float = 0.10,
        max_steps: int | None = None,
    ) -> None:
        self.f_in = f_in
        self.f_out = f_out
        self.criterion = criterion
        self.include = include
        self.exclude = exclude
        self.tol = tol
        self.groups = groups
        self.direction = direction
        self.start = start
        self.p_in = p_in
        self.p_out = p_out
        self.max_steps = max_steps

    def fit(self, X: Any, y: Any) -> Self:
        """Select columns, and fit them with an intercept."""
        x, y, names = self._validated(X, y, min_rows=2)
        keys = {name: as_keys(getattr(self, name)) for name in ("include", "exclude", "start")}
        warn_of_integer_labels(X, **keys)
        options = {name: getattr(self, name) for name in _OPTIONS}
        self.result_ = stepwise(Named(x, names), y, **without_defaults(options, _OPTIONS))
        self.coef_ = self.result_.coef[1:].copy()
        self.intercept_ = float(self.result_.coef[0])
        self.support_ = np.isin(np.arange(x.shape[1]), self.result_.selected)
        return self

    def transform(self, X: Any) -> Any:
        """Return the selected columns of `X`."""
        x = self._new_rows(X)
        if not self.support_.any():
            warn("No column was selected, so none is left. Loosen the criterion, or use include.")
        return x[:, self.support_]

    def _get_support_mask(self) -> Any:
        check_is_fitted(self)
        return self.support_

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An older pickle lacks the options that came later.
        super().__setstate__(_OPTIONS | state)


_OPTIONS = StepwiseRegressor().get_params()
"""What `fit` passes on, with the defaults. A subclass may have other parameters too."""
