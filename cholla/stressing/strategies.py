"""Hypothesis strategies for every part of a scenario. They know nothing of any protocol's bugs."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar

import attrs
import networkx as nx
from hypothesis import reject
from hypothesis import strategies as st

from cholla.faults.kinds import KINDS
from cholla.faults.plan import Fault
from cholla.graphs.families import members_of
from cholla.graphs.loading import GraphSource, load_graph
from cholla.graphs.own_family import Family
from cholla.graphs.simple import Graph
from cholla.runtime.errors import InputError, Unsuitable, unknown, whole_number
from cholla.runtime.model.daemons import ASYNC, CENTRAL, TACTIC_NAMES
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.interleaving import Entry
from cholla.runtime.model.rewiring import Rewirable
from cholla.runtime.model.starts import STARTS
from cholla.scenarios.binding import bind
from cholla.scenarios.protocol_source import ProtocolSource, load_protocol
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import Scenario
from cholla.stressing.changes import draw_changes
from cholla.stressing.drawing import DrawnDice, draw_configuration
from cholla.stressing.generator import (
    daemons_to_draw,
    draw_chosen,
    draw_fault,
    draw_scenario,
    start_kinds,
)
from cholla.stressing.menu import FaultKinds, Menu
from cholla.stressing.shapes import MAX_VERTICES, any_member
from cholla.stressing.timed import draw_failure

T = TypeVar("T")


@st.composite
def _rolled(draw: st.DrawFn, make: Callable[[Dice], T]) -> T:
    """Turn a function that rolls dice into a strategy."""
    return make(DrawnDice(draw))


def _require_start(start: str | None) -> str:
    if start is not None and start not in STARTS:
        raise unknown("start", start, STARTS)
    return start or ""


def _family(family: str | Family, min_vertices: int, max_vertices: int) -> st.SearchStrategy[Graph]:
    low = max(whole_number("min_vertices", min_vertices, 1), members_of(family).fewest)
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
    start: str | None = None,
) -> dict[Hashable, Any]:
    """Every vertex's registers, for `initial`. `start` fixes their kind, which is else drawn."""
    instance = bind(Scenario(graph, protocol=protocol, leader=leader, params=params or {}))
    kind = _require_start(start) or draw(st.sampled_from(start_kinds(instance)))
    config = draw_configuration(draw, instance, kind)
    return {instance.network.nodes[v]: registers for v, registers in config.items()}


_NUMBERS = st.integers(0, 63)
_STEPS = st.integers(1, 16) | st.integers(1, 4096)
_TACTICS = {
    "tactic": st.sampled_from(["lazy", "slow-link", "pct", "slow-links", "slow-process"])
    | st.sampled_from(["lazy", "lazy", *(name for name in TACTIC_NAMES if name != "prompt")]),
    "choice": _NUMBERS | st.integers(0, 2**16),
}
_ENTRIES: st.SearchStrategy[Entry] = st.one_of(
    _NUMBERS,
    st.integers(0, 2**16),
    st.fixed_dictionaries({"steps": _STEPS}),
    st.fixed_dictionaries({"movers": st.lists(_NUMBERS | st.integers(0, 2**16), min_size=1)}),
    st.fixed_dictionaries({**_TACTICS, "steps": _STEPS}),
)


@st.composite
def _interleavings(draw: st.DrawFn, max_size: int | None) -> list[Entry]:
    # A tactic for all the rest finds the most, and the more so the less comes before it.
    before_the_tactic = draw(st.sampled_from([None, 0, 0, 0, 1, 8]))
    if before_the_tactic is None or max_size == 0:
        return draw(st.lists(_ENTRIES, max_size=max_size))
    most = before_the_tactic if max_size is None else min(before_the_tactic, max_size - 1)
    tactic = draw(st.fixed_dictionaries(_TACTICS))
    return [*draw(st.lists(_ENTRIES, max_size=most)), tactic]


def interleavings(*, max_size: int | None = None) -> st.SearchStrategy[list[Entry]]:
    """Lists for `interleaving`, which steer a whole run under any daemon that has a seed.

    An entry picks one event or one set of movers, leaves some steps to the seed, or hands steps to
    a tactic, such as one slow link. After the last the run goes on fairly. They shrink towards
    fewer entries, and towards the event that is due first.
    """
    return _interleavings(max_size)


