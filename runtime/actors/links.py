"""Hostile links under `async`, and the periodic refresh that recovers from them.

Each process's link layer keeps one countdown, and sends the registers again when it runs out.
That is the only repair: neither the monitor nor the injector ever corrects a copy.

Refreshes never stop, so here quiescence means that nothing left can change anything: no process
is enabled, and every copy and every update in flight equals its sender's registers.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from itertools import chain, starmap
from typing import Any, cast

import attrs

from cholla.runtime.actors.actor import Actor, Actors
from cholla.runtime.actors.asynchronous import LONGEST_DELAY, Asynchronous, Parcel
from cholla.runtime.actors.scheduler import Rewrite
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.disturbances import Disturbance
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Change
from cholla.runtime.model.options import Choices
from cholla.runtime.monitor.closure import TAMPERED, Age

DEFAULT_REFRESH = 32


@attrs.define(eq=False)
class Trouble(Disturbance):
    """A condition on the links that touch `victims`; for a partition, on those that leave them.

    Attributes:
        rate: The share of their messages that it hits.
        lag: The most ticks by which it holds a message back.
        links: Those on which it has hit one, as sender and receiver.
    """

    rate: float
    lag: int
    dice: Dice
    garble: Rewrite
    links: set[tuple[int, int]] = attrs.Factory(set)

    def strikes(self, sender: int, receiver: int) -> bool:
        ends = (sender in self.victims) + (receiver in self.victims)
        hit = ends == 1 if self.kind == "partition" else ends > 0 and self.dice.chance(self.rate)
        if hit:
            self.hits += 1
            self.links.add((sender, receiver))
        return hit

    def lateness(self) -> int:
        return 1 + self.dice.below(self.lag)


@attrs.define(eq=False)
class _Version:
    """One value of a process's registers, and when another replaced it."""

    registers: Any
    outdated: float = math.inf


class Hostile(Asynchronous):
    """`async` on links that faults can disturb. A `period` of 0 turns the refresh off."""

    def __init__(self, instance: Instance, choices: Choices, period: int) -> None:
        super().__init__(instance, choices)
        self.period = period
        self.countdowns = {process: self.dice.below(period) for process in instance.network.ids}
        self._current: defaultdict[int, _Version] = defaultdict(lambda: _Version(None))
        self._known: dict[tuple[int, int], _Version] = {}
        self._spoiled: set[tuple[int, int]] = set()
        self._last_stale = 0

    def begin(self, actors: Actors) -> int:
        self._known = {(u, v): self._current[u] for v in actors for u in actors[v].copies}
        for process, actor in actors.items():
            self._current[process].registers = actor.view.held
        return super().begin(actors)

    def relink(self, change: Change, renewed: Sequence[int]) -> None:
        super().relink(change, renewed)
        for process in change.left:
            del self.countdowns[process]
        for process in change.joined:
            self.countdowns[process] = self.dice.below(self.period)
            self._current[process] = _Version(self.actors[process].view.held)
        for a, b in change.added:
            self._known.update({(a, b): self._current[a], (b, a): self._current[b]})
            self._spoiled -= {(a, b), (b, a)}

    def rewritten(self, sender: int, carried: Any, rewrite: Rewrite) -> Any:
        carried.registers = rewrite(sender, carried.registers)
        return carried

    def lie(self, process: int, story: Callable[[], Any]) -> None:
        super().lie(process, lambda: _Version(story(), TAMPERED))

    def doubtful(self) -> Iterable[int]:
        return self.actors

    def age(self, actor: Actor) -> Age:
        """Links that delay or lose updates for good are just slow, and their copies just old."""
        links = [(other, actor.id) for other in actor.copies]
        passing = (t.links for t in self._troubles() if t.duration is not None)
        if not all(spoiled.isdisjoint(links) for spoiled in (self._spoiled, *passing)):
            return TAMPERED
        return min((self._known[link].outdated for link in links), default=None)

    def overwrite_copies(self, process: int, garble: Rewrite) -> bool:
        """Return whether any has changed."""
        actor = self.actors[process]
        wrong = {other: garble(other, copy) for other, copy in actor.copies.items()}
        changed = [(other, process) for other in wrong if wrong[other] != actor.copies[other]]
        self._spoiled.update(changed)
        actor.copies.update(wrong)
        self.review((process,))
        return bool(changed)

    def _troubles(self) -> list[Trouble]:
        return [trouble for trouble in self.disturbances.active if type(trouble) is Trouble]

    def _striking(self, sender: int, receiver: int, *kinds: str) -> list[Trouble]:
        troubles = cast("list[Trouble]", self.disturbances.active)
        return [t for t in troubles if t.kind in kinds and t.strikes(sender, receiver)]

    def send(self, actor: Actor) -> None:
        sender, last, now = actor.id, self.last_arrival[actor.id], self.disturbances.now
        self.countdowns[sender] = self.period
        version = self._current[sender]
        if version.registers is not actor.view.held:
            version.outdated = now
            version = self._current[sender] = _Version(actor.view.held)
        for other in self.instance.network.neighbours[sender]:
            self.messages += 1
            due = now + 1 + self.dice.below(LONGEST_DELAY)
            due += sum(t.lateness() for t in self._striking(sender, other, "delay"))
            last[other] = due = max(due, last.get(other, 0))
            # The link does not wait for these two, so newer updates can overtake them.
            due += sum(t.lateness() for t in self._striking(sender, other, "reorder"))
            echoes = [due + t.lateness() for t in self._striking(sender, other, "duplicate")]
            for time in (due, *echoes):
                self.arrivals[time].append((other, (sender, version, self.rounds.open())))

    def deliver(self, parcels: Iterable[Parcel]) -> None:
        """On their way, updates carry a `_Version` in the place of their registers."""
        for receiver, (sender, version, stamp) in parcels:
            if self._striking(sender, receiver, "loss", "partition"):
                self.rounds.close(stamp)
                continue
            registers, link = version.registers, (sender, receiver)
            for trouble in self._striking(sender, receiver, "corrupt-messages"):
                registers = trouble.garble(sender, registers)
            if registers is version.registers and version.outdated >= self._known[link].outdated:
                self._known[link] = version
                self._spoiled.discard(link)
            else:
                self._spoiled.add(link)
            super().deliver([(receiver, (sender, registers, stamp))])

    def tick(self) -> None:
        super().tick()
        if self.period:
            for process, left in self.countdowns.items():
                # A countdown outside its range counts as run out, so corruption cannot stop it.
                if 1 < left <= self.period:
                    self.countdowns[process] = left - 1
                else:
                    self.send(self.actors[process])

    def in_transit(self) -> None:
        """Countdowns and dice decide what arrives, so no recurring state proves a livelock."""

    def _is_stale(self, sender: int, carried: Any) -> bool:
        copy = carried.registers if type(carried) is _Version else carried
        truth = self.actors[sender].view.held
        return copy is not truth and copy != truth

    def is_quiescent(self) -> bool:
        if not self.period:
            return super().is_quiescent()
        if self.enabled or self.disturbances.passing:
            return False
        for holder in chain(self.actors.keys() & {self._last_stale}, self.actors):
            if any(starmap(self._is_stale, self.actors[holder].copies.items())):
                self._last_stale = holder
                return False
        return not any(self._is_stale(*update[:2]) for _, update in self.in_flight())
