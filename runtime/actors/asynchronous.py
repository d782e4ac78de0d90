"""The `async` daemon: seeded think times and link delays, in virtual time.

An actor that has something to read or to do thinks for a few ticks, then takes its turn.
Meanwhile its neighbours move on, so it may act on stale copies. Links keep their order.

Virtual time is a calendar kept here, not Trio's clock. So a run is the same inside any Trio
program, whatever clock that uses, and no message needs a sleep of its own.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from cholla.runtime.actors.actor import Actor, Update
from cholla.runtime.actors.messaging import Messaging
from cholla.runtime.actors.scheduler import Stepped
from cholla.runtime.model.dice import Dice
from cholla.runtime.monitor.monitor import Monitor

LONGEST_THINK = 8
LONGEST_DELAY = 8

Parcel = tuple[Actor, Update]
"""An update on its way to a process."""


class Asynchronous(Messaging, Stepped):
    """Each number of `interleaving` picks the next event among the arrivals and turns that are
    pending, 0 being the one that is due first. After the last, time decides.
    """

    stale_reads = True

    def __init__(
        self, actors: dict[int, Actor], monitor: Monitor, dice: Dice, interleaving: Iterable[int]
    ) -> None:
        super().__init__(actors, monitor)
        self.dice = dice
        self.arrivals: defaultdict[int, list[Parcel]] = defaultdict(list)
        self.last_arrival = {v: [0] * len(others) for v, others in self.neighbours.items()}
        self._turns: defaultdict[int, list[Actor]] = defaultdict(list)
        self._interleaving = iter(interleaving)

    def steer(self, interleaving: Iterable[int]) -> None:
        self._interleaving = iter(interleaving)

    def send(self, actor: Actor) -> None:
        peers, last = actor.peers, self.last_arrival[actor.id]
        update = (actor.id, actor.registers, self.rounds.open(len(peers)))
        self.messages += len(peers)
        soonest, random, arrivals = self.now + 1, self.dice.random, self.arrivals
        for link, peer in enumerate(peers):
            due = soonest + int(random() * LONGEST_DELAY)
            if due < last[link]:
                due = last[link]
            last[link] = due
            arrivals[due].append((peer, update))

    def rouse(self, actor: Actor) -> None:
        if not actor.roused:
            actor.roused = True
            self._turns[self.now + 1 + int(self.dice.random() * LONGEST_THINK)].append(actor)

    def deliver(self, parcels: Iterable[Parcel]) -> None:
        for receiver, update in parcels:
            receiver.unread.append(update)
            if not receiver.roused:
                self.rouse(receiver)

    def _choose(self) -> Sequence[Actor]:
        choice = next(self._interleaving, None)
        if choice is None or not (any(self._turns.values()) or any(self.arrivals.values())):
            self._tick()
            self.deliver(self.arrivals.pop(self.now, ()))
            turns = self._turns.pop(self.now, [])
        else:
            turns = self._follow(choice)
        for actor in turns:
            actor.roused = False
        return [actor for actor in turns if actor.id not in self.paused] if self.paused else turns

    def _follow(self, choice: int) -> list[Actor]:
        """Bring one pending event forward, and return the turns that it consists of."""
        events: list[tuple[list[Any], int]] = []
        links: set[tuple[int, Actor]] = set()
        for due in sorted({*self.arrivals, *self._turns}):
            parcels, turns = self.arrivals.get(due, []), self._turns.get(due, [])
            for index, (receiver, update) in enumerate(parcels):
                if (update[0], receiver) not in links:
                    links.add((update[0], receiver))
                    events.append((parcels, index))
            events += [(turns, index) for index in range(len(turns))]
        queue, index = events[choice % len(events)]
        event = queue.pop(index)
        if isinstance(event, Actor):
            return [event]
        self.deliver([event])
        return []

    def _conclude(self, batch: Sequence[Actor]) -> None:
        for actor in batch:
            self._account(actor)

    def in_flight(self) -> Iterator[Parcel]:
        """Yield every update that has not been read, each link's in the order of arrival."""
        for receiver in self.actors.values():
            for update in receiver.unread:
                yield receiver, update
        for due in sorted(self.arrivals):
            yield from self.arrivals[due]

    def in_transit(self) -> Any:
        config, flat = self.monitor.config, self.instance.record.flat
        heard = {(v, u): [copy] for v, a in self.actors.items() for u, copy in a.copies.items()}
        for receiver, (sender, registers, _) in self.in_flight():
            heard[receiver.id, sender].append(registers)
        return [
            (link, [flat(registers) for registers in sequence])
            for link, sequence in heard.items()
            if any(registers != config[link[1]] for registers in sequence)
        ]
