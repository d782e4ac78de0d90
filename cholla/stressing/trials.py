"""Running a few examples, as a worker does. Each depends only on the seed and on its number."""

from __future__ import annotations

import time
from collections.abc import Hashable
from contextlib import nullcontext
from typing import NamedTuple

import attrs
import trio

from cholla.checking.case import Case, Limits, size_of, unbounded_in, view_count
from cholla.checking.checking import CHECKED_DAEMONS
from cholla.runtime.actors.daemons import WITH_TACTICS
from cholla.runtime.errors import Unsuitable
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.instance import Instance
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.attributes import encoded_inputs
from cholla.scenarios.binding import as_initial
from cholla.scenarios.graphs.loading import load_graph
from cholla.scenarios.protocol_source import ProtocolSource, load_protocol
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import Scenario
from cholla.stressing import shapes
from cholla.stressing.coverage import Coverage
from cholla.stressing.examples import daemons_for, scenario_of
from cholla.stressing.reach import Arcs, Tracer
from cholla.stressing.recipes import Recipe

_GRAPHS_TRIED = 30
_MOST_CHECKED = 50_000
_MOST_VIEWS_CHECKED = 3_000


class Lot(NamedTuple):
    """Examples by number. `large` is the number of a large one among its kind."""

    examples: list[tuple[int, Recipe]]
    large: int | None = None
    traced: bool = False


class Trial(NamedTuple):
    """One example's part of the coverage, and its rounds and moves."""

    coverage: Coverage
    cost: tuple[int, int]
    number: int
    checked: Hashable


@attrs.define
class Trials:
    """Of one lot. Only the last example can have failed; `failure` then has no protocol."""

    lot: Lot
    run: list[Trial] = attrs.Factory(list)
    failure: Scenario | None = None
    rejected: int = 0
    arcs: Arcs = attrs.Factory(dict)


class OutOfTime(Exception):
    pass


class _Deadline(Observer):
    def __init__(self, end: float) -> None:
        self._end = end

    def stepped(self, round: int, moves: int) -> None:
        if time.time() > self._end:
            raise OutOfTime


def is_checkable(instance: Instance, daemon: str | None) -> bool:
    """Return whether settling the instance costs no more than a few runs."""
    if daemon not in CHECKED_DAEMONS or instance.network.n > 16 or unbounded_in(instance.record):
        return False
    steps = size_of(instance)[0] * (1.5**instance.network.n / 8 if daemon != "central" else 1)
    return steps <= _MOST_CHECKED and view_count(instance) <= _MOST_VIEWS_CHECKED


def refuted(scenario: Scenario) -> Scenario | None:
    """Return a scenario that fails on the same instance, if `check` finds one."""
    bare = attrs.evolve(
        scenario, faults=(), interleaving=(), tactic=None, schedule=(), loop=False, loop_from=0
    )
    failure = Case(bare, whole=True, limits=Limits(figures=False)).settle().failure
    return attrs.evolve(bare, **failure.fields) if failure else None


@attrs.frozen
class Search:
    """What the examples of one search have in common. `base` has no protocol, so it can travel.

    Attributes:
        largest: The size that large examples grow to.
        end: The time at which to stop, if any.
        key: Tells this search's memory in a process from another's.
    """

    base: Scenario
    fixed_graph: bool
    max_vertices: int
    largest: int
    may_check: bool
    end: float | None
    key: str

    def example(
        self, protocol: ProtocolSource, number: int, recipe: Recipe, large: int | None
    ) -> tuple[str, Scenario] | None:
        """Return None if the protocol objects to every graph that was tried."""
        base, family = attrs.evolve(self.base, protocol=protocol), load_protocol(protocol).graphs
        dice = Dice(base.seed, f"example {number}")
        if self.fixed_graph:
            return scenario_of(base, load_graph(base.graph), recipe, dice, may_change=False)
        for _ in range(_GRAPHS_TRIED):
            try:
                if large is None:
                    graph = shapes.any_member(family, self.max_vertices, dice)
                    return scenario_of(base, graph, recipe, dice, may_change=True)
                n = shapes.large_size(large, self.largest, dice)
                quick = [daemon for daemon in daemons_for(base) if daemon in WITH_TACTICS]
                if not quick or large % 5 == 4:
                    # Most schedules take far more moves, so they get a smaller graph.
                    graph = shapes.extreme_member(family, n // 3 + 8 if quick else n, large, dice)
                    return scenario_of(base, graph, recipe, dice, may_change=True)
                frugal = attrs.evolve(base, daemon=quick[0], tactic="shuttle")
                graph, calm = shapes.extreme_member(family, n, large, dice), Recipe([], [], 0)
                return scenario_of(
                    frugal, graph, calm, dice, False, dice.pick(("clean", "arbitrary"))
                )
            except Unsuitable:
                continue
        return None

    def __call__(self, protocol: ProtocolSource, lot: Lot) -> Trials:
        memory, trials = _memory_of(self.key, protocol), Trials(lot)
        with memory.tracer.tracing(trials.arcs) if lot.traced else nullcontext():
            for number, recipe in lot.examples:
                if example := self.example(protocol, number, recipe, lot.large):
                    try:
                        failure = self._try(number, *example, trials, memory.proved)
                    except OutOfTime:
                        break
                    if failure:
                        trials.failure = attrs.evolve(failure, protocol="")
                        break
                else:
                    trials.rejected += 1
        return trials

    def _try(
        self, number: int, start: str, scenario: Scenario, trials: Trials, proved: set[Hashable]
    ) -> Scenario | None:
        run, coverage = Run(scenario), Coverage()
        result = trio.run(run.perform, [] if self.end is None else [_Deadline(self.end)])
        coverage.add(start, result)
        instance, key, failure = run.instance, None, None
        if not result.stabilized:
            failure = attrs.evolve(scenario, initial=as_initial(instance, run.start))
        elif self.may_check and is_checkable(instance, run.daemon):
            network = instance.network
            key = (
                network.edges,
                network.leader,
                network.N,
                run.daemon,
                repr(encoded_inputs(instance)),
            )
            if key not in proved and not (failure := refuted(scenario)):
                proved.add(key)
        trials.run.append(Trial(coverage, (result.rounds, result.moves), number, key))
        return failure


class _Memory(NamedTuple):
    tracer: Tracer
    proved: set[Hashable]


_memories: dict[str, _Memory] = {}


def _memory_of(key: str, protocol: ProtocolSource) -> _Memory:
    """What a process keeps between the lots of its latest search. It only saves time."""
    memory = _memories.get(key) or _Memory(Tracer(load_protocol(protocol)), set())
    _memories.clear()
    return _memories.setdefault(key, memory)
