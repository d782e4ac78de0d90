"""Applying the passes until none finds a simpler failure."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import trio
from attrs import evolve

from cholla.runtime.errors import InputError
from cholla.runtime.monitor.observer import Observer
from cholla.scenarios.attributes import encoded_inputs, graph_with_inputs
from cholla.scenarios.binding import as_initial
from cholla.scenarios.result import Result
from cholla.scenarios.running import Run
from cholla.scenarios.scenario import Scenario
from cholla.stressing.shrinking import graphs, values
from cholla.stressing.shrinking.order import complexity

Pass = Callable[[Result], Iterator[Scenario]]

EFFORT = 600_000
"""The moves that shrinking may spend. Counting moves and not seconds keeps it repeatable."""
_COST_OF_A_RUN = 20


def _passes(fixed: Sequence[str], is_large: bool) -> list[Pass]:
    """Return those that keep what is `fixed`. A large graph goes first: its runs are dear."""
    passes: list[tuple[Pass, str]] = [
        *[(graphs.smaller_graph, "graph")] * is_large,
        (values.fewer_faults, ""),
        (values.cleaner_start, ""),
        (values.simpler_daemon, "daemon"),
        (values.lower_identifiers, ""),
        (values.tighter_bound, "N"),
        (graphs.smaller_graph, "graph"),
        (values.simpler_schedule, ""),
        (values.milder_faults, ""),
        (values.simpler_values, ""),
        (partial(values.simpler_inputs, given=fixed), ""),
        (graphs.tidier_names, "graph"),
    ]
    return [candidates for candidates, what in passes if what not in fixed]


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

    def __init__(
        self, failure: Result, fixed: Sequence[str], report: Callable[[], None] = lambda: None
    ) -> None:
        run = Run(failure.scenario)
        graph = graph_with_inputs(run.instance)
        initial = as_initial(run.instance, run.start)
        plain = evolve(
            failure.scenario,
            graph=graph,
            attribute={},
            daemon=run.daemon,
            start="clean",
            initial=initial,
        )
        self.best = evolve(failure, scenario=plain)
        self.runs = 0
        self.finished = False
        self._complexity = complexity(Run(self.best.scenario))
        self._fixed = fixed
        self._report = report
        self._spent = 0
        self._tried: set[str] = set()

    def shrink(self) -> None:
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
        rank = complexity(run)
        if rank >= self._complexity:
            return False
        key = repr((run.scenario, encoded_inputs(run.instance)))
        if key in self._tried:
            return False
        self._tried.add(key)
        allowance = _Allowance(3 * self.best.moves if self.best.n > graphs.LARGE else EFFORT)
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
        new, old = ((each.kind, each.claim) for each in (result.problem, self.best.problem))
        if new != old and not settles_it:
            return False
        self.best, self._complexity = result, rank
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
