"""The `free` daemon: no delays, and whatever order Trio runs the tasks in.

Each turn is a step. An update reaches the inbox at once and a turn reads the whole inbox, so no
move acts on a stale copy.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from cholla.runtime.actors.actor import Actor
from cholla.runtime.actors.messaging import Messaging
from cholla.runtime.model.outcome import Broken, Finding
from cholla.runtime.monitor.monitor import Monitor


class Free(Messaging):
    def __init__(self, actors: dict[int, Actor], monitor: Monitor) -> None:
        super().__init__(actors, monitor)
        self._waiting = 0

    def admits(self, actor: Actor) -> bool:
        return self.running and actor.roused

    def send(self, actor: Actor) -> None:
        peers = actor.peers
        update = (actor.id, actor.registers, self.rounds.open(len(peers)))
        self.messages += len(peers)
        bundle = (update,)
        for peer in peers:
            peer.post(bundle)
            peer.unread.append(update)
            if not peer.roused:
                self.rouse(peer)

    def rouse(self, actor: Actor) -> None:
        if not actor.roused and actor.id not in self.paused:
            actor.roused = True
            self._waiting += 1
            if self.running:
                self._ring(actor)

    _ring: Callable[[Actor], None] = staticmethod(Actor.wake)

    def _resume(self) -> None:
        for process in self.paused:
            self._waiting -= self.actors[process].roused
            self.actors[process].roused = False
        if self._prepare_turn():
            for actor in self.actors.values():
                if actor.roused:
                    self._ring(actor)

    def _prepare_turn(self) -> bool:
        """Return whether anybody has a turn to take. If nobody has, halt."""
        while not self._waiting and self.endings:
            self._tick()
        if not self._waiting:
            self._halt()
            return False
        if not self.rounds.owed:
            self.rounds.begin_step()
        return True

    def finished(self, actor: Actor) -> None:
        actor.roused = False
        self._waiting -= 1
        for observer in self.monitor.observers:
            observer.woke(actor.id)
        self._account(actor)
        self._tick()
        if self.monitor.step_done():
            self._halt()
        else:
            self._prepare_turn()


class Recorded(Free):
    """`free`, with the turns taken in the order that a trace recorded."""

    def __init__(self, actors: dict[int, Actor], monitor: Monitor, turns: Iterator[int]) -> None:
        super().__init__(actors, monitor)
        self._turns = turns

    @staticmethod
    def _ring(actor: Actor, /) -> None:
        pass

    def _prepare_turn(self) -> bool:
        if not super()._prepare_turn():
            return False
        actor = self.actors.get(next(self._turns, 0))
        if not (actor and actor.roused):
            moves = self.monitor.moves
            raise Broken(Finding("trace-ended", f"the recorded turns end after move {moves:,}"))
        actor.wake()
        return True
