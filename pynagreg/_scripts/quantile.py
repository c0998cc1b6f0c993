"""Quantile regression on raw data."""

from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from pynagreg import _core
from pynagreg._constants import constant
from pynagreg._inputs import Floats, Integers, as_integer, as_real, as_vector, is_lazy, stored
from pynagreg._interval_methods import METHODS, Method
from pynagreg._progress import progress_bar
from pynagreg._results import QuantileResult
from pynagreg._results.baselines import Baselines
from pynagreg._results.quantile_outputs import Outputs, make_result
from pynagreg._scripts.bounded_arguments import as_bound
from pynagreg._scripts.ignored import warn_of_ignored
from pynagreg._scripts.quantile_warnings import warn_of_fit, warn_of_lone_levels, warn_of_unused
from pynagreg._status import check_report
from pynagreg._tables.reader import Data, read

__all__ = ["quantile_regression"]

_HALL_SHEATHER, _BOFINGER, _SETTINGS_WORDS = (
    constant(f"quantile_settings.{name}")
    for name in ("hall_sheather", "bofinger", "settings_words")
)
_BANDWIDTHS = {"hall-sheather": _HALL_SHEATHER, "bofinger": _BOFINGER}

_FAST_PATHS = True
"""The tests turn this off, to compare with a plain interior point run on all rows."""

_OTHER_NAMES = {
    "nid": "hks",
    "ker": "kernel",
    "robust": "kernel",
    **dict.fromkeys(["boot", "xy"], "bootstrap"),
    **dict.fromkeys(["pwy", "mcmb", "wxy", "pxy", "pbs", "wild", "blb", "conquer"], "auto"),
}
"""What R's quantreg and statsmodels call their methods, and the nearest of ours."""

_MAX_SPARSE_COV = 2000
"""The most terms of a sparse design that get a covariance matrix, which then takes 32 MB."""

_SMALL_OUTPUTS = 1_000_000
"""Fewer numbers than this may be allocated before the core has checked the request."""

_TRUTH_TYPES = int, np.bool_, np.integer
_ALL = slice(None)
_NO_FLOATS = np.empty(0)
_NO_INTEGERS = np.empty(0, np.int32)
_SEED_WORDS = constant("mersenne_twister.twister_words")


