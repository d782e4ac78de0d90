"""GraphML, in any tool's namespace.

networkx finds no graph in a foreign namespace, and fails on attribute values that we do not need.
"""

from __future__ import annotations

from collections.abc import Iterator
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from runtime.errors import InputError
from scenarios.graphs.simple import Draft


def _named(element: Element, tag: str) -> Iterator[Element]:
    return (inner for inner in element.iter() if inner.tag.rpartition("}")[2] == tag)


def _attribute(element: Element, name: str) -> str:
    if name not in element.attrib:
        raise InputError(f"a GraphML <{element.tag.rpartition('}')[2]}> has no {name}")
    return element.attrib[name]


def read_graphml(text: str) -> Draft:
    try:
        root = ElementTree.fromstring(text.lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"not valid XML: {error}") from None
    label_keys = {
        key.get("id")
        for key in _named(root, "key")
        if key.get("attr.name", "").lower() in ("label", "name")
    }
    draft = Draft(directed=any(g.get("edgedefault") == "directed" for g in _named(root, "graph")))
    for node in _named(root, "node"):
        labels = (data.text for data in node if data.get("key") in label_keys)
        draft.labels[_attribute(node, "id")] = next(labels, None)
    draft.edges = [(_attribute(e, "source"), _attribute(e, "target")) for e in _named(root, "edge")]
    return draft
