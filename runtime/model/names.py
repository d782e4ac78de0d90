"""The order of vertex names, from which identifiers and tie-breaks follow."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Hashable
from typing import Any

from cholla.runtime.errors import InputError

# Bounded, because int() refuses very long digit strings.
_INTEGER = re.compile(r"[+-]?[0-9]{1,4000}")


def name_order(nodes: Collection[Hashable]) -> Callable[[Any], Any] | None:
    """Return the sort key of vertices: numeric if all names are integers, else by code point.

    None means that the nodes already compare in that order.
    """
    if set(map(type, nodes)) <= {int}:
        return None
    names = set(map(str, nodes))
    if len(names) < len(nodes):
        seen: set[str] = set()
        for node in nodes:
            if str(node) in seen:
                raise InputError(f"two different vertices are both named {str(node)!r}")
            seen.add(str(node))
    if all(map(_INTEGER.fullmatch, names)):
        return lambda node: (int(str(node)), str(node))
    return str
