"""The text of a function that is in memory.

A file may have been edited since it was imported. So its text counts as a function's only if
compiling it gives that very function again.
"""

from __future__ import annotations

import ast
import linecache
import os
import symtable
import sys
import tokenize
import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from types import CodeType
from typing import NamedTuple

from cholla.runtime.model.bytecode import codes_in

_Definition = ast.FunctionDef | ast.AsyncFunctionDef | ast.Lambda


class Syntax(NamedTuple):
    """One function's source.

    Attributes:
        text: Its `def` or `lambda`, as it was written.
        globals: The global names that its body uses.
        file: The tree of the whole file or notebook cell, and `file_text` the text of that.
    """

    node: _Definition
    text: str
    globals: frozenset[str]
    file: ast.Module
    file_text: str


def _texts_of(filename: str) -> Iterator[tuple[str, bool]]:
    """Yield the texts that a file may have had, and whether each could be another than was run."""
    is_file = os.path.isfile(filename)
    if filename == "<string>":
        yield from ((word, True) for word in sys.orig_argv[1:])  # python -c
    yield "".join(linecache.getlines(filename)), is_file or filename == "<string>"
    if is_file:
        with suppress(OSError, SyntaxError, UnicodeError), tokenize.open(filename) as file:
            yield file.read(), True


@lru_cache(maxsize=256)
def _parsed(text: str) -> tuple[ast.Module, frozenset[CodeType]] | None:
    with suppress(SyntaxError, ValueError), warnings.catch_warnings(action="ignore"):
        tree = ast.parse(text)
        code = compile(tree, "", "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT, dont_inherit=True)
        return tree, frozenset(codes_in(code))
    return None


def _defines(node: _Definition, code: CodeType) -> bool:
    if not isinstance(node, ast.Lambda):
        first = min(part.lineno for part in (node, *node.decorator_list))
        return (node.name, first) == (code.co_name, code.co_firstlineno)
    if (code.co_name, code.co_firstlineno) != ("<lambda>", node.lineno):
        return False
    # Several may share the line.
    start = node.body.lineno, node.body.col_offset
    end = node.body.end_lineno or 0, node.body.end_col_offset or 0
    spans = (
        ((top or 0, left or 0), (bottom or 0, right))
        for top, bottom, left, right in code.co_positions()
        if right and (top, left) != (node.lineno, node.col_offset)
    )
    return all(start <= first and last <= end for first, last in spans)


def global_names(definition: str, enclosing: tuple[str, ...] = ()) -> frozenset[str]:
    """Return the global names that a statement uses, in a function with these variables."""
    source = (
        "from __future__ import annotations\n"
        f"def enclosing({', '.join(enclosing)}):\n if True:\n"
        + "".join(f"  {line}\n" for line in definition.split("\n"))
    )
    tables = [symtable.symtable(source, "", "exec").get_children()[-1]]
    for table in tables:
        tables += table.get_children()
    return frozenset(s.get_name() for table in tables for s in table.get_symbols() if s.is_global())


def _globals_of(node: _Definition, code: CodeType) -> frozenset[str]:
    body = [ast.Expr(node.body)] if isinstance(node, ast.Lambda) else node.body
    arguments = [each.arg for each in ast.walk(node.args) if isinstance(each, ast.arg)]
    statements = "\n".join(map(ast.unparse, body))
    inner = "".join(f"\n {line}" for line in statements.split("\n"))
    kind = "async def" if isinstance(node, ast.AsyncFunctionDef) else "def"
    return global_names(f"{kind} f({', '.join(arguments)}):{inner}", code.co_freevars)


@lru_cache(maxsize=4096)
def _syntax_in(text: str, may_be_other: bool, code: CodeType) -> Syntax | None:
    if not (parsed := _parsed(text)):
        return None
    tree, codes = parsed
    # pytest compiles the asserts of a test module into other code, with names of this kind.
    is_rewritten = any("@py" in name for part in codes_in(code) for name in part.co_names)
    if may_be_other and not is_rewritten and code not in codes:
        return None
    nodes = [n for n in ast.walk(tree) if isinstance(n, _Definition) and _defines(n, code)]
    if not nodes:
        return None
    node = nodes[-1]  # Of lambdas within each other, the innermost.
    return Syntax(
        node, ast.get_source_segment(text, node) or "", _globals_of(node, code), tree, text
    )


def syntax_of(code: CodeType) -> Syntax | None:
    """Return the source of a function's code. None if there is none, or it has changed since."""
    found = (_syntax_in(*text, code) for text in _texts_of(code.co_filename))
    return next(filter(None, found), None)
