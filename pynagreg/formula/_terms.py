"""What a formula says: its terms, and the names that they use.

formulaic expands the operators between terms. It is given f0, f1, ... in place of the factors.
"""

import re
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from functools import lru_cache
from itertools import combinations, pairwise
from typing import Any, NamedTuple

from pynagreg._optional import import_optional
from pynagreg._results.base import warn
from pynagreg._results.labels import INTERCEPT
from pynagreg.formula._expressions import (
    ALONE,
    FUNCTION,
    NUMBER,
    QUOTED,
    WORD,
    compiled,
    quoted,
    read_expression,
)

LOOKUP, PYTHON, LITERAL = "lookup", "python", "literal"

Atom = tuple[str, str]
"""One factor of a term: the name of a column, an expression or a number, and which of these."""

Term = tuple[Atom, ...]

CONSTANT: Term = (("1", LITERAL),)

_TOKEN = re.compile(rf"(\s*)(%in%|\*\*|//|[<>=!]=|[0-9.]+[eE][-+][0-9]+|{QUOTED}|{WORD}|\S)")
_LEFT_OPERATORS = {"^": "**", ":": "*"}


class Model(NamedTuple):
    """The parts of ``responses ~ predictors | absorbed``."""

    responses: tuple[Atom, ...]
    predictors: tuple[Term, ...]
    """Without the constant."""
    has_intercept: bool
    absorbed: tuple[tuple[str, ...], ...]
    """The columns that are crossed in each absorbed factor."""
    n_forced: int = 0
    """The number of leading predictors that stand for absorbed factors."""


def formulaic() -> Any:
    """Return the package, which results do not need until they predict."""
    return import_optional("formulaic", "pynagreg.formula")


def parse(
    formula: str, columns: Sequence[str], reserved: Sequence[str], several_responses: bool
) -> Model:
    """Parse a formula. A dot stands for the `columns` that are not `reserved` or used otherwise."""
    known, atoms, errors = frozenset(columns), _Aliases(), formulaic().errors
    try:
        left, right, after_bar = _sides(formula)
        responses = _responses(left, known, several_responses)
        taken = {*reserved, *uses([responses])}
        absorbed = atoms.terms(after_bar, known, [name for name in columns if name not in taken])
        taken |= uses(absorbed).keys()
        terms = atoms.terms(right, known, [name for name in columns if name not in taken])
    except (errors.FormulaicError, SyntaxError) as error:
        reason = error.msg if isinstance(error, SyntaxError) else str(error).partition("\n")[0]
        raise ValueError(
            f"the formula {formula!r} cannot be read: {atoms.restored(reason)}"
        ) from None
    _warn_of_idle_pieces(right, known, terms)
    crossed = tuple(_crossed_columns(term) for term in absorbed if term != CONSTANT)
    predictors = [term for term in terms if term != CONSTANT]
    predictors = _told_apart(predictors, [as_labels(names) for names in crossed])
    return Model(responses, tuple(predictors), CONSTANT in terms, crossed)


def label(term: Term) -> str:
    """Return the name of a term."""
    return INTERCEPT if term == CONSTANT else ":".join(text for text, _ in term)


def respelt(key: Any, labels: Iterable[str]) -> Any:
    """Return the one label that `key` means, whatever its spaces, quotes and order. Else `key`."""
    if not isinstance(key, str) or key in (labels := list(labels)):
        return key
    wanted = _essence(key)
    found = {name for name in labels if _essence(name) == wanted}
    return found.pop() if len(found) == 1 else key


def as_labels(columns: Sequence[str]) -> Term:
    """Return the term that crosses some columns as factors."""
    return tuple((f"C({quoted(name)})", PYTHON) for name in columns)


def margins(terms: Sequence[Term]) -> dict[Term, list[Term]]:
    """Return, for each term, those that are made of some of its factors."""
    by_factors = {frozenset(term): term for term in terms}
    sizes, found = sorted(set(map(len, terms))), {}
    for term in terms:
        subsets = (frozenset(c) for k in sizes if k < len(term) for c in combinations(term, k))
        found[term] = [by_factors[subset] for subset in subsets if subset in by_factors]
    return found


def factors_of(terms: Iterable[Term]) -> list[Atom]:
    """Return each factor of some terms once, without the numbers that scale them."""
    return list(dict.fromkeys(atom for term in terms for atom in term if atom[1] != LITERAL))


def uses(terms: Iterable[Term]) -> dict[str, set[str]]:
    """Return the ways in which some terms use each name."""
    found: dict[str, set[str]] = {}
    for text, how in factors_of(terms):
        for name, use in [(text, ALONE)] if how == LOOKUP else compiled(text).names.values():
            found.setdefault(name, set()).add(use)
    return found


class _Aliases:
    """The names under which formulaic knows the factors of a formula."""

    def __init__(self) -> None:
        self._aliases: dict[str, str] = {}
        self._atoms: dict[str, Atom] = {}

    def terms(self, pieces: list[str], columns: Container[str], dot: Sequence[str]) -> list[Term]:
        """Return the terms of one side. `dot` has the columns for which a dot stands."""
        text = " ".join(self._alias(_atom(p, columns)) if _is_factor(p) else p for p in pieces)
        others = tuple(self._alias((name, LOOKUP)) for name in dot) if "." in pieces else ()
        return [
            tuple(self._atoms.get(name, (name, LITERAL)) for name in term)
            for term in (_expanded(text, others) if pieces else ())
        ]

    def restored(self, text: str) -> str:
        """Put the factors back into one of formulaic's messages."""
        return re.sub(r"\bf\d+\b", lambda m: self._atoms.get(m[0], (m[0],))[0], text)

    def _alias(self, atom: Atom) -> str:
        text, how = atom
        key = quoted(text) if how == LOOKUP else compiled(text).key
        alias = self._aliases.setdefault(key, f"f{len(self._aliases)}")
        self._atoms.setdefault(alias, atom)
        return alias


