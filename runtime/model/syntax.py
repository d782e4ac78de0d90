"""Finding the syntax tree of a function, so that no verdict depends on one Python's bytecode.

Python keeps no source with a function, and its file may have been edited since it was loaded. So a
text is believed only if compiling it gives the very code that the function has.
"""

from __future__ import annotations
import __future__

import ast
import linecache
import pickle
import sys
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import lru_cache
from importlib.machinery import SourceFileLoader
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from tempfile import TemporaryDirectory
from types import CodeType, FunctionType
from typing import Any, cast
from weakref import WeakKeyDictionary

import attrs

from cholla.runtime.model.bytecode import codes_in

Function = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda

_KEPT_LINES = "__cholla_source__"
_PROMPTS = ("<stdin", "<python-input")
"""Only some versions of Python keep what was typed at these, so none is asked."""
_FIELDS_WITH_NAMES: dict[type, str] = {
    **{ast.Name: "id", ast.Attribute: "attr", ast.arg: "arg"},
    **dict.fromkeys((ast.FunctionDef, ast.MatchAs, ast.MatchStar), "name"),
}


class NoSource(Exception):
    """A function's syntax tree cannot be had. The message describes such a function to the user."""


@attrs.frozen(eq=False)
class Definition:
    """A function as it is written.

    Attributes:
        file: The name of its file, for messages.
        tree: Its private names are mangled, as Python does in a class. Copy it to change it.
        code: What the tree compiles to. A function's own code differs if pytest rewrote it.
        file_text: The text in which it was found.
    """

    file: str
    tree: Function
    code: CodeType
    file_text: str


_found: WeakKeyDictionary[FunctionType, tuple[CodeType, Definition]] = WeakKeyDictionary()

RECEIVED: dict[CodeType, Definition] = {}
"""In a worker, which has none of the user's files: the definitions that the main process found."""


def is_generated(function: FunctionType) -> bool:
    """Say whether attrs, dataclasses or namedtuple wrote this method."""
    code, module = function.__code__, str(function.__globals__.get("__name__"))
    is_from_attrs = code.co_filename.startswith("<attrs generated")
    return is_from_attrs or "__create_fn__" in code.co_qualname or module.startswith("namedtuple_")


def keep_source(function: FunctionType) -> None:
    """Keep the present text of a function's file with it, in case the file is edited."""
    setattr(function, _KEPT_LINES, _lines_on_disk(function))


def definition_of(function: FunctionType) -> Definition:
    """Return a function's definition, or raise `NoSource`."""
    code = function.__code__
    loaded, definition = _found.get(function, (None, None))
    if not definition or (code is not loaded and code is not definition.code):
        definition = RECEIVED.get(code) or _searched(function)
        _found[function] = code, definition
    return definition


def _lines_on_disk(function: FunctionType) -> list[str]:
    linecache.checkcache(file := function.__code__.co_filename)
    # A module's loader can read an archive. Python warns if it is asked for one that is missing.
    space = function.__globals__
    return linecache.getlines(file, space if space.get("__spec__") else None)


def _texts(function: FunctionType) -> Iterator[str]:
    """Yield the texts from which a function may have been compiled."""
    file = function.__code__.co_filename
    if file == "<string>":
        yield from sys.orig_argv  # One of these is the program of `python -c`.
    elif not file.startswith(_PROMPTS):
        yield "".join(vars(function).get(_KEPT_LINES, ()))
        yield "".join(linecache.getlines(file))
        yield "".join(_lines_on_disk(function))


def _searched(function: FunctionType) -> Definition:
    code, spec, text = function.__code__, function.__globals__.get("__spec__"), ""
    for text in filter(None, _texts(function)):
        with _unless_it_does_not_compile():
            if definition := _definition_in(text, code, getattr(spec, "loader", None)):
                return definition
    if not text or code.co_filename == "<string>":
        raise NoSource("a function without source (put it in a file)")
    with _unless_it_does_not_compile():
        if _is_cached(code, spec) and (found := _located(text, code.co_filename, code)):
            return found
    raise NoSource("a function that differs from its file (load an edited file again)")


@contextmanager
def _unless_it_does_not_compile() -> Iterator[None]:
    # The user saw any warning about a text when it was loaded.
    errors = SyntaxError, ValueError, RecursionError, OSError
    with suppress(*errors), warnings.catch_warnings(action="ignore"):
        yield


def _is_cached(code: CodeType, spec: Any) -> bool:
    """Say whether some code is in the `.pyc` that was made since its file was last written.

    A `.pyc` outlives an update from Python 3.12.2 to 3.12.15, though these compile differently.
    """
    if not spec or type(spec.loader) is not SourceFileLoader or spec.origin != code.co_filename:
        return False
    is_newer = Path(spec.cached or spec.origin).stat().st_mtime > Path(spec.origin).stat().st_mtime
    return is_newer and code in codes_in(cast("CodeType", spec.loader.get_code(spec.name)))


