"""What a result keeps of its formula, and the design that it gives to new rows.

Pickles name `Source` and `FormulaEncoding` here, so they must keep their fields. They hold
nothing of formulaic's, whose classes may change.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np

from pynagreg._conversion import Place
from pynagreg._inputs import row_index
from pynagreg._results.base import warn
from pynagreg._tables.encoding import Encoding, with_nan_rows
from pynagreg._tables.frames import count_rows
from pynagreg._tables.matching import pick_columns
from pynagreg._tables.missing import Mask, missing_rows
from pynagreg.formula._coding import Block, Design
from pynagreg.formula._context import Borrowed
from pynagreg.formula._evaluation import Rows
from pynagreg.formula._expressions import FUNCTION
from pynagreg.formula._migration import from_format_2
from pynagreg.formula._sources import Source
from pynagreg.formula._terms import Term, factors_of, label, respelt, uses
from pynagreg.formula._values import Labels, Value, entries


@dataclass(frozen=True)
class FormulaEncoding(Encoding):
    """The terms of a fit, and what they learnt from its data."""

    takes_arrays: ClassVar[bool] = False

    terms: tuple[Term, ...] = ()
    sources: tuple[Source, ...] = ()
    columns: tuple[tuple[int, int], ...] = ()
    """For each column of the design, its position among those of `terms`, and its term."""
    transform_state: Mapping[str, Any] = field(default_factory=dict)
    categories: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """The levels of each factor that is labels."""
    borrowed: Mapping[str, Borrowed] = field(default_factory=dict)
    blocks: tuple[tuple[Block, ...], ...] | None = None
    """How each term is coded. Pickles of format 2 do not say."""
    entangled: tuple[str, ...] = ()
    """The factors whose value at a row depends on more than that row."""

    @property
    def inputs(self) -> tuple[str, ...]:
        """The columns that the terms use."""
        return tuple(source.name for source in self.sources)

    def respelt(self, key: Any, labels: Iterable[str]) -> Any:
        """Return the one of `labels` that `key` means, however it is spaced, or else `key`."""
        return respelt(key, labels)

    def expand(self, table: Any, used: Sequence[int], place: Place) -> Any:
        """Return the `used` columns of the design of a table, which needs only their sources."""
        if self.blocks is None:
            return from_format_2(self, count_rows(table), place).expand(table, used, place)
        needed = sorted({self.columns[j][1] for j in used})
        terms = [self.terms[k] for k in needed]
        rows = self._read(table, terms, place)
        gaps = np.zeros(rows.count, bool)
        for reading in rows.columns.values():
            gaps |= missing_rows(reading.column)
        if gaps.all():
            return np.full((rows.count, len(used)), np.nan)

        values = {
            atom: self._as_fitted(rows.evaluate(atom), gaps, place) for atom in factors_of(terms)
        }
        for (text, _), value in values.items():
            gaps |= missing_rows(entries(value))
            if text in self.entangled:
                warn(
                    f"The term {text!r} depends on more than each row's own values, so these "
                    "predictions are right only for all the rows of the fit, in their order."
                )
        design = Design(terms, [self.blocks[k] for k in needed], values)
        widths = Counter(term for _, term in self.columns)
        for k, names in zip(needed, design.names, strict=True):
            if len(names) != widths[k]:
                raise ValueError(
                    f"the term {label(self.terms[k])!r} has {len(names)} columns here, but had "
                    f"{widths[k]} in the fit. Mend it, and fit again"
                )
        matrix = design.matrix(rows.count)
        built = np.flatnonzero(np.isin([term for _, term in self.columns], needed))
        matrix = matrix if len(built) == len(used) else matrix[:, np.searchsorted(built, used)]
        return with_nan_rows(matrix, gaps)

    def _read(self, table: Any, terms: Sequence[Term], place: Place) -> Rows:
        used = uses(terms)
        wanted = {name for name, use in used.items() if use != {FUNCTION}}
        sources, count = [s for s in self.sources if s.name in wanted], count_rows(table)
        picked = pick_columns(table, place.argument, [source.name for source in sources], ())
        columns = {s.name: s.read(picked[s.name], place, count) for s in sources}
        variables = {name: own.get() for name, own in self.borrowed.items() if name in used}
        learnt = dict(self.transform_state), False, self.categories
        return Rows(columns, count, row_index(table), variables, place, *learnt)

    def _as_fitted(self, value: Value, gaps: Mask, place: Place) -> Value:
        """Give labels the levels of the fit, and refuse any other in a row that is complete."""
        if not isinstance(value, Labels):
            return value
        levels = self.categories.get(value.factor.name, value.levels)
        if levels is None:
            raise TypeError(
                f"the term {value.factor.name!r} has labels, but had numbers in the fit"
            )
        return value.with_levels(levels, ~gaps, place)
