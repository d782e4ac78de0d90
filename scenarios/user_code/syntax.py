"""What a survey needs of a function's source."""

from __future__ import annotations

import ast
from functools import lru_cache
from types import FunctionType
from typing import NamedTuple

from cholla.runtime.model.syntax import Definition, Function, NoSource, definition_of
from cholla.runtime.model.trees import scopes_in


class Syntax(NamedTuple):
    """One function's source.

    Attributes:
        text: Its `def` or `lambda`, as it was written.
        globals: The global names that its body uses.
        file_text: The whole file or notebook cell.
    """

    node: Function
    text: str
    globals: frozenset[str]
    file_text: str


@lru_cache(maxsize=1024)
def _syntax(definition: Definition) -> Syntax:
    names = frozenset(
        node.id
        for node, scope in scopes_in(definition).items()
        if isinstance(node, ast.Name) and node.id not in scope.local | scope.enclosing
    )
    text = ast.get_source_segment(definition.file_text, definition.tree) or ""
    return Syntax(definition.tree, text, names, definition.file_text)


def syntax_of(function: FunctionType) -> Syntax | None:
    """Return a function's source. None if there is none, or it has been edited since."""
    try:
        return _syntax(definition_of(function))
    except NoSource:
        return None
