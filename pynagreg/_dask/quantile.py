"""Quantile regression on Dask collections: the fits, then their limits and residuals.

This only gathers the evidence that a method's row of the core's table asks for, as
``fortran/quantile/intervals/limits.f90`` does in memory. The nearest residuals and the neighbouring
fits share the fit's passes; quartiles need one more, and so does X'FX unless F is constant.
"""

import operator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pynagreg import _core
from pynagreg._constants import constant
from pynagreg._dask import quantile_scores
from pynagreg._dask.chunks import Chunk, RowChunks
from pynagreg._dask.order_statistics import exact_quantiles
from pynagreg._dask.quantile_fit import (
    NO_VERTEX,
    Design,
    Fit,
    Observer,
    chunk_residuals,
    find_design,
    fit_quantiles,
)
from pynagreg._dask.rows import Rows
from pynagreg._inputs import Floats, Integers
from pynagreg._interval_methods import Method
from pynagreg._results.quantile_outputs import Outputs
from pynagreg._status import check_report

_NEAREST, _QUARTILES, _NEIGHBOURS, _WORDS = (
    constant(f"quantile_evidence.{name}")
    for name in ("nearest_residuals", "residual_quartiles", "neighbouring_fits", "evidence_words")
)
_SUMS = constant("quantile_residuals.summary_length")
_LIMITS_FAILED = constant("quantile_settings.limits_failed")

_SPARE = 256
"""Residuals to keep beyond the window, since a few of the nearest will turn out to count as 0."""


class _Plan(NamedTuple):
    """The core's packed evidence for one quantile, and what it wants gathered."""

    evidence: Integers
    window: int
    bracket: Floats


class _Seen(NamedTuple):
    """The core's summary of some residuals, and those of them that the interval method needs."""

    summary: Floats
    kept: Floats
    is_weighted: bool


def fit_chunks(
    rows: RowChunks,
    tau: Floats,
    intercept: bool,
    method: Method,
    settings: Integers,
    seeds: Integers,
    n_boot: int,
) -> Outputs:
    """Return what the core would for the same rows in memory, with lazy, plain residuals."""
    kind = method.evidence
    design = find_design(rows, intercept)
    n, rank, terms, count = design.used_rows, design.rank, len(design.is_dropped), len(tau)
    plans = [_Plan(*_core.quantile_plan_limits(settings, kind, t, n, rank, _WORDS)) for t in tau]
    brackets = [end for plan in plans for end in plan.bracket.tolist() if kind == _NEIGHBOURS]
    observer = Observer(partial(_see, kind, design, plans), partial(_merge, kind, plans))
    if method.resamples:
        observer = quantile_scores.observer(design)
    fits = fit_quantiles(rows, design, tau.tolist() + brackets, observer)

    info = np.array([fit.outcome for fit in fits[:count]], dtype=np.int32)
    fitted = {k: fit for k, fit in enumerate(fits[:count]) if fit.outcome != NO_VERTEX}
    table, totals = np.zeros((terms, 4, count), order="F"), np.zeros((2, count))
    for k, fit in fitted.items():
        table[:, 0, k], totals[0, k] = fit.coef, fit.loss * design.residual_unit
    totals[1] = n - rank
    working = {k: fit.working for k, fit in fitted.items()}
    residuals = rows.per_row(_plain_residuals, (count,), design.frame, working, count)

    order, resamples = terms * (method.code > 0), n_boot * method.resamples
    cov, roots, draws = (
        np.zeros((depth, order, count), order="F")
        for depth in (order, resamples or order, resamples)
    )
    doubts = np.zeros((terms, count), np.int32, order="F")
    if method.code:
        info[[k not in fitted for k in range(count)]] |= _LIMITS_FAILED
    if method.resamples:
        arrays = totals[1], table, cov, roots, draws, doubts, info
        quantile_scores.fill_limits(rows, design, fitted, settings, seeds, *arrays)
    elif kind:
        evidence, hessians = _gather(rows, design, kind, plans, fitted, fits[count:])
        for k, plan in enumerate(plans):
            found = evidence.get(k, plan.evidence), hessians.get(k, np.empty((0, 0)))
            outputs = (array[..., k : k + 1] for array in (cov, roots, doubts, info))
            check_report(_core.quantile_limits(design.frame, *found, table[..., k], *outputs))
    counts = np.array([n - rank, method.code, 0])
    return Outputs(
        table.swapaxes(1, 2), cov, roots, draws, residuals, totals.T, np.empty(0),
        design.is_dropped, doubts, counts, info,
    )  # fmt: skip


def lazy_columns(rows: RowChunks, intercept: bool) -> Any:
    """Return a Dask array of the weights, y and the design, with NaN in rows that were dropped."""
    return rows.per_row(_columns, (2 + intercept + rows.columns,), intercept)


