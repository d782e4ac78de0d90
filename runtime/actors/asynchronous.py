"""The `async` daemon: seeded think times and link delays, in virtual time.

An actor that has something to read or to do thinks for a few ticks, then takes its turn.
Meanwhile its neighbours move on, so it may act on stale copies. Links keep their order.

Virtual time is a calendar kept here, not Trio's clock. So a run is the same inside any Trio
program, whatever clock that uses, and no message needs a sleep of its own.

A step is a tick: first some updates are delivered, then some processes take a turn. A schedule may
name those events itself. The calendar then falls behind, and is put in order when it is next used.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

from cholla.runtime.actors.messaging import Link, Messaging, Stamped
from cholla.runtime.actors.script import Script
from cholla.runtime.actors.system import Observed
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.interleaving import Stretch
from cholla.runtime.model.network import Change
from cholla.runtime.model.options import Choices
from cholla.runtime.model.schedule import Delivery, Step

LONGEST_THINK = 8
LONGEST_DELAY = 8

_LEAST_BETWEEN_TIDYINGS = 1_000

TacticMaker = Callable[["Asynchronous", str | None, int | None], Iterator[Step] | None]

Arrival = tuple[Link, int]
"""A link, and the number of one of its updates. If that is gone, the entry means nothing."""


def _no_delivery(sender: str, receiver: str, link: Link | None) -> str:
    why = "no update is on its way then" if link else "they are not neighbours then"
    return f"delivers from {sender} to {receiver}, but {why}"


class Asynchronous(Messaging):
    """The system for the `async` daemon, which keeps a calendar of arrivals and turns.

    A scenario's interleaving overrides the calendar. Each of its numbers picks the next event among
    the arrivals and turns that are pending, 0 being the one that is due first. After the last
    number, the calendar decides.

    Attributes:
        thinking: The processes that have something to read or to do, longest waiting first.
        tactic_name: If set, this tactic names the steps, in the place of the calendar.
        tactic_named: Makes a tactic from its name, also for a stretch of the interleaving.
    """

    def __init__(self, instance: Instance, choices: Choices, script: Script) -> None:
        super().__init__(instance, choices, script)
        self.dice = choices.dice
        self._arrivals: defaultdict[int, list[Arrival]] = defaultdict(list)
        self._turns: defaultdict[int, list[int]] = defaultdict(list)
        self.thinking: dict[int, None] = {}
        self.tactic_name: str | None = None
        self._tactic: Iterator[Step] | None = None
        self.tactic_named: TacticMaker = lambda system, name, choice: None
        self._stretch: Stretch | None = None
        self._tactic_of_stretch: Iterator[Step] | None = None
        # Kept only once a tactic has asked for it. It may also hold links that have since emptied.
        self._busy: dict[Link, None] | None = None
        self._numbered = 0
        self._is_behind, self._next_tidying = False, _LEAST_BETWEEN_TIDYINGS

    # The calendar.

    def _carry(self, sender: Observed, registers: Any) -> None:
        links = sender.outgoing
        update = (sender.view.id, registers, self.rounds.open(len(links)))
        self.messages += len(links)
        self._numbered = number = self._numbered + 1
        soonest, random, arrivals = self.disturbances.now + 1, self.dice.random, self._arrivals
        for link in links:
            due = soonest + int(random() * LONGEST_DELAY)
            if due < link.last_due:
                due = link.last_due
            link.last_due = due
            link.updates[number] = update
            arrivals[due].append((link, number))
        if self._busy is not None:
            self._busy.update(dict.fromkeys(links))

    def _in_order_due(self, link: Link, lateness: int = 0) -> int:
        """Draw when the next update on a link arrives, which is never before an earlier one."""
        due = self.disturbances.now + 1 + self.dice.below(LONGEST_DELAY) + lateness
        link.last_due = max(due, link.last_due)
        return link.last_due

    def _put(self, link: Link, carried: Any, due: int) -> None:
        self._numbered += 1
        link.updates[self._numbered] = (link.sender, carried, self.rounds.open())
        self._arrivals[due].append((link, self._numbered))
        if self._busy is not None:
            self._busy[link] = None

    def busy_links(self) -> list[Link]:
        """Return the links that have an update to deliver, and are not held."""
        links = self.links.values() if self._busy is None else self._busy
        self._busy = {link: None for link in links if link.updates}
        return [link for link in self._busy if not (self.held and self._is_held(link))]

    def registers_in(self, update: Stamped) -> Any:
        """Return the registers that an update on a link carries."""
        return update[1]

    def _forge(self, link: Link, registers: Any) -> None:
        self._put(link, registers, self._in_order_due(link))

    def _queue(self, process: int) -> None:
        if process not in self.thinking:
            self.thinking[process] = None
            think = 1 + int(self.dice.random() * LONGEST_THINK)
            self._turns[self.disturbances.now + think].append(process)

    def _tidy(self) -> None:
        """Drop the entries whose events have happened, and make the overdue ones due next."""
        soonest, listed = self.disturbances.now + 1, set[int]()
        arrivals, turns = sorted(self._arrivals.items()), sorted(self._turns.items())
        self._arrivals.clear()
        self._turns.clear()
        for due, entries in arrivals:
            self._arrivals[max(due, soonest)] += [e for e in entries if e[1] in e[0].updates]
        for due, processes in turns:
            for process in processes:
                if process in self.thinking and process not in listed:
                    listed.add(process)
                    self._turns[max(due, soonest)].append(process)
        self._is_behind = False
        self._next_tidying = self.steps + self.rounds.pending + _LEAST_BETWEEN_TIDYINGS

    # The three ways in which a step is chosen: by name, by a number, or by the calendar.

    async def step(self) -> bool:
        self.steps += 1
        self.rounds.begin_step()
        named = self.script.next_step()
        choice, tactic = self._steering() if named is None else (None, None)
        needs_calendar = choice is not None or (named is None and tactic is None)
        if self.held and (over := [link for link, last in self.held.items() if last < self.steps]):
            self.release(over)
            self.monitor.watch_again()
        if self._is_behind and (needs_calendar or self.steps > self._next_tidying):
            self._tidy()
        event = None if choice is None else self._numbered_event(choice)
        if event is None:
            if self.disturbances.tick():
                await self._end_disturbances()
            self._time_has_passed()
            if tactic:
                named = next(tactic)
        if named is not None:
            deliveries, turns = self._as_named(named)
        else:
            now = self.disturbances.now
            arrivals, turns = event or (self._arrivals.pop(now, []), self._turns.pop(now, []))
            deliveries = self._deliver_due(arrivals)
        for process in turns:
            self.thinking.pop(process, None)
        if self.disturbances.paused:
            turns = [process for process in turns if not self.disturbances.holds_back(process)]
        if self.witnesses:
            self._announce(deliveries, turns)
        if turns:
            await self._take_turns(turns)
        if named is not None and self.disturbances.paused:
            for process in turns:
                self._note_who_waits(process)
        return True

    def _steering(self) -> tuple[int | None, Iterator[Step] | None]:
        """Return the number that picks the next event, if any; and the tactic that is in charge."""
        choice = self.choices.given.for_step()
        if self.tactic_name:
            self._tactic, self.tactic_name = self.tactic_named(self, self.tactic_name, None), None
        if choice is None:
            return None, self._tactic
        if not isinstance(choice, Stretch):
            return choice if isinstance(choice, int) else choice[0], self._tactic
        if choice is not self._stretch:
            self._stretch = choice
            self._tactic_of_stretch = self.tactic_named(self, choice.tactic, choice.choice)
        return None, self._tactic_of_stretch or self._tactic

    def _time_has_passed(self) -> None:
        """Do what links do at each tick."""

    def _numbered_event(self, choice: int) -> tuple[list[Arrival], list[int]] | None:
        """Bring forward the one event that a number of the interleaving picks, if any."""
        events: list[tuple[list[Any], int]] = []
        links: set[Link] = set()
        for due in sorted({*self._arrivals, *self._turns}):
            arrivals, turns = self._arrivals.get(due, []), self._turns.get(due, [])
            for index, (link, number) in enumerate(arrivals):
                if link not in links and number in link.updates and not self._is_held(link):
                    links.add(link)
                    events.append((arrivals, index))
            events += [(turns, index) for index in range(len(turns))]
        if not events:
            return None
        entries, index = events[choice % len(events)]
        event = entries.pop(index)
        return ([], [event]) if isinstance(event, int) else ([event], [])

    def _deliver_due(self, arrivals: Iterable[Arrival]) -> list[Delivery]:
        """Deliver these updates. If anybody wants to know, return on which links."""
        if self.held:
            arrivals = [arrival for arrival in arrivals if not self._is_held(arrival[0])]
        due = [
            (link.receiver, update)
            for link, number in arrivals
            if (update := link.updates.pop(number, None))
        ]
        self._deliver(due)
        return [(update[0], receiver) for receiver, update in due] if self.witnesses else []

    def _as_named(self, step: Step) -> tuple[list[Delivery], list[int]]:
        """Make the deliveries that a step names. Return those, and who is to take a turn."""
        self._is_behind, deliveries, name = True, [], self.instance.network.titled
        for sender, receiver in step.deliveries:
            link = self.links.get((sender, receiver))
            if link and link.updates:
                self._deliver([(receiver, link.take_oldest())])
                deliveries.append((sender, receiver))
            else:
                self.script.refuse(_no_delivery(name(sender), name(receiver), link))
        return deliveries, self.script.able(step.movers, self.processes, self.disturbances.paused)

    def obstacle_to(self, step: Step) -> str | None:
        name = self.instance.network.titled
        for sender, receiver in step.deliveries:
            link = self.links.get((sender, receiver))
            if not (link and link.updates):
                return _no_delivery(name(sender), name(receiver), link)
        return super().obstacle_to(step)

    def _deliver(self, updates: Iterable[tuple[int, Stamped]]) -> None:
        """Put each update into the inbox of its receiver."""
        inboxes, processes, thinking = self.channels.inboxes, self.processes, self.thinking
        for receiver, update in updates:
            inboxes[receiver].send_nowait(update)
            processes[receiver].arrived.append(update)
            if receiver not in thinking:
                self._queue(receiver)

    # Held links. A hold is no disturbance: `async` may be that slow by itself.

    def _is_held(self, link: Link) -> bool:
        return (link.sender, link.receiver) in self.held

    def hold(self, links: Iterable[Delivery], steps: int | None) -> None:
        """Let the updates on these links wait for so many steps, or else until `release`."""
        last = math.inf if steps is None else self.steps + steps
        self.held.update({link: max(last, self.held.get(link, 0)) for link in links})

    def release(self, links: Iterable[Delivery]) -> None:
        """Release held links. Their updates arrive at the next tick, before any sent later."""
        for ends in links:
            if self.held.pop(ends, None) is not None:
                link = self.links[ends]
                self._arrivals[self.disturbances.now + 1][:0] = [(link, n) for n in link.updates]

    def is_stalled(self) -> bool:
        waiting = sum(len(self.links[link].updates) for link in self.held)
        return self.rounds.pending == waiting and not self.disturbances.passing

    # Faults.

    def _cut(self, links: Collection[Delivery]) -> None:
        super()._cut(links)
        for link in links:
            self.held.pop(link, None)

    def _possibly_stale(self) -> Iterable[int]:
        arriving = (link.receiver for entries in self._arrivals.values() for link, _ in entries)
        behind = (receiver for _, receiver in self.held)
        return chain(self.thinking, arriving, behind, self.disturbances.paused)

    def _relink(self, change: Change, renewed: Sequence[int]) -> None:
        super()._relink(change, renewed)
        if gone := self.thinking.keys() & change.left:
            self.thinking = {process: None for process in self.thinking if process not in gone}
            for turns in self._turns.values():
                turns[:] = [process for process in turns if process not in gone]
