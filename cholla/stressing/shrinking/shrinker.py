"""Applying the passes until none of them finds a simpler failure.

The search is greedy. Each pass is repeated for as long as one of its candidates is accepted, and
the whole list of passes is repeated until nothing changes. A candidate is accepted if it is simpler
by `complexity`, and its run has the same kind of problem. Shrinking also stops when it has spent
its `EFFORT`.

A failure on links is shrunk in a further round. Its order of events is *written out* as an explicit
schedule, from which the passes in `schedules` can then cut.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from hashlib import blake2b
from typing import Any

import trio
from attrs import evolve

from cholla.faults.kinds import kind_of
from cholla.runtime.collector import rare_collections
from cholla.runtime.errors import InputError
from cholla.runtime.model.daemons import DAEMONS
from cholla.runtime.model.ports import by_name
from cholla.runtime.model.schedule import Delivery
from cholla.runtime.model.verdict import ENDLESS
from cholla.runtime.model.view import View
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.attributes import encoded_inputs, graph_with_inputs
from cholla.scenarios.binding import as_initial
from cholla.scenarios.result import Result
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import Scenario
from cholla.stressing.shrinking import faults, graphs, schedules, values
from cholla.stressing.shrinking.order import complexity

Pass = Callable[[Result], Iterator[Scenario]]

EFFORT = 600_000
"""The moves that shrinking may spend. Counting moves and not seconds keeps it repeatable."""
_COST_OF_A_RUN = 20
_MOST_MOVES_WRITTEN_OUT = 50_000


def _passes(fixed: Sequence[str], is_large: bool) -> list[Pass]:
    """Return the passes in order, without those that would change something that is `fixed`.

    A large graph is shrunk before anything else, because its runs are costly.
    """
    passes: list[tuple[Pass, str]] = [
        (schedules.steadier_delays, ""),
        *([(graphs.smaller_graph, "graph")] if is_large else []),
        (schedules.shorter_schedule, ""),
        (partial(schedules.tidier_steps, movers=_movers_by_step), ""),
        (partial(faults.fewer_faults, fixed=fixed), ""),
        (schedules.plain_opening, ""),
        (values.cleaner_start, ""),
        (values.simpler_daemon, "daemon"),
        (values.lower_identifiers, ""),
        (values.tighter_bound, "N"),
        (graphs.smaller_graph, "graph"),
        (schedules.FewerEvents(), ""),
        (values.simpler_schedule, ""),
        (faults.milder_faults, ""),
        (values.simpler_values, ""),
        (partial(values.simpler_inputs, given=fixed), ""),
        (values.plainer_ports, ""),
        (graphs.tidier_names, "graph"),
    ]
    return [candidates for candidates, what in passes if what not in fixed]


class _Movers(Observer):
    """An observer that records which processes moved in each step."""

    follows_steps = True

    def __init__(self) -> None:
        self.by_step: list[list[int]] = []

    def took(self, deliveries: Sequence[Delivery], turns: Sequence[int]) -> None:
        self.by_step.append([])

    def moved(self, view: View[Any], old: Any, new: Any, text: bytes, action: str | None) -> None:
        self.by_step[-1].append(view.id)


def _movers_by_step(scenario: Scenario) -> list[list[str]]:
    """Return who moved in each step of the schedule. From the failing step on, everyone counts."""
    run, movers = Run(scenario), _Movers()
    trio.run(run.perform, [movers])
    names = [list(map(run.instance.network.name, step)) for step in movers.by_step[:-1]]
    everyone = list(map(str, run.instance.network.nodes.values()))
    return names + [everyone] * (len(scenario.schedule) - len(names))


class _TooSlow(Exception):
    pass


class _MoveLimit(Observer):
    """An observer that aborts a candidate's run once it has made too many moves."""

    def __init__(self, most: int) -> None:
        self._most, self.moves = most, 0

    def stepped(self, round: int, moves: int) -> None:
        self.moves = moves
        if moves > self._most:
            raise _TooSlow


