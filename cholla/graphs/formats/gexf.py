"""Reading GEXF, through networkx."""

from __future__ import annotations

import io
import re
from xml.etree.ElementTree import ParseError

import networkx as nx

from cholla.graphs.limits import require_size
from cholla.graphs.simple import Draft
from cholla.runtime.errors import InputError

_FAILURES = (nx.NetworkXError, ParseError, ValueError, LookupError, TypeError, AttributeError)
# Of an attribute's types, networkx knows only these.
_TYPE = r"""(<attribute\s[^<>]*?\btype=["'])(?!(?:integer|long|float|double|boolean)\b)(\w+)"""
_TYPES = {"byte": "long", "short": "long", "int": "long", "biginteger": "long"}


def read_gexf(text: str) -> Draft:
    if "<!ENTITY" in text:
        raise InputError("XML entities are not read")
    declared = text.count("<node") - text.count("<nodes")
    require_size(declared, text.count("<edge") - text.count("<edges"))
    # The text is decoded already, and networkx knows only some versions' namespaces.
    text = re.sub(r"^\s*<\?xml[^>]*>", "", text)
    text = re.sub(r"""\sxmlns=(["'])[^"']*\1""", "", text)
    text = text.replace("<gexf", '<gexf xmlns="http://www.gexf.net/1.2draft"', 1)
    text = re.sub(_TYPE, lambda m: m[1] + _TYPES.get(m[2].lower(), "string"), text)
    try:
        graph = nx.read_gexf(io.BytesIO(text.encode()))
    except (*_FAILURES, RecursionError) as error:
        raise InputError(f"not valid GEXF: {error}") from None
    for vertex, data in graph.nodes.items():
        # networkx gives each declared vertex a label, if only None.
        if "label" not in data:
            raise InputError(f"an edge leads to {vertex!r}, which is not among the vertices")
        if data["label"] in (None, vertex):
            del data["label"]
        data.update(graph.graph.get("node_default", {}) | data)
    # An edge without a weight has 1. Where none has any, there are no weights.
    weighted = any("weight" in data for *_, data in graph.edges(data=True))
    for *_, data in graph.edges(data=True):
        data.update(({"weight": 1.0} if weighted else {}) | graph.graph["edge_default"] | data)
    return Draft.of(graph)