def quantile_regression(
    x: Any,
    y: Any,
    tau: Any = 0.5,
    *,
    intercept: bool = True,
    weights: Any = None,
    interval: str | None = "iid",
    level: float | None = None,
    bandwidth: str | None = None,
    n_boot: int | None = None,
    seed: Any = None,
    progress: bool = False,
    missing: str = "raise",
    absorb: Any = None,
    cluster: Any = None,
    l1: Any = 0.0,
    block: int | None = None,
) -> QuantileResult:
    """Fit linear models to quantiles of `y`, exactly, with confidence limits.

    Each fit minimises the sum of ``w * r * (tau - (r < 0))`` over the residuals ``r``.

    Parameters
    ----------
    x : array_like, sparse matrix, data frame or Dask collection, shape (n, m)
        The predictors. A categorical or text column becomes dummies. A column that depends on
        those before it is dropped.
    y : array_like, shape (n,)
        The response.
    tau : float or sequence of float
        The quantiles, between 0 and 1.
    intercept : bool
        Whether to put an intercept first.
    weights : array_like, shape (n,), optional
        Weights on the losses. The limits take them as sampling weights, not as counts of repeated
        rows, so their scale does not matter. Rows of weight zero are not counted.
    interval : {"iid", "auto", "kernel", "hks", "bootstrap", "score", "rank"} or None
        How to find standard errors and limits. "auto" resamples: by the bootstrap if it can afford
        to, and otherwise by "score". "iid" and "rank" assume that all rows have one error
        distribution. "bootstrap" gives percentile limits, and "rank" limits without errors.
    level : float, optional
        The confidence level of the limits, 0.95 by default.
    bandwidth : {"hall-sheather", "bofinger"}, optional
        The rule for the density in "iid", "kernel", "hks" and "score", by default the first.
    n_boot : int, optional
        The number of resamples, 200 by default.
    seed : int, numpy.random.Generator or None
        Fixes the resamples. Anything that `numpy.random.default_rng` takes will do. With None,
        "auto" and "score" still draw the same resamples each time.
    progress : bool
        Show a bar over resamples or quantiles. Needs tqdm.
    missing : {"raise", "drop"}
        Whether to refuse a missing value, or to leave out the rows that have one.
    absorb : labels, table of labels, or names of columns of `x`, optional
        Factors with an effect for each level. The result has those in `effects`, not in `coef`.
    cluster : labels or the name of a column of `x`, or a list of two, optional
        Rows with the same label may depend on each other. Not for "iid" or "rank". Two ways, such
        as firm and year, need a method that resamples.
    l1 : float, array_like of shape (m,) or dict
        Adds ``sum(l1 * abs(coef))`` to the loss and to `objective`, which sets some coefficients
        to exactly 0. The intercept and absorbed effects are free. Needs ``interval=None``.
    block : int, optional
        The rows are a time series, and resampling draws runs of this many. Take a few times the
        lag over which errors are correlated. Not with `cluster`.

    Returns
    -------
    QuantileResult

    Warns
    -----
    FitWarning
        If columns were dropped, a fit is not certified, limits are missing or doubtful, or the
        interval does not use an argument that is given.

    Examples
    --------
    >>> import numpy as np
    >>> from pynagreg import quantile_regression
    >>> rng = np.random.default_rng(0)
    >>> x = rng.uniform(1, 2, size=5000)
    >>> y = 1 + x * rng.uniform(0, 4, size=5000)
    >>> fit = quantile_regression(x, y, [0.25, 0.75], interval="hks")
    >>> fit.coef.round().tolist()
    [[1.0, 1.0], [1.0, 3.0]]
    >>> bool(np.all((fit.lower[1] < [1, 3]) & ([1, 3] < fit.upper[1])))
    True
    """
    if interval is not None:
        interval = _choice(interval, "interval", METHODS, _OTHER_NAMES)
    method = METHODS[interval]
    rule = _HALL_SHEATHER
    if bandwidth is not None:
        rule = _BANDWIDTHS[_choice(bandwidth, "bandwidth", _BANDWIDTHS)]
    if not isinstance(intercept, _TRUTH_TYPES):
        raise TypeError(f"intercept must be True or False, not {intercept!r}")
    intercept = bool(intercept)
    given = level, bandwidth, n_boot, seed, cluster, block
    level = 0.95 if level is None else as_real(level, "level")
    n_boot = as_integer(200 if n_boot is None else n_boot, "n_boot") if method.resamples else 2
    if block is not None and (block := as_integer(block, "block")) < 1:
        raise ValueError(f"block must be 1 or more, not {block}")
    settings = _settings(method.code, level, rule, n_boot, block or 0, _FAST_PATHS)
    seeds = _NO_INTEGERS
    if method.resamples:
        seeds = _seed_words(0 if seed is None and interval != "bootstrap" else seed)
    quantiles = np.array([tau]) if type(tau) is float else as_vector(tau, "tau")
    last = 0 if type(tau) is float or np.ndim(tau) == 0 else _ALL

    if is_lazy(x, y, weights, absorb, cluster):
        from pynagreg._dask.chunks import RowChunks, refuse_options

        has_penalty = isinstance(l1, Mapping) or np.any(l1)
        refuse_options(
            absorb=absorb is not None, cluster=cluster is not None, l1=has_penalty, block=block
        )
        warn_of_ignored("Dask input", "use Dask's own progress bar", progress=progress or None)
        rows = RowChunks(x, y, weights, missing=missing, intercept=intercept)
        outputs, fields = _fit_lazily(rows, quantiles, intercept, interval, settings, seeds, n_boot)
    else:
        data = read(
            x, y, weights, missing=missing, absorb=absorb, cluster=cluster, intercept=intercept,
            sparse=True,
        )  # fmt: skip
        l1 = _NO_FLOATS if type(l1) is float and l1 == 0 else _penalties(l1, data)
        request = data, quantiles, intercept, method, settings, seeds, n_boot, l1
        if progress:
            bar = ("Resamples", n_boot) if method.resamples else ("Quantiles", len(quantiles))
            with progress_bar(*bar):
                outputs = _fit_in_memory(*request)
        else:
            outputs = _fit_in_memory(*request)
        outputs, fields = _describe(data, outputs, intercept, last)
        if len(l1):
            fields["_penalty"] = l1 @ np.abs(outputs.table[intercept:, :, 0])

    fields["intercept"], fields["level"] = intercept, level
    fields["_is_automatic"], fields["_block"] = interval == "auto", block if interval else None
    fit = make_result(outputs, quantiles, last, fields)
    if fit.dropped or any(outputs.info.tolist()):
        warn_of_fit(fit, outputs.info)
    if fields["effects"] and method.evidence:
        warn_of_lone_levels(interval, data.absorbed)
    warn_of_unused(interval, fit.interval, *given)
    return fit


