"""Hostile links under `async`, and the periodic refresh that recovers from them.

Each process's link layer keeps one countdown, and sends the registers again when it runs out.
That is the only repair: neither the monitor nor the injector ever corrects a copy.

Refreshes never stop, so here quiescence means that nothing left can change anything: no process
is enabled, and every copy and every update in flight equals its sender's registers.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from itertools import chain, starmap
from typing import Any, cast

import attrs
import trio

from cholla.runtime.actors.asynchronous import Asynchronous
from cholla.runtime.actors.messages import Misremember
from cholla.runtime.actors.messaging import Link, Stamped
from cholla.runtime.actors.script import Script
from cholla.runtime.actors.system import Observed, Rewrite
from cholla.runtime.model.dice import Dice
from cholla.runtime.model.disturbances import Disturbance
from cholla.runtime.model.instance import Instance
from cholla.runtime.model.network import Change
from cholla.runtime.model.options import Choices
from cholla.runtime.monitor.monitor import Monitor
from cholla.runtime.monitor.old_copies import TAMPERED

DEFAULT_REFRESH = 32


@attrs.define(eq=False)
class Trouble(Disturbance):
    """A lasting fault on the links that touch `victims`; for a partition, those that leave them.

    Attributes:
        rate: The share of their messages that it hits.
        lag: The most ticks by which it holds a message back.
        named: If given, the only links that it affects.
        links: The links on which it has hit a message, as sender and receiver.
    """

    rate: float
    lag: int
    dice: Dice
    garble: Rewrite
    named: Collection[tuple[int, int]] | None = None
    links: set[tuple[int, int]] = attrs.Factory(set)

    def strikes(self, sender: int, receiver: int) -> bool:
        """Decide whether this fault hits a message on the link, and count the hit."""
        ends = (sender in self.victims) + (receiver in self.victims)
        is_cut = self.kind == "partition"
        if self.named is None:
            is_exposed = ends == 1 if is_cut else ends > 0
        else:
            is_exposed = (sender, receiver) in self.named
        hit = is_exposed and (is_cut or self.dice.chance(self.rate))
        if hit:
            self.hits += 1
            self.links.add((sender, receiver))
        return hit

    def lateness(self) -> int:
        return 1 + self.dice.below(self.lag)


@attrs.define(eq=False)
class _Version:
    """One value of a process's registers. `serial` counts that process's writes up to it."""

    registers: Any
    serial: float = 0


def _newest_on(link: Link) -> _Version | None:
    return next(reversed(link.updates.values()))[1] if link.updates else None


class Hostile(Asynchronous):
    """`async` on links that faults can disturb. A `period` of 0 turns the refresh off.

    On its link, an update carries a `_Version` in the place of its registers.
    """

    def __init__(self, instance: Instance, choices: Choices, script: Script, period: int) -> None:
        super().__init__(instance, choices, script)
        self._set_up(period)

    def _set_up(self, period: int) -> None:
        self.period = period
        self.countdowns = {v: self.dice.below(period) for v in self.instance.network.ids}
        self._current: defaultdict[int, _Version] = defaultdict(lambda: _Version(None))
        self._known: dict[tuple[int, int], _Version] = {}
        self._spoiled: set[tuple[int, int]] = set()
        self._last_stale = 0

    @classmethod
    def take_over(cls, system: Asynchronous, period: int) -> Hostile:
        """Make the links of a run that is under way hostile from now on.

        A live run cannot know beforehand that a link fault will come, and its past must stay as it
        was. The object changes its class in place, because all the run's parts refer to it.
        """
        system.__class__ = cls
        self = cast("Hostile", system)
        self._set_up(period)
        self._note_the_registers()
        for ends, link in self.links.items():
            # The copy is behind by all that is on its way, and the last of that is current.
            sender, behind = link.sender, len(link.updates)
            self._known[ends] = _Version(None, -behind)
            for serial, (number, update) in enumerate(link.updates.items(), 1 - behind):
                is_current = not serial and update[1] is self._current[sender].registers
                version = self._current[sender] if is_current else _Version(update[1], serial)
                link.updates[number] = (sender, version, update[2])
        self.monitor.allow_for_failing_links()
        return self

    def begin(self, nursery: trio.Nursery, monitor: Monitor) -> None:
        super().begin(nursery, monitor)
        self._spoiled.update(self.stale_start)
        self._note_the_registers()

    def registers_in(self, update: Stamped) -> Any:
        return update[1].registers

    def _note_the_registers(self) -> None:
        self._known = {link: self._current[link[0]] for link in self.links}
        for process, observed in self.processes.items():
            self._current[process].registers = observed.view.held

    def _relink(self, change: Change, renewed: Sequence[int]) -> None:
        super()._relink(change, renewed)
        for process in change.left:
            del self.countdowns[process]
        for process in change.joined:
            self.countdowns[process] = self.dice.below(self.period)
            self._current[process] = _Version(self.processes[process].view.held)
        for a, b in change.added:
            self._known.update({(a, b): self._current[a], (b, a): self._current[b]})
            self._spoiled -= {(a, b), (b, a)}

    def _rewritten(self, sender: int, carried: Any, rewrite: Rewrite) -> Any:
        carried.registers = rewrite(sender, carried.registers)
        return carried

    def _forge(self, link: Link, registers: Any) -> None:
        super()._forge(link, _Version(registers, -math.inf))

    def _possibly_stale(self) -> Iterable[int]:
        return self.processes

    def _lag(self, sender: int, receiver: int) -> float:
        """Return by how many values a copy is behind, or `TAMPERED` if a fault has touched it.

        A link that delays or loses updates for the whole run counts as merely slow, so its copies
        are behind, but not tampered with.
        """
        link = sender, receiver
        if link in self._spoiled:
            return TAMPERED
        behind = self._current[sender].serial - self._known[link].serial
        was_kept_back = behind and any(link in t.links for t in self._troubles() if t.duration)
        return TAMPERED if was_kept_back else behind

    def overwrite_copies(self, process: int, senders: Iterable[int], garble: Rewrite) -> bool:
        """Corrupt what a process believes of some neighbours. Return whether any copy changed."""
        observed = self.processes[process]
        wrong = {other: garble(other, observed.copies[other]) for other in senders}
        changed = [(other, process) for other in wrong if wrong[other] != observed.copies[other]]
        self._spoiled.update(changed)
        observed.copies.update(wrong)
        # An update that has arrived will replace the wrong copy as soon as it is read.
        for sender, _, _ in observed.arrived:
            wrong.pop(sender, None)
        self.channels.order(process, Misremember(wrong))
        self._review((process,))
        return bool(changed)

    def _troubles(self) -> list[Trouble]:
        return [trouble for trouble in self.disturbances.active if type(trouble) is Trouble]

    def _striking(self, sender: int, receiver: int, *kinds: str) -> list[Trouble]:
        troubles = cast("list[Trouble]", self.disturbances.active)
        return [t for t in troubles if t.kind in kinds and t.strikes(sender, receiver)]

    def _lateness(self, link: Link, kind: str) -> list[int]:
        return [t.lateness() for t in self._striking(link.sender, link.receiver, kind)]

    def _carry(self, sender: Observed, registers: Any) -> None:
        version = self._current[sender.view.id]
        if version.registers is not registers:
            version = self._current[sender.view.id] = _Version(registers, version.serial)
        version.serial += 1
        self.refresh(sender.view.id)

    def refresh(self, process: int) -> None:
        """Put a process's present registers on each of its links."""
        version, self.countdowns[process] = self._current[process], self.period
        for link in self.processes[process].outgoing:
            if self.held and self._is_held(link) and _newest_on(link) is version:
                continue  # Refreshes would otherwise pile up for as long as the link is held.
            self.messages += 1
            due = self._in_order_due(link, sum(self._lateness(link, "delay")))
            # The link does not wait for these two, so newer updates can overtake them.
            due += sum(self._lateness(link, "reorder"))
            for lateness in (0, *self._lateness(link, "duplicate")):
                self._put(link, version, due + lateness)

    def _deliver(self, updates: Iterable[tuple[int, Stamped]]) -> None:
        for receiver, update in updates:
            self._deliver_unless_lost(receiver, update)

    def _deliver_unless_lost(self, receiver: int, update: Stamped) -> None:
        sender, version, stamp = update
        if self._striking(sender, receiver, "loss", "partition"):
            self.rounds.close(stamp)
            return
        registers, link = version.registers, (sender, receiver)
        for trouble in self._striking(sender, receiver, "corrupt-messages"):
            registers = trouble.garble(sender, registers)
        if registers is version.registers and version.serial >= self._known[link].serial:
            self._known[link] = version
            self._spoiled.discard(link)
        else:
            self._spoiled.add(link)
        super()._deliver([(receiver, (sender, registers, stamp))])

    def _time_has_passed(self) -> None:
        if self.period:
            for process, left in self.countdowns.items():
                # A countdown outside its range counts as run out, so corruption cannot stop it.
                if 1 < left <= self.period:
                    self.countdowns[process] = left - 1
                else:
                    self.refresh(process)

    def in_transit(self) -> None:
        """Return None: timers and dice decide what arrives, so no recurrence proves a livelock."""

    def _is_stale(self, sender: int, carried: Any) -> bool:
        copy = carried.registers if type(carried) is _Version else carried
        truth = self.processes[sender].view.held
        return copy is not truth and copy != truth

    def is_stalled(self) -> bool:
        """Say whether all that is pending waits on held links. Refreshes rule that out."""
        return not self.period and super().is_stalled()

    def is_quiescent(self) -> bool:
        if not self.period:
            return super().is_quiescent()
        if self.enabled or self.disturbances.passing:
            return False
        for holder in chain(self.processes.keys() & {self._last_stale}, self.processes):
            if any(starmap(self._is_stale, self.processes[holder].copies.items())):
                self._last_stale = holder
                return False
        return not any(self._is_stale(*update[:2]) for _, update in self.in_flight())
