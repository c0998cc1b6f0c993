"""Notice what a file should not have given: misread text, mistyped levels, a row of totals."""

from collections.abc import Callable, Sequence
from unicodedata import normalize

import numpy as np

from pynagreg._conversion import Floats, Place
from pynagreg._results.base import warn
from pynagreg._tables import misreadings
from pynagreg._tables.factors import ColumnError, Factor, listed

_IDENTIFIER_SHARE = 0.8
"""With more levels per row than this, most rows have a dummy of their own and fit exactly."""

_FEW_LEVELS = 20
"""Up to so many numbers among words, or with units ('10 mg'), are likely to be meant as labels."""

_FEWEST_SUMMED = 5
"""A sum of fewer numbers that are not 0 may equal the next one by chance."""

_ROUNDED_TOTAL = 1e-3
"""A printed total may be off by this share, since its parts were rounded."""


def refuse_misread(factor: Factor, place: Place) -> None:
    """Refuse text that is really numbers, dates or whole lines of a file."""
    if factor.is_declared:
        return
    texts = [str(level) for level in factor.levels]
    counts = factor.counts()
    real = [code for code, text in enumerate(texts) if not misreadings.is_no_value(text)]

    def is_mostly(test: Callable[[str], object]) -> bool:
        passed = [code for code in real if test(texts[code])]
        is_most_rows = 2 * counts[passed].sum() > counts[real].sum()
        return is_most_rows or len(passed) > max(_FEW_LEVELS, len(real) / 2)

    if is_mostly(misreadings.is_date):
        reason = "and most of the column is dates"
    elif is_mostly(misreadings.is_number) or (
        len(real) > _FEW_LEVELS and is_mostly(misreadings.is_quantity)
    ):
        reason = "but most of the column is numbers"
    elif is_mostly(lambda text: misreadings.separator_cure(place.column, text)):
        reason = "which looks like several cells"
    else:
        return
    # The entry to show is the first that kept the reader from seeing numbers.
    odd = [code for code, text in enumerate(texts) if not misreadings.is_float(text)]
    row = factor.first_row(odd or real)
    text = texts[factor.codes[row]]
    advice = misreadings.cure(text, place.column, place.library)
    if reason.endswith("numbers"):
        advice += ". If these are labels, declare the column categorical"
    raise ColumnError(f"{place.describe(f'the text {text[:40]!r}', [row])}, {reason}. {advice}")


def refuse_identifier(factor: Factor, place: Place) -> None:
    """Refuse a factor with a level for nearly every row."""
    rows, levels = int(factor.counts().sum()), len(factor.levels)
    if levels > max(_IDENTIFIER_SHARE * rows, 1):
        raise ColumnError(
            f"{place.argument} has {levels:,} levels in {rows:,} rows at column {factor.name!r} "
            f"({listed(factor.levels)}), so it looks like an identifier. Leave it out"
        )


def warn_of_mistyped_levels(factor: Factor) -> None:
    """Warn of levels that differ only in case or spacing, or that stand for no value."""
    spellings: dict[str, list[str]] = {}
    for level in factor.levels:
        if isinstance(level, str):
            spellings.setdefault(" ".join(normalize("NFKC", level).split()).casefold(), []).append(
                level
            )
    if alike := [tuple(levels) for levels in spellings.values() if len(levels) > 1]:
        warn(
            f"Column {factor.name!r} has levels that differ only in case or spaces, and are "
            f"kept apart: {listed(alike)}. If they are the same, spell them alike."
        )
    marks = [levels[0] for key, levels in spellings.items() if misreadings.is_no_value(key)]
    if marks and not factor.is_declared:
        warn(
            f"Column {factor.name!r} has {listed(marks)} as a level. If it marks a missing value, "
            "say so when reading the file; if not, declare the column categorical."
        )


def warn_of_total_row(responses: Sequence[Floats], predictors: Sequence[Floats] = ()) -> None:
    """Warn if the last row is the sum of the others in a response, or in half the predictors."""
    summed = [column for column in predictors if ends_in_total(column)]
    summed = summed if 2 * len(summed) >= max(len(predictors), 4) else []
    if summed := summed or [column for column in responses if ends_in_total(column)]:
        warn(
            f"The last row, number {len(summed[0]) - 1}, is the sum of the rows above it, and is "
            "fitted like them. If it is a row of totals, leave it out."
        )


def ends_in_total(column: Floats) -> bool:
    """Tell whether the last number is the sum of several others, and larger than each."""
    if len(column) <= _FEWEST_SUMMED:
        return False
    last = column.item(-1)
    for entry in column[: min(len(column) - 1, 20)].tolist():  # Most end here, without a pass.
        if abs(entry) >= abs(last):
            return False
    parts = column[:-1]
    with np.errstate(all="ignore"):
        total = np.add.reduce(parts)
        total = np.nansum(parts) if total != total else total
        if not abs(total / last - 1) <= _ROUNDED_TOTAL:
            return False
    sizes = np.abs(parts[parts == parts] / last)
    return bool(np.count_nonzero(sizes) >= _FEWEST_SUMMED and sizes.max() < 1 - _ROUNDED_TOTAL)
