"""Quantile regression as a scikit-learn regressor."""

from typing import Any, Self

import numpy as np

from pynagreg._conversion import Named
from pynagreg._inputs import as_real
from pynagreg._scripts.ignored import without_defaults
from pynagreg._scripts.quantile import quantile_regression
from pynagreg.estimators._base import LinearRegressor, as_weights


class QuantileRegressor(LinearRegressor):
    """Linear regression for one quantile, with an L1 penalty if one is asked for.

    Parameters
    ----------
    quantile : float
        Strictly between 0 and 1.
    alpha : float
        Adds ``alpha * sum(abs(coef_))`` to the mean loss, as in scikit-learn, whose default is 1.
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

    __module__ = "pynagreg.estimators"

    alpha = 0.0  # for pickles from release 0.1.0

    def __init__(
        self,
        quantile: float = 0.5,
        *,
        alpha: float = 0.0,
        fit_intercept: bool = True,
        interval: str | None = None,
        level: float = 0.95,
        bandwidth: str = "hall-sheather",
        n_boot: int = 200,
        random_state: Any = None,
    ) -> None:
        self.quantile = quantile
        self.alpha = alpha
        self.fit_intercept = fit_intercept
        self.interval = interval
        self.level = level
        self.bandwidth = bandwidth
        self.n_boot = n_boot
        self.random_state = random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Minimise the check loss, in which each row counts `sample_weight` times."""
        x, y, names = self._validated(X, y, min_rows=2)
        weights = as_weights(sample_weight, len(y))
        alpha = as_real(self.alpha, "alpha")
        if not 0 <= alpha < np.inf:
            raise ValueError(f"alpha must be finite and not negative, but is {alpha}")
        if alpha and self.interval is not None:
            raise ValueError("A fit with a penalty has no limits: use alpha=0 or interval=None")
        seed = self.random_state
        if isinstance(seed, np.random.RandomState):
            seed = seed.randint(1, 2**31 - 1)
        options = {name: getattr(self, name) for name in ("level", "bandwidth", "n_boot")}
        self.result_ = quantile_regression(
            Named(x, names),
            y,
            as_real(self.quantile, "quantile"),
            intercept=self.fit_intercept,
            weights=weights,
            interval=self.interval,
            # scikit-learn's tools set every random_state that they find, needed or not.
            seed=seed if str(self.interval).lower() in ("auto", "bootstrap", "score") else None,
            l1=alpha * (len(y) if weights is None else weights.sum()),
            **without_defaults(options, _DEFAULTS),
        )
        self.coef_ = self.result_.coef[-x.shape[1] :].copy()
        self.intercept_ = float(self.result_.coef[0]) if self.fit_intercept else 0.0
        return self


_DEFAULTS = QuantileRegressor().get_params()