def _penalties(l1: Any, data: Data) -> Floats:
    """Return the penalty of each column, or nothing if all are 0."""
    given = as_bound(l1, "l1", 0.0, data.x.shape[1], data.names)
    for j, value in enumerate(np.atleast_1d(given).tolist()):
        if not 0 <= value < np.inf:
            column = f" for column {data.names[j] if data.names else j!r}" if np.ndim(given) else ""
            raise ValueError(f"l1 must be finite and not negative, but is {value}{column}")
    return np.full(data.x.shape[1], given) if np.any(given) else _NO_FLOATS


def _fit_in_memory(
    data: Data,
    tau: Floats,
    intercept: bool,
    method: Method,
    settings: Integers,
    seeds: Integers,
    n_boot: int,
    l1: Floats,
) -> Outputs:
    x, y = data.x, data.y
    weights = _NO_FLOATS if data.weights is None else data.weights
    terms = shown = x.shape[1] + intercept
    if data.absorbed:
        x = data.with_dummies()
        terms = x.shape[1] + intercept
    is_dense, is_penalised = type(x) is np.ndarray, len(l1) > 0
    if is_penalised:
        l1 = np.append(l1, np.zeros(terms - shown))
    has_cov = method.gives_errors and (is_dense or shown <= _MAX_SPARSE_COV) and not is_penalised
    cluster, depth = _NO_INTEGERS, terms
    if data.cluster is not None:
        cluster, depth = data.cluster.ravel(), max(depth, int(data.cluster.max(initial=0)) + 1)
    resamples = n_boot if method.resamples else 0
    depth = resamples or depth
    if not 0 < len(y) * terms * depth * len(tau) < _SMALL_OUTPUTS:
        square = terms if is_dense and not is_penalised else min(terms, 1)
        check_report(_core.check_quantile_request(len(y), square, tau))
    # The least squares line of a plot would add a tenth to the time of one bare fit.
    lines = terms if (method.code or len(tau) > 1) and not is_penalised else 0
    matrix, layout = stored(x)
    returned = _core.quantile_data(
        matrix, layout, y, weights, cluster, l1, terms - shown, tau, seeds,
        settings, terms, shown if has_cov else 0, depth, lines, resamples,
    )  # fmt: skip
    if report := returned[-1]:
        check_report(report, data.names)
    outputs = Outputs._make(returned[:-1])
    if len(weights):
        _unweight(outputs.residuals, x, y, weights, outputs.table[..., 0])
    return outputs


