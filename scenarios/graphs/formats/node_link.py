"""Node-link JSON, as networkx, D3 and Cytoscape write it.

networkx's reader must be told the key of the edges, and invents a vertex for a misspelt end.
"""

from __future__ import annotations

import json
from typing import Any

from cholla.runtime.errors import InputError
from cholla.scenarios.graphs.limits import require_shallow
from cholla.scenarios.graphs.simple import Attributes, Draft


def _name(value: Any) -> str:
    if isinstance(value, dict) and "id" in value:
        return _name(value["id"])
    if value is None or isinstance(value, dict):
        raise InputError(f"a vertex is named by a string or a number, not {json.dumps(value):.60}")
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(tuple(value) if isinstance(value, list) else value)


def _unwrapped(item: Any) -> Any:
    wrapped = isinstance(item, dict) and not item.keys() & {"id", "source", "from"}
    return item["data"] if wrapped and isinstance(item.get("data"), dict) else item


def _without(item: Attributes, *names: str) -> Attributes:
    return {name: value for name, value in item.items() if name not in names}


def _link(link: Any, number: int, draft: Draft) -> tuple[Any, Any, Attributes]:
    if isinstance(link, list) and len(link) >= 2:
        a, b, value, *_ = *link, None
        # networkx lists a multigraph's edge as ends, key and attributes.
        return a, b, link[-1] if link[2:] and isinstance(link[-1], dict) else draft.weight(value)
    for a, b in (("source", "target"), ("from", "to")):
        if isinstance(link, dict) and a in link and b in link:
            return link[a], link[b], _without(link, a, b)
    raise InputError(f"link {number:,} has no source and target")


def _parts(data: Any) -> tuple[list[Any], list[Any], bool]:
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


def read_json(text: str) -> Draft:
    require_shallow(text)
    try:
        data = json.loads(text)
    except ValueError as error:
        raise InputError(f"not valid JSON: {error}") from None
    nodes, links, directed = _parts(data)
    draft, pairs = Draft(directed=directed), []
    for number, link in enumerate(links, 1):
        a, b, attributes = _link(_unwrapped(link), number, draft)
        pairs.append((a, b))
        draft.link(_name(a), _name(b), attributes)
    by_position = all(type(end) is int for pair in pairs for end in pair)
    for position, node in enumerate(map(_unwrapped, nodes)):
        table = node if isinstance(node, dict) else {"id": node}
        label = table.get("label", table.get("name"))
        name = table.get("id", position if by_position else table.get("name", label))
        draft.declare(_name(name), None if label is None else str(label), _without(table, "id"))
    names = list(draft.labels)
    # Older D3 files refer to nodes by their position, whatever their ids.
    positions = by_position and all(0 <= end < len(names) for pair in pairs for end in pair)
    if pairs and positions and not any(str(name).isdigit() for name in names):
        draft.edges = [(names[a], names[b]) for a, b in pairs]
    draft.require_declared()
    return draft
