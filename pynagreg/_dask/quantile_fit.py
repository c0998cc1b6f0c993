"""Exact quantile fits to chunks: the preprocessing of the in-memory solver, spread out.

Two passes set the coordinates, one draws a sample, and one collects the band around the sample's
fit. Each further pass verifies a fit on all rows and collects the strays, until there are none.
Dependent columns take one more, or two if it changes the choice among them.
All quantiles share these passes. See ``fortran/quantile/preprocess/chunks.f90``.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lu

from pynagreg import _core
from pynagreg._constants import constant
from pynagreg._dask.chunks import Chunk, RowChunks
from pynagreg._dask.rows import Rows
from pynagreg._inputs import Floats
from pynagreg._status import check_report

OPTIMAL = constant("quantile_lp.optimal")
UNFINISHED = constant("quantile_lp.unfinished")
NO_VERTEX = constant("quantile_lp.no_vertex")


class Design(NamedTuple):
    """What the first two passes find. `frame` is the packed coordinates.

    No fit is proved optimal unless the design `spans_dropped` columns.
    """

    frame: Floats
    used_rows: int
    rank: int
    is_dropped: Any
    residual_unit: float
    spans_dropped: bool


@dataclass
class Fit:
    """One quantile's fit, as it stands.

    `tried` holds each solution so far in working coordinates, by (column, coefficient or error,
    solution). `loss` is in working units. `observed` is what `Observer` made of the residuals.
    """

    tau: float
    band: tuple[Floats, float, float, int] = field(init=False)
    tried: Floats = field(init=False)
    outcome: int = NO_VERTEX
    coef: Floats = field(init=False)
    loss: float = 0.0
    observed: Any = None

    @property
    def working(self) -> Floats:
        """The last solution, with its errors."""
        return self.tried[..., -1]


class Observer(NamedTuple):
    """Work on each fit's residuals that rides on the verifying pass.

    ``see(position of the fit, rows, residuals)`` gives a summary, and ``merge`` joins two.
    """

    see: Callable[[int, Rows, Floats], Any]
    merge: Callable[[int, Any, Any], Any]


class _Screened(NamedTuple):
    new_rows: list[Rows]
    glob: Floats
    loss: float
    observed: Any
    checksums: list[int]


def find_design(rows: RowChunks, intercept: bool) -> Design:
    """Check the data, and find its rank and working coordinates."""
    terms = rows.columns + intercept
    samples, counts, lengths = zip(*rows.map(_survey), strict=True)
    used = sum(counts)
    frame, report = _core.quantile_scales(
        *Rows.join(list(samples)).arrays(), intercept, used, lengths[0]
    )
    check_report(report)

    def condition(columns: int) -> list[Any]:
        triangle = np.asfortranarray(rows.reduce(_triangle, _merge_triangles, frame, columns))
        *found, report = _core.quantile_condition(frame, triangle, terms, used)
        check_report(report)
        return found

    is_dropped, unit, needs_review = condition(terms)
    is_proved = 1
    if needs_review:
        few = Rows.join([*samples, rows.reduce(_spanning_rows_of, _spanning_rows)])
        new_rank, is_proved, report = _core.quantile_review(*few.arrays(), frame, intercept)
        check_report(report)
        if new_rank:
            is_dropped, unit, _ = condition(new_rank)
    return Design(frame, used, terms - int(is_dropped.sum()), is_dropped, unit, bool(is_proved))


def fit_quantiles(
    rows: RowChunks, design: Design, tau: list[float], observer: Observer
) -> list[Fit]:
    """Return the exact fit for each quantile. A band that fails is drawn again, wider."""
    fits = [Fit(value) for value in tau]
    pending = dict(enumerate(fits)) if design.rank else {}
    attempt = 0
    while pending:
        attempt += 1
        banded = _place_bands(rows, design, pending, attempt)
        _solve_in_bands(rows, design, banded, observer)
        pending = {
            position: fit
            for position, fit in pending.items()
            if position not in banded or not (fit.outcome == OPTIMAL or _takes_all_rows(fit))
        }
    for fit in fits:
        if fit.outcome == OPTIMAL and not design.spans_dropped:
            fit.outcome = UNFINISHED
    return fits


def _place_bands(
    rows: RowChunks, design: Design, fits: dict[int, Fit], attempt: int
) -> dict[int, Fit]:
    """Give a band to each fit that can have one, from one sample that is large enough for all."""
    plans = {
        position: _core.quantile_plan(design.used_rows, design.rank, fit.tau, attempt)
        for position, fit in fits.items()
    }
    if sampled := [shares[:2].tolist() for shares, pays in plans.values() if pays]:
        rate, sample_share = max(sampled)
        sample = Rows.join(rows.map(_draw, design.frame, rate, attempt))
    placed = {}
    for position, fit in fits.items():
        (*_, band_share), pays = plans[position]
        centre, width, jitter, holds_tail = np.zeros(design.rank), np.inf, 0.0, 0
        if pays:
            shares = rate, sample_share, band_share
            centre, width, jitter, holds_tail, report = _core.quantile_place(
                *sample.arrays(), design.frame, shares, fit.tau, design.rank
            )
            check_report(report)
        if width >= 0:
            fit.band = centre, width, jitter, holds_tail
            fit.tried = np.empty((design.rank, 2, 0))
            placed[position] = fit
    return placed


def _takes_all_rows(fit: Fit) -> bool:
    return fit.band[1] == np.inf


def _solve_in_bands(
    rows: RowChunks, design: Design, fits: dict[int, Fit], observer: Observer
) -> None:
    """Solve, verify and repair. A fit that is not confirmed is left with no vertex."""
    sent: dict[int, list[Rows]] = {position: [] for position in fits}
    seen: dict[int, list[int]] = {}
    while sent:
        requests = {p: (fits[p].tau, fits[p].band, fits[p].tried) for p in sent}
        merge = partial(_merge_screened, observer)
        screened = rows.reduce(_screen, merge, design.frame, requests, observer)
        for position in requests:
            fit, (new_rows, glob, loss, observed, sums) = fits[position], screened.pop(position)
            if seen.setdefault(position, sums) != sums:
                raise rows.changed()
            strays = sum(len(part.y) for part in new_rows)
            if fit.tried.size and not strays:
                fit.loss, fit.observed = loss, observed
                del sent[position]
                continue
            band_rows = Rows.join(sent.pop(position) + new_rows)
            del new_rows
            _solve(fit, band_rows, design, glob, strays)
            if fit.outcome == OPTIMAL or (fit.outcome == UNFINISHED and _takes_all_rows(fit)):
                sent[position] = [band_rows]


def _solve(fit: Fit, band_rows: Rows, design: Design, glob: Floats, strays: int) -> None:
    """Take the band's next step. The core says when to give it up."""
    repairs = fit.tried.shape[2]
    solution = np.array(fit.working if repairs else np.c_[fit.band[0], fit.band[0]], order="F")
    fit.outcome, fit.coef, report = _core.quantile_solve(
        *band_rows.arrays(), design.frame, fit.tau, glob, _takes_all_rows(fit), repairs, strays,
        len(design.is_dropped), solution,
    )  # fmt: skip
    check_report(report)
    fit.tried = np.dstack([fit.tried, solution])


