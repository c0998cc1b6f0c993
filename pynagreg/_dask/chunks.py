"""Passes over the rows of Dask collections, which the three jobs are built from.

A job wraps its arguments in `RowChunks`, and writes its work on one `Chunk` as a function::

    def _moments(chunk):
        *summary, report = _core.some_wrapper(*stored(chunk.x), chunk.y)
        chunk.check(report)
        return summary

    rows = RowChunks(x, y, weights)
    total = rows.reduce(_moments, _merge)

Such functions run on the workers, perhaps twice, so they must be importable, leave their
arguments unchanged and give the same result each time. No data is kept between passes: Dask
makes it again, unless the caller has persisted it.
"""

import itertools
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import dask.array as da
import numpy as np

from pynagreg._conversion import column_names
from pynagreg._dask.blocks import describe, pair_rows, prepare, row_blocks, watch_order
from pynagreg._dask.graph import Graph, Key
from pynagreg._dask.levels import every_level, used_levels
from pynagreg._dask.shuffles import CURE
from pynagreg._inputs import Floats, Names, ShapeError, require_same_index
from pynagreg._results.base import FitWarning, warn
from pynagreg._status import Status, read_report, script_error
from pynagreg._tables.encoding import Encoding
from pynagreg._tables.missing import drops_missing, report_losses
from pynagreg._tables.reader import read

_Summary = TypeVar("_Summary")

_FAN_IN = 8

_SAME_DATA = 1e-6
"""Sums of the same rows agree this well between passes, even if they are made in float32."""


@dataclass(frozen=True)
class Chunk:
    """Some rows of the data, at least one, in the forms that the reader of tables gives.

    Attributes
    ----------
    number : int
        Its position, from 0, among the chunks of the first Dask argument.
    start : int or None
        The number of rows before it. It may be None in the first pass only.
    x, y, weights : ndarray
        `y` is 2-D only if `RowChunks.y_columns` is not None. `weights` may be None.
    names : tuple of str or None
        The names of the columns of `x`.
    kept : ndarray of bool or None
        Which of the chunk's rows these are, if some had missing values.
    is_unseen : ndarray of bool or None
        Which of these rows have a level that has no weight, if there is such a level.
    """

    number: int
    start: int | None
    x: Floats
    y: Floats
    weights: Floats | None
    names: Names
    _x_argument: str
    kept: Any = None
    is_unseen: Any = None

    def check(self, report: bytes) -> Status | None:
        """Do as `check_report` does, with an error that names this chunk and the column."""
        if not report:
            return None
        status = read_report(report)
        if status.is_warning:
            return status
        names = self.names if status.argument == self._x_argument else None
        raise script_error(status, names, _where(self.number, self.start))


