"""Telling a protocol's caches from its constants.

What a cache holds depends on the runs so far, so it is no part of the code. A dict, list or set
counts as one if its file creates it empty, a function that runs can reach writes to it, and the
code that sets the protocol up does nothing else with it. In doubt it is a constant, which at worst
keeps a sweep from resuming in the process that filled it.
"""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterable, Iterator

from cholla.runtime.model.protocol import Protocol
from cholla.scenarios.user_code.syntax import Syntax

_WRITING_METHODS = ("add", "append", "extend", "setdefault", "update")
_CONSTRUCTORS = ("__new__", "__init__", "__post_init__", "__attrs_post_init__", "__init_subclass__")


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


def _evaluated(node: ast.AST) -> Iterator[ast.AST]:
    """Yield a node and those in it, but for the bodies of the functions that it only defines."""
    yield node
    body = node.body if isinstance(node, ast.FunctionDef) else []
    for child in ast.iter_child_nodes(node):
        if child not in body:
            yield from _evaluated(child)


def _reached(names: Iterable[str], functions: Collection[ast.AST]) -> list[ast.AST]:
    """Return the functions of these names, those that they mention, and so on."""
    called, found = set(names), list[ast.AST]()
    while new := [f for f in functions if getattr(f, "name", None) in called and f not in found]:
        found += new
        called.update(_name_of(node) for f in new for node in ast.walk(f))
    return found


def _setting_up(files: ast.Module) -> set[ast.AST]:
    """Return the nodes that an import or a constructor may evaluate."""
    nodes = set(_evaluated(files))
    functions = [node for node in ast.walk(files) if isinstance(node, ast.FunctionDef)]
    called = [*map(_name_of, nodes), *_CONSTRUCTORS]
    return nodes.union(*map(ast.walk, _reached(called, functions)))


def _only_begins_empty(name: str, files: ast.Module, running: Collection[ast.AST]) -> bool:
    """Say whether the files create this container empty, and fill it nowhere but in `running`."""
    creations: dict[ast.AST, ast.expr] = {}
    for node in ast.walk(files):
        match node:
            case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
                if not isinstance(target, ast.Subscript) and _name_of(target) == name:
                    creations[target] = value
    in_runs = sum(list(_written_by(function)).count(name) for function in running)
    is_filled_elsewhere = list(_written_by(files)).count(name) > in_runs
    if not creations or not all(map(_is_empty, creations.values())) or is_filled_elsewhere:
        return False
    return name not in map(_name_of, _setting_up(files).difference(creations))


def cache_names(functions: Collection[Syntax]) -> frozenset[str]:
    """Return the names of the caches that these functions of a protocol keep."""
    by_node: dict[ast.AST, Syntax] = {function.node: function for function in functions}
    called = (name for name in dir(Protocol) if not name.startswith("_"))
    running = {node: by_node[node] for node in _reached(called, by_node)}
    written: set[str] = set()
    for node, function in running.items():
        attributes = {each.attr for each in ast.walk(node) if isinstance(each, ast.Attribute)}
        written |= set(_written_by(node)) & (function.globals | attributes)
    texts = {function.file_text for function in functions} if written else ()
    files = ast.Module([part for text in texts for part in ast.parse(text).body], [])
    return frozenset(name for name in written if _only_begins_empty(name, files, running))
