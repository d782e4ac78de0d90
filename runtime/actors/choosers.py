"""The paper's daemons: how each picks among the steps that its `StepRule` allows."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator

from cholla.runtime.actors.tactics import TACTICS
from cholla.runtime.model import daemons
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.interleaving import Stretch
from cholla.runtime.model.options import Choices
from cholla.runtime.model.steps import StepRule


class Chooser(ABC):
    """Chooses the movers of each step, for one of the paper's daemons.

    It keeps the processes that may move in `ready`, so that the cost of a step depends on its
    movers and not on n. Each number of the scenario's interleaving decides one step, 0 being the
    simplest choice. After the last number, the dice decide.
    """

    def __init__(self, instance: Instance, choices: Choices, rule: StepRule) -> None:
        self.instance, self.rule = instance, rule
        self.dice = choices.dice
        self._choices = choices
        self._tactic: str | None = None
        self._movers: dict[Stretch | None, Iterator[int]] = {}
        self.ready: list[int] = []
        self._place: dict[int, int] = {}

    def adopt(self, tactic: str) -> None:
        """Let a tactic, and not the dice, choose one mover for each step."""
        self._tactic = tactic
        self.begin_anew()

    def begin_anew(self) -> None:
        """Restart the tactics, because a process has joined that they do not know."""
        self._movers = {}
        if self._tactic:
            self._movers[None] = TACTICS[self._tactic](
                self.instance.network, self.dice, self._place
            )

    def add(self, process: int) -> None:
        if process not in self._place:
            self._place[process] = len(self.ready)
            self.ready.append(process)

    def discard(self, process: int) -> None:
        place = self._place.pop(process, None)
        if place is not None:
            last = self.ready.pop()
            if last != process:
                self.ready[place] = last
                self._place[last] = place

    def obstacle_to(self, movers: Collection[int]) -> str | None:
        """Say why these processes cannot be the next step, if they cannot."""
        network = self.instance.network
        if idle := [process for process in movers if process not in self._place]:
            return f"moves {network.listing(idle)}, which is not enabled then"
        if (self.ready and not movers) or not self.rule.allows(network, movers, len(self.ready)):
            return "is not one that this daemon can take"
        return None

    def step(self) -> list[int]:
        choice = self._choices.given.for_step()
        if choice is None or isinstance(choice, Stretch):
            movers = self._tactic_for(choice) if choice or self._tactic else None
            return [next(movers)] if movers else self.choose()
        ready = sorted(self.ready)
        if isinstance(choice, int):
            return self.follow(choice, ready)
        places = sorted({place % len(ready) for place in choice})
        if self.rule.one_mover:
            return [ready[places[0]]]
        return self.follow(sum(1 << place for place in places) - 1, ready)

    def _tactic_for(self, stretch: Stretch | None) -> Iterator[int] | None:
        """Return the movers of a stretch's tactic; or of the run's, if that one does not apply."""
        if not stretch or stretch.tactic not in TACTICS or self.rule.all_move:
            return self._movers.get(None)
        if stretch not in self._movers:
            dice = Dice(self._choices.seed, f"tactic {stretch.choice}")
            self._movers[stretch] = TACTICS[stretch.tactic](
                self.instance.network, dice, self._place
            )
        return self._movers[stretch]

    @abstractmethod
    def choose(self) -> list[int]:
        """Return the movers of a step that nothing steers."""

    def follow(self, choice: int, ready: list[int]) -> list[int]:
        """Return the movers that a number of the interleaving selects among the `ready`."""
        return [ready[choice % len(ready)]]


class Synchronous(Chooser):
    def choose(self) -> list[int]:
        return sorted(self.ready)

    def follow(self, choice: int, ready: list[int]) -> list[int]:
        return ready


class Central(Chooser):
    def choose(self) -> list[int]:
        return [self.ready[int(self.dice.random() * len(self.ready))]]


class Distributed(Chooser):
    def choose(self) -> list[int]:
        random = self.dice.random
        return [v for v in self.ready if random() < 0.5] or [self.dice.pick(self.ready)]

    def follow(self, choice: int, ready: list[int]) -> list[int]:
        return [v for bit, v in enumerate(ready) if (choice + 1) >> bit & 1] or ready


class LocallyCentral(Distributed):
    def choose(self) -> list[int]:
        candidates = super().choose()
        shuffled = self.dice.sample(candidates, len(candidates))
        return self.rule.compatible(self.instance.network, shuffled)

    def follow(self, choice: int, ready: list[int]) -> list[int]:
        return self.rule.compatible(self.instance.network, super().follow(choice, ready))


class Adversarial(Distributed):
    """Holds back the enabled process nearest the leader, and moves nearly all the others.

    Corrections spread from the leader, so meanwhile the others keep acting on wrong values. With
    no leader, the first process stands in. At every `_PATIENCE`th step everyone moves, which
    makes it weakly fair.
    """

    _PATIENCE = 32

    def __init__(self, instance: Instance, choices: Choices, rule: StepRule) -> None:
        super().__init__(instance, choices, rule)
        network = instance.network
        nearest_first = network.distances(network.leader or network.ids[0])
        self._rank = {
            v: rank for rank, v in enumerate(dict.fromkeys([*nearest_first, *network.nodes]))
        }
        self._steps = 0

    def choose(self) -> list[int]:
        self._steps += 1
        if self._steps % self._PATIENCE == 0:
            return sorted(self.ready)
        held = min(self.ready, key=lambda process: self._rank.get(process, len(self._rank)))
        others = [process for process in self.ready if process != held]
        return [process for process in others if self.dice.chance(0.95)] or others or [held]


CHOOSERS: dict[daemons.Daemon, type[Chooser]] = {
    daemons.SYNCHRONOUS: Synchronous,
    daemons.CENTRAL: Central,
    daemons.LOCALLY_CENTRAL: LocallyCentral,
    daemons.DISTRIBUTED: Distributed,
    daemons.ADVERSARIAL: Adversarial,
}