def _describe(
    data: Data, outputs: Outputs, intercept: bool, last: Any
) -> tuple[Outputs, dict[str, Any]]:
    """Return the outputs without absorbed terms, and the result's fields that come from `data`."""
    weights = None if data.weights is None else data.weights.copy()
    fields: dict[str, Any] = {
        "names": data.names,
        "n_obs": len(data.y) if weights is None else int(np.count_nonzero(weights)),
        "n_missing": data.n_missing,
        "effects": None,
        "_rows_per_level": None,
        "_penalty": None,
        "_encoding": data.encoding,
        "_groups": data.groups,
        "_baselines": Baselines(response=(data.y.copy(), weights)),
    }
    if data.kept is not None:
        outputs = outputs._replace(residuals=data.spread(outputs.residuals))
    if data.absorbed:
        shown = data.x.shape[1] + intercept
        fields["effects"] = data.effects(outputs.table[shown:, last, 0])
        fields["_rows_per_level"] = min(_usual_size(factor.codes) for factor in data.absorbed)
        outputs = outputs._replace(
            table=outputs.table[:shown].copy(),
            least_squares=outputs.least_squares[:shown],
            is_dropped=outputs.is_dropped[:shown],
        )
    return outputs, fields


def _usual_size(codes: Integers) -> float:
    """Return the rows in the level of the median row, among levels with more than one."""
    sizes = np.sort(np.bincount(codes))
    rows = np.cumsum(sizes * (sizes > 1))
    return float(sizes[np.searchsorted(rows, rows[-1] / 2)])


def _fit_lazily(
    rows: Any,
    tau: Floats,
    intercept: bool,
    interval: str | None,
    settings: Integers,
    seeds: Integers,
    n_boot: int,
) -> tuple[Outputs, dict[str, Any]]:
    """Return the outputs for Dask input, and the result's fields that come from `rows`."""
    from pynagreg._dask.quantile import fit_chunks, lazy_columns

    method = METHODS["score" if interval == "auto" else interval]
    if interval and not (method.evidence or method is METHODS["score"]):
        raise ValueError(
            f"interval={interval!r} is not offered for Dask input: use 'auto', 'kernel' or 'hks', "
            "or compute the data into memory first"
        )
    check_report(_core.check_quantile_request(0, rows.columns + intercept, tau))
    outputs = fit_chunks(rows, tau, intercept, method, settings, seeds, n_boot)
    return outputs, {
        "names": rows.names,
        "n_obs": int(outputs.counts[0] + np.count_nonzero(outputs.is_dropped == 0)),
        "n_missing": rows.n_missing,
        "effects": None,
        "_rows_per_level": None,
        "_penalty": None,
        "_encoding": rows.encoding,
        "_groups": rows.groups,
        "_baselines": Baselines(lazy_columns=partial(lazy_columns, rows, intercept)),
    }


@lru_cache(maxsize=64)
def _settings(
    code: int, level: float, rule: int, n_boot: int, block: int, fast_paths: bool
) -> Integers:
    packed, report = _core.pack_quantile_settings(
        code, level, rule, n_boot, block, fast_paths, _SETTINGS_WORDS
    )
    check_report(report)
    return packed


def _choice(value: Any, argument: str, choices: dict[Any, Any], aliases: Any = ()) -> str:
    if isinstance(value, str) and value.lower() in choices:
        return value.lower()
    if isinstance(value, str) and value.lower() in aliases:
        ours = aliases[value.lower()]
        raise ValueError(f"{argument}={value!r} is another package's name: use {argument}={ours!r}")
    *others, last = map(repr, choices)
    raise ValueError(f"{argument} must be {', '.join(others)} or {last}, not {value!r}")


def _seed_words(seed: Any) -> Integers:
    """Return a full seed for the Mersenne Twister. Raw words do not change with NumPy's version."""
    try:
        source = np.random.default_rng(seed).bit_generator
    except (TypeError, ValueError) as error:
        message = f"seed must be a non-negative integer, a Generator or None, not {seed!r}"
        raise type(error)(message) from None
    return np.asarray(source.random_raw(_SEED_WORDS)).astype(np.int32)


def _unweight(residuals: Floats, x: Floats, y: Floats, weights: Floats, coef: Floats) -> None:
    """Turn the core's weighted residuals into plain ones. It has none for rows of weight zero."""
    np.divide(residuals, weights[:, None], out=residuals, where=weights[:, None] > 0)
    if len(unused := np.flatnonzero(weights == 0)):
        lead = len(coef) - x.shape[1]
        with np.errstate(all="ignore"):
            residuals[unused] = y[unused, None] - x[unused] @ coef[lead:] - coef[:lead].sum(axis=0)
