"""Reading one function for the vetting: what it names, and whether each construct is known."""

from __future__ import annotations

import ast
import builtins
import re
from collections.abc import MutableMapping
from enum import Enum
from operator import attrgetter
from pathlib import Path
from types import CellType, FunctionType, ModuleType
from typing import Any, NamedTuple

from cholla.checking.layered import known
from cholla.checking.layered.attempts import Obstacle
from cholla.runtime.model.bytecode import cells_of
from cholla.runtime.model.formulas import has_formulas
from cholla.runtime.model.syntax import NoSource, definition_of
from cholla.runtime.model.trees import assigned_in, identity_tests, literals_among, scopes_in

_MISSING = object()
_SINGLETON_TYPES = (type(None), type(NotImplemented), object)
_FORMATTING = ("format", "format_map")


class Binding(NamedTuple):
    """A place where a value stands: a module's table of globals, a class, or a closure's cell."""

    owner: MutableMapping[str, Any] | type | CellType
    name: str


class Reading:
    """What one function names. Making one raises `Obstacle` at the first unknown construct.

    Attributes:
        values: The values from outside that it names, each with the line and the place.
        attributes: The names of the attributes that it uses, each with the line.
        computes_names: A line that may read an attribute of any name, if there is one.
    """

    def __init__(self, function: FunctionType) -> None:
        try:
            definition = definition_of(function)
        except NoSource as error:
            code = function.__code__
            where = f"{Path(code.co_filename).name}:{code.co_firstlineno}"
            raise Obstacle(where, str(error)) from None
        self.values: list[tuple[Any, str, Binding | None]] = []
        self.attributes: list[tuple[str, str]] = []
        self.computes_names: str | None = None
        self._function, self._cells = function, cells_of(function)
        self._scopes = scopes_in(definition)
        self._explained: set[ast.AST] = set()
        """Names whose value need not be vetted, since their one use is understood."""
        line = definition.tree.lineno
        if isinstance(definition.tree, ast.AsyncFunctionDef):
            raise Obstacle(f"{definition.file}:{line}", known.CONSTRUCTS[ast.AsyncFunctionDef])
        for node in self._scopes:
            if type(node) not in known.INERT_NODES:
                line = getattr(node, "lineno", line)
                self._read(node, f"{definition.file}:{line}")

    def _read(self, node: ast.AST, where: str) -> None:
        match node:
            case ast.Name():
                self._note_value(node, where)
            case ast.Attribute():
                self._read_attribute(node, where)
            case ast.Call():
                self._read_call(node, where)
            case ast.Compare():
                for sides in identity_tests(node):
                    if not any(map(self._is_singleton, sides)):
                        raise Obstacle(where, known.CONSTRUCTS[ast.Is])
            case ast.MatchClass(kwd_attrs=names):
                self.attributes += [(name, where) for name in names]
            case ast.Global(names) | ast.Nonlocal(names):
                if not assigned_in(self._scopes[node].function).isdisjoint(names):
                    raise Obstacle(where, known.CONSTRUCTS[type(node)])
            case _:
                raise Obstacle(where, known.CONSTRUCTS.get(type(node), type(node).__name__))

    def _read_attribute(self, node: ast.Attribute, where: str) -> None:
        owner, _ = self._resolved(node.value)
        if not isinstance(node.ctx, ast.Load):
            is_in_init = getattr(self._scopes[node].function, "name", "") == "__init__"
            if isinstance(node.ctx, ast.Del) or not is_in_init:
                raise Obstacle(where, "an assignment to an attribute")
        elif isinstance(owner, ModuleType):
            self._explained.add(node.value)
            self._note_value(node, where)
            return
        self.attributes.append((node.attr, where))
        if node.attr in _FORMATTING and isinstance(owner, str):
            self.attributes += [(name, where) for name in re.findall(r"\.(\w+)", owner)]
        elif node.attr in _FORMATTING:
            self.computes_names = self.computes_names or where

    def _read_call(self, node: ast.Call, where: str) -> None:
        called = node.func
        if isinstance(called, ast.Attribute) and called.attr in known.MUTATORS:
            is_method = not isinstance(self._resolved(called.value)[0], ModuleType)
            if is_method and has_formulas(self._function):
                raise Obstacle(where, f"`{called.attr}` in a function of formulas")
        if self._resolved(called)[0] is attrgetter:
            paths = [each.value if isinstance(each, ast.Constant) else None for each in node.args]
            if paths and all(type(path) is str for path in paths):
                self._explained.add(called)
                self.attributes += [(n, where) for path in paths for n in str(path).split(".")]

    def _note_value(self, node: ast.expr, where: str) -> None:
        value, binding = self._resolved(node)
        if value is _MISSING or node in self._explained:
            return
        self.values.append((value, where, binding))
        if value is getattr or value is attrgetter:
            # It may be given any string of the function.
            texts = (each for each in literals_among(self._scopes) if isinstance(each, str))
            self.attributes += [(text, where) for text in texts if text.isidentifier()]

    def _resolved(self, node: ast.expr) -> tuple[Any, Binding | None]:
        """Return the value of an expression and its place, if they are known before it runs."""
        match node:
            case ast.Name(name) if name not in self._scopes[node].local:
                if name not in self._scopes[node].enclosing:
                    space = self._function.__globals__
                    return space.get(name, getattr(builtins, name, _MISSING)), Binding(space, name)
                if cell := self._cells.get(name):
                    return cell.cell_contents, Binding(cell, name)
            case ast.Attribute(left, name):
                owner, _ = self._resolved(left)
                if isinstance(owner, ModuleType):
                    return getattr(owner, name, _MISSING), Binding(vars(owner), name)
                if isinstance(owner, type) and issubclass(owner, Enum):
                    return owner.__members__.get(name, _MISSING), None
            case ast.Constant(value):
                return value, None
        return _MISSING, None

    def _is_singleton(self, node: ast.expr) -> bool:
        """Say whether this is a value for which no stand-in stands, so that `is` and `==` agree."""
        value, _ = self._resolved(node)
        is_singleton = isinstance(value, bool | type | Enum) or type(value) in _SINGLETON_TYPES
        return is_singleton and value is not _MISSING
