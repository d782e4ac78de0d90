"""What Python prints for a list of edges or a dictionary of neighbours. Nothing is run."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Any

from cholla.graphs.formats.columns import evaluated
from cholla.graphs.simple import Draft
from cholla.runtime.errors import InputError

_LONGEST = 5_000_000
"""Python's parser takes some hundred bytes for each character."""


def read_literal(text: str) -> Draft:
    if len(text) > _LONGEST:
        raise InputError("this is too long for a Python literal; write one edge on each line")
    text = re.sub(r"\A\w+\s*=\s*", "", re.sub(r"(?m)^#.*", "", text).strip())
    if text.startswith("("):
        text = "[" + re.sub(r"\)[ \t]*\n", "),\n", text) + "\n]"
    value, draft = evaluated(text), Draft()
    if isinstance(value, list) and len(value) == 1 and text.startswith("[(("):
        value = value[0]
    if isinstance(value, dict) and all(
        isinstance(v, dict | list | set | tuple) for v in value.values()
    ):
        draft.labels = dict.fromkeys(map(str, value))
        value = [
            (a, b, others[b]) if isinstance(others, dict) else (a, b)
            for a, others in value.items()
            for b in _in_order(others)
        ]
    if not isinstance(value, list | tuple | set):
        raise InputError("not a Python list of edges, nor a dictionary of neighbours")
    for number, edge in enumerate(_in_order(value), 1):
        if not isinstance(edge, list | tuple) or len(edge) not in (2, 3):
            raise InputError(f"edge {number:,} is not two vertices and at most a value")
        data = edge[2] if edge[2:] else None
        named = {str(k): v for k, v in data.items()} if isinstance(data, dict) else None
        draft.link(str(edge[0]), str(edge[1]), draft.weight(data) if named is None else named)
    return draft


def _in_order(items: Iterable[Any]) -> list[Any]:
    """The order of a set differs from process to process."""
    return sorted(items, key=str) if isinstance(items, set) else list(items)
