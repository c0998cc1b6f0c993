"""From the values of a formula's factors to the columns of its terms: (F2) in docs/methods.md."""

from collections.abc import Container, Iterable, Mapping, Sequence
from functools import reduce
from itertools import product
from math import prod
from typing import Any, NamedTuple

import numpy as np

from pynagreg._results.labels import INTERCEPT
from pynagreg._tables.encoding import Variable, build_design, prefers_sparse
from pynagreg._tables.sparse import as_csr, side_by_side
from pynagreg.formula._terms import LITERAL, Atom, Term, formulaic, margins
from pynagreg.formula._values import Labels, Numbers, Value

Block = tuple[tuple[Atom, bool], ...]
"""The factors of a product, each with whether it leaves out the constant that it would span."""


class _Coded(NamedTuple):
    """The columns of one factor. Labels have their dummies times `contrasts`, if there are any."""

    value: Value
    names: Sequence[str]
    skipped: int = 0
    contrasts: Any = None

    def matrix(self, sparse: bool) -> Any:
        if isinstance(self.value, Numbers):
            return self.value.matrix
        factor = self.value.factor
        variable = Variable(factor.name, factor.levels, self.skipped)
        is_sparse = sparse or self.contrasts is not None
        dummies = build_design([variable], [factor], len(factor.codes), is_sparse)
        if self.contrasts is None:
            return dummies
        return dummies @ (self.contrasts if sparse else self.contrasts.toarray())


def plan_blocks(
    terms: Sequence[Term], spanning: Container[Atom], n_fixed: int | None = None
) -> tuple[tuple[Block, ...], ...]:
    """Return, for each term, the blocks that add its span to that of the terms before it.

    The factors in `spanning` span the constant. If only the first `n_fixed` terms are in every
    model, each of the others leans on those and on its margins alone.
    """
    parts = {term: _parts(term, spanning) for term in terms}
    leaned_on = {} if n_fixed is None else margins(terms)
    spanned: set[Block] = set()
    blocks = []
    for k, term in enumerate(terms):
        known = {_sorted(part) for margin in leaned_on.get(term, ()) for part in parts[margin]}
        new = [part for part in parts[term] if _sorted(part) not in spanned]
        blocks.append(_merged(part for part in new if _sorted(part) not in known))
        if n_fixed is None or k < n_fixed:
            spanned.update(map(_sorted, new))
    return tuple(blocks)


class Design:
    """The columns of some terms, given their blocks and the values of their factors."""

    def __init__(
        self, terms: Sequence[Term], blocks: Sequence[Sequence[Block]], values: Mapping[Atom, Value]
    ) -> None:
        codings = {coding for own in blocks for block in own for coding in block}
        self._coded = {
            (atom, is_reduced): _code(values[atom], is_reduced) for atom, is_reduced in codings
        }
        self._blocks = [
            (block, prod(float(text) for text, how in term if how == LITERAL))
            for term, own in zip(terms, blocks, strict=True)
            for block in own
        ]
        self.names = [[name for block in own for name in self._names(block)] for own in blocks]
        """Those of each term's columns."""

    def matrix(self, rows: int) -> Any:
        """Return all the columns, as a sparse matrix if a table's would be."""
        dummies = entries = 0
        for block, _ in self._blocks:
            coded = [self._coded[coding] for coding in block]
            entries += prod(len(c.names) for c in coded if isinstance(c.value, Numbers))
            if any(isinstance(c.value, Labels) for c in coded):
                dummies += prod(len(c.names) for c in coded)
        sparse = prefers_sparse(dummies, entries)
        matrices = {coding: coded.matrix(sparse) for coding, coded in self._coded.items()}
        products = []
        with np.errstate(all="ignore"):
            for block, scale in self._blocks:
                factors = [matrices[coding] for coding in block] or [np.ones((rows, 1))]
                found = reduce(_interaction, factors)
                products.append(found if scale == 1 else scale * found)
        if sparse:
            return side_by_side(products)
        matrix = np.empty((rows, sum(map(len, self.names))), order="F")
        return np.concatenate(products, axis=1, out=matrix) if products else matrix

    def _names(self, block: Block) -> list[str]:
        names = [self._coded[coding].names for coding in reversed(block)]
        return [":".join(reversed(own)) for own in product(*names)] if block else [INTERCEPT]


def _parts(term: Term, spanning: Container[Atom]) -> list[Block]:
    """Return the products that are independent, and together span a term."""
    atoms = [atom for atom in term if atom[1] != LITERAL]
    choices = [[(atom, True), None] if atom in spanning else [(atom, False)] for atom in atoms]
    return [tuple(filter(None, choice)) for choice in product(*choices)]


def _sorted(block: Block) -> Block:
    return tuple(sorted(block))


def _merged(parts: Iterable[Block]) -> tuple[Block, ...]:
    """Join each part to one that lacks only a reduced factor, which then has all its columns."""
    blocks: tuple[Block, ...] = ()
    for part in sorted(parts, key=len):
        for other in blocks:
            extra = set(part) - set(other)
            if len(part) == len(other) + 1 and len(extra) == 1 and min(extra)[1]:
                whole = tuple(
                    (atom, reduced and (atom, True) not in extra) for atom, reduced in part
                )
                blocks = _merged([*(block for block in blocks if block != other), whole])
                break
        else:
            blocks += (part,)
    return blocks


def _code(value: Value, is_reduced: bool) -> _Coded:
    if isinstance(value, Numbers):
        if not is_reduced:
            return _Coded(value, value.names)
        kept = [j for j in range(len(value.names)) if j != value.spare]
        return _Coded(value._replace(matrix=value.matrix[:, kept]), [value.names[j] for j in kept])
    name, _, levels, _ = value.factor
    if value.encoder is None or len(levels) <= is_reduced:
        names = [f"{name}[{'T.' * is_reduced}{level}]" for level in levels[is_reduced:]]
        return _Coded(value, names, int(is_reduced))
    import pandas

    # The contrasts are what the encoder makes of one row at each level.
    index = pandas.Index(levels, tupleize_cols=False)
    contrasts = value.encoder(
        pandas.Series(pandas.Categorical(index, index)),
        reduced_rank=is_reduced,
        drop_rows=[],
        encoder_state={},
        model_spec=formulaic().ModelSpec(formula=[], output="sparse"),
    )
    about = contrasts.__formulaic_metadata__
    names = [about.format.format(name=name, field=field) for field in about.column_names]
    return _Coded(value, names, 0, as_csr(contrasts.__wrapped__, name))


def _interaction(first: Any, second: Any) -> Any:
    """Return the product of each pair of columns. Those of `first` change fastest."""
    rows, width = first.shape[0], first.shape[1] * second.shape[1]
    if isinstance(first, np.ndarray) and isinstance(second, np.ndarray):
        return (second[:, :, None] * first[:, None, :]).reshape(rows, width)
    from scipy.sparse import coo_array, csr_array

    outer = coo_array(second)
    inner = csr_array(first)[outer.row].tocoo()  # A row of `first` for each entry of `second`.
    columns = outer.col[inner.row].astype(np.int64) * first.shape[1] + inner.col
    places = outer.row[inner.row], columns
    return csr_array((inner.data * outer.data[inner.row], places), (rows, width))
