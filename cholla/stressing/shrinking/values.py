"""The passes that simplify everything but the graph and the faults.

Each yields its largest cuts first.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import TypeVar

from attrs import evolve

from cholla.runtime.model.inputs import inputs_of, value_at
from cholla.runtime.model.ports import by_name, renumbered
from cholla.scenarios.attributes import encoded_inputs, graph_with
from cholla.scenarios.binding import as_initial, start_of
from cholla.scenarios.result import Result
from cholla.scenarios.scenario import Scenario
from cholla.stressing.shrinking.order import DAEMON_ORDER
from cholla.stressing.shrinking.schedules import is_written_out

T = TypeVar("T")


def without_parts(items: Sequence[T]) -> Iterator[list[T]]:
    """Yield the empty list, then the sequence without each half, and so on down to single items."""
    size = len(items)
    while size:
        for start in range(0, len(items), size):
            yield [*items[:start], *items[start + size :]]
        size //= 2


def simpler_schedule(result: Result) -> Iterator[Scenario]:
    """Yield the scenario with fewer or smaller choices of order, and at last with seed 0."""
    scenario, choices = result.scenario, result.scenario.interleaving
    yield evolve(scenario, schedule=(), loop=False, loop_from=0)
    if not is_written_out(scenario):
        yield evolve(scenario, tactic=None)
    yield evolve(scenario, picks=())
    if scenario.refresh:
        yield evolve(scenario, refresh=None)
    if scenario.schedule and not scenario.loop and not is_written_out(scenario):
        yield from (evolve(scenario, schedule=fewer) for fewer in without_parts(scenario.schedule))
    yield from (evolve(scenario, interleaving=fewer) for fewer in without_parts(choices))
    for index, choice in enumerate(choices):
        for smaller in dict.fromkeys(
            (0, choice // 2) if isinstance(choice, int) and choice else ()
        ):
            yield evolve(scenario, interleaving=(*choices[:index], smaller, *choices[index + 1 :]))
    yield evolve(scenario, seed=0)


def simpler_daemon(result: Result) -> Iterator[Scenario]:
    """Yield the scenario under each simpler daemon that the protocol is meant for."""
    allowed = result.instance.protocol.daemons or DAEMON_ORDER
    for daemon in DAEMON_ORDER[: DAEMON_ORDER.index(result.daemon)]:
        if daemon in allowed:
            scenario = evolve(result.scenario, daemon=daemon, interleaving=(), tactic=None)
            yield evolve(scenario, schedule=()) if is_written_out(result.scenario) else scenario


def lower_identifiers(result: Result) -> Iterator[Scenario]:
    """Yield the scenario with default identifiers, with smaller gaps, or with one lowered."""
    scenario = result.scenario
    if not (given := scenario.identifiers):
        return
    yield evolve(scenario, identifiers={})
    order = sorted(given, key=given.__getitem__)
    for gap in range(len(order)):
        closed = {vertex: rank + (rank > gap) for rank, vertex in enumerate(order, 1)}
        yield evolve(scenario, identifiers=closed)
    for vertex, process in given.items():
        for lower in {process // 2, process - 1} - {0, *given.values()}:
            yield evolve(scenario, identifiers={**given, vertex: lower})


def plainer_ports(result: Result) -> Iterator[Scenario]:
    """Yield the scenario with ascending ports at some processes, or with two of one's swapped."""
    instance, network = result.instance, result.instance.network
    mixed = [v for v, near in network.ports.items() if near != network.neighbours[v]]
    changes = [
        {v: network.neighbours[v] for v in mixed if v not in kept} for kept in without_parts(mixed)
    ]
    for v in mixed:
        near = network.ports[v]
        descents = (i for i in range(len(near) - 1) if near[i] > near[i + 1])
        changes += [{v: (*near[:i], near[i + 1], near[i], *near[i + 2 :])} for i in descents]
    start = start_of(result.scenario, instance) if changes else {}
    for change in changes:
        config = dict(start)
        for v, near in change.items():
            ports = {network.port_of[v][u]: port for port, u in enumerate(near)}
            config[v] = renumbered(instance.record, config[v], ports)
        numbering = by_name(network, {**network.ports, **change})
        for each in (config, start):
            yield evolve(result.scenario, ports=numbering, initial=as_initial(instance, each))


def tighter_bound(result: Result) -> Iterator[Scenario]:
    """Yield the scenario with N, the bound on the number of processes, nearer to n."""
    params = {name: value for name, value in result.scenario.params.items() if name != "N"}
    yield evolve(result.scenario, params=params)
    bound = result.params["N"]
    for lower in ((result.n + bound) // 2, bound - 1):
        if lower > result.n:
            yield evolve(result.scenario, params={**params, "N": lower})


def cleaner_start(result: Result) -> Iterator[Scenario]:
    """Yield the scenario with some processes at their defaults, or with fewer stale links."""
    for kept in without_parts(list(result.scenario.initial.items())):
        yield evolve(result.scenario, initial=dict(kept))
    for links in without_parts(result.scenario.links):
        yield evolve(result.scenario, links=links)


def simpler_values(result: Result) -> Iterator[Scenario]:
    """Yield the scenario with simpler registers at the start, for one process at a time."""
    instance = result.instance
    config = start_of(result.scenario, instance)
    for process, scope in instance.scopes.items():
        for registers in instance.record.simpler(config[process], scope):
            initial = as_initial(instance, {**config, process: registers})
            yield evolve(result.scenario, initial=initial)


def simpler_inputs(result: Result, given: Collection[str]) -> Iterator[Scenario]:
    """Yield the scenario with one value of an input simplified, unless the input is `given`."""
    instance, values = result.instance, encoded_inputs(result.instance)
    for name, declared in inputs_of(instance.protocol).items():
        for place in () if name in given else values[name]:
            domain, scope = declared.domain, instance.scopes[place[0]]
            for value in domain.simpler(value_at(instance.network, name, place), scope):
                changed = {**values, name: {**values[name], place: domain.encode(value, scope)}}
                yield evolve(result.scenario, graph=graph_with(instance.network, changed))
