"""Reading graph6 and sparse6, through networkx. Each line of a file is one graph."""

from __future__ import annotations

import re
from collections.abc import Callable
from functools import partial

import networkx as nx

from cholla.graphs.limits import require_size
from cholla.graphs.simple import Draft, Graph
from cholla.runtime.errors import InputError

_CODE = re.compile(r":?[?-~]+")
_ONES = bytes((byte - 63).bit_count() for byte in range(256))


def _order(code: str) -> tuple[int, int]:
    """Return the number of vertices that a line claims, and how many characters say so."""
    skip, length = (2, 8) if code.startswith("~~") else (1, 4) if code.startswith("~") else (0, 1)
    n = 0
    for character in code[skip:length]:
        n = 64 * n + ord(character) - 63
    return n, length


def _size(code: str) -> tuple[int, int]:
    """Return the numbers of vertices and edges; for sparse6, the fewest edges it can have."""
    n, length = _order(code.removeprefix(":"))
    if code.startswith(":"):
        # Each entry is an edge, or a jump to a later vertex. The last few may be padding.
        entries = 6 * (len(code) - length - 1) // (1 + max(1, (n - 1).bit_length()))
        return n, entries - n - 3
    ones = code[length:].encode().translate(_ONES)
    return n, sum(bits * ones.count(bits) for bits in range(1, 7))


def resembles(text: str) -> bool:
    """Return whether the first line is sparse6, or graph6 of the length that it announces."""
    code = text.lstrip().partition("\n")[0].strip()
    if not _CODE.fullmatch(code):
        return False
    n, length = _order(code)
    return code.startswith(":") or len(code) == length + (n * (n - 1) // 2 + 5) // 6


def read_graph6(text: str) -> list[Callable[[], Draft]]:
    lines = (re.sub(r"^>>(graph|sparse)6<<", "", line.strip()) for line in text.split("\n"))
    return [partial(_draft, number, line) for number, line in enumerate(lines, 1) if line]


def _draft(number: int, code: str) -> Draft:
    if not _CODE.fullmatch(code):
        raise InputError(f"line {number:,} is neither graph6 nor sparse6")
    require_size(*_size(code))
    parse: Callable[..., Graph] = (
        nx.from_sparse6_bytes if code.startswith(":") else nx.from_graph6_bytes
    )
    try:
        graph = parse(code.encode())
    except (nx.NetworkXError, ValueError, IndexError) as error:
        raise InputError(f"line {number:,} is not valid graph6 or sparse6: {error}") from None
    return Draft(dict.fromkeys(map(str, graph)), [(str(a), str(b)) for a, b in graph.edges()])
