"""The result of `quantile_regression`."""

import pickle
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pynagreg._inputs import Floats, Integers, Names, is_lazy
from pynagreg._optional import import_optional
from pynagreg._results import quantile_tests
from pynagreg._results.base import FitWarning, Result
from pynagreg._results.baselines import Baselines
from pynagreg._results.plots import plot_quantile
from pynagreg._results.prediction import predict
from pynagreg._results.quantile_contrasts import Contrast, contrast
from pynagreg._results.quantile_summary import summarise_quantile, tidy_columns
from pynagreg._results.quantile_tests import Prediction, WaldTest
from pynagreg._results.tables import Summary
from pynagreg._tables.absorbed import Lookup
from pynagreg._tables.encoding import Encoding


@dataclass(frozen=True, eq=False, repr=False)
class QuantileResult(Result):
    """Linear quantile regression fits.

    When ``tau`` is a sequence, every array has a last axis over it.

    Attributes
    ----------
    coef : ndarray
        The intercept, if there is one, then one entry per column of ``x``.
    stderr, lower, upper : ndarray or None
        Standard errors and confidence limits, laid out like `coef`. None without an interval;
        "rank" gives limits alone.
    cov : ndarray or None
        The covariance matrix of the coefficients.
    tau : float or ndarray
        The quantiles.
    residuals : ndarray, or a Dask array for Dask input
        ``y`` less the fit, one per row and without the weights.
    dropped : tuple of int
        Columns of ``x``, from 0, that depend on earlier ones. Their coefficients are 0.
    converged : bool or ndarray
        Whether the fit reached the optimum.
    objective : float or ndarray
        The check loss of the weighted residuals, plus any penalty.
    df : int
        The residual degrees of freedom.
    n_obs : int
        The number of observations.
    intercept : bool
        Whether `coef` starts with an intercept.
    interval : {"iid", "kernel", "hks", "bootstrap", "score", "rank"} or None
        The method that gave the limits. For "auto", the one that it chose.
    level : float
        The confidence level of the limits.
    names : tuple of str or None
        The column names of ``x``, if it had any, with ``column[level]`` for a dummy.
    n_missing : int
        The number of rows left out for a missing value.
    effects : mapping or None
        ``effects[name][level]`` is the effect of a level of an absorbed factor. Beside an
        intercept, each first level has 0.
    n_clusters : int or None
        The number of clusters, if there are any. Of two ways, the smaller number.
    draws : ndarray or None
        The coefficients of each resample, with the axes of `coef` after the first. None unless
        the limits are from resamples.

    Examples
    --------
    >>> from pynagreg import quantile_regression
    >>> fit = quantile_regression([0, 1, 2, 3, 4], [1, 3, 5, 70, 9], interval=None)
    >>> fit.coef.round(6)
    array([1., 2.])
    """

    __module__ = "pynagreg"
    _headline = ("tau", "coef", "converged")

    coef: Floats
    stderr: Floats | None
    tau: Any
    cov: Floats | None
    lower: Floats | None
    upper: Floats | None
    residuals: Any
    dropped: tuple[int, ...]
    converged: Any
    objective: Any
    df: int
    n_obs: int
    intercept: bool
    interval: str | None
    level: float
    names: Names
    n_missing: int = field(default=0, kw_only=True)
    effects: Lookup | None = field(default=None, kw_only=True)
    n_clusters: int | None = field(default=None, kw_only=True)
    _encoding: Encoding | None = field(default=None, kw_only=True)
    _groups: Names = field(default=None, kw_only=True)
    _is_automatic: bool = field(default=False, kw_only=True)
    _limits_df: Floats | None = field(default=None, kw_only=True)
    _penalty: Floats | None = field(default=None, kw_only=True)
    _roots: Floats | None = field(default=None, kw_only=True)
    _baselines: Baselines | None = field(default=None, kw_only=True)
    draws: Floats | None = field(default=None, kw_only=True)
    _doubts: Integers | None = field(default=None, kw_only=True)
    _block: int | None = field(default=None, kw_only=True)
    _rows_per_level: float | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if type(self.tau) is np.ndarray:  # It may be the caller's own.
            self.__dict__["tau"] = self.tau.copy()
        super().__post_init__()

    # Lazy residuals are a graph of private functions, Dask's and ours. They are pickled apart,
    # so that the rest of the result opens where they do not.
    def __getstate__(self) -> tuple[int, dict[str, Any]]:
        version, fields = super().__getstate__()
        if self._baselines:
            fields = fields | {"_baselines": self._baselines.for_pickle(self.tau)}
        if is_lazy(self.residuals):
            import cloudpickle  # type: ignore[import-untyped]  # Dask requires it.

            fields = fields | {"residuals": cloudpickle.dumps(self.residuals)}
        return version, fields

    def __setstate__(self, state: tuple[int, dict[str, Any]]) -> None:
        super().__setstate__(state)
        if isinstance(self.residuals, bytes):
            self.__dict__["residuals"] = _open_lazy_residuals(self.residuals)

    @property
    def p_values(self) -> Floats | None:
        """Two-sided t tests that each coefficient is 0. None without standard errors."""
        return quantile_tests.p_values(self)

    @property
    def pseudo_r_squared(self) -> Any:
        """Koenker and Machado's 1 - loss / (the loss of the best constant), at each quantile."""
        loss = self._baselines.find_constant_loss(self.tau) if self._baselines else None
        if loss is None:
            raise _LackingError(
                "pseudo_r_squared needs the loss of a constant, which was not stored with this "
                "result: fit it again, and for Dask input read this before pickling"
            )
        own = np.atleast_1d(self.objective) - (0 if self._penalty is None else self._penalty)
        share = own / np.where(loss > 0, loss, np.nan)
        return quantile_tests.as_fitted(self, 1 - share)

    def predict(
        self, x: Any, *, absorb: Any = None, limits: bool = False, monotone: bool = False
    ) -> Any:
        """Return the fitted quantiles of each row of `x`.

        Parameters
        ----------
        x : array_like, data frame or Dask collection
            New rows. A frame's columns are matched by name if the fit has names, and then the
            dropped ones are not needed.
        absorb : labels or table of labels, optional
            The levels of the absorbed factors, if they are not columns of `x`.
        limits : bool
            Also return t limits for the fitted quantiles, at the fit's `level`.
        monotone : bool
            Sort each row's values across the quantiles, so that they cannot cross.

        Returns
        -------
        ndarray, or a Dask array for Dask input
            One row per row of `x`, with a last axis over ``tau`` if that is a sequence. With
            `limits`, a named tuple of three: ``fit``, ``lower`` and ``upper``.

        Examples
        --------
        >>> from pynagreg import quantile_regression
        >>> fit = quantile_regression([0, 1, 2, 3, 4], [1, 3, 5, 70, 9], interval=None)
        >>> fit.predict([10]).round(6)
        array([21.])
        """
        half = quantile_tests.half_widths(self, x) if limits else None
        used = [j for j in range(len(self.coef) - self.intercept) if j not in self.dropped]
        fit = self.coef, self.intercept, self.names, used
        fitted = predict(x, "x", *fit, encoding=self._encoding, effects=self.effects, absorb=absorb)
        arrays = [fitted] if half is None else [fitted, fitted - half, fitted + half]
        if monotone and np.ndim(self.tau):
            arrays = [_rearranged(values, self.tau) for values in arrays]
        return Prediction(*arrays) if limits else arrays[0]

    def wald(self, terms: Any) -> WaldTest:
        """Test at each quantile that the coefficients of `terms` are all 0.

        If the fit has `draws`, they calibrate the test. Coefficients that rest on only a few rows
        are then left out, with a warning.

        Parameters
        ----------
        terms : str, int or sequence of them
            Columns of ``x``, by name or by position from 0. The name of a factor or of a
            formula's term stands for all of its columns. Dropped columns are passed over.

        Returns
        -------
        named tuple
            ``statistic``, ``df`` and ``p_value`` of the F form. ``df`` has the numerator's and the
            denominator's. All but the numerator's are arrays if ``tau`` is a sequence.

        Examples
        --------
        >>> import numpy as np
        >>> from pynagreg import quantile_regression
        >>> a, b, noise = np.random.default_rng(0).normal(size=(3, 500))
        >>> fit = quantile_regression({"a": a, "b": b}, a + noise, interval="hks")
        >>> test = fit.wald(["a", "b"])
        >>> test.df, test.p_value < 0.001
        ((2, 497), True)
        """
        return quantile_tests.wald(self, terms)

    def equal_slopes(self, terms: Any = None) -> WaldTest:
        """Test that the slopes are the same at every quantile, as when x only shifts y.

        If the fit has `draws`, the statistic is the largest over all pairs of quantiles, and the
        draws calibrate it. That holds its level on any grid.

        Parameters
        ----------
        terms : str, int or sequence of them, optional
            As for `wald`. By default, all but the intercept.

        Returns
        -------
        named tuple
            ``statistic``, ``df`` and ``p_value``, as for `wald` but for all quantiles at once.

        Examples
        --------
        >>> import numpy as np
        >>> from pynagreg import quantile_regression
        >>> x, noise = np.random.default_rng(0).uniform(1, 3, size=(2, 500))
        >>> fit = quantile_regression(x, x * noise, [0.25, 0.75], interval="hks")
        >>> fit.equal_slopes().p_value < 0.001
        True
        """
        return quantile_tests.equal_slopes(self, terms)

    def contrast(self, terms: Any, tau: Any = None) -> Contrast:
        """Estimate a sum of coefficients, within each quantile or across them, with limits.

        Parameters
        ----------
        terms : dict or str
            A multiplier for each coefficient, by name or by position in ``x`` from 0. One name
            alone has the multiplier 1.
        tau : dict, optional
            A multiplier for each of some fitted quantiles. By default there is a contrast for
            every quantile.

        Returns
        -------
        named tuple
            ``estimate``, ``stderr``, ``lower``, ``upper`` and ``p_value``. The limits follow the
            fit's own method and level, and the p-value is that of a t test against 0.

        Examples
        --------
        >>> import numpy as np
        >>> from pynagreg import quantile_regression
        >>> x, noise = np.random.default_rng(1).uniform(0, 1, size=(2, 2000))
        >>> fit = quantile_regression({"x": x}, (1 + x) * noise, [0.1, 0.9], interval="auto")
        >>> gap = fit.contrast({"x": 1}, tau={0.9: 1, 0.1: -1})
        >>> round(gap.estimate, 1), gap.lower < 0.8 < gap.upper
        (0.8, True)
        """
        return contrast(self, terms, tau)

    def to_frame(self) -> Any:
        """Return a pandas frame with a row for each quantile and term.

        Examples
        --------
        >>> from pynagreg import quantile_regression
        >>> quantile_regression([0, 1, 2, 3, 4], [1, 3, 5, 70, 9], interval=None).to_frame()
                  term  tau  estimate
        0  (Intercept)  0.5       1.0
        1           x0  0.5       2.0
        """
        return import_optional("pandas", "to_frame()").DataFrame(tidy_columns(self))

    def summary(self) -> Summary:
        """Return a table of coefficients for each quantile, for a terminal or a notebook.

        Examples
        --------
        >>> from pynagreg import quantile_regression
        >>> fit = quantile_regression([0, 1, 2, 3, 4], [1, 3, 5, 70, 9], interval=None)
        >>> fit.summary().splitlines()[0]
        'Quantile regression'
        """
        return summarise_quantile(self)

    def plot(
        self,
        columns: Sequence[int | str] | None = None,
        axes: Any = None,
        *,
        terms: Any = None,
        joint: bool = False,
    ) -> Any:
        """Draw each coefficient against the quantile, with its limits. Needs matplotlib.

        A dashed line marks the least squares estimate. There is none for a penalised fit, one
        quantile without limits, or a result of the first release.

        Parameters
        ----------
        columns, terms : sequence of int or str, optional
            Under either name, what to show, as for `wald`. By default, the intercept and every
            column that was not dropped.
        axes : sequence of matplotlib.axes.Axes, optional
            Where to draw, one per coefficient. By default, a new figure.
        joint : bool
            Also draw a band that holds the coefficient at all the fitted quantiles at once.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> from pynagreg import quantile_regression
        >>> x, y = [0, 1, 2, 3, 4, 5], [1, 4, 5, 9, 8, 14]
        >>> len(quantile_regression(x, y, [0.3, 0.5, 0.7], interval=None).plot().axes)
        2
        """
        if columns is not None and terms is not None:
            raise TypeError("columns and terms are one argument: give only one of them")
        argument, chosen = ("columns", columns) if terms is None else ("terms", terms)
        return plot_quantile(self, argument, chosen, axes, joint)


class _LackingError(ValueError, AttributeError):
    """A property has no value. As an AttributeError, it lets tools still list the others."""


def _rearranged(values: Any, tau: Floats) -> Any:
    """Sort each row, and put its values in the order of `tau`."""
    if is_lazy(values):
        return values.rechunk({1: -1}).map_blocks(_rearranged, tau, dtype=float)
    ascending = np.sort(tau)
    return np.sort(values, axis=-1)[..., np.searchsorted(ascending, tau)]


def _open_lazy_residuals(stored: bytes) -> Any:
    try:
        return pickle.loads(stored)
    except Exception as error:
        message = (
            f"The lazy residuals of this result did not open ({error!r}), so they are None. "
            "Use y - predict(x) instead."
        )
        warnings.warn(message, FitWarning, stacklevel=3)
        return None
