"""Checking a DOT file against the size limits before Graphviz reads it.

A short file can hold a huge graph, because `{a b} -- {c d}` joins each vertex on the left to each
on the right. And Graphviz ends the whole process when it runs out of memory. So `require_short`
first counts what the file spells out, and `require_room` then counts the edges that one graph
expands to.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator
from itertools import chain, pairwise, repeat

from cholla.graphs.limits import require_few, require_few_names, require_size

COMMENT = r"/\*(?s:.*?)(?:\*/|\Z)|//[^\n]*+|\#[^\n]*+"
QUOTED = r'"(?:[^"\\]++|\\(?s:.))*+"|<(?:[^<>]++|<[^<>]*+>)*+>'

_ID = rf"(?:-?(?:[\w.]|[^\x00-\x7f])++|{QUOTED})"
_KEYWORD = r"(?i:node|edge|strict|(?:sub|di)?graph)\b"
_ATTRIBUTES = rf'\[(?:[^]"</#]++|{QUOTED}|{COMMENT}|/)*+\]?'
_IGNORED = rf"\s++|{COMMENT}|{_ATTRIBUTES}|[:=]\s*+{_ID}"
_HEADING = rf"(?i:(?:sub|di)?graph)\b(?:\s++|{COMMENT})*+"
_EDGE = rf'(?:[^-"</#]++|{QUOTED}|{COMMENT}|/|-(?![->]))*+-[->]'
_VERTEX = re.compile(
    rf'[^\w"<\[/#:=]*+(?:(?=[degnsDEGNS])(?:{_HEADING}{_ID}?|{_KEYWORD})'
    rf"|([\w.]++|{QUOTED})(?!\s*+=)|{_IGNORED}|{_ID}|\S|\Z)"
)
_WHOLE = rf"{QUOTED}|{COMMENT}|{_ATTRIBUTES}"
# Up to a megabyte or so, which ends with a line or a statement and never inside a string.
_PIECE = re.compile(rf'(?:[^"<\[/#]{{1,999}}+|{_WHOLE}|.){{1,999}}+(?:{_WHOLE}|[^\n;]){{0,999}}+')
_PART = re.compile(
    rf"(?:{_IGNORED})*+(?:(?P<joint>-[->]|,)|(?P<open>(?:{_HEADING}(?P<name>{_ID})?\s*+)?\{{)"
    rf"|(?P<close>\}})|{_KEYWORD}|(?P<vertex>{_ID})(?!\s*+=)|{_ID}|\S|\Z)"
)
_BYTES_FOR_AN_EDGE = 400


def require_short(text: str) -> None:
    """Refuse a file that spells out too many edges or vertices, without tokenizing it."""
    require_few("edges", _EDGE, text, text.count("--") + text.count("->"))
    pieces = (_VERTEX.findall(piece[0]) for piece in _PIECE.finditer(text))
    names = filter(None, chain.from_iterable(pieces))
    require_few_names(map(str.strip, names, repeat('"')), len(text) // 2)


class _Subgraph:
    """The vertices within one pair of braces, and the named subgraphs among them."""

    def __init__(self) -> None:
        self.members: set[str] = set()
        self.named: dict[str, _Subgraph] = {}

    def read(self, parts: Iterator[re.Match[str]]) -> int:
        """Consume the parts up to the closing brace, and return how many edges they make."""
        edges, joint = 0, ""
        operands: list[Collection[str]] = []
        ends: Collection[str]
        for part in parts:
            if part["close"]:
                break
            if part["vertex"]:
                ends = [part["vertex"].strip('"')]
            elif part["open"]:
                inner = _Subgraph()
                if part["name"]:  # a name reopens a subgraph, with all that it holds
                    inner = self.named.setdefault(part["name"].strip('"'), inner)
                edges += inner.read(parts)
                ends = inner.members
            else:
                joint = part["joint"]
                continue
            self.members.update(ends)
            if not joint:
                edges, operands = edges + _edges_of(operands), [ends]
            elif joint == "," and operands and isinstance(operands[-1], list):
                operands[-1].extend(ends)
            else:
                operands.append(ends)
            joint = ""
        return edges + _edges_of(operands)


def _edges_of(operands: list[Collection[str]]) -> int:
    return sum(len(tails) * len(heads) for tails, heads in pairwise(operands))


def count_edges(graph: str) -> int:
    return _Subgraph().read(_PART.finditer(graph))


def require_room(graph: str) -> None:
    """Refuse a graph with too many edges, and raise MemoryError if Graphviz could not hold it."""
    require_size(0, edges := count_edges(graph))
    # Graphviz ends the process if memory runs out. This raises MemoryError, and touches no page.
    bytes(edges * _BYTES_FOR_AN_EDGE)
