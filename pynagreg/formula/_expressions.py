"""One factor of a formula: Python, in which a column may have any name.

It is compiled under names of our own, so nothing else ever sees those of the columns.
"""

import ast
import keyword
import re
from collections.abc import Container
from functools import lru_cache
from types import CodeType
from typing import Any, NamedTuple
from unicodedata import normalize

QUOTED = r"""`[^`]*`|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'"""
WORD = r"(?:[\w.]|[^\0-\x7f\s])+"
NUMBER = r"[0-9.]+"

# How a term uses a name: alone, as in C(name), as in name.method(), as in name(...), or otherwise.
ALONE, LABELS, OBJECT, FUNCTION, VALUE = "alone", "labels", "object", "function", "value"
DUMMIES = "dummies"
"""As in pd.get_dummies(name), which must know the levels of the fit."""

_NAMESPACES = "np", "contr"
"""Before a dot, these are never columns."""

_CHECKED_OPERATORS = ast.Add, ast.Sub, ast.BitXor


class Expression(NamedTuple):
    """A compiled factor. Its code calls the methods of `_evaluation.Scope`, as ``_scope``."""

    text: str
    """With the usual spaces and quotes."""
    key: str
    """The same however the names of its columns are quoted."""
    code: CodeType
    names: dict[str, tuple[str, str]]
    """The name and the use for which each identifier of `code` stands."""
    calls: tuple[str, ...]
    """The key of each call, under which a transform keeps what it learns."""
    plain_call: tuple[str, str] | None
    """The function and its first argument, if there is no more than that and constants."""


@lru_cache(maxsize=1024)
def compiled(text: str) -> Expression:
    """Compile an expression whose awkward names are quoted. It may raise SyntaxError."""
    source = re.sub(QUOTED, lambda m: f" _Q({m[0][1:-1]!r})" if m[0][0] == "`" else m[0], text)
    written, tree = (ast.parse(f"({source})", mode="eval") for _ in range(2))
    tree = _Unquoter(is_uniform=True).visit(tree)
    key, plain_call, compiler = ast.unparse(tree), _plain_call(tree.body), _Compiler(tree)
    code = compile(ast.fix_missing_locations(compiler.visit(tree)), "<formula>", "eval")
    names = {identifier: use for use, identifier in compiler.identifiers.items()}
    text = ast.unparse(_Unquoter(is_uniform=False).visit(written))
    return Expression(text, key, code, names, tuple(compiler.calls), plain_call)


def read_expression(text: str, columns: Container[str]) -> Expression:
    """Compile what a user wrote, in which log(Sepal.Length) or log(yield) means the column."""

    def with_quotes(spared: Container[str]) -> str:
        def replacement(match: re.Match[str]) -> str:
            is_column = match[1] in columns and not re.fullmatch(NUMBER, match[1])
            return quoted(match[1]) if is_column and match[1] not in spared else match[0]

        return re.sub(f"{QUOTED}|({WORD})", replacement, text)

    try:
        return compiled(with_quotes(spared=("True", "False", "None")))
    except SyntaxError:  # A word such as `if` is meant as Python, though a column has it too.
        return compiled(with_quotes(spared=keyword.kwlist))


def quoted(name: str) -> str:
    """Return the name of a column as an expression has it."""
    if name.isidentifier() and not keyword.iskeyword(name) and normalize("NFKC", name) == name:
        return name
    return f"Q({name!r})" if "`" in name else f"`{name}`"


class _Unquoter(ast.NodeTransformer):
    """Turns the calls that stand for backticks into names. If uniform, those of Q too."""

    def __init__(self, is_uniform: bool) -> None:
        self._is_uniform = is_uniform

    def visit_Call(self, node: ast.Call) -> Any:
        functions = ("_Q", "Q") if self._is_uniform else ("_Q",)
        if not (_is_call(node, *functions) and isinstance(node.args[0], ast.Constant)):
            return self.generic_visit(node)
        name = str(node.args[0].value)
        # `ast.unparse` writes any text as the name. The compiler takes the bare one.
        found: Any = ast.Name(quoted(name) if self._is_uniform else f"`{name}`", ast.Load())
        found.bare = name
        return found


