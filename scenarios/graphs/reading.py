"""Graph files: finding the format, by extension or else by content."""

from __future__ import annotations

import os
import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from cholla.runtime.errors import InputError
from cholla.scenarios.graphs.formats import dot, gml, graph6, graphml, node_link, numbered, table
from cholla.scenarios.graphs.simple import Draft, Graph
from cholla.scenarios.text_files import read_text

Reader = Callable[[str], Sequence[Callable[[], Draft]]]
"""From a file's text to its graphs, each of which is built only when it is called for."""


def _single(read: Callable[[str], Draft]) -> Reader:
    return lambda text: [partial(read, text)]


_COMMENTS = r"(?:\s++|#[^\n]*+|//[^\n]*+|/\*.*?\*/)*+"
_FORMATS: list[tuple[str, str, Reader]] = [
    (".graphml .xml", r"\s*<(?:\?xml|!--|!DOCTYPE|[\w:]*graphml)", graphml.read_graphml),
    (".json", r'\s*(?:\{\s*"|\[\s*[\[{])', _single(node_link.read_json)),
    (".mtx .mm", r"\s*%%?MatrixMarket", _single(numbered.read_matrix_market)),
    (
        ".net .paj .pajek",
        r"(?:\s|%[^\n]*+)*+\*(?:vertices|network)\b",
        _single(numbered.read_pajek),
    ),
    (
        ".dimacs .col .clq .gr",
        r"(?:\s|c\b[^\n]*+)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+",
        _single(numbered.read_dimacs),
    ),
    (
        ".dot .gv",
        _COMMENTS + r"(?:strict\s+)?(?:di)?graph\b[^\n[{]*\s*\{(?!['}].*\}\n)",
        dot.read_dot,
    ),
    (
        ".gml",
        _COMMENTS + r'(?:\w+\s+(?:"[^"]*"|[0-9.]+)' + _COMMENTS + r"){0,5}graph\s*\[",
        _single(gml.read_gml),
    ),
    (".g6 .s6 .graph6 .sparse6", r"\s*>>(?:di)?(?:graph|sparse)6<<", graph6.read_graph6),
]


def _reader_for(name: str, text: str) -> Reader:
    extension = Path(name.lower().removesuffix(".gz")).suffix
    for extensions, _, reader in _FORMATS:
        if extension in extensions.split():
            return reader
    for _, opening, reader in _FORMATS:
        if re.match(opening, text[:200_000], re.IGNORECASE | re.DOTALL):
            return reader
    return graph6.read_graph6 if graph6.resembles(text) else _single(table.read_table)


def graphs_in(name: str) -> list[Callable[[], Graph]]:
    """Return a function for each graph of a file, which builds it. "-" is standard input."""
    text, notices = read_text(None if name == "-" else Path(name))
    if not text.strip():
        raise InputError("the file is empty")
    text = unicodedata.normalize("NFC", text)

    def build(read: Callable[[], Draft]) -> Graph:
        draft = read()
        draft.notices[:0] = notices
        return draft.finish()

    drafts = _reader_for(name, text)(text)
    if not drafts:
        raise InputError("the file holds no graph")
    return [partial(build, read) for read in drafts]


def split_choice(source: str) -> tuple[str, int | None]:
    """Split `graphs.g6#3` into the file and the number of a graph in it."""
    chosen = re.fullmatch(r"(.+)#([0-9]{1,12})", source)
    return (chosen[1], int(chosen[2])) if chosen and not os.path.exists(source) else (source, None)


def read_graph(source: str) -> Graph:
    name, number = split_choice(source)
    graphs = graphs_in(name)
    if number is None and len(graphs) > 1:
        raise InputError(
            f"the file holds {len(graphs):,} graphs; say which, as in {name}#{len(graphs)}"
        )
    if number is not None and not 1 <= number <= len(graphs):
        raise InputError(f"the graphs of this file are numbered from 1 to {len(graphs):,}")
    return graphs[(number or 1) - 1]()
