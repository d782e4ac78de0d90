"""Turning a graph as it was given into a simple undirected graph.

A reader collects vertices and edges in a `Draft`, just as the file lists them. `Draft.finish` then
ignores directions, drops loops and merges parallel edges, and records a *notice* for the user about
each such change.

Merged edges may disagree about an attribute. That is no error as long as nobody needs the
attribute, so its value becomes a `Conflict`, which holds all the values that were given.
"""

from __future__ import annotations

import re
from collections.abc import Hashable, Iterable
from itertools import chain
from typing import Any, TypeAlias

import attrs
import networkx as nx

from cholla.graphs.limits import require_few_names, require_size
from cholla.runtime.errors import InputError, counted
from cholla.runtime.model.rational import exact

Graph: TypeAlias = "nx.Graph[Any]"
Attributes: TypeAlias = dict[str, Any]


@attrs.frozen
class Conflict:
    """Stands for an attribute that was given different values, as by edges that were merged."""

    values: tuple[Any, ...]


_MAY_MARK_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")


def _shows_decimals(value: Any, mark: str) -> bool:
    """Return whether a value contains `mark` in a way that cannot be a thousands separator."""
    return mark in str(value) and not _MAY_MARK_THOUSANDS.fullmatch(str(value).strip())


def agreed(values: list[Any]) -> Any:
    """Return the value that all share, or else a `Conflict`. 3, 3.0 and 3,0 are one value."""
    if len(values) == 1:  # Every cell of a table comes here, and parsing it is dear.
        return values[0]
    distinct: dict[object, Any] = {}
    for value in values:
        # 1,000 may be one or a thousand, unless another value shows what its mark means.
        doubtful = isinstance(value, str) and _MAY_MARK_THOUSANDS.fullmatch(value.strip())
        is_open = doubtful and not any(_shows_decimals(other, doubtful[1]) for other in values)
        number = None if is_open else exact(str(value).replace(",", "."))
        distinct.setdefault(str(value) if number is None else number, value)
    return values[0] if len(distinct) == 1 else Conflict(tuple(distinct.values()))


def _merge(additions: Iterable[tuple[Attributes, Attributes]]) -> None:
    """Add the attributes in the second dictionary of each pair to the first.

    A value of None is skipped, and different values for one name become a `Conflict`.
    """
    repeated: dict[tuple[int, str], tuple[Attributes, list[Any]]] = {}
    for held, added in additions:
        for name, value in added.items():
            if value is not None and held.setdefault(name, value) is not value:
                repeated.setdefault((id(held), name), (held, [held[name]]))[1].append(value)
    for (_, name), (held, values) in repeated.items():
        held[name] = agreed(values)


@attrs.define
class Draft:
    """A graph as a file lists it: with loops, repeats and directions.

    Attributes:
        labels: Every declared vertex, with its label if it has one.
        vertex_data: Vertices with their attributes. A label comes only from `labels`.
        edge_data: Attributes by position in `edges`, so that a plain edge costs nothing.
        unnamed: Whether the values under "weight" had no name in the file.
        how: How the file was read, in words for the report. Empty if the format leaves no choice.
        further: For each further column of a table, its title and then the attributes it feeds.
    """

    labels: dict[Hashable, str | None] = attrs.Factory(dict)
    edges: list[tuple[Any, Any]] = attrs.Factory(list)
    directed: bool = False
    notices: list[str] = attrs.Factory(list)
    vertex_data: list[tuple[Hashable, Attributes]] = attrs.Factory(list)
    edge_data: dict[int, Attributes] = attrs.Factory(dict)
    unnamed: bool = False
    how: str = ""
    further: list[list[str]] = attrs.Factory(list)

    @classmethod
    def of(cls, graph: Graph) -> Draft:
        draft = cls(directed=graph.is_directed(), notices=notices_of(graph))
        draft.unnamed = graph.graph.get("unnamed") == "weight"
        for vertex, data in graph.nodes.items():
            draft.declare(vertex, str(data["label"]) if "label" in data else None, data)
        for a, b, data in graph.edges(data=True):
            draft.link(a, b, data)
        return draft

    def declare(self, vertex: Hashable, label: str | None, data: Attributes) -> None:
        """Add a vertex. Declaring the same one twice is an error."""
        if vertex in self.labels:
            raise InputError(f"two vertices have the id {vertex!r}")
        self.labels[vertex] = label
        if data := {name: value for name, value in data.items() if name != "label"}:
            self.vertex_data.append((vertex, data))

    def link(self, a: Hashable, b: Hashable, data: Attributes) -> None:
        """Add an edge with its attributes. Its ends need not have been declared."""
        if data:
            self.edge_data[len(self.edges)] = data
        self.edges.append((a, b))

    def weight(self, value: Any) -> Attributes:
        """Return the attributes for a value that has no name in the file."""
        if value in (None, ""):
            return {}
        self.unnamed = True
        return {"weight": value}

    def require_declared(self) -> None:
        """Refuse an edge to an undeclared vertex, unless the file declares no vertices at all."""
        for edge in self.edges if self.labels else ():
            for end in edge:
                if end not in self.labels:
                    raise InputError(f"an edge leads to {end!r}, which is not among the vertices")

    def dissolve(self, groups: list[str]) -> None:
        """Remove the nodes that only group others in a drawing. One with an edge stays a vertex."""
        kept = set(groups).intersection(chain.from_iterable(self.edges)) if groups else set()
        for group in set(groups) - kept:
            del self.labels[group]
        if frames := len(groups) - len(kept):
            self.notices.append(f"ignored {counted(frames, 'group')}, and kept the vertices inside")
        if kept:
            self.notices.append(f"took {counted(len(kept), 'group')} with edges for a vertex each")

    def finish(self) -> Graph:
        """Return the simple undirected graph, with a notice for each kind of change made."""
        require_size(len(self.labels), len(self.edges))
        names = chain(self.labels, chain.from_iterable(self.edges))
        require_few_names(names, len(self.labels) + 2 * len(self.edges))
        graph: Graph = nx.Graph()
        graph.add_nodes_from(
            (v, {"label": label} if label else {}) for v, label in self.labels.items()
        )
        proper = [(a, b) for a, b in self.edges if a != b]
        graph.add_nodes_from(a for a, b in self.edges if a == b)
        graph.add_edges_from(proper)
        _merge((graph.nodes[v], data) for v, data in self.vertex_data if v in graph)
        described = ((*self.edges[index], data) for index, data in self.edge_data.items())
        _merge((graph.get_edge_data(a, b), data) for a, b, data in described if a != b)
        if self.unnamed:
            graph.graph["unnamed"] = "weight"
        if self.how:
            graph.graph["reading"] = {"how": self.how, "further": self.further}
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


class Doubt(InputError):
    """A file has several plausible readings. `formats` says which one each `--format` gives."""

    def __init__(self, question: str, formats: dict[str, str]) -> None:
        super().__init__(question, formats)
        self.question, self.formats = question, formats

    def __str__(self) -> str:
        choices = (f"--format {name} {meaning}" for name, meaning in self.formats.items())
        return f"{self.question}. Give {', or '.join(choices)}"


def doubt(question: str, **formats: str) -> InputError:
    """Return the error for a file that has several plausible readings.

    Each keyword is a `--format` that settles the question, and its value says which reading it
    gives.
    """
    return Doubt(question, formats)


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