def _columns(chunk: Chunk, intercept: bool) -> Floats:
    ones = np.ones(len(chunk.y))
    weights = ones if chunk.weights is None else chunk.weights
    return np.column_stack([weights, chunk.y, *[ones] * intercept, chunk.x])


def _gather(
    rows: RowChunks,
    design: Design,
    kind: int,
    plans: list[_Plan],
    fits: dict[int, Fit],
    neighbours: list[Fit],
) -> tuple[dict[int, Integers], dict[int, Floats]]:
    """Return each fit's packed evidence, and its X'FX unless the densities are all the same."""
    values_of = partial(_values, design.frame, plans, {k: fit.working for k, fit in fits.items()})
    gathered: dict[int, Any] = {k: fit.observed.kept for k, fit in fits.items()}
    if kind == _QUARTILES:
        gathered = exact_quantiles(rows, values_of, design.used_rows, gathered, (0.25, 0.75))
    evidence, requests = {}, []
    for k, fit in fits.items():
        ends = np.zeros((design.rank, 2, 2))
        if pair := neighbours[2 * k : 2 * k + 2]:
            gathered[k] = [end.outcome for end in pair]
            if NO_VERTEX not in gathered[k]:
                ends = np.dstack([end.working for end in pair])
        evidence[k], least = _weigh(plans[k], fit, gathered[k])
        if kind == _NEAREST and np.count_nonzero(np.abs(gathered[k]) < least) > _SPARE:
            select = partial(_nearest, least, plans[k].window)
            nearest = rows.reduce(partial(_select, select, values_of, k), select)
            evidence[k], _ = _weigh(plans[k], fit, nearest)
        if kind != _NEAREST or fit.observed.is_weighted:
            requests.append((fit.working, evidence[k], ends))
    hessians = rows.reduce(_hessians, operator.add, design.frame, requests) if requests else []
    return evidence, dict(zip(fits, hessians, strict=False))


def _weigh(plan: _Plan, fit: Fit, gathered: Any) -> tuple[Integers, float]:
    copy = np.array(gathered, dtype=float)
    evidence, least, report = _core.quantile_weigh(plan.evidence, fit.observed.summary, copy)
    check_report(report)
    return evidence, least


def _see(
    kind: int, design: Design, plans: list[_Plan], k: int, rows: Rows, residuals: Floats
) -> _Seen:
    values, summary = _observe(rows, design.frame, plans[k % len(plans)], residuals)
    kept = np.empty(0)
    if kind == _NEAREST:
        kept = _nearest(0.0, plans[k].window + _SPARE, values)
    elif kind == _QUARTILES:
        stride = int(design.used_rows ** (1 / 3))
        kept = values[stride // 2 :: stride].copy()
    return _Seen(summary, kept, len(rows.weights) > 0)


def _merge(kind: int, plans: list[_Plan], k: int, first: _Seen, second: _Seen) -> _Seen:
    kept = np.concatenate([first.kept, second.kept])
    if kind == _NEAREST:
        kept = _nearest(0.0, plans[k].window + _SPARE, kept)
    return _Seen(first.summary + second.summary, kept, first.is_weighted or second.is_weighted)


def _nearest(least: float, window: int, *parts: Floats) -> Floats:
    joined = np.concatenate(parts)
    return joined[: _core.quantile_nearest(joined, least, window)].copy()


def _select(select: Any, values_of: Any, k: int, chunk: Chunk) -> Floats:
    return select(values_of(chunk, k))


def _observe(rows: Rows, frame: Floats, plan: _Plan, residuals: Floats) -> tuple[Floats, Floats]:
    values, count, summary, report = _core.quantile_observe(
        *rows.arrays(), frame, plan.evidence, residuals, _SUMS
    )
    check_report(report)
    return values[:count], summary


def _values(
    frame: Floats, plans: list[_Plan], working: dict[int, Floats], chunk: Chunk, k: int
) -> Floats:
    return _observe(Rows.of(chunk), frame, plans[k], chunk_residuals(chunk, frame, working[k]))[0]


def _hessians(chunk: Chunk, frame: Floats, requests: list[Any]) -> Floats:
    hessians = []
    for working, evidence, ends in requests:
        hessian, report = _core.quantile_hessian(
            *Rows.of(chunk).arrays(), frame, evidence, chunk_residuals(chunk, frame, working), ends
        )
        chunk.check(report)
        hessians.append(hessian)
    return np.array(hessians)


def _plain_residuals(chunk: Chunk, frame: Floats, working: dict[int, Floats], count: int) -> Floats:
    # The graphs of pickled results name this function.
    plain = np.zeros((len(chunk.y), count))
    unweighted = Rows(chunk.x, chunk.y, np.empty(0)).arrays()
    for k, solution in working.items():
        residuals, unit, report = _core.quantile_residuals(*unweighted, frame, solution)
        chunk.check(report)
        plain[:, k] = residuals * unit
    return plain
