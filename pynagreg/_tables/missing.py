"""Find the rows that have a missing value, and the values that no choice of rows can excuse."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pynagreg._conversion import Floats, Names, Place
from pynagreg._results.base import warn
from pynagreg._tables.factors import MISSING, Factor
from pynagreg._tables.sparse import rows_with

Mask = NDArray[np.bool_]
Parts = Sequence[tuple[str, Any]]
"""Factors, vectors or matrices with the same rows, each after the words that name it."""

_MOST_BLAMED = 5


def drops_missing(missing: Any) -> bool:
    """Check the argument `missing`, and tell whether it is "drop"."""
    if not (isinstance(missing, str) and missing in ("raise", "drop")):
        raise ValueError(f"missing must be 'raise' or 'drop', not {missing!r}")
    return missing == "drop"


def missing_rows(values: Any) -> Mask:
    """Tell which rows of a factor, a vector or a dense or sparse matrix have a missing value."""
    if isinstance(values, Factor):
        return values.codes == MISSING
    if isinstance(values, np.ndarray):
        return np.isnan(values) if values.ndim == 1 else np.asarray(np.isnan(values).any(axis=1))
    is_missing = np.zeros(values.shape[0], bool)
    is_missing[rows_with(values, np.isnan(values.data))] = True
    return is_missing


def complete_rows(parts: Parts, is_chunk: bool = False) -> Mask | None:
    """Tell which rows have a value in each of the `parts`. None stands for all.

    Too many gaps get a warning or an error, but not in one chunk of a larger table.
    """
    kept = ~np.any([missing_rows(values) for _, values in parts], axis=0)
    if kept.all():
        return None
    if not is_chunk and 2 * kept.sum() < len(kept):
        report_losses(count_gaps(parts), int(kept.sum()), len(kept))
    return kept


def count_gaps(parts: Parts) -> Counter[str]:
    """Return the number of missing values in each part, or in each column of a matrix."""
    counts: Counter[str] = Counter()
    for words, values in parts:
        if isinstance(values, np.ndarray) and values.ndim == 2:
            for j, count in enumerate(np.isnan(values).sum(axis=0).tolist()):
                counts[f"column {j} of {words}"] = count
        else:
            counts[words] = int(missing_rows(values).sum())
    return +counts


def report_losses(gaps: Counter[str], left: int, rows: int) -> None:
    """Name the parts with the most gaps, if no row is `left` or under half of them are."""
    worst = ", ".join(f"{words} ({count:,})" for words, count in gaps.most_common(_MOST_BLAMED))
    if not left:
        raise ValueError(
            f"no row is left, since each of the {rows:,} has a missing value. "
            f"The most are in {worst}"
        )
    if 2 * left < rows:
        warn(
            f"Only {left:,} of the {rows:,} rows are fitted, since the others have a missing "
            f"value. The most are in {worst}. Leave out or fill those that you can."
        )


def without_weightless_levels(
    factors: Sequence[Factor], weights: Floats | None, kept: Mask | None
) -> tuple[Mask | None, int]:
    """Return the `kept` rows but those of any level that has no weight, and how many those are.

    They say nothing about the level, so the fit must not seem to know it.
    """
    if weights is None or not factors or weights.all():
        return kept, 0
    kept = np.ones(len(weights), bool) if kept is None else kept
    counted, seen = kept & (weights != 0), kept.copy()
    for factor in factors if counted.any() else ():
        seen &= np.isin(factor.codes, factor.codes[counted])
    return None if seen.all() else seen, int(kept.sum() - seen.sum())


def is_last_counted(kept: Mask | None, weights: Floats | None) -> bool:
    """Tell whether the last row, if there is one, has a part in the fit."""
    return (kept is None or kept[-1]) and (weights is None or bool(weights[-1:].any()))


def require_finite(
    values: Any, place: Place, names: Names, kept: Mask | None = None, row_numbers: Any = None
) -> None:
    """Refuse infinity in the `kept` rows, and NaN unless `place` keeps missing values.

    If rows were dropped already, `row_numbers` has the caller's number for each that is left.
    """
    is_dense = isinstance(values, np.ndarray)
    entries = values if is_dense else values.data
    is_bad = np.isinf(entries) if place.keeps_missing else ~np.isfinite(entries)
    if not is_bad.any():
        return
    if is_dense:
        rows, columns = np.nonzero(is_bad.reshape(len(values), -1))
    else:
        rows, columns = rows_with(values, is_bad), values.indices[is_bad]
    for k in np.flatnonzero(kept[rows])[:1] if kept is not None else [0]:
        entry = entries[is_bad][k]
        row = rows[k] if row_numbers is None else row_numbers[rows[k]]
        index = [row, columns[k]] if values.ndim == 2 and not names else [row]
        place = place._replace(column=names[columns[k]]) if names else place
        raise ValueError(
            f"{place.describe('NaN' if np.isnan(entry) else str(entry), index)}; "
            "drop the row, or mend the step that made it"
        )


def require_weights(weights: Any, place: Place, kept: Mask) -> None:
    """Refuse a weight that is infinite or negative in the `kept` rows."""
    require_finite(weights, place, None, kept)
    if (is_negative := (weights < 0) & kept).any():
        row = is_negative.argmax()
        raise ValueError(
            f"{place.describe(f'{weights[row]:g}', [row])}; weights must not be negative"
        )
