"""The table of file formats, and the choice of a reader for a file.

A format that the user names always wins. Next comes the file's extension, unless it is .xml or
.json, which several formats share. Then the opening of the text is matched against each format, in
the order of `FORMATS`. A file that matches nothing is read as a table of edges.

Since nearly any text passes for a table, `_UNREAD` lists the formats that Cholla recognises only in
order to refuse them.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from cholla.graphs.formats import (
    adjacency,
    dot,
    gexf,
    gml,
    graph6,
    graphml,
    literal,
    matrix,
    node_link,
    numbered,
    pajek,
    table,
    tgf,
)
from cholla.graphs.formats.cells import SEPARATORS, TUPLE
from cholla.graphs.formats.xml_tree import markup_of
from cholla.graphs.simple import Draft
from cholla.graphs.stated_format import StatedFormat
from cholla.graphs.text_files import text_of
from cholla.runtime.errors import InputError, unknown

Drafts = Sequence[Callable[[], Draft]]
"""A file's graphs, each of which is built only when it is called for."""
Reader = Callable[..., Drafts]
"""It takes a file's text, or for XML its bytes. One of rows also takes the user's delimiter."""

_OPENING = 200_000


class Format(NamedTuple):
    """A file format: its reader, its extensions, and a test of whether a text looks like it."""

    read: Reader
    extensions: str = ""
    shape: Callable[[str], bool] = lambda text: False


def _single(read: Callable[..., Draft]) -> Reader:
    """Wrap the reader of a format that holds only one graph in a file."""
    return lambda *given: [partial(read, *given)]


def _opens(pattern: str) -> Callable[[str], bool]:
    """Return a test of whether a text begins with the pattern."""
    return lambda text: bool(re.match(pattern, text[:_OPENING], re.IGNORECASE | re.DOTALL))


_COMMENTS = r"(?:\s++|#[^\n]*+|//[^\n]*+|/\*.*?\*/)*+"
_PROLOGUE = r"(?:\s++|<\?[^>]*+>|<!--.*?-->)*+"
_NAME = rf"(?:{TUPLE}|\S+)"

_XML = {
    "gexf": Format(_single(gexf.read_gexf), ".gexf", _opens(_PROLOGUE + r"<gexf\b")),
    "graphml": Format(
        graphml.read_graphml,
        ".graphml .xml",
        _opens(r"\s*<(?:\?xml|!--|!DOCTYPE|[\w:]*graphml|\w+[^<>]*>\s*<\w+[\s>/].*</)"),
    ),
}
_OF_ROWS = {
    "sif": Format(_single(adjacency.read_sif), ".sif"),
    "matrix": Format(_single(matrix.read_matrix)),
    "adjlist": Format(_single(table.read_adjacency)),
    **{name: Format(_single(partial(table.read_table, stated=name))) for name in table.KINDS},
}
FORMATS: dict[str, Format] = {
    **_XML,
    "python": Format(
        _single(literal.read_literal),
        "",
        _opens(
            _COMMENTS + rf"(?:(?:\w+\s*=\s*)?(?:[\[{{]\s*\(|\[\s*\[\s*'|\{{\s*(?:'[^']*'|\d+)\s*:)"
            r'|\{\s*"[^"]*"\s*:\s*\[\s*\('
            rf"|\w+\s*=\s*[\[{{]|{TUPLE},?[ \t]*\n\s*\()"
        ),
    ),
    "json": Format(_single(node_link.read_json), ".json", _opens(r'\s*(?:\{\s*"|\[\s*[\[{])')),
    "mtx": Format(_single(numbered.read_matrix_market), ".mtx .mm", _opens(r"\s*%%?MatrixMarket")),
    "pajek": Format(
        _single(pajek.read_pajek),
        ".net .paj .pajek",
        _opens(
            r"(?:\s|[%#][^\n]*+)*+\*(?:vertices|network)\b|(?:[^\n]*+\n){1,50}?\*vertices[ \t]+\d"
        ),
    ),
    "dimacs": Format(
        _single(numbered.read_dimacs),
        ".dimacs .col .clq .gr",
        _opens(r"(?:\s|c\b[^\n]*+)*+p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+"),
    ),
    "dot": Format(
        dot.read_dot,
        ".dot .gv",
        _opens(_COMMENTS + r"(?:strict\s+)?(?:di)?graph\b[^\n[{]*\s*\{(?!['}].*\}\n)"),
    ),
    "gml": Format(
        _single(gml.read_gml),
        ".gml",
        _opens(
            _COMMENTS
            + r'(?:[a-z_]\w*\s+(?:"[^"]*"|[^\s\[\]"]++)'
            + _COMMENTS
            + r"){0,20}graph\s*\["
        ),
    ),
    "graph6": Format(
        graph6.read_graph6,
        ".g6 .s6 .graph6 .sparse6",
        lambda text: _opens(r"\s*>>(?:di)?(?:graph|sparse)6<<")(text) or graph6.resembles(text),
    ),
    "multiline-adjlist": Format(
        _single(adjacency.read_multiline),
        ".multiline_adjlist",
        _opens(
            rf"{adjacency.STAMP}[^\n]*\n(?:[^\n{{]+ \d+\n)++[^\n]+ \{{"
            rf"|{_COMMENTS}(?:{_NAME} 0\n)*+{_NAME} \d+\n{_NAME} \{{"
        ),
    ),
    "metis": Format(_single(adjacency.read_metis), ".metis", adjacency.resembles_metis),
    "tgf": Format(_single(tgf.read_tgf), ".tgf", tgf.resembles),
    **_OF_ROWS,
}

