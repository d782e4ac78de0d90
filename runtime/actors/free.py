"""The `free` daemon: no delays, and whatever order Trio runs the tasks in.

An update arrives at once and a turn reads the whole inbox, so no move acts on a stale copy. To keep
that so, the actors woken together include no two neighbours. Their turns then become steps, one
by one, in Trio's order.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any

from cholla.runtime.actors.actor import Actor
from cholla.runtime.actors.messaging import Messaging
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Change
from cholla.runtime.model.options import Choices
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.model.steps import LOCALLY_CENTRAL
from cholla.runtime.model.verdict import Broken, Finding
from cholla.runtime.monitor.closure import Age
from cholla.runtime.monitor.monitor import Move


class Free(Messaging):
    """`on_turn` are told of each turn that becomes a step: nothing else determines their order."""

    def __init__(self, instance: Instance, choices: Choices) -> None:
        super().__init__(instance, choices)
        self.on_turn: list[Callable[[int], None]] = []
        self.waiting: dict[int, None] = {}
        self._copies_before: dict[int, Configuration] = {}
        self._order: Iterator[Actor] | None = None

    def age(self, actor: Actor) -> Age:
        return None

    def send(self, actor: Actor) -> None:
        others = self.instance.network.neighbours[actor.id]
        update = (actor.id, actor.view.held, self.rounds.open(len(others)))
        self.messages += len(others)
        actors, waiting = self.actors, self.waiting
        for other in others:
            actors[other].unread.append(update)
            if other not in waiting:
                self.queue(other)

    def queue(self, process: int) -> None:
        if not self.disturbances.holds_back(process):
            self.waiting[process] = None

    def reconsider(self, processes: Iterable[int]) -> None:
        self._take_back()
        for process in self.disturbances.paused:
            self.waiting.pop(process, None)
        super().reconsider(processes)

    def overwrite(self, process: int, registers: Any) -> None:
        self._take_back()
        super().overwrite(process, registers)

    def lose(self, links: Collection[tuple[int, int]]) -> None:
        self._take_back()
        super().lose(links)

    def relink(self, change: Change, renewed: Sequence[int]) -> None:
        for process in change.left:
            self.waiting.pop(process, None)

    def doubtful(self) -> Iterable[int]:
        return [*self.waiting, *self.disturbances.paused]

    def _take_back(self) -> None:
        """A fault has come between: the turns that have not become steps yet never happened."""
        for process, copies in self._copies_before.items():
            self.actors[process].copies.update(copies)
        self._copies_before = {}

    def apart(self) -> list[int]:
        """Return whom to wake: those who have waited longest, unless a neighbour is among them."""
        return LOCALLY_CENTRAL.compatible(self.instance.network, self.waiting)

    def choose(self) -> Sequence[Actor]:
        if self.waiting and not self.rounds.overdue:
            self.rounds.begin_step()
        if self._copies_before or not self.waiting:
            return ()
        batch = [self.actors[process] for process in self.apart()]
        self._copies_before = {actor.id: actor.copies.copy() for actor in batch}
        self._order = None
        return batch

    def carry_out(self) -> Iterator[Move]:
        if self._copies_before:
            self._order = self._order or iter(self.actors.finished)
            actor = next(self._order)
            del self._copies_before[actor.id], self.waiting[actor.id]
            for tell in self.on_turn:
                tell(actor.id)
            yield from self._moves_of((actor,))
        self.disturbances.tick()


class Recorded(Free):
    """`free`, with the turns taken in the order that a trace recorded."""

    def __init__(self, instance: Instance, choices: Choices, turns: Iterator[int]) -> None:
        super().__init__(instance, choices)
        self._turns = turns

    def apart(self) -> list[int]:
        process = next(self._turns, 0)
        if process not in self.waiting:
            raise Broken(Finding("trace-ended", "the recorded turns end here"))
        return [process]
