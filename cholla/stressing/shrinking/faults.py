"""The passes that simplify the faults. None of them brings in a fault of another kind."""

from __future__ import annotations

from collections import deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import trio
from attrs import evolve

from cholla.faults.kinds import KINDS, kind_of
from cholla.faults.kinds.graph import AddEdge, RemoveEdge
from cholla.faults.strikes import Strike, steps_at_its_rate
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.attributes import graph_with_inputs
from cholla.scenarios.binding import as_initial
from cholla.scenarios.result import Result
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import Scenario, unsteered
from cholla.stressing.shrinking.schedules import is_written_out
from cholla.stressing.shrinking.values import without_parts

_OTHER_SEEDS = range(4)
_MOST_FOLDED = 8


class _AfterFaults(Observer):
    """An observer that records the configuration right after each of the last few landings."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.configs: deque[tuple[Strike, Configuration]] = deque(maxlen=_MOST_FOLDED)

    def struck(self, kind: str, victims: Sequence[int], round: int, fault: int) -> None:
        parts = self._run.parts
        # A restart is told in the same way, but is no landing.
        if (strike := parts.agenda.latest) and not (self.configs and self.configs[-1][0] is strike):
            self.configs.append((strike, dict(parts.system.monitor.config)))


def fewer_faults(result: Result, fixed: Collection[str]) -> Iterator[Scenario]:
    """Yield the scenario without some faults, and then with their damage in its start or graph."""
    scenario = result.scenario
    if not scenario.faults:
        return
    if scenario.refresh:
        yield evolve(scenario, faults=(), refresh=None)
    yield evolve(scenario, faults=(), initial={}, interleaving=())
    yield from (evolve(scenario, faults=faults) for faults in without_parts(scenario.faults))
    yield from _fewer_landings(scenario)
    if (run := Run(scenario)).changes_graph:
        yield from () if "graph" in fixed else _on_the_changed_graph(result)
    elif "start" not in fixed:
        yield from _from_the_damage(result, run)


def _with_fault(scenario: Scenario, index: int, **changes: Any) -> Scenario:
    faults = list(scenario.faults)
    faults[index] = evolve(faults[index], **changes)
    return evolve(scenario, faults=faults)


def _fewer_landings(scenario: Scenario) -> Iterator[Scenario]:
    """Yield the scenario with a fault that repeats, as at a rate, landing less often."""
    for index, fault in enumerate(scenario.faults):
        steps = fault.at.get("step") if isinstance(fault.at, Mapping) else None
        if fault.comes_at_a_rate:
            steps = steps_at_its_rate(fault, index + 1, scenario.seed)
        if isinstance(steps, list | tuple):
            for fewer in filter(None, chain(without_parts(steps), [list(steps)])):
                at = {"step": fewer if fewer[1:] else fewer[0]}
                yield _with_fault(scenario, index, at=at, times=len(fewer))
        elif fault.times > 1:
            for times in (1, fault.times // 2, fault.times - 1):
                every = fault.every if times > 1 else None
                yield _with_fault(scenario, index, times=times, every=every)


def _on_the_changed_graph(result: Result) -> Iterator[Scenario]:
    """The graph that the changes led to, or one of them, may be all that a failure needs."""
    scenario, network = result.scenario, result.instance.network
    graph = graph_with_inputs(result.final)
    yield evolve(scenario, graph=graph, faults=(), interleaving=(), initial={})
    for index, fault in enumerate(scenario.faults):
        if isinstance(kind := kind_of(fault), AddEdge | RemoveEdge) and fault.edges:
            graph, edges = (
                graph_with_inputs(result.instance),
                kind.named_edges(fault, network, False),
            )
            apply = graph.add_edges_from if kind.adds_edges else graph.remove_edges_from
            apply([(network.nodes[a], network.nodes[b]) for a, b in edges])
            others = [*scenario.faults[:index], *scenario.faults[index + 1 :]]
            yield evolve(scenario, graph=graph, faults=others)


def _from_the_damage(result: Result, run: Run) -> Iterator[Scenario]:
    """What a fault leaves is just another start, and a start is easier to shrink and to read."""
    scenario, after = result.scenario, _AfterFaults(run)
    trio.run(run.perform, [after])
    for strike, config in reversed(after.configs):
        folded = evolve(scenario, faults=(), initial=as_initial(result.instance, config))
        if is_written_out(scenario):
            folded = evolve(folded, schedule=scenario.schedule[strike.step :], links=())
        yield evolve(folded, interleaving=scenario.faults[-1].interleaving)
        yield from (evolve(folded, seed=seed, interleaving=()) for seed in _OTHER_SEEDS)
    # A crash or a liar does its damage later than it lands. The run's end shows all of it.
    ending = as_initial(result.instance, dict(result.config))
    yield evolve(unsteered(scenario), faults=(), links=(), initial=ending)


def milder_faults(result: Result) -> Iterator[Scenario]:
    """Yield the scenario with one fault simplified: its choices, victims, extent or moment."""
    for index, fault in enumerate(result.scenario.faults):
        changes: list[dict[str, Any]] = [{"interleaving": ()}]
        changes += [{"vertices": v} for v in without_parts(fault.vertices or ()) if v]
        changes += [{"keep": kept or None} for kept in without_parts(fault.keep or ())]
        if fault.duration and fault.kind not in KINDS:
            changes.append({"duration": None})
        for key in ("duration", "age"):
            if value := getattr(fault, key):
                changes += [{key: less} for less in (1, value // 2) if less]
        if fault.at != "start" and not fault.unreserved:
            changes += [{"at": at, "or_silence": None} for at in ("start", "silence")]
        changes += [{"or_silence": None}] if fault.or_silence else []
        yield from (_with_fault(result.scenario, index, **change) for change in changes)
