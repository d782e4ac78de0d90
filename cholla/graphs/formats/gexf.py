"""Reading GEXF, through networkx."""

from __future__ import annotations

import io
from xml.etree.ElementTree import ParseError, tostring

import networkx as nx

from cholla.graphs.formats.xml_tree import markup_of, tree_of
from cholla.graphs.limits import require_size
from cholla.graphs.simple import Draft
from cholla.runtime.collector import rare_collections
from cholla.runtime.errors import InputError

_FAILURES = (nx.NetworkXError, ParseError, ValueError, LookupError, TypeError, AttributeError)
# Of an attribute's types, networkx knows only these.
_KNOWN_TYPES = ("integer", "long", "float", "double", "boolean")
_TYPES = {"byte": "long", "short": "long", "int": "long", "biginteger": "long"}


def _require_size(markup: str) -> None:
    declared = markup.count("<node") - markup.count("<nodes")
    require_size(declared, markup.count("<edge") - markup.count("<edges"))


def _for_networkx(content: bytes) -> bytes:
    """Return the document with a namespace and with types that networkx knows."""
    root = tree_of(content)
    namespace = root.tag[: root.tag.find("}") + 1]
    for element in root.iter():
        element.tag = element.tag.removeprefix(namespace)
    root.set("xmlns", "http://www.gexf.net/1.2draft")
    for attribute in root.iter("attribute"):
        if (kind := attribute.get("type", "string")) not in _KNOWN_TYPES:
            attribute.set("type", _TYPES.get(kind.lower(), "string"))
    return tostring(root, encoding="unicode").encode()


@rare_collections()
def read_gexf(content: bytes) -> Draft:
    _require_size(markup_of(content))
    document = io.BytesIO(_for_networkx(content))
    try:
        graph = nx.read_gexf(document)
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
