"""Shrinking a failure: graph, start, faults and schedule together.

Hypothesis shrinks the draws behind a scenario, and one vertex less changes the meaning of every
later draw. So the command shrinks the scenario itself. A candidate is kept only if it is simpler
and a real run of it fails in the same way.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import trio
from attrs import evolve

from cholla.runtime.errors import InputError
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.attributes import encoded_inputs, graph_with
from cholla.scenarios.binding import as_initial
from cholla.scenarios.result import Result
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import Scenario
from cholla.scenarios.scenario_writing import scenario_data
from cholla.stressing import simpler, smaller

Pass = Callable[[Result], Iterator[Scenario]]

EFFORT = 600_000
"""The moves that shrinking may spend. Counting moves and not seconds keeps it repeatable."""
_COST_OF_A_RUN = 20


def _weight(data: object) -> int:
    """Return a size of register data that falls with every simpler value."""
    if isinstance(data, dict):
        return 2 * len(data) + sum(map(_weight, data.values()))
    if isinstance(data, list):
        return 2 * len(data) + sum(map(_weight, data))
    return abs(data) if isinstance(data, int) else 1


def _lateness(at: object) -> int:
    return 0 if at == "start" else 1 if at == "silence" else 2


def _complexity(run: Run) -> tuple[object, ...]:
    scenario, network = run.scenario, run.instance.network
    faults = [
        (len(f.vertices or ()), f.duration or 0, len(f.interleaving), _lateness(f.at))
        for f in scenario.faults
    ]
    return (
        (len(network.nodes), run.changes_graph, len(network.edges), len(faults), faults),
        (simpler.DAEMON_ORDER.index(run.daemon), network.N),
        (len(scenario.initial), _weight(list(scenario.initial.values()))),
        _weight([list(values.values()) for values in encoded_inputs(run.instance).values()]),
        (len(scenario.schedule), bool(scenario.tactic)),
        (len(scenario.interleaving), scenario.interleaving, scenario.seed),
        (network.leader, sum(b - a for a, b in network.edges)),
    )


class _TooSlow(Exception):
    pass


class _Allowance(Observer):
    """Gives up on a candidate that would use up the effort."""

    def __init__(self, most: int) -> None:
        self._most, self.moves = max(most, 1000), 0

    def stepped(self, round: int, moves: int) -> None:
        self.moves = moves
        if moves > self._most:
            raise _TooSlow


class Shrinker:
    """Holds the smallest failure so far, so that an interruption loses nothing.

    Attributes:
        finished: Whether it went on until nothing simpler failed.
    """

    def __init__(self, failure: Result, fixed: Sequence[str], report: Callable[[], None]) -> None:
        run = Run(failure.scenario)
        graph = graph_with(run.instance.network, encoded_inputs(run.instance))
        initial = as_initial(run.instance, run.start)
        plain = evolve(
            failure.scenario, graph=graph, daemon=run.daemon, start="clean", initial=initial
        )
        self.best = evolve(failure, scenario=plain)
        self.runs = 0
        self.finished = False
        self._complexity = _complexity(Run(self.best.scenario))
        self._fixed = fixed
        self._report = report
        self._spent = 0
        self._tried: set[str] = set()

    def shrink(self) -> None:
        passes: dict[Pass, str] = {
            simpler.fewer_faults: "",
            simpler.cleaner_start: "",
            simpler.simpler_daemon: "daemon",
            simpler.tighter_bound: "N",
            smaller.smaller_graph: "graph",
            simpler.simpler_schedule: "",
            simpler.milder_faults: "",
            simpler.simpler_values: "",
            partial(simpler.simpler_inputs, given=self._fixed): "",
            smaller.tidier_names: "graph",
        }
        allowed = [candidates for candidates, what in passes.items() if what not in self._fixed]
        if self.best.n > smaller.LARGE and "graph" not in self._fixed:
            # Runs are dear here, so the graph goes first.
            allowed.insert(0, smaller.smaller_graph)
        while True:
            before = self.best
            for candidates in allowed:
                while self._improve(candidates):
                    pass
            if self.best is before and (
                "graph" in self._fixed or not self._improve(smaller.any_smaller_graph)
            ):
                break
        self.finished = self._spent < EFFORT

    def _improve(self, candidates: Pass) -> bool:
        for candidate in candidates(self.best):
            if self._spent >= EFFORT:
                return False
            try:
                if self._attempt(candidate):
                    return True
            except InputError:
                continue
        return False

    def _attempt(self, candidate: Scenario) -> bool:
        run = _within_domains(Run(candidate))
        complexity = _complexity(run)
        if complexity >= self._complexity:
            return False
        key = json.dumps(scenario_data(run))
        if key in self._tried:
            return False
        self._tried.add(key)
        allowance = _Allowance(3 * self.best.moves if self.best.n > smaller.LARGE else EFFORT)
        try:
            result = trio.run(run.perform, [allowance])
        except _TooSlow:
            return False
        finally:
            self.runs += 1
            self._spent += allowance.moves + _COST_OF_A_RUN
            self._report()
        if not (result.problem and self.best.problem):
            return False
        settles_it = (self.best.verdict, result.verdict) == ("undecided", "violated")
        if result.problem.kind != self.best.problem.kind and not settles_it:
            return False
        self.best, self._complexity = result, complexity
        return True


def _within_domains(run: Run) -> Run:
    """Bring back the registers that a smaller graph has put outside their domains.

    Otherwise the counterexample could start where the protocol never promised to cope.
    """
    instance = run.instance
    config = {v: instance.record.confine(run.start[v], s) for v, s in instance.scopes.items()}
    if instance.protocol.clamps or config == run.start:
        return run
    return Run(evolve(run.scenario, initial=as_initial(instance, config)))
