"""Hypothesis strategies for every part of a scenario. They know nothing of any protocol's bugs."""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from typing import Any, cast

import attrs
import networkx as nx
from hypothesis import reject
from hypothesis import strategies as st

from cholla.faults.plan import KINDS, LINK_KINDS, MESSAGE_KINDS, Fault
from cholla.runtime.actors.daemons import DAEMONS
from cholla.runtime.errors import InputError, Unsuitable, whole_number
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.rewiring import Rewirable
from cholla.scenarios.attributes import encoded_inputs, graph_with
from cholla.scenarios.binding import as_initial, bind
from cholla.scenarios.graphs.families import family_named
from cholla.scenarios.graphs.generators import graph_of
from cholla.scenarios.graphs.loading import GraphSource, load_graph
from cholla.scenarios.graphs.simple import Graph
from cholla.scenarios.protocol_source import ProtocolSource, load_protocol
from cholla.scenarios.scenario import Scenario
from cholla.stressing.changes import draw_changes
from cholla.stressing.drawing import SEEDS, DrawnDice, draw_configuration, start_kinds

MAX_VERTICES = 20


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


@st.composite
def single_faults(draw: st.DrawFn, instance: Instance, links: bool) -> Fault:
    kinds = ["corrupt", "corrupt", "corrupt", "reset", "pause", "byzantine"]
    if links and draw(st.booleans()):
        kinds = list(LINK_KINDS)
    kind = draw(st.sampled_from(kinds))
    names = st.sampled_from(list(instance.network.nodes.values()))
    styles = ["nearby", "small", "uniform", *(["wild"] if instance.protocol.clamps else [])]
    options: dict[str, st.SearchStrategy[Any]] = {
        "draw": st.sampled_from(styles),
        "registers": st.none() | st.tuples(st.sampled_from(list(instance.record.fields))),
        "duration": st.integers(1, 60),
        "rate": st.sampled_from((0.3, 0.1, 0.6)),
    }
    keys = {key: draw(options[key]) for key in KINDS[kind] if key in options}
    if kind not in MESSAGE_KINDS:
        keys["vertices"] = draw(st.lists(names, min_size=1, max_size=5, unique=True))
    return Fault(kind, **keys)


@st.composite
def _fault_plans(draw: st.DrawFn, instance: Instance, links: bool, most: int) -> list[Fault]:
    moments = st.one_of(
        st.just("silence"),
        st.fixed_dictionaries({"move": st.integers(0, 2 * instance.network.n)}),
        st.fixed_dictionaries({"round": st.integers(1, 4)}),
    )
    return [
        attrs.evolve(fault, at=draw(moments), interleaving=draw(interleavings(max_size=8)))
        for fault in draw(st.lists(single_faults(instance, links), max_size=most))
    ]


def fault_plans(
    protocol: ProtocolSource, graph: GraphSource, *, links: bool = False, max_size: int = 3
) -> st.SearchStrategy[list[Fault]]:
    """Lists of faults. With `links`, which needs the async daemon, also faults on links."""
    return _fault_plans(bind(Scenario(graph, protocol=protocol))[0], links, max_size)


def labelled_scenarios(
    base: Scenario, graph: GraphSource | None, max_vertices: int, max_faults: int
) -> st.SearchStrategy[tuple[str, Scenario]]:
    """Scenarios with the kind of their start. What `base` fixes is kept, but not its graph."""
    protocol = load_protocol(base.protocol)
    declared = [name for name in protocol.daemons or ("async", *DAEMONS) if name != "free"]
    if base.daemon == "free" or not (base.daemon or declared):
        raise InputError("under free Trio decides, so a failure could not be shrunk; use async")
    daemons = [base.daemon] if base.daemon else declared + ["async"] * ("async" in declared)
    if graph is None:
        bound = whole_number("N", base.params.get("N", max_vertices), 1)
        graphs = _family(protocol.graphs, 2, min(max_vertices, bound))
        # Cacti come shuffled. A ring keeps its order half of the time, as most papers number it.
        graphs = graphs if protocol.graphs == "cactus" else graphs | graphs.flatmap(identifiers)
    else:
        graphs = st.just(load_graph(graph))
    return _labelled(base, graphs, graph is not None, daemons, max_faults)


@st.composite
def _labelled(
    draw: st.DrawFn,
    base: Scenario,
    graphs: st.SearchStrategy[Graph],
    fixed: bool,
    daemons: list[str],
    max_faults: int,
) -> tuple[str, Scenario]:
    graph = draw(graphs)
    spare = draw(st.sampled_from((0, 0, 1, len(graph))))
    params = {"N": len(graph) + spare, **base.params} if spare else base.params
    daemon, seed = draw(st.sampled_from(daemons)), draw(SEEDS)
    scenario = attrs.evolve(base, graph=graph, params=params, daemon=daemon, seed=seed)
    try:
        if base.leader is None:
            scenario = attrs.evolve(scenario, leader=draw(_leaders(bind(scenario)[0])))
        instance, _ = bind(scenario)
    except Unsuitable:
        if fixed:
            raise
        reject()
    kind = draw(st.sampled_from(start_kinds(instance)))
    changes: list[Fault] = []
    if not fixed and max_faults and draw(st.sampled_from((False, False, True))):
        rewirable = cast(Rewirable, bind(scenario, Rewirable)[0])
        most = scenario.params.get("N", len(graph) + 3)
        changes = draw_changes(rewirable, draw(st.integers(1, 3)), most, Dice(seed, "changes"))
    return kind, attrs.evolve(
        scenario,
        graph=graph_with(instance.network, encoded_inputs(instance))
        if instance.drawn_inputs
        else graph,
        start="clean",
        initial=as_initial(instance, draw_configuration(draw, instance, kind)),
        faults=changes + draw(_fault_plans(instance, scenario.daemon == "async", max_faults)),
        interleaving=draw(interleavings()),
    )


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
    return labelled_scenarios(base, graph, max_vertices, max_faults).map(lambda pair: pair[1])
