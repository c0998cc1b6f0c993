"""Bring the formula of a result that release 0.2.0 stored to the present form."""

import datetime
import re
from collections import Counter
from dataclasses import replace
from typing import Any

from pynagreg._conversion import Place
from pynagreg.formula._coding import Design, plan_blocks
from pynagreg.formula._evaluation import Rows
from pynagreg.formula._expressions import compiled
from pynagreg.formula._sources import OBJECTS, TIMES, Source
from pynagreg.formula._terms import CONSTANT, LITERAL, PYTHON, factors_of, label, uses
from pynagreg.formula._values import Labels


def from_format_2(old: Any, count: int, place: Place) -> Any:
    """Return a `FormulaEncoding` with the blocks that the old one left to formulaic.

    They follow from the kinds of its factors, which `count` copies of its sample row show.
    """
    atoms, count = factors_of(old.terms), max(count, 1)
    calls = [call for text, how in atoms if how == PYTHON for call in compiled(text).calls]
    state = {
        c: old.transform_state[key] for c in calls if (key := _old_key(c)) in old.transform_state
    }
    sources = {source.name: _present_form(source) for source in old.sources}
    columns = {s.name: sources[s.name].read([s.sample] * count, place, count) for s in old.sources}
    variables = {name: variable.get() for name, variable in old.borrowed.items()}
    rows = Rows(columns, count, None, variables, place, state, False, old.categories)
    values = {atom: rows.evaluate(atom) for atom in atoms}
    for atom, value in values.items():
        if isinstance(value, Labels):
            levels = old.categories.get(atom[0], value.levels or ())
            values[atom] = value._replace(factor=value.factor.recoded(levels))
    spanning = {atom for atom, value in values.items() if value.spans_constant}
    blocks = plan_blocks(old.terms, spanning)

    widths = Counter(term for _, term in old.columns)
    names = Design(old.terms, blocks, values).names
    for k, term in enumerate(old.terms):
        is_whole = any(a in spanning and not reduced for b in blocks[k] for a, reduced in b)
        is_scaled_twice = is_whole and any(how == LITERAL for _, how in term)
        has_exp10 = "exp10" in uses([term]).keys() - old.borrowed.keys() - columns.keys()
        if term != CONSTANT and (len(names[k]) != widths[k] or is_scaled_twice or has_exp10):
            raise ValueError(
                f"the release that stored this result built the term {label(term)!r} wrongly: "
                "fit it again"
            )
    return replace(old, sources=tuple(sources.values()), blocks=blocks, transform_state=state)


def _present_form(source: Source) -> Source:
    if source.form == OBJECTS and isinstance(source.sample, datetime.date | datetime.timedelta):
        return Source(source.name, TIMES, None, getattr(source.sample, "tzinfo", None))
    return source


def _old_key(call: str) -> str:
    """Return a call with its quoted names made into identifiers, as formulaic spelt them."""
    return re.sub(r"`([^`]*)`", lambda m: re.sub(r"\W|^(?=\d)", "_", m[1]), call)
