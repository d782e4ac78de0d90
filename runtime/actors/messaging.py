"""What `async` and `free` share: nobody sees the configuration, and actors act on their copies.

An update is in flight from when it is sent until its receiver reads it. A process is enabled if
its rule says so on the copies that it has read.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence

from cholla.runtime.actors.actor import Actor
from cholla.runtime.actors.scheduler import Scheduler
from cholla.runtime.monitor.monitor import Monitor

_ALWAYS_RECHECKED = 100
_RECHECK_EVERY = 64


class Messaging(Scheduler):
    """Keeps the count of debts by which quiescence is detected.

    Attributes:
        enabled: The round stamp of each enabled process.
    """

    def __init__(self, actors: dict[int, Actor], monitor: Monitor) -> None:
        super().__init__(actors, monitor)
        self.enabled: dict[int, int] = {}

    @abstractmethod
    def send(self, actor: Actor) -> None:
        """Send the actor's registers to each neighbour."""

    @abstractmethod
    def rouse(self, actor: Actor) -> None:
        """See that the process takes a turn soon, unless it is paused."""

    def begin(self, enabled: Sequence[int]) -> None:
        for process in enabled:
            self.enabled[process] = self.rounds.open()
            self.rouse(self.actors[process])

    def _account(self, actor: Actor) -> None:
        """Close the debts that a turn has paid, and open those that it has made."""
        if actor.failure:
            raise actor.failure
        rounds, process = self.rounds, actor.id
        rounds.close_all(actor.unread)
        actor.unread.clear()
        if process in self.enabled:
            rounds.close(self.enabled.pop(process))
        if actor.previous is None:
            return
        moves = self.monitor.moves
        recheck = moves < _ALWAYS_RECHECKED or not moves % _RECHECK_EVERY
        if recheck and self.instance.evaluate(actor.view) != actor.registers:
            raise self.instance.impure(actor.view)
        self.monitor.moved(actor)
        self.send(actor)
        if actor.view._own_read:
            self.review(actor)

    def review(self, actor: Actor) -> None:
        """Evaluate the guard of an actor whose registers or copies have just changed."""
        process = actor.id
        if actor.is_enabled():
            if process not in self.enabled:
                self.enabled[process] = self.rounds.open()
            self.rouse(actor)
        elif process in self.enabled:
            self.rounds.close(self.enabled.pop(process))

    def _rewritten(self, actor: Actor) -> None:
        self.send(actor)
        self.review(actor)

    def _unpaused(self, process: int) -> None:
        actor = self.actors[process]
        if actor.unread or process in self.enabled:
            self.rouse(actor)
