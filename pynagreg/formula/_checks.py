"""Warn of terms and columns that a formula can fit, but that may not be what was meant."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pynagreg._conversion import Floats
from pynagreg._results.base import warn
from pynagreg._tables.factors import Factor
from pynagreg._tables.missing import Mask, is_last_counted
from pynagreg._tables.screening import warn_of_mistyped_levels, warn_of_total_row
from pynagreg.formula._evaluation import Rows
from pynagreg.formula._expressions import FUNCTION, OBJECT, compiled
from pynagreg.formula._terms import PYTHON, Atom, Model, uses
from pynagreg.formula._values import Labels, Value, agree

_PROBED_ROWS = 24


def find_entangled(rows: Rows, values: dict[Atom, Value], kept: Mask) -> tuple[str, ...]:
    """Return the factors that depend on more than each row, and warn of those that learn again."""
    found = []
    for atom, value in values.items():
        if atom[1] != PYTHON or _has_lag(atom) or rows.is_plain(compiled(atom[0])):
            continue
        verdict = _stands_alone(rows, atom, value, kept)
        found += [] if verdict else [atom[0]]
        if verdict is False:
            warn(
                f"The term {atom[0]!r} looks at other rows, so predict would give it other values "
                "than the fit did. Use a constant in place of a mean or the like, or center(), "
                "scale() or lag(); or add the term to the data as a column."
            )
    return tuple(found)


def warn_of_lags(atoms: Sequence[Atom]) -> None:
    """Warn of each lag, in a fit whose rows come in groups."""
    for text, _ in filter(_has_lag, atoms):
        warn(
            f"The term {text!r} takes its lag from the rows above, also where those belong to "
            "another group. Lag within each group first, and add that to the data as a column."
        )


def _has_lag(atom: Atom) -> bool:
    return FUNCTION in uses([(atom,)]).get("lag", ())


def warn_of_doubtful_columns(rows: Rows, model: Model, kept: Mask, weights: Any) -> None:
    """Screen the columns as those of a plain table are."""
    used, in_responses = uses([model.responses, *model.predictors]), uses([model.responses])
    responses: list[Floats] = []
    predictors: list[Floats] = []
    for name, (_, column, _) in rows.columns.items():
        if not isinstance(column, Factor):
            (responses if name in in_responses else predictors).append(column)
        elif column.is_declared or OBJECT not in used[name]:
            warn_of_mistyped_levels(column.take(kept))
    if is_last_counted(kept, weights):
        warn_of_total_row(responses, predictors)


def _stands_alone(rows: Rows, atom: Atom, value: Value, kept: Mask) -> bool | None:
    """Tell whether a few of the `kept` rows, taken apart, get the `value` that they have among all.

    A mean, a rank or a shift shows at a row with an extreme value, or in rows out of order.
    None means that the factor cannot be evaluated on only some of the rows.
    """
    at = np.flatnonzero(kept)
    with np.errstate(all="ignore"):
        sizes = value.factor.codes[at] if isinstance(value, Labels) else value.matrix[at].sum(1)
    spread = at[:: -max(2, len(at) // _PROBED_ROWS)]
    verdict: bool | None = True
    for probe in spread, at[[sizes.argmin()]], at[[sizes.argmax()]]:
        try:
            found = rows.take(probe, uses([(atom,)])).evaluate(atom)
        except (ValueError, TypeError):
            verdict = None if probe is spread else verdict
            continue
        if not agree(value.take(probe), found):
            return False
    return verdict
