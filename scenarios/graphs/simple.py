"""From whatever was given to a simple undirected graph, with a notice for each liberty taken."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, TypeAlias

import attrs
import networkx as nx

from cholla.runtime.errors import InputError, counted
from cholla.scenarios.graphs.limits import require_size

Graph: TypeAlias = "nx.Graph[Any]"


@attrs.define
class Draft:
    """A graph as a file lists it: with loops, repeats and directions.

    Attributes:
        labels: Every declared vertex, with its label if it has one.
    """

    labels: dict[Hashable, str | None] = attrs.Factory(dict)
    edges: list[tuple[Any, Any]] = attrs.Factory(list)
    directed: bool = False
    notices: list[str] = attrs.Factory(list)

    @classmethod
    def of(cls, graph: Graph) -> Draft:
        labels: dict[Hashable, str | None] = {
            v: str(data["label"]) if "label" in data else None for v, data in graph.nodes.items()
        }
        return cls(labels, list(graph.edges()), graph.is_directed(), notices_of(graph))

    def declare(self, vertex: str, label: str | None) -> None:
        if vertex in self.labels:
            raise InputError(f"two vertices have the id {vertex!r}")
        self.labels[vertex] = label

    def require_declared(self) -> None:
        """In a file that lists its vertices, an edge to any other is a mistake."""
        for edge in self.edges if self.labels else ():
            for end in edge:
                if end not in self.labels:
                    raise InputError(f"an edge leads to {end!r}, which is not among the vertices")

    def finish(self) -> Graph:
        require_size(len(self.labels), len(self.edges))
        graph: Graph = nx.Graph()
        graph.add_nodes_from(
            (v, {"label": label} if label else {}) for v, label in self.labels.items()
        )
        proper = [(a, b) for a, b in self.edges if a != b]
        graph.add_nodes_from(a for a, b in self.edges if a == b)
        graph.add_edges_from(proper)
        require_size(len(graph))
        distinct = len(set(proper)) if self.directed else graph.number_of_edges()
        notices = list(self.notices)
        if self.directed and proper:
            notices.append("ignored the directions of edges: every link works both ways")
        if len(proper) > distinct:
            notices.append(f"merged {counted(len(proper) - distinct, 'parallel edge')}")
        if len(self.edges) > len(proper):
            notices.append(f"dropped {counted(len(self.edges) - len(proper), 'loop')}")
        graph.graph["notices"] = notices
        return graph


def notices_of(graph: Graph) -> list[str]:
    return list(graph.graph.get("notices", ()))


def simplified(graph: Graph) -> Graph:
    """Return `graph` itself if it is simple and undirected, else a copy that is."""
    if not len(graph):
        raise InputError("the graph has no vertices")
    if graph.is_directed() or graph.is_multigraph() or nx.number_of_selfloops(graph):
        return Draft.of(graph).finish()
    return graph


def titled(graph: Graph, vertex: Hashable) -> str:
    """Return a vertex's name, with its label beside it where there is one."""
    label = graph.nodes[vertex].get("label")
    return f"{vertex} ({label})" if label not in (None, "", str(vertex)) else str(vertex)
