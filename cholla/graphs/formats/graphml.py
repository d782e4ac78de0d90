"""Reading GraphML, in any tool's namespace.

networkx's reader is not used, because it finds no graph in a foreign namespace, and fails on a
value that does not fit its declared type.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any
from xml.etree.ElementTree import Element

from cholla.graphs.formats.xml_tree import markup_of, tree_of
from cholla.graphs.limits import require_few, require_few_names
from cholla.graphs.simple import Attributes, Draft
from cholla.runtime.errors import InputError

_TYPES: dict[str | None, Callable[[str], Any]] = {
    "int": int,
    "long": int,
    "float": float,
    "double": float,
    "boolean": lambda text: {"true": True, "1": True, "false": False, "0": False}[text.lower()],
}
_NODE_TAG = r"(?:[\w.-]++:)?node[\s/>]"
_NODE = rf"(?:[^<]++|<!--(?s:.*?)(?:-->|\Z)|<(?!{_NODE_TAG}))*+<{_NODE_TAG}"
_END = re.compile(r"""\s(?:source|target)=["']([^"']*+)""")


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _among(elements: Iterable[Element], tag: str) -> Iterator[Element]:
    return (element for element in elements if _tag(element) == tag)


def _attribute(element: Element, name: str) -> str:
    if name not in element.attrib:
        raise InputError(f"a GraphML <{_tag(element)}> has no {name}")
    return element.attrib[name]


def _require_few_vertices(markup: str) -> None:
    require_few("vertices", _NODE, markup, markup.count("node"))
    ends = (end[1] for end in _END.finditer(markup))
    require_few_names(ends, 2 * markup.count("source="))


def read_graphml(data: bytes) -> list[Callable[[], Draft]]:
    _require_few_vertices(markup_of(data))
    root = tree_of(data)
    if _tag(root).lower() != "graphml":
        # Under another root, only edges of GraphML's own kind show that nothing would be missed.
        edges = (edge for graph in _among(root, "graph") for edge in _among(graph, "edge"))
        if not any("source" in edge.attrib for edge in edges):
            raise InputError(f"this XML is not GraphML: its root is <{_tag(root)}>, not <graphml>")
    keys = sorted(_among(root, "key"), key=lambda key: key.get("attr.name", "").lower())
    label_keys = [k.get("id") for k in keys if k.get("attr.name", "").lower() in ("label", "name")]
    return [partial(_draft, graph, keys, label_keys) for graph in _among(root, "graph")]


def _label(node: Element, keys: list[str | None]) -> str | None:
    """Return a node's label: from its data, else from yEd's drawing, else from its own tag."""
    data = {entry.get("key"): entry for entry in _among(node, "data")}
    drawn = (text for entry in data.values() for text in _among(entry.iter(), "NodeLabel"))
    texts = (element.text for element in (*(data[key] for key in keys if key in data), *drawn))
    return next((text.strip() for text in texts if text), node.get("label"))


def _typed(text: str, key: Element) -> Any:
    try:
        return _TYPES[key.get("attr.type")](text)
    except (KeyError, ValueError):
        return text


def _data(element: Element, keys: list[Element]) -> Attributes:
    """Return the attributes of a node or an edge, with the defaults of their keys filled in."""
    given = {entry.get("key"): entry for entry in _among(element, "data")}
    data = {}
    for key in keys:
        if key.get("for", "all") in ("all", _tag(element)):
            entry = given.get(key.get("id"), next(_among(key, "default"), None))
            name = key.get("attr.name", key.get("id", ""))
            # networkx declares a key for each type that a name has, each with the default.
            overruled = name in data and key.get("id") not in given
            if entry is not None and (text := (entry.text or "").strip()) and not overruled:
                data[name] = _typed(text, key)
    return data


def _draft(graph: Element, keys: list[Element], label_keys: list[str | None]) -> Draft:
    if any(True for _ in _among(graph.iter(), "hyperedge")):
        raise InputError("it has hyperedges, and a link joins exactly two processes")
    edges = list(_among(graph.iter(), "edge"))
    default = "true" if graph.get("edgedefault") == "directed" else "false"
    draft = Draft(directed=any(edge.get("directed", default) == "true" for edge in edges))
    for edge in edges:
        draft.link(_attribute(edge, "source"), _attribute(edge, "target"), _data(edge, keys))
    groups = []
    for node in _among(graph.iter(), "node"):
        name = _attribute(node, "id")
        draft.declare(name, _label(node, label_keys), _data(node, keys))
        if any(True for _ in _among(node, "graph")):
            groups.append(name)
    draft.require_declared()
    draft.dissolve(groups)
    return draft
