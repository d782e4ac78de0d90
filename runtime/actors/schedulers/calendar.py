"""The `async` daemon: seeded think times and link delays, in virtual time.

An actor that has something to read or to do thinks for a few ticks, then takes its turn.
Meanwhile its neighbours move on, so it may act on stale copies. A step is one tick.

Virtual time is a calendar kept here, not Trio's clock. So a run is the same inside any Trio
program, whatever clock that uses, and no message needs a sleep of its own. While another scheduler
takes the steps the calendar falls behind, and it is put in order when it is next used.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from cholla.runtime.actors.links import Link, Links
from cholla.runtime.actors.schedulers.interface import Events, OwnScheduler, Scheduler, Tick
from cholla.runtime.actors.system import System, Waiting
from cholla.runtime.model.daemons import ASYNC
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.disturbances import Disturbances
from cholla.runtime.model.network import Change

LONGEST_THINK = 8
_LEAST_BETWEEN_TIDYINGS = 1_000


class Thinking(Waiting):
    """Those who want a turn under `async`. `due` has those whose turn comes at each tick."""

    def __init__(self, disturbances: Disturbances, dice: Dice) -> None:
        super().__init__(disturbances)
        self._random = dice.random
        self.due: defaultdict[int, list[int]] = defaultdict(list)

    def wake(self, process: int) -> None:
        if process not in self:
            self[process] = None
            think = 1 + int(self._random() * LONGEST_THINK)
            self.due[self._disturbances.now + think].append(process)

    def pause(self, process: int) -> None:
        """Do nothing: a paused process is held back when its turn comes."""


class Unthinking(Thinking):
    """With timers, the delay of an update covers the thinking, and a turn comes at once."""

    def wake(self, process: int) -> None:
        self[process] = None


class Calendar(OwnScheduler):
    tick, tactics = Tick.ONCE_IN_CHARGE, ASYNC.tactics

    def __init__(self, system: System, links: Links, thinking: Thinking) -> None:
        super().__init__(system, links)
        self._arrivals, self._turns = links.due, thinking.due
        # The step for which the calendar is in order, and the one by which it is tidied anyway.
        self._ready_for, self._next_tidying = 1, _LEAST_BETWEEN_TIDYINGS

    async def begin_step(self) -> bool:
        system, held = self.system, self.links.held
        system.steps += 1
        system.rounds.begin_step()
        if held and (over := [link for link, last in held.items() if last < system.steps]):
            self.links.release(over)
            system.monitor.watch_again()
        if system.steps > self._next_tidying and system.steps > self._ready_for:
            self._tidy()
        return True

    def in_charge(self) -> Scheduler:
        if self.system.steps > self._ready_for:
            self._tidy()
        self._ready_for = self.system.steps + 1
        return self

    async def next_step(self) -> Events:
        now, held = self.system.disturbances.now, self.links.held
        arrivals = self._arrivals.pop(now, ())
        if held:
            arrivals = [arrival for arrival in arrivals if arrival[0].ends not in held]
        return Events(arrivals, self._turns.pop(now, ()), None, True)

    def idle_steps(self) -> float:
        system = self.system
        if system.waiting or system.steps + 1 != self._ready_for:
            return 0
        return min(self._arrivals, default=math.inf) - system.disturbances.now - 1

    def skipped(self, steps: int) -> None:
        self._ready_for += steps

    def numbered(self, choice: int | Sequence[int]) -> Events | None:
        """Take one event out of its turn. They are counted from the one that is due first."""
        if self.system.steps > self._ready_for:
            self._tidy()
        events: list[tuple[list[Any], int]] = []
        links: set[Link] = set()
        for due in sorted({*self._arrivals, *self._turns}):
            arrivals, turns = self._arrivals.get(due, []), self._turns.get(due, [])
            for index, (link, number) in enumerate(arrivals):
                if not (link in links or link.ends in self.links.held) and number in link.updates:
                    links.add(link)
                    events.append((arrivals, index))
            events += [(turns, index) for index in range(len(turns))]
        if not events:
            return None
        self._ready_for = self.system.steps + 1
        entries, index = events[(choice if isinstance(choice, int) else choice[0]) % len(events)]
        event = entries.pop(index)
        is_turn = isinstance(event, int)
        return Events(() if is_turn else [event], [event] if is_turn else (), None, True)

    def bring_forward(self, choice: int | Sequence[int]) -> None:
        """Let the event that `numbered` picks happen at the coming tick, with all that is due."""
        if events := self.numbered(choice):
            soonest = self.system.disturbances.now + 1
            self._arrivals[soonest][:0] = events.arrivals
            self._turns[soonest] += events.turns

    def _tidy(self) -> None:
        """Drop the entries whose events have happened, and make the overdue ones due next."""
        system, listed = self.system, set[int]()
        soonest = system.disturbances.now + 1
        arrivals, turns = sorted(self._arrivals.items()), sorted(self._turns.items())
        self._arrivals.clear()
        self._turns.clear()
        for due, entries in arrivals:
            self._arrivals[max(due, soonest)] += [e for e in entries if e[1] in e[0].updates]
        for due, processes in turns:
            for process in processes:
                if process in system.waiting and process not in listed:
                    listed.add(process)
                    self._turns[max(due, soonest)].append(process)
        self._ready_for = system.steps
        self._next_tidying = system.steps + system.rounds.pending + _LEAST_BETWEEN_TIDYINGS

    def rewired(self, change: Change) -> None:
        if gone := self.system.waiting.keys() & change.left:
            for turns in self._turns.values():
                turns[:] = [process for process in turns if process not in gone]