# Read as tables, these would give a wrong graph. Each has its extensions, and its opening.
_UNREAD = {
    "LEDA": (".gw .lgr .leda", _COMMENTS + r"LEDA\.GRAPH"),
    "UCINET DL": (".dl", r"\s*dl[\s,]+(?:n[rcm]?\s*=|n\s+\d+\s+(?:format|labels|data))"),
    "Netdraw VNA": (".vna", r"\s*\*(?:node|tie) (?:data|properties)"),
    "GDF": (".gdf", r"\s*(?:node|edge)def>"),
    "Tulip": (".tlp", r"\s*\(tlp\s"),
    "LEMON": (".lgf", _COMMENTS + r"@(?:nodes|arcs|edges)\s*\n"),
    "LGL": (".lgl", r"# \S+\n[^\s#]+\n(?:[^\s#]+\n)*+# \S+\n"),
    "TSPLIB": (".tsp .hcp", r"\s*NAME\s*:.*?\nDIMENSION\s*:"),
    "SteinLib": (".stp", r"\s*33D32945 "),
    "SNDlib": ("", r"\s*\?SNDlib|" + _COMMENTS + r"(?:META|NODES) \(\s*\n"),
    "Mermaid": (
        ".mmd .mermaid",
        r"(?:\s|%%[^\n]*+|```\w*+)*+(?:graph|flowchart)[ \t]+"
        r"(?:T[BD]|BT|LR|RL)\b(?=.*?(?:--|==>|-\.))",
    ),
    "PlantUML": (".puml", r"\s*@startuml"),
    "YAML": (
        ".yaml .yml",
        _COMMENTS + r"(?:%YAML|---\s*\n\s*(?:[\w-]+:|- )|!!python|- (?:\[|\{|- |\w+: )"
        r"|(?:\w+:[^\n]*\n\s*){0,9}\w+:[ \t]*\n(?:[ \t]*- |[ \t]+\w+:))",
    ),
    "JSON Lines": (
        ".jsonl .ndjson",
        r'\s*(?:\{"[^\n]*\}\s*\n\{"|\[[^\n\[\],]*,[^\n\[\]]*\]\s*\n\[)',
    ),
    "HTML": (".html .htm", _PROLOGUE + r"<(?:!DOCTYPE\s+)?(?:html|table)[\s>]"),
    "RDF": (".ttl .nt .rdf", _COMMENTS + r"(?:@prefix\s|<[^\s>]+> <[^\s>]+> [^\n]+ \.\n)"),
    "LaTeX": (".tex", r"\s*\\(?:documentclass|begin)\b"),
    "a Markdown table": ("", r"(?:#[^\n]*+|\s)*+[^\n|]*\|[^\n]*\n[ |:]*---[ |:-]*\n"),
    "a tree drawn in text": ("", r"\s*[╙╟]──"),
}


def _named(name: str) -> Format:
    for known, format in FORMATS.items():
        if name == known or f".{name}" in format.extensions.split():
            return format
    choices = ", ".join([*sorted(FORMATS), *SEPARATORS.values()])
    raise InputError(f"{unknown('format', name, ())}; choose from {choices}")


def _claiming(extension: str) -> Format | None:
    return next(
        (known for known in FORMATS.values() if extension in known.extensions.split()), None
    )


def _unread(text: str) -> list[str]:
    return [name for name, (_, opening) in _UNREAD.items() if _opens(opening)(text)]


def _xml_format(data: bytes, extension: str) -> Format | None:
    """Return the format of a file that is XML by its opening or by its extension."""
    markup = markup_of(data[:_OPENING])
    shaped = (known for known in _XML.values() if known.shape(markup))
    found = next(shaped, _XML["graphml"] if extension == ".xml" else None)
    return found if found and not _unread(markup) else None


def _text_format(text: str, extension: str) -> Format:
    """Return the format that a text looks like, and else that of a table."""
    unread = _unread(text)
    for name, known in () if unread or extension == ".json" else FORMATS.items():
        if name not in _XML and known.shape(text):
            return known
    unread += [name for name, (endings, _) in _UNREAD.items() if extension in endings.split()]
    if unread:
        raise InputError(
            f"this looks like {unread[0]}, which is not read. Save it as an edge list or "
            "GraphML; if it is in another format, name that with --format"
        )
    return FORMATS["json"] if extension == ".json" else _table(extension)


def _table(extension: str) -> Format:
    return Format(_single(partial(table.read_table, extension=extension)))


def _text(data: bytes) -> str:
    return unicodedata.normalize("NFC", text_of(data))


def drafts_in(file: str, data: bytes, stated: StatedFormat) -> Drafts:
    """Read a file's content, in the format that the user, its extension or its text names."""
    extension = Path(file.lower().removesuffix(".gz")).suffix
    known = None if stated.name is None else _named(stated.name)
    if stated.delimiter:
        if known and known not in _OF_ROWS.values():
            raise InputError(f"{stated.name} has no cells to cut at {stated.separator}")
        return (known or _table(extension)).read(_text(data), stated.delimiter)
    # These two extensions name a syntax, which several formats share.
    claimed = None if extension in (".xml", ".json") else _claiming(extension)
    known = known or claimed or _xml_format(data, extension)
    if known and known in _XML.values():
        return known.read(data)
    text = _text(data)
    return (known or _text_format(text, extension)).read(text)
