"""Converting between a graph's attributes and a protocol's inputs.

A protocol may declare inputs on vertices or edges, such as a weight. Each input takes its values
from the graph's attribute of that name, or from the attribute that the user has chosen for it. A
*place* is where a value belongs: one process, or the two ends of an edge. When a scenario is saved,
the inputs are turned back into attributes.
"""

from __future__ import annotations

import shlex
from collections.abc import Mapping
from typing import Any

from cholla.graphs.attributes import names_in, spelt, tables_of
from cholla.graphs.generators import graph_of
from cholla.graphs.simple import Conflict, Graph
from cholla.runtime.errors import InputError, listing
from cholla.runtime.model.domains import Interval
from cholla.runtime.model.inputs import (
    EdgeInput,
    Given,
    Input,
    Place,
    inputs_of,
    named,
    places_of,
    value_at,
)
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Network
from cholla.scenarios.numerals import is_numeral, plain_numbers

LATENCY = "latency"
"""The attribute of an edge that makes its updates take longer."""


def _attributes(graph: Graph, network: Network, place: Place) -> dict[str, Any]:
    ends = [network.nodes[v] for v in place]
    return graph.edges[ends[0], ends[1]] if place[1:] else graph.nodes[ends[0]]


def source_of(name: str, graph: Graph, on_edges: bool) -> str:
    """Return the name of the attribute that feeds an input, as the graph spells it."""
    return spelt(name, names_in(tables_of(graph, on_edges))) or name


def given_inputs(protocol: object, graph: Graph, network: Network) -> tuple[Given, list[str]]:
    """Return what the graph has of the inputs that the protocol declares, and any notices."""
    declared, given, notices = inputs_of(protocol), {}, []
    on_edges = [name for name, kind in declared.items() if isinstance(kind, EdgeInput)]
    for name, kind in declared.items():
        source, is_chosen = (
            source_of(name, graph, name in on_edges),
            name in _chosen_attributes(graph),
        )
        # A file may hold one value for each edge without a name for it.
        key = graph.graph.get("unnamed", name) if on_edges == [name] and not is_chosen else name
        found = ((p, _attributes(graph, network, p)) for p in places_of(kind, network))
        values = {p: v for p, held in found if (v := held.get(source, held.get(key))) is not None}
        try:
            values, told = _as_numbers(values, kind, graph, network)
        except InputError as error:
            raise InputError(f"input {name}: {error}") from None
        if values:
            given[name], title = values, _title(source, graph) if name in on_edges else source
            if title != name and not is_chosen:
                notices.append(f"took the attribute {title!r} for the input {name}")
            notices += (f"input {name}: {text}" for text in told)
    return given, notices


def _chosen_attributes(graph: Graph) -> Mapping[str, str]:
    return dict(graph.graph.get("attribute", {}))


def _title(name: str, graph: Graph) -> str:
    """Return the title of the table's column behind an attribute, which may have other names."""
    further = graph.graph.get("reading", {}).get("further", ())
    found = (key for title, *keys in further if name in keys for key in keys if repr(key) == title)
    return str(next(found, name))


def _as_numbers(
    values: dict[Place, Any], kind: Input, graph: Graph, network: Network
) -> tuple[dict[Place, Any], list[str]]:
    for place, value in values.items():
        if isinstance(value, Conflict):
            raise InputError(
                f"the graph has the {named(place, network)} more than once, "
                f"with the values {listing(value.values)}"
            )
    if not any(isinstance(part, Interval) for part in kind.domain.walk()):
        return values, []
    plain, notices = plain_numbers(values.values(), graph)
    return {p: plain.get(v, v) if isinstance(v, str) else v for p, v in values.items()}, notices


def advice_for(name: str, kind: Input, graph: Graph) -> str:
    """Name the attributes that could serve for an input that the graph lacks."""
    tables = list(tables_of(graph, isinstance(kind, EdgeInput)))
    is_numeric, able = isinstance(kind.domain, Interval), dict[str, None]()
    for other in names_in(tables):
        values = [table.get(other) for table in tables]
        if other.lower() not in ("id", "suid", "key", "label") and all(
            is_numeral(value) if is_numeric else value is not None for value in values
        ):
            able[_title(other, graph)] = None
    option = shlex.quote(f"{name}={next(iter(able), '')}")
    return f"; it has {listing(able)}: give one as in --attribute {option}" if able else ""


def encoded_inputs(instance: Instance) -> dict[str, dict[Place, Any]]:
    """Return the inputs' values as a file would have them."""
    network = instance.network
    return {
        name: {
            place: kind.domain.encode(value_at(network, name, place), instance.scopes[place[0]])
            for place in places_of(kind, network)
        }
        for name, kind in inputs_of(instance.protocol).items()
    }


def graph_with_inputs(instance: Instance) -> Graph:
    return graph_with(instance.network, encoded_inputs(instance))


def graph_with(network: Network, values: Mapping[str, Mapping[Place, Any]]) -> Graph:
    """Return the network as a graph that has these values as attributes."""
    nodes = network.nodes
    graph = graph_of(((nodes[a], nodes[b]) for a, b in network.edges), map(nodes.get, network.ids))
    for process in network.labels.keys() & network.neighbours.keys():
        graph.nodes[nodes[process]]["label"] = network.labels[process]
    for edge in network.latency.keys() & network.edges:
        _attributes(graph, network, edge)[LATENCY] = network.latency[edge]
    for name, held in values.items():
        for place, value in held.items():
            _attributes(graph, network, place)[name] = value
    return graph
