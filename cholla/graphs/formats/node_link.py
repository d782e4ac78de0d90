"""Reading node-link JSON, as networkx, D3 and Cytoscape write it.

networkx's reader is not used, because it must be told the key of the edges, and invents a vertex
for a misspelt end.
"""

from __future__ import annotations

import json
from typing import Any

from cholla.graphs.formats.json_size import require_modest
from cholla.graphs.formats.neighbours import from_neighbours
from cholla.graphs.simple import Attributes, Draft
from cholla.runtime.collector import rare_collections
from cholla.runtime.errors import InputError


def _name(value: Any) -> str:
    if isinstance(value, dict) and "id" in value:
        return _name(value["id"])
    if value is None or isinstance(value, dict):
        raise InputError(f"a vertex is named by a string or a number, not {json.dumps(value):.60}")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(tuple(value) if isinstance(value, list) else value)


def _unwrapped(item: Any) -> Any:
    """Return a node or a link without the {"data": ...} that Cytoscape wraps it in."""
    wrapped = isinstance(item, dict) and not item.keys() & {"id", "source", "from"}
    return item["data"] if wrapped and isinstance(item.get("data"), dict) else item


def _without(item: Attributes, *names: str) -> Attributes:
    return {name: value for name, value in item.items() if name not in names}


def _link(link: Any, number: int, draft: Draft) -> tuple[Any, Any, Attributes]:
    """Return the two ends and the attributes of a link, which is a list or an object."""
    if isinstance(link, list) and len(link) >= 2:
        a, b, value, *_ = *link, None
        # networkx lists a multigraph's edge as ends, key and attributes.
        return a, b, link[-1] if link[2:] and isinstance(link[-1], dict) else draft.weight(value)
    for a, b in (("source", "target"), ("from", "to")):
        if isinstance(link, dict) and a in link and b in link:
            return link[a], link[b], _without(link, a, b)
    raise InputError(f"link {number:,} has no source and target")


def _parts(data: Any) -> tuple[list[Any], list[Any], bool]:
    """Return the nodes, the links, and whether the graph is directed."""
    if isinstance(data, list):
        if len(data) > 2 and all(isinstance(row, list) and len(row) == len(data) for row in data):
            raise InputError(
                'this may be an adjacency matrix; write a list of edges as {"edges": …}'
            )
        return [], data, False
    for wrapper in ("graph", "elements"):
        bare = isinstance(data, dict) and not data.keys() & {"links", "edges"}
        data = data.get(wrapper, data) if bare else data
    if not isinstance(data, dict) or not data.keys() & {"links", "edges"}:
        raise InputError('not node-link JSON: it has neither "links" nor "edges"')
    links, edges, nodes = (data.get(key) or [] for key in ("links", "edges", "nodes"))
    if links and edges and links != edges:
        raise InputError('it has both "links" and "edges", and they differ; keep one')
    if isinstance(nodes, dict):
        nodes = [{**(v if isinstance(v, dict) else {}), "id": k} for k, v in nodes.items()]
    if not isinstance(nodes, list) or not isinstance(links or edges, list):
        raise InputError("not node-link JSON: its nodes and links must be lists")
    return nodes, links or edges, data.get("directed") is True


def _keyed(nodes: list[Any], draft: Draft) -> bool:
    """Return whether the links name the nodes by "key", as those of Graphology and GoJS do."""
    if not nodes or not all(isinstance(n, dict) and "key" in n and "id" not in n for n in nodes):
        return False
    keys = {str(node["key"]) for node in nodes}
    return len(keys) == len(nodes) and all(end in keys for edge in draft.edges for end in edge)


def read_json(text: str) -> Draft:
    require_modest(text)
    try:
        with rare_collections():
            data = json.loads(text)
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}") from None
    has_links = isinstance(data, dict) and data.keys() & {"links", "edges", "nodes"}
    if not has_links and (listed := from_neighbours(data, sure=False)):
        return listed
    nodes, links, directed = _parts(data)
    draft, pairs = Draft(directed=directed), []
    for number, link in enumerate(links, 1):
        a, b, attributes = _link(_unwrapped(link), number, draft)
        pairs.append((a, b))
        draft.link(_name(a), _name(b), attributes)
    by_position = all(type(end) is int for pair in pairs for end in pair)
    nodes = list(map(_unwrapped, nodes))
    keyed = _keyed(nodes, draft)
    for position, node in enumerate(nodes):
        table = node if isinstance(node, dict) else {"id": node}
        label = table.get("label", table.get("name"))
        name = table.get("id", position if by_position else table.get("name", label))
        if keyed:
            name, table = table["key"], _without(table, "key")
        if name is None:
            raise InputError(f'node {position + 1:,} has no "id", "key" or "name"')
        draft.declare(_name(name), None if label is None else str(label), _without(table, "id"))
    names = list(draft.labels)
    # Older D3 files refer to nodes by their position, whatever their ids.
    positions = by_position and all(0 <= end < len(names) for pair in pairs for end in pair)
    if pairs and positions and not any(str(name).isdigit() for name in names):
        draft.edges = [(names[a], names[b]) for a, b in pairs]
    elif positions and any(end not in draft.labels for edge in draft.edges for end in edge):
        raise InputError(
            "some links lead to numbers that are not among the vertices' ids, so the links may "
            "count positions in the list of nodes; write the ids in the links"
        )
    draft.require_declared()
    return draft
