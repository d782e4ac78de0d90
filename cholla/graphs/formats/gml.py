"""Reading GML, as networkx, igraph, yEd, Gephi, Cytoscape and OGDF write it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from cholla.graphs.formats.gml_syntax import parse
from cholla.graphs.limits import require_few
from cholla.graphs.simple import Attributes, Draft
from cholla.runtime.errors import InputError

_NODE = r'(?:[^"#n]++|"[^"]*+"|#[^\n]*+|n(?!ode\s*+\[))*+node'


def _tables(table: Attributes, key: str) -> list[Attributes]:
    """Return the bracketed blocks under a key, as a list even if there is one or none."""
    held = table.get(key, [])
    found = held if isinstance(held, list) else [held]
    if not all(isinstance(item, dict) for item in found):
        raise InputError(f"not valid GML: `{key}` must be followed by a bracket")
    return found


def _is_set(flag: Any) -> bool:
    return str(flag).lower() not in ("none", "", "0", "0.0", "false")


def _take_name(table: Attributes, key: str, kind: str, number: int) -> str | float:
    """Remove a node's id or an edge's end from its attributes, and return it."""
    name = table.pop(key, None)
    if not isinstance(name, int | str | float):
        fault = "no" if name is None else "more than one value as its"
        raise InputError(f"not valid GML: {kind} {number:,} has {fault} {key}")
    return name


def _inner(node: Attributes) -> Attributes | None:
    """Return the graph nested in a node, if the node is a group."""
    graph = node.get("graph")
    return graph if isinstance(graph, dict) and graph.keys() & {"node", "edge"} else None


def _with_inner(graph: Attributes) -> Iterator[Attributes]:
    """Yield a graph, and those that its groups hold."""
    for key, value in graph.items():
        if key.lower() in ("node", "edge") and not key.islower() and isinstance(value, dict | list):
            raise InputError(f"not valid GML: write `{key}` in lower case")
    yield graph
    for node in _tables(graph, "node"):
        if inner := _inner(node):
            yield from _with_inner(inner)


def _only_graph(top: Attributes) -> Attributes:
    graphs = _tables(top, "graph")
    if not graphs:
        raise InputError("not GML: there is no `graph [`")
    if len(graphs) > 1:
        raise InputError(f"it holds {len(graphs):,} graphs; keep one in each GML file")
    if top.keys() & {"node", "edge"}:
        raise InputError("not valid GML: a node or an edge stands outside `graph [ ]`")
    return graphs[0]


def read_gml(text: str) -> Draft:
    require_few("vertices", _NODE, text, text.count("node"))
    graphs = list(_with_inner(_only_graph(parse(text))))
    draft, groups = Draft(directed=_is_set(graphs[0].get("directed"))), []
    names: dict[str | float, str] = {}
    for number, node in enumerate((n for graph in graphs for n in _tables(graph, "node")), 1):
        given = _take_name(node, "id", "node", number)
        if given in names:
            raise InputError(f"not valid GML: the node id {given!r} is duplicated")
        name = names[given] = str(given)
        if (_inner(node) and node.pop("graph")) or _is_set(node.get("isGroup")):
            groups.append(name)
        draft.declare(name, str(node["label"]) if "label" in node else None, node)
    for number, edge in enumerate((e for graph in graphs for e in _tables(graph, "edge")), 1):
        a = _take_name(edge, "source", "edge", number)
        b = _take_name(edge, "target", "edge", number)
        edge.pop("key", None)  # networkx's number for one of several parallel edges
        draft.link(names.get(a) or str(a), names.get(b) or str(b), edge)
    if draft.edges and not names:
        raise InputError("not valid GML: it has edges, and no nodes")
    draft.require_declared()
    draft.dissolve(groups)
    return draft
