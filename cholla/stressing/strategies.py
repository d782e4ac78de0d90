"""Hypothesis strategies for every part of a scenario. They know nothing of any protocol's bugs."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any

import networkx as nx
from hypothesis import reject
from hypothesis import strategies as st

from cholla.faults.plan import Fault
from cholla.runtime.errors import Unsuitable, whole_number
from cholla.runtime.model.instance import Instance
from cholla.scenarios.binding import bind
from cholla.scenarios.graphs.families import family_named
from cholla.scenarios.graphs.generators import graph_of
from cholla.scenarios.graphs.loading import GraphSource, load_graph
from cholla.scenarios.graphs.simple import Graph
from cholla.scenarios.protocol_source import ProtocolSource, load_protocol
from cholla.scenarios.scenario import Scenario
from cholla.stressing.drawing import DrawnDice, draw_configuration
from cholla.stressing.examples import daemons_for, fault_of, scenario_of, start_kinds
from cholla.stressing.recipes import fault_recipes, recipes
from cholla.stressing.shapes import MAX_VERTICES


@st.composite
def _members(draw: st.DrawFn, family: str, low: int, high: int) -> Graph:
    # Small graphs are few, so larger ones are drawn more often.
    sizes = st.integers(low, high)
    n = max(draw(sizes), draw(sizes))
    edges = family_named(family).draw(n, DrawnDice(draw))
    return graph_of(((a + 1, b + 1) for a, b in edges), range(1, n + 1))


def _family(family: str, min_vertices: int, max_vertices: int) -> st.SearchStrategy[Graph]:
    low = max(whole_number("min_vertices", min_vertices, 1), family_named(family).fewest)
    return _members(family, low, whole_number("max_vertices", max_vertices, low, 200))


def cacti(*, min_vertices: int = 2, max_vertices: int = MAX_VERTICES) -> st.SearchStrategy[Graph]:
    """Cacti on 1..n, rich in all four cycle types. None is a simple cycle."""
    return _family("cactus", min_vertices, max_vertices)


def connected_graphs(
    *, min_vertices: int = 2, max_vertices: int = MAX_VERTICES
) -> st.SearchStrategy[Graph]:
    """Connected graphs on 1..n, from trees to three edges for each vertex."""
    return _family("connected", min_vertices, max_vertices).flatmap(identifiers)


@st.composite
def identifiers(draw: st.DrawFn, graph: Graph) -> Graph:
    """The graph with its names, and so its identifiers, dealt out afresh."""
    names = list(graph)
    return nx.relabel_nodes(graph, dict(zip(names, draw(st.permutations(names)), strict=True)))


def _leaders(instance: Instance) -> st.SearchStrategy[Hashable | None]:
    return st.sampled_from([instance.network.nodes[v] for v in instance.leaders] or [None])


def leaders(protocol: ProtocolSource, graph: GraphSource) -> st.SearchStrategy[Hashable | None]:
    """The protocol's admissible leaders on a graph; None if it has no leader."""
    return _leaders(bind(Scenario(graph, protocol=protocol))[0])


@st.composite
def configurations(
    draw: st.DrawFn,
    protocol: ProtocolSource,
    graph: GraphSource,
    *,
    leader: Hashable | None = None,
    params: Mapping[str, Any] | None = None,
) -> dict[Hashable, Any]:
    """Every vertex's registers, for `initial`: uniform, small-valued or nearly legitimate."""
    instance, _ = bind(Scenario(graph, protocol=protocol, leader=leader, params=params or {}))
    config = draw_configuration(draw, instance, draw(st.sampled_from(start_kinds(instance))))
    return {instance.network.nodes[v]: registers for v, registers in config.items()}


def interleavings(*, max_size: int = 40) -> st.SearchStrategy[list[int]]:
    """Choices of which task runs or which message arrives next. After them the run goes on fairly.

    They shrink towards fewer, and towards the event that is due first.
    """
    return st.lists(st.integers(0, 63), max_size=max_size)


def single_faults(instance: Instance, links: bool) -> st.SearchStrategy[Fault]:
    return fault_recipes().map(lambda recipe: fault_of(recipe, instance, links))


def fault_plans(
    protocol: ProtocolSource, graph: GraphSource, *, links: bool = False, max_size: int = 3
) -> st.SearchStrategy[list[Fault]]:
    """Lists of faults. With `links`, which needs the async daemon, also faults on links."""
    instance = bind(Scenario(graph, protocol=protocol))[0]
    return st.lists(single_faults(instance, links), max_size=max_size)


@st.composite
def _scenarios(
    draw: st.DrawFn, base: Scenario, graphs: st.SearchStrategy[Graph], fixed: bool, max_faults: int
) -> Scenario:
    graph, recipe = draw(graphs), draw(recipes(max_faults))
    try:
        return scenario_of(base, graph, recipe, DrawnDice(draw), may_change=not fixed)[1]
    except Unsuitable:
        if fixed:
            raise
        reject()


def scenarios(
    protocol: ProtocolSource = "mvs1",
    *,
    graph: GraphSource | None = None,
    daemon: str | None = None,
    params: Mapping[str, Any] | None = None,
    max_vertices: int = MAX_VERTICES,
    max_faults: int = 3,
) -> st.SearchStrategy[Scenario]:
    """Whole scenarios, on the graphs and under the daemons that the protocol is meant for."""
    base = Scenario("", protocol=protocol, daemon=daemon, params=params or {})
    daemons_for(base)
    if graph is not None:
        return _scenarios(base, st.just(load_graph(graph)), True, max_faults)
    bound = whole_number("N", base.params.get("N", max_vertices), 1)
    graphs = _family(load_protocol(protocol).graphs, 2, min(max_vertices, bound))
    return _scenarios(base, graphs | graphs.flatmap(identifiers), False, max_faults)