def _survey(chunk: Chunk) -> tuple[Rows, int, int]:
    rows = Rows.of(chunk)
    is_typical, used, frame_length, report = _core.quantile_survey(*rows.arrays())
    chunk.check(report)
    return rows.take(np.flatnonzero(is_typical)), used, frame_length


def _triangle(chunk: Chunk, frame: Floats, terms: int) -> Floats:
    triangle, report = _core.quantile_triangle(*Rows.of(chunk).arrays(), frame, terms)
    chunk.check(report)
    return triangle


def _merge_triangles(earlier: Floats, later: Floats) -> Floats:
    return np.asarray(np.linalg.qr(np.vstack([earlier, later]), mode="r"))


def _spanning_rows_of(chunk: Chunk) -> Rows:
    rows = Rows.of(chunk)
    return _spanning_rows(rows.take(np.flatnonzero(rows.weights)) if len(rows.weights) else rows)


def _spanning_rows(*parts: Rows) -> Rows:
    """Return rows of which all others are combinations: the pivots of Gaussian elimination."""
    rows = Rows.join(list(parts))
    design = np.column_stack([np.ones(len(rows.y)), rows.x])
    if len(design) <= design.shape[1]:
        return rows
    places = lu(design, p_indices=True, overwrite_a=True, check_finite=False)[0]
    return rows.take(np.flatnonzero(places < design.shape[1]))


def _draw(chunk: Chunk, frame: Floats, rate: float, attempt: int) -> Rows:
    rows = Rows.of(chunk)
    is_drawn, report = _core.quantile_draw(*rows.arrays(), frame, salt(chunk), rate, attempt)
    chunk.check(report)
    return rows.take(np.flatnonzero(is_drawn))


def _screen(
    chunk: Chunk, frame: Floats, requests: dict[int, Any], observer: Observer
) -> dict[int, _Screened]:
    as_read, screened = (Rows.of(chunk), 0), {}
    # Jitter goes by a row's position, and every pass must give a row the same side.
    is_jittered = any(band[2] for _, band, _ in requests.values())
    in_order = as_read[0].in_own_order() if is_jittered else as_read
    for position, (tau, (centre, width, jitter, holds_tail), tried) in requests.items():
        rows, checksum = in_order if jitter else as_read
        is_new, glob, loss, residuals, report = _core.quantile_screen(
            *rows.arrays(), frame, salt(chunk), tau, centre, width, jitter, holds_tail, tried
        )
        chunk.check(report)
        observed = observer.see(position, rows, residuals) if tried.size else None
        new_rows = rows.take(np.flatnonzero(is_new))
        screened[position] = _Screened([new_rows], glob, loss, observed, [checksum])
    return screened


def _merge_screened(
    observer: Observer, earlier: dict[int, _Screened], later: dict[int, _Screened]
) -> dict[int, _Screened]:
    merged = {}
    for position, first in earlier.items():
        second = later[position]
        observed = first.observed and observer.merge(position, first.observed, second.observed)
        merged[position] = _Screened(
            first.new_rows + second.new_rows,
            first.glob + second.glob,
            first.loss + second.loss,
            observed,
            first.checksums + second.checksums,
        )
    return merged


def chunk_residuals(chunk: Chunk, frame: Floats, working: Floats) -> Floats:
    """Return the weighted residuals of a fit, in working units."""
    residuals, _, report = _core.quantile_residuals(*Rows.of(chunk).arrays(), frame, working)
    chunk.check(report)
    return residuals


def salt(chunk: Chunk) -> int:
    """Return what makes the noise of a chunk's rows differ from that of other chunks."""
    return (chunk.start or 0) % 2**30
