"""Hostile links under `async`, and the periodic refresh that recovers from them.

Each process's link layer keeps one countdown, and sends the registers again when it runs out.
That is the only repair: neither the monitor nor the injector ever corrects a copy.

Refreshes never stop, so here quiescence means that nothing left can change anything: no process
is enabled, and every copy and every update in flight equals its sender's registers.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import attrs

from cholla.runtime.actors.actor import Actor
from cholla.runtime.actors.asynchronous import LONGEST_DELAY, Asynchronous, Parcel
from cholla.runtime.model.dice import Dice
from cholla.runtime.monitor.monitor import Monitor

DEFAULT_REFRESH = 32


@attrs.define(eq=False)
class Trouble:
    """A condition on the links that touch `victims`; for a partition, on those that leave them.

    Attributes:
        rate: The share of their messages that it hits.
        lag: The most ticks by which it holds a message back.
        garble: For corrupt-messages, what becomes of a sender's registers.
        hits: How many messages it has hit.
    """

    kind: str
    victims: frozenset[int]
    rate: float
    lag: int
    dice: Dice
    garble: Callable[[int, Any], Any]
    hits: int = 0

    def strikes(self, sender: int, receiver: int) -> bool:
        ends = (sender in self.victims) + (receiver in self.victims)
        hit = ends == 1 if self.kind == "partition" else ends > 0 and self.dice.chance(self.rate)
        self.hits += hit
        return hit

    def lateness(self) -> int:
        return 1 + self.dice.below(self.lag)


class Hostile(Asynchronous):
    """`async` on links that faults can disturb. A `period` of 0 turns the refresh off."""

    reliable = False

    def __init__(
        self,
        actors: dict[int, Actor],
        monitor: Monitor,
        dice: Dice,
        interleaving: Iterable[int],
        period: int,
    ) -> None:
        super().__init__(actors, monitor, dice, interleaving)
        self.period = period
        self.countdowns = {process: dice.below(period) for process in actors}
        self._troubles: list[Trouble] = []
        self._last_stale = (1, self.neighbours[1][:1])

    def disturb(self, trouble: Trouble, duration: int | None) -> None:
        self._troubles.append(trouble)
        if duration is not None:
            self.after(duration, lambda: self._troubles.remove(trouble))

    def overwrite_copies(self, process: int, garble: Callable[[int, Any], Any]) -> None:
        actor = self.actors[process]
        actor.copies.update({other: garble(other, copy) for other, copy in actor.copies.items()})
        self.review(actor)

    def _striking(self, sender: int, receiver: int, *kinds: str) -> list[Trouble]:
        return [t for t in self._troubles if t.kind in kinds and t.strikes(sender, receiver)]

    def send(self, actor: Actor) -> None:
        sender, last = actor.id, self.last_arrival[actor.id]
        self.countdowns[sender] = self.period
        for link, peer in enumerate(actor.peers):
            other = peer.id
            self.messages += 1
            due = self.now + 1 + self.dice.below(LONGEST_DELAY)
            due += sum(t.lateness() for t in self._striking(sender, other, "delay"))
            last[link] = due = max(due, last[link])
            # The link does not wait for these two, so newer updates can overtake them.
            due += sum(t.lateness() for t in self._striking(sender, other, "reorder"))
            echoes = [due + t.lateness() for t in self._striking(sender, other, "duplicate")]
            for time in (due, *echoes):
                self.arrivals[time].append((peer, (sender, actor.registers, self.rounds.open())))

    def deliver(self, parcels: Iterable[Parcel]) -> None:
        for receiver, (sender, registers, stamp) in parcels:
            if self._striking(sender, receiver.id, "loss", "partition"):
                self.rounds.close(stamp)
                continue
            for trouble in self._striking(sender, receiver.id, "corrupt-messages"):
                registers = trouble.garble(sender, registers)
            super().deliver([(receiver, (sender, registers, stamp))])

    def _tick(self) -> None:
        super()._tick()
        if self.period:
            for process, left in self.countdowns.items():
                # A countdown outside its range counts as run out, so corruption cannot stop it.
                if 1 < left <= self.period:
                    self.countdowns[process] = left - 1
                else:
                    self.send(self.actors[process])

    def _holds_stale(self, holder: int, others: Sequence[int]) -> bool:
        copies, config = self.actors[holder].copies, self.monitor.config
        return any(copies[u] is not config[u] and copies[u] != config[u] for u in others)

    def is_quiescent(self) -> bool:
        if not self.period:
            return super().is_quiescent()
        if self.enabled or self.endings or self._holds_stale(*self._last_stale):
            return False
        for holder, others in self.neighbours.items():
            if self._holds_stale(holder, others):
                self._last_stale = (holder, others)
                return False
        config = self.monitor.config
        return all(registers == config[sender] for _, (sender, registers, _) in self.in_flight())
