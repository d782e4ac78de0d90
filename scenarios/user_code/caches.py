"""Telling a protocol's caches from its constants.

What a cache holds depends on the runs so far, so it is no part of the code. A dict, list or set
counts as one if its file creates it empty, and a function that runs can reach writes to it.
"""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterator

from cholla.runtime.model.protocol import Protocol
from cholla.scenarios.user_code.syntax import Syntax

_WRITING_METHODS = ("add", "append", "extend", "setdefault", "update")


def _name_of(node: ast.AST) -> str:
    """Return "memo" for `memo`, `self.memo` and `memo[key]`."""
    match node:
        case ast.Name(name) | ast.Attribute(_, name):
            return name
        case ast.Subscript(inner):
            return _name_of(inner)
    return ""


def _written_by(function: ast.AST) -> Iterator[str]:
    for node in ast.walk(function):
        match node:
            case ast.Subscript(container, ctx=ast.Store()):
                yield _name_of(container)
            case ast.Call(ast.Attribute(container, method)) if method in _WRITING_METHODS:
                yield _name_of(container)


def _is_empty(value: ast.expr) -> bool:
    return ast.unparse(value) in ("{}", "[]", "dict()", "list()", "set()")


def _only_begins_empty(name: str, files: ast.Module, running: Collection[ast.AST]) -> bool:
    """Say whether the files create this container empty, and fill it nowhere but in `running`."""
    values: list[ast.expr] = []
    for node in ast.walk(files):
        match node:
            case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
                if not isinstance(target, ast.Subscript) and _name_of(target) == name:
                    values.append(value)
    in_runs = sum(list(_written_by(function)).count(name) for function in running)
    is_filled_elsewhere = list(_written_by(files)).count(name) > in_runs
    return bool(values) and all(map(_is_empty, values)) and not is_filled_elsewhere


def cache_names(functions: Collection[Syntax]) -> frozenset[str]:
    """Return the names of the caches that these functions of a protocol keep."""
    called = {name for name in dir(Protocol) if not name.startswith("_")}
    running: dict[ast.AST, Syntax] = {}
    while new := [
        f for f in functions if getattr(f.node, "name", "") in called and f.node not in running
    ]:
        running.update((f.node, f) for f in new)
        called.update(filter(None, (_name_of(node) for f in new for node in ast.walk(f.node))))
    written: set[str] = set()
    for node, function in running.items():
        attributes = {each.attr for each in ast.walk(node) if isinstance(each, ast.Attribute)}
        written |= set(_written_by(node)) & (function.globals | attributes)
    texts = {function.file_text for function in functions} if written else ()
    files = ast.Module([part for text in texts for part in ast.parse(text).body], [])
    return frozenset(name for name in written if _only_begins_empty(name, files, running))