class RowChunks:
    """The rows of ``x``, ``y`` and ``weights``, paired by position in lazy chunks.

    Each argument is a Dask array, frame or series, or is in memory; at least one is from Dask.
    The chunks are those of the first Dask argument. Building this reads no data, unless there are
    chunks of unknown length that do not all come from one frame: then a pass counts their rows.

    Parameters
    ----------
    x, y, weights
        The caller's arguments. `weights` may be None.
    arguments : tuple of str
        What error messages call them.
    matrix_y : bool
        Whether `y` may have several columns. If not, a single column becomes a vector.
    missing, intercept, factors
        As for `reader.read`. Finding which levels of its factors occur takes a pass.

    Attributes
    ----------
    names : tuple of str or None
        The names of the columns of `x`.
    columns : int
        The number of columns of `x`.
    y_columns : int or None
        The number of columns of `y`, or None if it is a vector.
    weighted : bool
    encoding : Encoding or None
    groups : tuple of str or None
        As in `Data`.
    n_missing : int
        The number of rows that were dropped, once a pass has been made.
    """

    def __init__(
        self,
        x: Any,
        y: Any,
        weights: Any = None,
        *,
        arguments: Sequence[str] = ("x", "y", "weights"),
        matrix_y: bool = False,
        missing: str = "raise",
        intercept: bool = True,
        factors: bool = True,
    ) -> None:
        self.weighted = weights is not None
        given = (x, y, weights) if self.weighted else (x, y)
        drops = drops_missing(missing)
        data = {name: prepare(v, name, drops) for name, v in zip(arguments, given, strict=False)}
        (x_row, names), *others = (describe(values, name) for name, values in data.items())
        self.names = names or column_names(x)
        self.columns = x_row[0] if x_row else 1
        self.y_columns = others[0][0][0] if matrix_y and others[0][0] else None
        for position, (row, _) in enumerate(others, start=1):
            if row not in ((), (1,)) and not (matrix_y and position == 1):
                raise ShapeError(
                    f"{arguments[position]} must be a vector or a single column, "
                    f"but has {row[0]} columns"
                )
        meta = x.iloc[:0] if type(x).__module__.startswith("pandas") else getattr(x, "_meta", None)
        full = every_level(meta, missing) if factors and hasattr(meta, "iloc") else None
        self._reader = _Reader(tuple(data), self.names, self.y_columns is not None, missing, full)
        self._graph = Graph()
        self._blocks = pair_rows(self._graph, data)
        self._lengths = self._blocks.lengths
        self._products: Floats | None = None
        self.n_missing = 0
        self._is_counted = False
        self.encoding = Encoding((), True) if drops else None
        if full is not None:
            ranges = self.reduce(_ranges, _merge_ranges)
            if (ranges[0] > ranges[1]).any():
                raise ValueError(f"{arguments[2]} are zero in every row")
            self.encoding, used = used_levels(meta, full, ranges, missing, intercept)
            self.names, self.columns, self._products = self.encoding.names, len(used), None
            is_dummy = [v.levels is not None for v in full.variables for _ in range(v.width)]
            # Without weights, such a level has no rows to look for.
            unseen = tuple(np.flatnonzero(is_dummy & (ranges[1] == 0) & self.weighted).tolist())
            self._reader = replace(self._reader, names=self.names, used=used, unseen=unseen)
        self.groups = self.encoding.groups if self.encoding else None

    def row_count(self) -> int:
        """Return the number of rows that are fitted, which the first pass finds."""
        return sum(self._lengths or ()) - self.n_missing

    def map(self, function: Callable[..., _Summary], *constants: Any) -> list[_Summary]:
        """Return ``function(chunk, *constants)`` for each chunk that has rows, in one pass."""
        return self.reduce(_listed, _concatenate, function, *constants)

    def reduce(
        self,
        function: Callable[..., _Summary],
        merge: Callable[[_Summary, _Summary], _Summary],
        *constants: Any,
    ) -> _Summary:
        """Merge ``function(chunk, *constants)`` over the chunks that have rows, in one pass.

        ``merge(earlier, later)`` is applied on the workers, in a tree whose shape depends only on
        the number of chunks. Data without any row raises ValueError.
        """
        graph = Graph(self._graph)
        work = function, constants, not self._is_counted
        nodes = self._add_tasks(graph, self._blocks.keys, _summarise, *work)
        while len(nodes) > 1:
            groups = (nodes[i : i + _FAN_IN] for i in range(0, len(nodes), _FAN_IN))
            nodes = [graph.add(_merge_nodes, merge, of=group) for group in groups]
        lengths, used, gaps, products, summary = graph.compute(nodes[0])
        self._confirm(lengths, products)
        self.n_missing = sum(lengths) - used
        if not any(lengths):
            raise ValueError(f"{self._reader.arguments[0]} has no rows")
        if not self._is_counted:
            report_losses(gaps, used, sum(lengths))
            self._is_counted = True
        return summary

    def per_row(
        self, function: Callable[..., Floats], row_shape: tuple[int, ...], *constants: Any
    ) -> Any:
        """Return a lazy array of ``function(chunk, *constants)``, which has `row_shape` per row.

        Dropped rows get NaN. If the rows have no fixed order, computing it warns.
        """
        graph = Graph(self._graph)
        advice = f"The residuals cannot be matched to their rows: {CURE}, and fit again."
        blocks = watch_order(graph, self._blocks, FitWarning(advice))
        keys = self._add_tasks(graph, blocks.keys, _evaluate, row_shape, function, constants)
        return graph.as_array(keys, self._lengths, row_shape)

    def _confirm(self, lengths: list[int], products: Floats) -> None:
        """Keep what a pass found, unless it contradicts what was known."""
        for number, (known, found) in enumerate(zip(self._lengths or (), lengths, strict=False)):
            if found != known:
                raise ValueError(
                    f"{self._reader.arguments[0]} has {found} rows in chunk {number}, not {known}. "
                    "If its chunk sizes are wrong, call compute_chunk_sizes(); if its rows change "
                    "each time they are computed, persist it first"
                )
        if self._products is not None:
            with np.errstate(all="ignore"):
                norms = np.sqrt(products.diagonal())
                differs = abs(products - self._products) > _SAME_DATA * np.outer(norms, norms)
            if differs.any():
                raise self.changed()
        self._lengths, self._products = lengths, products

    def changed(self) -> ValueError:
        """Return the error for data that two passes found to differ."""
        return ValueError(
            f"the rows of {' and '.join(self._reader.arguments)} change each time they are "
            "computed; take them from one collection, and persist it first"
        )

    def _add_tasks(
        self, graph: Graph, blocks: list[Key], runner: Callable[..., Any], *constants: Any
    ) -> list[Key]:
        return [
            graph.add(runner, *constants, self._reader, number, start, of=[block])
            for (number, block), start in zip(
                enumerate(blocks), _starts(self._lengths), strict=False
            )
        ]


