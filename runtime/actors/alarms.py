"""When each process repeats its update, which is the only repair for links that fail."""

from __future__ import annotations

import math
from collections.abc import Iterable

from cholla.runtime.model.clocks import Clocks
from cholla.runtime.model.dice import Dice


class Alarms:
    """Each process's alarm rings `period` ticks after its last update; never if that is 0."""

    def __init__(self, period: int, dice: Dice, processes: Iterable[int], clocks: Clocks) -> None:
        self.period, self._dice, self._ticks, self._clocks = period, dice, 0, clocks
        self._due: dict[int, int] = {}
        self.rewired((), processes)

    def rewired(self, left: Iterable[int], joined: Iterable[int]) -> None:
        for process in left:
            del self._due[process]
        for process in joined:
            self.set(process, self._dice.below(self.period))

    def set(self, process: int, ticks: int) -> None:
        # A countdown outside its range counts as run out, so corruption cannot stop it.
        ticks = ticks if 1 <= ticks <= self.period else 1
        self._due[process] = self._ticks + self._clocks.span(process, ticks)

    def ticks_to_the_next(self) -> float:
        return min(self._due.values(), default=math.inf) - self._ticks if self.period else math.inf

    def skip(self, ticks: int) -> None:
        self._ticks += ticks

    def ringing(self) -> list[int]:
        """Let one tick pass, and return whose alarms ring."""
        self._ticks = now = self._ticks + 1
        return [process for process, due in self._due.items() if due == now] if self.period else []
