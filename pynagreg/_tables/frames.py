"""Take tables apart into columns, and columns into NumPy arrays, whichever library holds them."""

import sys
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

_EXACT_FLOATS = 2.0**53


class Column(NamedTuple):
    """A series, unpacked. Its nulls are held apart, so that no value is made up for them."""

    present: NDArray[Any]
    """The entries that are not null."""
    nulls: NDArray[np.bool_]
    categories: list[Any] | None
    """If the type is categorical, its categories in order; empty if it gives them no order."""
    is_ordered: bool = False
    """Whether the categories may be compared by that order."""
    zone: Any = None
    """The time zone of times that have one. `present` has them in UTC."""


def is_a(value: Any, module: str, *names: str) -> bool:
    """Tell whether `value` is of one of a module's classes, without importing the module."""
    loaded = sys.modules.get(module)
    for name in () if loaded is None else names:
        if isinstance(value, getattr(loaded, name, ())):
            return True
    return False


def library_of(values: Any) -> str:
    """Return the library whose calls suit advice about a table or column. The default is pandas."""
    package = type(values).__module__.partition(".")[0]
    return package if package in ("polars", "pyarrow") else "pandas"


def is_table(values: Any) -> bool:
    """Tell whether `values` is a set of named columns, or a list of records."""
    if isinstance(values, np.ndarray):
        return values.dtype.names is not None
    if isinstance(values, list | tuple):
        return bool(values) and _is_record(values[0])
    return isinstance(values, Mapping) or _is_frame(values) or _is_struct(values)


def columns_of(table: Any, argument: str = "the table") -> list[tuple[str, Any]]:
    """Return the name and the entries of each column of a table. Names may be repeated."""
    if isinstance(table, np.ndarray):
        pairs: Any = ((name, table[name]) for name in table.dtype.names or ())
    elif isinstance(table, list | tuple):
        pairs = _transposed(table, argument)
    elif isinstance(table, Mapping) or is_a(table, "pandas", "DataFrame"):
        pairs = table.items()
    elif is_a(table, "pyarrow", "Table", "RecordBatch"):
        pairs = zip(table.column_names, table.columns, strict=True)
    elif _is_struct(table):
        pairs = zip((field.name for field in table.type), table.flatten(), strict=True)
    else:
        import narwhals.stable.v2 as narwhals

        pairs = ((c.name, c.to_native()) for c in narwhals.from_native(table).iter_columns())
    return [(str(label), column) for label, column in pairs]


def column_names(values: Any) -> tuple[str, ...] | None:
    """Return the names of a table's columns or of a named series, as text."""
    if is_a(values, "pandas", "DataFrame"):  # Taking it apart is slow.
        return tuple(map(str, values.columns.tolist()))
    if is_a(values, "pandas", "Series") or is_a(values, "polars", "Series"):
        return None if values.name is None or str(values.name) == "" else (str(values.name),)
    if is_table(values):
        sample = values[:1] if isinstance(values, list | tuple) else values
        return tuple(name for name, _ in columns_of(sample))
    return None


def count_rows(table: Any) -> int:
    """Return the number of rows of a table or array. A dict of single values is one row."""
    if isinstance(table, Mapping):
        table = next(iter(table.values()), ())
    if getattr(table, "shape", None):
        return table.shape[0]
    is_single = isinstance(table, str | bytes) or not hasattr(table, "__len__")
    return 1 if is_single or getattr(table, "ndim", 1) == 0 else len(table)


def as_record(row: Any) -> dict[Any, Any] | None:
    """Return the entries of one row by their labels, or None if `row` has none."""
    if isinstance(row, np.void | np.ma.mvoid) and row.dtype.names:
        return {name: row[name] for name in row.dtype.names}
    if isinstance(row, tuple) and hasattr(row, "_fields"):
        return dict(zip(row._fields, row, strict=True))
    if isinstance(row, Mapping) or is_a(row, "pandas", "Series"):
        return dict(row.items())
    return None


