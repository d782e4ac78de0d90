"""What `async` and `free` share: nobody sees the configuration, and actors act on their copies.

An update is in flight from when it is sent until its receiver reads it. A process is enabled if
its rule says so on the copies that it has read.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any

from cholla.runtime.actors.actor import Actor
from cholla.runtime.actors.scheduler import Scheduler
from cholla.runtime.monitor.closure import Age
from cholla.runtime.monitor.monitor import Move


class Messaging(Scheduler):
    @abstractmethod
    def send(self, actor: Actor) -> None:
        """Send the actor's registers to each neighbour."""

    @abstractmethod
    def queue(self, process: int) -> None:
        """See that the process takes a turn soon, unless it is paused then."""

    @abstractmethod
    def age(self, actor: Actor) -> Age:
        """Say how old the actor's copies may be."""

    def reconsider(self, processes: Iterable[int]) -> None:
        for process in processes:
            wants_turn = process in self.enabled or self.actors[process].unread
            if wants_turn and not self.disturbances.holds_back(process):
                self.queue(process)

    def _moves_of(self, turns: Sequence[Actor]) -> Iterator[Move]:
        rounds, enabled, choices = self.rounds, self.enabled, self.choices
        for actor in turns:
            options = actor.options()
            rounds.close_all(actor.unread)
            actor.unread.clear()
            if actor.id in enabled:
                rounds.close(enabled.pop(actor.id))
            if options:
                option, outcome = choices.decide(options)
                yield actor.view, option, outcome, self.age(actor)
                actor.write(outcome[0])
                self.send(actor)
                if actor.view.may_move_again:
                    self.review((actor.id,))

    def review(self, processes: Iterable[int]) -> None:
        for process in processes:
            if self.instance.options(self.actors[process].view):
                if process not in self.enabled:
                    self.enabled[process] = self.rounds.open()
                self.queue(process)
            elif process in self.enabled:
                self.rounds.close(self.enabled.pop(process))

    def overwrite(self, process: int, registers: Any) -> None:
        actor = self.actors[process]
        actor.write(registers)
        self.send(actor)
        self.review((process,))

    def lose(self, links: Collection[tuple[int, int]]) -> None:
        for _, receiver in links:
            unread = self.actors[receiver].unread
            self.rounds.close_all([update for update in unread if (update[0], receiver) in links])
            unread[:] = [update for update in unread if (update[0], receiver) not in links]
