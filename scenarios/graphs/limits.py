"""Limits on input, far above real use. Past them a mistake is likelier than a network."""

from __future__ import annotations

import re

from cholla.runtime.errors import InputError

MOST_VERTICES = 5_000_000
MOST_EDGES = 20_000_000
MOST_BYTES = 256 * 2**20
DEEPEST = 100

_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]++|\\.)*+"|[][{}]', re.DOTALL)


def require_size(vertices: int, edges: int = 0) -> None:
    if vertices > MOST_VERTICES:
        raise InputError(f"{vertices:,} vertices is beyond the limit of {MOST_VERTICES:,}")
    if edges > MOST_EDGES:
        raise InputError(f"{edges:,} edges is beyond the limit of {MOST_EDGES:,}")


def require_depth(depth: int) -> None:
    if depth > DEEPEST:
        raise InputError(f"its nesting is deeper than the limit of {DEEPEST}")


def require_shallow(text: str) -> None:
    """Refuse deeply nested brackets before a recursive parser meets them."""
    depth = 0
    for token in _STRING_OR_BRACKET.finditer(text):
        if token[0] in "[{":
            depth += 1
            require_depth(depth)
        elif token[0] in "]}":
            depth -= 1