class Shrinker:
    """Shrinks one failure.

    It always holds the smallest so far, so an interruption loses nothing.

    Attributes:
        finished: Whether it went on until nothing simpler failed.
    """

    def __init__(
        self, failure: Result, fixed: Sequence[str], report: Callable[[], None] = lambda: None
    ) -> None:
        run = Run(failure.scenario)
        graph = graph_with_inputs(run.instance)
        keeps_start = "start" in fixed
        plain = evolve(
            failure.scenario,
            graph=graph,
            attribute={},
            expect={},
            ports=by_name(run.instance.network, run.instance.network.ports),
            daemon=run.daemon.name,
            start=failure.scenario.start if keeps_start else "clean",
            initial={} if keeps_start else as_initial(run.instance, run.start),
        )
        self.best = evolve(failure, scenario=plain, daemon=run.daemon.name)
        self._pinned = self.best.scenario
        self.runs = 0
        self.finished = False
        self._complexity = complexity(Run(self.best.scenario))
        self._fixed = fixed
        self._report = report
        self._spent = 0
        self._tried: set[bytes] = set()

    @property
    def smallest(self) -> Result:
        """The smallest failure so far, as it is to be saved: with each pick pinned by its value."""
        return evolve(self.best, scenario=schedules.compact(self._pinned))

    def shrink(self) -> None:
        if self.best.problem and self.best.problem.kind == ENDLESS:
            return  # Each candidate that fails alike would take a second or more.
        # A failure that owes nothing to the order shrinks faster without a long schedule.
        if not self.best.scenario.schedule or self.best.scenario.loop or not self._write_out():
            self._apply_passes()
            if not self._write_out():
                return
        self._apply_passes()

    def _write_out(self) -> bool:
        """Give a failure on links a schedule of all its events. Return whether it still fails."""
        scenario = self.best.scenario
        # Where time matters, to cut an event from a schedule would shift all the others.
        if not DAEMONS[self.best.daemon].stale_copies or scenario.loop or self.best.instance.timing:
            return False
        if schedules.is_written_out(scenario) or self.best.moves > _MOST_MOVES_WRITTEN_OUT:
            return False
        run = Run(scenario)
        run.record(every_step=True)
        trio.run(run.perform)
        self._spent = min(self._spent, EFFORT // 2)
        with suppress(InputError):
            written = evolve(run.recorded(), tactic=schedules.PLAIN_TACTIC)
            # The schedule now says when each update arrives, so it needs no holds.
            others = [fault for fault in written.faults if not kind_of(fault).only_delays]
            candidates = (evolve(written, faults=others), written)
            return any(self._attempt(each, must_be_simpler=False) for each in candidates)
        return False

    def _apply_passes(self) -> None:
        allowed = _passes(self._fixed, self.best.n > graphs.LARGE)
        while True:
            before = self.best
            for candidates in allowed:
                while self._improve(candidates):
                    pass
            if self.best is before and (
                "graph" in self._fixed or not self._improve(graphs.any_smaller_graph)
            ):
                break
        self.finished = self._spent < EFFORT

    def _improve(self, candidates: Pass) -> bool:
        """Try the candidates of one pass until one is accepted, and return whether any was."""
        for candidate in candidates(self.best):
            if self._spent >= EFFORT:
                return False
            try:
                if self._attempt(candidate):
                    return True
            except InputError:
                continue
        return False

    @rare_collections()  # What a run leaves is then collected young, which is cheap.
    def _attempt(self, candidate: Scenario, must_be_simpler: bool = True) -> bool:
        """Run a candidate, and make it the best if it fails alike. Return whether it did.

        A candidate is not run if it was tried before, or if it must be simpler and is not.
        """
        if "start" in self._fixed:
            candidate = evolve(candidate, start=self.best.scenario.start, initial={}, links=())
        is_lenient = schedules.is_written_out(candidate) and bool(candidate.schedule)
        run = _run_within_domains(candidate, is_lenient)
        if must_be_simpler and complexity(run) >= self._complexity:
            return False
        key = blake2b(repr((run.scenario, encoded_inputs(run.instance))).encode()).digest()
        if key in self._tried:
            return False
        self._tried.add(key)
        if is_lenient:
            run.record(every_step=True)
            if not self._fails_alike(run):
                return False
            taken = schedules.as_taken(candidate.schedule, run.recorded().schedule)
            run = Run(evolve(run.scenario, schedule=taken))
        run.record()
        if result := self._fails_alike(run):
            self._complexity = complexity(run)
            self.best, self._pinned = result, run.recorded()
        return bool(result)

    def _fails_alike(self, run: Run) -> Result | None:
        """Perform a run, and return its result if it shows the failure that is being shrunk."""
        most = max(3 * self.best.moves, 1000) if self.best.n > graphs.LARGE else EFFORT
        if self.best.scenario.schedule and schedules.is_written_out(self.best.scenario):
            # An order that is cut fails no later than it did, or else not at all.
            is_same_graph = run.instance.network.n == self.best.n
            most = self.best.moves + 4 * self.best.n if is_same_graph else most
        if run.scenario.loop:
            # A loop shows its failure within a few laps. One that has become unfair never ends.
            most = min(most, 10 * self.best.moves + 20 * schedules.event_count(run.scenario) + 500)
        limit = _MoveLimit(most)
        try:
            result = trio.run(run.perform, [limit])
        except _TooSlow:
            return None
        finally:
            self.runs += 1
            self._spent += limit.moves + _COST_OF_A_RUN + len(run.scenario.schedule)
            self._report()
        if not (result.problem and self.best.problem):
            return None
        settles_it = (self.best.verdict, result.verdict) == ("undecided", "violated")
        new, old = ((p.kind, p.claim, p.cause) for p in (result.problem, self.best.problem))
        return result if new == old or settles_it else None


def _run_within_domains(scenario: Scenario, is_lenient: bool) -> Run:
    """Return a run with its start confined to the domains, which shrink with the graph.

    Otherwise the counterexample could start where the protocol never promised to cope.
    """
    run = Run(scenario, is_lenient=is_lenient)
    instance = run.instance
    if instance.protocol.clamps:
        return run
    config = {v: instance.record.confine(run.start[v], s) for v, s in instance.scopes.items()}
    if config == run.start:
        return run
    return Run(evolve(scenario, initial=as_initial(instance, config)), is_lenient=is_lenient)
