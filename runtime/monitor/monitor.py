"""The monitor: it watches every move, and judges the run. It never changes anything.

The scheduler counts its debts (enabled processes and updates in flight), and hands control back
when there are none. The monitor does not take its word: it looks for stale copies, evaluates
every guard afresh on the true registers, and only then asks the specification.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

import attrs

from cholla.runtime.actors.actor import Actor
from cholla.runtime.errors import counted
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.outcome import Broken, Finding, Silence
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.monitor.closure import ClosureWatch
from cholla.runtime.monitor.livelock import LivelockWatch
from cholla.runtime.monitor.measures import Measures
from cholla.runtime.monitor.observer import Observer
from cholla.runtime.monitor.rounds import Rounds


@attrs.frozen
class Budget:
    """How long a run may go on after its start or its latest fault."""

    rounds: int
    moves: int
    closure_rounds: int
    closure_moves: int


class Transport(Protocol):
    """What the monitor may know of the scheduler."""

    endings: dict[int, list[Callable[[], None]]]
    stale_reads: bool
    reliable: bool

    def in_transit(self) -> Any: ...


class Monitor:
    """Counts moves and rounds, and raises `Broken` when it has evidence against the protocol.

    Attributes:
        config: The registers of all processes as of the last completed move.
        move_alarm, round_alarm: The counts at which the injector wants the run to stand still.
    """

    transport: Transport

    def __init__(
        self,
        instance: Instance,
        start: Configuration,
        budget: Budget,
        observers: Sequence[Observer],
    ) -> None:
        self.instance = instance
        self.config = dict(start)
        self.observers = observers
        self.rounds = Rounds()
        self.measures = Measures(instance, start)
        self.moves = 0
        self.last_move = dict.fromkeys(start, 0)
        self.silences: list[Silence] = []
        self.move_alarm = self.round_alarm = math.inf
        self.livelock = LivelockWatch(instance, self.config)
        self.closure: ClosureWatch | None = None
        if not instance.protocol.silent:
            self.closure = ClosureWatch(instance, self.config, self.last_move)
        self._budget = budget
        self._moves_seen = self._moves_at_round = self._moves_before_round = 0
        self.renew_budget()

    def renew_budget(self) -> None:
        self._round_limit = self.rounds.completed + self._budget.rounds
        self._move_limit = self.moves + self._budget.moves

    def moved(self, actor: Actor) -> None:
        old, new, view = actor.previous, actor.registers, actor.view
        text = self.measures.moved(view, old, new, self.rounds.current)
        if self.closure and self.transport.stale_reads:
            self.closure.read(view)
        self.moves += 1
        self.last_move[actor.id] = self.moves
        self.config[actor.id] = new
        if self.livelock.suspicious:
            self.livelock.moved(actor.id, old, new)
        for observer in self.observers:
            observer.moved(view, old, new, text)
        view._own = new

    def damaged(self, process: int, new: Any) -> None:
        self.measures.damaged(process, self.config[process], new, self.rounds.current)
        self.config[process] = new

    def start_afresh(self) -> None:
        """A fault has landed or ended: what was seen before proves nothing now."""
        self.renew_budget()
        self.livelock.forget()
        if self.closure:
            self.closure.restart(self.rounds.completed, self.moves)

    def struck(self, kind: str, victims: Sequence[int]) -> None:
        self.start_afresh()
        for observer in self.observers:
            observer.struck(kind, victims, self.rounds.current)

    def moved_since(self, move: int) -> list[int]:
        """Return who moved between `move` and the latest silence."""
        last_move = self.closure.last_move if self.closure else self.last_move
        return [process for process, last in last_move.items() if last > move]

    def step_done(self) -> bool:
        """Look at a completed step, and return whether the run must stand still."""
        rounds, closure = self.rounds, self.closure
        if self.moves != self._moves_seen:
            self._moves_seen = self.moves
            for observer in self.observers:
                observer.stepped(rounds.current, self.moves)
            if closure:
                closure.stepped(rounds.current, self.moves, self._undisturbed())
        if not rounds.owed and rounds.end_step():
            self._moves_before_round, self._moves_at_round = self._moves_at_round, self.moves
            if self._undisturbed() and not (closure and closure.since):
                self.livelock.round_done(rounds.completed, self.transport.in_transit)
            else:
                self.livelock.forget()
        if self.moves >= self.move_alarm or rounds.completed >= self.round_alarm:
            return True
        if not closure and self.moves < self._move_limit and rounds.completed < self._round_limit:
            return False
        return self.exhausted() or self.closure_watched()

    def _undisturbed(self) -> bool:
        return self.transport.reliable and not self.transport.endings

    def exhausted(self) -> bool:
        closure, budget = self.closure, self._budget
        if self.transport.endings:
            # Rounds spent waiting for a lasting fault to end are not the protocol's.
            return self.moves >= self._move_limit
        if closure and closure.since and not closure.accepted:
            # Links that lose everything let rounds pass with no move, so even this must end.
            patience = budget.rounds + budget.closure_rounds + 10 * budget.closure_moves
            return self.rounds.completed - closure.since.round >= patience
        return self.rounds.completed >= self._round_limit or self.moves >= self._move_limit

    def closure_watched(self) -> bool:
        closure = self.closure
        if not closure or not closure.since or closure.accepted or self.transport.endings:
            return False
        return (
            self.rounds.completed - closure.since.round >= self._budget.closure_rounds
            and self.moves - closure.since.move >= self._budget.closure_moves
        )

    def accept_closure(self) -> Silence:
        assert self.closure is not None
        assert self.closure.since is not None
        self.closure.accepted = True
        return self._record(self.closure.since)

    def judge_silence(self, actors: Mapping[int, Actor]) -> Silence:
        """Check a run that has stopped. Raises `Broken` unless it is right."""
        instance = self.instance
        config = {process: actor.registers for process, actor in actors.items()}
        self._require_fresh_copies(actors, config)
        for process in instance.enabled(config):
            raise instance.impure(instance.true_view(process, config))
        violation = instance.judge(config)
        if self.closure:
            message = "no process is enabled, though the protocol is meant never to stop"
            raise Broken(
                Finding("deadlock", message, () if violation is None else violation.vertices)
            )
        if violation is not None:
            message = f"the run fell silent, but {violation.message}"
            raise Broken(Finding("wrong-output", message, violation.vertices))
        return self._record(Silence(self.rounds.current, self.moves))

    def _require_fresh_copies(self, actors: Mapping[int, Actor], config: Configuration) -> None:
        stale = [
            (holder, other, copy)
            for holder, actor in actors.items()
            for other, copy in actor.copies.items()
            if copy is not config[other] and copy != config[other]
        ]
        if stale:
            holder, other, copy = stale[0]
            title = self.instance.network.titled
            message = (
                f"{title(holder)} holds a stale copy of {title(other)}, and no message will ever "
                f"correct it ({counted(len(stale), 'stale copy', 'stale copies')} in all)"
            )
            difference = self.instance.describe_change(other, copy, config[other])
            holders = tuple(dict.fromkeys(holder for holder, _, _ in stale))
            raise Broken(Finding("stale-copy", message, holders, (f"copy → truth: {difference}",)))

    def _record(self, silence: Silence) -> Silence:
        self.silences.append(silence)
        for observer in self.observers:
            observer.settled(self.rounds.current)
        return silence

    def out_of_budget(self) -> Finding:
        moving = [v for v, move in self.last_move.items() if move > self._moves_before_round]
        by_rounds = self.rounds.completed >= self._round_limit
        spent = (
            f"{counted(self._budget.rounds, 'round')} (max_rounds)"
            if by_rounds
            else f"{counted(self._budget.moves, 'move')} (max_moves)"
        )
        who = (
            f"still moving: {self.instance.network.listing(moving)}"
            if moving
            else "nobody was moving, but a fault had not ended or a copy was stale"
        )
        return Finding("budget", f"the budget of {spent} ran out; {who}", tuple(moving))
