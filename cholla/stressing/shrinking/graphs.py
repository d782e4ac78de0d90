"""The passes that shrink the graph.

Vertices are removed by merging them into a neighbour, which keeps the graph connected. A *merge*
maps each vertex that goes to the one that absorbs it. The remaining vertices are numbered from 1
again, and all that names a vertex is renamed to match: registers, the leader, faults and schedule.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations

import networkx as nx
from attrs import evolve

from cholla.graphs.families import members_below
from cholla.graphs.generators import graph_of
from cholla.graphs.simple import Graph
from cholla.runtime.errors import InputError
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.network import Network
from cholla.runtime.model.ports import by_name, drawn, renumbered, turning
from cholla.runtime.model.schedule import renamed
from cholla.scenarios.attributes import encoded_inputs
from cholla.scenarios.binding import Setting, as_initial, start_of
from cholla.scenarios.result import Result
from cholla.scenarios.scenario import Scenario, unsteered
from cholla.stressing.checks import cost_of, refuted
from cholla.stressing.generator import start_kinds

_SMALL_ENOUGH_FOR_PAIRS = 12
_TINY = 4
_SECONDS_FOR_A_CHECK = 0.1
LARGE = 40


def _on_changed_graph(
    result: Result, merged: Mapping[int, int], cut: object = None, order: Sequence[int] = ()
) -> Scenario:
    """Return the scenario with some processes merged, one edge cut, or names in a new order."""
    scenario, instance, network = result.scenario, result.instance, result.instance.network
    kept = {v: name for name, v in enumerate(order or sorted({*network.ids} - {*merged}), 1)}
    names = {v: kept[merged.get(v, v)] for v in network.ids}
    later = sorted(network.nodes.keys() - network.ids)
    names |= {v: name for name, v in enumerate(later, len(kept) + 1)}
    pairs = ((names[a], names[b]) for a, b in network.edges if (a, b) != cut)
    # Registers are written in the new names, so that a pointer follows its target.
    new_network = evolve(network, nodes=names)
    config = start_of(scenario, instance)
    graph = graph_of((pair for pair in pairs if pair[0] != pair[1]), kept.values())
    numbering = {}
    for v, name in kept.items() if network.ports else ():
        # Its own ports keep their order, and those of the processes that it absorbs follow.
        owners = [v, *(u for u in merged if merged[u] == v)]
        near = dict.fromkeys(names[u] for owner in owners for u in network.ports[owner])
        numbering[name] = new = [other for other in near if other in graph[name]]
        moved = {p: new.index(names[u]) for p, u in enumerate(network.ports[v]) if names[u] in new}
        config[v] = renumbered(instance.record, config[v], moved)
    tables = {
        name: instance.record.encode(config[v], evolve(instance.scopes[v], network=new_network))
        for v, name in kept.items()
    }

    def new_name(vertex: object) -> int:
        return names[network.identify(vertex)]

    def renamed_all(vertices: Sequence[object]) -> list[int]:
        return list(map(new_name, vertices))

    schedule = scenario.schedule
    if not scenario.loop:
        schedule = [[renamed(entry, new_name) for entry in step] for step in schedule]

    faults = [
        evolve(
            f,
            vertices=f.vertices and set(renamed_all(f.vertices)),
            edges=f.edges and list(map(renamed_all, f.edges)),
            links=f.links and list(map(renamed_all, f.links)),
            at=renamed(f.at, new_name) if isinstance(f.at, Mapping) else f.at,
        )
        for f in scenario.faults
    ]
    for input, values in encoded_inputs(instance).items():
        for place, value in values.items():
            ends = [names[v] for v in place]
            if place[1:]:
                graph[ends[0]].get(ends[1], {})[input] = value
            elif place[0] in kept:
                graph.nodes[ends[0]][input] = value
    return evolve(
        scenario,
        graph=graph,
        leader=network.leader and names[network.leader],
        initial={name: table for name, table in tables.items() if table},
        faults=faults,
        schedule=schedule,
        picks=[renamed(pick, new_name) for pick in scenario.picks],
        links=[renamed(link, new_name) for link in scenario.links],
        identifiers={name: v for v, name in kept.items() if scenario.identifiers},
        ports={name: near for name, near in numbering.items() if len(near) > 1},
    )


def _halvings(count: int) -> Iterator[int]:
    """Yield `count`, its half, its quarter and so on, and also 2 and 1, without repeats."""
    return iter(dict.fromkeys([count >> shift for shift in range(count.bit_length())] + [2, 1]))


def _bulk_merges(network: Network) -> Iterator[dict[int, int]]:
    """Yield merges that shorten a chain or thin out a hub by many vertices at once.

    A large graph needs these, because its runs are too costly to remove vertices one at a time.
    """
    graph = graph_of(network.edges)
    plain = graph.subgraph(v for v in graph if len(graph[v]) == 2 and v != network.leader)
    for chain in sorted(nx.connected_components(plain), key=lambda c: (-len(c), min(c))):
        end = min(chain, key=lambda v: (len(plain[v]), v))
        order, anchor = (
            list(nx.dfs_preorder_nodes(plain, end)),
            min(set(graph[end]) - chain, default=None),
        )
        if anchor:
            yield from (dict.fromkeys(order[:many], anchor) for many in _halvings(len(chain)))
    for hub in (v for v in graph if len(graph[v]) > 4):
        parts = sorted(nx.connected_components(nx.restricted_view(graph, [hub], [])), key=len)[:-1]
        for many in _halvings(len(parts)):
            yield {v: hub for part in parts[:many] for v in part}


def _merges(result: Result) -> Iterator[dict[int, int]]:
    """Yield the merges to try, the largest first: whole branches, and then edges to contract."""
    network = result.instance.network
    graph, large = graph_of(network.edges), network.n > LARGE
    if large:
        yield from filter(None, _bulk_merges(network))
    branches = [
        dict.fromkeys(sorted(part), joint)
        for joint in sorted(nx.articulation_points(graph))
        if not large or len(graph[joint]) > 2
        for part in nx.connected_components(nx.restricted_view(graph, [joint], []))
    ]
    yield from sorted(branches, key=len, reverse=True)
    for a, b in network.edges:
        if (
            not large
            or 2 not in (len(graph[a]), len(graph[b]))
            or 1 in (len(graph[a]), len(graph[b]))
        ):
            yield {b: a}
            yield {a: b}
    # A cycle's type hangs on the parity of its length, so it may only shrink by two at once.
    if network.n <= _SMALL_ENOUGH_FOR_PAIRS:
        for (a, b), (c, d) in combinations(network.edges, 2):
            if len({a, b, c, d}) == 4:
                yield {b: a, d: c}


def smaller_graph(result: Result) -> Iterator[Scenario]:
    """Yield the scenario with some vertices merged away, and then with one edge removed."""
    network = result.instance.network
    for merged in _merges(result):
        if network.n - len(merged) >= 2:
            with suppress(InputError):  # The ends of a fault's edge have become one.
                yield _on_changed_graph(result, merged)
    if len(network.edges) >= network.n:
        inside_chains = {
            e for e in network.edges if all(len(network.neighbours[v]) == 2 for v in e)
        }
        edges = (e for e in network.edges if network.n <= LARGE or e not in inside_chains)
        yield from (_on_changed_graph(result, {}, edge) for edge in edges)


def tidier_names(result: Result) -> Iterator[Scenario]:
    """Number the vertices along a walk from the leader, so that the edges are easy to follow."""
    network = result.instance.network
    walk = nx.dfs_preorder_nodes(graph_of(network.edges), network.leader or network.ids[0])
    yield _on_changed_graph(result, {}, order=list(walk))


def any_smaller_graph(result: Result) -> Iterator[Scenario]:
    """Yield the scenario on each small graph of the family, from new starts.

    This is the last resort, since shrinking step by step can end in a local minimum.
    """
    scenario, instance = result.scenario, result.instance
    for n, edges in members_below(instance.protocol.graphs, result.n):
        corrupt = scenario.initial or n <= _TINY
        kinds = list(dict.fromkeys(start_kinds(instance))) if corrupt else ["clean"]
        for seed in range(12 // n if n <= _TINY else 1):
            names = Dice(seed, "names").sample(range(1, n + 1), n) if seed else range(1, n + 1)
            graph = graph_of((names[a], names[b]) for a, b in edges)
            # The highest identifiers leave room for false ones below.
            highest = {v: v + result.params["N"] - n for v in names if scenario.identifiers}
            network = Network.from_graph(graph)
            numbering = drawn(network, seed) if seed else turning(network)
            ports = by_name(network, numbering) if instance.protocol.anonymous else {}
            fresh = evolve(scenario, seed=seed, identifiers=highest, ports=ports)
            yield from _fresh_starts(
                fresh, graph, kinds, result.problem.claim if result.problem else None
            )


def _fresh_starts(
    scenario: Scenario, graph: Graph, kinds: list[str], claim: str | None
) -> Iterator[Scenario]:
    """Yield scenarios on a graph for each leader and kind of start, and any that `check` finds."""
    fresh = evolve(unsteered(scenario), graph=graph, leader=None, initial={}, links=(), faults=())
    fresh = evolve(fresh, tactic=scenario.tactic)
    try:
        setting = Setting(fresh)
        leaders: list[int | None] = [*setting.bind().leaders]
        for leader in leaders or [None]:
            led = evolve(fresh, leader=leader)
            instance = setting.bind(leader=led.leader)
            for kind in kinds:
                config = start_of(evolve(led, start=kind), instance)
                yield evolve(led, initial=as_initial(instance, config))
            if cost_of(instance, led.daemon) <= _SECONDS_FOR_A_CHECK:
                yield from filter(None, [refuted(led, claim)])
    except InputError:
        return
