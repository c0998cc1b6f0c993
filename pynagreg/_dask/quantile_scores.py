"""The score bootstrap on chunks: the steps of ``fortran/quantile/intervals/score.f90``.

The distances ride on the fit's last pass. The curvature takes one more, and the scores another.
"""

import operator
from functools import partial
from typing import NamedTuple

import numpy as np

from pynagreg import _core
from pynagreg._constants import constant
from pynagreg._dask.chunks import Chunk, RowChunks
from pynagreg._dask.quantile_fit import Design, Fit, Observer, chunk_residuals, salt
from pynagreg._dask.rows import Rows
from pynagreg._inputs import Floats, Integers
from pynagreg._status import check_report

_POOLS, _KINDS = (constant(f"quantile_influence.{n}") for n in ("most_pools", "sums_per_pool"))
_LIMITS_FAILED = constant("quantile_settings.limits_failed")
_NO_FIT = 0.5, 0.0, np.zeros((1, _KINDS, 1))
_MOST_DISTANCES = 100_000

_Fits = list[tuple[float, Floats]]
"""Each quantile, and its solution in working coordinates."""


class _Distances(NamedTuple):
    """How many rows lie off the fit, and a sample of their distances from it."""

    off_fit: int
    sample: Floats


def observer(design: Design) -> Observer:
    """Return what gathers the distances of each fit."""
    return Observer(partial(_see, design), _merge)


def fill_limits(
    rows: RowChunks,
    design: Design,
    fits: dict[int, Fit],
    settings: Integers,
    seeds: Integers,
    df: Floats,
    table: Floats,
    *outputs: np.ndarray,
) -> None:
    """Fill `df`, `table` and the core's other `outputs`. Each has a last axis over quantiles."""
    info, n, frame = outputs[-1], design.used_rows, design.frame
    widths = {}
    for k, fit in fits.items():
        widths[k], df[k], warnings = _core.quantile_width(
            settings, fit.tau, n, design.rank, *fit.observed
        )
        info[k] |= warnings
    sums = {}
    if fits:
        listed = [(fit.tau, fit.working) for fit in fits.values()]
        hessians = rows.reduce(_curvatures, operator.add, frame, listed, list(widths.values()))
        found = rows.reduce(_influences, operator.add, frame, listed, hessians)
        sums = {k: own for k, own in zip(fits, found, strict=True) if np.isfinite(own).all()}
    for k in range(len(info)):
        info[k] |= 0 if k in sums else _LIMITS_FAILED
        tau, width, own_sums = (fits[k].tau, widths[k], sums[k]) if k in sums else _NO_FIT
        own = (array[..., k : k + 1] for array in outputs)
        check_report(
            _core.quantile_score_limits(
                frame, settings, seeds, tau, width, df[k], own_sums, table[..., k], *own
            )
        )


def _see(design: Design, k: int, rows: Rows, residuals: Floats) -> _Distances:
    distances, count, report = _core.quantile_distances(*rows.arrays(), design.frame, residuals)
    check_report(report)
    stride = 1 + design.used_rows // _MOST_DISTANCES
    return _Distances(count, distances[:count:stride].copy())


def _merge(k: int, first: _Distances, second: _Distances) -> _Distances:
    return _Distances(first.off_fit + second.off_fit, np.append(first.sample, second.sample))


def _curvatures(chunk: Chunk, frame: Floats, fits: _Fits, widths: list[float]) -> Floats:
    hessians = []
    for (_, working), width in zip(fits, widths, strict=True):
        residuals = chunk_residuals(chunk, frame, working)
        hessian, report = _core.quantile_curvature(
            *Rows.of(chunk).arrays(), frame, residuals, width, len(working)
        )
        chunk.check(report)
        hessians.append(hessian)
    return np.array(hessians)


def _influences(chunk: Chunk, frame: Floats, fits: _Fits, hessians: Floats) -> Floats:
    found = []
    for (tau, working), hessian in zip(fits, hessians, strict=True):
        residuals = chunk_residuals(chunk, frame, working)
        sums, report = _core.quantile_influence(
            *Rows.of(chunk).arrays(), frame, residuals, salt(chunk), tau, hessian, _POOLS, _KINDS
        )
        chunk.check(report)
        found.append(sums)
    return np.array(found)
