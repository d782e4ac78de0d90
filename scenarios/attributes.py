"""A graph's attributes as a protocol's inputs, and the other way round."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from cholla.graphs.generators import graph_of
from cholla.graphs.simple import Conflict, Graph
from cholla.runtime.errors import InputError, listing
from cholla.runtime.model.inputs import (
    EdgeInput,
    Given,
    Place,
    inputs_of,
    named,
    places_of,
    value_at,
)
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Network


def _attributes(graph: Graph, network: Network, place: Place) -> dict[str, Any]:
    ends = [network.nodes[v] for v in place]
    return graph.edges[ends[0], ends[1]] if place[1:] else graph.nodes[ends[0]]


def given_inputs(protocol: object, graph: Graph, network: Network) -> Given:
    """Return what the graph has of the inputs that the protocol declares."""
    declared, given = inputs_of(protocol), {}
    on_edges = [name for name, kind in declared.items() if isinstance(kind, EdgeInput)]
    for name, kind in declared.items():
        # A file may hold one value for each edge without a name for it.
        key = graph.graph.get("unnamed", name) if on_edges == [name] else name
        found = ((p, _attributes(graph, network, p)) for p in places_of(kind, network))
        values = {
            p: value for p, held in found if (value := held.get(name, held.get(key))) is not None
        }
        for place, value in values.items():
            if isinstance(value, Conflict):
                raise InputError(
                    f"input {name}: the graph has the {named(place, network)} more than once, "
                    f"with the values {listing(value.values)}"
                )
        if values:
            given[name] = values
    return given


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
    for name, held in values.items():
        for place, value in held.items():
            _attributes(graph, network, place)[name] = value
    return graph