def unpack(values: Any) -> Column | None:
    """Return the contents of a library's series, or None if `values` is not one or is plain."""
    if isinstance(values, Column):
        return values
    if isinstance(getattr(values, "dtype", None), np.dtype):
        return None
    if is_a(values, "pandas.api.extensions", "ExtensionArray") or is_a(values, "pandas", "Index"):
        values = sys.modules["pandas"].Series(values)
    if is_a(values, "pandas", "Series") and is_a(values.dtype, "pandas", "ArrowDtype"):
        values = sys.modules["pyarrow"].array(values)
    categories, is_ordered = None, False
    if is_a(values, "pyarrow", "Array", "ChunkedArray"):
        is_ordered = getattr(values.type, "ordered", False)
        values, categories = _decoded(values)
    elif not (is_a(values, "pandas", "Series") or is_a(values, "polars", "Series")):
        return None

    import narwhals.stable.v2 as narwhals

    series = narwhals.from_native(values, series_only=True)
    kind = series.dtype
    if kind == narwhals.Categorical and series.implementation.is_polars():
        categories = []  # polars shares one list among all such columns.
    elif kind in (narwhals.Categorical, narwhals.Enum):
        categories, is_ordered = series.cat.get_categories().to_list(), kind == narwhals.Enum
    nulls = series.is_null().to_numpy()
    present = series.drop_nulls() if nulls.any() else series
    if kind in (narwhals.Decimal, narwhals.Int128, narwhals.UInt128):
        # NumPy has no such type. Long numbers may be labels, which rounding would merge.
        entries = present.cast(narwhals.Float64).to_numpy()
        if (np.abs(entries) >= _EXACT_FLOATS).any():
            exact = present.to_list()
            entries = np.array([int(e) if int(e) == e else e for e in exact], object)
        return Column(entries, nulls, None)
    if getattr(kind, "time_zone", None) and len(present):
        instants = present.dt.convert_time_zone("UTC").dt.replace_time_zone(None)
        return Column(instants.to_numpy(), nulls, None, zone=present[0].tzinfo)
    return Column(np.asarray(present.to_native()), nulls, categories, is_ordered)


def _decoded(array: Any) -> tuple[Any, list[Any] | None]:
    """Return an Arrow array in plain chunks, and its dictionary. Nulls can hide in an encoding."""
    import pyarrow.compute

    chunks = pyarrow.chunked_array([array]) if isinstance(array, pyarrow.Array) else array
    if pyarrow.types.is_run_end_encoded(chunks.type):
        chunks = pyarrow.compute.run_end_decode(chunks)
    # Arrow cannot select from its views of text.
    stored = {"string_view": pyarrow.large_string(), "binary_view": pyarrow.large_binary()}
    if not pyarrow.types.is_dictionary(chunks.type):
        return chunks.cast(stored.get(str(chunks.type), chunks.type)), None
    kind = stored.get(str(chunks.type.value_type), chunks.type.value_type)
    entries = (entry for chunk in chunks.chunks for entry in chunk.dictionary.to_pylist())
    decoded = [chunk.dictionary.cast(kind).take(chunk.indices) for chunk in chunks.chunks]
    return pyarrow.chunked_array(decoded, kind), list(dict.fromkeys(entries))


def _is_frame(values: Any) -> bool:
    return (
        is_a(values, "pandas", "DataFrame")
        or is_a(values, "polars", "DataFrame")
        or is_a(values, "pyarrow", "Table", "RecordBatch")
        or is_a(values, "narwhals", "DataFrame")
    )


def _is_struct(values: Any) -> bool:
    is_arrow = is_a(values, "pyarrow", "Array", "ChunkedArray")
    return is_arrow and is_a(values.type, "pyarrow", "StructType")


def _is_record(row: Any) -> bool:
    if is_a(row, "pandas", "Series"):  # With numbers for labels, it may as well be a plain vector.
        return len(row) > 0 and all(isinstance(label, str) for label in row.index)
    if hasattr(row, "_fields") and any(field.startswith("_") for field in row._fields):
        return False  # Labels that were not identifiers are lost.
    return type(row) is not float and as_record(row) is not None


def _transposed(rows: Any, argument: str) -> list[tuple[Any, list[Any]]]:
    records = [as_record(row) or {} for row in rows]
    for number, record in enumerate(records):
        if record.keys() != records[0].keys():
            raise ValueError(
                f"{argument} has the labels {list(record)} in row {number}, "
                f"but {list(records[0])} in row 0"
            )
    return [(label, [record[label] for record in records]) for label in records[0]]
