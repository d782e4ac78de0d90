"""What every way of scheduling the actors has in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import Any

from cholla.runtime.actors.actor import Actor, Actors
from cholla.runtime.model.disturbances import Disturbances
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Change
from cholla.runtime.model.options import Choices
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.monitor.monitor import Move
from cholla.runtime.monitor.rounds import Rounds

Rewrite = Callable[[int, Any], Any]
"""What becomes of a sender's registers."""


class Scheduler(ABC):
    """Decides which actors take a turn in each step, and carries their updates.

    Attributes:
        messages: The number of updates sent so far.
        enabled: The round stamp of each enabled process.
    """

    actors: Actors

    def __init__(self, instance: Instance, choices: Choices) -> None:
        self.instance = instance
        self.choices = choices
        self.rounds = Rounds()
        self.disturbances = Disturbances()
        self.messages = 0
        self.enabled: dict[int, int] = {}

    def begin(self, actors: Actors) -> int:
        """Take over actors that have each had a first turn, and return how many are enabled."""
        self.actors = actors
        for actor in actors.values():
            if actor.options():
                self.enabled[actor.id] = self.rounds.open()
        self.reconsider(self.enabled)
        return len(self.enabled)

    @abstractmethod
    def choose(self) -> Sequence[Actor]:
        """Begin a step, and return the actors that must take a turn for it; possibly none."""

    @abstractmethod
    def carry_out(self) -> Iterator[Move]:
        """Finish the step. Each move is yielded before it is written and sent."""

    @abstractmethod
    def overwrite(self, process: int, registers: Any) -> None:
        """Change a process's registers outside a move, and let its neighbours learn of it."""

    @abstractmethod
    def reconsider(self, processes: Iterable[int]) -> None:
        """See that these get turns if they need them, and none while they are paused."""

    def rewire(
        self, change: Change, renewed: Sequence[int], config: Configuration, confine: Rewrite | None
    ) -> None:
        """Follow the network, which has changed. The `renewed` processes now hold `config`.

        Their domains may have shrunk, so `confine` is applied to all that others have of theirs.
        """
        actors, cut = self.actors, {link for a, b in change.cut for link in ((a, b), (b, a))}
        self.lose(cut)
        for process in change.left:
            if process in self.enabled:
                self.rounds.close(self.enabled.pop(process))
            actors.pop(process).wake()
        rewritten = [v for v in renewed if v in actors and actors[v].view.held is not config[v]]
        for process in renewed:
            if process in actors:
                actors[process].connect(self.instance, config[process], config)
            else:
                actors.start(process, config)
        self.relink(change, renewed)
        misled = self.rewrite_copies(set(renewed), confine) if confine else set()
        for process in rewritten:
            self.overwrite(process, config[process])
        self.review([*renewed, *sorted(misled.difference(renewed))])

    def rewrite_copies(self, senders: Collection[int], rewrite: Rewrite) -> set[int]:
        """Rewrite the senders' registers wherever else they are. Return whose views change."""
        changed = set()
        for holder in {u for v in senders for u in self.instance.network.neighbours[v]}:
            copies, unread = self.actors[holder].copies, self.actors[holder].unread
            unread[:] = [(v, rewrite(v, r) if v in senders else r, stamp) for v, r, stamp in unread]
            for sender in filter(senders.__contains__, copies):
                if (new := rewrite(sender, copies[sender])) is not copies[sender]:
                    copies[sender] = new
                    changed.add(holder)
        return changed

    @abstractmethod
    def lose(self, links: Collection[tuple[int, int]]) -> None:
        """Drop the updates on these links, each given as sender and receiver."""

    @abstractmethod
    def relink(self, change: Change, renewed: Sequence[int]) -> None:
        """Bring the scheduler's own records in line with the actors."""

    @abstractmethod
    def review(self, processes: Iterable[int]) -> None:
        """Evaluate the guards of processes whose views have changed."""

    def lie(self, process: int, story: Callable[[], Any]) -> None:  # noqa: B027
        """Where links allow it, tell each neighbour of the process another story."""

    def doubtful(self) -> Iterable[int]:
        """Return all for whom `enabled` may differ from what the true registers say."""
        return ()

    def is_quiescent(self) -> bool:
        return not self.rounds.pending and not self.disturbances.passing

    def in_transit(self) -> Any:
        """Return the state outside the registers that can affect a later move; None if unknown."""
        return ()

    def copies(self) -> dict[int, Configuration]:
        """Return what each process believes of its neighbours."""
        return {process: actor.copies for process, actor in self.actors.items()}