def _definition_in(text: str, code: CodeType, loader: Any) -> Definition | None:
    # A notebook's cell inherits this from earlier cells.
    flags = code.co_flags & __future__.annotations.compiler_flag
    module, file = _parsed(text), code.co_filename
    if code in _compiled(module, file, flags):
        return _located(text, file, code)
    # A notebook compiles each statement alone, and then calls on imported names come out otherwise.
    statements = [each for each in module.body if _spans_line(each, code.co_firstlineno)]
    if any(code in _compiled(each, file, flags) for each in statements):
        return _located(text, file, code)
    if type(loader).__module__.startswith("_pytest.") and code in _rewritten(text, loader):
        for plain in _compiled(module, file, flags, optimize=0):
            if (plain.co_qualname, plain.co_firstlineno) == (code.co_qualname, code.co_firstlineno):
                return _located(text, file, plain)
    return None


@lru_cache(maxsize=64)
def _parsed(text: str) -> ast.Module:
    return ast.parse(text)


@lru_cache(maxsize=64)
def _compiled(
    tree: ast.Module | ast.stmt, file: str, flags: int, optimize: int = -1
) -> list[CodeType]:
    """Return the code of each function in a module or a statement."""
    module = tree if isinstance(tree, ast.Module) else ast.Module([tree], [])
    flags |= ast.PyCF_ALLOW_TOP_LEVEL_AWAIT
    return list(codes_in(compile(module, file, "exec", flags, True, optimize)))


@lru_cache(maxsize=16)
def _rewritten(text: str, loader: Any) -> list[CodeType]:
    """Return the code of each function in a text, with `assert` rewritten by pytest's loader.

    That loader compiles only in order to run. So it is given a module without built-in names, which
    stops at the import that pytest puts first, and the code is taken from the traceback.
    """
    with TemporaryDirectory() as folder:
        copy = Path(folder, "source.py")
        copy.write_text(text, encoding="utf-8")
        spec: Any = spec_from_file_location("cholla_source", copy, loader=loader)
        vars(module := module_from_spec(spec))["__builtins__"] = {}
        try:
            loader.exec_module(module)
        except ImportError as error:
            *_, (frame, _) = traceback.walk_tb(error.__traceback__)
            return list(codes_in(frame.f_code))
    return []


def _first_line(node: Any) -> int:
    return int(min(each.lineno for each in (node, *getattr(node, "decorator_list", ()))))


def _spans_line(node: Any, line: int) -> bool:
    return not hasattr(node, "lineno") or _first_line(node) <= line <= node.end_lineno


def _functions_at(node: ast.AST, line: int, cls: str = "") -> Iterator[tuple[Function, str]]:
    """Yield each function that begins on a line, outer ones first, and the class that it is in."""
    if isinstance(node, Function) and _first_line(node) == line:
        yield node, cls
    for child in ast.iter_child_nodes(node):
        if _spans_line(child, line):
            yield from _functions_at(child, line, _class_of(child, node, cls))


def _class_of(child: ast.AST, parent: ast.AST, outer: str) -> str:
    return parent.name if isinstance(parent, ast.ClassDef) and child in parent.body else outer


def _is_inside(code: CodeType, body: Any) -> bool:
    """Say whether any part of some code comes from the body of a lambda."""
    start, end = (body.lineno, body.col_offset), (body.end_lineno, body.end_col_offset)
    spans: Any = (span for span in code.co_positions() if None not in span)
    return any(start <= (line, left) < (last, right) <= end for line, last, left, right in spans)


@lru_cache(maxsize=1024)
def _located(text: str, file: str, code: CodeType) -> Definition | None:
    found = [
        (tree, cls)
        for tree, cls in _functions_at(_parsed(text), code.co_firstlineno)
        if getattr(tree, "name", "<lambda>") == code.co_name
    ]
    if len(found) > 1:
        found = [(tree, cls) for tree, cls in found if _is_inside(code, tree.body)]
    return Definition(Path(file).name, _mangled(*found[-1]), code, text) if found else None


def _private_name(node: ast.AST) -> str:
    name = getattr(node, _FIELDS_WITH_NAMES.get(type(node), ""), None) or ""
    return name if name.startswith("__") and not name.endswith("__") else ""


def _mangled(tree: Function, cls: str) -> Function:
    """Return a tree in which a name such as `__x` is `_Class__x`, as Python reads it in a class."""
    if (owner := cls.lstrip("_")) and any(map(_private_name, ast.walk(tree))):
        for node in filter(_private_name, ast.walk(tree := copied(tree))):
            setattr(node, _FIELDS_WITH_NAMES[type(node)], f"_{owner}{_private_name(node)}")
    return tree


def copied(tree: Function) -> Function:
    # This is many times quicker than `copy.deepcopy`.
    return cast("Function", pickle.loads(pickle.dumps(tree)))
