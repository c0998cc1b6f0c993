"""The three fits as scikit-learn regressors."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from pynagreg._inputs import Floats, as_real, as_vector
from pynagreg._optional import import_optional
from pynagreg._scripts.bounded import bounded_lstsq
from pynagreg._scripts.quantile import quantile_regression
from pynagreg._scripts.stepwise import stepwise

if not TYPE_CHECKING:
    import_optional("sklearn", "pynagreg.estimators")

from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils.validation import check_is_fitted, validate_data

__all__ = ["BoundedRegressor", "QuantileRegressor", "StepwiseRegressor"]


class _LinearRegressor(RegressorMixin, BaseEstimator):
    coef_: Floats
    intercept_: float

    def predict(self, X: Any) -> Floats:
        """Return ``X @ coef_ + intercept_``."""
        check_is_fitted(self)
        x: Floats = validate_data(self, X, reset=False)
        return x @ self.coef_ + self.intercept_

    def _validated(self, X: Any, y: Any, min_rows: int) -> tuple[Floats, Floats]:
        x, y = validate_data(self, X, y, y_numeric=True, ensure_min_samples=min_rows)
        return np.asarray(x, dtype=np.float64), as_vector(y, "y")

    def _named(self, x: Floats) -> Any:
        """Give `x` back the column names of a frame, so that they reach the result."""
        names = getattr(self, "feature_names_in_", None)
        return x if names is None else dict(zip(names, x.T, strict=True))


class QuantileRegressor(_LinearRegressor):
    """Linear regression for one quantile, without a penalty.

    Parameters
    ----------
    quantile : float
        Strictly between 0 and 1.
    fit_intercept : bool
    interval, level, bandwidth, n_boot
        As for `pynagreg.quantile_regression`, but with no interval by default.
    random_state : int, RandomState or None
        Seeds the bootstrap.

    Attributes
    ----------
    coef_ : ndarray
    intercept_ : float
    result_ : QuantileResult
        The whole fit, with its limits and ``summary()``.

    Examples
    --------
    >>> from pynagreg.estimators import QuantileRegressor
    >>> model = QuantileRegressor(quantile=0.5).fit([[0], [1], [2], [3], [4]], [1, 3, 5, 70, 9])
    >>> model.predict([[10]]).round(6)
    array([21.])
    """

    def __init__(
        self,
        quantile: float = 0.5,
        *,
        fit_intercept: bool = True,
        interval: str | None = None,
        level: float = 0.95,
        bandwidth: str = "hall-sheather",
        n_boot: int = 200,
        random_state: Any = None,
    ) -> None:
        self.quantile = quantile
        self.fit_intercept = fit_intercept
        self.interval = interval
        self.level = level
        self.bandwidth = bandwidth
        self.n_boot = n_boot
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Minimise the check loss, in which each row counts `sample_weight` times."""
        x, y = self._validated(X, y, min_rows=2)
        weights = _as_weights(sample_weight, len(y))
        seed = self.random_state
        if isinstance(seed, np.random.RandomState):
            seed = seed.randint(1, 2**31 - 1)
        self.result_ = quantile_regression(
            self._named(x),
            y,
            as_real(self.quantile, "quantile"),
            intercept=self.fit_intercept,
            weights=weights,
            interval=self.interval,
            level=self.level,
            bandwidth=self.bandwidth,
            n_boot=self.n_boot,
            seed=seed,
        )
        self.coef_ = self.result_.coef[-x.shape[1] :].copy()
        self.intercept_ = float(self.result_.coef[0]) if self.fit_intercept else 0.0
        return self


