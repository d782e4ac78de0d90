"""The paper's daemons: how each picks among the steps that its `StepRule` allows."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Collection, Sequence

from cholla.runtime.actors.links import Links
from cholla.runtime.actors.schedulers.interface import NOTHING, Events, OwnScheduler
from cholla.runtime.actors.system import System, Waiting
from cholla.runtime.model import daemons
from cholla.runtime.model.disturbances import Disturbances


class Ready(Waiting):
    """The enabled processes that are not paused, each with its place in `listed`.

    With that list, the cost of a step depends on its movers and not on n.
    """

    def __init__(self, disturbances: Disturbances) -> None:
        super().__init__(disturbances)
        self.listed: list[int] = []

    def wake(self, process: int) -> None:
        if process not in self and not self._disturbances.holds_back(process):
            self[process] = len(self.listed)
            self.listed.append(process)

    def remove(self, process: int) -> None:
        place = self.pop(process, None)
        if place is not None and (last := self.listed.pop()) != process:
            self.listed[place], self[last] = last, place


class PaperScheduler(OwnScheduler):
    needs_mover = True

    def __init__(self, system: System, links: Links, ready: Ready) -> None:
        super().__init__(system, links)
        assert system.daemon.rule
        self.ready, self.rule, self.dice = ready.listed, system.daemon.rule, system.choices.dice
        self.tactics = () if self.rule.all_move else daemons.CENTRAL.tactics

    async def next_step(self) -> Events:
        return Events((), self.choose()) if self.ready else NOTHING

    @abstractmethod
    def choose(self) -> list[int]:
        """Return the movers of a step that nothing steers."""

    def numbered(self, choice: int | Sequence[int]) -> Events:
        """Pick among the ready, in the order of their identifiers. 0 is the simplest choice."""
        ready = sorted(self.ready)
        if not isinstance(choice, int):
            places = {place % len(ready) for place in choice}
            choice = min(places) if self.rule.one_mover else sum(1 << p for p in places) - 1
        if self.rule.one_mover or self.rule.all_move:
            return Events((), ready if self.rule.all_move else [ready[choice % len(ready)]])
        movers = [v for bit, v in enumerate(ready) if (choice + 1) >> bit & 1] or ready
        return Events((), self.rule.compatible(self.system.instance.network, movers))

    def obstacle_to(self, movers: Collection[int]) -> str | None:
        system, network = self.system, self.system.instance.network
        if not movers and system.disturbances.has_just_ended:
            return None  # A schedule may name nobody for a step in which a lasting fault ends.
        if idle := [process for process in movers if process not in system.waiting]:
            return f"moves {network.listing(idle)}, which is not enabled then"
        if (self.ready and not movers) or not self.rule.allows(network, movers, len(self.ready)):
            return "is not one that this daemon can take"
        return None


class Synchronous(PaperScheduler):
    def choose(self) -> list[int]:
        return sorted(self.ready)

    def idle_steps(self) -> float:
        return 0 if self.ready else math.inf


class Central(PaperScheduler):
    def choose(self) -> list[int]:
        return [self.ready[int(self.dice.random() * len(self.ready))]]


class Distributed(PaperScheduler):
    """Each moves at even odds. Under `locally-central`, those with a rival then drop out."""

    def choose(self) -> list[int]:
        random = self.dice.random
        movers = [v for v in self.ready if random() < 0.5] or [self.dice.pick(self.ready)]
        if self.rule.apart == "nobody":
            return movers
        shuffled = self.dice.sample(movers, len(movers))
        return self.rule.compatible(self.system.instance.network, shuffled)


class Adversarial(PaperScheduler):
    """Keeps back the enabled process nearest the leader, and moves nearly all the others.

    Corrections spread from the leader, so meanwhile the others keep acting on wrong values. With
    no leader, the first process stands in. At every `_PATIENCE`th step everyone moves, which
    makes it weakly fair.
    """

    _PATIENCE = 32

    def __init__(self, system: System, links: Links, ready: Ready) -> None:
        super().__init__(system, links, ready)
        self._rank, self._steps = system.instance.network.ranks, 0

    def choose(self) -> list[int]:
        self._steps += 1
        if self._steps % self._PATIENCE == 0:
            return sorted(self.ready)
        nearest = min(self.ready, key=lambda process: self._rank.get(process, len(self._rank)))
        others = [process for process in self.ready if process != nearest]
        return [process for process in others if self.dice.chance(0.95)] or others or [nearest]


SCHEDULERS: dict[daemons.Daemon, type[PaperScheduler]] = {
    daemons.SYNCHRONOUS: Synchronous,
    daemons.CENTRAL: Central,
    daemons.LOCALLY_CENTRAL: Distributed,
    daemons.DISTRIBUTED: Distributed,
    daemons.ADVERSARIAL: Adversarial,
}
