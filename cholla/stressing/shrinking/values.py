"""The passes that simplify everything but the graph. Each yields its largest cuts first."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from typing import Any, TypeVar

import trio
from attrs import evolve

from cholla.faults.kinds import KINDS
from cholla.runtime.model.inputs import inputs_of, value_at
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.attributes import encoded_inputs, graph_with, graph_with_inputs
from cholla.scenarios.binding import as_initial, start_of
from cholla.scenarios.result import Result
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import Scenario, unsteered
from cholla.stressing.shrinking.order import DAEMON_ORDER
from cholla.stressing.shrinking.schedules import is_written_out

T = TypeVar("T")

OTHER_SEEDS = range(4)


def without_parts(items: Sequence[T]) -> Iterator[list[T]]:
    """Yield the empty list, then the sequence without each half, and so on down to single items."""
    size = len(items)
    while size:
        for start in range(0, len(items), size):
            yield [*items[:start], *items[start + size :]]
        size //= 2


class _AfterFaults(Observer):
    """An observer that records the configuration right after each fault."""

    def __init__(self) -> None:
        self.configs: list[Configuration] = []

    def started(self, config: Configuration) -> None:
        self._live = config

    def struck(self, kind: str, victims: Sequence[int], round: int) -> None:
        if kind in KINDS:
            self.configs.append(dict(self._live))


def fewer_faults(result: Result) -> Iterator[Scenario]:
    """Yield the scenario without some faults, and then with a fault's damage as its start."""
    scenario = result.scenario
    if not scenario.faults:
        return
    if scenario.refresh:
        yield evolve(scenario, faults=(), refresh=None)
    yield evolve(scenario, faults=(), initial={}, interleaving=())
    yield from (evolve(scenario, faults=faults) for faults in without_parts(scenario.faults))
    # What a fault leaves is just another start, and a start is easier to shrink and to read.
    after, run = _AfterFaults(), Run(scenario)
    if run.changes_graph:
        # The graph that the changes led to may be all that the failure needs.
        graph = graph_with_inputs(result.final)
        yield evolve(scenario, graph=graph, faults=(), interleaving=(), initial={})
        return
    trio.run(run.perform, [after])
    landed = sorted(
        (s for s in run.parts.agenda.strikes if s.landed), key=lambda strike: strike.step
    )
    for config, strike in zip(after.configs[::-1], landed[::-1], strict=False):
        folded = evolve(scenario, faults=(), initial=as_initial(result.instance, config))
        if is_written_out(scenario):
            folded = evolve(folded, schedule=scenario.schedule[strike.step :], links=())
        yield evolve(folded, interleaving=scenario.faults[-1].interleaving)
        yield from (evolve(folded, seed=seed, interleaving=()) for seed in OTHER_SEEDS)
    # A crash or a liar does its damage later than it lands. The run's end shows all of it.
    ending = as_initial(result.instance, dict(result.config))
    yield evolve(unsteered(scenario), faults=(), links=(), initial=ending)


def milder_faults(result: Result) -> Iterator[Scenario]:
    """Yield the scenario with one fault simplified: its choices, victims, duration or moment."""
    faults = result.scenario.faults
    for index, fault in enumerate(faults):
        changes: list[dict[str, Any]] = [{"interleaving": ()}]
        changes += [{"vertices": v} for v in without_parts(fault.vertices or ()) if v]
        if fault.duration:
            changes += [{"duration": d} for d in (1, fault.duration // 2) if d]
        if fault.at != "start" and not fault.unreserved:
            changes += [{"at": "start"}, {"at": "silence"}]
        for change in changes:
            milder = [*faults[:index], evolve(fault, **change), *faults[index + 1 :]]
            yield evolve(result.scenario, faults=milder)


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
