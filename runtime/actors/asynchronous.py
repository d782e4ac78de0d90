"""The `async` daemon: seeded think times and link delays, in virtual time.

An actor that has something to read or to do thinks for a few ticks, then takes its turn.
Meanwhile its neighbours move on, so it may act on stale copies. Links keep their order.

Virtual time is a calendar kept here, not Trio's clock. So a run is the same inside any Trio
program, whatever clock that uses, and no message needs a sleep of its own.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import chain
from typing import Any

from cholla.runtime.actors.actor import Actor, Update
from cholla.runtime.actors.messaging import Messaging
from cholla.runtime.actors.scheduler import Rewrite
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Change
from cholla.runtime.model.options import Choices
from cholla.runtime.monitor.closure import RECENT, Age
from cholla.runtime.monitor.monitor import Move

LONGEST_THINK = 8
LONGEST_DELAY = 8

Parcel = tuple[int, Update]
"""An update on its way, and its receiver."""


class Asynchronous(Messaging):
    """Each number of the interleaving picks the next event among the arrivals and turns that are
    pending, 0 being the one that is due first. After the last, time decides.

    Attributes:
        last_arrival: By sender and receiver, when the link's latest update arrives.
    """

    def __init__(self, instance: Instance, choices: Choices) -> None:
        super().__init__(instance, choices)
        self.dice = choices.dice
        self.arrivals: defaultdict[int, list[Parcel]] = defaultdict(list)
        self.last_arrival: defaultdict[int, dict[int, int]] = defaultdict(dict)
        self._turns: defaultdict[int, list[int]] = defaultdict(list)
        self._thinking: set[int] = set()
        self._batch: list[Actor] = []

    def age(self, actor: Actor) -> Age:
        return RECENT

    def send(self, actor: Actor) -> None:
        others, last = self.instance.network.neighbours[actor.id], self.last_arrival[actor.id]
        update = (actor.id, actor.view.held, self.rounds.open(len(others)))
        self.messages += len(others)
        soonest, random, arrivals = self.disturbances.now + 1, self.dice.random, self.arrivals
        for other in others:
            due = soonest + int(random() * LONGEST_DELAY)
            if due < last.get(other, 0):
                due = last[other]
            last[other] = due
            arrivals[due].append((other, update))

    def queue(self, process: int) -> None:
        if process not in self._thinking:
            self._thinking.add(process)
            think = 1 + int(self.dice.random() * LONGEST_THINK)
            self._turns[self.disturbances.now + think].append(process)

    def deliver(self, parcels: Iterable[Parcel]) -> None:
        actors, thinking = self.actors, self._thinking
        for receiver, update in parcels:
            actors[receiver].unread.append(update)
            if receiver not in thinking:
                self.queue(receiver)

    def tick(self) -> None:
        self.disturbances.tick()

    def choose(self) -> Sequence[Actor]:
        self.rounds.begin_step()
        disturbances, choice = self.disturbances, next(self.choices.given, None)
        if choice is None or not (self._thinking or any(self.arrivals.values())):
            self.tick()
            self.deliver(self.arrivals.pop(disturbances.now, ()))
            turns = self._turns.pop(disturbances.now, [])
        else:
            turns = self._follow(choice)
        self._thinking.difference_update(turns)
        if disturbances.paused:
            turns = [process for process in turns if not disturbances.holds_back(process)]
        actors = self.actors
        self._batch = [actors[process] for process in turns]
        # Any order gives the same run; the order of creation is kindest to the cache.
        return self._batch if len(turns) < 8 else [actors[process] for process in sorted(turns)]

    def _follow(self, choice: int) -> list[int]:
        """Bring one pending event forward, and return the turns that it consists of."""
        events: list[tuple[list[Any], int]] = []
        links: set[tuple[int, int]] = set()
        for due in sorted({*self.arrivals, *self._turns}):
            parcels, turns = self.arrivals.get(due, []), self._turns.get(due, [])
            for index, (receiver, update) in enumerate(parcels):
                if (update[0], receiver) not in links:
                    links.add((update[0], receiver))
                    events.append((parcels, index))
            events += [(turns, index) for index in range(len(turns))]
        queue, index = events[choice % len(events)]
        event = queue.pop(index)
        if isinstance(event, int):
            return [event]
        self.deliver([event])
        return []

    def carry_out(self) -> Iterator[Move]:
        return self._moves_of(self._batch)

    def in_flight(self) -> Iterator[Parcel]:
        """Yield every update that has not been read, each link's in the order of arrival."""
        for receiver, actor in self.actors.items():
            for update in actor.unread:
                yield receiver, update
        for due in sorted(self.arrivals):
            yield from self.arrivals[due]

    def in_transit(self) -> Any:
        actors, flat = self.actors, self.instance.record.flat
        heard = {(v, u): [copy] for v, actor in actors.items() for u, copy in actor.copies.items()}
        for receiver, (sender, registers, _) in self.in_flight():
            heard[receiver, sender].append(registers)
        return [
            (link, [flat(registers) for registers in sequence])
            for link, sequence in heard.items()
            if any(registers != actors[link[1]].view.held for registers in sequence)
        ]

    def doubtful(self) -> Iterable[int]:
        arriving = (receiver for parcels in self.arrivals.values() for receiver, _ in parcels)
        return chain(self._thinking, arriving, self.disturbances.paused)

    def lose(self, links: Collection[tuple[int, int]]) -> None:
        super().lose(links)
        for sender, receiver in links:
            self.last_arrival[sender].pop(receiver, None)
        for parcels in self.arrivals.values() if links else ():
            self.rounds.close_all([update for to, update in parcels if (update[0], to) in links])
            parcels[:] = [(to, update) for to, update in parcels if (update[0], to) not in links]

    def rewrite_copies(self, senders: Collection[int], rewrite: Rewrite) -> set[int]:
        for parcels in self.arrivals.values():
            for index, (receiver, (sender, carried, stamp)) in enumerate(parcels):
                if sender in senders:
                    carried = self.rewritten(sender, carried, rewrite)
                    parcels[index] = (receiver, (sender, carried, stamp))
        return super().rewrite_copies(senders, rewrite)

    def rewritten(self, sender: int, carried: Any, rewrite: Rewrite) -> Any:
        return rewrite(sender, carried)

    def relink(self, change: Change, renewed: Sequence[int]) -> None:
        if gone := self._thinking.intersection(change.left):
            self._thinking -= gone
            for turns in self._turns.values():
                turns[:] = [process for process in turns if process not in gone]

    def lie(self, process: int, story: Callable[[], Any]) -> None:
        last = self.last_arrival[process]
        for other in self.instance.network.neighbours[process]:
            self.messages += 1
            due = self.disturbances.now + 1 + self.dice.below(LONGEST_DELAY)
            last[other] = due = max(due, last.get(other, 0))
            self.arrivals[due].append((other, (process, story(), self.rounds.open())))