class StepwiseRegressor(_LinearRegressor):
    """Least squares on the columns that stepwise selection chooses.

    It takes no ``sample_weight``: in scikit-learn a weight repeats a row, which would change the
    degrees of freedom. `pynagreg.stepwise` takes weights that are inverse variances.

    Parameters
    ----------
    f_in, f_out, criterion, include, exclude, tol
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
    """

    def __init__(
        self,
        *,
        f_in: float = 4.0,
        f_out: float | None = None,
        criterion: str = "f",
        include: Sequence[int | str] = (),
        exclude: Sequence[int | str] = (),
        tol: float = 1e-6,
    ) -> None:
        self.f_in = f_in
        self.f_out = f_out
        self.criterion = criterion
        self.include = include
        self.exclude = exclude
        self.tol = tol

    def fit(self, X: Any, y: Any) -> Self:
        """Select columns, and fit them with an intercept."""
        x, y = self._validated(X, y, min_rows=2)
        self.result_ = stepwise(
            self._named(x),
            y,
            f_in=self.f_in,
            f_out=self.f_out,
            criterion=self.criterion,
            include=self.include,
            exclude=self.exclude,
            tol=self.tol,
        )
        self.coef_ = self.result_.coef[1:].copy()
        self.intercept_ = float(self.result_.coef[0])
        self.support_ = np.isin(np.arange(x.shape[1]), self.result_.selected)
        return self


class BoundedRegressor(_LinearRegressor):
    """Least squares with bounds on the coefficients.

    Parameters
    ----------
    lower, upper : float or array_like
        Bounds for all coefficients, or for each. The intercept has none.
    fit_intercept : bool
    min_norm : bool
        Whether to take the shortest coefficients when several fit equally well.

    Attributes
    ----------
    coef_ : ndarray
    intercept_ : float
    result_ : BoundedResult
        The solution for the weighted data, which are centred if there is an intercept.

    Examples
    --------
    >>> from pynagreg.estimators import BoundedRegressor
    >>> x, y = [[0, 0], [1, 0], [0, 1], [1, 1]], [1, 3, 0, 2]
    >>> BoundedRegressor(lower=0).fit(x, y).coef_.round(6)
    array([2., 0.])
    """

    def __init__(
        self,
        lower: Any = -np.inf,
        upper: Any = np.inf,
        *,
        fit_intercept: bool = True,
        min_norm: bool = True,
    ) -> None:
        self.lower = lower
        self.upper = upper
        self.fit_intercept = fit_intercept
        self.min_norm = min_norm

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Minimise the sum of squares, in which each row counts `sample_weight` times."""
        x, y = self._validated(X, y, min_rows=1)
        weights = _as_weights(sample_weight, len(y))
        x_mean, y_mean = np.zeros(x.shape[1]), np.zeros(())
        if self.fit_intercept:
            (x, x_mean), (y, y_mean) = _centred(x, weights), _centred(y, weights)
        if weights is not None:
            roots = np.sqrt(weights)
            x, y = x * roots[:, None], y * roots
        self.result_ = bounded_lstsq(
            self._named(x), y, self.lower, self.upper, min_norm=self.min_norm
        )
        self.coef_ = self.result_.x.copy()
        self.intercept_ = float(y_mean - x_mean @ self.coef_)
        return self


def _as_weights(sample_weight: Any, rows: int) -> Floats | None:
    if sample_weight is None:
        return None
    if np.isscalar(sample_weight):
        sample_weight = [sample_weight] * rows
    weights = as_vector(sample_weight, "sample_weight", rows)
    allowed = np.isfinite(weights) & (weights >= 0)
    if not allowed.all():
        row = allowed.argmin()
        raise ValueError(
            f"sample_weight has {weights[row]} at row {row}; it must be finite and >= 0"
        )
    if not weights.any():
        raise ValueError("sample_weight is zero in every row")
    return weights


def _centred(values: Floats, weights: Floats | None) -> tuple[Floats, Floats]:
    """Return `values` less their mean, and the mean. A constant column becomes exactly zero."""
    origin = values[0 if weights is None else weights.argmax()]
    shifted = values - origin
    offset = np.average(shifted, axis=0, weights=weights)
    shifted -= offset
    return shifted, origin + offset