@lru_cache(maxsize=64)
def _expanded(text: str, dot: tuple[str, ...]) -> list[tuple[str, ...]]:
    context = {"__formulaic_variables_available__": list(dot)}
    terms = formulaic().Formula.from_spec(f"y ~ {text}", context=context).rhs
    if not isinstance(terms, formulaic().SimpleFormula):
        raise SyntaxError("~ and | must stand outside all brackets")
    return [tuple(factor.expr for factor in term.factors) for term in terms]


def _pieces(formula: str) -> list[str]:
    """Return the factors of a formula, each with all its calls, and the operators between them."""
    pieces: list[str] = []
    depth = 0
    for space, token in _TOKEN.findall(formula):
        is_suffix = token in "([" or (token[0] == "." and token != ".")
        is_joined = bool(depth or (is_suffix and pieces and _is_factor(pieces[-1])))
        pieces.append(pieces.pop() + space + token if is_joined else token)
        if is_joined or token == "{":
            depth += (token in "([{") - (token in ")]}")
    return pieces


def _is_factor(piece: str) -> bool:
    return bool(re.match(rf"[`'\"{{]|{WORD}", piece)) and not re.fullmatch(NUMBER, piece)


def _atom(piece: str, columns: Container[str]) -> Atom:
    if re.fullmatch(f"`[^`]*`|{WORD}", piece):
        return piece.strip("`"), LOOKUP
    if piece[0] in "'\"":
        raise SyntaxError(f"quote the name of a column with backticks, not as {piece}")
    return read_expression(_without_braces(piece), columns).text, PYTHON


def _without_braces(piece: str) -> str:
    return f"({piece[1:-1]})" if piece[0] + piece[-1] == "{}" else piece


def _sides(formula: str) -> list[list[str]]:
    """Return the pieces before ~, after it, and after |."""
    sides: list[list[str]] = [[]]
    marks, depth = "", 0
    for piece in _pieces(formula):
        depth += (piece in "([") - (piece in ")]")
        if piece in "~|" and not depth:
            marks += piece
            sides.append([])
        else:
            sides[-1].append(piece)
    if marks not in ("~", "~|") or not sides[0]:
        raise ValueError(
            f"the formula must be 'y ~ terms' or 'y ~ terms | absorbed columns', not {formula!r}"
        )
    return [sides[0], sides[1] or ["1"], [*sides, []][2]]


def _responses(pieces: list[str], columns: Container[str], several: bool) -> tuple[Atom, ...]:
    """Read the left side as arithmetic. If there may be `several`, + alone separates them."""
    is_list = set(pieces[1::2]) <= {"+"} and all(map(_is_factor, pieces[::2])) and len(pieces) % 2
    if is_list and (several or len(pieces) == 1):
        return tuple(dict.fromkeys(_atom(piece, columns) for piece in pieces[::2]))
    text = " ".join(_LEFT_OPERATORS.get(piece, _without_braces(piece)) for piece in pieces)
    return ((read_expression(text, columns).text, PYTHON),)


def _warn_of_idle_pieces(pieces: list[str], columns: Container[str], terms: list[Term]) -> None:
    """Warn of what the grammar lets pass without effect: x**2, and a misspelt name after -."""
    for piece, following in pairwise([*pieces, ""]):
        if not _is_factor(piece):
            continue
        if following in ("**", "^"):
            warn(f"Between terms, a power of {piece} is only {piece}. Its square is I({piece}**2).")
        name, how = _atom(piece, columns)
        if how == LOOKUP and name not in columns and (name, how) not in factors_of(terms):
            warn(f"The formula takes out {name!r}, but data has no such column.")


def _told_apart(terms: list[Term], others: list[Term]) -> list[Term]:
    """Keep the backticks of a column whose name is also that of another term, such as `a:b`."""
    atoms = [(atom,) for atom in factors_of(terms)]
    counts = Counter(map(label, {CONSTANT, *terms, *others, *atoms}))
    return [
        tuple(
            (quoted(text), PYTHON) if how == LOOKUP and counts[text] > 1 else (text, how)
            for text, how in term
        )
        for term in terms
    ]


def _essence(name: str) -> list[str]:
    """Return the factors in the name of a term or a column, each spelt in one way."""
    parts = []
    for part in name.split(":"):
        try:
            text = compiled(part).key
        except (SyntaxError, ValueError):
            text = part
        text = re.sub(r"`|(?<=\d)\.0\b", "", text).replace('"', "'")
        parts.append(re.sub(r"\s*([^\w\s])\s*", r"\1", text).strip())
    return sorted(parts)


def _crossed_columns(term: Term) -> tuple[str, ...]:
    columns = []
    for text, how in term:
        found = {name: use - {FUNCTION} for name, use in uses([((text, how),)]).items()}
        names = [name for name, use in found.items() if use]
        forms = [
            form.format(quoted(name)) for name in names for form in ("{}", "C({})", "factor({})")
        ]
        if not (len(names) == 1 and (how == LOOKUP or compiled(text).key in forms)):
            raise ValueError(
                f"only columns, or columns joined by ':', can be absorbed, not {text!r}. "
                "Add it to the data as a column"
            )
        columns += names
    return tuple(columns)
