"""Hypothesis strategies for every part of a scenario. They know nothing of any protocol's bugs."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar

import networkx as nx
from hypothesis import reject
from hypothesis import strategies as st

from cholla.faults.plan import Fault
from cholla.graphs.families import family_named
from cholla.graphs.loading import GraphSource, load_graph
from cholla.graphs.simple import Graph
from cholla.runtime.errors import Unsuitable, whole_number
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.instance import Instance
from cholla.scenarios.binding import bind
from cholla.scenarios.protocol_source import ProtocolSource, load_protocol
from cholla.scenarios.scenario import Scenario
from cholla.stressing.drawing import DrawnDice, draw_configuration
from cholla.stressing.generator import daemons_for, draw_fault, draw_scenario, start_kinds
from cholla.stressing.shapes import MAX_VERTICES, any_member

T = TypeVar("T")


@st.composite
def _rolled(draw: st.DrawFn, make: Callable[[Dice], T]) -> T:
    return make(DrawnDice(draw))


def _family(family: str, min_vertices: int, max_vertices: int) -> st.SearchStrategy[Graph]:
    low = max(whole_number("min_vertices", min_vertices, 1), family_named(family).fewest)
    whole_number("max_vertices", max_vertices, low, 200)
    return _rolled(lambda dice: any_member(family, low, max_vertices, dice))


def cacti(*, min_vertices: int = 2, max_vertices: int = MAX_VERTICES) -> st.SearchStrategy[Graph]:
    """Cacti on 1..n, rich in all four cycle types. None is a simple cycle."""
    return _family("cactus", min_vertices, max_vertices)


def connected_graphs(
    *, min_vertices: int = 2, max_vertices: int = MAX_VERTICES
) -> st.SearchStrategy[Graph]:
    """Connected graphs on 1..n, from trees to three edges for each vertex."""
    return _family("connected", min_vertices, max_vertices)


@st.composite
def identifiers(draw: st.DrawFn, graph: Graph) -> Graph:
    """The graph with its names, and so its identifiers, dealt out afresh."""
    names = list(graph)
    return nx.relabel_nodes(graph, dict(zip(names, draw(st.permutations(names)), strict=True)))


def leaders(protocol: ProtocolSource, graph: GraphSource) -> st.SearchStrategy[Hashable | None]:
    """The protocol's admissible leaders on a graph; None if it has no leader."""
    instance = bind(Scenario(graph, protocol=protocol))
    return st.sampled_from([instance.network.nodes[v] for v in instance.leaders] or [None])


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
    instance = bind(Scenario(graph, protocol=protocol, leader=leader, params=params or {}))
    config = draw_configuration(draw, instance, draw(st.sampled_from(start_kinds(instance))))
    return {instance.network.nodes[v]: registers for v, registers in config.items()}


def interleavings(*, max_size: int = 40) -> st.SearchStrategy[list[int]]:
    """Choices of which task runs or which message arrives next. After them the run goes on fairly.

    They shrink towards fewer, and towards the event that is due first.
    """
    return st.lists(st.integers(0, 63), max_size=max_size)


def single_faults(instance: Instance, links: bool) -> st.SearchStrategy[Fault]:
    return _rolled(lambda dice: draw_fault(instance, links, dice))


def fault_plans(
    protocol: ProtocolSource, graph: GraphSource, *, links: bool = False, max_size: int = 3
) -> st.SearchStrategy[list[Fault]]:
    """Lists of faults. With `links`, which needs the async daemon, also faults on links."""
    instance = bind(Scenario(graph, protocol=protocol))
    return st.lists(single_faults(instance, links), max_size=max_size)


@st.composite
def _scenarios(
    draw: st.DrawFn, base: Scenario, graphs: st.SearchStrategy[Graph], fixed: bool, max_faults: int
) -> Scenario:
    try:
        return draw_scenario(base, draw(graphs), DrawnDice(draw), max_faults, not fixed)[1]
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
    return _scenarios(base, graphs, False, max_faults)
