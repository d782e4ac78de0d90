"""Whether a rule can tell its own registers from those of a class that extends them.

It cannot if all that it does with registers is to read their fields, or to return them. As a part,
it can then be given the view of the whole, which saves building one of its own at each call. The
test reads the rule's source and knows only a few idioms; any other use of the view fails it.
"""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterator
from enum import Enum
from functools import lru_cache
from types import FunctionType

from cholla.runtime.model.syntax import NoSource, definition_of

_Kind = Enum("_Kind", "VIEW NEIGHBOURS REGISTERS")
_ALIKE_FOR_A_PART = {"id", "degree", "N", "is_leader", "inputs", "edges", "ports"}
_ALIKE_FOR_A_PART |= {"predecessor", "successor"}
_IN_A_VIEW = {"own": _Kind.REGISTERS, "neighbours": _Kind.NEIGHBOURS}
_OTHER_SCOPES = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef, ast.Global, ast.Nonlocal)
_REACH_THE_LOCALS = ("locals", "vars", "eval", "exec")


def _assigned(target: ast.expr, value: ast.expr) -> Iterator[tuple[str, ast.expr]]:
    match target, value:
        case ast.Name(name), _:
            yield name, value
        case ast.Tuple(targets), ast.Tuple(values) if len(targets) == len(values):
            if not any(isinstance(each, ast.Starred) for each in (*targets, *values)):
                for pair in zip(targets, values, strict=True):
                    yield from _assigned(*pair)


class _Uses:
    """Finds the expressions that may be the view or hold registers, and those used harmlessly."""

    def __init__(self, view: str, fields: Collection[str]) -> None:
        self._fields = fields
        self.names = {(view, _Kind.VIEW)}
        self.harmless: set[ast.AST] = set()

    def kind(self, node: ast.AST) -> _Kind | None:
        match node:
            case ast.Name(name):
                return next((kind for kind in _Kind if (name, kind) in self.names), None)
            case ast.Attribute(value, name) if self.kind(value) is _Kind.VIEW:
                return _IN_A_VIEW.get(name)
            case ast.Subscript(value) if self.kind(value) is _Kind.NEIGHBOURS:
                return _Kind.REGISTERS
            case ast.IfExp(_, one, other) if _Kind.REGISTERS in map(self.kind, (one, other)):
                return _Kind.REGISTERS
        return None

    def _allow(self, kind: _Kind, *nodes: ast.expr) -> None:
        self.harmless.update(node for node in nodes if self.kind(node) is kind)

    def _loop(self, target: ast.expr, source: ast.expr) -> None:
        self._allow(_Kind.NEIGHBOURS, source)
        match target, source:
            case (ast.Name(name), ast.Call(ast.Attribute(mapping, "values"))) | (
                ast.Tuple([ast.Name(), ast.Name(name)]),
                ast.Call(ast.Attribute(mapping, "items")),
            ) if self.kind(mapping) is _Kind.NEIGHBOURS:
                self.names.add((name, _Kind.REGISTERS))
                self.harmless.add(mapping)

    def note(self, node: ast.AST) -> None:
        match node:
            case ast.Attribute(value, name, ast.Load()):
                if name in self._fields:
                    self._allow(_Kind.REGISTERS, value)
                if name in _IN_A_VIEW or name in _ALIKE_FOR_A_PART:
                    self._allow(_Kind.VIEW, value)
            case ast.Subscript(value):
                self._allow(_Kind.NEIGHBOURS, value)
            case ast.IfExp(_, one, other):
                self._allow(_Kind.REGISTERS, one, other)
            case ast.Return(value) if value:
                self._allow(_Kind.REGISTERS, value)
            case ast.For(target, source) | ast.comprehension(target, source):
                self._loop(target, source)
            case ast.Assign([target], value):
                for name, each in _assigned(target, value):
                    if kind := self.kind(each):
                        self.names.add((name, kind))
                        self.harmless.add(each)

        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            self.harmless.add(node)


def _is_unknown(node: ast.AST, uses: _Uses) -> bool:
    if isinstance(node, ast.AugAssign):
        return uses.kind(node.target) is not None
    if isinstance(node, ast.Name) and node.id in _REACH_THE_LOCALS:
        return True
    return isinstance(node, _OTHER_SCOPES) or bool(uses.kind(node) and node not in uses.harmless)


@lru_cache(maxsize=256)
def reads_only_fields(rule: FunctionType, fields: tuple[str, ...]) -> bool:
    """Say whether a method `(self, view)` surely uses nothing of any registers but these fields."""
    try:
        function = definition_of(rule).tree
    except NoSource:
        return False
    if not isinstance(function, ast.FunctionDef) or rule.__code__.co_argcount != 2:
        return False
    nodes = [node for statement in function.body for node in ast.walk(statement)]
    uses, known = _Uses(rule.__code__.co_varnames[1], fields), 0
    while known < len(uses.names):
        known = len(uses.names)
        for node in nodes:
            uses.note(node)
    has_one_kind_each = len(dict(uses.names)) == len(uses.names)
    return has_one_kind_each and not any(_is_unknown(node, uses) for node in nodes)
