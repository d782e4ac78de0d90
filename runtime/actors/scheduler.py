"""What every way of scheduling the actors has in common."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from cholla.runtime.actors.actor import Actor, Actors
from cholla.runtime.model.disturbances import Disturbances
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.options import Choices
from cholla.runtime.model.protocol import Configuration
from cholla.runtime.monitor.monitor import Move
from cholla.runtime.monitor.rounds import Rounds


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
            actor.unread.clear()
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

    def is_quiescent(self) -> bool:
        return not self.rounds.pending and not self.disturbances.passing

    def in_transit(self) -> Any:
        """Return the state outside the registers that can affect a later move; None if unknown."""
        return ()

    def copies(self) -> dict[int, Configuration]:
        """Return what each process believes of its neighbours."""
        return {process: actor.copies for process, actor in self.actors.items()}