def live_faults(run: Run, may_change: bool, menu: Menu) -> st.SearchStrategy[list[Fault]]:
    """Draw one fault for a live run, or the few that together make one change of the graph."""
    drawn = _rolled(lambda dice: _draw_live_faults(run, may_change, menu, dice))
    return drawn.map(lambda faults: [attrs.evolve(fault, interleaving=()) for fault in faults])


def _draw_live_faults(run: Run, may_change: bool, menu: Menu, dice: Dice) -> list[Fault]:
    instance, scenario = run.current, run.scenario
    assert isinstance(instance, Rewirable)
    # On other graphs, the machine's later changes could leave a part that is not judged.
    may_fail = instance.expiry and instance.takes_any_graph and not instance.survivors
    if (
        may_fail
        and dice.chance(0.2)
        and (failure := draw_failure(instance, run.daemon, menu, dice))
    ):
        return failure
    if menu.is_chosen:
        return draw_chosen(instance, run.daemon, menu, 1, scenario.params.get("N", math.inf), dice)
    network, sort = instance.network, dice.below(8)
    # Changes are drawn for vertices named 1 to n. A user's own scenario may have other names.
    is_numbered = all(network.name(v) == str(k) for k, v in enumerate(network.ids, 1))
    if sort == 7 and may_change and is_numbered and not scenario.identifiers:
        most = scenario.params.get("N", network.n + 1)
        return draw_changes(instance, 1, most, Dice(dice.below(2**16), "changes"))
    if sort == 6:
        return [Fault("set", **KINDS["set"].draw(instance, dice))]
    return [draw_fault(instance, run.daemon, menu, dice)]


def fault_plans(
    protocol: ProtocolSource,
    graph: GraphSource,
    *,
    links: bool = False,
    max_size: int = 3,
    fault_kinds: FaultKinds = None,
) -> st.SearchStrategy[list[Fault]]:
    """Lists of faults. With `links`, which needs the async daemon, also faults on links.

    With `fault_kinds`, or the protocol's own, they are of those kinds only. Those that you name
    here may be on links, whatever `links` says.
    """
    instance, menu = bind(Scenario(graph, protocol=protocol)), Menu.of(protocol, fault_kinds)
    daemon = ASYNC if links or fault_kinds is not None else CENTRAL
    if not menu.is_chosen:
        single = _rolled(lambda dice: draw_fault(instance, daemon, menu, dice))
        return st.lists(single, max_size=max_size)
    if not menu.under(daemon):
        raise InputError("the protocol's fault_kinds are all on links, so give links=True")

    def plan(dice: Dice) -> list[Fault]:
        count = dice.below(max_size + 1)
        return draw_chosen(Rewirable(instance), daemon, menu, count, math.inf, dice)

    return _rolled(plan)


@st.composite
def _scenarios(
    draw: st.DrawFn,
    base: Scenario,
    graphs: st.SearchStrategy[Graph],
    fixed: bool,
    max_faults: int,
    start: str,
    menu: Menu,
) -> Scenario:
    try:
        return draw_scenario(
            base, draw(graphs), DrawnDice(draw), max_faults, not fixed, start, menu
        )[1]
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
    start: str | None = None,
    fault_kinds: FaultKinds = None,
    expiry: int | None = None,
) -> st.SearchStrategy[Scenario]:
    """Whole scenarios, on the graphs and under the daemons that the protocol is meant for.

    `start` fixes the kind of start, such as "clean". A fault can still lead anywhere from there,
    unless `fault_kinds`, or else the protocol's attribute of that name, limits their kinds.
    """
    start = _require_start(start)
    base = Scenario("", protocol=protocol, daemon=daemon, params=params or {}, expiry=expiry)
    menu = Menu.of(protocol, fault_kinds)
    daemons_to_draw(base, menu, max_faults)
    if graph is not None:
        return _scenarios(base, st.just(load_graph(graph)), True, max_faults, start, menu)
    bound = whole_number("N", base.params.get("N", max_vertices), 1)
    graphs = _family(load_protocol(protocol).graphs, 2, min(max_vertices, bound))
    return _scenarios(base, graphs, False, max_faults, start, menu)
