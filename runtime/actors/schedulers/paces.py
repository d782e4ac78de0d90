"""Tactics and interleavings under `async`, for a protocol to which time matters.

To put events off at will, as the other tactics do, would break what its timers assume, or make its
neighbours expire for ever. So here a tactic only says how long each update takes: one tick, or the
longest that is allowed. An entry of an interleaving can only bring an event forward.
"""

from __future__ import annotations

from collections.abc import Callable

from cholla.runtime.actors.links import Link
from cholla.runtime.actors.schedulers import link_tactics
from cholla.runtime.actors.schedulers.calendar import Calendar
from cholla.runtime.actors.schedulers.interface import Events, Scheduler
from cholla.runtime.actors.schedulers.tactics import Scene
from cholla.runtime.actors.timed_links import Delays, TimedLinks
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.interleaving import Handover
from cholla.runtime.model.network import Change


def _slowness(tactic: str, scene: Scene) -> Callable[[Link], bool]:
    """Return what says, of each update on a link, whether it takes the longest."""
    if tactic == "pct":
        return lambda link: scene.dice.chance(0.5)
    if tactic in link_tactics.SLOW:
        slow = link_tactics.SLOW[tactic](scene)
        return lambda link: link.ends in slow or link.receiver in slow
    return lambda link: tactic == "lazy"


class Paced(Scheduler):
    """Follows the interleaving in `system.choices`, and then the run's tactic if it has one."""

    def __init__(self, calendar: Calendar, links: TimedLinks, tactic: str | None) -> None:
        super().__init__(calendar.system, links)
        self._calendar, self._timed = calendar, links
        self._usual = links.delays = self._delays(tactic, None) if tactic else None
        self._handed_over: tuple[Handover, Delays] | None = None

    def _delays(self, tactic: str, choice: int | None) -> Delays:
        system, longest = self.system, self._timed.longest
        dice = Dice(system.choices.seed, f"tactic {choice}")
        is_slow = _slowness(
            tactic, Scene(system, self.links, system.instance.network, dice, choice)
        )
        return lambda link: longest if is_slow(link) else 1

    def in_charge(self) -> Scheduler:
        calendar, self._timed.delays = self._calendar.in_charge(), self._usual
        entry = self.system.choices.given.for_step()
        if not isinstance(entry, Handover):
            if entry is not None:
                self._calendar.bring_forward(entry)
        elif entry.tactic and entry.tactic in self._calendar.tactics:
            if not (self._handed_over and self._handed_over[0] is entry):
                self._handed_over = entry, self._delays(entry.tactic, entry.choice)
            self._timed.delays = self._handed_over[1]
        return calendar

    async def next_step(self) -> Events:
        return await self._calendar.next_step()

    def leaves_to_the_daemon(self, most: int) -> int:
        return most if self.system.choices.given.is_steady else 0

    def skipped(self, steps: int) -> None:
        self._calendar.skipped(steps)

    def rewired(self, change: Change) -> None:
        self._calendar.rewired(change)
