"""What the core returns for a quantile regression, in memory or in chunks, and its result."""

from typing import Any, NamedTuple

import numpy as np

from pynagreg._constants import constant
from pynagreg._inputs import Floats, Integers
from pynagreg._interval_methods import METHOD_NAMES, METHODS
from pynagreg._results.quantile import QuantileResult

_UNFINISHED = constant("quantile_settings.fit_unfinished")
_NO_FIT = constant("quantile_settings.fit_singular")


class Outputs(NamedTuple):
    """The outputs of ``_core.quantile_data``; see ``fortran/python/quantile.f90``."""

    table: Floats
    """By (term, quantile, then coefficient, standard error, lower or upper limit)."""
    cov: Floats
    roots: Floats
    """Those of `cov`, by (row, term, quantile)."""
    draws: Floats
    """By (resample, term, quantile). There are none unless the method resamples."""
    residuals: Any
    totals: Floats
    """By (quantile, then loss or degrees of freedom of the limits)."""
    least_squares: Floats
    is_dropped: Integers
    doubts: Integers
    """By (term, quantile), those of the warnings in `info` that concern the term."""
    counts: Integers
    """The residual degrees of freedom, the code of the interval method, and the clusters."""
    info: Integers


def make_result(outputs: Outputs, tau: Floats, last: Any, fields: dict[str, Any]) -> QuantileResult:
    """Complete `fields`. `last` indexes the quantiles: it is 0 if the caller gave a number."""
    table, cov, roots, draws, residuals, totals, least_squares, is_dropped, doubts, counts, info = (
        outputs
    )
    df, code, n_clusters = counts.tolist()
    interval, is_scalar, has_cov = METHOD_NAMES[code], type(last) is int, len(cov) > 0
    converged: Any = True if is_scalar else np.ones(len(tau), bool)
    if any(info.tolist()):
        table[:, info & _NO_FIT != 0, 0] = totals[info & _NO_FIT != 0, 0] = np.nan
        converged = info & (_UNFINISHED | _NO_FIT) == 0
        converged = converged.item() if is_scalar else converged
    dropped = []
    if any(is_dropped.tolist()):
        dropped = (np.flatnonzero(is_dropped) - fields["intercept"]).tolist()
    if len(least_squares):
        fields["_baselines"].least_squares = least_squares
    fields["coef"] = table[:, last, 0]
    fields["stderr"] = table[:, last, 1] if METHODS[interval].gives_errors else None
    fields["tau"] = tau.item() if is_scalar else tau
    fields["cov"] = cov[:, :, last] if has_cov else None
    fields["lower"] = table[:, last, 2] if interval else None
    fields["upper"] = table[:, last, 3] if interval else None
    fields["residuals"] = residuals[:, last]
    fields["dropped"] = tuple(dropped)
    fields["converged"] = converged
    fields["objective"] = totals.item(0) if is_scalar else totals[:, 0]
    fields["df"] = df
    fields["interval"] = interval
    fields["n_clusters"] = None if fields["_block"] else n_clusters or None
    fields["draws"] = draws[..., last] if len(draws) else None
    fields["_doubts"] = doubts
    fields["_roots"] = _shortened(roots) if has_cov else None
    fields["_limits_df"] = totals[:, 1] if n_clusters or interval == "score" else None
    return QuantileResult._of(fields)


def _shortened(roots: Floats) -> Floats:
    """Rotate the rows of many clusters or resamples into few, which keeps every product."""
    depth, terms, count = roots.shape
    if depth <= 4 * terms * count or not np.isfinite(roots).all():
        return roots
    triangle = np.linalg.qr(roots.reshape(depth, -1, order="F"), mode="r")
    return np.reshape(triangle, (-1, terms, count), order="F")
