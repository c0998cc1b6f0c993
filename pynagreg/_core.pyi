"""The f2py wrappers in ``fortran/python``. A `report` is empty on success; see `_status`."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Floats = NDArray[np.float64]
_Integers = NDArray[np.int32]

def bind_blas() -> None: ...
def bounded_lstsq(
    a: ArrayLike,
    a_layout: int,
    b: ArrayLike,
    b_layout: int,
    sides: int,
    lower: ArrayLike,
    upper: ArrayLike,
    start: ArrayLike,
    weights: ArrayLike,
    ridge: float,
    penalty: ArrayLike,
    penalty_layout: int,
    totals: ArrayLike,
    min_norm: int,
    max_iterations: int,
    use_gram: int,
    source_rows: int,
    swamped: int,
) -> tuple[_Floats, _Floats, _Floats, _Floats, _Integers, bytes]: ...
def bounded_quick(
    a: ArrayLike,
    a_row_major: int,
    b: ArrayLike,
    n: int,
    lower: float,
    lowers: ArrayLike,
    upper: float,
    uppers: ArrayLike,
) -> tuple[_Floats, float, _Floats, int, int]: ...
def check_quantile_request(rows: int, terms: int, tau: ArrayLike) -> bytes: ...
def close_unit(iounit: int) -> bytes: ...
def default_options(advisory_unit: int, length: int) -> tuple[_Integers, _Floats]: ...
def describe_runtime() -> tuple[int, int]: ...
def a00aaf() -> bytes: ...
def g01amf(n: int, rv: _Floats, nq: int, q: _Floats) -> tuple[_Floats, bytes]: ...
def g01fbf(tail: int, p: float, df: float) -> tuple[float, bytes]: ...
def g02bwf(m: int, r: _Floats) -> bytes: ...
def g02bxf(
    weight: int, n: int, m: int, x: _Floats, row_major: int, wt: _Floats
) -> tuple[_Floats, _Floats, _Floats, _Floats, bytes]: ...
def g02daf(
    mean: int,
    weight: int,
    n: int,
    m: int,
    x: _Floats,
    row_major: int,
    isx: _Integers,
    ip: int,
    y: _Floats,
    wt: _Floats,
    tol: float,
    cov: _Floats,
    q: _Floats,
    p: _Floats,
) -> tuple[float, int, _Floats, _Floats, _Floats, _Floats, int, int, bytes]: ...
def g05rzf(
    mode: int,
    n: int,
    m: int,
    xmu: _Floats,
    c: _Floats,
    r: _Floats,
    lr: int,
    state: _Integers,
    x: _Floats,
) -> bytes: ...
def draw_scaled(
    is_normal: bool, n: int, first: float, second: float, state: _Integers
) -> tuple[_Floats, bytes]: ...
def draw_uniform(n: int, state: NDArray[Any]) -> tuple[_Floats, bytes]: ...
def e04pcf(
    itype: int,
    a: ArrayLike,
    a_row_major: int,
    qa: NDArray[Any],
    b: NDArray[Any],
    bl: ArrayLike,
    bu: ArrayLike,
    tol: float,
    max_iterations: int,
) -> tuple[_Floats, float, int, _Floats, _Integers, bytes]: ...
def g02buf(
    mean: int,
    weight: int,
    x: ArrayLike,
    row_major: int,
    wt: ArrayLike,
    wmean: NDArray[Any],
    c: NDArray[Any],
) -> tuple[float, bytes]: ...
def g02eff(
    m: int,
    n: int,
    wmean: ArrayLike,
    c: ArrayLike,
    sw: float,
    isx: NDArray[Any],
    fin: float,
    fout: float,
    tau: float,
    monlev: int,
) -> tuple[_Floats, _Floats, float, float, int, bytes]: ...
def g02efh(flag: int, var: int, val: float) -> tuple[bytes, bytes, int]: ...
def g02qff(
    x: ArrayLike, row_major: int, y: ArrayLike, tau: ArrayLike, m: int
) -> tuple[float, _Floats, _Floats, _Floats, _Integers, bytes]: ...
def g02qgf(
    sorder: int,
    intcpt: int,
    dat: ArrayLike,
    transposed: int,
    isx: ArrayLike,
    y: ArrayLike,
    wt: ArrayLike,
    tau: ArrayLike,
    start: ArrayLike,
    iopts: ArrayLike,
    opts: ArrayLike,
    state: NDArray[Any],
    ip: int,
    limits: int,
    planes: int,
    residuals: int,
) -> tuple[float, _Floats, _Floats, _Floats, _Floats, _Floats, _Integers, bytes]: ...
def g02qgf_extents(
    iopts: ArrayLike, opts: ArrayLike, ntau: int
) -> tuple[int, int, int, int, int]: ...
def get_option(
    optstr: bytes, iopts: ArrayLike, opts: ArrayLike
) -> tuple[int, float, bytes, int, bytes]: ...
def open_unit(iounit: int, file: bytes, mode: int) -> bytes: ...
def pack_quantile_settings(
    interval: int,
    level: float,
    bandwidth: int,
    resamples: int,
    block: int,
    fast_paths: int,
    words: int,
) -> tuple[_Integers, bytes]: ...
def quantile_band(draws: NDArray[Any], level: float, df: float, beyond: float) -> float: ...
def quantile_combine(
    tau: ArrayLike, roots: ArrayLike, is_joint: int, multipliers: ArrayLike, rows: int
) -> _Floats: ...
def quantile_condition(
    frame: NDArray[Any], triangle: NDArray[Any], p: int, used: float
) -> tuple[_Integers, float, int, bytes]: ...
def quantile_curvature(
    x: ArrayLike,
    row_major: int,
    y: ArrayLike,
    weights: ArrayLike,
    frame: ArrayLike,
    residuals: ArrayLike,
    width: float,
    k: int,
) -> tuple[_Floats, bytes]: ...
def quantile_data(
    x: ArrayLike,
    row_major: int,
    y: ArrayLike,
    weights: ArrayLike,
    cluster: ArrayLike,
    l1: ArrayLike,
    absorbed: int,
    tau: ArrayLike,
    seed: ArrayLike,
    settings: ArrayLike,
    p: int,
    q: int,
    depth: int,
    lines: int,
    b: int,
) -> tuple[
    _Floats, _Floats, _Floats, _Floats, _Floats, _Floats, _Floats,
    _Integers, _Integers, _Integers, _Integers, bytes,
]: ...  # fmt: skip
def quantile_distances(
    x: ArrayLike,
    row_major: int,
    y: ArrayLike,
    weights: ArrayLike,
    frame: ArrayLike,
    residuals: ArrayLike,
) -> tuple[_Floats, int, bytes]: ...
def quantile_draw(
    x: ArrayLike,
    row_major: int,
    y: ArrayLike,
    weights: ArrayLike,
    frame: ArrayLike,
    rows_before: int,
    rate: float,
    attempt: int,
) -> tuple[NDArray[np.int8], bytes]: ...
def quantile_hessian(
    x: ArrayLike,
    row_major: int,
    y: ArrayLike,
    weights: ArrayLike,
    frame: ArrayLike,
    packed: ArrayLike,
    residuals: NDArray[Any],
    ends: ArrayLike,
) -> tuple[_Floats, bytes]: ...
def quantile_influence(
    x: ArrayLike,
    row_major: int,
    y: ArrayLike,
    weights: ArrayLike,
    frame: ArrayLike,
    residuals: ArrayLike,
    rows_before: int,
    tau: float,
    hessian: ArrayLike,
    pools: int,
    kinds: int,
) -> tuple[_Floats, bytes]: ...
def quantile_largest(
    coef: ArrayLike, draws: ArrayLike, used: ArrayLike, df: float, beyond: float
) -> tuple[float, float, bytes]: ...
def quantile_limits(
    frame: ArrayLike,
    packed: ArrayLike,
    hessian: ArrayLike,
    table: NDArray[Any],
    cov: NDArray[Any],
    root: NDArray[Any],
    doubts: NDArray[Any],
    info: NDArray[Any],
) -> bytes: ...
def quantile_method(code: int) -> tuple[bytes, bytes, int, bool, bool]: ...
def quantile_nearest(residuals: NDArray[Any], least: float, window: int) -> int: ...
def quantile_observe(
    x: ArrayLike,
    row_major: int,
    y: ArrayLike,
    weights: ArrayLike,
    frame: ArrayLike,
    packed: ArrayLike,
    residuals: ArrayLike,
    sums: int,
) -> tuple[_Floats, int, _Floats, bytes]: ...
def quantile_place(
    x: ArrayLike,
    row_major: int,
    y: ArrayLike,
    weights: ArrayLike,
    frame: ArrayLike,
    shares: ArrayLike,
    tau: float,
    k: int,
) -> tuple[_Floats, float, float, int, bytes]: ...
def quantile_plan(used: float, rank_bn: int, tau: float, attempt: int) -> tuple[_Floats, int]: ...
def quantile_plan_limits(
    settings: ArrayLike, kind: int, tau: float, used: float, k: int, words: int
) -> tuple[_Integers, int, _Floats]: ...
def quantile_residuals(
    x: ArrayLike, row_major: int, y: ArrayLike, weights: ArrayLike, frame: ArrayLike, fit: ArrayLike
) -> tuple[_Floats, float, bytes]: ...
def quantile_review(
    x: ArrayLike,
    row_major: int,
    y: ArrayLike,
    weights: ArrayLike,
    frame: NDArray[Any],
    intercept: int,
) -> tuple[int, int, bytes]: ...
def quantile_scales(
    x: ArrayLike,
    row_major: int,
    y: ArrayLike,
    weights: ArrayLike,
    intercept: int,
    used: float,
    length: int,
) -> tuple[_Floats, bytes]: ...
def quantile_score_limits(
    frame: ArrayLike,
    settings: ArrayLike,
    seed: ArrayLike,
    tau: float,
    width: float,
    df: float,
    sums: ArrayLike,
    table: NDArray[Any],
    cov: NDArray[Any],
    root: NDArray[Any],
    draws: NDArray[Any],
    doubts: NDArray[Any],
    info: NDArray[Any],
) -> bytes: ...
def quantile_screen(
    x: ArrayLike,
    row_major: int,
    y: ArrayLike,
    weights: ArrayLike,
    frame: ArrayLike,
    rows_before: int,
    tau: float,
    centre: ArrayLike,
    width: float,
    jitter: float,
    holds_tail: int,
    fits: ArrayLike,
) -> tuple[NDArray[np.int8], _Floats, float, _Floats, bytes]: ...
def quantile_solve(
    x: ArrayLike,
    row_major: int,
    y: ArrayLike,
    weights: ArrayLike,
    frame: ArrayLike,
    tau: float,
    glob: ArrayLike,
    is_whole: int,
    repairs: int,
    strays: int,
    p: int,
    fit: NDArray[Any],
) -> tuple[int, _Floats, bytes]: ...
def quantile_spread(
    changes: NDArray[Any], interval: int, level: float, df: float
) -> tuple[float, _Floats]: ...
def quantile_survey(
    x: ArrayLike, row_major: int, y: ArrayLike, weights: ArrayLike
) -> tuple[_Integers, int, int, bytes]: ...
def quantile_triangle(
    x: ArrayLike, row_major: int, y: ArrayLike, weights: ArrayLike, frame: ArrayLike, p: int
) -> tuple[_Floats, bytes]: ...
def quantile_wald(
    tau: ArrayLike, coef: ArrayLike, roots: ArrayLike, is_joint: int
) -> tuple[float, bytes]: ...
def quantile_weigh(
    packed: ArrayLike, summary: ArrayLike, gathered: NDArray[Any]
) -> tuple[_Integers, float, bytes]: ...
def quantile_width(
    settings: ArrayLike, tau: float, used: float, k: int, off_fit: float, distances: NDArray[Any]
) -> tuple[float, float, int]: ...
def raise_held_exception() -> None: ...
def read_constant(name: str) -> tuple[int, int]: ...
def record_paths(wanted: bool) -> None: ...
def reduce_bounded_rows(
    a: ArrayLike,
    a_layout: int,
    b: ArrayLike,
    b_layout: int,
    weights: ArrayLike,
    rows: int,
    n: int,
    sides: int,
) -> tuple[_Floats, _Floats, _Floats, int, bytes]: ...
def set_option(
    optstr: bytes,
    iopts: NDArray[Any],
    liopts: int,
    opts: NDArray[Any],
    lopts: int,
    advisory_unit: int,
) -> bytes: ...
def start_generator(
    genid: int, subid: int, seed: ArrayLike | None, lseed: int, state: _Integers
) -> tuple[int, bytes]: ...
def stepwise_check(m: int, plan: ArrayLike, settings: ArrayLike) -> tuple[_Integers, bytes]: ...
def stepwise_data(
    x: ArrayLike,
    row_major: int,
    y: ArrayLike,
    weights: ArrayLike,
    m: int,
    plan: ArrayLike,
    settings: ArrayLike,
) -> tuple[_Floats, _Floats, bytes]: ...
def stepwise_merge(m: int, earlier: ArrayLike, later: ArrayLike, merged: NDArray[Any]) -> bytes: ...
def stepwise_residuals(
    x: ArrayLike,
    row_major: int,
    y: ArrayLike,
    weights: ArrayLike,
    summary: ArrayLike,
    multiples: ArrayLike,
) -> tuple[_Floats, bytes]: ...
def stepwise_summarise(
    x: ArrayLike, row_major: int, y: ArrayLike, weights: ArrayLike, summary: NDArray[Any]
) -> bytes: ...
def stepwise_summary(
    summary: ArrayLike, passes: int, recorded: ArrayLike, m: int, plan: ArrayLike, settings: Any
) -> tuple[int, _Floats, _Floats, _Floats, bytes]: ...
def write_unit(iounit: int, text: bytes) -> bytes: ...
