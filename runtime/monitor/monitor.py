"""The monitor: it is told of every move, and judges the run. It never changes anything.

The scheduler counts what is pending, and says when nothing is. The monitor does not take its word:
it looks for stale copies, evaluates every guard afresh on the true registers, and only then asks
the specification.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from cholla.runtime.errors import counted
from cholla.runtime.model.disturbances import Disturbances
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.maps import FrozenMap
from cholla.runtime.model.network import Change
from cholla.runtime.model.options import Option, Outcome
from cholla.runtime.model.properties import EachStep
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.steps import ASYNCHRONOUS
from cholla.runtime.model.verdict import Broken, Finding, Silence
from cholla.runtime.model.view import View
from cholla.runtime.monitor.budget import Allowance
from cholla.runtime.monitor.claims import ClaimWatch, Counts
from cholla.runtime.monitor.closure import Age, ClosureWatch
from cholla.runtime.monitor.copies import require_fresh
from cholla.runtime.monitor.facts import LiveFacts
from cholla.runtime.monitor.lap import LapWatch
from cholla.runtime.monitor.livelock import CycleWatch
from cholla.runtime.monitor.liveness import LivenessWatch
from cholla.runtime.monitor.measures import Measures
from cholla.runtime.monitor.observer import Observer
from cholla.runtime.monitor.purity import PurityWatch
from cholla.runtime.monitor.rounds import Rounds

Move = tuple[View[Any], Option, Outcome, Age]
"""What a process saw, the option picked, the outcome drawn, and how old its copies may be."""

NEVER = (math.inf, math.inf)
"""The move and the round of a fault that is not to come."""

_ALWAYS_WATCHED = 32
_PROVEN_ANYWAY = ("rule-raised", "outside-domain", "diverged", "trace-ended", "unsuitable")


class Monitor:
    """Counts moves, and raises `Broken` when it has evidence against the protocol.

    Attributes:
        config: The registers of all processes as of the last move.
        convergence: What it took, from the start or the latest fault's end, to converge.
    """

    def __init__(
        self,
        instance: Instance,
        start: Configuration,
        rounds: Rounds,
        disturbances: Disturbances,
        allowance: Allowance,
        daemon: str,
        observers: Sequence[Observer],
    ) -> None:
        self.instance = instance
        self.config = dict(start)
        self.rounds = rounds
        self.observers = list(observers)
        self.measures = Measures(instance, start)
        self.moves = 0
        self.actions: Counter[str] = Counter()
        self.last_move = dict.fromkeys(start, 0)
        self.silences: list[Silence] = []
        self._disturbances, self._properties = disturbances, instance.properties
        self._purity = PurityWatch(instance)
        self._facts = facts = LiveFacts(instance, self.config)
        self._watches_steps = bool(self._properties.each_step) or not instance.protocol.silent
        self._armed: dict[EachStep, int] = {}
        self.closure: ClosureWatch | None = None
        if not instance.protocol.silent:
            self.closure = ClosureWatch(instance, self.config, facts, self.last_move, disturbances)
        self._arm()
        self.lap: LapWatch | None = None
        small = bool(self.closure) and len(start) <= _ALWAYS_WATCHED
        # The watch in use: for livelocks, or while a legitimate run has somebody waiting.
        self._cycles = self._livelock = CycleWatch(instance, self.config, suspicious=small)
        self._allowance, self._daemon, self._budgeted = allowance, daemon, instance.network
        self._budget = allowance.on(instance, daemon)
        self._moves_seen = self._moves_at_round = self._moves_before_round = 0
        self._disturbed_at, self._moves_unjudged = (0, 0), -1
        self._renew_budget()
        is_judged = instance.properties.claims and daemon not in ASYNCHRONOUS
        self.claims = ClaimWatch(instance, self.config, daemon) if is_judged else None
        self._count_afresh()
        for observer in observers:
            observer.started(self.config)

    def _count_afresh(self) -> None:
        self.rounds.start_afresh()
        self._steps = 0
        self.convergence = Counts(0, 0, 0) if self.closure and self.closure.since else None
        self._is_calm = bool(self.claims) and not (
            self._disturbances.active or self.instance.objection()
        )
        if self.claims and self._is_calm:
            self.claims.begin()

    def _counts(self) -> Counts:
        rounds, (moves, completed) = self.rounds, self._disturbed_at
        taken = rounds.current - completed if self._daemon in ASYNCHRONOUS else rounds.fresh
        return Counts(taken, self._steps, self.moves - moves)

    def _renew_budget(self) -> None:
        if self._budgeted is not self.instance.network:
            self._budgeted = self.instance.network
            self._budget = self._allowance.on(self.instance, self._daemon)
        self._round_limit = self.rounds.completed + self._budget.rounds
        self._move_limit = self.moves + self._budget.moves

    def moved(self, move: Move) -> None:
        view, option, (new, action, _), age = move
        text = self.measures.moved(view, new, self.rounds.current)
        if self._watches_steps:
            self._facts.changed(view.id)
            if self.closure and age is not None:
                self.closure.read(view, option, age, self.rounds.current)
        self.moves += 1
        self.last_move[view.id] = self.moves
        self.config[view.id] = new
        if action:
            self.actions[action] += 1
        if self.lap:
            self.lap.moved(view.id, view.held, new, option)
        if self._cycles.suspicious:
            self._cycles.moved(view.id, view.held, new, option)
        for observer in self.observers:
            observer.moved(view, view.held, new, text, action)
        self._purity.moved(view, option)

    def stepped(self, in_transit: Callable[[], Any]) -> None:
        rounds, closure = self.rounds, self.closure
        if self.moves != (before := self._moves_seen):
            self._moves_seen, self._steps = self.moves, self._steps + 1
            for observer in self.observers:
                observer.stepped(rounds.current, self.moves)
            had_converged = closure and closure.since
            if self._watches_steps:
                self._judge_step(rounds.current)
                if closure and closure.since is not had_converged:
                    self.convergence = self._counts() if closure.since else None
            if self.claims and self._is_calm:
                counts = None if had_converged else self._counts()
                self.claims.stepped(counts, partial(self._movers_since, before))
            if self.lap:
                self.lap.stepped()
        liveness = closure and closure.liveness
        self._cycles = liveness.cycles if liveness else self._livelock
        round_done = not rounds.overdue and rounds.end_step()
        if round_done:
            self._moves_before_round, self._moves_at_round = self._moves_at_round, self.moves
        if round_done or self._budget.unfair:
            if liveness and liveness.waiting:
                if cycle := liveness.cycles.round_done(in_transit):
                    raise liveness.starved(cycle, fair=not self._budget.unfair)
            elif self._disturbances.passing or (closure and closure.since):
                self._livelock.forget()
            elif cycle := self._livelock.round_done(in_transit):
                if not self.instance.objection():
                    left_it = bool(closure and closure.excused)
                    raise cycle.livelock(self.instance, self.config, self._budget.unfair, left_it)
                self._round_limit = 0

    def _movers_since(self, move: int) -> list[int]:
        return [v for v, last in self.last_move.items() if last > move]

    def _judge_step(self, round: int) -> None:
        if self._disturbances.lying or self.instance.objection():
            return
        facts = self._facts
        facts.advance()
        explained = self.closure and self.closure.stepped(round, self.moves)
        for wanted, since in () if explained else self._armed.items():
            if not wanted.then(facts):
                raise facts.breach(wanted.kind, wanted.wording, since=since, move=self.moves)
        self._arm()

    def _arm(self) -> None:
        """Note the properties that the next step must keep, and since which move each applies."""
        self._armed = {
            wanted: self._armed.get(wanted, self.moves)
            for wanted in self._properties.each_step
            if wanted.given(self._facts)
        }

    def damaged(self, process: int, new: Any) -> None:
        self.measures.damaged(process, self.config.get(process), new, self.rounds.current)
        self.config[process] = new
        self._facts.changed(process)

    def rewiring(self) -> None:
        """The network is about to change, so the moves made on it cannot be repeated later."""
        self._purity.audit(())

    def rewired(self, change: Change, registers: Configuration) -> None:
        """`registers` are those of the processes that have new views."""
        config, last = self.config, next(reversed(self.config), 0)
        for process in change.left:
            del config[process]
            self.measures.left(process)
            self._facts.changed(process)
        for process, new in registers.items():
            self.damaged(process, new)
        if change.joined and min(change.joined) < last:
            config.update([(v, config.pop(v)) for v in sorted(config)])
        for observer in self.observers:
            observer.rewired(change)

    def start_afresh(self) -> None:
        """A fault has landed or ended: what was seen before proves nothing now."""
        self._disturbed_at, self._moves_unjudged = (self.moves, self.rounds.completed), -1
        self._renew_budget()
        self._livelock.forget()
        self._armed = {}
        if self.closure:
            self.closure.restart(self.rounds.completed)
        if self._watches_steps:
            self._judge_step(self.rounds.completed)
        self._count_afresh()

    def struck(self, kind: str, victims: Sequence[int]) -> None:
        self.start_afresh()
        for observer in self.observers:
            observer.struck(kind, victims, self.rounds.current)

    def at_silence(self) -> tuple[Configuration, dict[int, int]]:
        """Return the configuration, and each process's last move, as of the latest silence."""
        return self.closure.at_first if self.closure else (self.config, self.last_move)

    def judge_unfinished(self) -> Silence | None:
        """Return the silence that a run which still moves has earned, if any."""
        closure = self.closure
        if self._disturbances.passing:
            return None
        if not closure or not closure.since or closure.accepted:
            # On a graph that it is not meant for, a protocol need not ever settle.
            spare = max(self._budget.rounds - self._budget.closure_rounds, 0) if closure else 0
            waited = (
                self.rounds.completed >= self._round_limit - spare or self.moves >= self._move_limit
            )
            return self._unjudged() if waited else None
        if self.moves - closure.since.move < self._budget.closure_moves or (
            self.lap and self.lap.is_open
        ):
            return None
        rounds = self.rounds.completed - closure.since.round
        if rounds < self._budget.closure_rounds and not self._budget.unfair:
            return None
        if self._properties.recurring:
            closure.liveness = closure.liveness or LivenessWatch(
                self.instance, self.config, self._facts
            )
            if closure.liveness.waiting:
                return None
        closure.accepted, closure.liveness = True, None
        self.instance.enabled(self.config)  # This also vets the rule's idle results.
        self._vet_specification(self._facts)
        return self._record(closure.since)

    def _unjudged(self) -> Silence | None:
        if objection := self.instance.objection():
            self._renew_budget()
            return Silence(self.rounds.current, self.moves, objection)
        return None

    def judge_silence(self, copies: Mapping[int, Configuration]) -> Silence:
        """Check a run that has stopped. Raises `Broken` unless it is right."""
        instance, config = self.instance, self.config
        if unjudged := self._unjudged():
            return unjudged
        require_fresh(instance, config, copies)
        for process in instance.enabled(config):
            raise instance.mistakes.impure(instance.true_view(process, config))
        facts = LiveFacts(instance, config)
        facts.still = -1
        self._vet_specification(facts)
        for wanted in self._properties.at_rest:
            if not wanted.must(facts):
                raise facts.breach(wanted.kind, wanted.wording)
        if self.closure and self.closure.since:
            return self._record(self.closure.since)
        self.convergence = self._counts()
        return self._record(Silence(self.rounds.current, self.moves))

    def _vet_specification(self, facts: LiveFacts) -> None:
        instance, config, purity = self.instance, self.config, self._purity
        purity.legitimate([FrozenMap(config)], expected=[bool(facts.legitimate)])
        for wanted in self._properties.recurring:
            purity.counts(wanted.predicate, [instance.true_view(v, config) for v in config])

    def _record(self, silence: Silence) -> Silence:
        self.silences.append(silence)
        for observer in self.observers:
            observer.settled(self.rounds.current)
        return silence

    def is_over(self, silence: Silence | None, ahead: tuple[float, float]) -> bool:
        """Return whether the run has stabilized. Raises `Broken` if its budget has run out.

        `ahead` is the next move, and the next round, that a fault waits for.
        """
        closure, budget = self.closure, self._budget
        accepted = closure is not None and closure.accepted
        if silence and silence.unjudged:
            if self._is_within_reach(*ahead):
                return False
            message = (
                f"the run ended on a graph that the protocol is not meant for: {silence.unjudged}"
            )
            raise Broken(Finding("unsuitable", message))
        if silence and not (accepted and ahead != NEVER):
            return True
        if self._disturbances.passing:
            # Rounds spent waiting for a lasting fault to end are not the protocol's.
            exhausted = self.moves >= self._move_limit
        elif closure and closure.since and not accepted:
            # Links that lose everything let rounds pass with no move, so even this must end.
            patience = budget.rounds + budget.closure_rounds + 10 * budget.closure_moves
            exhausted = (
                self.rounds.completed - closure.since.round >= patience
                or self.moves - closure.since.move >= 100 * len(self.config) * patience
            )
        else:
            exhausted = self.rounds.completed >= self._round_limit or self.moves >= self._move_limit
        if exhausted and not accepted:
            raise self._out_of_budget()
        return exhausted

    def _is_within_reach(self, move: float, round: float) -> bool:
        """Say whether to wait, on an unfit graph, for a fault that may lead to a fit one."""
        last_move, last_round = (then + self._budget.moves for then in self._disturbed_at)
        moved, self._moves_unjudged = self.moves > self._moves_unjudged, self.moves
        within = self.moves < last_move and self.rounds.completed < last_round
        return within and (round <= last_round or (moved and move <= last_move))

    def _out_of_budget(self) -> Broken:
        moving = self._movers_since(self._moves_before_round)
        spent = (
            f"{counted(self._budget.rounds, 'round')} (max_rounds)"
            if self.rounds.completed >= self._round_limit
            else f"{counted(self._budget.moves, 'move')} (max_moves)"
        )
        who = (
            f"still moving: {self.instance.network.listing(moving)}"
            if moving
            else "nobody was moving, but a fault had not ended or a copy was stale"
        )
        if self.closure and self.closure.liveness:
            moving = sorted(self.closure.liveness.waiting)
            who = f"still waiting to be served: {self.instance.network.listing(moving)}"
        return Broken(Finding("budget", f"the budget of {spent} ran out; {who}", tuple(moving)))

    def conclude(self, finding: Finding | None) -> Finding | None:
        """Return the last word. Hardly anything can be concluded about a rule that is impure."""
        if finding and finding.kind in _PROVEN_ANYWAY:
            return finding
        blamed = [v for v in finding.vertices or self.config if v in self.config] if finding else []
        if finding and self.closure and not self.instance.objection():
            self._vet_specification(LiveFacts(self.instance, self.config))
        try:
            self._purity.conclude(self.config, blamed)
        except Broken as broken:
            if not finding or broken.finding.kind == "impure-rule":
                return broken.finding
        return finding