class _Compiler(ast.NodeTransformer):
    """Gives each use of a name an identifier, and passes values and calls through the scope."""

    def __init__(self, tree: ast.AST) -> None:
        self.identifiers: dict[tuple[str, str], str] = {}
        self.calls: list[str] = []
        self._local = _local_names(tree)
        self._uses = {
            node: _use(node, parent)
            for parent in ast.walk(tree)
            for node in ast.iter_child_nodes(parent)
        }

    def visit(self, node: Any) -> Any:
        is_value = self._uses.get(node) not in (FUNCTION, OBJECT)
        if isinstance(node, ast.Name):
            if node in self._local:
                return node
            use = getattr(node, "bare", node.id), self._uses[node]
            node = ast.Name(self.identifiers.setdefault(use, f"_{len(self.identifiers)}"), node.ctx)
        elif isinstance(node, ast.Call):
            names = [n for n in ast.walk(node) if isinstance(n, ast.Name)]
            # Within a loop or a lambda, one call sees different data each time.
            key = ast.unparse(node) if self._local.isdisjoint(names) else None
            self.calls += [key] if key else []
            inputs = tuple(getattr(n, "bare", n.id) for n in names if self._uses[n] != FUNCTION)
            self.generic_visit(node)
            node.func = _through("called", node.func, key, inputs)
        else:
            self.generic_visit(node)
        if isinstance(node, ast.BinOp) and isinstance(node.op, _CHECKED_OPERATORS):
            operator = type(node.op).__name__
            node.left = _through("operand", node.left, operator)
            node.right = _through("operand", node.right, operator)
        may_be_foreign = isinstance(node, ast.Name | ast.Call | ast.Attribute | ast.Subscript)
        return _through("aligned", node) if may_be_foreign and is_value else node


def _through(method: str, node: ast.expr, *constants: Any) -> ast.Call:
    function = ast.Attribute(ast.Name("_scope", ast.Load()), method, ast.Load())
    return ast.Call(function, [node, *map(ast.Constant, constants)], [])


def _use(node: ast.AST, parent: Any) -> str:
    if isinstance(parent, ast.Call) and parent.func is node:
        return FUNCTION
    if _is_call(parent, "C", "factor") and parent.args[0] is node:
        return LABELS
    if getattr(getattr(parent, "func", None), "attr", None) == "get_dummies":
        return DUMMIES
    if isinstance(parent, ast.Attribute):
        is_namespace = getattr(node, "id", None) in _NAMESPACES and not hasattr(node, "bare")
        return FUNCTION if is_namespace else OBJECT
    return VALUE


def _plain_call(node: Any) -> tuple[str, str] | None:
    names = [n for n in ast.walk(node) if isinstance(n, ast.Name)]
    if not (isinstance(node, ast.Call) and node.args and names == [node.func, node.args[0]]):
        return None
    return names[0].id, getattr(names[1], "bare", names[1].id)


def _is_call(node: Any, *functions: str) -> bool:
    is_call = isinstance(node, ast.Call) and bool(node.args)
    return is_call and getattr(node.func, "id", None) in functions


def _local_names(tree: ast.AST) -> set[ast.AST]:
    """Return the names that a lambda or a comprehension binds."""
    local: set[ast.AST] = set()
    for scope in ast.walk(tree):
        outside: ast.AST
        if isinstance(scope, ast.Lambda):
            outside = scope.args
            bound = {node.arg for node in ast.walk(outside) if isinstance(node, ast.arg)}
        elif isinstance(scope, ast.NamedExpr):
            raise SyntaxError("a term cannot assign with :=")
        elif loops := getattr(scope, "generators", None):
            outside = loops[0].iter
            targets = (node for loop in loops for node in ast.walk(loop.target))
            bound = {node.id for node in targets if isinstance(node, ast.Name)}
        else:
            continue
        names = {node for node in ast.walk(scope) if getattr(node, "id", None) in bound}
        local |= {name for name in names if not hasattr(name, "bare")} - set(ast.walk(outside))
    return local