def map_blocks(
    function: Callable[[Any, str], Floats], x: Any, argument: str, row_shape: tuple[int, ...]
) -> Any:
    """Return a lazy array of ``function(block, where)`` over the unconverted row blocks of `x`.

    `where` names the chunk for an error message. `function` is first tried on a block without
    rows, so that wrong columns are refused at once.
    """
    row, _ = describe(x, argument)
    function(np.empty((0, *row)) if isinstance(x, da.Array) else x._meta, _where(0, None))
    graph = Graph()
    blocks = row_blocks(graph, x)
    warning = FitWarning(
        f"The predictions cannot be matched to the rows of {argument}: {CURE}. Or predict inside "
        "it: frame.map_partitions(lambda part: part.assign(fitted=fit.predict(part)))."
    )
    if blocks.is_unordered:
        warn(str(warning))
    keys, lengths, *_ = blocks if blocks.is_unordered else watch_order(graph, blocks, warning)
    results = [
        graph.add(_apply, function, _where(number, start), of=[block])
        for (number, block), start in zip(enumerate(keys), _starts(lengths), strict=False)
    ]
    return graph.as_array(results, lengths, row_shape)


@dataclass(frozen=True)
class _Reader:
    """Makes a `Chunk` of the blocks of the arguments, on a worker.

    Stored graphs hold readers, so a new field needs a default.
    """

    arguments: tuple[str, ...]
    names: Names
    matrix_y: bool
    missing: str = "raise"
    encoding: Encoding | None = None
    used: tuple[int, ...] | None = None
    """The columns of `encoding` that the design has. None stands for all."""
    unseen: tuple[int, ...] = ()
    """Those for levels that no row with a weight has."""

    def read(
        self, number: int, start: int | None, parts: Sequence[Any], gaps: Counter[str] | None = None
    ) -> Chunk | None:
        """Return the chunk, or None if it has no row to fit. `gaps` counts its missing values."""
        x_argument = self.arguments[0]
        for argument, part in zip(self.arguments, parts, strict=True):
            if len(part) != len(parts[0]):
                raise ShapeError(
                    f"{argument} has {len(part)} rows in chunk {number}, "
                    f"but {x_argument} has {len(parts[0])}"
                )
        if len(parts[0]) == 0:
            return None
        try:
            require_same_index(**dict(zip(self.arguments, parts, strict=True)))
        except ValueError as error:
            # Its last sentence is advice for pandas. Dask gives `.values` a shuffle of its own.
            fault = str(error).rpartition(". ")[0]
            cure = "Join them into one Dask frame, and pass its columns"
            raise ValueError(f"in chunk {number}, {fault}. {cure}") from None

        data = read(
            *parts,
            missing=self.missing,
            factors=self.encoding is not None,
            arguments=self.arguments,
            matrix_y=self.matrix_y,
            encoding=self.encoding,
            where=_where(number, start),
            gaps=gaps,
        )
        if self.encoding is None and data.names not in (None, self.names):
            raise ValueError(
                f"{x_argument} has the columns {data.names} in chunk {number}, not {self.names}"
            )
        if len(data.y) == 0:
            return None
        x = data.x if self.used is None else np.asfortranarray(data.x[:, self.used])
        y = data.y.reshape(len(x), -1) if self.matrix_y else data.y
        unseen = data.x[:, self.unseen].any(axis=1) if self.unseen else None
        return Chunk(number, start, x, y, data.weights, self.names, x_argument, data.kept, unseen)


