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
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import dask.array as da
import numpy as np

from pynagreg._conversion import column_names
from pynagreg._dask.blocks import describe, pair_rows, prepare, row_blocks
from pynagreg._dask.graph import Graph, Key
from pynagreg._inputs import Floats, Names, ShapeError, as_matrix, as_vector, require_same_index
from pynagreg._status import Status, read_report, script_error

_Summary = TypeVar("_Summary")

_FAN_IN = 8


@dataclass(frozen=True)
class Chunk:
    """Some rows of the data, at least one, in the forms that `as_matrix` and `as_vector` give.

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
    """

    number: int
    start: int | None
    x: Floats
    y: Floats
    weights: Floats | None
    names: Names
    _x_argument: str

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

    Attributes
    ----------
    names : tuple of str or None
        The names of the columns of `x`.
    columns : int
        The number of columns of `x`.
    y_columns : int or None
        The number of columns of `y`, or None if it is a vector.
    weighted : bool
    """

    def __init__(
        self,
        x: Any,
        y: Any,
        weights: Any = None,
        *,
        arguments: Sequence[str] = ("x", "y", "weights"),
        matrix_y: bool = False,
    ) -> None:
        self.weighted = weights is not None
        given = (x, y, weights) if self.weighted else (x, y)
        data = {name: prepare(values, name) for name, values in zip(arguments, given, strict=False)}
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
        self._reader = _Reader(tuple(data), self.names, self.y_columns is not None)
        self._graph = Graph()
        self._blocks, self._lengths = pair_rows(self._graph, data)

    def lengths(self) -> list[int]:
        """Return the rows in each chunk. Counting takes a pass only if they are not yet known."""
        if self._lengths is None:
            self._lengths = self._graph.map(_count_rows, self._blocks)
        return self._lengths

    def row_count(self) -> int:
        """Return the number of rows; see `lengths`."""
        return sum(self.lengths())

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
        graph, nodes = self._tasks(_summarise, function, constants)
        while len(nodes) > 1:
            groups = (nodes[i : i + _FAN_IN] for i in range(0, len(nodes), _FAN_IN))
            nodes = [graph.add(_merge_nodes, merge, of=group) for group in groups]
        lengths, summary = graph.compute(nodes[0])
        self._confirm(lengths)
        if not any(lengths):
            raise ValueError(f"{self._reader.arguments[0]} has no rows")
        return summary

    def per_row(
        self, function: Callable[..., Floats], row_shape: tuple[int, ...], *constants: Any
    ) -> Any:
        """Return a lazy array of ``function(chunk, *constants)``, which has `row_shape` per row."""
        graph, keys = self._tasks(_evaluate, row_shape, function, constants)
        return graph.as_array(keys, self._lengths, row_shape)

    def _confirm(self, lengths: list[int]) -> None:
        """Keep the lengths that a pass found, unless they contradict those already known."""
        for number, (known, found) in enumerate(zip(self._lengths or (), lengths, strict=False)):
            if found != known:
                raise ValueError(
                    f"{self._reader.arguments[0]} has {found} rows in chunk {number}, not {known}. "
                    "If its chunk sizes are wrong, call compute_chunk_sizes(); if its rows change "
                    "each time they are computed, persist it first"
                )
        self._lengths = lengths

    def _tasks(self, runner: Callable[..., Any], *constants: Any) -> tuple[Graph, list[Key]]:
        graph = Graph(self._graph)
        return graph, [
            graph.add(runner, *constants, self._reader, number, start, of=[block])
            for (number, block), start in zip(
                enumerate(self._blocks), _starts(self._lengths), strict=False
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
    blocks, lengths = row_blocks(graph, x)
    results = [
        graph.add(_apply, function, _where(number, start), of=[block])
        for (number, block), start in zip(enumerate(blocks), _starts(lengths), strict=False)
    ]
    return graph.as_array(results, lengths, row_shape)


@dataclass(frozen=True)
class _Reader:
    """Makes a `Chunk` of the blocks of the arguments, on a worker."""

    arguments: tuple[str, ...]
    names: Names
    matrix_y: bool

    def read(self, number: int, start: int | None, parts: Sequence[Any]) -> Chunk | None:
        where = _where(number, start)
        x_argument, y_argument = self.arguments[:2]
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
            raise ValueError(f"in chunk {number}, {error}") from None

        x, names = as_matrix(parts[0], x_argument, where)
        if names is not None and names != self.names:
            raise ValueError(
                f"{x_argument} has the columns {names} in chunk {number}, not {self.names}"
            )
        if self.matrix_y:
            y, _ = as_matrix(parts[1], y_argument, where)
        else:
            y = as_vector(parts[1], y_argument, where=where)
        weights = as_vector(parts[2], self.arguments[2], where=where) if len(parts) > 2 else None
        return Chunk(number, start, x, y, weights, self.names, x_argument)


def _where(number: int, start: int | None) -> str:
    return f" of chunk {number}" + (f", which starts at row {start}" if start else "")


def _starts(lengths: list[int] | None) -> Any:
    return itertools.repeat(None) if lengths is None else itertools.accumulate(lengths, initial=0)


def _summarise(
    function: Callable[..., Any],
    constants: tuple[Any, ...],
    reader: _Reader,
    number: int,
    start: int | None,
    parts: Sequence[Any],
) -> tuple[list[int], Any]:
    """Return a node of the tree: the lengths of its chunks, and their summary."""
    chunk = reader.read(number, start, parts)
    return ([0], None) if chunk is None else ([len(chunk.x)], function(chunk, *constants))


def _merge_nodes(
    merge: Callable[[Any, Any], Any], *nodes: tuple[list[int], Any]
) -> tuple[list[int], Any]:
    lengths: list[int] = []
    total = None
    for node_lengths, summary in nodes:
        if any(node_lengths):
            total = merge(total, summary) if any(lengths) else summary
        lengths += node_lengths
    return lengths, total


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
    return np.empty((0, *row_shape)) if chunk is None else function(chunk, *constants)


def _apply(function: Callable[[Any, str], Floats], where: str, block: Any) -> Floats:
    return function(block, where)


def _count_rows(parts: Sequence[Any]) -> int:
    return len(parts[0])


def _listed(chunk: Chunk, function: Callable[..., _Summary], *constants: Any) -> list[_Summary]:
    return [function(chunk, *constants)]


def _concatenate(earlier: list[_Summary], later: list[_Summary]) -> list[_Summary]:
    return earlier + later
