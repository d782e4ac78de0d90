"""Reading edges and neighbours as Python prints them. The text is parsed, and never run."""

from __future__ import annotations

import ast
import re
import warnings
from collections.abc import Callable
from typing import Any

from cholla.graphs.formats.neighbours import from_neighbours, in_order, link
from cholla.graphs.simple import Attributes, Draft
from cholla.runtime.errors import InputError

_LONGEST = 5_000_000
"""The most characters that are read, since Python's parser takes hundreds of bytes for each."""


def _evaluated(text: str, evaluate: Callable[[Any], Any]) -> Any:
    """Parse an expression and apply `evaluate` to its syntax tree. Return None if either fails."""
    try:
        with warnings.catch_warnings(action="ignore"):  # A stray backslash makes Python warn.
            return evaluate(ast.parse(text, mode="eval").body)
    except (SyntaxError, ValueError, TypeError, AttributeError, RecursionError, MemoryError):
        return None


def _leniently(node: ast.expr) -> object:
    """Return the value of a literal, or the source text of any other expression."""
    if isinstance(node, ast.Call) and len(node.args) == 1 and ast.unparse(node).startswith("np."):
        node = node.args[0]  # NumPy prints 3 as np.int64(3)
    try:
        return ast.literal_eval(node)
    except (ValueError, TypeError):
        return ast.unparse(node)


def dictionary(text: str) -> Attributes | None:
    """Read the dictionary of attributes that networkx writes after an edge, or return None."""

    def entries(node: ast.Dict) -> Attributes:
        pairs = zip(node.keys, node.values, strict=True)
        return {str(_leniently(key)): _leniently(value) for key, value in pairs if key}

    return _evaluated(text, entries)  # type: ignore[no-any-return]


def read_literal(text: str, are_neighbours: bool = False) -> Draft:
    """Read a Python list of edges, or a dictionary or list of each vertex's neighbours."""
    if len(text) > _LONGEST:
        raise InputError("this is too long for a Python literal; write one edge on each line")
    text = re.sub(r"\A\w+\s*=\s*", "", re.sub(r"(?m)^#.*", "", text).strip())
    if text.startswith("("):
        text = "[" + re.sub(r"\)[ \t]*\n", "),\n", text) + "\n]"
    value, draft = _evaluated(text, ast.literal_eval), Draft()
    if isinstance(value, list) and len(value) == 1 and text.startswith("[(("):
        value = value[0]
    if listed := from_neighbours(value, are_neighbours or isinstance(value, dict)):
        return listed
    if are_neighbours or not isinstance(value, list | tuple | set):
        raise InputError("not a Python list of edges, nor a dictionary of neighbours")
    for number, edge in enumerate(in_order(value), 1):
        if not isinstance(edge, list | tuple) or len(edge) not in (2, 3):
            raise InputError(f"edge {number:,} is not two vertices and at most a value")
        link(draft, *edge)
    return draft
