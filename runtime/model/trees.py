"""Reading the syntax tree of a function: what runs in a call, whose each name is, and literals."""

from __future__ import annotations

import ast
import operator
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from types import FunctionType
from typing import Any, NamedTuple

from cholla.runtime.model.syntax import Definition, Function, NoSource, definition_of, is_generated

_Comprehension = ast.ListComp | ast.SetComp | ast.DictComp | ast.GeneratorExp
_OPERATORS: dict[type, Any] = {
    **{ast.UAdd: operator.pos, ast.USub: operator.neg, ast.Invert: operator.invert},
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Pow: pow},
    **{ast.FloorDiv: operator.floordiv, ast.Mod: operator.mod, ast.BitXor: operator.xor},
    **{ast.BitAnd: operator.and_, ast.BitOr: operator.or_},
    **{ast.LShift: operator.lshift, ast.RShift: operator.rshift},
}
_HIGHEST_POWER = 128


class Scope(NamedTuple):
    """What the names mean at one place in a function. A name in neither set is global.

    Attributes:
        function: The innermost function.
        local: The names that a call assigns, here or further out.
        enclosing: The names that stand in the cells of the function that is read.
    """

    function: Function
    local: frozenset[str]
    enclosing: frozenset[str]


def _body(function: Function) -> list[Any]:
    return function.body if isinstance(function.body, list) else [function.body]


def _parts_outside(node: ast.AST) -> list[ast.AST]:
    """Return the parts of a node that run in the scope in which the node stands.

    Some versions of Python evaluate an annotation. That can matter only if it calls something.
    """
    if isinstance(node, _Comprehension):
        return [node.generators[0].iter]
    parts = list(ast.iter_child_nodes(node))
    annotation = getattr(node, "annotation", None) or getattr(node, "returns", None)
    if annotation and not any(isinstance(each, ast.Call) for each in ast.walk(annotation)):
        parts.remove(annotation)
    inside = _body(node) if isinstance(node, Function) else ()
    return [each for each in parts if each not in inside]


def _parts_inside(node: _Comprehension) -> list[ast.AST]:
    """Return the parts of a comprehension that run in its own scope."""
    first, *_ = loops = node.generators
    results = [each for each in ast.iter_child_nodes(node) if each not in loops]
    return [first.target, *first.ifs, *loops[1:], *results]


def assigned_in(function: Function) -> set[str]:
    """Return the names that a function's own statements assign or delete."""
    names, waiting = set(), list(_body(function))
    for node in waiting:
        match node:
            case ast.Name(name, ast.Store() | ast.Del()):
                names.add(name)
            case ast.FunctionDef(name=str(name)) | ast.MatchAs(name=str(name)):
                names.add(name)
            case ast.MatchStar(name=str(name)):
                names.add(name)
        if isinstance(node, ast.comprehension):
            waiting += node.ifs
        elif isinstance(node, _Comprehension):
            waiting += ast.iter_child_nodes(node)  # `:=` assigns outside its comprehension.
        else:
            waiting += _parts_outside(node)
    return names


def _entered(function: Function, local: frozenset[str], enclosing: frozenset[str]) -> Scope:
    signature = function.args
    parameters = [*signature.posonlyargs, *signature.args, *signature.kwonlyargs]
    parameters += filter(None, [signature.vararg, signature.kwarg])
    declared, waiting = set[str](), list(_body(function))
    for node in waiting:
        declared.update(node.names if isinstance(node, ast.Global) else ())
        waiting += () if isinstance(node, ast.expr) else _parts_outside(node)
    local = local.union(assigned_in(function), (each.arg for each in parameters))
    return Scope(function, local - declared, enclosing - declared)


@lru_cache(maxsize=1024)
def scopes_in(definition: Definition) -> dict[ast.AST, Scope]:
    """Return each node that a call may run, in the written order, with the scope that it is in."""
    tree, found = definition.tree, {}
    scope = _entered(tree, frozenset(), frozenset(definition.code.co_freevars))
    waiting = [(node, scope) for node in reversed(_body(tree))]
    while waiting:
        node, scope = waiting.pop()
        found[node] = scope
        parts = [(part, scope) for part in _parts_outside(node)]
        if isinstance(node, Function):
            inner = _entered(node, scope.local, scope.enclosing)
            parts += [(part, inner) for part in _body(node)]
        elif isinstance(node, _Comprehension):
            targets = (each for loop in node.generators for each in ast.walk(loop.target))
            names = (n.id for n in targets if isinstance(n, ast.Name) and _is_stored(n))
            inner = scope._replace(local=scope.local.union(names))
            parts += [(part, inner) for part in _parts_inside(node)]
        waiting += reversed(parts)
    return found


def _is_stored(name: ast.Name) -> bool:
    return isinstance(name.ctx, ast.Store)


def nodes_of(function: FunctionType) -> dict[ast.AST, Scope] | None:
    """Like `scopes_in`, but with no nodes for generated code, and None if there is no source."""
    if is_generated(function):
        return {}
    try:
        return scopes_in(definition_of(function))
    except NoSource:
        return None


def identity_tests(node: ast.AST) -> Iterator[tuple[ast.expr, ast.expr]]:
    """Yield the two sides of each `is` and `is not`, if the node is a comparison."""
    if isinstance(node, ast.Compare):
        sides = [node.left, *node.comparators]
        for test, left, right in zip(node.ops, sides, sides[1:], strict=False):
            if isinstance(test, ast.Is | ast.IsNot):
                yield left, right


def literals_among(nodes: Iterable[ast.AST]) -> list[int | str]:
    """Return the integers and strings that are written out, with such as `2**10 - 1` worked out."""
    values: dict[ast.AST, Any] = {}
    for node in reversed(list(nodes)):
        if isinstance(node, ast.Constant) and type(node.value) in (int, str):
            values[node] = node.value
        elif isinstance(node, ast.UnaryOp | ast.BinOp) and type(node.op) in _OPERATORS:
            parts = [node.operand] if isinstance(node, ast.UnaryOp) else [node.left, node.right]
            with suppress(KeyError, ArithmeticError, TypeError, ValueError):
                given = [values[part] for part in parts]
                if not isinstance(node.op, ast.Pow | ast.LShift) or given[1] <= _HIGHEST_POWER:
                    values[node] = _OPERATORS[type(node.op)](*given)
                    for part in parts:
                        del values[part]
    return [value for value in values.values() if type(value) in (int, str)]