def refuse_options(**is_given: Any) -> None:
    """Refuse, by name, the first of these options that the caller has set."""
    for option, given in is_given.items():
        if given:
            raise ValueError(
                f"{option} is not offered for Dask input: leave it out, or compute the data into "
                "memory first"
            )


def _ranges(chunk: Chunk) -> Floats:
    x = chunk.x if chunk.weights is None else chunk.x[chunk.weights != 0]
    return np.array([x.min(axis=0, initial=np.inf), x.max(axis=0, initial=-np.inf)])


def _merge_ranges(earlier: Floats, later: Floats) -> Floats:
    return np.array([np.minimum(earlier[0], later[0]), np.maximum(earlier[1], later[1])])


def _where(number: int, start: int | None) -> str:
    return f" of chunk {number}" + (f", which starts at row {start}" if start else "")


def _starts(lengths: list[int] | None) -> Any:
    return itertools.repeat(None) if lengths is None else itertools.accumulate(lengths, initial=0)


class _Node(NamedTuple):
    """What a pass found in some chunks. `products` tells if the next pass sees the same rows."""

    lengths: list[int]
    used: int
    gaps: Counter[str]
    products: Any
    summary: Any


def _summarise(
    function: Callable[..., Any],
    constants: tuple[Any, ...],
    counts_gaps: bool,
    reader: _Reader,
    number: int,
    start: int | None,
    parts: Sequence[Any],
) -> _Node:
    gaps: Counter[str] = Counter()
    chunk = reader.read(number, start, parts, gaps if counts_gaps else None)
    if chunk is None:
        return _Node([len(parts[0])], 0, gaps, 0.0, None)
    summary = function(chunk, *constants)
    return _Node([len(parts[0])], len(chunk.x), gaps, _products(chunk), summary)


def _products(chunk: Chunk) -> Floats:
    """Return cross products of a column of each argument: the pairing changes them, not order."""
    given = [a for a in (chunk.x, chunk.y, chunk.weights) if a is not None and a.size]
    columns = [np.ascontiguousarray(a if a.ndim == 1 else a[:, -1]) for a in given]
    with np.errstate(all="ignore"):
        return np.array([[np.einsum("i,i", u, v) for u in columns] for v in columns])


def _merge_nodes(merge: Callable[[Any, Any], Any], *nodes: _Node) -> _Node:
    lengths: list[int] = []
    used, total = 0, None
    for node in nodes:
        if node.used:
            total = merge(total, node.summary) if used else node.summary
        used += node.used
        lengths += node.lengths
    gaps = sum((node.gaps for node in nodes), Counter[str]())
    with np.errstate(all="ignore"):
        return _Node(lengths, used, gaps, sum(node.products for node in nodes), total)


def _evaluate(
    row_shape: tuple[int, ...],
    function: Callable[..., Floats],
    constants: tuple[Any, ...],
    reader: _Reader,
    number: int,
    start: int | None,
    parts: Sequence[Any],
) -> Floats:
    chunk = reader.read(number, start, parts)
    found = np.empty((0, *row_shape)) if chunk is None else function(chunk, *constants)
    if chunk is not None and chunk.is_unseen is not None:
        found[chunk.is_unseen] = np.nan
    if len(found) == len(parts[0]):
        return found
    values = np.full((len(parts[0]), *row_shape), np.nan)
    if chunk is not None:
        values[chunk.kept] = found
    return values


def _apply(function: Callable[[Any, str], Floats], where: str, block: Any) -> Floats:
    return function(block, where)


def _listed(chunk: Chunk, function: Callable[..., _Summary], *constants: Any) -> list[_Summary]:
    return [function(chunk, *constants)]


def _concatenate(earlier: list[_Summary], later: list[_Summary]) -> list[_Summary]:
    return earlier + later
