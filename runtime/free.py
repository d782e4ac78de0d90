"""The `free` daemon: no delays, and whatever order Trio runs the tasks in.

Each turn is a step. An update reaches the inbox at once and a turn reads the whole inbox, so no
move acts on a stale copy.
"""

from __future__ import annotations

from collections.abc import Iterator

from runtime.actor import Actor
from runtime.messaging import Messaging
from runtime.monitor import Monitor
from runtime.outcome import Broken, Finding


class Free(Messaging):
    def __init__(self, actors: dict[int, Actor], monitor: Monitor) -> None:
        super().__init__(actors, monitor)
        self._roused: dict[int, None] = {}

    def admits(self, actor: Actor) -> bool:
        return self.running and actor.id in self._roused

    def send(self, actor: Actor) -> None:
        others = self.neighbours[actor.id]
        update = (actor.id, actor.registers, self.rounds.open(len(others)))
        self.messages += len(others)
        for other in others:
            self.actors[other].post(update)
            self.unread[other].append(update)
            if other not in self._roused:
                self.rouse(other)

    def rouse(self, process: int) -> None:
        if process not in self.paused:
            self._roused[process] = None
            self._ring(process)

    def _ring(self, process: int) -> None:
        self.actors[process].wake()

    def _resume(self) -> None:
        for process in self.paused:
            self._roused.pop(process, None)
        if self._prepare_turn():
            for process in self._roused:
                self._ring(process)

    def _prepare_turn(self) -> bool:
        """Return whether anybody has a turn to take. If nobody has, halt."""
        while not self._roused and self.endings:
            self._tick()
        if not self._roused:
            self._halt()
            return False
        self.rounds.begin_step()
        return True

    def finished(self, actor: Actor) -> None:
        del self._roused[actor.id]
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

    def _ring(self, process: int) -> None:
        pass

    def _prepare_turn(self) -> bool:
        if not super()._prepare_turn():
            return False
        process = next(self._turns, None)
        if process not in self._roused:
            moves = self.monitor.moves
            raise Broken(Finding("trace-ended", f"the recorded turns end after move {moves:,}"))
        self.actors[process].wake()
        return True
